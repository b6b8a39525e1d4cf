"""Tenors, dates and units in headers and cells: `5Y`, `60M`, `20-DEC-31`, `spread_5y_bp`."""

from __future__ import annotations

import contextlib
import datetime
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base import _checks, _dates
from .._base._errors import InputError
from .._base._types import BoolArray, FloatArray
from ._reading import Block, key, parse_column
from ._words import option, quoted

UNITS = {"bp": 1e4, "percent": 1e2, "fraction": 1.0}
"""How many of each unit make 1."""

_UNIT_WORDS = {
    "bp": "bps?|basispoints?",
    "percent": "percent|pct",
    "fraction": "fractions?|decimals?",
}
ANY_UNIT = "|".join(_UNIT_WORDS.values())
UNIT = f"(?:(?:in)?(?:{ANY_UNIT}))?"
"""What may end the header of any column of numbers."""

YEARS, MONTHS = "y(?:ears?|rs?)?", "m(?:onths?|ths?|os?)?"
_PERIODS_A_YEAR = {YEARS: 1, MONTHS: 12, "w(?:eeks?|ks?)?": 365 / 7, "d(?:ays?)?": 365}
COUNT = r"(?:\d+(?:\.\d+)?|\.\d+)"
_PERIOD = f"({COUNT})({'|'.join(_PERIODS_A_YEAR)})"
# Units must get shorter, as in 1Y6M. 5Y5Y is a forward spread and 5Y-10Y a slope, not a sum.
SPAN = f"(?={COUNT})" + "".join(f"(?:{COUNT}{period})?" for period in _PERIODS_A_YEAR)
_TIME_WORD = "(?:.*(?:tenor|maturity|term|time|horizon)s?(?:in)?)?"
_NEVER = re.compile(r"(?i)perp(?:etual)?|inf|9999\D?12\D?31.*|.*\D9999")

# A bare number above this is more likely months, days or a date than years.
_LONGEST_BARE_TENOR = 50
# A maturity with two digits for its year that lies more years back than this is a century later.
_LONGEST_AGO, _CENTURY = 30, datetime.timedelta(36525)
# A spreadsheet's date that has lost its format, from 1982 to 2119.
_DAY_ZERO_OF_SPREADSHEETS, _SERIALS = datetime.date(1899, 12, 30), range(30_000, 80_000)


def years(text: str) -> float:
    """The tenor within a header or cell."""
    return sum(
        float(count) / per_year
        for count, period in re.findall(_PERIOD, key(text))
        for pattern, per_year in _PERIODS_A_YEAR.items()
        if re.fullmatch(pattern, period)
    )


def spelled_years(text: str) -> float | None:
    """The years in text that is a tenor with its unit and nothing else."""
    is_tenor = re.fullmatch(SPAN, key(text)) and re.fullmatch(r"(?:[\w\s.]|,(?<=\d,)|^,)+", text)
    return years(text) if is_tenor else None


def tenor_within(header: str) -> tuple[str, str] | None:
    """The one word of a header that is a tenor, and the other words."""
    words = header.replace("_", " ").split()
    tenors = [word for word in words if spelled_years(word)]
    return (tenors[0], " ".join(w for w in words if w != tenors[0])) if len(tenors) == 1 else None


def periods_a_year(header: str) -> float | None:
    """Of the unit of time that a header such as `Maturity (days)` states."""
    units = _PERIODS_A_YEAR.items()
    return next(
        (count for unit, count in units if re.fullmatch(_TIME_WORD + unit, key(header))), None
    )


def look_like_months(times: FloatArray) -> bool:
    """As 3, 6, 12 and 24 do. Years are seldom all multiples of 3, with one of 12 among them."""
    times = times[times > 0]
    return bool((times % 3 == 0).all() and (times % 12 == 0).any())


def header_unit(header: str) -> str | None:
    return next((u for u, words in _UNIT_WORDS.items() if re.search(words, key(header))), None)


def per_unit(header: str) -> float:
    """How many of a header's unit make 1."""
    return UNITS[header_unit(header) or "fraction"]


