"""Several names whose clocks depend on a common factor (Davis and Pistorius, Theorem 3.1)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base import _checks, _limits
from .._base._broadcast import Layout
from .._base._chunks import scenario_range
from .._base._errors import InputError, refusal
from .._base._immutable import Immutable
from .._base._labels import by_name
from .._base._runtime import seed_key, thread_count
from .._base._types import ArrayLike, FloatArray, IntArray, Seed, Values
from ..processes._mixed import is_law
from ..processes._process import Process
from ._factors import as_factor, matchable
from ._match import invariant_start
from ._names import Names

_HORIZON = _checks.Domain("positive", lambda x: x > 0)

_log = np.errstate(divide="ignore")(np.log)


class FrailtyModel(Immutable):
    """Names that default independently, given a common factor `U` with the law `frailty`.

    Given `U`, each name is its own copy of the process, from the quasi-stationary start, on the
    clock that matches its conditional curve. Where a method takes `threads`, the default is
    `get_threads()`.

    Parameters
    ----------
    process : BrownianMotion or JumpDiffusion
        One parameter set, or one for each name.
    curves : law, list or dict of laws, or callable
        With a law for each name, name i survives to t with the probability `curves[i].sf(t) ** U`.
        A function takes a value of `U`, and returns a law for each name.
    frailty : DiscreteFrailty, GammaMixture or SciPy distribution
        The law of `U`.
    decay_rate : array_like, optional
        Picks the quasi-stationary start. The default is the largest that is possible.
    match_marginals : bool
        Whether `curves` are the names' laws averaged over `U`, and not those at `U = 1`. This needs
        a frailty that is a gamma mixture, or discrete and positive.

    Raises
    ------
    InputError
        If a frailty that scales hazards can be negative, or the process has no such start.

    Examples
    --------
    >>> curves = fp.SurvivalCurve([5], [[0.02], [0.03]])
    >>> frailty = fp.GammaMixture([1], shapes=[1], rates=[1])
    >>> round(fp.FrailtyModel(fp.BrownianMotion(-1), curves, frailty).joint_sf(5), 6)
    0.8
    """

    def __init__(
        self,
        process: Process[Any],
        curves: Any,
        frailty: Any,
        decay_rate: ArrayLike | None = None,
        *,
        match_marginals: bool = False,
    ) -> None:
        self.process = process
        self.curves = tuple(curves) if isinstance(curves, Iterator | list) else curves
        self.frailty = frailty
        self.match_marginals = bool(match_marginals)
        self.start = invariant_start(process, decay_rate)
        self.decay_rate = self.start.decay_rate
        self._factor = as_factor(frailty)
        self._is_multiplicative = is_law(curves) or not callable(curves)
        typical = self.curves if self._is_multiplicative else curves(self._factor.typical)
        self._names = Names(typical)
        layout = Layout.of(curves=self._names.layout, **{"the process": self.start._layout})
        if layout.shape != (len(self),):
            raise refusal(
                "process",
                f"and decay_rate must hold one parameter set, or one for each of the "
                f"{len(self)} names, but have shape {self.start.shape}",
            )
        self._check_factor()
        self._matching = self._factor.transform if self.match_marginals else None
        self._passage = process.hitting_time(self.start, 0.0)

    def __len__(self) -> int:
        return self._names.count

    def joint_sf(self, times: ArrayLike, *, threads: int | None = None) -> Values:
        """The probability that every name survives past its own time.

        The last axis of `times` runs over the names; one number serves them all.
        """
        index = self._names.layout.index
        labels = None if index is None else tuple(index)
        if _checks.is_frame(times):
            rows = by_name("times", times.T, labels).T
        else:
            rows = by_name("times", times, labels)
        points = _checks.as_floats("times", rows)
        if points.shape[-1:] not in ((), (1,), (len(self),)):
            raise InputError(
                f"the last axis of times must hold one time, or one for each of the {len(self)} "
                f"names, but times has shape {points.shape}"
            )
        layout = Layout(points.shape[:-1], times.index if _checks.is_frame(times) else None)
        _limits.check_output("times", (*layout.shape, len(self)))
        table = np.broadcast_to(points, (*layout.shape, len(self))).reshape(-1, len(self))
        return layout.wrap(self._survival(table, thread_count(threads)))

    def marginal_sf(self, t: ArrayLike, *, threads: int | None = None) -> Values:
        """Each name's own probability of surviving past `t`, which broadcasts against the names."""
        times, workers = _checks.as_floats("t", t), thread_count(threads)
        layout = Layout.of(t=t if _checks.is_series(t) else times, curves=self._names.layout)
        table = layout.flatten(times).reshape(-1, len(self))
        if self._is_multiplicative:
            hazards = self._names.cumulative_hazard(table, workers).ravel()
            if self._matching:
                return layout.wrap(np.exp(-hazards))
            return layout.wrap(self._averaged_survival(hazards, workers))
        alone = np.eye(1, len(self), dtype=bool)[0]
        columns = [
            self._survival(np.where(np.roll(alone, i), table, 0.0), workers)
            for i in range(len(self))
        ]
        return layout.wrap(np.stack(columns, axis=1))

    def default_times(
        self,
        scenarios: int,
        horizon: float | None = None,
        seed: Seed = None,
        first: int = 0,
        *,
        threads: int | None = None,
    ) -> FloatArray:
        """Simulate the default time of every name.

        Each is the exact first passage of that name's process, read on its conditional clock.

        Parameters
        ----------
        scenarios : int
            The number of scenarios.
        horizon : float, optional
            Later defaults are given as `inf`. By default there is none.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same draws. By default they are fresh.
        first : int
            The number of the first scenario. Runs that share a seed and cover adjoining ranges make
            up one run.
        threads : int, optional
            By default, `get_threads()`.

        Returns
        -------
        numpy.ndarray
            A row for each scenario, and a column for each name.
        """
        span = scenario_range(scenarios, first, fewest=0)
        shape = (len(span), len(self))
        _limits.check_output("default times", shape, "take them in chunks with first=")
        end = math.inf if horizon is None else _checks.scalar("horizon", horizon, _HORIZON)
        key, workers = seed_key(seed), thread_count(threads)
        law, offset = self._passage, span.start * len(self)
        passages = law._native.draw(law._layout.cases(shape), key, workers, offset)
        hazards = passages * np.asarray(self.decay_rate)
        if self._matching:
            logs = _log(hazards) - self._factor.draw_logs(span, key, workers)[:, None]
            averaged = self._matching.averaged_hazard(logs, workers)
            times = self._names.time_of_hazard(averaged, workers)
        else:
            times = self._times_given(self._factor.draw(span, key, workers), hazards, workers)
        times[times > end] = np.inf
        return times

    def _times_given(self, factors: FloatArray, hazards: FloatArray, threads: int) -> FloatArray:
        """When each name's cumulative hazard, given its row's factor, reaches `hazards`."""
        if self._is_multiplicative:
            with np.errstate(divide="ignore", over="ignore"):
                times = self._names.time_of_hazard(hazards / factors[:, None], threads)
            if self._factor.can_vanish:  # even where a curve makes default certain
                times[factors == 0] = np.inf
            return times
        times = np.empty_like(hazards)
        for names, rows in self._conditional_names(factors):
            times[rows] = names.time_of_hazard(hazards[rows], threads)
        return times

    def _survival(self, times: FloatArray, threads: int) -> FloatArray:
        if self._is_multiplicative:
            hazards = self._names.cumulative_hazard(times, threads)
            if not self._matching:
                return self._averaged_survival(hazards.sum(axis=1), threads)
            with np.errstate(invalid="ignore"):
                logs = np.logaddexp.reduce(self._matching.log_baseline(hazards, threads), axis=1)
            return np.exp(-self._matching.averaged_hazard(logs, threads))

        def log_survival(questions: IntArray, factors: FloatArray) -> FloatArray:
            logs = np.empty(factors.size)
            for names, rows in self._conditional_names(factors):
                logs[rows] = -names.cumulative_hazard(known[questions[rows]], threads).sum(axis=1)
            return logs

        is_known = ~np.isnan(times).any(axis=1)
        known, result = times[is_known], np.full(len(times), np.nan)
        result[is_known] = np.minimum(self._factor.expectations(len(known), log_survival), 1)
        return result

    def _averaged_survival(self, hazards: FloatArray, threads: int) -> FloatArray:
        """The mean of `exp(-U * hazards)`."""
        if self._factor.transform:
            return np.exp(-self._factor.transform.averaged_hazard(_log(hazards), threads))
        result, is_open = np.exp(-hazards), (hazards > 0) & (hazards < np.inf)
        rates = hazards[is_open]
        result[is_open] = self._factor.expectations(rates.size, lambda i, u: -u * rates[i])
        return result

    def _conditional_names(self, factors: FloatArray) -> Iterator[tuple[Names, IntArray]]:
        """The curves at each distinct value of the factor, with the positions that hold it."""
        order = np.argsort(factors, kind="stable")
        values, firsts = np.unique(factors[order], return_index=True)
        for value, rows in zip(values.tolist(), np.split(order, firsts[1:]), strict=False):
            names = Names(self.curves(value))  # type: ignore[operator]
            if names.count != len(self):
                raise refusal(
                    "curves",
                    f"must always return {len(self)} laws, but returns {names.count} "
                    f"for the factor {value!r}",
                )
            yield names, rows

    def _check_factor(self) -> None:
        factor = self._factor
        if self._is_multiplicative and factor.least < 0:
            raise refusal(
                "frailty", f"scales hazards, so it must be at least 0, but reaches {factor.least!r}"
            )
        if self.match_marginals and not (self._is_multiplicative and matchable(self.frailty)):
            raise refusal(
                "match_marginals",
                "needs one curve for each name, and a frailty that is a gamma "
                "mixture or discrete and positive",
            )
