"""The joint law of the hitting times of correlated Brownian motions."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from ..._base import _checks, _limits
from ..._base._broadcast import Layout, sample_shape
from ..._base._errors import InputError, refusal
from ..._base._estimate import Estimate
from ..._base._immutable import Immutable
from ..._base._labels import by_name
from ..._base._runtime import seed_key, thread_count
from ..._base._types import ArrayLike, FloatArray, Seed, Shape, Values
from ..._core.joint import PairQuantity
from ...laws._law import Law
from .._brownian import BrownianMotion
from ._model import StandardModel
from ._names import count_names, first_labels
from ._samplers import Samplers

# Simulated counts are tallied in pieces of this many times, to bound the memory.
_TIMES_AT_ONCE = 2**22


class JointHittingTimes(Immutable):
    """One hitting time for each name. A name that never hits has an infinite time.

    `pdf`, `joint_cdf` and `joint_sf` are exact, and are about two names. With more, pick two with
    `pair`, or pass `pairwise=True`. Where a method takes `threads`, the default is `get_threads()`.

    Attributes
    ----------
    names : tuple
        The labels of the names, or 0, 1, ...
    """

    def __init__(self, process: Any, start: ArrayLike, barrier: ArrayLike) -> None:
        """`process` is a `CorrelatedBrownianMotion`."""
        self.process = process
        labels = process._labels or first_labels(start, barrier)
        self.start = _checks.parameter("start", by_name("start", start, labels))
        self.barrier = _checks.parameter("barrier", by_name("barrier", barrier, labels))
        count = count_names(process._count, start=self.start, barrier=self.barrier) or 2
        if labels is not None and len(labels) != count:
            raise InputError(f"there are {count} names, but labels for {len(labels)}")
        self.names = tuple(range(count)) if labels is None else labels

        columns = process.drift, process.sigma, self.start, self.barrier
        self._columns = np.array([Layout((count,)).flatten(column) for column in columns])
        drift, sigma, origin, level = self._columns
        signs = np.where(origin < level, -1.0, 1.0)
        with np.errstate(over="ignore"):
            motions = np.column_stack([np.abs(origin - level) / sigma, signs * drift / sigma])
        self._model = StandardModel(motions, signs, process._correlation(count), labels)
        if not (finite := np.isfinite(motions).all(axis=1)).all():
            raise InputError(
                "(start - barrier) / sigma and drift / sigma must be finite, but overflow for "
                + self._model.describe(int(np.argmin(finite)))
            )
        self._samplers = Samplers(self._model)

    def marginal(self, i: Hashable) -> Law:
        """The law of the time of name `i`, which is a label or a position."""
        drift, sigma, start, barrier = self._columns[:, self._position("i", i)]
        law: Law = BrownianMotion(drift, sigma).hitting_time(start, barrier)
        return law

    def pair(self, i: Hashable, j: Hashable) -> JointHittingTimes:
        """The joint law of the names `i` and `j`, which are labels or positions."""
        chosen = np.array([self._position("i", i), self._position("j", j)])
        drift, sigma, start, barrier = self._columns[:, chosen]
        corr = float(self._model.correlations(chosen)[0, 1])
        if self._model.labels is not None and chosen[0] != chosen[1]:
            import pandas as pd

            drift = pd.Series(drift, index=pd.Index([self.names[k] for k in chosen]))
        return JointHittingTimes(type(self.process)(drift, sigma, corr), start, barrier)

    def pdf(
        self, t1: ArrayLike, t2: ArrayLike, *, pairwise: bool = False, threads: int | None = None
    ) -> Values:
        """The joint density. At `t1 == t2` it is infinite if the names tend to hit together.

        Parameters
        ----------
        t1, t2 : array_like
            The times of the first and the second name, which broadcast together.
        pairwise : bool
            Whether to give a matrix over all pairs, whose entry (i, j) takes name i at `t1` and
            name j at `t2`. Without it there must be two names.
        threads : int, optional
            By default, `get_threads()`.
        """
        return self._joint(PairQuantity.pdf, t1, t2, pairwise, threads)

    def joint_cdf(
        self, t1: ArrayLike, t2: ArrayLike, *, pairwise: bool = False, threads: int | None = None
    ) -> Values:
        """The probability that the first name has hit by `t1` and the second by `t2`.

        Parameters
        ----------
        t1, t2 : array_like
            The times of the first and the second name, which broadcast together.
        pairwise : bool
            Whether to give a matrix over all pairs, whose entry (i, j) takes name i at `t1` and
            name j at `t2`. Without it there must be two names.
        threads : int, optional
            By default, `get_threads()`.
        """
        return self._joint(PairQuantity.cdf, t1, t2, pairwise, threads)

    def joint_sf(
        self, t1: ArrayLike, t2: ArrayLike, *, pairwise: bool = False, threads: int | None = None
    ) -> Values:
        """The probability that the first name has not hit by `t1`, nor the second by `t2`.

        Parameters
        ----------
        t1, t2 : array_like
            The times of the first and the second name, which broadcast together.
        pairwise : bool
            Whether to give a matrix over all pairs, whose entry (i, j) takes name i at `t1` and
            name j at `t2`. Without it there must be two names.
        threads : int, optional
            By default, `get_threads()`.
        """
        return self._joint(PairQuantity.sf, t1, t2, pairwise, threads)

    def default_correlation(self, t: ArrayLike, *, threads: int | None = None) -> Values:
        """The correlation matrix of the indicators of a hit by `t`, of shape `(*t.shape, N, N)`.

        A name whose outcome is certain has the correlation 0 with every other.
        """
        times = _checks.as_floats("t", t)
        matrices = self._all_pairs(PairQuantity.default_correlation, times, times, threads)
        diagonal = np.arange(len(self.names))
        matrices[..., diagonal, diagonal] = np.where(np.isnan(times), np.nan, 1.0)[..., None]
        return self._label(matrices)

    def count_probabilities(
        self,
        t: ArrayLike,
        *,
        scenarios: int = 100_000,
        seed: Seed = None,
        threads: int | None = None,
    ) -> Values:
        """The probabilities of exactly 0, 1, ..., N hits by a time.

        Parameters
        ----------
        t : array_like
            The times.
        scenarios : int
            The number of draws of the bridge sampler, if there are more than two names.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same draws. By default they are fresh.
        threads : int, optional
            By default, `get_threads()`.

        Returns
        -------
        array, pandas.DataFrame or Estimate
            The counts run along a new last axis. They are exact for up to two names, and an
            `Estimate` for more.

        Examples
        --------
        >>> pair = fp.CorrelatedBrownianMotion(corr=0.5).hitting_times(1, 0)
        >>> pair.count_probabilities(1).round(4)
        array([0.5323, 0.3009, 0.1669])
        """
        times = _checks.as_floats("t", t)
        count, workers = len(self.names), thread_count(threads)
        scenarios = _checks.integer("scenarios", scenarios, 1, _limits.SCENARIOS)
        _limits.check_output("a result", (*times.shape, count + 1))
        flat = times.ravel()

        def shaped(values: FloatArray) -> Values:
            if not _checks.is_series(t):
                return values.reshape(*times.shape, count + 1)
            import pandas as pd

            return pd.DataFrame(values, index=t.index)

        if count == 1:
            law = self.marginal(self.names[0])
            return shaped(np.column_stack([law.sf(flat), law.cdf(flat)]))
        if count == 2:
            quantities = PairQuantity.sf, PairQuantity.exactly_one, PairQuantity.cdf
            evaluate = self._model.pair_law.evaluate
            return shaped(np.column_stack([evaluate(q, flat, flat, workers) for q in quantities]))
        shares = self._simulate_counts(flat, scenarios, seed_key(seed), workers) / scenarios
        return Estimate(shaped(shares), shaped(np.sqrt(shares * (1 - shares) / scenarios)))

    def copula_corr(self, *, threads: int | None = None) -> Values:
        """The correlation matrix of the normals behind `method="copula"`."""
        return self._label(self._samplers.copula_matrix(thread_count(threads)).copy())

    def rvs(
        self,
        size: int | Shape | None = None,
        horizon: float = math.inf,
        method: str = "auto",
        seed: Seed = None,
        *,
        depth: int | None = None,
        tolerance: float | None = None,
        step: float | None = None,
        random_state: Seed = None,
        threads: int | None = None,
    ) -> FloatArray:
        """Draw a hitting time for every name.

        Parameters
        ----------
        size : int or tuple, optional
            The shape of the scenarios. By default there is one.
        horizon : float
            Later hits are not looked for.
        method : {"auto", "exact", "bridge", "copula", "euler"}
            "exact" is for one or two names, and "auto" picks it for them. Otherwise "auto" picks
            "bridge", in which each name's law is exact and their dependence is resolved by halving
            time. "copula" is the approximation of Kao, Peng, Schellhorn and Zhu. "euler" looks for
            hits on a grid, and needs a finite horizon.
        seed, random_state : int or numpy.random.Generator, optional
            Two names for one argument. The same seed gives the same draws.
        depth : int, optional
            How many times "bridge" may halve time. By default, more often at high correlation.
        tolerance : float, optional
            "bridge" halves a step only where the chance of a crossing is above this.
        step : float, optional
            The longest step of "euler". By default it is `horizon / 6400`.
        threads : int, optional
            By default, `get_threads()`.

        Returns
        -------
        numpy.ndarray
            Times of the shape `(*size, N)`, with `inf` where there is no hit by the horizon.

        Raises
        ------
        InputError
            If the method does not apply to these names, or an option belongs to another method.

        Examples
        --------
        >>> fp.CorrelatedBrownianMotion(corr=0.5).hitting_times([1, 2, 3], 0).rvs(100, 5).shape
        (100, 3)
        """
        shape = () if size is None else sample_shape(size)
        _limits.check_output("a sample", (*shape, len(self.names)))
        key, workers = seed_key(seed, random_state), thread_count(threads)
        sampler = self._samplers.make(
            method, horizon, workers, depth=depth, tolerance=tolerance, step=step
        )
        return sampler.times(key, 0, math.prod(shape), workers).reshape(*shape, len(self.names))

    def _simulate_counts(
        self, times: FloatArray, scenarios: int, key: int, threads: int
    ) -> FloatArray:
        count = len(self.names)
        sampler = self._samplers.make("bridge", np.nanmax(times, initial=0.0), threads)
        tallies = np.zeros((times.size, count + 1))
        at_once = max(_TIMES_AT_ONCE // count, 1)
        # A name that never hits has not hit by an infinite time either.
        limits = np.minimum(times, np.finfo(float).max)
        for first in range(0, scenarios, at_once):
            draws = sampler.times(key, first, min(at_once, scenarios - first), threads)
            for tally, limit in zip(tallies, limits, strict=True):
                tally += np.bincount((draws <= limit).sum(axis=1), minlength=count + 1)
        tallies[np.isnan(times)] = np.nan
        return tallies

    def _joint(
        self, quantity: PairQuantity, t1: Any, t2: Any, pairwise: bool, threads: int | None
    ) -> Values:
        first, second = _checks.as_floats("t1", t1), _checks.as_floats("t2", t2)
        layout = Layout.of(t1=t1, t2=t2)
        if pairwise:
            first, second = np.broadcast_arrays(first, second)
            return self._label(self._all_pairs(quantity, first, second, threads))
        if len(self.names) != 2:
            raise InputError(
                f"the joint law is known for two names, not {len(self.names)}: pick two with "
                "pair(i, j), pass pairwise=True for every pair, or simulate with rvs"
            )
        points = layout.flatten(first), layout.flatten(second)
        return layout.wrap(self._model.pair_law.evaluate(quantity, *points, thread_count(threads)))

    def _all_pairs(
        self, quantity: PairQuantity, t1: FloatArray, t2: FloatArray, threads: int | None
    ) -> FloatArray:
        shape = (*t1.shape, len(self.names), len(self.names))
        _limits.check_output("a result", shape)
        values = self._model.all_pairs(quantity, t1.ravel(), t2.ravel(), thread_count(threads))
        return values.reshape(shape)

    def _label(self, matrices: FloatArray) -> Values:
        """One matrix of labelled names as a DataFrame; anything else as it is."""
        if self._model.labels is None or matrices.ndim > 2:
            return matrices
        import pandas as pd

        index = pd.Index(self.names)
        return pd.DataFrame(matrices, index=index, columns=index)

    def _position(self, argument: str, name: Hashable) -> int:
        labels, count = self._model.labels, len(self.names)
        if labels is not None and isinstance(name, Hashable) and name in labels:
            return labels.index(name)
        if labels is not None and not isinstance(name, int | np.integer):
            raise refusal(argument, f"must be one of the names or a position, not {name!r}")
        return _checks.integer(argument, name, -count, count - 1) % count
