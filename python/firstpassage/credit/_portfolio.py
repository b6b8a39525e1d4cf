"""The questions that a book of names answers: losses, contributions and the prices of swaps."""

from __future__ import annotations

import dataclasses
import functools
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from .._base import _checks, _limits
from .._base._chunks import scenario_range
from .._base._errors import InputError
from .._base._runtime import seed_key, thread_count
from .._base._types import FloatArray, Seed
from ._book import MODELS, Book, Model
from ._contributions import contributions
from ._events import event_table
from ._exact import exact_baskets, exact_contributions, exact_losses, exact_tranches, tranche_deltas
from ._legs import basket_aim, basket_legs, last_time, tranche_aim, tranche_legs
from ._loss import LossDistribution
from ._rates import Rate, discount_curve
from ._scenarios import LEVELS, METHODS, Scenarios
from ._swap import SwapPrice
from ._tally import Method
from ._tranche_fit import TrancheFit, fit_tranches
from ._tranche_quotes import SPREAD, Quotes, base_correlations

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike


class Portfolio(Book):
    """Names with their survival curves, recoveries and notionals, and how they move together.

    `curves` is a SurvivalCurve with a row for each name, or a list or dict of single curves. Give
    `corr`, one number or a matrix, or else `loadings`, names x factors. Labelled input is matched
    by name. An indefinite matrix is refused unless `repair` is set. `depth` is how many times the
    first-passage sampler may halve the horizon; by default that follows the correlation.

    `notional` is 1 for each name by default, and negative for a short. In its place, `positions` is
    a DataFrame or dict with the columns `name`, `notional`, and optionally `recovery` and
    `maturity` (years), with any number of rows for a name. A position loses its notional less the
    recovery if its name defaults at or before its maturity. `.notional` is then each name's net.

    `sectors` labels each name, and sets no correlation. `refused` maps the names that a reader left
    out to its reasons.

    `frailty`, a DiscreteFrailty or a GammaMixture, is a common factor that multiplies all hazards.
    Every name still has its own curve, and the correlation holds given the factor.

    The maturity of a basket or tranche is a number of years or a label such as "5Y". In a book with
    a `valuation_date` it is that tenor of the ISDA standard contract, or a date. Horizons and the
    maturities of positions are always in years.

    Every simulation takes a `model`, "first_passage" or "gaussian_copula", and its `horizon`
    defaults to the curves' last knot. Scenario k depends on the seed, horizon and model alone.
    Given a Dask `client`, a simulation runs on its workers, with the identical result; `threads`
    is then the number for each task, 1 by default.

    `method="importance"` draws most scenarios from the tail and weighs them back, which needs far
    fewer of them. It aims itself: at the `levels` of a loss, or at the terms of a swap.
    `method="exact"` needs no scenarios: it computes the Gaussian copula with one factor.
    """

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
        method: Method = "plain",
        levels: ArrayLike = LEVELS,
        threads: int | None = None,
        client: Any = None,
    ) -> pd.DataFrame:
        """The finite entries of `default_times`, as rows of `scenario`, `name` and `time`.

        With `method="importance"` they are the defaults behind `losses`, and each row also has its
        scenario's `weight`. The weights of all scenarios, with defaults or not, have a mean of 1.
        """
        span = scenario_range(scenarios, first, fewest=0)
        run = Scenarios.of(self, span, horizon, seed, model, threads, client, method, levels)
        return event_table(run, client)

    def losses(
        self,
        scenarios: int | None = None,
        horizon: float | None = None,
        seed: Seed = None,
        first: int = 0,
        model: Model = "first_passage",
        *,
        method: Method = "plain",
        levels: ArrayLike = LEVELS,
        precision: float | None = None,
        threads: int | None = None,
        client: Any = None,
    ) -> LossDistribution:
        """The distribution of the loss, from scenarios that are never all in memory.

        Plain scenarios are those of `default_times`. With a `precision`, `scenarios` is a cap: the
        run stops once the expected shortfall at the highest of `levels` has that relative standard
        error, and warns if it reaches the cap first.
        """
        if _checks.choice("method", method, METHODS) == "exact":
            return exact_losses(self, self._horizon(horizon), model, threads)
        span = scenario_range(scenarios, first)
        run = Scenarios.of(
            self, span, horizon, seed, model, threads, client, method, levels, precision
        )
        return run.within_tally_limit().losses(client)

    def contributions(
        self,
        scenarios: int | None = None,
        horizon: float | None = None,
        seed: Seed = None,
        q: float = 0.99,
        model: Model = "first_passage",
        *,
        method: Method = "plain",
        precision: float | None = None,
        by: Literal["name", "sector"] = "name",
        threads: int | None = None,
        client: Any = None,
    ) -> pd.DataFrame:
        """Each name's or sector's part of the expected loss and of the expected shortfall at `q`.

        The columns `expected_loss` and `expected_shortfall` sum to the figures of `losses` with the
        same arguments and `levels=q`. Each has its standard error beside it, in a column that ends
        in `_error`. A `precision` is that of the whole shortfall.
        """
        level = _checks.scalar("q", q, _checks.BELOW_ONE)
        if _checks.choice("by", by, ("name", "sector")) == "sector" and self.sectors is None:
            raise InputError('by="sector" needs a book with sectors=')
        if _checks.choice("method", method, METHODS) == "exact":
            loss = exact_losses(self, self._horizon(horizon), model, threads)
            _, by_name, by_sector = exact_contributions(self, loss, level, threads)
        else:
            span = scenario_range(scenarios)
            run = Scenarios.of(
                self, span, horizon, seed, model, threads, client, method, level, precision
            ).within_tally_limit()
            run = dataclasses.replace(run, two_passes=client is None)
            _, by_name, by_sector = contributions(run, run.losses(client), level, client)
        return by_name if by_sector is None or by == "name" else by_sector

    def nth_to_default(
        self,
        n: ArrayLike,
        maturity: Any = 5.0,
        rate: Rate = 0.0,
        scenarios: int = 100_000,
        seed: Seed = None,
        model: Model = "first_passage",
        *,
        method: Method = "plain",
        threads: int | None = None,
        client: Any = None,
    ) -> SwapPrice:
        """The swap that pays `1 - recovery` of the n-th name to default, per unit of notional.

        `n` = 1 is the first. Arrays of `n` and `maturity` are priced from one simulation. Names
        that default at the same instant do so in any order with equal chance.
        """
        rank = _checks.Domain(
            f"a whole number from 1 to the number of names, {len(self)}",
            lambda x: (x >= 1) & (x <= len(self)) & (x == np.floor(x)),
        )
        layout, terms = self._swap_terms(maturity, n=(n, rank))
        if method == "exact":
            legs = exact_baskets(self, terms, rate, model, threads)
            return SwapPrice._from_core(legs, np.ones(layout.size), layout)
        discount_curve(rate)
        span, last = scenario_range(scenarios), last_time(self._contract, terms[-1])
        run = Scenarios.of(self, span, last, seed, model, threads, client, method)
        if method == "importance":
            run = dataclasses.replace(run, swap_aim=basket_aim(terms, self))
        legs = run.legs(functools.partial(basket_legs, terms, rate), client)
        return SwapPrice._from_core(legs, np.ones(layout.size), layout)

    def tranche(
        self,
        attach: ArrayLike,
        detach: ArrayLike,
        maturity: Any = 5.0,
        rate: Rate = 0.0,
        scenarios: int = 100_000,
        seed: Seed = None,
        model: Model = "first_passage",
        *,
        method: Method = "plain",
        threads: int | None = None,
        client: Any = None,
    ) -> SwapPrice:
        """The swap on the book's losses between two fractions of its notional.

        The legs are fractions of the book too, so those of adjoining tranches add up. Arrays of
        `attach`, `detach` and `maturity` are priced from one simulation. A position leaves the pool
        when it matures, and a book with a short is refused.
        """
        layout, (low, high, years) = self._tranche_terms(attach, detach, maturity)
        if method == "exact":
            legs = exact_tranches(self, (low, high, years), rate, model, threads)
            return SwapPrice._from_core(legs, high - low, layout)
        self._held.as_pool(self.names)
        discount_curve(rate)
        span, last = scenario_range(scenarios), last_time(self._contract, years)
        run = Scenarios.of(self, span, last, seed, model, threads, client, method)
        if method == "importance":
            run = dataclasses.replace(run, swap_aim=tranche_aim((low, high, years), self))
        legs = run.legs(functools.partial(tranche_legs, (low, high, years), rate), client)
        return SwapPrice._from_core(legs, high - low, layout)

    def base_correlations(
        self,
        detach: ArrayLike,
        spreads: ArrayLike | None = None,
        upfronts: ArrayLike | None = None,
        maturity: Any = 5.0,
        rate: Rate = 0.0,
        *,
        threads: int | None = None,
    ) -> FloatArray:
        """The correlation of each tranche from 0 to `detach` that the quotes imply.

        The quoted tranches adjoin from 0, and each has an upfront, 0 by default, and a running
        spread. The model is the plain Gaussian copula: the book's own correlation and frailty play
        no part. A quote that no correlation reaches is refused with the range that is reached.
        """
        quotes = Quotes.of(self, None, detach, spreads, upfronts, maturity)
        return base_correlations(self, quotes, rate, threads)

    def fit_tranches(
        self,
        detach: ArrayLike,
        spreads: ArrayLike | None = None,
        upfronts: ArrayLike | None = None,
        maturity: Any = 5.0,
        rate: Rate = 0.0,
        states: int = 3,
        model: Model = "gaussian_copula",
        *,
        attach: ArrayLike | None = None,
        scenarios: int = 200_000,
        seed: Seed = None,
        threads: int | None = None,
    ) -> TrancheFit[Self]:
        """The one correlation and the `states` of frailty that best match tranche quotes.

        The quotes are as for `base_correlations`, but with `attach` the tranches need not adjoin,
        and their maturities may differ. This warns if it misses a quote by more than 0.5%. For
        "first_passage", the copula's fit is refined on `scenarios` common scenarios.
        """
        quotes = Quotes.of(self, attach, detach, spreads, upfronts, maturity)
        _checks.choice("model", model, MODELS)
        return fit_tranches(self, quotes, rate, states, model, scenarios, seed, threads)

    def tranche_deltas(
        self,
        attach: ArrayLike,
        detach: ArrayLike,
        spreads: ArrayLike | None = None,
        maturity: Any = 5.0,
        rate: Rate = 0.0,
        *,
        threads: int | None = None,
    ) -> pd.DataFrame:
        """What one basis point on each name's spread adds to each tranche, as names x tranches.

        The value is protection less `spreads` times the annuity, in fractions of the book and in
        the Gaussian copula; by default the spreads are the par ones. A basis point raises a name's
        hazard rate at all times by `1e-4 / (1 - recovery)`. Correlation and frailty stay fixed.
        """
        running = (0.0 if spreads is None else spreads, SPREAD)
        _, (low, high, coupons, years) = self._tranche_terms(
            attach, detach, maturity, spreads=running
        )
        paid = None if spreads is None else coupons
        return tranche_deltas(self, (low, high, years), paid, rate, threads)
