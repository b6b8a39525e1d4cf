"""The time change of Davis and Pistorius."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import _checks
from .._base._broadcast import Layout
from .._base._errors import InputError, refusal
from .._base._immutable import Immutable
from .._base._runtime import seed_key, thread_count
from .._base._types import ArrayLike, FloatArray, Seed, Shape, Values
from .._core import inverse as core
from ..laws._foreign import as_law
from ..laws._law import Law
from ..processes._dynamics import PathRequest, ascending_times
from ..processes._mixed import MixedHittingTime, is_law
from ..processes._process import Process, path_shape
from ..processes.levy._levy_process import LevyProcess, QuasiStationary


class MatchedModel(Immutable):
    """The distance to default `Y(t) = X(clock(t))`, which first reaches 0 with the law `curve`.

    `match_curve` makes one. Where a method takes `threads`, the default is `get_threads()`.

    Parameters
    ----------
    process : BrownianMotion, JumpDiffusion or OrnsteinUhlenbeck
        The process `X`.
    curve : law
        The law of the default time.
    start : array_like or law
        The positive position of `X` at time 0, or its law.

    Attributes
    ----------
    decay_rate : float, array or None
        The rate at which `X` is killed, if its start is quasi-stationary.

    Examples
    --------
    >>> model = fp.match_curve(fp.BrownianMotion(drift=-1), fp.SurvivalCurve([5], [0.02]))
    >>> round(model.decay_rate, 6), round(model.clock(5), 6)
    (0.5, 0.2)
    """

    def __init__(self, process: Process[Any], curve: Any, start: Any) -> None:
        self.process = checked_process(process)
        self.curve = curve
        self.start = start if is_law(start) else _checks.parameter("start", start, _checks.POSITIVE)
        is_invariant = isinstance(start, QuasiStationary) and start.process == process
        self.decay_rate = start.decay_rate if is_invariant else None

        target = as_law("curve", curve)
        if is_law(start):  # `hitting_time` would advise `side=` for a start that is refused below
            passage: Law = MixedHittingTime(process, start, 0.0)
        else:
            passage = process.hitting_time(self.start, 0.0)
        parts = {"curve": target._layout, "the process and its start": passage._layout}
        self._layout = layout = Layout.of(**parts)
        complaint = "curve must be continuous, but gives the probability {} to a default at once"
        self._refuse("curve", complaint, target.cdf(0.0))
        if not is_invariant:
            self._check_solvable(target, passage)
        self._native = core.TimeChangedLaw(
            target._native,
            passage._native,
            target._layout.cases(layout.shape).ravel(),
            passage._layout.cases(layout.shape).ravel(),
            layout.flatten(self.decay_rate if is_invariant else 0.0),
        )

    @property
    def shape(self) -> Shape:
        """The broadcast shape of the process, the start and the curves."""
        return self._layout.shape

    def clock(self, t: ArrayLike, *, threads: int | None = None) -> Values:
        """The time that has passed for the process by the calendar time `t`."""
        layout, cases, times = self._layout.against("the model", t=t)
        return layout.wrap(self._native.readings(cases, times, thread_count(threads)))

    def hitting_time(self) -> MatchedHittingTime:
        """The law of the default time, computed from the process, its start and the clock."""
        return MatchedHittingTime(self)

    def sample_paths(
        self,
        times: ArrayLike,
        size: int | Shape | None = None,
        seed: Seed = None,
        *,
        stop: bool = False,
        threads: int | None = None,
    ) -> FloatArray:
        """Simulate the distance to default.

        Parameters
        ----------
        times : array_like
            Ascending times, from 0 on.
        size : int or tuple, optional
            The shape of the draws. It ends with the broadcast shape of the arguments, which is the
            default.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same draws. By default they are fresh.
        stop : bool
            Whether a path stays where it first lands at or below 0, even if that happens between
            the times. It has then defaulted exactly where it is not positive.
        threads : int, optional
            By default, `get_threads()`.

        Returns
        -------
        numpy.ndarray
            The distances, with the shape `(*size, len(times))`.

        Raises
        ------
        InputError
            If default is certain by the last time, or `stop` is set for an `OrnsteinUhlenbeck`.

        Examples
        --------
        >>> model = fp.match_curve(fp.BrownianMotion(drift=-1), fp.SurvivalCurve([5], [0.02]))
        >>> paths = model.sample_paths([1, 5], size=10_000, seed=1, stop=True)
        >>> round(float(np.mean(paths[:, -1] <= 0)), 1)
        0.1
        """
        process, grid, key = self.process, ascending_times(times), seed_key(seed)
        if stop and not isinstance(process, LevyProcess):
            raise InputError("stop=True needs a BrownianMotion or a JumpDiffusion")
        shape, workers = path_shape(self._layout, size, grid), thread_count(threads)
        starts = self._draw_starts(shape, key, workers)
        members = process._layout.cases(shape).ravel()
        paths = np.empty((starts.size, grid.size))
        if not starts.size:
            return paths.reshape(*shape, grid.size)

        # Each case has a clock of its own, and so its own times for the process.
        order = np.argsort(self._layout.cases(shape), axis=None, kind="stable")
        keys = np.random.SeedSequence(key).generate_state(self._layout.size, np.uint64)
        for case, rows in enumerate(order.reshape(self._layout.size, -1)):
            readings = self._readings(case, grid, workers)
            request = PathRequest(readings, members[rows], starts[rows], int(keys[case]), workers)
            if stop and isinstance(process, LevyProcess):
                paths[rows] = process._walk(request, np.zeros(rows.size))
            else:
                paths[rows] = process._paths(request)
        return paths.reshape(*shape, grid.size)

    def _draw_starts(self, shape: Shape, key: int, threads: int) -> FloatArray:
        start: Any = self.start
        if is_law(start):
            start = as_law("start", start).rvs(shape, key, threads=threads)
        return Layout(shape).flatten(start)

    def _readings(self, case: int, times: FloatArray, threads: int) -> FloatArray:
        readings = self._native.readings(np.full(times.size, case, np.uint64), times, threads)
        if (endless := np.isinf(readings)).any():
            raise refusal(
                "times", f"must end before default is certain, as it is at {times[endless][0]:g}"
            )
        # A clock that is found by a search may step back by a rounding error.
        return np.maximum.accumulate(readings)

    def _check_solvable(self, target: Law, passage: Law) -> None:
        start: Any = self.start
        if is_law(start):
            complaint = "start must lie above 0, but is at or below it with probability {}"
            self._refuse("start", complaint, start.cdf(0.0))
        else:
            drift, sigma, _ = map(np.asarray, self.process._front())
            complaint = (
                "with sigma = 0 and a drift of -{}, the hitting time from a fixed start has an "
                "atom, which no clock can spread out: give the start a continuous law"
            )
            self._refuse("start", complaint, np.where(sigma == 0, -drift, 0.0))
        complaint = (
            "curve ends in default with probability {}, but the process reaches 0 from this start "
            "with probability {} only: lower its drift until its mean change is not positive"
        )
        self._refuse("curve", complaint, target.hit_probability(), passage.hit_probability())

    def _refuse(self, argument: str, complaint: str, value: Values, limit: Values = 0.0) -> None:
        """Raise where a value exceeds its limit, with both in the complaint."""
        values, limits = map(self._layout.flatten, (value, limit))
        template = "for the case{where}, " * bool(self.shape) + complaint
        self._layout.refuse(values > limits, template, values, limits, argument=argument)


class MatchedHittingTime(Law):
    """The default time of a matched model: the process's own hitting time, read on the clock."""

    def __init__(self, model: MatchedModel) -> None:
        self.model = model
        super().__init__(model._native, model._layout)


