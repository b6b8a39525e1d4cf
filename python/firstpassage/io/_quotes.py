"""A table's quotes, hazard rates or default probabilities, by name and maturity."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._base import _checks, _limits
from .._base._types import BoolArray, FloatArray, IntArray
from ..credit._contract import Contract
from . import _coupons, _units
from ._coupons import Source
from ._layout import Layout
from ._maturities import read_maturities
from ._repeats import first_rows, group_codes, remedy_for_repeats, warn_of_mixed_contracts
from ._roster import Roster
from ._words import plural

_DOMAINS = {
    "par": _checks.NON_NEGATIVE,
    "conventional": _checks.NON_NEGATIVE,
    "upfront": _checks.Domain("between -100% and 100%", lambda x: np.abs(x) < 1),
    "hazard": _checks.NON_NEGATIVE,
    "pd": _checks.PROBABILITY,
}


@dataclass(frozen=True)
class Quotes:
    """Values and coupons are fractions, a row for each name, and NaN where there is none."""

    contract: Contract
    maturities: FloatArray
    tenors: FloatArray
    """The years that name each maturity, and NaN for a date."""
    kinds: list[str]
    kind_of: IntArray
    values: FloatArray
    coupons: FloatArray | None
    notes: list[str]
    """What a report should say about how the table was understood."""

    def of_names(self, names: IntArray) -> Quotes:
        coupons = None if self.coupons is None else self.coupons[names]
        return replace(
            self, kind_of=self.kind_of[names], values=self.values[names], coupons=coupons
        )

    def maturity_in_words(self, column: int) -> str:
        years = float(self.maturities[column])
        if self.contract.date is None:
            return plural(years, "year")
        return str(self.contract.maturity_date(years))


def read_quotes(roster: Roster, layout: Layout) -> Quotes:
    sheet, columns, notes = roster.sheet, dict(layout.columns), list(layout.notes)
    if spreads := _coupons.spreads_that_are_coupons(sheet, columns.get("upfront", [])):
        columns.pop("par", None)
        notes.append("The spread beside an upfront is read as its running coupon.")
    kinds, kind_of = _kinds(roster, columns)
    every = [column for kind in kinds for column in columns[kind]]
    contract, times, grid, tenors = read_maturities(roster, layout, every)
    _limits.check_output("the quotes by name and tenor", (len(roster), grid.size))

    values = np.full((len(roster), grid.size), np.nan)
    coupons = values.copy() if {"conventional", "upfront"} & {*kinds} else None
    quoted, differing = np.zeros((2, len(sheet.block)), bool)
    for k, kind in enumerate(kinds):
        of_kind = kind_of[roster.owners] == k
        unit = _units.unit_of(roster, kind, columns[kind], of_kind)
        notes += [note for note in unit.notes if note not in notes]
        for column in columns[kind]:
            source = Source(column, kind, of_kind & (times[column] > 0), times[column])
            by_row, coupon = _read(roster, source, unit, spreads.get(column))
            rows = np.flatnonzero(source.rows & ~np.isnan(by_row))
            cells = roster.owners[rows], np.searchsorted(grid, source.maturities[rows])
            values[cells], quoted[rows] = by_row[rows], True
            differing[rows] |= values[cells] != by_row[rows]
            if coupons is not None and coupon is not None:
                coupons[cells] = coupon[rows]

    if layout.tenor is None:
        # Several rows of a name are its positions, if each has a size and their quotes agree.
        suspects = roster.any_row(differing) | (not sheet.having("notional"))
        refuse_repeated_names(roster, np.flatnonzero(suspects[roster.owners]))
    else:
        _refuse_repeated_tenors(roster, layout.tenor, quoted, next(iter(times.values())))
        sound = quoted & ~np.isin(roster.owners, [*roster.faults])
        warn_of_mixed_contracts(sheet, roster.owners, sound)
    return Quotes(contract, grid, tenors, kinds, kind_of, values, coupons, notes)


def _kinds(roster: Roster, columns: dict[str, list[int]]) -> tuple[list[str], IntArray]:
    """The kinds that are read, and each name's. Only plain spreads may hide another kind."""
    sheet, kinds = roster.sheet, list(columns)
    filled = (np.any([sheet.block.filled(i) for i in each], axis=0) for each in columns.values())
    has = np.array([roster.any_row(rows) for rows in filled])
    plain = has[0] & (kinds[0] == "par" and not sheet.is_later(columns["par"][0]))
    if (several := (has.sum(axis=0) > 1) & ~plain).any():
        name = int(np.argmax(several))
        options = (f"--quote {kind}" for kind, names in zip(kinds, has, strict=True) if names[name])
        raise sheet.table.error(
            f"{roster.names[name]!r} has quotes of several kinds; choose with "
            f"{' or '.join(options)} (quote= in Python)"
        )
    read, kind_of = np.unique(has.argmax(axis=0), return_inverse=True)
    return [kinds[k] for k in read], kind_of


def _read(
    roster: Roster, source: Source, unit: _units.Unit, spread: int | None
) -> tuple[FloatArray, FloatArray | None]:
    """A column's values and their coupons, by row. `spread` is a column that may be the coupon."""
    roster.sheet.used.add(source.column)
    with roster.reading(source.maturities, source.rows, unit.remedy) as block:
        domain = _DOMAINS[source.kind]
        values = _units.fractions(roster.sheet, block, source.column, domain, unit.name)
    if spread is not None:
        return _coupons.upfronts_beside_spreads(roster, source, values, spread)
    if source.kind in ("conventional", "upfront"):
        return values, _coupons.read_coupons(roster, source, values)
    return values, None


def refuse_repeated_names(roster: Roster, rows: IntArray) -> None:
    what = "the name on {}" + (", with other credit" if roster.sheet.having("notional") else "")
    _refuse_repeats(roster, roster.column, rows, roster.owners[rows], what)


def _refuse_repeated_tenors(
    roster: Roster, tenor: int, quoted: BoolArray, times: FloatArray
) -> None:
    rows = np.flatnonzero(quoted)
    rows = rows[np.argsort(times[rows], kind="stable")]
    groups = group_codes(roster.owners[rows], np.unique(times[rows], return_inverse=True)[1])
    what = "the tenor on {}" if roster.column is None else "this name's tenor on {}"
    _refuse_repeats(roster, tenor, rows, groups, what, since=times)


def _refuse_repeats(
    roster: Roster,
    column: int | None,
    rows: IntArray,
    groups: IntArray,
    what: str,
    since: FloatArray | float = 0.0,
) -> None:
    """Refuse each name at the first of its `rows` that is not the first of its group."""
    firsts = rows[first_rows(groups)]
    if column is None or not (repeats := np.flatnonzero(firsts != rows)).size:
        return
    repeats = repeats[np.unique(roster.owners[rows[repeats]], return_index=True)[1]]
    remedy = remedy_for_repeats(roster.sheet, rows, groups, roster.owners[rows])
    with roster.reading(since, remedy=remedy) as block:
        reason = f"is a duplicate of {what}".format
        block.refuse_cells(column, {int(rows[k]): reason(block.place(firsts[k])) for k in repeats})
