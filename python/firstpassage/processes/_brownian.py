"""Brownian motion with drift, and its hitting times."""

from __future__ import annotations

from typing import Any, cast, overload

import numpy as np

from .._base import _checks
from .._base._broadcast import Layout
from .._base._errors import InputError, refusal
from .._base._types import ArrayLike, FloatArray, Parameter
from .._core import brownian as core
from .._core.exits import Exits
from .._core.filter import Filters
from .._core.law import Law as NativeLaw
from .._core.levy import Processes
from ..laws._law import Law
from ._dynamics import Diffusion, ExitRequest, HittingTime, PathRequest
from ._mixed import MixedHittingTime, is_law
from ._noisy_reports import ObservableLaw
from ._process import Process, StartLaw, check_side
from ._process_fit import ProcessFit
from ._record import Clock, read_record
from .barriers._barrier import Barrier
from .barriers._exit import (
    MOVING_WITH_DRIFT_SD,
    ExitTime,
    MovingHittingTime,
    Side,
    checked_drift_sd,
)
from .levy._levy_process import LevyProcess


class BrownianHittingTime(ObservableLaw):
    """An inverse Gaussian law, defective when the drift points away from the barrier."""

    def __init__(self, process: BrownianMotion, start: ArrayLike, barrier: ArrayLike) -> None:
        self.process = process
        self.start = _checks.parameter("start", start)
        self.barrier = _checks.parameter("barrier", barrier)
        layout = Layout.of(**_columns_of(self))
        super().__init__(core.hitting_law(*map(layout.flatten, _columns_of(self).values())), layout)

    def _native_given_hit(self) -> NativeLaw:
        """Given a hit, the drift points towards the barrier."""
        drift, sigma, start, barrier = map(self._layout.flatten, _columns_of(self).values())
        return core.hitting_law(np.copysign(drift, barrier - start), sigma, start, barrier)

    def _filters(self) -> Filters:
        return Filters.of_brownian(*map(self._layout.flatten, _columns_of(self).values()))


class RandomDriftHittingTime(Law):
    """The hitting time when each path draws its drift from a normal law. Some never hit."""

    def __init__(
        self, process: BrownianMotion, start: ArrayLike, barrier: ArrayLike, drift_sd: ArrayLike
    ) -> None:
        self.process = process
        self.start = _checks.parameter("start", start)
        self.barrier = _checks.parameter("barrier", barrier)
        self.drift_sd = checked_drift_sd(drift_sd)
        columns = _columns_of(self) | {"drift_sd": self.drift_sd}
        layout = Layout.of(**columns)
        super().__init__(core.random_drift_law(*map(layout.flatten, columns.values())), layout)


def _columns_of(law: BrownianHittingTime | RandomDriftHittingTime) -> dict[str, Parameter]:
    drift, sigma = law.process.drift, law.process.sigma
    return {"drift": drift, "sigma": sigma, "start": law.start, "barrier": law.barrier}


