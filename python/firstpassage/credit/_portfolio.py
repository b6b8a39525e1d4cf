"""A book of names that default together."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .._base import _checks, _limits
from .._base._broadcast import Layout
from .._base._chunks import map_chunks, scenario_range, task_threads
from .._base._errors import InputError
from .._base._immutable import Immutable
from .._base._labels import per_name, require_one_order
from .._base._runtime import seed_key, thread_count
from .._base._types import FloatArray, Seed
from .._core import portfolio as core
from .._core.sampling import Sampler
from ..processes._correlation import correlation
from ._contributions import contributions
from ._curve import SurvivalCurve, stack_curves
from ._legs import basket_legs, tranche_legs
from ._loss import LossDistribution
from ._rates import TENOR, Rate, discount_curve
from ._scenarios import Scenarios
from ._swap import SwapPrice

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

Model = Literal["first_passage", "gaussian_copula"]
MODELS = ("first_passage", "gaussian_copula")

_WITHIN_RANGE = _checks.Domain("at most 1e305", lambda x: x <= 1e305)


class Portfolio(Immutable):
    """Names with their survival curves, recoveries and notionals, and how they move together.

    `curves` is a SurvivalCurve with a row for each name, or a list or dict of single curves. Give
    `corr`, one number or a matrix, or else `loadings`, names x factors. Labelled input is matched
    by name. An indefinite matrix is refused unless `repair` is set. `depth` is how many times the
    first-passage sampler may halve the horizon; by default that follows the correlation.

    Every simulation takes a `model`, "first_passage" or "gaussian_copula", and its `horizon`
    defaults to the curves' last knot. Scenario k depends on the seed, horizon and model alone.
    Given a Dask `client`, a simulation runs on its workers, with the identical result; `threads`
    is then the number for each task, 1 by default.
    """

    def __init__(
        self,
        curves: SurvivalCurve | Iterable[SurvivalCurve] | Mapping[Any, SurvivalCurve],
        corr: ArrayLike | None = None,
        recovery: ArrayLike = 0.4,
        notional: ArrayLike = 1.0,
        *,
        loadings: ArrayLike | None = None,
        repair: bool = False,
        depth: int | None = None,
    ) -> None:
        self.curves = stack_curves(curves)
        count, names = len(self), self.curves.names
        if names is None:
            require_one_order(corr=corr, loadings=loadings, recovery=recovery, notional=notional)
        self.corr, self.loadings, self._factors = correlation(
            count, corr, loadings, repair=repair, names=names
        )
        self.recovery = per_name("recovery", recovery, _checks.PROBABILITY, count, names)
        self.notional = per_name("notional", notional, _checks.NON_NEGATIVE, count, names)
        self.repair = bool(repair)
        self.depth = (
            None if depth is None else _checks.integer("depth", depth, 0, _limits.BRIDGE_DEPTH)
        )
        self._severity = self.notional * (1 - self.recovery)

    def __len__(self) -> int:
        return self.curves.shape[0]

    @property
    def names(self) -> list[Any]:
        """The names in the order of the columns of results: the curves' own, or 0, 1, ..."""
        return list(self.curves.names or range(len(self)))

    @property
    def largest_repair(self) -> float:
        """The most that `repair` changed any correlation."""
        return self._factors.largest_repair

    def correlation_matrix(self) -> FloatArray:
        """The correlations that are simulated, after any repair."""
        _limits.check_output("the correlation matrix", (len(self), len(self)))
        return self._factors.matrix()

    def default_times(
        self,
        scenarios: int,
        horizon: float | None = None,
        seed: Seed = None,
        first: int = 0,
        model: Model = "first_passage",
        *,
        threads: int | None = None,
    ) -> FloatArray:
        """Scenarios `first`, `first + 1`, ... as rows of times, `inf` past the horizon."""
        span = scenario_range(scenarios, first, fewest=0)
        remedy = "take them in chunks with first=, or use losses or default_events"
        _limits.check_output("default times", (len(span), len(self)), remedy)
        sampler = self._sampler(horizon, model)
        return sampler.times(seed_key(seed), span.start, len(span), thread_count(threads))

    def default_events(
        self,
        scenarios: int,
        horizon: float | None = None,
        seed: Seed = None,
        first: int = 0,
        model: Model = "first_passage",
        *,
        threads: int | None = None,
        client: Any = None,
    ) -> pd.DataFrame:
        """The finite entries of `default_times`, as rows of `scenario`, `name` and `time`."""
        import pandas as pd

        span = scenario_range(scenarios, first, fewest=0)
        run = self._scenarios(span, horizon, seed, model, threads, client)
        remedy = "take them in chunks with first="
        _limits.check_output("default events", (run.expected_events(), 3), remedy)
        parts = map_chunks(run.chunk_events, run.chunks() if span else [span], client)
        scenario, name, time = map(np.concatenate, zip(*parts, strict=True))
        names = pd.Categorical.from_codes(name, pd.Index(self.names, tupleize_cols=False))
        return pd.DataFrame({"scenario": scenario, "name": names, "time": time}, copy=False)

    def losses(
        self,
        scenarios: int,
        horizon: float | None = None,
        seed: Seed = None,
        first: int = 0,
        model: Model = "first_passage",
        *,
        threads: int | None = None,
        client: Any = None,
    ) -> LossDistribution:
        """The loss over the same scenarios as `default_times`, which are never all in memory."""
        span = scenario_range(scenarios, first)
        return self._scenarios(span, horizon, seed, model, threads, client).losses(client)

    def contributions(
        self,
        scenarios: int,
        horizon: float | None = None,
        seed: Seed = None,
        q: float = 0.99,
        model: Model = "first_passage",
        *,
        threads: int | None = None,
        client: Any = None,
    ) -> pd.DataFrame:
        """Each name's part of the expected loss and of the expected shortfall at level `q`.

        The columns `expected_loss` and `expected_shortfall` sum to the figures of `losses` with the
        same arguments. Each has its standard error beside it, in a column that ends in `_error`.
        """
        level = _checks.scalar("q", q, _checks.BELOW_ONE)
        run = self._scenarios(scenario_range(scenarios), horizon, seed, model, threads, client)
        replay = functools.partial(run.defaults_by_loss, client=client)
        table = contributions(replay, self._severity, run.losses(client), level)
        return table.set_axis(self.curves._case_labels().rename("name"))

    def nth_to_default(
        self,
        n: ArrayLike,
        maturity: ArrayLike = 5.0,
        rate: Rate = 0.0,
        scenarios: int = 100_000,
        seed: Seed = None,
        model: Model = "first_passage",
        *,
        threads: int | None = None,
        client: Any = None,
    ) -> SwapPrice:
        """The swap that pays `1 - recovery` of the n-th name to default, per unit of notional.

        `n` = 1 is the first. Arrays of `n` and `maturity` are priced from one simulation.
        """
        rank = _checks.Domain(
            f"a whole number from 1 to the number of names, {len(self)}",
            lambda x: (x >= 1) & (x <= len(self)) & (x == np.floor(x)),
        )
        layout, terms = _contracts(n=(n, rank), maturity=(maturity, TENOR))
        discount_curve(rate)
        span, last = scenario_range(scenarios), terms[-1].max()
        run = self._scenarios(span, last, seed, model, threads, client)
        legs = run.legs(functools.partial(basket_legs, terms, rate), client)
        return SwapPrice._from_core(legs, np.ones(layout.size), layout)

    def tranche(
        self,
        attach: ArrayLike,
        detach: ArrayLike,
        maturity: ArrayLike = 5.0,
        rate: Rate = 0.0,
        scenarios: int = 100_000,
        seed: Seed = None,
        model: Model = "first_passage",
        *,
        threads: int | None = None,
        client: Any = None,
    ) -> SwapPrice:
        """The swap on the book's losses between two fractions of its notional.

        The legs are fractions of the book too, so those of adjoining tranches add up. Arrays of
        `attach`, `detach` and `maturity` are priced from one simulation.
        """
        share = _checks.Domain("a fraction of the book (0.03 for 3%)", _checks.PROBABILITY.contains)
        layout, (low, high, years) = _contracts(
            attach=(attach, share), detach=(detach, share), maturity=(maturity, TENOR)
        )
        if (empty := low >= high).any():
            where = layout.locate(_checks.first_true(empty.reshape(layout.shape)))
            raise InputError(
                f"attach must be below detach, but they are {low[empty][0]} and "
                f"{high[empty][0]}{where}"
            )
        if not self.notional.any():
            raise InputError("a tranche needs a book with some notional, but all are 0")
        discount_curve(rate)
        run = self._scenarios(scenario_range(scenarios), years.max(), seed, model, threads, client)
        legs = run.legs(functools.partial(tranche_legs, (low, high, years), rate), client)
        return SwapPrice._from_core(legs, high - low, layout)

    def _horizon(self, horizon: float | None) -> float:
        if horizon is None:
            return float(self.curves.times.max())
        return _checks.scalar("horizon", horizon, _checks.POSITIVE)

    def _sampler(self, horizon: float | None, model: Model) -> Sampler:
        curves, years = self.curves._native, self._horizon(horizon)
        accumulated = -self.curves.logsf(years, threads=1)
        _checks.array("the cumulative hazard at the horizon", accumulated, _WITHIN_RANGE)
        if _checks.choice("model", model, MODELS) == "gaussian_copula":
            return core.gaussian_copula_sampler(curves, self._factors, years)
        return core.first_passage_sampler(curves, self._factors, years, self.depth)

    def _scenarios(
        self,
        span: range,
        horizon: float | None,
        seed: Seed,
        model: Model,
        threads: int | None,
        client: Any,
    ) -> Scenarios:
        _checks.choice("model", model, MODELS)
        count = task_threads(threads, client)
        return Scenarios(self, span, self._horizon(horizon), seed_key(seed), model, count)


def _contracts(**terms: tuple[ArrayLike, _checks.Domain]) -> tuple[Layout, list[FloatArray]]:
    """The terms of an array of contracts, checked, broadcast and flattened."""
    checked = {name: _checks.parameter(name, *term) for name, term in terms.items()}
    layout = Layout.of(**checked)
    _checks.integer("the number of contracts", layout.size, 1, _limits.CONTRACTS)
    return layout, [layout.flatten(value) for value in checked.values()]
