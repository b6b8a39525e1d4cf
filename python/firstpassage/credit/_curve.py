"""Survival curves with piecewise-constant hazard."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, Literal, Self

import numpy as np

from .._base import _checks
from .._base._broadcast import Layout
from .._base._errors import InputError
from .._base._labels import by_name
from .._base._types import ArrayLike, FloatArray
from .._core import curves as core
from ..laws._law import Law
from . import _quantlib
from ._quote_table import QuoteTable
from ._rates import Rate
from ._term_table import TermTable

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
        self._adopt(TermTable.of(times, "hazard_rates", hazard_rates, _checks.NON_NEGATIVE, names))

    @classmethod
    def _with_hazards(cls, table: TermTable, knots: FloatArray, hazards: FloatArray) -> Self:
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
        _checks.choice("quote", quote, ("par", "conventional"))
        table = QuoteTable.read(valuation_date, tenors, quote, spreads, coupons, names, missing)
        return cls._with_hazards(table, *table.fit(recovery, rate, threads))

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
        table = QuoteTable.read(
            valuation_date, tenors, "upfront", upfronts, coupons, names, missing
        )
        return cls._with_hazards(table, *table.fit(recovery, rate, threads))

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
        table = TermTable.of(times, "probabilities", probabilities, _checks.PROBABILITY, names)
        p = table.values
        rises = np.diff(p, prepend=0.0)
        _checks.refuse_all(
            f"probabilities must not fall with time, but {table.place(row, k)} has "
            f"{p[row, k]:.10g}, after {p[row, k - 1]:.10g} at {table.when(row, k - 1)}"
            for row, k in np.argwhere(rises < 0).tolist()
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
