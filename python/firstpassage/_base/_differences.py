"""Numerical derivatives, for the curvature of a likelihood."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np

from ._types import FloatArray


def derivatives(
    f: Callable[[FloatArray], float], point: FloatArray, h: float
) -> tuple[FloatArray, FloatArray]:
    """The gradient and the Hessian, by central differences."""
    steps, centre = h * np.eye(point.size), f(point)
    ahead, behind = (np.array([f(point + sign * step) for step in steps]) for sign in (1, -1))
    bends = ahead + behind - 2 * centre
    hessian = np.diag(bends)
    for i, j in itertools.combinations(range(point.size), 2):
        both = f(point + steps[i] + steps[j]) + f(point - steps[i] - steps[j]) - 2 * centre
        hessian[i, j] = hessian[j, i] = (both - bends[i] - bends[j]) / 2
    return (ahead - behind) / (2 * h), hessian / h**2
