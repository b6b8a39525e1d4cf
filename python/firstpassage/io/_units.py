"""Columns of spreads, upfronts, coupons and probabilities as fractions, whatever their unit.

A cell's own unit comes first, and then its header's. A unit that is in doubt is the whole table's
fault: to leave out the names that show it would misread all the others.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base import _checks
from .._base._errors import InputError
from .._base._types import BoolArray, FloatArray
from ._reading import Block
from ._roster import Roster
from ._sheet import Sheet
from ._tenors import UNITS
from ._words import log

UNIT_NAMES = {"bp": "basis points", "percent": "percent", "fraction": "fractions"}
_STANDARD_COUPONS = 25, 50, 100, 300, 500, 750, 1000  # basis points
# In basis points. Hardly any name trades below the first, and hardly any book below the second.
_LOWEST_SPREAD, _LOWEST_WIDEST_SPREAD = 1, 10
# Probabilities may all be percentages if more than this share of them exceed 1. They are taken to
# be, if those also follow on from the others within this factor, and are no class of their own.
_SHARE_OF_SLIPS, _WIDEST_GAP = 0.1, 10
# A loss may exceed the exposure, by its costs, but not by this factor.
_LARGEST_SHARE = 2


class Unit(NamedTuple):
    """That of the numbers which state none."""

    name: str
    notes: Sequence[str] = ()
    remedy: str = ""
    """For a number that is then out of range."""


def unit_of(roster: Roster, kind: str, columns: Sequence[int], rows: BoolArray) -> Unit:
    if kind in ("par", "conventional"):
        return _spread_unit(roster, columns, rows)
    if kind == "upfront":
        return _upfront_unit(roster.sheet, columns)
    return _probability_unit(roster.sheet, columns) if kind == "pd" else Unit("fraction")


def fractions(
    sheet: Sheet, block: Block, column: int, domain: _checks.Domain, unstated: str = "fraction"
) -> FloatArray:
    """A column's values, which are NaN where they are missing or at fault."""
    per = UNITS[sheet.meaning(column).unit or unstated]
    values = block.numbers(column, domain, blank=np.nan, per=per)
    return np.where(domain.contains(values), values, np.nan)


def bare_sizes(sheet: Sheet, columns: Sequence[int]) -> FloatArray:
    """Rows x columns: the size of each number that states no unit, and else 0."""
    sizes = np.zeros((len(sheet.block), len(columns)))
    for k, column in enumerate(columns):
        values, scaled, _ = sheet.block.peek(column)
        if sheet.meaning(column).unit is None:
            sizes[:, k] = np.where(np.isfinite(values) & ~scaled, np.abs(values), 0)
    return sizes


def _stating(sheet: Sheet, columns: Sequence[int], role: str, unit: str) -> str:
    """The options that give these columns a unit."""
    tenors = (sheet.meaning(i).years for i in columns)
    roles = (f"{role}{'' if t is None else f' {t:g}Y'} ({unit})" for t in tenors)
    return " ".join(map(sheet.naming, roles, columns)) + " (columns= in Python)"


def _complaint(sheet: Sheet, columns: Sequence[int], cells: BoolArray, reason: str) -> str:
    (row, k), block = _checks.first_true(cells), sheet.block.fresh()
    block.refuse_cells(columns[k], {row: reason})
    return block.complaint(row)


def _spread_unit(roster: Roster, columns: Sequence[int], rows: BoolArray) -> Unit:
    sheet, given = roster.sheet, roster.sheet.options.spread_unit
    if not (bare := bare_sizes(sheet, columns) * rows[:, None]).any():
        return Unit("bp")
    if given is not None:
        return Unit(given, [f"Spreads that state no unit are read as {UNIT_NAMES[given]}."])

    widest = np.zeros(len(roster))
    np.maximum.at(widest, roster.owners, bare.max(axis=1))
    tiny, top = (bare > 0) & (widest[roster.owners, None] < _LOWEST_SPREAD), widest.max()
    reason = (
        "looks like a fraction or a percentage, but a spread that states no unit is in basis points"
    )
    possible = [unit for unit in ("fraction", "percent") if top < UNITS[unit]] or ["bp"]
    likely = [u for u in possible if top * 1e4 / UNITS[u] >= _LOWEST_WIDEST_SPREAD] or possible
    meanings = (f"--spread-unit {u} if {top:g} is {top * 1e4 / UNITS[u]:g} bp" for u in likely)
    remedy = f"Give {', or '.join(meanings)} (spread_unit= in Python)"
    if tiny.any() and np.median(widest[widest > 0]) < _LOWEST_WIDEST_SPREAD:
        raise InputError(f"{_complaint(sheet, columns, tiny, reason)}. {remedy}")
    if top < _LOWEST_WIDEST_SPREAD:
        log.warning(
            f"{sheet.label}: no spread reaches {_LOWEST_WIDEST_SPREAD} bp, when those that state "
            f"no unit are read as basis points. {remedy}."
        )
    remedy = "Correct such spreads, or if they are right give --spread-unit bp"
    with roster.reading(remedy=remedy) as block:
        for k, column in enumerate(columns):
            block.refuse(tiny[:, k], column, reason)
    return Unit("bp", ["Spreads that state no unit are read as basis points (see --spread-unit)."])