class RandomDriftProcess(Process[HittingTime]):
    """A process whose drift may differ from path to path."""

    @overload
    def hitting_time(
        self, start: ArrayLike, barrier: Barrier, *, side: Side | None = None
    ) -> MovingHittingTime: ...
    @overload
    def hitting_time(
        self, start: ArrayLike, barrier: ArrayLike, *, side: Side | None = None
    ) -> HittingTime: ...
    @overload
    def hitting_time(
        self, start: StartLaw, barrier: ArrayLike, *, side: Side | None = None
    ) -> MixedHittingTime: ...
    @overload
    def hitting_time(
        self,
        start: ArrayLike,
        barrier: ArrayLike,
        *,
        side: Side | None = None,
        drift_sd: ArrayLike | None,
    ) -> Law: ...

    def hitting_time(
        self,
        start: Any,
        barrier: Any,
        *,
        side: Side | None = None,
        drift_sd: ArrayLike | None = None,
    ) -> Law:
        """The law of the first time at or past a barrier.

        Parameters
        ----------
        start : array_like or law
            The position at time 0. It may be random and independent of what follows: one of our
            laws, or a continuous `scipy.stats` distribution.
        barrier : array_like or Barrier
            A fixed level, or one that moves.
        side : {"lower", "upper"}, optional
            Whether the barrier is a floor or a ceiling. A start at or past it has then hit at time
            0. By default the barrier must be reached, from whichever side the start is on.
        drift_sd : array_like, optional
            Each path then draws its drift from a normal law with this standard deviation about
            `drift`. The start and the barriers must be fixed.

        Returns
        -------
        Law
            With the broadcast shape of all arguments. It is defective if the drift points away.

        Raises
        ------
        InputError
            If the start or the barrier lies outside the process's range, or if more than one of a
            random start, a moving barrier and `drift_sd` is given.

        Examples
        --------
        >>> law = fp.BrownianMotion(drift=-0.5).hitting_time(start=2, barrier=0)
        >>> law.mean(), round(law.cdf(1), 4)
        (4.0, 0.1127)
        """
        if _is_fixed(drift_sd):
            return self._hitting_time(start, barrier, side)
        check_side(side)
        if isinstance(barrier, Barrier):
            raise InputError(MOVING_WITH_DRIFT_SD)
        if is_law(start):
            raise InputError("a random start with drift_sd is not supported; drop one of the two")
        origin = self._start_short_of(start, barrier, side)
        return self._random_drift_time(origin, barrier, cast(ArrayLike, drift_sd))

    def exit_time(
        self,
        start: ArrayLike,
        lower_barrier: ArrayLike | Barrier,
        upper_barrier: ArrayLike | Barrier,
        *,
        drift_sd: ArrayLike | None = None,
    ) -> ExitTime:
        """The law of the first time at or past either of two barriers.

        Parameters
        ----------
        start : array_like
            The position at time 0. A start at or past a barrier leaves by it at once.
        lower_barrier, upper_barrier : array_like or Barrier
            Fixed levels, or ones that move.
        drift_sd : array_like, optional
            Each path then draws its drift from a normal law with this standard deviation about
            `drift`. The start and the barriers must be fixed.

        Returns
        -------
        ExitTime
            A law, whose `lower` and `upper` are the laws of leaving by each side.

        Raises
        ------
        InputError
            If the barriers begin in the wrong order, or if one moves and `drift_sd` is given.

        Examples
        --------
        >>> both = fp.BrownianMotion().exit_time(0, lower_barrier=-1, upper_barrier=3)
        >>> round(both.upper.hit_probability(), 4), round(both.mean(), 4)
        (0.25, 3.0)
        """
        spread = None if _is_fixed(drift_sd) else drift_sd
        return ExitTime(self, start, lower_barrier, upper_barrier, spread)

    def _random_drift_time(self, start: ArrayLike, barrier: ArrayLike, drift_sd: ArrayLike) -> Law:
        raise NotImplementedError


