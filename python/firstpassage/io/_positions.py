"""What is held, and what it loses: sizes, recoveries and maturities by row."""

from __future__ import annotations

import functools
import logging
from typing import NamedTuple

import numpy as np

from .._base import _checks
from .._base._types import BoolArray, FloatArray, IntArray
from ._history import pick_day
from ._reading import Block, folded
from ._roster import Roster, name_column
from ._sheet import Sheet
from ._units import fractions, shares
from ._words import plural

log = logging.getLogger("firstpassage")

_ROWS_SAMPLED = 1000


class Positions(NamedTuple):
    """A recovery of NaN is the name's own, and a maturity of NaN is none."""

    owner: IntArray
    notional: FloatArray
    recovery: FloatArray
    maturity: FloatArray

    def take(self, rows: BoolArray | IntArray) -> Positions:
        return Positions(
            self.owner[rows], self.notional[rows], self.recovery[rows], self.maturity[rows]
        )


def sizes(roster: Roster, column: int) -> FloatArray:
    with roster.reading() as block:
        return fractions(roster.sheet, block, column, _checks.FINITE)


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
            years = sheet.times(block, maturity, may_be_blank=True).years
    if (ended := years <= 0).any():
        log.warning(
            f"{sheet.label}: leaving out {plural(int(ended.sum()), 'position')} that matured by "
            f"the valuation date, the first on {sheet.block.place(int(np.argmax(ended)))}."
        )
    return Positions(roster.owners, notional, recovery, years).take(~ended)


def issuers(sheet: Sheet, known: list[str]) -> tuple[Roster, IntArray]:
    """The names of a table of positions, and each one's place among the `known` ones, or -1."""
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
    pick_day(sheet, [column])
    roster = Roster(sheet, column)
    return roster, places(roster.names)