def _upfront_unit(sheet: Sheet, columns: Sequence[int]) -> Unit:
    if (large := (bare := bare_sizes(sheet, columns)) >= 1).any():
        complaint = _complaint(sheet, columns, large, "cannot be a fraction of the notional")
        word, unit = ("points", "%") if bare.max() < 100 else ("basis points", "bp")
        remedy = _stating(sheet, columns, "upfront", unit)
        raise InputError(f"{complaint}. If the upfronts are {word}, give {remedy}")
    note = "Upfronts that state no unit are read as fractions of notional."
    return Unit("fraction", [note] if bare.any() else [])


def _probability_unit(sheet: Sheet, columns: Sequence[int]) -> Unit:
    refuse_percentages(sheet, columns)
    note = "Default probabilities that state no unit are read as fractions."
    notes = [note] if bare_sizes(sheet, columns).any() else []
    return Unit("fraction", notes, _remedy_for_percentages(sheet, columns, "pd"))


def is_standard_coupon(rates: FloatArray) -> BoolArray:
    return np.isin(np.round(rates * UNITS["bp"], 4), _STANDARD_COUPONS)


def standard_coupon_unit(sheet: Sheet, column: int, rows: BoolArray) -> str | None:
    """The unit in which these rows hold only standard coupons. No two units can both fit."""
    values, scaled, _ = sheet.block.peek(column)
    rows = rows & ~np.isnan(values)
    stated = meaning.unit if (meaning := sheet.meanings[column]) else None
    for unit in [stated] if stated else UNITS:
        if is_standard_coupon(np.where(scaled, values, values / UNITS[unit])[rows]).all():
            return unit
    return None


def coupon_unit(sheet: Sheet, column: int, rows: BoolArray) -> str:
    if unit := standard_coupon_unit(sheet, column, rows) or sheet.options.spread_unit:
        return unit
    bare = bare_sizes(sheet, [column]) * rows[:, None]
    if (small := (bare > 0) & (bare < _LOWEST_WIDEST_SPREAD)).any():
        units = ("%", "fraction") if bare.max() < 1 else ("%",)
        remedy = " or ".join(_stating(sheet, [column], "coupon", unit) for unit in units)
        complaint = _complaint(sheet, [column], small, "is too small for a coupon in basis points")
        raise InputError(f"{complaint}. State the unit, with {remedy}")
    return "bp"


def _remedy_for_percentages(sheet: Sheet, columns: Sequence[int], role: str) -> str:
    """Advice, if so many of these probabilities or shares exceed 1 that they may be percentages."""
    bare = bare_sizes(sheet, columns)
    if np.count_nonzero(bare > 1) <= _SHARE_OF_SLIPS * np.count_nonzero(bare):
        return ""
    if role != "pd" and not _LARGEST_SHARE < bare.max() <= 100:
        return ""
    word, unit = ("percentages", "%") if bare.max() <= 100 else ("basis points", "bp")
    return f"If all these are {word}, give {_stating(sheet, columns, role, unit)}"


def refuse_percentages(sheet: Sheet, columns: Sequence[int]) -> None:
    """Probabilities above 1 that are no slips put the unit of the others in doubt."""
    bare = bare_sizes(sheet, columns)
    large, small = bare[bare > 1], bare[(bare > 0) & (bare <= 1)]
    remedy = _remedy_for_percentages(sheet, columns, "pd")
    if remedy and large.min() <= _WIDEST_GAP * (small.max() if small.size else np.inf):
        complaint = _complaint(sheet, columns, bare > 1, "must be between 0 and 1")
        raise InputError(f"{complaint}. {remedy}")


def shares(roster: Roster, column: int, domain: _checks.Domain) -> FloatArray:
    """Each row's recovery or loss given default."""
    sheet = roster.sheet
    meaning = sheet.meaning(column)
    with roster.reading(remedy=_remedy_for_percentages(sheet, [column], meaning.role)) as block:
        values, scaled, _ = block.peek(column)
        bare = ~scaled & (values > 0)
        if UNITS[meaning.unit or "fraction"] != 1 and (values[bare] < 1).all():
            reason = "looks like a fraction, but the header says percent; write it as in 40%"
            block.refuse(bare, column, reason)
        described = domain._replace(description=f"{domain.description}, as in 0.4 or 40%")
        return fractions(sheet, block, column, described)
