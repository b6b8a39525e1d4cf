"""An observed path, checked and ready to be fitted."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._base import _checks
from .._base._errors import InputError, refusal
from .._base._types import BoolArray, FloatArray

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_FEWEST_VALUES = 5
_MOST_LISTED = 5
_DAYS_IN_YEAR = 365.25


class Record(NamedTuple):
    values: FloatArray
    gaps: FloatArray
    lower: float
    upper: float


def read_record(
    series: ArrayLike, dt: ArrayLike | None, lower: float, upper: float, outside: str
) -> Record:
    _checks.choice("outside", outside, ("raise", "clip", "drop"))
    lower = _checks.scalar("lower", lower, _checks.NUMBER)
    upper = _checks.scalar("upper", upper, _checks.NUMBER)
    if lower >= upper:
        raise refusal("lower", f"must be below upper, but they are {lower} and {upper}")
    values = _checks.vector("series", series)
    gaps = _gaps_of_index(series) if dt is None else _given_gaps(dt, values.size - 1)

    is_outside = (values < lower) | (values > upper)
    if is_outside.any() and outside == "raise":
        raise refusal(
            "series",
            f"must lie between the bounds {lower} and {upper}, but {is_outside.sum()} of "
            f"its values do not: {_listed(series, values, is_outside)}. Pass outside='clip' to "
            "move them to the bound, or outside='drop' to leave them out",
        )
    kept = np.flatnonzero(~is_outside) if outside == "drop" else np.arange(values.size)
    if kept.size < _FEWEST_VALUES:
        raise refusal(
            "series", f"must have at least {_FEWEST_VALUES} usable values, but has {kept.size}"
        )
    values = np.clip(values[kept], lower, upper)
    if np.ptp(values[:-1]) == 0:
        raise refusal("series", f"must vary, but stays at {float(values[0])!r}")
    return Record(values, np.add.reduceat(gaps[: kept[-1]], kept[:-1]), lower, upper)


def _given_gaps(dt: ArrayLike, count: int) -> FloatArray:
    gaps = _checks.array("dt", dt, _checks.POSITIVE)
    if gaps.shape not in ((), (count,)):
        raise refusal(
            "dt",
            f"must be one number, or one for each of the {count} gaps, but has shape {gaps.shape}",
        )
    return np.broadcast_to(gaps, count)


def _gaps_of_index(series: object) -> FloatArray:
    import pandas as pd

    index = series.index if _checks.is_series(series) else pd.RangeIndex(0)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type in ("date", "datetime"):
        # Offsets from UTC may differ, as they do across a change to summer time.
        index = pd.to_datetime(index, utc=getattr(index[0], "tzinfo", None) is not None)

    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        steps = index.to_series().diff().iloc[1:] / pd.Timedelta(days=_DAYS_IN_YEAR)
        gaps = np.asarray(steps, dtype=np.float64)
    elif index.inferred_type == "floating":
        gaps = np.diff(index.to_numpy(dtype=np.float64))
    else:
        raise refusal(
            "dt", "is needed, unless series is a pandas Series indexed by dates or by float times"
        )
    if (is_wrong := ~((gaps > 0) & (gaps < np.inf))).any():
        k = int(is_wrong.argmax())
        raise InputError(
            f"the index of series must increase, "
            f"but {_label(index[k + 1])} follows {_label(index[k])}"
        )
    return gaps


def _label(label: object) -> str:
    return str(label).removesuffix(" 00:00:00")


def _listed(series: object, values: FloatArray, chosen: BoolArray) -> str:
    positions = np.flatnonzero(chosen)
    entries = [
        f"{float(values[k])!r} at "
        + (_label(series.index[k]) if _checks.is_series(series) else f"position {k}")
        for k in positions[:_MOST_LISTED]
    ]
    return ", ".join(entries) + (" and others" if positions.size > _MOST_LISTED else "")
