"""Survival curves with piecewise-constant hazard."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .._base import _checks, _limits
from .._base._broadcast import Layout
from .._base._errors import InputError, refusal
from .._base._labels import by_name, per_name
from .._base._types import FloatArray
from .._core import curves as core
from ..laws._law import Law
from . import _quantlib
from ._contract import Contract
from ._quotations import fit_quotes, show_quote
from ._quote_table import QuoteTable
from ._rates import Rate
from ._term_table import TermTable

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

CERTAIN_HAZARD = 1e100
"""The hazard rate of a name that defaults at once. Its square is still finite."""


class SurvivalCurve(Law):
    """A default time whose hazard is constant between knots: one curve, or one for each row.

    Rate `k` holds up to `times[k]`, and the last one for ever. The knots may come in any order.
    Curves take their `names` from that argument or from the index of a DataFrame; errors then use
    them, and results are labelled with them.
    """

    _native: core.SurvivalCurve

    def __init__(
        self, times: ArrayLike, hazard_rates: ArrayLike, names: Iterable[Hashable] | None = None
    ) -> None:
        table = TermTable.of(
            ("times", times, _checks.POSITIVE),
            ("hazard_rates", hazard_rates, _checks.NON_NEGATIVE),
            names,
        )
        self._adopt(table)

    @classmethod
    def _with_hazards(
        cls, table: TermTable, knots: FloatArray, hazards: FloatArray
    ) -> SurvivalCurve:
        """The curves of a checked table. Checking again would cost as much as a bootstrap."""
        curve = cls.__new__(cls)
        curve._adopt(TermTable(knots, hazards, table.names, table.single))
        return curve

    def _adopt(self, table: TermTable) -> None:
        self.times = table.times
        self.hazard_rates = table.values[0] if table.single else table.values
        self.names = table.names
        self.times.flags.writeable = self.hazard_rates.flags.writeable = False
        layout = Layout(self.hazard_rates.shape[:-1])
        if table.names is not None and not table.single:
            import pandas as pd

            layout = Layout(layout.shape, pd.Index(table.names))
        super().__init__(core.SurvivalCurve(table.times, table.values), layout)

    @classmethod
    def from_cds(
        cls,
        tenors: Any,
        spreads: ArrayLike,
        recovery: ArrayLike = 0.4,
        rate: Rate = 0.0,
        valuation_date: Any = None,
        quote: Literal["par", "conventional"] = "par",
        coupons: Any = None,
        *,
        names: Iterable[Hashable] | None = None,
        missing: Literal["raise", "skip"] = "raise",
        threads: int | None = None,
    ) -> SurvivalCurve:
        """The curves that reprice these spreads (fractions a year) at these tenors.

        A tenor is a number of years or a label such as "6M". With `valuation_date` the contract is
        the ISDA standard one, a tenor may also be a maturity date, and the curve's years are
        Actual/365 from that date. "0M" is passed over when it has no contract.

        `recovery` is one number or one for each curve. With `missing="skip"`, a NaN spread is no
        quote: that curve keeps one hazard rate across the tenor.

        With `quote="conventional"`, each spread is that of the flat hazard rate which gives the
        contract's upfront. That needs the `coupons`, given as for `from_upfronts`.
        """
        is_par = _checks.choice("quote", quote, ("par", "conventional")) == "par"
        if is_par and coupons is not None:
            raise InputError('par spreads have no coupons; pass quote="conventional" or no coupons')
        quotes = ("spreads", spreads, _checks.NON_NEGATIVE)
        table = _read_quotes(valuation_date, tenors, quote, quotes, coupons, names, missing)
        return cls._fit(table, quote, recovery, rate, threads)

    @classmethod
    def from_upfronts(
        cls,
        tenors: Any,
        upfronts: ArrayLike,
        coupons: Any,
        recovery: ArrayLike = 0.4,
        rate: Rate = 0.0,
        valuation_date: Any = None,
        *,
        names: Iterable[Hashable] | None = None,
        missing: Literal["raise", "skip"] = "raise",
        threads: int | None = None,
    ) -> SurvivalCurve:
        """The curves that reprice these clean upfronts: fractions of notional that the buyer pays.

        `coupons` are fractions a year: one number, one for each curve, one for each of `tenors`,
        or one for each quote. A list that fits both the curves and the tenors is refused: label
        it, or make it a column or a row. The other arguments are those of `from_cds`.
        """
        quotes = ("upfronts", upfronts, _checks.FINITE)
        table = _read_quotes(valuation_date, tenors, "upfront", quotes, coupons, names, missing)
        return cls._fit(table, "upfront", recovery, rate, threads)

    @classmethod
    def _fit(
        cls, table: QuoteTable, quote: str, recovery: ArrayLike, rate: Rate, threads: int | None
    ) -> SurvivalCurve:
        contract, values = table.contract, table.values
        recoveries = per_name("recovery", recovery, _checks.BELOW_ONE, len(values), table.names)
        hazards, refusals = fit_quotes(
            contract, table.times, quote, values, table.coupons, recoveries, rate, threads
        )
        _checks.refuse_all(
            [
                f"the quote of {show_quote(quote, values[row, k])} for {table.place(row, k)} {why}"
                for row, k, why in refusals
            ]
        )
        return cls._with_hazards(table, contract.knots(table.times), hazards)

    @classmethod
    def from_default_probabilities(
        cls, times: ArrayLike, probabilities: ArrayLike, *, names: Iterable[Hashable] | None = None
    ) -> SurvivalCurve:
        """The curves with these cumulative default probabilities (fractions) at these times.

        A probability of 1 means a default just after the last time with a lower one, or just now.
        """
        table = TermTable.of(
            ("times", times, _checks.POSITIVE),
            ("probabilities", probabilities, _checks.PROBABILITY),
            names,
        )
        p = table.values
        rises = np.diff(p, prepend=0.0)
        _checks.refuse_all(
            [
                f"probabilities must not fall with time, but {table.place(row, k)} has "
                f"{p[row, k]:.10g}, after {p[row, k - 1]:.10g} at {table.when(row, k - 1)}"
                for row, k in np.argwhere(rises < 0).tolist()
            ]
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            hazards = np.log1p(rises / (1 - p)) / np.diff(table.times, prepend=0.0)
        return cls._with_hazards(table, table.times, np.where(p < 1, hazards, CERTAIN_HAZARD))

    @classmethod
    def from_quantlib(cls, term_structure: Any, times: ArrayLike | None = None) -> SurvivalCurve:
        """A QuantLib default curve, or a handle to one. Needs the extra `quantlib`.

        Times are Actual/365 (Fixed) years from its reference date. Survival agrees at `times`, if
        given. Otherwise a curve with constant hazard between its nodes agrees everywhere, and any
        other to about 1e-5 up to its last node.
        """
        return cls(*_quantlib.hazards_of(term_structure, times))

    def to_quantlib(self, reference_date: Any) -> Any:
        """This curve as a `QuantLib.HazardRateCurve` on Actual/365 (Fixed).

        Survival agrees on every date. Needs the extra `quantlib`.
        """
        if self.shape:
            raise InputError("to_quantlib converts one curve: pick it with curves[name or row]")
        return _quantlib.hazard_rate_curve(self, self.times, reference_date)

    @property
    def ndim(self) -> int:
        """0 for a single curve, else 1. By this, pandas knows a single curve from a list."""
        return len(self.shape)

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("a single curve has no rows")
        return self.shape[0]

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator[SurvivalCurve]:
        return map(self._take, range(len(self)))

    def __contains__(self, name: object) -> bool:
        return name in self._row_by_name

    def __getitem__(self, key: Any) -> SurvivalCurve:
        """The curve with this name or in this row, or those of a list, a slice or a mask.

        As in a Series, whole numbers are names wherever the names are whole numbers.
        """
        rows = np.arange(len(self))
        if isinstance(key, slice):
            return self._take(rows[key])
        if isinstance(key, str | tuple) or not isinstance(key, Iterable):
            return self._take(rows[self._row(key)])
        if len(listed := list(key)) and all(isinstance(k, bool | np.bool_) for k in listed):
            return self._take(rows[np.asarray(by_name("the mask", key, self.names), dtype=bool)])
        return self._take(rows[[self._row(k) for k in listed]])

    @functools.cached_property
    def _row_by_name(self) -> dict[Any, int]:
        return {name: row for row, name in enumerate(self.names or ())}

    def _row(self, key: Any) -> int:
        if key in self._row_by_name:
            return self._row_by_name[key]
        numbered = self.names and isinstance(self.names[0], int)
        if numbered or not isinstance(key, int | np.integer):
            raise KeyError(key)
        return int(key)

    def _take(self, rows: Any) -> SurvivalCurve:
        return SurvivalCurve(
            self.times[rows] if self.times.ndim == 2 else self.times,
            self.hazard_rates[rows],
            self.names and [self.names[row] for row in np.atleast_1d(rows)],
        )

    def _plot_times(self) -> FloatArray:
        knots = np.unique(self.times)
        corners = [np.linspace(0, knots[-1], 201), knots, np.nextafter(knots[:-1], np.inf)]
        return np.unique(np.concatenate(corners))


def _read_quotes(
    valuation_date: Any,
    tenors: Any,
    quote: str,
    quotes: tuple[str, Any, _checks.Domain],
    coupons: Any,
    names: Iterable[Hashable] | None,
    missing: str,
) -> QuoteTable:
    if quote != "par" and coupons is None:
        raise InputError(f"{quote} quotes need their coupons, such as coupons=0.01 for 100 bp")
    gaps = _checks.choice("missing", missing, ("raise", "skip")) == "skip"
    return QuoteTable.read(Contract.on(valuation_date), tenors, quotes, coupons, names, gaps=gaps)


def stack_curves(curves: Any) -> SurvivalCurve:
    """One curve a row, from a SurvivalCurve or a list, mapping or Series of them."""
    if isinstance(curves, SurvivalCurve) and curves.shape:
        return curves
    keyed = isinstance(curves, Mapping) or _checks.is_series(curves)
    if keyed:
        parts = [curve for _, curve in curves.items()]
    else:
        parts = (
            [curves] if isinstance(curves, Law) or not isinstance(curves, Iterable) else [*curves]
        )
    for position, part in enumerate(parts):
        if not isinstance(part, SurvivalCurve) or (keyed and part.shape):
            raise refusal(
                "curves",
                "must be a SurvivalCurve, or a list or dict of single ones, but has a "
                f"{type(part).__name__} at position {position}",
            )
    if not parts:
        raise refusal("curves", "must hold at least one curve")

    names = list(curves.keys()) if keyed else [n for part in parts for n in part.names or ()]
    knots = np.unique(np.concatenate([part.times.ravel() for part in parts]))
    count = sum(part._layout.size for part in parts)
    _limits.check_output("the hazard rates on a common grid", (count, knots.size))
    rates = np.concatenate([part._by_case("hazard", knots, threads=1) for part in parts])
    return SurvivalCurve(knots, rates, names if len(set(names)) == count or keyed else None)
