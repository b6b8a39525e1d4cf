"""Dates as people spell them: 2026-12-18, 18-DEC-26, 12/18/2026, 18.12.2026."""

from __future__ import annotations

import contextlib
import datetime
import re
import unicodedata
from typing import Literal

import numpy as np

from ._errors import refusal

Order = Literal["day", "month"]
"""Which comes first in a date such as 01/02/2026."""

DAYS_A_YEAR = 365

_MONTHS = (
    "january janvier januar enero",
    "february fevrier februar febrero",
    "march mars marz mrz marzo",
    "april avril abril",
    "may mai mayo",
    "june juin juni junio",
    "july juillet juli julio",
    "august aout agosto",
    "september septembre septiembre",
    "october octobre oktober octubre",
    "november novembre noviembre",
    "december decembre dezember diciembre",
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TIME_OF_DAY = re.compile(
    r"[t ,]+\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m)? ?(?:z|utc|[-+][\d:]+)?$"
)
_ALL_DIGITS = re.compile(r"(\d{4})(\d\d)(\d\d)|(\d{1,4}) ?[-/. ] ?(\d\d?) ?[-/. ] ?(\d{1,4})\.?")
_GAP = "[-/., ]*"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_MONTH, _YEAR = r"(?P<month>[a-z]{3,9})", r"(?P<year>\d{4}|\d\d)"
_NAMED_MONTH = [
    re.compile(f"{_DAY}{_GAP}{_MONTH}{_GAP}{_YEAR}"),
    re.compile(f"{_MONTH}{_GAP}{_DAY}[-/., ]+{_YEAR}"),
    re.compile(rf"(?P<year>\d{{4}}){_GAP}{_MONTH}{_GAP}{_DAY}"),
]
# As in POSIX, a year of two digits is from 1969 to 2068.
_FIRST_SHORT_YEAR = 1969
_LONGEST_DATE = 100
_YEARS = range(1900, 3200)


def readings(text: str) -> dict[Order, datetime.date]:
    """The date under each order that the text fits: under none, if it is no date."""
    if len(text) > _LONGEST_DATE:
        return {}
    plain = unicodedata.normalize("NFKD", text).casefold()
    plain = " ".join("".join(c for c in plain if not unicodedata.combining(c)).split())
    plain = _TIME_OF_DAY.sub("", _WEEKDAY.sub("", plain.replace("\u2013", "-")))
    if digits := _ALL_DIGITS.fullmatch(plain):
        first, middle, last = filter(None, digits.groups())
        if len(first) <= 2:
            return _valid(day=(last, middle, first), month=(last, first, middle))
        parts = first, middle, last
    elif named := next(filter(None, (form.fullmatch(plain) for form in _NAMED_MONTH)), None):
        months = [k for k, names in enumerate(_MONTHS, 1) if f" {named['month']}" in f" {names}"]
        parts = named["year"], str(months[0] if len(months) == 1 else 0), named["day"]
    else:
        return {}
    return _valid(day=parts, month=parts)


def _valid(day: tuple[str, str, str], month: tuple[str, str, str]) -> dict[Order, datetime.date]:
    found: dict[Order, datetime.date] = {}
    orders: dict[Order, tuple[str, str, str]] = {"day": day, "month": month}
    for order, parts in orders.items():
        year, *others = map(int, parts)
        if len(parts[0]) == 2:
            year = _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100
        if year in _YEARS:
            with contextlib.suppress(ValueError):
                found[order] = datetime.date(year, *others)
    return found


def as_date(name: str, value: object) -> datetime.date:
    """A date, a datetime or its NumPy, pandas or QuantLib kin, or text with only one reading."""
    text = value.ISO() if hasattr(value, "ISO") else str(value)
    if isinstance(value, np.datetime64):
        text = str(value.astype("datetime64[D]"))
    dates = sorted(set(readings(text).values()))
    if len(dates) > 1:
        raise refusal(
            name, f"{value!r} could be {dates[0]} or {dates[1]}; write it as one of these"
        )
    if not dates:
        raise refusal(name, f"must be a date such as 2026-12-18, not {value!r}")
    return dates[0]