def match_curve(
    process: Process[Any], curve: Any, decay_rate: ArrayLike | None = None, start: Any = None
) -> MatchedModel:
    """Choose a start and a clock for a process, so that it first reaches 0 with a given law.

    By default the start is `process.quasi_stationary(decay_rate)`, and the clock is then
    `-log(curve.sf(t)) / decay_rate`.

    Parameters
    ----------
    process : BrownianMotion, JumpDiffusion or OrnsteinUhlenbeck
        The last needs a `start`. For a `GeometricBrownianMotion`, pass its `log_process`.
    curve : law
        Any continuous law: a `SurvivalCurve`, a hitting time or a SciPy distribution.
    decay_rate : array_like, optional
        Picks the quasi-stationary start. The default is the largest that is possible.
    start : array_like or law, optional
        In place of that start, a positive number or any law of one.

    Returns
    -------
    MatchedModel
        It has the clock, the law of the default time, and paths.

    Raises
    ------
    InputError
        If no clock can match the curve, as when the process may never reach 0.

    Examples
    --------
    >>> curve = fp.SurvivalCurve.from_default_probabilities([1, 5], [0.01, 0.08])
    >>> fp.match_curve(fp.BrownianMotion(drift=-1), curve).hitting_time().cdf([1, 5]).round(6)
    array([0.01, 0.08])
    """
    if start is None:
        start = invariant_start(process, decay_rate)
    elif decay_rate is not None:
        raise InputError("give decay_rate or start, not both: decay_rate chooses the start")
    return MatchedModel(process, curve, start)


def checked_process(process: object) -> Process[Any]:
    if not isinstance(process, Process):
        raise refusal(
            "process",
            "must be a BrownianMotion, a JumpDiffusion or an OrnsteinUhlenbeck, "
            f"not {type(process).__name__}",
        )
    if process._is_geometric:
        raise refusal(
            "process",
            "must be able to reach 0, which a GeometricBrownianMotion never does. Pass its "
            "log_process: the distance to default is then log(value / barrier)",
        )
    return process


def invariant_start(process: object, decay_rate: ArrayLike | None) -> QuasiStationary:
    if not isinstance(driver := checked_process(process), LevyProcess):
        raise InputError(
            f"a quasi-stationary start needs a BrownianMotion or a JumpDiffusion, not "
            f"{type(process).__name__}; match_curve takes any process if it is given start="
        )
    return driver.quasi_stationary(decay_rate)
