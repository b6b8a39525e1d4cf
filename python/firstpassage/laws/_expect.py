"""The mean of a user's function of a random time."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base import _checks
from .._base._broadcast import Layout
from .._base._errors import ConvergenceError, InputError, refusal
from .._base._types import ArrayLike, FloatArray, Values
from .._core import law as core

_LATE_TIMES = np.array([1e30, 1e40])
"""A function that is NaN at infinity, as `t * exp(-t)` is, has a limit if it is level here."""


@np.errstate(all="ignore")  # the quadrature looks far into the tails
def expectation(
    law: core.Law,
    parameters: Layout,
    func: Callable[[float], float] | None,
    lb: ArrayLike | None,
    ub: ArrayLike | None,
    conditional: bool,
    points: ArrayLike,
) -> Values:
    """`Law.expect`, for the core's law with this layout."""
    if func is not None and not callable(func):
        raise refusal("func", f"must be a function of one time, not {type(func).__name__}")
    low = _checks.parameter("lb", -math.inf if lb is None else lb, _checks.NUMBER)
    high = _checks.parameter("ub", math.inf if ub is None else ub, _checks.NUMBER)
    layout, cases, begins, ends = parameters.against("the law", lb=low, ub=high)
    layout.refuse(begins > ends, "lb = {} exceeds ub = {}", low, high)
    corners = _checks.array("points", points).ravel()
    misses = law.evaluate(core.Quantity.sf, cases, np.full(cases.size, math.inf), 1)
    misses[ends < math.inf] = 0

    def means(f: Callable[[FloatArray], FloatArray], at_infinity: float) -> FloatArray:
        ranges = zip(cases.tolist(), begins, ends, strict=True)
        finite = np.array([law.expectation(case, a, b, corners, f) for case, a, b in ranges])
        return np.where(misses > 0, finite + misses * at_infinity, finite)

    function = func or float
    result = means(functools.partial(_values, function), _limit(function) if misses.any() else 0)
    if np.isnan(result).any():
        raise ConvergenceError("func has no mean: its positive and negative parts both diverge")
    if conditional:
        chances = means(np.ones_like, 1)
        complaint = "nothing can be conditioned on the times from {} to {}, of probability 0"
        layout.refuse(chances.reshape(layout.shape) == 0, complaint, low, high)
        result /= chances
    return layout.wrap(result)


def _values(func: Callable[[Any], Any], times: FloatArray) -> FloatArray:
    values = _checks.as_floats("the result of func", [func(t) for t in times])
    if values.size != times.size:
        raise refusal("func", f"must return one number, not an array of shape {values.shape[1:]}")
    if (is_missing := np.isnan(values.ravel())).any():
        raise refusal("func", f"is NaN at t = {float(times[is_missing][0])!r}")
    return values.ravel()


def _limit(func: Callable[[Any], Any]) -> float:
    try:
        return float(_values(func, np.array([math.inf]))[0])
    except (ValueError, OverflowError):
        late, later = _values(func, _LATE_TIMES)
    if late != later:
        raise InputError(
            "func has no value at infinity, where this law has mass: give ub, or use given_hit()"
        )
    return float(late)
