"""CDS quotes by name, from a table with a row for each name or a row for each quote."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import _checks, _limits
from .._base._errors import InputError
from .._base._labels import per_name
from .._base._runtime import thread_count
from .._base._types import FloatArray, IntArray
from ..credit._curve import SurvivalCurve
from ..credit._rates import Rate
from . import _tenors
from ._reading import FileOptions, Table, folded, open_table, recogniser
from ._words import plural, quoted

log = logging.getLogger("firstpassage")

UNNAMED = "the curve"
"""The name of the only curve in a table that has no names."""
NAME_HEADERS = (
    "names?",
    "tickers?",
    "(?:issuer|entity|obligor|counterparty|company)(?:name)?",
    "ref(?:erence)?entity",
    "curve",
    "symbol",
    "id",
)
"""In order of preference."""

_RECOVERY = f"(?:recovery|recov|rec)(?:rates?)?{_tenors.UNIT}|rr"
_NOTIONAL = "notional(?!(?:ccy|currency)$).*"
_LOADING = "(?:factor)?loading.*"
_SPREADS = (_tenors.WIDE_SPREAD, _tenors.LONG_SPREAD, *_tenors.TENOR)
_is_header = recogniser(*NAME_HEADERS, *_SPREADS, _RECOVERY, _NOTIONAL, _LOADING)
_UNIT_NAMES = {"bp": "basis points", "percent": "percent", "fraction": "fractions"}

_DEFAULT_RECOVERY = 0.4
_RECOVERIES = _checks.BELOW_ONE._replace(description="at least 0 and below 1, as in 0.4 or 40%")
_ONE_BP = 1e-4


@dataclass(frozen=True)
class Quotes:
    """A row for each name. Spreads are fractions, and NaN where there is no quote."""

    label: str
    source: dict[str, str | None]
    names: list[str]
    tenors: FloatArray
    spreads: FloatArray
    recovery: FloatArray | float
    notional: FloatArray | float
    loadings: FloatArray | None
    assumptions: list[str]
    """What a report should say about how the table was understood."""

    def curves(self, rate: Rate, threads: int | None) -> SurvivalCurve:
        threads = thread_count(threads)  # which is no fault of the file
        try:
            return SurvivalCurve.from_cds(
                self.tenors,
                self.spreads,
                self.recovery,
                rate,
                names=self.names,
                missing="skip",
                threads=threads,
            )
        except InputError as error:
            raise InputError(f"{self.label}: {error}") from None


def read_quotes(
    source: Any,
    options: FileOptions,
    spread_unit: str | None,
    recovery: Any = None,
    *,
    with_notional: bool = False,
    with_loadings: bool = False,
) -> Quotes:
    """`spread_unit` serves the spreads that state none, and `recovery` replaces any column.

    Columns that are not asked for are not read, so they may hold anything.
    """
    if spread_unit is not None:
        _checks.choice("spread_unit", spread_unit, _tenors.UNITS)
    with open_table(source, _is_header, options) as table:
        return _QuoteTable(table).quotes(spread_unit, recovery, with_notional, with_loadings)


class _QuoteTable:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.tenor_column = None
        self.spread_columns = table.matching(_tenors.WIDE_SPREAD)
        if not self.spread_columns:
            self.tenor_column = table.find("the tenor", *_tenors.TENOR)
            spread = table.find("the spread", _tenors.LONG_SPREAD)
            if self.tenor_column is None or spread is None:
                raise table.lacks(
                    "of spreads under a header such as 5Y or spread_5y_bp, and no pair of "
                    "columns tenor and spread"
                )
            self.spread_columns = [spread]
        self.name_column = table.find("the name", *NAME_HEADERS)
        self.block = table.whole(_limits.QUOTE_ROWS)
        self.names, self.owners = self._names()
        self.used = {self.name_column, self.tenor_column, *self.spread_columns}

    def quotes(
        self, spread_unit: str | None, recovery: Any, with_notional: bool, with_loadings: bool
    ) -> Quotes:
        table = self.table
        by_row, assumptions = self._spreads(spread_unit)
        tenors, spreads = self._wide(by_row) if self.tenor_column is None else self._long(by_row)
        sought = ["spread"]

        recoveries: FloatArray | float
        if recovery is None and (column := table.find("the recovery", _RECOVERY)) is not None:
            recoveries = self._recoveries(column)
        elif np.ndim(recovery):
            recoveries = per_name(
                "recovery", recovery, _RECOVERIES, len(self.names), (*self.names,)
            )
        else:
            if recovery is None:
                recovery = _DEFAULT_RECOVERY
                sought += "recov", "lgd"
            recoveries = _checks.scalar("recovery", recovery, _RECOVERIES)
            assumptions.append(f"Recovery is {100 * recoveries:.10g}% for every name.")
        notional: FloatArray | float = 1.0
        if with_notional and (column := table.find("the notional", _NOTIONAL)) is not None:
            notional = self._per_name(column, _checks.NON_NEGATIVE)
        elif with_notional:
            sought += "exposure", "nominal"
        loadings = None
        if with_loadings and (columns := table.matching(_LOADING)):
            loadings = np.column_stack([self._per_name(i, _checks.CORRELATION) for i in columns])
        self.block.raise_faults()

        self._tell_of_unused_columns(sought)
        if gaps := np.argwhere(np.isnan(spreads)).tolist():
            name, tenor = self.names[gaps[0][0]], plural(tenors[gaps[0][1]], "year")
            log.info(
                f"{table.label}: passing over {plural(len(gaps), 'missing quote')}, "
                f"{'the first ' * (len(gaps) > 1)}for {name!r} at {tenor}."
            )
        return Quotes(
            table.label,
            table.source,
            self.names,
            tenors,
            spreads,
            recoveries,
            notional,
            loadings,
            assumptions,
        )

    def _unused_columns(self) -> list[int]:
        return [i for i in self.table.matching(".+") if i not in self.used]

    def _tell_of_unused_columns(self, sought: list[str]) -> None:
        """One with a sought word in its header gets a warning, which shows in Python too."""
        if unused := self._unused_columns():
            doubtful = set(unused) & set(self.table.matching(f".*(?:{'|'.join(sought)}).*"))
            tell = log.warning if doubtful else log.info
            tell("%s: not using %s.", self.table.label, self.table.listed(unused))

    def _recoveries(self, column: int) -> FloatArray:
        per = _tenors.per_unit(self.table.headers[column])
        values, scaled, _ = self.block.peek(column)
        bare = ~scaled & (values > 0)
        if per != 1 and (values[bare] < 1).all():
            reason = "looks like a fraction, but the header says percent; write it as in 40%"
            self.block.refuse(bare, column, reason)
        return self._per_name(column, _RECOVERIES, per)

    def _names(self) -> tuple[list[str], IntArray]:
        """The distinct names in their order, and which of them each row belongs to."""
        block = self.block
        if self.name_column is None:
            # pandas writes an index without a header.
            unheaded = (i for i in self.table.matching("") if block.peek(i).faults)
            self.name_column = next(unheaded, None)
        if self.name_column is None:
            if self.tenor_column is None and len(block) > 1:
                raise self.table.lacks("of names, headed name or ticker")
            return [UNNAMED], np.zeros(len(block), np.int64)
        cells = block.text(self.name_column)
        block.refuse(
            np.array([not c for c in cells]), self.name_column, "stands where a name is needed"
        )
        position = {name: i for i, name in enumerate(dict.fromkeys(cells))}
        _checks.integer(f"{self.table.label}: the number of names", len(position), 1, _limits.NAMES)
        if self.tenor_column is not None:
            self._refuse_respellings(self.name_column, cells, position)
        return list(position), np.array([position[cell] for cell in cells])

    def _refuse_respellings(self, column: int, cells: list[str], names: Iterable[str]) -> None:
        """Where a name has several rows, a slip in one would split it into two names."""
        first: dict[str, str] = {}
        usual = {name: first.setdefault(folded(name), name) for name in names}
        reasons = {
            row: f"is nearly the name {usual[cell]!r}; spell them alike, or further apart"
            for row, cell in enumerate(cells)
            if usual[cell] != cell
        }
        self.block.refuse_cells(column, reasons)

    def _spreads(self, unit: str | None) -> tuple[FloatArray, list[str]]:
        """The spread columns as fractions, and a sentence on their unit if it was not stated."""
        block, columns, unstated = self.block, [], []
        for column in self.spread_columns:
            stated = _tenors.header_unit(self.table.headers[column])
            per = _tenors.UNITS[stated or unit or "bp"]
            columns.append(block.numbers(column, _checks.NON_NEGATIVE, blank=np.nan, per=per))
            unstated.append((columns[-1] > 0) & ~block.peek(column).scaled & (stated is None))
        spreads, bare = np.column_stack(columns), np.column_stack(unstated)
        if not bare.any():
            return spreads, []
        if unit is not None:
            return spreads, [f"Spreads that state no unit are read as {_UNIT_NAMES[unit]}."]

        largest = np.zeros(len(self.names))
        np.maximum.at(largest, self.owners, np.where(bare, spreads, 0).max(axis=1))
        if (tiny := bare & (largest[self.owners, None] < _ONE_BP)).any():
            row, k = _checks.first_true(tiny)
            reason = (
                "looks like a fraction or a percentage, but a spread that states no unit is in "
                "basis points; give --spread-unit fraction, percent or bp (spread_unit= in Python)"
            )
            block.refuse_cells(self.spread_columns[k], {row: reason})
        return spreads, ["Spreads that state no unit are read as basis points (see --spread-unit)."]

    def _wide(self, spreads: FloatArray) -> tuple[FloatArray, FloatArray]:
        tenors = np.array([_tenors.years(self.table.headers[i]) for i in self.spread_columns])
        for tenor in tenors:
            if len(same := np.flatnonzero(tenors == tenor)) > 1:
                headers = self.table.listed(self.spread_columns[k] for k in same)
                raise self.table.error(f"the columns {headers} are for the same tenor")
        if self.name_column is not None:
            self._refuse_repeats(self.owners, self.name_column, "the name")
        order = np.argsort(tenors)
        return tenors[order], spreads[:, order]

    def _long(self, quotes: FloatArray) -> tuple[FloatArray, FloatArray]:
        assert self.tenor_column is not None
        by_row = _tenors.tenor_column(self.block, self.tenor_column)
        self.block.raise_faults()
        tenors, knots = np.unique(by_row, return_inverse=True)
        what = "the tenor" if self.name_column is None else "this name's tenor"
        self._refuse_repeats(self.owners * tenors.size + knots, self.tenor_column, what)
        _limits.check_output("the quotes by name and tenor", (len(self.names), tenors.size))
        spreads = np.full((len(self.names), tenors.size), np.nan)
        spreads[self.owners, knots] = quotes[:, 0]
        return tenors, spreads

    def _refuse_repeats(self, codes: IntArray, column: int, what: str) -> None:
        _, firsts, group = np.unique(codes, return_index=True, return_inverse=True)
        repeats = np.flatnonzero(firsts[group] != np.arange(codes.size)).tolist()
        if not repeats:
            return
        if remedy := self._remedy_for_repeats(codes):
            del repeats[1:]  # they have one cause
        places = {row: self.block.place(firsts[group[row]]) for row in repeats}
        reasons = {r: f"is a duplicate of {what} on {place}{remedy}" for r, place in places.items()}
        self.block.refuse_cells(column, reasons)

    def _remedy_for_repeats(self, codes: IntArray) -> str:
        """Advice, if a column such as a date or a seniority tells all the repeats apart."""
        candidates = []
        for column in self._unused_columns():
            cells = self.block.text(column)
            values = list(dict.fromkeys(cells))
            # Any column of figures would do so, but it has about as many values as rows.
            is_label = self.block.peek(column).faults or 2 * len(values) <= len(cells)
            if is_label and len(set(zip(codes.tolist(), cells, strict=True))) == len(cells):
                candidates.append((len(values), column, values[:2]))
        if not candidates:
            return ", and no column is headed name or ticker" * (self.name_column is None)
        count, column, examples = min(candidates)
        remedy = "make it part of the name" if self.name_column is not None else "head it name"
        return (
            f". The column {self.table.listed([column])} tells such rows apart, with {count:,} "
            f"values such as {' and '.join(map(quoted, examples))}: keep the rows of one value, "
            f"or {remedy} to take each as a name of its own"
        )

    def _per_name(self, column: int, domain: _checks.Domain, per: float = 1) -> FloatArray:
        """One value for each name. Of a name's rows, one must have it and none may differ."""
        self.used.add(column)
        by_row = self.block.numbers(column, domain, blank=np.nan, per=per)
        given = ~np.isnan(by_row)
        owners, firsts = np.unique(self.owners[given], return_index=True)
        values = np.full(len(self.names), np.nan)
        values[owners] = by_row[given][firsts]
        expected = values[self.owners]
        self.block.refuse(np.isnan(expected), column, "stands where a number is needed")
        self.block.refuse(given & (by_row != expected), column, "differs from this name's first")
        return values
