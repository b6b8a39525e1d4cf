"""Distributions from other libraries, dressed as laws."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from .._base._broadcast import Layout
from .._base._errors import ConvergenceError, InputError
from .._base._types import FloatArray
from .._core import law as core
from ._kinks import find_kinks
from ._law import Law


class ForeignLaw(Law):
    """A frozen `scipy.stats` distribution, or anything with the same methods.

    The hazard and the transform, which SciPy lacks, are derived from the density. If that
    `is_integrated`, its jumps and corners are looked for when they are first needed.
    """

    def __init__(self, distribution: Any, is_integrated: bool = False) -> None:
        self.distribution, self.is_integrated = distribution, is_integrated
        call = functools.partial(_call, distribution)
        breakpoints = functools.cache(lambda: find_kinks(call) if is_integrated else np.empty(0))
        super().__init__(core.ForeignLaw(call, breakpoints), Layout())


@np.errstate(all="ignore")  # quadratures look far into the tails
def _call(distribution: Any, method: str, *arguments: Any) -> Any:
    if hasattr(distribution, method):
        return getattr(distribution, method)(*arguments)
    if method == "hazard":
        return _hazard(distribution, *arguments)
    if method == "laplace":
        return _laplace(distribution, *arguments)
    raise InputError(f"this needs the method {method}, which {distribution!r} lacks")


def _hazard(distribution: Any, t: FloatArray) -> FloatArray:
    log_sf = _call(distribution, "logsf", t)
    hazard: FloatArray = np.exp(_call(distribution, "logpdf", t) - log_sf)
    if (is_over := log_sf == -np.inf).any():
        first, end = t[is_over].min(), _call(distribution, "ppf", 1.0)
        if first < end or end == np.inf:
            raise ConvergenceError(f"the hazard at t = {first} is lost: the law's logsf is -inf")
        hazard[is_over] = np.inf
    return hazard


def _laplace(distribution: Any, s: FloatArray) -> FloatArray:
    result, is_open = np.exp(-s), np.isfinite(s) & (s != 0)
    law, rates = ForeignLaw(distribution, is_integrated=True)._native, s[is_open]
    result[is_open] = np.exp(law.log_expectations(rates.size, lambda i, t: -t * rates[i]))
    return result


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
