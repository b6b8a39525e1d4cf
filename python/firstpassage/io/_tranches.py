"""A table of tranches, with any quotes."""

from __future__ import annotations

import datetime
import logging
import re
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from .._base import _checks, _dates, _limits
from .._base._types import BoolArray, FloatArray
from ..credit._book import SHARE
from ..credit._tranche_quotes import SPREAD, UPFRONT
from ._history import pick_day
from ._reading import Block, parse_column
from ._sheet import Sheet
from ._tenors import UNIT, UNITS
from ._units import UNIT_NAMES, bare_sizes, fractions
from ._words import log

_RANGE = re.compile(
    r"[\[(]?\s*([\d.,]+)\s*%?\s*(?:[-\u2010-\u2015\u2212]|to)\s*([\d.,]+)\s*(%?)[\])]?"
)
_LEAST_WIDEST_SPREAD = 10  # in basis points, of any set of tranches that is quoted


class TrancheTable(NamedTuple):
    """Fractions, with NaN where the table has nothing."""

    attach: FloatArray
    detach: FloatArray
    maturity: list[Any]
    """Tenors in years, or dates."""
    spreads: FloatArray
    """The running spread: a par spread, or a coupon."""
    upfronts: FloatArray
    """0 beside a par spread, and NaN for a tranche with no quote."""
    notes: list[str]

    @property
    def is_quoted(self) -> BoolArray:
        return ~np.isnan(self.upfronts)


def read_tranches(sheet: Sheet, maturity: Any) -> TrancheTable:
    """`maturity` serves the rows that state none."""
    notes: list[str] = []
    ends = [column for role in ("attach", "detach") if (column := sheet.take(role)) is not None]
    label = sheet.table.find("the tranche", f"tranches?(?:name)?{UNIT}", f"(?:range|strikes){UNIT}")
    if not sheet.having("detach") and label is None:
        raise sheet.table.lacks("headed detach, or tranche with cells such as 3-7%")
    tenor = sheet.one_of(sheet.having("tenor", "maturity"), "the maturity")
    keys = ends if sheet.having("detach") else [label]
    pick_day(sheet, [column for column in (*keys, tenor) if column is not None])
    block = sheet.block.fresh()
    if len(block) > _limits.CONTRACTS:
        raise sheet.table.error(f"there are more tranches than the limit of {_limits.CONTRACTS:,}")

    if sheet.having("detach") or label is None:
        attach, detach, in_percent = _points(sheet, block, ends, notes)
    else:
        attach, detach, in_percent = _ranges(block, label)
    block.refuse(attach >= detach, keys[-1] or 0, "must be above where the tranche attaches")
    spreads, upfronts = _quotes(sheet, block, in_percent, notes)
    maturities = _maturities(sheet, block, tenor, maturity)
    block.raise_faults()

    if unused := [column for column in sheet.unused() if column != label]:
        doubtful = set(sheet.table.matching("(?!index).*(?:spread|upfront|coupon|price|bid|ask).*"))
        level = logging.WARNING if doubtful & set(unused) else logging.INFO
        log.log(level, "%s: not using %s.", sheet.label, sheet.table.listed(unused))
    return TrancheTable(attach, detach, maturities, spreads, upfronts, notes)


def _points(
    sheet: Sheet, block: Block, columns: list[int], notes: list[str]
) -> tuple[FloatArray, FloatArray, bool]:
    """Attachments and detachments, and whether they are percentages. Detachments alone adjoin."""
    bare = bare_sizes(sheet, columns)
    unit = "percent" if (bare > 1).any() else "fraction"
    stated = any(sheet.meaning(i).unit or block.peek(i).scaled.any() for i in columns)
    if bare.any():
        if stated and unit == "fraction":
            row, k = _checks.first_true(bare > 0)
            block.refuse_cells(columns[k], {row: "needs a unit, as other points have one"})
        notes.append(f"Points of attachment that state no unit are read as {UNIT_NAMES[unit]}.")
    points = [fractions(sheet, block, column, SHARE, unit) for column in columns]
    for column, values in zip(columns, points, strict=True):
        block.refuse(np.isnan(values), column, "stands where a number is needed")
    attach = points[0] if len(points) == 2 else np.append(0.0, points[0][:-1])
    return attach, points[-1], stated or unit == "percent"


