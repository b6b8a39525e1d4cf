"""A table's quotes, hazard rates or default probabilities, by name and maturity."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._base import _checks, _limits
from .._base._types import BoolArray, FloatArray, IntArray
from ..credit._contract import Contract
from ..credit._rates import TENOR
from . import _units
from ._layout import Layout
from ._reading_options import COUPON
from ._repeats import first_rows, group_codes, remedy_for_repeats
from ._roster import Roster
from ._tenors import Times
from ._words import plural

log = logging.getLogger("firstpassage")

_DOMAINS = {
    "par": _checks.NON_NEGATIVE,
    "conventional": _checks.NON_NEGATIVE,
    "upfront": _checks.Domain("between -100% and 100%", lambda x: np.abs(x) < 1),
    "hazard": _checks.NON_NEGATIVE,
    "pd": _checks.PROBABILITY,
}
# In months: 0.083 years is how a file writes 1M.
_ROUNDING_OF_TENORS = 0.01


@dataclass(frozen=True)
class Quotes:
    """Values and coupons are fractions, a row for each name, and NaN where there is none."""

    contract: Contract
    """Undated for probabilities and hazard rates, whose times are plain years."""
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


class _Source(NamedTuple):
    """A column of quotes, and the rows that are read from it."""

    column: int
    kind: str
    rows: BoolArray
    maturities: FloatArray


def read_quotes(roster: Roster, layout: Layout) -> Quotes:
    return _Reader(roster, layout).quotes()


class _Reader:
    def __init__(self, roster: Roster, layout: Layout) -> None:
        self.roster, self.layout, self.sheet = roster, layout, roster.sheet
        self.columns = dict(layout.columns)
        self.notes: list[str] = []
        self.coupon_columns = self.sheet.having("coupon")
        self.spread_is_coupon = self._spread_is_coupon()

    def quotes(self) -> Quotes:
        roster, sheet = self.roster, self.sheet
        kind_of = self._kinds()
        held = {k: kind_of[roster.owners] == i for i, k in enumerate(self.columns)}
        self.columns = {
            k: c if held[k].any() or not i else [] for i, (k, c) in enumerate(self.columns.items())
        }
        contract, times, tenors = self._times()
        sources = [
            _Source(column, kind, held[kind] & (times[column] > 0), times[column])
            for kind, columns in self.columns.items()
            for column in columns
        ]
        sheet.used |= {source.column for source in sources}
        grid = np.array(sorted(tenors))
        _limits.check_output("the quotes by name and tenor", (len(roster), grid.size))

        values = np.full((len(roster), grid.size), np.nan)
        coupons = values.copy() if {"conventional", "upfront"} & {s.kind for s in sources} else None
        units = {k: self._unit(k, held[k]) for k, columns in self.columns.items() if columns}
        quoted_rows, differing = (np.zeros(len(sheet.block), bool) for _ in range(2))
        for source in sources:
            by_row, coupon = self._read(source, *units[source.kind])
            rows = np.flatnonzero(source.rows & ~np.isnan(by_row))
            cells = roster.owners[rows], np.searchsorted(grid, source.maturities[rows])
            values[cells] = by_row[rows]
            if coupons is not None:
                coupons[cells] = coupon[rows]
            quoted_rows[rows] = True
            differing[rows] |= values[cells] != by_row[rows]
        self._refuse_repeats(
            quoted_rows, differing, np.searchsorted(grid, next(iter(times.values())))
        )
        labels = np.array([tenors[t] for t in grid])
        return Quotes(
            contract, grid, labels, list(self.columns), kind_of, values, coupons, self.notes
        )

    def _beside(self, column: int, others: list[int]) -> int | None:
        """The one of the `others` for this column's tenor, or else for every tenor."""
        tenors = self.sheet.meaning(column).years, None
        return next((i for t in tenors for i in others if self.sheet.meaning(i).years == t), None)

    def _spread_is_coupon(self) -> bool:
        """Whether a column of spreads holds a standard coupon wherever an upfront is paid."""
        sheet, upfronts = self.sheet, self.columns.get("upfront", [])
        if self.coupon_columns or sheet.options.coupon is not None:
            return False
        spreads = [
            i
            for i in sheet.having("spread")
            if i not in upfronts and not sheet.is_given(i) and "par" not in sheet.meaning(i).key
        ]
        paid = {i: np.abs(sheet.block.peek(i).values) > 0 for i in upfronts}
        for column, rows in paid.items():
            spread = self._beside(column, spreads)
            if spread is None or not _units.standard_coupon_unit(sheet, spread, rows):
                return False
        if not any(rows.any() for rows in paid.values()):
            return False
        self.columns.pop("par", None)
        self.coupon_columns = spreads
        self.notes.append("The spread beside an upfront is read as its running coupon.")
        return True

    def _kinds(self) -> IntArray:
        """For each name, the first kind that it has. Only plain spreads may pass over another."""
        sheet, kinds = self.sheet, list(self.columns)
        has = np.array(
            [
                self.roster.any_row(np.any([sheet.block.filled(i) for i in columns], axis=0))
                for columns in self.columns.values()
            ]
        )
        plain = has[0] & (kinds[0] == "par" and not sheet.is_later(self.columns["par"][0]))
        if (several := (has.sum(axis=0) > 1) & ~plain).any():
            name = int(np.argmax(several))
            found = [kind for kind, names in zip(kinds, has, strict=True) if names[name]]
            raise sheet.table.error(
                f"{self.roster.names[name]!r} has quotes of several kinds; choose with "
                f"{' or '.join(f'--quote {kind}' for kind in found)} (quote= in Python)"
            )
        return np.asarray(has.argmax(axis=0))

    def _times(self) -> tuple[Contract, dict[int, FloatArray], dict[float, float]]:
        """The contract, each column's maturity by row, and the tenor of each live maturity."""
        sheet, count = self.sheet, len(self.sheet.block)
        columns = [i for kind in self.columns.values() for i in kind]
        if (tenor := self._tenor_column()) is None:
            stated = Times(
                np.array([sheet.meaning(i).years for i in columns]), np.zeros(len(columns), bool)
            )
        else:
            filled = np.any([sheet.block.filled(i) for i in columns], axis=0)
            with self.roster.reading(rows=filled) as block:
                stated = sheet.times(block, tenor)
        if (too_long := (stated.years > 0) & ~TENOR.contains(stated.years)).any():
            raise sheet.table.error(
                f"a tenor must be {TENOR.description}, but is {stated.years[too_long][0]:g}"
            )

        contract, maturities = self._contract(stated), stated.years.copy()
        spelled = ~stated.is_date & ~np.isnan(stated.years)
        if contract.date is not None and spelled.any():
            months, which = np.unique(np.round(12 * stated.years[spelled]), return_inverse=True)
            maturities[spelled] = contract.maturities(months / 12)[which]
        if (maturities <= 0).any():
            log.info("%s: passing over the contracts that have no time left to run.", sheet.label)
        live, firsts = np.unique(maturities, return_index=True)
        names = np.where(stated.is_date, np.nan, stated.years)[firsts]
        tenors = {t: name for t, name in zip(live.tolist(), names.tolist(), strict=True) if t > 0}
        if not tenors:
            _checks.refuse_all([fault.message for fault in self.roster.faults.values()])
            raise sheet.table.error("every tenor or maturity has ended by the valuation date")
        if tenor is None:
            return (
                contract,
                {i: np.broadcast_to(t, count) for i, t in zip(columns, maturities, strict=True)},
                tenors,
            )
        return contract, dict.fromkeys(columns, maturities), tenors

    def _tenor_column(self) -> int | None:
        """Maturity dates say more than tenors, which an old index series has outlived."""
        sheet, tenor = self.sheet, self.layout.tenor
        if tenor is None or sheet.calendar.today is None or sheet.is_given(tenor):
            return tenor
        for column in sheet.having("maturity")[:1] if self.layout.is_quoted else ():
            if sheet.calendar.are_dates(sheet.block.labels(column)[0]):
                sheet.used.add(column)
                return column
        return tenor

    def _contract(self, stated: Times) -> Contract:
        sheet = self.sheet
        if not self.layout.is_quoted or sheet.calendar.today is None:
            return Contract(None)
        months = 12 * stated.years[~stated.is_date]
        if not (odd := np.abs(months - np.round(months)) > _ROUNDING_OF_TENORS).any():
            return Contract(sheet.calendar.today)
        complaint = (
            f"the tenor of {months[odd][0] / 12:g} years is no whole number of months, as a "
            "standard contract's is"
        )
        if sheet.options.date is not None or stated.is_date.any():
            raise sheet.table.error(
                f"{complaint}. To take all tenors as years, give --date none"
                + f" --where date={sheet.calendar.today}" * bool(sheet.having("date"))
                + ' (date="none" in Python)'
            )
        log.warning("%s: %s, so the date is not used.", sheet.label, complaint)
        sheet.calendar = replace(sheet.calendar, today=None)
        return Contract(None)

    def _unit(self, kind: str, rows: BoolArray) -> tuple[str, str]:
        """That of the numbers which state none, and the remedy for those out of range."""
        columns, unit, notes = self.columns[kind], "fraction", list[str]()
        if kind in ("par", "conventional"):
            unit, notes = _units.spread_unit(self.roster, columns, rows)
        elif kind == "upfront":
            unit, notes = _units.upfront_unit(self.sheet, columns)
        self.notes += [note for note in notes if note not in self.notes]
        return unit, _units.remedy_for_percentages(
            self.sheet, columns, kind
        ) if kind == "pd" else ""

    def _read(self, source: _Source, unit: str, remedy: str) -> tuple[FloatArray, FloatArray]:
        """A column's values and their coupons, by row."""
        sheet, roster = self.sheet, self.roster
        coupons = np.full(len(sheet.block), np.nan)
        with roster.reading(source.maturities, source.rows, remedy) as block:
            values = _units.fractions(sheet, block, source.column, _DOMAINS[source.kind], unit)
        if source.kind not in ("conventional", "upfront"):
            return values, coupons
        if sheet.options.coupon is not None:
            return values, np.full(len(values), sheet.options.coupon)
        if (column := self._beside(source.column, self.coupon_columns)) is None:
            named = (i for i in sheet.unused() if sheet.having("spread").count(i))
            raise sheet.table.error(
                f"{source.kind} quotes need their running coupon, but no column gives it. Give "
                "--coupon 100bp or --coupon 500bp, whichever they trade at (coupon= in Python)"
                + "".join(f", or {sheet.naming('coupon', i)} if that is it" for i in named)
            )
        sheet.used.add(column)
        quoted = source.rows & (np.abs(values) > 0 if self.spread_is_coupon else ~np.isnan(values))
        with roster.reading(source.maturities, source.rows & ~np.isnan(values)) as block:
            unit = _units.coupon_unit(sheet, column, quoted)
            coupons = _units.fractions(sheet, block, column, COUPON, unit)
            block.refuse(np.isnan(coupons), column, "stands where a coupon is needed")
        if self.spread_is_coupon:  # a name that trades at par shows no upfront
            at_par = roster.any_row((coupons > 0) & ~_units.is_standard_coupon(coupons))
            values[at_par[roster.owners] & ~sheet.block.filled(source.column)] = 0
        return np.where(np.isnan(coupons), np.nan, values), coupons

    def _refuse_repeats(self, quoted: BoolArray, differing: BoolArray, knots: IntArray) -> None:
        """Several rows of a name are its positions, if each has a size and their quotes agree."""
        sheet, roster, tenor = self.sheet, self.roster, self.layout.tenor
        if tenor is not None:
            rows = np.flatnonzero(quoted)
            groups = roster.owners[rows] * (knots.max() + 1) + knots[rows]
            refuse_repeats(roster, rows, groups, tenor)
        else:
            suspect = roster.any_row(differing) | (not sheet.having("notional"))
            rows = np.flatnonzero(suspect[roster.owners])
            refuse_repeats(roster, rows, roster.owners[rows], None, advise=self.layout.is_quoted)


def refuse_repeats(
    roster: Roster, rows: IntArray, groups: IntArray, tenor: int | None, *, advise: bool = True
) -> None:
    """Refuse those of the `rows` that are not the first of their group."""
    sheet, firsts = roster.sheet, rows[first_rows(groups)]
    repeats = np.flatnonzero(firsts != rows)
    if not repeats.size:
        return
    repeats = repeats[np.unique(roster.owners[rows[repeats]], return_index=True)[1]]
    what = (
        "the name"
        if tenor is None
        else "the tenor"
        if roster.column is None
        else "this name's tenor"
    )
    differs = ", with other credit" * (tenor is None and bool(sheet.having("notional")))
    remedy = ""
    if advise or not sheet.having("notional"):
        remedy = remedy_for_repeats(sheet, rows, group_codes(groups), roster.owners[rows])
    with roster.reading(remedy=remedy) as block:
        reasons = {
            int(rows[k]): f"is a duplicate of {what} on {block.place(firsts[k])}{differs}"
            for k in repeats
        }
        column = roster.column if tenor is None else tenor
        assert column is not None
        block.refuse_cells(column, reasons)
