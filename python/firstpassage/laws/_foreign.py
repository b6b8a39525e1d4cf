"""Distributions from other libraries, dressed as laws."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from .._broadcast import Layout
from .._core import law as core
from .._errors import InputError
from ._law import Law


class ForeignLaw(Law):
    """A frozen `scipy.stats` distribution, or anything with the same methods."""

    def __init__(self, distribution: Any) -> None:
        self.distribution = distribution
        super().__init__(core.ForeignLaw(functools.partial(_call, distribution)), Layout())


def _call(distribution: Any, method: str, *arguments: Any) -> Any:
    if method == "hazard" and not hasattr(distribution, method):
        return np.exp(distribution.logpdf(*arguments) - distribution.logsf(*arguments))
    if not hasattr(distribution, method):
        raise InputError(f"this needs the method {method}, which {distribution!r} lacks")
    return getattr(distribution, method)(*arguments)


def as_law(name: str, value: Any) -> Law:
    """`value` itself if it is one of our laws, and otherwise an adapter around it."""
    if isinstance(value, Law):
        return value
    if not (hasattr(value, "cdf") and hasattr(value, "sf")):
        raise InputError(
            f"{name} must be a law, such as a SurvivalCurve, the result of hitting_time or a "
            f"frozen scipy.stats distribution, not {type(value).__name__}"
        )
    at_zero = np.asarray(value.cdf(0.0))
    if at_zero.ndim or at_zero != 0:
        raise InputError(
            f"{name} must be a single distribution of positive times, but its cdf at 0 is {at_zero}"
        )
    return ForeignLaw(value)
