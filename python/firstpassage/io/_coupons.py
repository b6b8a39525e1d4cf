"""The running coupons of upfronts and conventional spreads."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base._types import BoolArray, FloatArray
from . import _units
from ._reading_options import COUPON
from ._roster import Roster
from ._sheet import Sheet
from ._words import log


class Source(NamedTuple):
    """A column of quotes, and the rows that are read from it."""

    column: int
    kind: str
    rows: BoolArray
    maturities: FloatArray


def _beside(sheet: Sheet, column: int, others: list[int]) -> int | None:
    """The one of the `others` for this column's tenor, or else for every tenor."""
    tenors = sheet.meaning(column).years, None
    return next((i for t in tenors for i in others if sheet.meaning(i).years == t), None)


def _standard_coupons(sheet: Sheet, column: int | None, rows: BoolArray) -> FloatArray | None:
    if column is None or (unit := _units.standard_coupon_unit(sheet, column, rows)) is None:
        return None
    return _units.fractions(sheet, sheet.block.fresh(), column, COUPON, unit)[rows]


def spreads_that_are_coupons(sheet: Sheet, upfronts: list[int]) -> dict[int, int]:
    """For each column of upfronts, a column of spreads that is its coupon wherever one is paid.

    That takes a standard coupon, and the same as any that a column or an option gives.
    """
    spreads = [
        i
        for i in sheet.having("spread")
        if i not in upfronts and not sheet.is_given(i) and "par" not in sheet.meaning(i).key
    ]
    found, any_paid = {}, False
    for column in upfronts:
        paid, spread = np.abs(sheet.block.peek(column).values) > 0, _beside(sheet, column, spreads)
        if spread is None or (coupons := _standard_coupons(sheet, spread, paid)) is None:
            return {}
        stated: FloatArray | float | None = sheet.options.coupon
        if stated is None and (other := _beside(sheet, column, sheet.having("coupon"))) is not None:
            standard = _standard_coupons(sheet, other, paid)
            stated = np.nan if standard is None else standard
        if stated is not None and not np.allclose(coupons, stated):
            return {}
        found[column], any_paid = spread, any_paid or bool(paid.any())
    return found if any_paid else {}


def read_coupons(roster: Roster, source: Source, values: FloatArray) -> FloatArray:
    """The coupon of each row, from the option or the column of coupons."""
    sheet = roster.sheet
    if sheet.options.coupon is not None:
        return np.full(len(values), sheet.options.coupon)
    if (column := _beside(sheet, source.column, sheet.having("coupon"))) is None:
        others = (i for i in sheet.unused() if sheet.holds_numbers(i))
        likely = [
            i
            for i in others
            if _units.standard_coupon_unit(sheet, i, source.rows) or i in sheet.having("spread")
        ]
        remedies = [f"{sheet.naming('coupon', i)} if that is it" for i in likely[:2]]
        remedies.append("--coupon 100bp or --coupon 500bp if all trade at one (coupon= in Python)")
        raise sheet.table.error(
            f"{source.kind} quotes need their running coupon, but no column is headed so. Give "
            + ", or ".join(remedies)
        )
    return _read(roster, source, column, source.rows & ~np.isnan(values))


def upfronts_beside_spreads(
    roster: Roster, source: Source, values: FloatArray, spread: int
) -> tuple[FloatArray, FloatArray]:
    """The upfronts and coupons, where a name that trades at par has its spread and no upfront."""
    sheet = roster.sheet
    sheet.used |= {*sheet.having("coupon")}
    coupons = _read(roster, source, spread, source.rows & (np.abs(values) > 0))
    blank = source.rows & ~sheet.block.filled(source.column) & ~np.isnan(coupons)
    at_par = roster.any_row((coupons > 0) & ~_units.is_standard_coupon(coupons))[roster.owners]
    if (doubtful := blank & ~at_par).any():
        log.warning(
            f"{sheet.label}, {sheet.block.place(int(np.argmax(doubtful)))}: a standard coupon with "
            "no upfront is taken for a missing quote. For a par spread, write an upfront of 0."
        )
    return np.where(blank & at_par, 0, values), coupons


def _read(roster: Roster, source: Source, column: int, needed: BoolArray) -> FloatArray:
    sheet = roster.sheet
    sheet.used.add(column)
    unit = _units.coupon_unit(sheet, column, needed)
    rows = source.rows & (needed | sheet.block.filled(source.column))
    with roster.reading(source.maturities, rows) as block:
        coupons = _units.fractions(sheet, block, column, COUPON, unit)
        block.refuse(np.isnan(coupons), column, "stands where a coupon is needed")
    return coupons