class BrownianMotion(RandomDriftProcess[BrownianHittingTime], LevyProcess[BrownianHittingTime]):
    """The process `X(t) = X(0) + drift * t + sigma * W(t)`.

    The parameters may be arrays or Series, which broadcast together.

    Parameters
    ----------
    drift : array_like
        The mean change in a unit of time.
    sigma : array_like
        The positive standard deviation of that change.

    Raises
    ------
    InputError
        If a parameter is out of its range, or the two do not broadcast.

    Examples
    --------
    >>> process = fp.BrownianMotion(drift=[-0.1, 0.1], sigma=0.3)
    >>> process.hitting_time(start=1, barrier=0).hit_probability().round(4)
    array([1.    , 0.1084])
    """

    def __init__(self, drift: ArrayLike = 0.0, sigma: ArrayLike = 1.0) -> None:
        self.drift = _checks.parameter("drift", drift)
        self.sigma = _checks.parameter("sigma", sigma, _checks.POSITIVE)
        self._layout = Layout.of(drift=self.drift, sigma=self.sigma)

    @classmethod
    def fit(
        cls, series: ArrayLike, dt: ArrayLike | None = None, *, clock: Clock | None = None
    ) -> BrownianMotionFit:
        """Estimate `drift` and `sigma` by maximum likelihood, given the first value.

        Parameters
        ----------
        series : array_like or pandas.Series
            At least five values of one path.
        dt : array_like, optional
            The time between values: one number, or one for each gap. Without it the gaps come from
            the index of the Series, where dates count in years of 365.25 days.
        clock : {"calendar", "trading"}, optional
            How dates count. "trading" leaves out Saturdays and Sundays, so that a year has about
            261 days. The default is "calendar", with a warning if the dates are business days.

        Returns
        -------
        BrownianMotionFit
            The fitted process and its standard errors.

        Raises
        ------
        InputError
            If a value is missing, the times do not increase, or the values lie on a straight line.

        Examples
        --------
        >>> fit = fp.BrownianMotion.fit([0.0, 0.4, 0.1, 0.9, 1.0], dt=0.5)
        >>> fit.process.drift, round(fit.process.sigma, 4)
        (0.5, 0.5701)
        """
        import pandas as pd

        values, gaps, _, _ = read_record(series, dt, clock)
        drift = (values[-1] - values[0]) / gaps.sum()
        residuals = np.diff(values) - drift * gaps
        if np.abs(residuals).max() <= 4 * np.finfo(float).eps * np.abs(values).max():
            raise refusal("series", "must have some noise, but lies on a straight line")
        variance, names = np.mean(residuals**2 / gaps), ["drift", "sigma"]
        covariance = np.diag([variance / gaps.sum(), variance / (2 * gaps.size)])
        return BrownianMotionFit(
            cls(drift, np.sqrt(variance)),
            pd.DataFrame(covariance, index=names, columns=names),
            -float(np.sum(np.log(2 * np.pi * variance * gaps) + 1)) / 2,
            values.size,
        )

    def _fixed_exits(self, request: ExitRequest) -> Exits:
        layout, start, lower, upper, drift_sd = request
        columns = self.drift, drift_sd, self.sigma, start, lower, upper
        return Exits.of_brownian(layout.size, *map(layout.column, columns))

    def _diffusion(self) -> Diffusion:
        return self.drift, 0.0, 0.0, self.sigma

    def _hitting_time_from(self, start: ArrayLike, barrier: ArrayLike) -> BrownianHittingTime:
        return BrownianHittingTime(self, start, barrier)

    def _random_drift_time(self, start: ArrayLike, barrier: ArrayLike, drift_sd: ArrayLike) -> Law:
        return RandomDriftHittingTime(self, start, barrier, drift_sd)

    def _paths(self, request: PathRequest) -> FloatArray:
        times, cases, start, seed, threads = request
        return core.paths(*self._columns(cases), start, times, seed, threads)

    def _passages(self, cases: Any, start: FloatArray, barrier: FloatArray) -> NativeLaw:
        return core.hitting_law(*self._columns(cases), start, barrier)

    def _front(self) -> tuple[Parameter, Parameter, Parameter]:
        return self.drift, self.sigma, 0.0

    def _columns(self, cases: Any) -> tuple[FloatArray, FloatArray]:
        """The drift and the volatility at flat positions of the layout."""
        return self._layout.flatten(self.drift)[cases], self._layout.flatten(self.sigma)[cases]

    def _make_native(self) -> Processes:
        drift, sigma = self._columns(slice(None))
        zeros, empty = np.zeros_like(drift), np.empty((1, 0))
        return Processes(drift, sigma, zeros, zeros, empty, empty, empty, empty)


class BrownianMotionFit(ProcessFit[BrownianMotion]):
    """What `BrownianMotion.fit` found: `drift` and `sigma`, with their errors.

    Parameters
    ----------
    process : process
        The process with the estimated parameters.
    covariance : pandas.DataFrame
        The covariance of the estimates, from the curvature of the likelihood at its peak.
    log_likelihood : float
        Its value at the peak, given the first value of the series.
    observations : int
        The number of values that were used.

    Examples
    --------
    >>> fp.BrownianMotion.fit([0.0, 0.4, 0.1, 0.9, 1.0], dt=0.5).table().round(3)
           estimate  standard_error
    drift      0.50           0.403
    sigma      0.57           0.202
    """


def _is_fixed(drift_sd: object) -> bool:
    return drift_sd is None or (isinstance(drift_sd, int | float) and drift_sd == 0)
