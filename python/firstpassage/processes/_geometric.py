"""Geometric Brownian motion, dS = drift S dt + sigma S dW.

By Ito's formula, log S is Brownian motion with the drift `drift - sigma**2 / 2`, so every law here
is that motion's. The gap between a start and a barrier is one logarithm, of their ratio:
`log(start) - log(barrier)` would lose the digits that the two have in common.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import _checks
from .._base._broadcast import Layout, labelled
from .._base._errors import InputError
from .._base._types import ArrayLike, FloatArray, Parameter, Seed, Shape, Values
from .._core import law as core
from .._core.exits import Exits
from ..laws._law import Law
from ._brownian import BrownianMotion, RandomDriftProcess
from ._dynamics import Diffusion, ExitRequest, PathRequest
from ._noisy_reports import POSITIVE_OR_MISSING, FilteredLaw, ObservableLaw, Reports
from ._process import StartLaw, StoppableProcess
from ._process_fit import ProcessFit
from ._record import Clock
from .barriers._exit import checked_drift_sd

# The moments of a filtered S are Gauss-Legendre sums over the density of log S. That density is
# log-concave, so it falls about e-fold or more in each standard deviation, and so many on each side
# hold its mass.
_DEVIATIONS, _NODES_A_PANEL = 40, 12
_CROWDED = 2.0 ** np.arange(-24, -6)
_BULK_EDGES = np.unique([*np.linspace(0, 1, 65), *_CROWDED, *(1 - _CROWDED)])
"""As shares of that range. They crowd at its ends, where a barrier can make the density steep."""
_TAIL_EDGES = np.linspace(0, 1, 17)[1:]
_NORMAL_DEVIATIONS = 9


def log_ratio(a: ArrayLike, b: ArrayLike) -> FloatArray:
    """`log(a / b)` to a few roundings, however near to 1 or far from it the ratio is."""
    # A draw of a random start may underflow to 0.
    top, bottom = (np.maximum(np.asarray(x), np.finfo(float).smallest_subnormal) for x in (a, b))
    (top_digits, top_power), (bottom_digits, bottom_power) = np.frexp(top), np.frexp(bottom)
    far = np.log(top_digits / bottom_digits) + (top_power - bottom_power) * np.log(2)
    is_near = np.abs(top - bottom) < bottom / 2  # and then the difference is exact
    near = np.log1p(np.where(is_near, top - bottom, 0) / bottom)
    return np.asarray(np.where(is_near, near, far))


class GeometricHittingTime(Law):
    """The first time that a `GeometricBrownianMotion` is at a fixed barrier."""

    def __init__(
        self,
        process: GeometricBrownianMotion,
        start: ArrayLike,
        barrier: ArrayLike,
        drift_sd: ArrayLike | None = None,
    ) -> None:
        self.process = process
        self.start = _checks.parameter("start", start, _checks.POSITIVE)
        self.barrier = _checks.parameter("barrier", barrier, _checks.POSITIVE)
        self.drift_sd = None if drift_sd is None else checked_drift_sd(drift_sd)
        layout = Layout.of(start=self.start, barrier=self.barrier)
        gap = layout.wrap(log_ratio(self.start, self.barrier))
        self._of_log: Law = process.log_process.hitting_time(gap, 0.0, drift_sd=drift_sd)
        super().__init__(self._of_log._native, self._of_log._layout)

    def given(
        self,
        times: ArrayLike,
        values: ArrayLike,
        noise_sd: ArrayLike,
        *,
        threads: int | None = None,
    ) -> FilteredLaw:
        """The law given reports `values[k] = S(times[k]) * exp(noise)`, and no hit up to the last.

        Parameters
        ----------
        times : array_like
            The positive, ascending times of the reports.
        values : array_like
            The positive reports, along the last axis. Other axes broadcast against the law.
            NaN means that only survival to that time is known.
        noise_sd : array_like
            The standard deviation of the independent normal noise in the logarithm of a report,
            so 0.05 is an error of about 5%. It is one number, or one for each report.
        threads : int, optional
            By default, `get_threads()`.

        Returns
        -------
        FilteredLaw
            Its state, its likelihood and its later reports are in the units of `S`.

        Raises
        ------
        InputError
            If the start is on the barrier, or the law has a `drift_sd`.

        Examples
        --------
        >>> law = fp.GeometricBrownianMotion(0.05, 0.25).hitting_time(100, 60)
        >>> round(law.given([0.5, 1], [90, 75], noise_sd=0.05).state_mean(), 2)
        76.16
        """
        return GeometricFilteredLaw._after(self, times, values, noise_sd, threads)

    def _native_given_hit(self) -> core.Law:
        return self._of_log._native_given_hit()


class GeometricFilteredLaw(FilteredLaw):
    """The filter of `log(S / barrier)`, with reports and states in the units of `S`."""

    law: Any

    def __init__(
        self, law: GeometricHittingTime, times: ArrayLike, values: ArrayLike, noise_sd: ArrayLike
    ) -> None:
        self._observe(law, times, values, noise_sd, None)

    def state_pdf(self, x: ArrayLike) -> Values:
        points = _checks.as_floats("x", x)
        layout = Layout.of(x=labelled(x, points), **{"the law": self._layout})
        values = np.where(points <= 0, np.inf, points)  # where the density is 0 too
        with np.errstate(invalid="ignore"):
            logs = log_ratio(values, self.law.barrier)
        return layout.wrap(np.asarray(self._of_log.state_pdf(logs)) / values)

    def state_mean(self) -> Values:
        return self._layout.wrap(self._state_moments()[0])

    def state_std(self) -> Values:
        return self._layout.wrap(self._state_moments()[1])

    def _observe(self, prior: Any, times: Any, values: Any, noise: Any, threads: Any) -> None:
        if not isinstance(of_log := prior._of_log, ObservableLaw | FilteredLaw):
            raise InputError("noisy reports with drift_sd are not supported; drop one of the two")
        _checks.array("values", values, POSITIVE_OR_MISSING)
        self._record(prior, new := Reports(prior._layout, times, values, noise))
        logs = log_ratio(new.values, np.asarray(self.law.barrier)[..., None])
        self._of_log: FilteredLaw = of_log.given(new.times, logs, new.noise_sd, threads=threads)
        log_jacobian = new.layout.wrap(np.nansum(np.log(self.values), axis=-1))
        self.log_likelihood = self._of_log.log_likelihood - log_jacobian
        Law.__init__(self, self._of_log._native, self._of_log._layout)

    def _state_moments(self) -> tuple[FloatArray, FloatArray]:
        """The mean and the standard deviation of S."""
        of_log = self._of_log
        centre = np.asarray(of_log.state_mean())[..., None]
        reach = _DEVIATIONS * np.asarray(of_log.state_std())[..., None]
        side = np.where(centre > 0, 0, -np.inf), np.where(centre > 0, np.inf, 0)
        low, high = np.clip(centre - reach, *side), np.clip(centre + reach, *side)
        # The density falls at least as fast as a normal one with the variance of the free motion,
        # or of the last noise. So the weight S**2 moves its peak up by at most twice that variance.
        free = np.asarray(self.law.process.sigma) * np.sqrt(self.times[-1])
        noise = np.where(np.isnan(self.values[..., -1]), np.inf, self.noise_sd[..., -1])
        widest = np.minimum(free, noise)[..., None]
        tail = np.clip(high + widest * (2 * widest + _NORMAL_DEVIATIONS) * _TAIL_EDGES, *side)
        edges = np.concatenate([low + (high - low) * _BULK_EDGES, tail], axis=-1)[..., None]
        nodes, weights = np.polynomial.legendre.leggauss(_NODES_A_PANEL)
        widths = np.diff(edges, axis=-2)
        x = (edges[..., :-1, :] + widths * (nodes + 1) / 2).reshape(*self.shape, -1)
        density = np.moveaxis(of_log.state_pdf(np.moveaxis(x, -1, 0)), 0, -1)
        mass = np.ascontiguousarray(density * (widths * weights).reshape(x.shape))
        growth = np.expm1(np.where(mass > 0, x - centre, 0))
        mean = np.average(growth, axis=-1, weights=mass, keepdims=True)
        variance = np.average((growth - mean) ** 2, axis=-1, weights=mass)
        scale = np.asarray(self.law.barrier) * np.exp(centre[..., 0])
        return scale * (1 + mean[..., 0]), scale * np.sqrt(variance)


class GeometricBrownianMotion(
    RandomDriftProcess[GeometricHittingTime], StoppableProcess[GeometricHittingTime]
):
    """The positive process `dS = drift * S dt + sigma * S dW`, for prices and the values of firms.

    Starts, barriers, paths and reports are all in the units of `S`, and must be positive.

    Parameters
    ----------
    drift : array_like
        The rate at which the mean of `S` grows, such as 0.05 for 5% a year.
    sigma : array_like
        The positive volatility, such as 0.25 for 25%.

    Attributes
    ----------
    log_process : BrownianMotion
        The motion of `log(S)`, whose drift is `drift - sigma**2 / 2`.

    Raises
    ------
    InputError
        If a parameter is out of its range, or the two do not broadcast.

    Examples
    --------
    >>> firm = fp.GeometricBrownianMotion(drift=0.05, sigma=0.25)
    >>> firm.hitting_time(start=100, barrier=60).cdf([1, 5]).round(4)
    array([0.0351, 0.3074])
    """

    _is_geometric = True

    def __init__(self, drift: ArrayLike = 0.0, sigma: ArrayLike = 1.0) -> None:
        self.drift = _checks.parameter("drift", drift)
        self.sigma = _checks.parameter("sigma", sigma, _checks.POSITIVE)
        self._layout = layout = Layout.of(drift=self.drift, sigma=self.sigma)
        with np.errstate(over="ignore"):
            growth = layout.wrap(layout.flatten(self.drift) - layout.flatten(self.sigma) ** 2 / 2)
        _checks.parameter("drift - sigma**2 / 2", growth)
        self.log_process = BrownianMotion(growth, self.sigma)

    @classmethod
    def fit(
        cls, series: ArrayLike, dt: ArrayLike | None = None, *, clock: Clock | None = None
    ) -> GeometricBrownianMotionFit:
        """Estimate `drift` and `sigma` by maximum likelihood, given the first value.

        Parameters
        ----------
        series : array_like or pandas.Series
            At least five positive values of one path, such as closing prices.
        dt : array_like, optional
            The time between values: one number, or one for each gap. Without it the gaps come from
            the index of the Series, where dates count in years of 365.25 days.
        clock : {"calendar", "trading"}, optional
            How dates count. "trading" leaves out Saturdays and Sundays, so that a year has about
            261 days. The default is "calendar", with a warning if the dates are business days.

        Returns
        -------
        GeometricBrownianMotionFit
            Its likelihood is that of the values, so it can be compared with other processes'.

        Raises
        ------
        InputError
            If a value is missing or not positive, the times do not increase, or there is no noise.

        Examples
        --------
        >>> fit = fp.GeometricBrownianMotion.fit([100, 103, 99, 104, 108, 105], dt=1 / 12)
        >>> round(fit.process.sigma, 4)
        0.126
        """
        values = _checks.vector("series", series, _checks.POSITIVE)
        layout = Layout.of(series=labelled(series, values))
        of_log = BrownianMotion.fit(layout.wrap(log_ratio(values, values[0])), dt, clock=clock)
        growth, sigma = of_log.process.drift, of_log.process.sigma
        jacobian, covariance = np.array([[1, sigma], [0, 1]]), of_log.covariance.copy()
        covariance.iloc[:, :] = jacobian @ covariance.to_numpy() @ jacobian.T
        log_likelihood = of_log.log_likelihood - float(np.log(values[1:]).sum())
        process = cls(growth + sigma**2 / 2, sigma)
        return GeometricBrownianMotionFit(process, covariance, log_likelihood, values.size)

    def sample_paths(
        self,
        times: ArrayLike,
        start: ArrayLike | StartLaw = 1.0,
        size: int | Shape | None = None,
        seed: Seed = None,
        *,
        threads: int | None = None,
    ) -> FloatArray:
        """Simulate the process exactly at the given times.

        Parameters
        ----------
        times : array_like
            Ascending times, from 0 on.
        start : array_like or law
            The positive value at time 0. From a law, each path draws its own.
        size : int or tuple, optional
            The shape of the draws. It ends with the broadcast shape of the arguments, which is the
            default.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same draws. By default they are fresh.
        threads : int, optional
            By default, `get_threads()`.

        Returns
        -------
        numpy.ndarray
            The values, with the shape `(*size, len(times))`.
        """
        return super().sample_paths(times, start, size, seed, threads=threads)

    def _hitting_time_from(self, start: ArrayLike, barrier: ArrayLike) -> GeometricHittingTime:
        return GeometricHittingTime(self, start, barrier)

    def _random_drift_time(self, start: ArrayLike, barrier: ArrayLike, drift_sd: ArrayLike) -> Law:
        return GeometricHittingTime(self, start, barrier, drift_sd)

    def _passages(self, cases: Any, start: FloatArray, barrier: FloatArray) -> core.Law:
        return self.log_process._passages(cases, log_ratio(start, barrier), np.zeros_like(barrier))

    def _fixed_exits(self, request: ExitRequest) -> Exits:
        lower, upper = (log_ratio(end, request.start) for end in (request.lower, request.upper))
        return self.log_process._fixed_exits(request._replace(start=0.0, lower=lower, upper=upper))

    def _diffusion(self) -> Diffusion:
        return self.log_process._diffusion()

    def _front(self) -> tuple[Parameter, Parameter, Parameter]:
        return self.log_process._front()

    def _walk(self, request: PathRequest, barrier: FloatArray) -> FloatArray:
        start = request.start
        level = log_ratio(barrier, start) if barrier.size else barrier
        logs = self.log_process._walk(request._replace(start=np.zeros_like(start)), level)
        with np.errstate(over="ignore"):
            paths: FloatArray = start[:, None] * np.exp(logs)
        # A stopped path rests on the barrier itself, and not a rounding error to one side.
        return np.where(logs == level[:, None], barrier[:, None], paths) if barrier.size else paths

    def _check_inside(self, name: str, value: ArrayLike) -> None:
        _checks.parameter(name, value, _checks.POSITIVE)

    def _check_start_law(self, law: Law) -> None:
        complaint = "the law of the start must lie above 0, but reaches down to {}"
        lowest = np.asarray(law.ppf(0.0))
        law._layout.refuse(lowest < 0, complaint, lowest, argument="start")


class GeometricBrownianMotionFit(ProcessFit[GeometricBrownianMotion]):
    """What `GeometricBrownianMotion.fit` found: `drift` and `sigma`, with their errors.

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
    """
