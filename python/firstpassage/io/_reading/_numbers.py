"""Numbers as people write them: decimal commas, grouped digits, `40%` and `120 bp`."""

from __future__ import annotations

import contextlib
import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._base._types import BoolArray, FloatArray, IntArray
from ._cells import as_numbers, as_text, is_numeric

Parsed = TypeVar("Parsed")

_MISSING = {"", "-", "--", "\u2013", "\u2014", "na", "n/a", "n.a.", "nan", "null", "none", "<na>"}
_NUMBER = re.compile(
    r"(?P<sign>[-+]?)(?P<before>[$€£¥]?) ?(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?)"
    r"(?:e(?P<exponent>[-+]?\d{1,4}))? ?(?P<after>%|bps?|[$€£¥]|)",
    re.ASCII,
)
_ACCOUNTANTS_MINUS = re.compile(r"\((.*\d.*)\)|(.*\d)-")
_CELLS_TRIED_FIRST = 100  # Arrow is slow to fail on many
_LONGEST_NUMBER = 400  # the patterns cost time in the square of the length
_POWERS = {"%": -2, "bp": -4, "bps": -4}
_SYMBOLS = str.maketrans({"\u2212": "-", "\u2019": "'", "\0": None})
# Digits with no grouping, or in threes after one kind of mark (or twos, as in India).
_GROUPED = r"(?:\d*|[1-9]\d{0,2}(?P<group>[%s' ])(?:\d{2,3}(?P=group))*\d{3})"
_READINGS = {
    ".": re.compile(_GROUPED % "," + r"(?:\.\d*)?"),
    ",": re.compile(_GROUPED % "." + r"(?:,\d+)?"),
}


class Decimals(NamedTuple):
    """Whether the mark in `1.234`, and that in `1,234`, is a decimal one. None is unknown."""

    point: bool | None
    comma: bool | None


MARKS = {".": Decimals(True, False), ",": Decimals(False, True)}
UNKNOWN = Decimals(None, None)
MACHINE = Decimals(True, None)
"""What a program wrote: a point is decimal, and a comma may be either."""


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks of those cells that can be read in only one way."""
    numbers = (_NUMBER.fullmatch(_tidy(cell)) for cell in set(cells))
    readings = (_readings(number["digits"]) for number in numbers if number)
    return {mark for reading in readings if len(reading) == 1 for mark in reading}


def _tidy(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).translate(_SYMBOLS).strip().lower()
    if len(text) > _LONGEST_NUMBER:
        return "text"
    negative = _ACCOUNTANTS_MINUS.fullmatch(text)
    return f"-{negative[1] or negative[2]}" if negative else text


def _readings(digits: str) -> dict[str, str]:
    """The digits in Python's notation, under each decimal mark that they fit."""
    return {
        mark: re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".")
        for mark, pattern in _READINGS.items()
        if pattern.fullmatch(digits)
    }


def parse_cell(cell: str, decimals: Decimals) -> tuple[float, str]:
    """A cell's value, NaN if it is missing, and its unit. A ValueError says what is wrong."""
    text = _tidy(cell)
    if text in _MISSING or text.startswith("#n/a"):
        return math.nan, ""
    if text.lstrip("+-") in ("inf", "infinity"):
        return (-math.inf if text[0] == "-" else math.inf), ""
    number = _NUMBER.fullmatch(text)
    if not number or not (readings := _readings(number["digits"])):
        raise ValueError("is not a number")
    if len(set(readings.values())) == 1:
        (digits,) = set(readings.values())
    else:
        mark, other = ".," if "." in number["digits"] else ",."
        if (is_decimal := decimals.point if mark == "." else decimals.comma) is None:
            raise ValueError(
                f"could be {readings[mark]} or {readings[other]}; "
                "give the decimal mark with --decimal (decimal= in Python)"
            )
        digits = readings[mark if is_decimal else other]
    unit = number["after"] or number["before"]
    # Shifting the exponent makes 37.3% the very same double as 0.373.
    exponent = int(number["exponent"] or 0) + _POWERS.get(unit, 0)
    return float(f"{number['sign']}{digits}e{exponent}"), unit


class Numbers(NamedTuple):
    values: FloatArray
    """NaN where a cell is missing or at fault."""
    scaled: BoolArray
    """Where the cell has a unit of its own, `%` or `bp`, and so is already a fraction."""
    faults: dict[int, str]

    @property
    def filled(self) -> BoolArray:
        filled = ~np.isnan(self.values)
        filled[list(self.faults)] = True
        return filled


