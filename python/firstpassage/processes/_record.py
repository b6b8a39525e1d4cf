"""An observed path, checked and ready to be fitted."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from .._base import _checks
from .._base._errors import InputError, refusal
from .._base._types import ArrayLike, BoolArray, FloatArray

if TYPE_CHECKING:
    import pandas as pd

_FEWEST_VALUES = 5
_MOST_LISTED = 5
_DAYS_IN_YEAR = 365.25
_WEEKDAYS_IN_YEAR = _DAYS_IN_YEAR * 5 / 7
_FEWEST_WEEKENDS = 2
"""Daily dates that skip so many weekends, and fall on none, are taken for business days."""

Clock = Literal["calendar", "trading"]


class Record(NamedTuple):
    values: FloatArray
    gaps: FloatArray
    lower: float
    upper: float


def read_record(
    series: ArrayLike,
    dt: ArrayLike | None,
    clock: Clock | None,
    lower: float = -np.inf,
    upper: float = np.inf,
    outside: str = "raise",
) -> Record:
    if clock is not None:
        _checks.choice("clock", clock, ("calendar", "trading"))
        if dt is not None:
            raise refusal("clock", "says how to read the dates, so it cannot go with dt")
    _checks.choice("outside", outside, ("raise", "clip", "drop"))
    lower = _checks.scalar("lower", lower, _checks.NUMBER)
    upper = _checks.scalar("upper", upper, _checks.NUMBER)
    if lower >= upper:
        raise refusal("lower", f"must be below upper, but they are {lower} and {upper}")
    values = _checks.vector("series", series)
    if dt is not None:
        gaps = _given_gaps(dt, values.size - 1)
    else:
        gaps, skips_weekends = _gaps_of_index(series, clock)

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
    if dt is None and clock is None and skips_weekends:
        warnings.warn(
            "the dates are business days, and each weekend is being counted as two days of "
            "movement. Pass clock='trading' to count weekdays only, as suits market prices, or "
            "clock='calendar' to keep the weekends",
            stacklevel=3,
        )
    return Record(values, np.add.reduceat(gaps[: kept[-1]], kept[:-1]), lower, upper)


def _given_gaps(dt: ArrayLike, count: int) -> FloatArray:
    gaps = _checks.array("dt", dt, _checks.POSITIVE)
    if gaps.shape not in ((), (count,)):
        raise refusal(
            "dt",
            f"must be one number, or one for each of the {count} gaps, but has shape {gaps.shape}",
        )
    return np.broadcast_to(gaps, count)


def _gaps_of_index(series: object, clock: Clock | None) -> tuple[FloatArray, bool]:
    """The gaps, and whether the index holds business days."""
    import pandas as pd

    index = series.index if _checks.is_series(series) else pd.RangeIndex(0)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    local = _local_dates(index)
    if clock is not None and local is None:
        raise refusal("clock", "needs series to be a pandas Series indexed by dates")
    if index.inferred_type in ("date", "datetime"):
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
    if local is None:
        return gaps, False
    days = local.to_numpy().astype("datetime64[D]")
    is_weekday, weekdays = np.is_busday(days), np.busday_count(days[:-1], days[1:])
    weekend_days = np.diff(days).astype(int) - weekdays
    if clock != "trading":
        is_daily = np.median(weekdays) <= 1
        skips = is_daily and is_weekday.all() and np.count_nonzero(weekend_days) >= _FEWEST_WEEKENDS
        return gaps, bool(skips)
    if not is_weekday.all():
        first = _label(local[int(is_weekday.argmin())])
        raise refusal("series", f"must have weekdays only for clock='trading', but has {first}")
    times_of_day = np.diff((local - local.normalize()) / pd.Timedelta(days=1))
    # The elapsed time is right within a week, also across a change to summer time.
    days_open = np.where(weekend_days > 0, weekdays + times_of_day, gaps * _DAYS_IN_YEAR)
    return days_open / _WEEKDAYS_IN_YEAR, True


def _local_dates(index: pd.Index[Any]) -> pd.DatetimeIndex | None:
    """The dates and times that a clock on the wall showed, if the index holds dates."""
    import pandas as pd

    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None)
    if index.inferred_type in ("date", "datetime"):
        return pd.DatetimeIndex([pd.Timestamp(date).tz_localize(None) for date in index])
    return None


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
