"""What a book holds and how its names move together, checked once for all that is asked of it."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from .._base import _checks, _limits
from .._base._broadcast import Layout
from .._base._errors import InputError, refusal
from .._base._immutable import Immutable
from .._base._labels import per_name, require_one_order
from .._base._types import ArrayLike, FloatArray
from .._core import portfolio as core
from .._core.sampling import FactorModel, Sampler
from ..processes._correlation import correlation
from ._contract import Contract
from ._curve import SurvivalCurve
from ._frailty import Frailty, book_frailty, native_frailty
from ._positions import Positions
from ._sectors import sector_depth, sector_of_each
from ._stacking import stack_curves

if TYPE_CHECKING:
    import pandas as pd

Model = Literal["first_passage", "gaussian_copula"]
MODELS = ("first_passage", "gaussian_copula")

Terms = Sequence[FloatArray]
"""Those of some swaps, as flat arrays. The last has the years to maturity."""
Term = tuple[ArrayLike, _checks.Domain]
SHARE = _checks.Domain("a fraction of the book (0.03 for 3%)", _checks.PROBABILITY.contains)
_WITHIN_RANGE = _checks.Domain("at most 1e305", lambda x: x <= 1e305)


class Book(Immutable):
    """The data of a `Portfolio`. The simulations, exact figures and fits work on this."""

    def __init__(
        self,
        curves: SurvivalCurve | Iterable[SurvivalCurve] | Mapping[Any, SurvivalCurve],
        corr: ArrayLike | None = None,
        recovery: ArrayLike = 0.4,
        notional: ArrayLike | None = None,
        *,
        loadings: ArrayLike | None = None,
        repair: bool = False,
        depth: int | None = None,
        positions: pd.DataFrame | Mapping[str, Any] | None = None,
        sectors: Iterable[Hashable] | None = None,
        valuation_date: Any = None,
        refused: Mapping[Any, str] | None = None,
        frailty: Frailty | None = None,
    ) -> None:
        self.curves = stack_curves(curves)
        count, names = len(self), self.curves.names
        if names is None:
            require_one_order(
                corr=corr, loadings=loadings, recovery=recovery, notional=notional, sectors=sectors
            )
        self.corr, self.loadings, self._factors = correlation(
            count, corr, loadings, repair=repair, names=names
        )
        self.recovery = per_name("recovery", recovery, _checks.PROBABILITY, count, names)
        self._has_table = positions is not None
        if positions is None:
            size = 1.0 if notional is None else notional
            self.notional = per_name("notional", size, _checks.FINITE, count, names)
            self._held = Positions.one_each(self.notional, self.recovery)
        elif notional is None:
            self._held = Positions.from_table(positions, self.names, self.recovery)
            self.notional = self._held.net_notional(count)
        else:
            raise InputError("give either notional or positions, and not both")
        self.repair = bool(repair)
        self.depth = (
            None if depth is None else _checks.integer("depth", depth, 0, _limits.BRIDGE_DEPTH)
        )
        self.sectors = None if sectors is None else sector_of_each(sectors, count, names)
        self._contract = Contract.on(valuation_date)
        self.valuation_date = self._contract.date
        if not isinstance(refused, Mapping | None):
            raise refusal(
                "refused", f"must map names to reasons, not be a {type(refused).__name__}"
            )
        self.refused = dict(refused or {})
        self.frailty = book_frailty(frailty)
        self._native_frailty = native_frailty(self.frailty)

    def _arguments(self) -> dict[str, Any]:
        unset = {"notional": self._has_table, "refused": not self.refused}
        return {k: None if unset.get(k) else v for k, v in super()._arguments().items()}

    def __len__(self) -> int:
        return self.curves.shape[0]

    @property
    def names(self) -> list[Any]:
        """The names in the order of the columns of results: the curves' own, or 0, 1, ..."""
        return list(self.curves.names or range(len(self)))

    @property
    def positions(self) -> pd.DataFrame | None:
        """A copy of the positions, with each one's recovery and maturity (`inf` for none)."""
        return self._held.table(self.names) if self._has_table else None

    @property
    def largest_repair(self) -> float:
        """The most that `repair` changed any correlation."""
        return self._factors.largest_repair

    def correlation_matrix(self) -> FloatArray:
        """The correlations that are simulated, after any repair."""
        _limits.check_output("the correlation matrix", (len(self), len(self)))
        return self._factors.matrix()

    def exact_expected_loss(self, horizon: float | None = None) -> float:
        """The sum of each position's loss times its default probability, with no simulation.

        Parameters
        ----------
        horizon : float, optional
            In years. By default, the last knot of the curves.
        """
        return core.expected_loss(*self._held, self.curves._native, self._horizon(horizon))

    def _tranche_terms(
        self, attach: ArrayLike, detach: ArrayLike, maturity: Any, **more: Term
    ) -> tuple[Layout, Terms]:
        ends = {"attach": (attach, SHARE), "detach": (detach, SHARE)}
        layout, terms = self._swap_terms(maturity, **ends, **more)
        low, high = terms[:2]
        complaint = "attach must be below detach, but they are {} and {}"
        layout.refuse(low >= high, complaint, low, high, argument="attach")
        return layout, terms

    def _swap_terms(self, maturity: Any, **terms: Term) -> tuple[Layout, Terms]:
        """The terms of an array of swaps, checked, broadcast and flattened; the years come last."""
        checked = {name: _checks.parameter(name, *term) for name, term in terms.items()}
        years: Any = self._contract.live_maturities(maturity, "maturity")
        if _checks.is_series(maturity):
            import pandas as pd

            years = pd.Series(years, maturity.index)
        checked["maturity"] = _checks.parameter("maturity", years)
        layout = Layout.of(**checked)
        _checks.integer("the number of contracts", layout.size, 1, _limits.CONTRACTS)
        return layout, [layout.flatten(value) for value in checked.values()]

    def _horizon(self, horizon: float | None) -> float:
        if horizon is None:
            return float(self.curves.times.max())
        return _checks.scalar("horizon", horizon, _checks.POSITIVE)

    @functools.cached_property
    def _depth(self) -> int | None:
        if self.depth is None and self.sectors is not None and self.loadings is not None:
            return sector_depth(self.sectors, self.loadings, self._factors)
        return self.depth

    @functools.cached_property
    def _factors_with_own_parts(self) -> FactorModel:
        return self._factors.with_own_parts()

    def _model(self, horizon: float | None, model: Model, factors: FactorModel) -> core.Book:
        years, depth = self._horizon(horizon), None
        accumulated = -self.curves.logsf(years, threads=1)
        _checks.array("the cumulative hazard at the horizon", accumulated, _WITHIN_RANGE)
        if _checks.choice("model", model, MODELS) == "first_passage":
            depth = self._factors.default_depth(None) if self._depth is None else self._depth
        return core.Book(self.curves._native, factors, self._native_frailty, years, depth)

    def _sampler(self, horizon: float | None, model: Model) -> Sampler:
        return self._model(horizon, model, self._factors).sampler()
