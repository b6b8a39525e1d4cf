"""Discounting and the grids of times that curves are given on."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from .._base import _checks
from .._base._errors import InputError, refusal
from .._base._types import ArrayLike, FloatArray
from .._core.curves import DiscountCurve

Rate: TypeAlias = "float | tuple[ArrayLike, ArrayLike] | ArrayLike"
"""A flat continuous rate, or a zero curve: `(times, rates)` or a Series of rates by time."""

LONGEST_TENOR = 1000
TENOR = _checks.Domain(
    f"above 0 and at most {LONGEST_TENOR} years", lambda x: (x > 0) & (x <= LONGEST_TENOR)
)
YIELD = _checks.Domain("a fraction from -1 to 1 (0.05 for 5%)", lambda x: np.abs(x) <= 1)


def discount_curve(rate: Any) -> DiscountCurve:
    if _checks.is_series(rate):
        rate = (rate.index, rate)
    if not isinstance(rate, tuple | list) and np.ndim(rate) == 0:
        return DiscountCurve(np.zeros(1), np.array([_checks.scalar("rate", rate, YIELD)]))
    if _checks.is_frame(rate) or len(rate) != 2 or np.ndim(rate[0]) != 1:
        raise refusal("rate", "must be one number or a zero curve (times, rates) of two lists")
    times = _checks.vector("the times of rate", rate[0], _checks.NON_NEGATIVE)
    rates = _checks.vector("rate", rate[1], YIELD)
    if times.size != rates.size:
        raise InputError(f"the zero curve in rate has {times.size} times but {rates.size} rates")
    return DiscountCurve(*by_time("the times of rate", times, rates))


def by_time(name: str, times: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Both arrays with their last axis in the order of `times`, where none may stand twice."""
    if (times[..., 1:] > times[..., :-1]).all():
        return times, values
    ordered = np.sort(times)
    if (repeated := np.diff(ordered) == 0).any():
        twice = ordered[_checks.first_true(repeated)]
        raise refusal(name, f"must all differ, but {twice:g} stands twice")
    order = np.broadcast_to(np.argsort(times), values.shape)
    return ordered, np.take_along_axis(values, order, axis=-1)
