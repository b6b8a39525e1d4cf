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

    Indexing by name, row, slice or mask picks curves. Errors use the names, and results are
    labelled with them.

    Parameters
    ----------
    times : array_like
        The knots in years, in any order. They serve all curves, or have a row for each.
    hazard_rates : array_like
        Rate `k` holds up to `times[k]`, and the last one for ever. With two axes, each row is a
        curve.
    names : list, optional
        A label for each curve. By default they come from the index of a DataFrame.

    Raises
    ------
    InputError
        If a rate is negative, a knot stands twice, or the shapes do not agree.

    Examples
    --------
    >>> curves = fp.SurvivalCurve([1, 5], [[0.01, 0.02], [0.05, 0.03]], names=["a", "b"])
    >>> round(curves["b"].cdf(5), 4)
    0.1563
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
        """The curves that reprice the spreads of credit default swaps.

        Parameters
        ----------
        tenors : array_like
            Years, or labels such as "6M". With a `valuation_date`, also maturity dates; "0M" is
            then passed over when it has no contract.
        spreads : array_like
            Fractions a year, such as 0.01 for 100 bp. There is one for each tenor, and with two
            axes a row for each curve.
        recovery : array_like
            One number, or one for each curve.
        rate : float or (times, rates)
            A flat, continuously compounded interest rate, or a zero curve.
        valuation_date : date or str, optional
            Makes the contract the ISDA standard one, and years Actual/365 from this date. Without
            it, premiums are paid every 0.25 years and accrue on Actual/360.
        quote : {"par", "conventional"}
            A conventional spread is that of the flat hazard rate which gives the contract's
            upfront.
        coupons : array_like, optional
            Those of conventional quotes, given as for `from_upfronts`.
        names : list, optional
            A label for each curve. By default they come from the index of a DataFrame.
        missing : {"raise", "skip"}
            With "skip", NaN means no quote, and that curve keeps one hazard rate across the tenor.
        threads : int, optional
            By default, `get_threads()`.

        Returns
        -------
        SurvivalCurve
            With a knot for each tenor.

        Raises
        ------
        InputError
            If no hazard rate matches a quote. The message gives the nearest quote that can be
            matched.

        Examples
        --------
        >>> curve = fp.SurvivalCurve.from_cds(["1Y", "5Y"], [0.006, 0.012], rate=0.03)
        >>> curve.hazard_rates.round(4), fp.cds_spread(curve, [1, 5], rate=0.03).round(6)
        (array([0.0101, 0.0231]), array([0.006, 0.012]))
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
        """The curves that reprice the clean upfronts of credit default swaps.

        Parameters
        ----------
        tenors, recovery, rate, valuation_date, names, missing, threads
            As for `from_cds`.
        upfronts : array_like
            The fractions of notional that the buyer pays. There is one for each tenor, and with two
            axes a row for each curve.
        coupons : array_like
            Fractions a year: one number, one for each curve, one for each tenor, or one for each
            quote. A list that fits both the curves and the tenors is refused: label it, or make it
            a column or a row.

        Returns
        -------
        SurvivalCurve
            With a knot for each tenor.

        Raises
        ------
        InputError
            If no hazard rate matches a quote.

        Examples
        --------
        >>> curve = fp.SurvivalCurve.from_upfronts("5Y", 0.08, 0.01, valuation_date="2025-10-23")
        >>> round(curve.cdf(5), 4)
        0.2051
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
        """The curves that have given cumulative default probabilities.

        Parameters
        ----------
        times : array_like
            In years.
        probabilities : array_like
            A fraction for each time, and with two axes a row for each curve. A probability of 1
            means a default just after the last time with a lower one, or just now.
        names : list, optional
            A label for each curve. By default they come from the index of a DataFrame.

        Returns
        -------
        SurvivalCurve
            With a knot at each time.

        Raises
        ------
        InputError
            If a probability falls with time.

        Examples
        --------
        >>> fp.SurvivalCurve.from_default_probabilities([1, 5], [0.01, 0.08]).hazard_rates.round(4)
        array([0.0101, 0.0183])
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
        """Convert a QuantLib default curve. Needs the extra `quantlib`.

        Parameters
        ----------
        term_structure : QuantLib.DefaultProbabilityTermStructure
            The curve, or a handle to one.
        times : array_like, optional
            The years at which survival is to agree. By default, a curve with constant hazard
            between its nodes agrees everywhere, and any other to about 1e-5 up to its last node.

        Returns
        -------
        SurvivalCurve
            Its years are Actual/365 (Fixed) from the reference date.

        Raises
        ------
        InputError
            If QuantLib cannot evaluate the curve, or its survival reaches zero.
        """
        return cls(*_quantlib.hazards_of(term_structure, times))

    def to_quantlib(self, reference_date: Any) -> Any:
        """Convert this curve for QuantLib. Needs the extra `quantlib`.

        Parameters
        ----------
        reference_date : datetime.date or QuantLib.Date
            The date of time 0.

        Returns
        -------
        QuantLib.HazardRateCurve
            It is on Actual/365 (Fixed), and its survival agrees on every date.

        Raises
        ------
        InputError
            If this holds more than one curve.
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