def _ranges(block: Block, column: int) -> tuple[FloatArray, FloatArray, bool]:
    """From cells such as 3-7%. They are percentages, unless all could be fractions."""
    matches = [_RANGE.fullmatch(cell) for cell in block.text(column)]
    texts = pa.array([match[end] if match else "" for end in (1, 2) for match in matches])
    points = parse_column(texts, block.table.decimals).values.reshape(2, -1)
    in_percent = bool((points > 1).any()) or any(match and match[3] for match in matches)
    points = points / (100 if in_percent else 1)
    block.refuse(~np.logical_and(*SHARE.contains(points)), column, "is not a range such as 3-7%")
    return points[0], points[1], in_percent


def _quotes(
    sheet: Sheet, block: Block, points_in_percent: bool, notes: list[str]
) -> tuple[FloatArray, FloatArray]:
    spread, coupon, upfront = (sheet.take(role) for role in ("spread", "coupon", "upfront"))
    running = [column for column in (spread, coupon) if column is not None]
    units = {column: _running_unit(sheet, column, points_in_percent) for column in running}
    if upfront is not None:
        units[upfront] = "percent" if (bare_sizes(sheet, [upfront]) >= 1).any() else "fraction"
    for column, unit in units.items():
        if bare_sizes(sheet, [column]).any():
            role = sheet.meaning(column).role
            notes.append(f"The tranches' {role}s are read as {UNIT_NAMES[unit]}.")

    def values(column: int | None, domain: _checks.Domain) -> FloatArray:
        if column is None:
            return np.full(len(block), np.nan)
        return fractions(sheet, block, column, domain, units[column])

    par, coupons, paid = values(spread, SPREAD), values(coupon, SPREAD), values(upfront, UPFRONT)
    # Beside an upfront and its coupon, a spread is the same quote in another form.
    by_coupon = ~np.isnan(coupons) & (np.isnan(par) | (np.nan_to_num(paid) != 0))
    spreads = np.where(by_coupon, coupons, par)
    if upfront is not None:
        is_alone = ~np.isnan(paid) & np.isnan(spreads)
        block.refuse(is_alone, upfront, "needs a running spread or coupon")
    return spreads, np.where(by_coupon | np.isnan(par), paid, np.nan_to_num(paid))


def _running_unit(sheet: Sheet, column: int, points_in_percent: bool) -> str:
    bare = bare_sizes(sheet, [column])
    if unit := sheet.options.spread_unit or sheet.meaning(column).unit:
        return unit
    if not 0 < (widest := bare.max()) < _LEAST_WIDEST_SPREAD:
        return "bp"
    if widest < 1 and not points_in_percent:
        return "fraction"
    role = sheet.meaning(column).role
    choices = (f"{sheet.naming(f'{role} ({unit})', column)}" for unit in UNITS)
    raise sheet.table.error(
        f"the numbers under {sheet.table.listed([column])} reach only {widest:g}, so their unit is "
        f"in doubt. State it in the header, or give {' or '.join(choices)}"
    )


def _maturities(sheet: Sheet, block: Block, column: int | None, default: Any) -> list[Any]:
    if column is None:
        return [default] * len(block)
    years, is_date = sheet.times(block, column, open_ended=True)
    block.refuse(years <= 0, column, "has matured by the valuation date")
    today = sheet.calendar.today

    def maturity(t: float, dated: bool) -> Any:
        if dated and today is not None:
            return today + datetime.timedelta(round(t * _dates.DAYS_A_YEAR))
        return default if np.isnan(t) else t

    return list(map(maturity, years.tolist(), is_date))