@dataclass(frozen=True)
class Calendar:
    """The valuation date, if there is one, and what the user said of the spelling of dates."""

    today: datetime.date | None = None
    format: str | None = None

    def dates(self, cells: Sequence[str], where: str) -> list[datetime.date | None]:
        """The dates in a column's distinct cells, in the one order that fits them all."""
        readings = [self._readings(cell) for cell in cells]
        pairs = list(zip(cells, readings, strict=True))
        witnesses = {order: quoted(cell) for cell, r in pairs if len(r) == 1 for order in r}
        if order := self._order():
            witnesses[order] = option("--date-format", str(self.format))
        if len(witnesses) > 1:
            raise InputError(
                f"{where}: {witnesses['day']} has the day first, but {witnesses['month']} the month"
            )
        for cell, reading in pairs if not witnesses else ():
            if len(set(reading.values())) > 1:
                mark = re.findall(r"\D", cell)[0]
                year = "%Y" if re.search(r"\d{4}", cell) else "%y"
                day, month = (mark.join([*two, year]) for two in (("%d", "%m"), ("%m", "%d")))
                raise InputError(
                    f"{where}: {quoted(cell)} could be {reading['day']} or {reading['month']}. For "
                    f"the first give {option('--date-format', day)} and for the second "
                    f"{option('--date-format', month)} (date_format= in Python)"
                )
        return [reading.get("month" if "month" in witnesses else "day") for reading in readings]

    def are_dates(self, cells: Iterable[str]) -> bool:
        return all(map(self._readings, cells))

    def _order(self) -> _dates.Order | None:
        orders: dict[str, _dates.Order] = {"%d": "day", "%m": "month"}
        return orders.get((self.format or "")[:2])

    def _readings(self, cell: str) -> dict[_dates.Order, datetime.date]:
        if self.format is not None:
            with contextlib.suppress(ValueError):
                date = datetime.datetime.strptime(cell, self.format).date()
                return {"day": date, "month": date}
        if (serial := re.fullmatch(r"(\d{5})(?:[.,]\d*)?", cell)) and int(serial[1]) in _SERIALS:
            date = _DAY_ZERO_OF_SPREADSHEETS + datetime.timedelta(int(serial[1]))
            return {"day": date, "month": date}
        return _dates.readings(cell)


class Times(NamedTuple):
    years: FloatArray
    """NaN where a cell is empty or at fault. To a date they are Actual/365, and may be negative."""
    is_date: BoolArray


def time_column(
    block: Block,
    column: int,
    calendar: Calendar,
    per_year: float | None,
    *,
    open_ended: bool = False,
) -> Times:
    """Times from cells such as `5Y`, from dates, or from numbers of which `per_year` make a year.

    If `open_ended`, a cell may be empty or say that there is no end.
    """
    cells, codes = block.labels(column)
    rows = np.empty(len(cells), np.int64)
    rows[codes] = np.arange(len(codes))
    parsed = parse_column(block.rows.columns[column].take(rows), block.table.decimals)
    numbers = parsed.values
    where = f"{block.table.label}, column {quoted(block.table.headers[column])}"
    spelled, is_date = np.full(len(cells), np.nan), np.zeros(len(cells), bool)
    no_end = open_ended & ~parsed.filled
    texts = [*parsed.faults, *np.flatnonzero(numbers > _LONGEST_BARE_TENOR).tolist()]
    for k, date in zip(texts, calendar.dates([cells[k] for k in texts], where), strict=True):
        if date is None and open_ended and _NEVER.fullmatch(cells[k]):
            no_end[k] = True
        elif date is None:
            spelled[k] = np.nan if (tenor := spelled_years(cells[k])) is None else tenor
        elif calendar.today is None:
            raise InputError(
                f"{where}: {quoted(cells[k])} is a date, so give the valuation date with "
                "--date YYYY-MM-DD (date= in Python)"
            )
        else:
            is_short = str(date.year) not in cells[k] and not cells[k].isdigit()
            if is_short and calendar.today.year - date.year > _LONGEST_AGO:
                date += _CENTURY
            spelled[k], is_date[k] = (date - calendar.today).days / _dates.DAYS_A_YEAR, True

    bare = np.isnan(spelled)
    if per_year is not None:
        numbers = numbers / per_year
    else:
        doubtful = bare & ~no_end & (numbers > _LONGEST_BARE_TENOR)
        block.refuse(doubtful[codes], column, "is too long to be years; write tenors as 60M or 5Y")
        numbers = np.where(doubtful, np.nan, numbers)
    wrong = no_end | (bare & ~_checks.NON_NEGATIVE.contains(numbers))
    block.refuse((wrong & ~no_end)[codes], column, "is not a tenor such as 5, 5Y or 6M, nor a date")
    return Times(np.select([wrong, bare], [np.nan, numbers], spelled)[codes], is_date[codes])
