"""Distributions from other libraries, dressed as laws."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from .._base._broadcast import Layout
from .._base._errors import ConvergenceError, InputError, refusal
from .._base._types import FloatArray
from .._core import law as core
from ._kinks import find_kinks
from ._law import Law

_NEW_NAMES = {"sf": "ccdf", "logsf": "logccdf", "ppf": "icdf", "isf": "iccdf", "var": "variance"}
"""What SciPy's random variables, such as `stats.Uniform`, call a frozen distribution's methods."""


class ForeignLaw(Law):
    """A SciPy distribution, frozen or of the new kind, or anything with the same methods.

    The hazard and the transform, which SciPy lacks, are derived from the density. If that
    `is_integrated`, its jumps and corners are looked for when they are first needed.
    """

    def __init__(self, distribution: Any, is_integrated: bool = False) -> None:
        self.distribution, self.is_integrated = distribution, is_integrated
        call = functools.partial(_call, distribution)
        breakpoints = functools.cache(lambda: find_kinks(call) if is_integrated else np.empty(0))
        super().__init__(core.foreign_law(call, breakpoints), Layout())


def method_of(distribution: Any, name: str) -> Any:
    """The method that a frozen distribution has under this name, or None."""
    new_name = _NEW_NAMES.get(name, name)
    return getattr(distribution, name, None) or getattr(distribution, new_name, None)


def is_discrete(distribution: Any) -> bool:
    """Whether a SciPy distribution is discrete. New continuous ones have a `pmf` too."""
    if isinstance(distribution, type) or not hasattr(distribution, "pmf"):
        return False
    if hasattr(distribution, "icdf"):
        return bool(np.any(distribution.pmf(distribution.median()) > 0))
    return hasattr(distribution, "ppf")


@np.errstate(all="ignore")  # quadratures look far into the tails
def _call(distribution: Any, method: str, *arguments: Any) -> Any:
    if own := method_of(distribution, method):
        return own(*arguments)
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
    if not (method_of(value, "cdf") and method_of(value, "sf")):
        raise refusal(
            name,
            f"must be a law, such as a SurvivalCurve, the result of hitting_time or a "
            f"scipy.stats distribution, not {type(value).__name__}",
        )
    try:
        at_zero = np.asarray(value.cdf(0.0))
    except TypeError as error:
        raise refusal(name, "must be a frozen distribution, with its parameters") from error
    if at_zero.ndim or at_zero != 0:
        raise refusal(
            name, f"must be a single distribution of positive times, but its cdf at 0 is {at_zero}"
        )
    return ForeignLaw(value)
