"""Tenors and units in headers and cells: `5Y`, `5 Yr`, `60M`, `spread_5y_bp`."""

from __future__ import annotations

import re

import numpy as np

from .._base import _checks
from .._base._types import FloatArray
from ._reading import Block, key

UNITS = {"bp": 1e4, "percent": 1e2, "fraction": 1.0}
"""How many of each unit make 1."""

_UNIT_WORDS = {
    "bp": "bps?|basispoints?",
    "percent": "percent|pct",
    "fraction": "fractions?|decimals?",
}
_ANY_UNIT = "|".join(_UNIT_WORDS.values())
UNIT = f"(?:(?:in)?(?:{_ANY_UNIT}))?"
"""What may end the header of any column of numbers."""

_YEARS, _MONTHS = "y(?:ears?|rs?)?", "m(?:onths?|ths?|os?)?"
_PERIODS_A_YEAR = {_YEARS: 1, _MONTHS: 12, "w(?:eeks?|ks?)?": 365 / 7, "d(?:ays?)?": 365}
_COUNT = r"(?:\d+(?:\.\d+)?|\.\d+)"
_PERIOD = f"({_COUNT})({'|'.join(_PERIODS_A_YEAR)})"
# Units must get shorter, as in 1Y6M. 5Y5Y is a forward spread and 5Y-10Y a slope, not a sum.
_SPAN = f"(?={_COUNT})" + "".join(f"(?:{_COUNT}{period})?" for period in _PERIODS_A_YEAR)
_FILLER = f"(?:par|cds|mid|spreads?|quotes?|in|{_ANY_UNIT})"

WIDE_SPREAD = f"{_FILLER}*{_SPAN}{_FILLER}*"
LONG_SPREAD = f"(?=.*(?:spread|quote)){_FILLER}+"
_TENOR_WORD = "(?:tenor|maturity|term|time)s?(?:in)?"
_ANY_TENOR = f"{_TENOR_WORD}(?:{_YEARS}|{_MONTHS})?|years|months"
TENOR = f"(?=tenor)(?:{_ANY_TENOR})", _ANY_TENOR
"""In order of preference: beside a tenor, a maturity is usually a date."""

# A bare number above this is more likely months, days or a date than years.
_LONGEST_BARE_TENOR = 50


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
    is_tenor = re.fullmatch(_SPAN, key(text)) and re.fullmatch(r"(?:[\w\s.]|,(?<=\d,)|^,)+", text)
    return years(text) if is_tenor else None


def header_unit(header: str) -> str | None:
    return next((u for u, words in _UNIT_WORDS.items() if re.search(words, key(header))), None)


def per_unit(header: str) -> float:
    """How many of a header's unit make 1."""
    return UNITS[header_unit(header) or "fraction"]


def tenor_column(
    block: Block, column: int, domain: _checks.Domain = _checks.POSITIVE
) -> FloatArray:
    """Tenors in years, from cells such as `5Y`, or from numbers in the header's unit."""
    cells = block.text(column)
    spelled = {cell: spelled_years(cell) or np.nan for cell in set(cells)}
    tenors = np.array([spelled[cell] for cell in cells])
    bare = np.isnan(tenors)
    numbers = block.peek(column).values
    header = key(block.table.headers[column])
    if re.fullmatch(f"(?:{_TENOR_WORD})?{_MONTHS}", header):
        numbers = numbers / 12
    elif not re.fullmatch(f"(?:{_TENOR_WORD})?{_YEARS}", header):
        doubtful = bare & (numbers > _LONGEST_BARE_TENOR)
        block.refuse(doubtful, column, "is too long to be years; write tenors as 60M or 5Y")
    tenors = np.where(bare, numbers, tenors)
    block.refuse(~domain.contains(tenors), column, "is not a tenor such as 5, 5Y or 6M")
    return tenors
