"""When the contracts of a table's quotes mature."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base import _checks
from .._base._types import FloatArray
from ..credit._contract import Contract
from ..credit._rates import TENOR
from ._layout import Layout
from ._roster import Roster
from ._sheet import Sheet
from ._tenors import Times
from ._words import log

# In months: 0.083 years is how a file writes 1M.
_ROUNDING_OF_TENORS = 0.01


class Maturities(NamedTuple):
    contract: Contract
    """Undated for probabilities and hazard rates, whose times are plain years."""
    by_column: dict[int, FloatArray]
    """The years to each row's maturity: at most 0 if it has ended, and NaN if it is at fault."""
    grid: FloatArray
    """The distinct ones that lie ahead."""
    tenors: FloatArray
    """The years that name each of those, and NaN for a date."""


def read_maturities(roster: Roster, layout: Layout, columns: list[int]) -> Maturities:
    sheet = roster.sheet
    if (tenor := _tenor_column(roster, layout)) is None:
        in_headers = np.array([sheet.meaning(i).years for i in columns])
        stated = Times(in_headers, np.zeros(len(columns), bool))
        sheet.warn_of_months(columns)
    else:
        with roster.reading(rows=np.any([sheet.block.filled(i) for i in columns], axis=0)) as block:
            stated = sheet.times(block, tenor)
    if (too_long := stated.years[(stated.years > 0) & ~TENOR.contains(stated.years)]).size:
        raise sheet.table.error(f"a tenor must be {TENOR.description}, but is {too_long[0]:g}")

    contract = _contract(sheet, stated) if layout.is_quoted else Contract(None)
    years, spelled = stated.years.copy(), ~stated.is_date & ~np.isnan(stated.years)
    if contract.date is not None and spelled.any():
        months, which = np.unique(np.round(12 * years[spelled]), return_inverse=True)
        years[spelled] = contract.maturities(months / 12)[which]
    if not (ahead := years > 0).any():
        _checks.refuse_all([fault.message for fault in roster.faults.values()])
        raise sheet.table.error("every tenor or maturity has ended by the valuation date")
    if (years <= 0).any():
        log.info("%s: passing over the contracts that have no time left to run.", sheet.label)

    grid, firsts = np.unique(years[ahead], return_index=True)
    by_column = {
        column: np.broadcast_to(years[k] if tenor is None else years, len(sheet.block))
        for k, column in enumerate(columns)
    }
    tenors = np.where(spelled, stated.years, np.nan)[ahead][firsts]
    return Maturities(contract, by_column, grid, tenors)


def _tenor_column(roster: Roster, layout: Layout) -> int | None:
    """Maturity dates say more than tenors, which an old index series has outlived."""
    sheet, tenor = roster.sheet, layout.tenor
    if sheet.having("notional") and len(roster) == len(roster.owners):
        return tenor  # each row is a position, and a maturity beside its tenor is its own
    if tenor is None or not layout.is_quoted or not sheet.calendar.today or sheet.is_given(tenor):
        return tenor
    for column in sheet.having("maturity")[:1]:
        if sheet.calendar.are_dates(sheet.block.labels(column)[0]):
            sheet.used.add(column)
            return column
    return tenor


def _contract(sheet: Sheet, stated: Times) -> Contract:
    """The standard one if there is a date. A file's own date gives way to odd tenors."""
    today, months = sheet.calendar.today, 12 * stated.years[~stated.is_date]
    odd = months[np.abs(months - np.round(months)) > _ROUNDING_OF_TENORS]
    if today is None or not odd.size:
        return Contract(today)
    complaint = (
        f"the tenor of {odd[0] / 12:g} years is no whole number of months, as a standard "
        "contract's is"
    )
    if sheet.options.date is not None or stated.is_date.any():
        day = f" --where date={today}" if sheet.having("date") else ""
        raise sheet.table.error(
            f"{complaint}. To take all tenors as years, give --date none{day} "
            '(date="none" in Python)'
        )
    log.warning("%s: %s, so the date is not used.", sheet.label, complaint)
    sheet.calendar = replace(sheet.calendar, today=None)
    return Contract(None)
