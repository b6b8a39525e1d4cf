"""Survival curves from a table of quotes, default probabilities or ratings."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._base._types import FloatArray, IntArray
from ..credit._curve import SurvivalCurve
from ..credit._quotations import QuotedSwaps, show_quote
from ..credit._rates import Rate
from ._history import pick_day
from ._layout import Layout, find_layout, find_ratings_layout
from ._positions import issuers
from ._quotes import Quotes, read_quotes, refuse_repeated_names
from ._ratings import rating_rows
from ._roster import Fault, Faults, Roster, name_column, note
from ._sheet import Sheet
from ._units import refuse_percentages
from ._unused import tell_of_unused
from ._words import log, plural

# Probabilities that were computed one by one may fall by this share, through rounding alone.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Credit:
    """Some names' curves. One with a fault is fitted to its earlier quotes, up to its `reach`."""

    curves: SurvivalCurve
    reach: FloatArray
    faults: Faults
    quotes: Quotes
    """Those that were fitted."""

    def of_names(self, names: IntArray) -> Credit:
        if len(names) == len(self.reach):
            return self
        return Credit(self.curves._take(names), self.reach[names], {}, self.quotes.of_names(names))


class CreditTable:
    """The main table of a book, read as far as is possible without rates and recoveries."""

    def __init__(self, sheet: Sheet, ratings: Sheet | None, positions: Sheet | None) -> None:
        self.sheet, self.rated = sheet, ratings is not None
        if ratings is None:
            self.layout = find_layout(sheet)
        else:
            self.layout = Layout(name_column(sheet, issuers_first=True), None, {})
        refuse_percentages(sheet, self.layout.columns.get("pd", []))
        self.every_name: list[str] | None = None
        """All names of the table, if only some are read."""
        if positions is not None and self.layout.name is not None:
            self._keep_held(positions, self.layout.name)
        self.roster = self._roster()
        self.quotes = self._rated(ratings) if ratings else read_quotes(self.roster, self.layout)

    def _keep_held(self, positions: Sheet, column: int) -> None:
        names, owners = self.sheet.block.labels(column)
        held = np.isin(np.arange(len(names)), issuers(positions, names)[1])
        if held.any() and not held.all():
            self.every_name = names
            self.sheet.keep(held[owners])

    def _roster(self) -> Roster:
        sheet, name, tenor = self.sheet, self.layout.name, self.layout.tenor
        row_is_name = tenor is None and not self.layout.is_quoted
        are_loans = row_is_name and bool(sheet.having("notional"))
        if name is not None or not are_loans:
            pick_day(sheet, [i for i in (name, tenor) if i is not None], sets_date=True)
        if name is None and tenor is None and not row_is_name and len(sheet.block) > 1:
            texts = (i for i in sheet.unused() if sheet.block.peek(i).faults)
            distinct = [i for i in texts if len(sheet.block.labels(i)[0]) == len(sheet.block)]
            raise sheet.lacks("of names, headed name or ticker", "name", distinct)
        roster = Roster(sheet, name, numbered=row_is_name)
        if tenor is not None or are_loans:
            roster.refuse_respellings()
        return roster

    def _rated(self, ratings: Sheet) -> Quotes:
        """Each name takes its rating's probabilities, and their faults."""
        sheet, roster = self.sheet, self.roster
        if (column := sheet.take("rating")) is None:
            named = sheet.table.matching(".*(?:rating|grade).*")
            raise sheet.lacks("headed rating, which --ratings needs", "rating", named)
        if not sheet.having("notional"):
            refuse_repeated_names(roster, np.arange(len(sheet.block)))
        layout = find_ratings_layout(ratings)
        ratings.calendar = sheet.calendar
        scale = Roster(ratings, layout.name)
        table = read_quotes(scale, layout)
        tell_of_unused(ratings)
        _refuse_falling(table, scale.names, ratings.label, scale.faults)
        rows, notes = rating_rows(roster, column, scale)
        for rating, fault in scale.faults.items():
            for name in np.flatnonzero(rows == rating).tolist():
                note(roster.faults, name, fault)
        values = np.vstack([table.values, np.ones(table.maturities.size)])[rows]
        return replace(table, kind_of=np.zeros_like(rows), values=values, notes=notes + table.notes)

    def fit(self, names: IntArray, recovery: FloatArray, rate: Rate, threads: int) -> Credit:
        """The curves of these names of the roster, at these recoveries."""
        label, quotes = self.sheet.label, self.quotes.of_names(names)
        called = [self.roster.names[i] for i in names.tolist()]
        known = self.roster.faults
        faults = {k: known[i] for k, i in enumerate(names.tolist()) if i in known}
        values = quotes.values
        if quotes.kinds == ["pd"]:
            _refuse_falling(quotes, called, label, faults)
        for name in np.flatnonzero(np.isnan(values).all(axis=1)).tolist():
            what = "quote at any tenor" if self.layout.is_quoted else "default probability"
            faults.setdefault(name, Fault(0, f"{label}: {called[name]!r} has no {what}"))
        _tell_of_gaps(quotes, called, label, faults)
        _drop_from_faults(quotes, faults)

        hazards = np.zeros(values.shape)
        for k, kind in enumerate(quotes.kinds):
            rows = np.flatnonzero((quotes.kind_of == k) & ~np.isnan(values).all(axis=1))
            if rows.size and not self.layout.is_quoted:
                hazards[rows] = _hazards_between(kind, quotes.maturities, values[rows])
            elif rows.size:
                coupons = None if kind == "par" or quotes.coupons is None else quotes.coupons[rows]
                terms = quotes.contract, quotes.maturities, kind, coupons, recovery[rows]
                hazards[rows], refusals = QuotedSwaps(*terms, rate, threads).fit(values[rows])
                for row, column, reason in refusals:
                    name, quote = int(rows[row]), values[rows[row], column]
                    shown = show_quote(kind, quote)
                    place = f"{called[name]!r} at {quotes.maturity_in_words(column)}"
                    message = f"{label}: the quote of {shown} for {place} {reason}"
                    note(faults, name, Fault(quotes.maturities[column], message))
        _drop_from_faults(quotes, faults)

        knots = quotes.contract.knots(quotes.maturities)
        reach = np.full(len(names), np.inf)
        faulty = list(faults)
        reach[faulty] = np.where(np.isnan(values[faulty]), 0, knots).max(axis=1)
        return Credit(SurvivalCurve(knots, hazards, called), reach, faults, quotes)


