"""Discounting and the grids of times that curves are given on."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from .. import _checks
from .._core.curves import DiscountCurve
from .._errors import InputError
from .._types import FloatArray, IntArray

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Rate: TypeAlias = "float | tuple[ArrayLike, ArrayLike] | ArrayLike"
"""A flat continuous rate, or a zero curve: `(times, rates)` or a Series of rates by time."""

TENOR = _checks.Domain("above 0 and at most 1000 years", lambda x: (x > 0) & (x <= 1000))
_RATE = _checks.Domain("a fraction from -1 to 1 (0.05 for 5%)", lambda x: np.abs(x) <= 1)


def discount_curve(rate: Any) -> DiscountCurve:
    if _checks.is_series(rate):
        rate = (rate.index, rate)
    if not isinstance(rate, tuple | list) and np.ndim(rate) == 0:
        return DiscountCurve(np.zeros(1), np.array([_checks.scalar("rate", rate, _RATE)]))
    if len(rate) != 2 or np.ndim(rate[0]) != 1:
        raise InputError("rate must be one number or a zero curve (times, rates) of two lists")
    times = _checks.vector("the times of rate", rate[0], _checks.NON_NEGATIVE)
    rates = _checks.vector("rate", rate[1], _RATE)
    if times.size != rates.size:
        raise InputError(f"the zero curve in rate has {times.size} times but {rates.size} rates")
    order = ascending("the times of rate", times)
    return DiscountCurve(times[order], rates[order])


def ascending(name: str, times: FloatArray) -> IntArray:
    """The order that sorts the last axis of `times`, in which no time may stand twice."""
    order = np.argsort(times, axis=-1)
    ordered = np.take_along_axis(times, order, axis=-1)
    if (repeated := np.diff(ordered, axis=-1) == 0).any():
        twice = ordered[_checks.first_true(repeated)]
        raise InputError(f"{name} must all differ, but {twice:g} stands twice")
    return order
