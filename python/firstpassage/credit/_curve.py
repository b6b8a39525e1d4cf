"""Survival curves with piecewise-constant hazard."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .._base import _checks, _limits
from .._base._broadcast import Layout
from .._base._errors import InputError
from .._base._labels import by_name, per_name
from .._base._runtime import thread_count
from .._base._types import FloatArray
from .._core import curves as core
from ..laws._law import Law
from . import _quantlib
from ._rates import TENOR, Rate, discount_curve
from ._term_table import TermTable

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_QUOTE_OR_GAP = _checks.Domain("finite and at least 0", lambda x: ~((x < 0) | (x == np.inf)))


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
    def _with_hazards(cls, table: TermTable, hazards: FloatArray) -> SurvivalCurve:
        """Curves on a checked table's times. Checking again would cost as much as a bootstrap."""
        curve = cls.__new__(cls)
        curve._adopt(TermTable(table.times, hazards, table.names, table.single))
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
        tenors: ArrayLike,
        spreads: ArrayLike,
        recovery: ArrayLike = 0.4,
        rate: Rate = 0.0,
        *,
        names: Iterable[Hashable] | None = None,
        missing: Literal["raise", "skip"] = "raise",
        threads: int | None = None,
    ) -> SurvivalCurve:
        """The curves that reprice these par spreads (fractions a year) at these tenors (years).

        `recovery` is one number or one for each curve. With `missing="skip"`, a NaN spread is no
        quote: that curve keeps one hazard rate across the tenor.
        """
        skip = _checks.choice("missing", missing, ("raise", "skip")) == "skip"
        domain = _QUOTE_OR_GAP if skip else _checks.NON_NEGATIVE
        table = TermTable.of(("tenors", tenors, TENOR), ("spreads", spreads, domain), names)
        unquoted = np.flatnonzero(np.isnan(table.values).all(axis=1))
        _checks.refuse_all(
            [f"{table.curve(int(row))} has no quote at any tenor" for row in unquoted]
        )
        recoveries = per_name(
            "recovery", recovery, _checks.BELOW_ONE, len(table.values), table.names
        )
        hazards, refusals = core.bootstrap(
            table.times, table.values, recoveries, discount_curve(rate), thread_count(threads)
        )
        _checks.refuse_all([_infeasible(table, *refusal) for refusal in refusals])
        return cls._with_hazards(table, hazards)

    @classmethod
    def from_default_probabilities(
        cls, times: ArrayLike, probabilities: ArrayLike, *, names: Iterable[Hashable] | None = None
    ) -> SurvivalCurve:
        """The curves with these cumulative default probabilities (fractions) at these times."""
        table = TermTable.of(
            ("times", times, _checks.POSITIVE),
            ("probabilities", probabilities, _checks.BELOW_ONE),
            names,
        )
        p = table.values
        rises = np.diff(p, prepend=0.0)
        _checks.refuse_all(
            [
                f"probabilities must not fall with time, but {table.place(row, k)} has "
                f"{p[row, k]:.10g}, after {p[row, k - 1]:.10g} at {table.time(row, k - 1):g} years"
                for row, k in np.argwhere(rises < 0).tolist()
            ]
        )
        hazards = np.log1p(rises / (1 - p)) / np.diff(table.times, prepend=0.0)
        return cls._with_hazards(table, hazards)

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
        return _quantlib.hazard_rate_curve(self, reference_date)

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


def _infeasible(table: TermTable, row: int, column: int, bound: float) -> str:
    quote = table.values[row, column]
    if too_low := quote < bound:
        reason = "needs a negative hazard rate; the lowest"
    else:
        reason = "is out of reach of any hazard rate; the highest"
    shown = _checks.rounded_bound(bound, upwards=too_low)
    return (
        f"the quote of {quote:.10g} ({quote * 1e4:.10g} bp) for {table.place(row, column)} "
        f"{reason} feasible quote at that tenor is {shown:.8g} ({shown * 1e4:.8g} bp)"
    )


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
            raise InputError(
                "curves must be a SurvivalCurve, or a list or dict of single ones, but has a "
                f"{type(part).__name__} at position {position}"
            )
    if not parts:
        raise InputError("curves must hold at least one curve")

    names = list(curves.keys()) if keyed else [n for part in parts for n in part.names or ()]
    knots = np.unique(np.concatenate([part.times.ravel() for part in parts]))
    count = sum(part._layout.size for part in parts)
    _limits.check_output("the hazard rates on a common grid", (count, knots.size))
    rates = np.concatenate([part._by_case("hazard", knots, threads=1) for part in parts])
    return SurvivalCurve(knots, rates, names if len(set(names)) == count or keyed else None)