def _drop_from_faults(quotes: Quotes, faults: Faults) -> None:
    for name, fault in faults.items():
        quotes.values[name, quotes.maturities >= fault.since] = np.nan


def _tell_of_gaps(quotes: Quotes, names: list[str], label: str, faults: Faults) -> None:
    gaps = np.isnan(quotes.values)
    gaps[list(faults)] = False
    if count := int(gaps.sum()):
        name, column = np.unravel_index(np.argmax(gaps), gaps.shape)
        log.info(
            f"{label}: passing over {plural(count, 'missing quote')}, {'the first ' * (count > 1)}"
            f"for {names[name]!r} at {quotes.maturity_in_words(int(column))}."
        )


def _refuse_falling(quotes: Quotes, names: list[str], label: str, faults: Faults) -> None:
    values = quotes.values
    highest = np.fmax.accumulate(values, axis=1)
    falling = values < highest * (1 - _ROUNDING)
    for name in np.flatnonzero(falling.any(axis=1)).tolist():
        k = int(np.argmax(falling[name]))
        message = (
            f"{label}: a cumulative default probability cannot fall with time, but "
            f"{names[name]!r} has {values[name, k]:.10g} at {quotes.maturity_in_words(k)}, "
            f"after {highest[name, k]:.10g}"
        )
        note(faults, name, Fault(quotes.maturities[k], message, is_fall=True))


def _hazards_between(kind: str, times: FloatArray, values: FloatArray) -> FloatArray:
    """Hazard rates on all `times`, each constant between those at which its name has a value."""
    hazards, given = np.empty(values.shape), ~np.isnan(values)
    _, patterns = np.unique(np.packbits(given, axis=1), axis=0, return_inverse=True)
    order = np.argsort(patterns := patterns.ravel(), kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(patterns[order])) + 1):
        own = np.flatnonzero(given[rows[0]])
        rates = values[np.ix_(rows, own)]
        if kind == "pd":
            rising = np.maximum.accumulate(rates, axis=1)
            rates = SurvivalCurve.from_default_probabilities(times[own], rising).hazard_rates
        hazards[rows] = rates[:, np.searchsorted(own[:-1], np.arange(times.size))]
    return hazards
