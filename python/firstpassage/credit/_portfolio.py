"""The questions that a book of names answers: losses, contributions and the prices of swaps."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from .._base import _checks, _limits
from .._base._chunks import scenario_range
from .._base._errors import InputError
from .._base._runtime import seed_key, thread_count
from .._base._types import ArrayLike, FloatArray, Seed
from . import _exact
from ._book import MODELS, Book, Model
from ._contributions import contributions
from ._events import event_table
from ._frailty_search import Search
from ._legs import SimulatedBaskets, SimulatedTranches
from ._loss import LossDistribution
from ._rates import Rate
from ._scenarios import LEVELS, METHODS, Scenarios
from ._swap import SwapPrice
from ._tally import Method
from ._tranche_fit import TrancheFit, fit_tranches
from ._tranche_quotes import SPREAD, Quotes, base_correlations

if TYPE_CHECKING:
    import pandas as pd


class Portfolio(Book):
    """Names with their survival curves, recoveries and notionals, and how they move together.

    Every name keeps its own curve in both models, "first_passage" and "gaussian_copula". Scenario k
    depends on the seed, the horizon and the model alone. Given a Dask client, a simulation runs on
    its workers with the identical result; `threads` is then the number for each task, 1 by default.

    There are three methods. "plain" draws scenarios of equal weight. "importance" draws most of
    them from the tail and weighs them back, so it needs far fewer; it aims itself at the levels of
    a loss, or at the terms of a swap. "exact" needs no scenarios, and computes the Gaussian copula
    with one factor.

    Parameters
    ----------
    curves : SurvivalCurve, or list or dict of them
        A curve for each name. The other arguments are matched to these names if they have labels.
    corr : array_like, optional
        The correlation of every pair, or a matrix.
    recovery : array_like
        One fraction for all names, or one for each.
    notional : array_like, optional
        By default 1 for each name. It is negative for a short. With `positions`, the attribute of
        this name holds each name's net.
    loadings : array_like, optional
        In place of `corr`, a row for each name and a column for each common factor.
    repair : bool
        Whether to drop the negative eigenvalues of an indefinite matrix, and not refuse it.
    depth : int, optional
        How many times the first-passage sampler may halve the horizon. By default that follows the
        correlation.
    positions : pandas.DataFrame or dict, optional
        In place of `notional`, any number of rows for a name. The columns are `name`, `notional`,
        and optionally `recovery` and `maturity` (years). A position loses its notional less the
        recovery if its name defaults at or before its maturity.
    sectors : list, optional
        A label for each name, by which contributions can be summed. It sets no correlation.
    valuation_date : date or str, optional
        Makes baskets and tranches ISDA standard contracts. Horizons and the maturities of positions
        stay in years.
    refused : dict, optional
        The names that a reader left out, with its reasons.
    frailty : DiscreteFrailty or GammaMixture, optional
        A common factor that multiplies all hazards. The correlation holds given the factor.

    Raises
    ------
    InputError
        If the correlation is not a valid one, or an argument lacks a value for some name.

    Examples
    --------
    >>> curves = fp.SurvivalCurve([5], [[0.01], [0.02], [0.05]], names=["a", "b", "c"])
    >>> book = fp.Portfolio(curves, corr=0.3)
    >>> round(book.exact_expected_loss(), 4)
    0.2191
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
        """Simulate the default time of every name.

        Parameters
        ----------
        scenarios : int
            The number of scenarios.
        horizon : float, optional
            In years. By default, the last knot of the curves.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same draws. By default they are fresh.
        first : int
            The number of the first scenario. Runs that share a seed and cover adjoining ranges make
            up one run.
        model : {"first_passage", "gaussian_copula"}
            How the names default together.
        threads : int, optional
            By default, `get_threads()`.

        Returns
        -------
        numpy.ndarray
            A row for each scenario and a column for each name, with `inf` past the horizon.

        Raises
        ------
        InputError
            If the array would be too large. Take it in chunks with `first`, or use `losses`.

        Examples
        --------
        >>> curves = fp.SurvivalCurve([5], [[0.01], [0.02], [0.05]], names=["a", "b", "c"])
        >>> book = fp.Portfolio(curves, corr=0.3)
        >>> book.default_times(1000, seed=1).shape
        (1000, 3)
        """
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
        """Simulate the defaults, and list only those that happen by the horizon.

        Parameters
        ----------
        scenarios : int
            The number of scenarios.
        horizon : float, optional
            In years. By default, the last knot of the curves.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same draws. By default they are fresh.
        first : int
            The number of the first scenario. Runs that share a seed and cover adjoining ranges make
            up one run.
        model : {"first_passage", "gaussian_copula"}
            How the names default together.
        method : {"plain", "importance"}
            The scenarios are those behind `losses` with the same arguments.
        levels : array_like
            The probability levels at which "importance" aims.
        threads : int, optional
            By default, `get_threads()`.
        client : distributed.Client, optional
            A Dask cluster to run on, with the same result.

        Returns
        -------
        pandas.DataFrame
            A row for each default, with its `scenario`, `name` and `time`. With "importance" it
            also has its scenario's `weight`. The weights of all scenarios, with defaults or not,
            have a mean of 1.

        Examples
        --------
        >>> curves = fp.SurvivalCurve([5], [[0.01], [0.02], [0.05]], names=["a", "b", "c"])
        >>> book = fp.Portfolio(curves, corr=0.3)
        >>> list(book.default_events(1000, seed=1).columns)
        ['scenario', 'name', 'time']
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

        Parameters
        ----------
        scenarios : int, optional
            The number of scenarios, or their cap if there is a `precision`. "exact" needs none.
        horizon : float, optional
            In years. By default, the last knot of the curves.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same draws. By default they are fresh.
        first : int
            The number of the first scenario. Runs that share a seed and cover adjoining ranges make
            up one run.
        model : {"first_passage", "gaussian_copula"}
            How the names default together.
        method : {"plain", "importance", "exact"}
            As described under `Portfolio`.
        levels : array_like
            The probability levels at which "importance" aims.
        precision : float, optional
            The run stops once the expected shortfall at the highest level has this relative
            standard error.
        threads : int, optional
            By default, `get_threads()`.
        client : distributed.Client, optional
            A Dask cluster to run on, with the same result.

        Returns
        -------
        LossDistribution
            Plain scenarios are those of `default_times`.

        Raises
        ------
        InputError
            If "exact" is asked of the first-passage model, or of more than one factor.

        Warns
        -----
        UserWarning
            If the cap is reached before the precision.

        Examples
        --------
        >>> curves = fp.SurvivalCurve([5], [[0.01], [0.02], [0.05]], names=["a", "b", "c"])
        >>> book = fp.Portfolio(curves, corr=0.3)
        >>> loss = book.losses(100_000, horizon=5, seed=1)
        >>> f"{loss.expected_loss:.2f}, {loss.value_at_risk(0.99):.2f}"
        '0.22, 1.20'
        """
        if _checks.choice("method", method, METHODS) == "exact":
            return _exact.losses(self, self._horizon(horizon), model, threads)
        span = scenario_range(scenarios, first)
        run = Scenarios.of(self, span, horizon, seed, model, threads, client, method, levels)
        return run.for_losses(precision).losses(client)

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
        """Each name's or sector's part of the expected loss and of the expected shortfall.

        Parameters
        ----------
        scenarios, horizon, seed, model, method, threads, client
            As for `losses`.
        q : float
            The level of the expected shortfall.
        precision : float, optional
            As for `losses`. It is that of the whole shortfall, and not of each part.
        by : {"name", "sector"}
            What the rows are.

        Returns
        -------
        pandas.DataFrame
            The columns `expected_loss` and `expected_shortfall` sum to the figures of `losses` with
            the same arguments and `levels=q`. Each has its standard error beside it, in a column
            that ends in `_error`.

        Raises
        ------
        InputError
            If sectors are asked of a book that has none, or as for `losses`.

        Examples
        --------
        >>> curves = fp.SurvivalCurve([5], [[0.01], [0.02], [0.05]], names=["a", "b", "c"])
        >>> book = fp.Portfolio(curves, corr=0.3)
        >>> parts = book.contributions(q=0.95, model="gaussian_copula", method="exact")
        >>> parts["expected_shortfall"].round(3).to_dict()
        {'a': 0.279, 'b': 0.45, 'c': 0.549}
        """
        level = _checks.scalar("q", q, _checks.BELOW_ONE)
        if _checks.choice("by", by, ("name", "sector")) == "sector" and self.sectors is None:
            raise InputError('by="sector" needs a book with sectors=')
        if _checks.choice("method", method, METHODS) == "exact":
            loss = _exact.losses(self, self._horizon(horizon), model, threads)
            _, by_name, by_sector = _exact.contributions(self, loss, level, threads)
        else:
            span = scenario_range(scenarios)
            run = Scenarios.of(self, span, horizon, seed, model, threads, client, method, level)
            run = run.for_losses(precision, two_passes=client is None)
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
        """Price the swap that pays `1 - recovery` of the n-th name to default.

        Names that default at the same instant do so in any order with equal chance. Arrays of terms
        broadcast together, and are priced from one simulation.

        Parameters
        ----------
        n : array_like of int
            Which default is protected; 1 is the first.
        maturity : array_like
            Years, or labels such as "5Y". In a book with a `valuation_date`, tenors of the ISDA
            standard contract, or dates.
        rate : float or (times, rates)
            A flat, continuously compounded interest rate, or a zero curve.
        scenarios : int
            The number of scenarios.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same draws. By default they are fresh.
        model : {"first_passage", "gaussian_copula"}
            How the names default together.
        method : {"plain", "importance", "exact"}
            As described under `Portfolio`.
        threads : int, optional
            By default, `get_threads()`.
        client : distributed.Client, optional
            A Dask cluster to run on, with the same result.

        Returns
        -------
        SwapPrice
            The legs, for each unit of notional.

        Raises
        ------
        InputError
            If `n` exceeds the number of names, or "exact" does not apply.

        Examples
        --------
        >>> curves = fp.SurvivalCurve([5], [[0.01], [0.02], [0.05]], names=["a", "b", "c"])
        >>> book = fp.Portfolio(curves, corr=0.3)
        >>> price = book.nth_to_default([1, 2], model="gaussian_copula", method="exact")
        >>> price.spread.value.round(4)
        array([0.0424, 0.0071])
        """
        rank = _checks.Domain(
            f"a whole number from 1 to the number of names, {len(self)}",
            lambda x: (x >= 1) & (x <= len(self)) & (x == np.floor(x)),
        )
        layout, terms = self._swap_terms(maturity, n=(n, rank))
        if method == "exact":
            legs = _exact.baskets(self, terms, rate, model, threads)
        else:
            span, swaps = scenario_range(scenarios), SimulatedBaskets(self, terms, rate)
            run = Scenarios.of(self, span, swaps.horizon, seed, model, threads, client, method)
            legs = run.legs(swaps, client)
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
        """Price the swap on the book's losses between two fractions of its notional.

        A position leaves the pool when it matures. Arrays of terms broadcast together, and are
        priced from one simulation.

        Parameters
        ----------
        attach, detach : array_like
            The ends of each tranche, as fractions of the book's notional.
        maturity : array_like
            Years, or labels such as "5Y". In a book with a `valuation_date`, tenors of the ISDA
            standard contract, or dates.
        rate : float or (times, rates)
            A flat, continuously compounded interest rate, or a zero curve.
        scenarios : int
            The number of scenarios.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same draws. By default they are fresh.
        model : {"first_passage", "gaussian_copula"}
            How the names default together.
        method : {"plain", "importance", "exact"}
            As described under `Portfolio`.
        threads : int, optional
            By default, `get_threads()`.
        client : distributed.Client, optional
            A Dask cluster to run on, with the same result.

        Returns
        -------
        SwapPrice
            The legs are fractions of the book, so those of adjoining tranches add up.

        Raises
        ------
        InputError
            If a tranche is empty, the book has a short, or "exact" does not apply.

        Examples
        --------
        >>> book = fp.Portfolio(fp.SurvivalCurve([5], [[0.02]] * 20), corr=0.3)
        >>> price = book.tranche([0, 0.1], [0.1, 0.3], model="gaussian_copula", method="exact")
        >>> price.spread.value.round(4)
        array([0.1074, 0.0147])
        """
        layout, terms = self._tranche_terms(attach, detach, maturity)
        if method == "exact":
            legs = _exact.Tranches(self, terms, rate, threads).estimates(
                _exact.copula_of(self, model)
            )
        else:
            span, swaps = scenario_range(scenarios), SimulatedTranches(self, terms, rate)
            run = Scenarios.of(self, span, swaps.horizon, seed, model, threads, client, method)
            legs = run.legs(swaps, client)
        return SwapPrice._from_core(legs, terms[1] - terms[0], layout)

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
        """The correlations that quotes imply for the tranches from 0 to each detachment.

        The model is the plain Gaussian copula: the book's own correlation and frailty play no part.

        Parameters
        ----------
        detach : array_like
            The top of each tranche, as a fraction of the book. The tranches adjoin from 0.
        spreads : array_like
            The running spread of each tranche, as a fraction a year.
        upfronts : array_like, optional
            What the buyer pays at once, as a fraction of the tranche. By default, nothing.
        maturity : float, str or date
            That of all the tranches, as for `tranche`.
        rate : float or (times, rates)
            A flat, continuously compounded interest rate, or a zero curve.
        threads : int, optional
            By default, `get_threads()`.

        Returns
        -------
        numpy.ndarray
            A correlation for each detachment.

        Raises
        ------
        InputError
            If no correlation reaches a quote. The message gives the range that is reached.

        Examples
        --------
        >>> book = fp.Portfolio(fp.SurvivalCurve([5], [[0.02]] * 20), corr=0.3)
        >>> price = book.tranche([0, 0.1], [0.1, 0.3], model="gaussian_copula", method="exact")
        >>> book.base_correlations([0.1, 0.3], spreads=price.spread.value).round(4)
        array([0.3, 0.3])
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
        """Find the one correlation and the states of frailty that best match tranche quotes.

        Parameters
        ----------
        detach, spreads, upfronts, rate, threads
            As for `base_correlations`.
        maturity : array_like
            Years, or labels such as "5Y". In a book with a `valuation_date`, tenors of the ISDA
            standard contract, or dates.
        states : int
            The number of states of the frailty. With 1, only the correlation is fitted.
        model : {"gaussian_copula", "first_passage"}
            For the second, the copula's fit is refined by simulation.
        attach : array_like, optional
            The bottom of each tranche, if they do not adjoin from 0.
        scenarios : int
            The number of common scenarios of that simulation.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same draws. By default they are fresh.

        Returns
        -------
        TrancheFit
            It has the fitted book, and each quote beside its fit.

        Raises
        ------
        InputError
            If no correlation and frailty can reach some quote.

        Warns
        -----
        UserWarning
            If the fit misses a quote by more than 0.5%.

        Examples
        --------
        >>> book = fp.Portfolio(fp.SurvivalCurve([5], [[0.02]] * 20), corr=0.3)
        >>> price = book.tranche([0, 0.1], [0.1, 0.3], model="gaussian_copula", method="exact")
        >>> round(book.fit_tranches([0.1, 0.3], spreads=price.spread.value, states=1).corr, 3)
        0.3
        """
        quotes = Quotes.of(self, attach, detach, spreads, upfronts, maturity)
        _checks.choice("model", model, MODELS)
        return fit_tranches(Search(self, quotes, rate, states, threads), model, scenarios, seed)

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
        """What one basis point on each name's spread adds to the value of each tranche.

        The value is the protection less the premiums, in the Gaussian copula. A basis point raises
        a name's hazard rate at all times by `1e-4 / (1 - recovery)`. The correlation and the
        frailty stay fixed.

        Parameters
        ----------
        attach, detach : array_like
            The ends of each tranche, as fractions of the book's notional.
        spreads : array_like, optional
            The running spreads, as fractions a year. By default they are the par ones.
        maturity : array_like
            Years, or labels such as "5Y". In a book with a `valuation_date`, tenors of the ISDA
            standard contract, or dates.
        rate : float or (times, rates)
            A flat, continuously compounded interest rate, or a zero curve.
        threads : int, optional
            By default, `get_threads()`.

        Returns
        -------
        pandas.DataFrame
            A row for each name and a column for each tranche, in fractions of the book.

        Raises
        ------
        InputError
            If the correlation takes more than one factor, or the book has a short.

        Examples
        --------
        >>> curves = fp.SurvivalCurve([5], [[0.01], [0.02], [0.05]], names=["a", "b", "c"])
        >>> book = fp.Portfolio(curves, corr=0.3)
        >>> (1e4 * book.tranche_deltas(0, 0.25)["0-25%"]).round(2).to_dict()
        {'a': 1.13, 'b': 1.22, 'c': 1.3}
        """
        running = (0.0 if spreads is None else spreads, SPREAD)
        _, terms = self._tranche_terms(attach, detach, maturity, spreads=running)
        low, high, coupons, years = terms
        paid = None if spreads is None else coupons
        return _exact.tranche_deltas(self, (low, high, years), paid, rate, threads)
