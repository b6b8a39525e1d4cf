"""What is held, and what it loses: sizes, recoveries and maturities by row."""

from __future__ import annotations

import functools
import re
from typing import NamedTuple

import numpy as np

from .._base import _checks
from .._base._errors import InputError
from .._base._types import BoolArray, FloatArray, IntArray
from ._reading import Block, folded
from ._roster import Roster, name_column
from ._sheet import Sheet
from ._units import fractions, shares
from ._words import log, plural

_ROWS_SAMPLED = 1000
_TOTAL = re.compile(
    r"(?i)(?:(?:grand|sub|portfolio)[ -]?)?(?:totals?|sum|summe|gesamt|portfolio):?"
)
_ROUNDING_OF_TOTALS = 1e-3


class Positions(NamedTuple):
    """A recovery of NaN is the name's own, and a maturity of NaN is none."""

    owner: IntArray
    notional: FloatArray
    recovery: FloatArray
    maturity: FloatArray

    def take(self, rows: BoolArray | IntArray) -> Positions:
        owner, notional, recovery, maturity = self
        return Positions(owner[rows], notional[rows], recovery[rows], maturity[rows])

    def renumbered(self, places: IntArray) -> Positions:
        """With each owner at its new place. Those whose place is -1 are left out."""
        return self._replace(owner=places[self.owner]).take(places[self.owner] >= 0)


def sizes(roster: Roster, column: int) -> FloatArray:
    with roster.reading() as block:
        values = fractions(roster.sheet, block, column, _checks.FINITE)
    if not roster.sheet.options.first_reading:
        _refuse_totals(roster, values)
    return values


def _refuse_totals(roster: Roster, sizes: FloatArray) -> None:
    """A row of totals has the sum of the sizes, whatever means stand beside it."""
    for name in [k for k, text in enumerate(roster.names) if _TOTAL.fullmatch(text)]:
        own, others = sizes[roster.owners == name], sizes[roster.owners != name]
        if others.size > 1 and np.isclose(own.sum(), np.nansum(others), rtol=_ROUNDING_OF_TOTALS):
            place = roster.sheet.block.place(int(np.argmax(roster.owners == name)))
            raise InputError(
                f"{roster.sheet.label}, {place}: the row {roster.names[name]!r} sums up the other "
                "rows; remove it, or if it is a company, spell its name in full"
            )


def recoveries(roster: Roster) -> tuple[int, FloatArray] | None:
    """What each row recovers by its LGD, or else by its recovery, and the last column read."""
    sheet, found = roster.sheet, None
    if (column := sheet.take("recovery")) is not None:
        found = column, shares(roster, column, _checks.PROBABILITY)
    if (column := sheet.take("lgd")) is not None:
        kept = 1 - shares(roster, column, _checks.PROBABILITY)
        found = column, kept if found is None else np.where(np.isnan(kept), found[1], kept)
    return found


def read_positions(roster: Roster, recovery: FloatArray, maturity: int | None) -> Positions:
    """A position for each row. Those that have matured are left out."""
    sheet, count = roster.sheet, len(roster.owners)
    notional, years = np.ones(count), np.full(count, np.nan)
    if (column := sheet.take("notional")) is not None:
        notional = sizes(roster, column)
        with roster.reading() as block:
            block.refuse(np.isnan(notional), column, "stands where a number is needed")
    if maturity is not None:
        with roster.reading() as block:
            years = sheet.times(block, maturity, open_ended=True).years
    if (ended := years <= 0).any():
        log.warning(
            f"{sheet.label}: leaving out {plural(int(ended.sum()), 'position')} that matured by "
            f"the valuation date, the first on {sheet.block.place(int(np.argmax(ended)))}."
        )
    return Positions(roster.owners, notional, recovery, years).take(~ended)


def positions_by_row(
    roster: Roster, recovered: tuple[int, FloatArray] | None, maturity: int | None
) -> tuple[FloatArray | None, Positions]:
    """Each row of a book as a position, with each name's first recovery."""
    if recovered is None:
        return None, read_positions(roster, np.full(len(roster.owners), np.nan), maturity)
    column, by_row = recovered
    with roster.reading() as block:
        block.refuse(np.isnan(by_row), column, "stands where a number is needed")
    firsts = np.empty(len(roster), np.int64)
    firsts[roster.owners[::-1]] = np.arange(len(by_row))[::-1]
    return by_row[firsts], read_positions(roster, by_row, maturity)


def positions_by_name(roster: Roster, size: int | None, tenor: int | None) -> Positions:
    """One position for each name of a book that has a row for each quote."""
    sheet, none = roster.sheet, np.full(len(roster), np.nan)
    if size is None:
        return Positions(np.arange(len(roster)), np.ones(len(roster)), none, none)
    ends = none
    for column in sheet.having("maturity")[:1]:
        if sheet.is_given(column):
            sheet.used.add(column)
            ends = np.zeros(len(roster))
            with roster.reading() as block:
                years = sheet.times(block, column, open_ended=True).years
            np.maximum.at(ends, roster.owners, np.nan_to_num(years, nan=np.inf))
            ends[np.isinf(ends)] = np.nan
        elif column == tenor and len(roster) == len(roster.owners):
            log.warning(
                f"{sheet.label}: {sheet.table.listed([column])} is read as the maturity of each "
                f"quote. If the positions end there too, give {sheet.naming('maturity', column)}."
            )
    return Positions(np.arange(len(roster)), roster.per_name(size, sizes(roster, size)), none, ends)


def issuers(sheet: Sheet, known: list[str]) -> tuple[int, IntArray]:
    """The positions' column of names, and each name's place among the `known` ones, or -1."""
    exact = {name: k for k, name in enumerate(known)}

    @functools.cache
    def loose() -> dict[str, int]:
        found: dict[str, int] = {}
        for k, name in enumerate(map(folded, known)):
            found[name] = -1 if name in found else k
        return found

    def places(labels: list[str]) -> IntArray:
        return np.array([exact[n] if n in exact else loose().get(folded(n), -1) for n in labels])

    top = Block(sheet.table, sheet.block.rows.take(np.arange(len(sheet.block))[:_ROWS_SAMPLED]))

    def matches(column: int) -> int:
        return int(np.count_nonzero(places(top.text(column)) >= 0))

    # Beside an issuer may stand the name or the ticker of its bond.
    columns = sheet.having("name")
    if len(columns) > 1 and not sheet.is_given(columns[0]):
        sheet.used.add(column := max(columns, key=matches))
    elif (found := name_column(sheet, issuers_first=True)) is not None:
        column = found
    else:
        likely = [i for i in sheet.unused() if matches(i)]
        raise sheet.lacks("of names, headed name or issuer", "name", likely)
    if not sheet.having("notional"):
        likely = sheet.table.matching(
            ".*(?:nominal|face|principal|amount|balance|size|value).*|par"
        )
        raise sheet.lacks("of sizes, headed notional, EAD or exposure", "notional", likely)
    return column, places(sheet.block.labels(column)[0])