def parse_column(cells: pa.Array, decimals: Decimals) -> Numbers:
    cells = as_numbers(cells) if is_numeric(cells.type) else as_text(cells)
    # A spreadsheet may save thousands of columns that have no text at all.
    if pa.types.is_string(cells.type) and not cells.buffers()[-1]:
        return Numbers(np.full(len(cells), np.nan), np.zeros(len(cells), bool), {})
    if (plain := _plain_numbers(cells, decimals)) is not None:
        return Numbers(plain.to_numpy(zero_copy_only=False), np.zeros(len(cells), bool), {})
    values, scaled = _formatted_numbers(cells, decimals)
    others = np.flatnonzero(np.isnan(values))
    currency = ""

    def parse(cell: str) -> tuple[float, bool]:
        nonlocal currency
        value, unit = parse_cell(cell, decimals)
        if unit and unit not in _POWERS and unit != (currency := currency or unit):
            raise ValueError(f"is in another currency than the {currency} above it")
        return value, unit in _POWERS

    distinct, codes, faults = _parse_distinct(cells.take(others), parse, (math.nan, False))
    values[others], scaled[others] = np.reshape(distinct, (-1, 2))[codes].T
    return Numbers(values, scaled, {int(others[k]): reason for k, reason in faults.items()})


def _formatted_numbers(cells: pa.Array, decimals: Decimals) -> tuple[FloatArray, BoolArray]:
    """`parse_cell` for all cells such as `-1,234.5` and `40%` at once. Any other is NaN."""
    mark, group = ",." if decimals.comma else ".,"
    is_decimal = {".": decimals.point, ",": decimals.comma}
    grouped = rf"|[1-9]\d{{0,2}}(\{group}\d{{3}})+" if is_decimal[group] is False else ""
    fraction = rf"(\{mark}\d+)?" if is_decimal[mark] else ""
    cells = pc.ascii_trim_whitespace(cells)
    fits = pc.match_substring_regex(cells, rf"^-?(\d+{grouped}){fraction}%?$")
    text = pc.if_else(fits, cells, None)
    scaled = np.array(pc.ends_with(text, "%").fill_null(False))
    for old, new in ((group, ""), (mark, "."), ("%", "e-2")):
        text = pc.replace_substring(text, old, new)
    return np.array(text.cast(pa.float64()).to_numpy(zero_copy_only=False)), scaled


def _parse_distinct(
    cells: pa.Array, parse: Callable[[str], Parsed], otherwise: Parsed
) -> tuple[list[Parsed], IntArray, dict[int, str]]:
    """Each distinct cell's value, which of them each row has, and the faults by row."""
    coded = cells.fill_null("").dictionary_encode()
    values, reasons = [], {}
    for code, cell in enumerate(coded.dictionary.to_pylist()):
        try:
            values.append(parse(cell))
        except ValueError as error:
            values.append(otherwise)
            reasons[code] = str(error)
    codes = coded.indices.to_numpy()
    wrong = np.flatnonzero(np.isin(codes, list(reasons))).tolist()
    return values, codes, {row: reasons[codes[row]] for row in wrong}


def _plain_numbers(cells: pa.Array, decimals: Decimals) -> pa.Array | None:
    """The whole column at once, which is possible unless some cell needs a closer look."""
    if is_numeric(cells.type):
        return cells
    if not decimals.point:
        if pc.any(pc.match_substring(cells, ".")).as_py():
            return None
        if decimals.comma:
            cells = pc.replace_substring(cells, ",", ".")
    cells = pc.ascii_trim_whitespace(cells)
    cells = pc.if_else(pc.equal(cells, ""), None, cells)
    with contextlib.suppress(pa.ArrowInvalid):
        cells[:_CELLS_TRIED_FIRST].cast(pa.float64())
        return cells.cast(pa.float64())
    return None


def parse_lists(
    cells: pa.Array, decimals: Decimals, longest: int
) -> tuple[FloatArray, dict[int, str]]:
    """A column of lists as a matrix whose short rows end in NaN, and the faults by row."""
    empty: list[float] = []
    if is_numeric(getattr(cells.type, "value_type", cells.type)):
        decimals = MACHINE
    lists, codes, faults = _parse_distinct(
        as_text(cells), lambda cell: _parse_list(cell, decimals, longest), empty
    )
    width = max(map(len, lists), default=0)
    padded = np.array([values + [np.nan] * (width - len(values)) for values in lists])
    return padded.reshape(len(lists), width)[codes], faults


def _parse_list(cell: str, decimals: Decimals, longest: int) -> list[float]:
    """A list such as `0.3 0.7`, `0,3 0,7` or `[0.3, 0.7]`."""
    commas = "," if decimals == MARKS["."] or "." in cell or "[" in cell else r",\s"
    words = [word for word in re.split(rf"{commas}|[\s;|\[\]()]", cell) if word]
    try:
        values = [parse_cell(word, decimals)[0] for word in words]
    except ValueError as error:
        raise ValueError(f"has an entry that {error}") from None
    if len(values) > 1 and any(map(math.isnan, values)):
        raise ValueError("has a missing entry")
    if len(values) > longest:
        raise ValueError(f"has more entries than the limit of {longest}")
    return [value for value in values if not math.isnan(value)]
