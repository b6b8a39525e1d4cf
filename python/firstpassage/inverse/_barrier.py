"""The barrier whose hitting time follows a given curve."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from .._base import _checks
from .._base._errors import refusal
from .._base._types import ArrayLike, FloatArray
from .._core import exits as core
from ..laws._foreign import as_law
from ..laws._law import Law
from ..processes._process import Process
from ..processes.barriers._barrier import Barrier, increasing_times

_TOLERANCE = _checks.Domain("between 1e-7 and 0.1", lambda x: (x >= 1e-7) & (x <= 0.1))
_MOST_OWN_KNOTS = 1500
_MOST_ROUNDS = 8
_PROBES = np.array([0.1, 0.25, 0.4, 0.55, 0.75])
"""Where the error is measured within each piece. It peaks early on most."""


class MatchedBarrier(Barrier):
    """A barrier from `match_barrier`, with the error of its match.

    Parameters
    ----------
    times, levels : array_like
        The knots, at which the match is exact.
    worst_error : float
        The largest absolute error of the survival probability between the knots.
    worst_time : float
        Where that error lies.
    """

    def __init__(
        self, times: ArrayLike, levels: ArrayLike, worst_error: float, worst_time: float
    ) -> None:
        super().__init__(times, levels)
        self.worst_error = worst_error
        self.worst_time = worst_time

    def _arguments(self) -> dict[str, Any]:
        errors = {"worst_error": self.worst_error, "worst_time": self.worst_time}
        return super()._arguments() | errors


def match_barrier(
    process: Process[Any],
    curve: Any,
    start: float = 0.0,
    times: ArrayLike | None = None,
    *,
    horizon: float | None = None,
    tolerance: float = 1e-4,
) -> MatchedBarrier:
    """The barrier below the start that a process survives with the probabilities of a curve.

    It is flat up to its first knot and straight between knots, and matches exactly at each.

    Parameters
    ----------
    process : BrownianMotion or OrnsteinUhlenbeck
        One parameter set, with no reflection.
    curve : law
        One continuous law, such as a `SurvivalCurve`.
    start : float
        The position at time 0.
    times : array_like, optional
        The knots. By default they are added until the `tolerance` is met.
    horizon : float, optional
        The last knot, if there are no `times`. By default it is a curve's last time, and for any
        other law the time by which 99% of its hits are over.
    tolerance : float
        The absolute error that the survival probability may have between added knots.

    Returns
    -------
    MatchedBarrier
        A `Barrier`, with its `worst_error`.

    Raises
    ------
    InputError
        If the curve has a stretch with no defaults, or leaves no survivors.

    Warns
    -----
    UserWarning
        If the tolerance is not met with 1,500 knots.

    Examples
    --------
    >>> curve, process = fp.SurvivalCurve([5], [0.02]), fp.BrownianMotion(sigma=0.2)
    >>> barrier = fp.match_barrier(process, curve, times=[1, 5])
    >>> (process.hitting_time(0, barrier).sf([1, 5]) / curve.sf([1, 5])).round(9)
    array([1., 1.])
    """
    matcher = _Matcher(process, curve, start)
    if times is not None:
        if horizon is not None:
            raise refusal("times", "and horizon cannot both be given: the last time is the horizon")
        knots = increasing_times(times, _checks.NON_NEGATIVE)
        barrier = matcher.through(_checks.vector("the positive times", knots[knots > 0]))
        return matcher.report(barrier, matcher.errors(barrier))

    allowed = _checks.scalar("tolerance", tolerance, _TOLERANCE)
    knots = _first_knots(matcher.target, horizon, allowed)
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        barrier = matcher.through(knots)
        errors = matcher.errors(barrier)
        # The probes may miss the peak by a little.
        knots = _refined(barrier.times, errors.max(axis=1) / (0.9 * allowed))
        if knots.size == barrier.times.size - 1 or knots.size > _MOST_OWN_KNOTS or not rounds_left:
            break
    matched = matcher.report(barrier, errors)
    if matched.worst_error > allowed:
        warnings.warn(
            f"with {barrier.times.size} knots the barrier's error is {matched.worst_error:.2g}, "
            f"above the tolerance of {allowed:g}; pass times to use more",
            stacklevel=2,
        )
    return matched


class _Matcher:
    def __init__(self, process: Process[Any], curve: Any, start: float) -> None:
        if not isinstance(process, Process):
            raise refusal(
                "process",
                f"must be a BrownianMotion or an OrnsteinUhlenbeck, not {type(process).__name__}",
            )
        if process._is_geometric:
            raise refusal(
                "process",
                "cannot be a GeometricBrownianMotion, whose matched barrier is not straight "
                "between its knots. Pass its log_process and the logarithm of the start, and take "
                "the exponential of the result",
            )
        self.process, self.target = process, as_law("curve", curve)
        self.start = _checks.scalar("start", start)
        for name, shape in (("process", process._layout.shape), ("curve", self.target.shape)):
            if shape:
                raise refusal(
                    name, f"must be a single one, but has shape {shape}; match each in turn"
                )
        drift, kappa, theta, self.sigma = np.array(process._diffusion()).tolist()
        self.drift, self.kappa = (drift + kappa * (theta - self.start)) / self.sigma, kappa

    def through(self, knots: FloatArray) -> Barrier:
        times = np.append(0.0, knots)
        logs = np.asarray(self.target.logsf(times))
        if logs[0] != 0:
            raise refusal(
                "curve",
                f"must be continuous, but gives the probability {-np.expm1(logs[0]):.6g} "
                "to a default at once",
            )
        if not (is_alive := logs > np.log(np.finfo(float).tiny)).all():
            raise refusal(
                "curve",
                f"must leave survivors, but has none at t = {times[is_alive.argmin()]:.10g}",
            )
        if (is_flat := ~(np.diff(logs) < 0)).any():
            k = int(is_flat.argmax())
            raise refusal(
                "curve",
                f"has no defaults between t = {times[k]:.10g} and {times[k + 1]:.10g}, "
                "which only a barrier at minus infinity would match",
            )
        levels = core.matched_levels(self.drift, self.kappa, knots, logs[1:])
        return Barrier(times, self.start + self.sigma * np.append(levels[0], levels))

    def errors(self, barrier: Barrier) -> FloatArray:
        """A row for each piece, at the probes."""
        t = barrier.times[:-1, None] + np.diff(barrier.times)[:, None] * _PROBES
        self.law = self.process.hitting_time(self.start, barrier, side="lower")
        return self._error_at(t)

    def report(self, barrier: Barrier, errors: FloatArray) -> MatchedBarrier:
        """Closes in on the peak, in each piece that could hold it."""
        peaks = errors.max(axis=1)
        pieces = np.argsort(-peaks)[: min(np.count_nonzero(peaks >= 0.8 * peaks.max()), 20)]
        low, high = barrier.times[pieces], barrier.times[pieces + 1]
        for points in (33, 9):
            t = np.linspace(low, high, points, axis=1)
            found = self._error_at(t)
            best, step = t[np.arange(t.shape[0]), found.argmax(axis=1)], t[:, 1] - t[:, 0]
            low, high = np.maximum(best - step, low), np.minimum(best + step, high)
        worst = float(found.max()), float(t.flat[found.argmax()])
        return MatchedBarrier(barrier.times, barrier.levels, *worst)

    def _error_at(self, t: FloatArray) -> FloatArray:
        return np.asarray(np.abs(self.law.cdf(t) - self.target.cdf(t)))


def _first_knots(target: Law, horizon: float | None, tolerance: float) -> FloatArray:
    """The curve's own, and others that crowd towards 0, where the true barrier is steepest."""
    own = np.asarray(target._native.breakpoints(0))
    if horizon is not None:
        end = _checks.scalar("horizon", horizon, _checks.POSITIVE)
    elif hasattr(target, "hazard_rates"):
        end = float(np.max(target._arguments()["times"]))
    else:
        end = float(target.ppf(0.99 * target.hit_probability()))
    # The flat first piece misses by about a third of its own probability.
    first = float(target.ppf(min(tolerance, 0.1 * target.cdf(end))))
    if not 0 < first < end < np.inf:
        return np.array([end if 0 < end < np.inf else 1.0])  # `through` says what is wrong
    edges = np.unique([first, *own[(own > first) & (own < end)], end])
    counts = np.ceil(np.diff(np.log(edges)) / np.log(1.5)).astype(int)
    parts = map(np.geomspace, edges[:-1], edges[1:], counts + 1)
    return np.unique(np.concatenate([edges, *(part[1:-1] for part in parts)]))


def _refined(times: FloatArray, excess: FloatArray) -> FloatArray:
    """The positive knots, with each piece cut as finely as its error, over the tolerance, asks.

    Beside a jump of the hazard, the error falls only as fast as the length of a piece.
    """
    counts = np.where(excess > 1, np.clip(np.ceil(excess**0.6), 2, 8), 1).astype(int)
    parts = map(np.linspace, times[:-1], times[1:], counts + 1)
    return np.concatenate([part[1:] for part in parts])
