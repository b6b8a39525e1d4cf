"""The process, its densities and its hitting time."""

from __future__ import annotations

import math
from typing import Any, Literal

import numpy as np

from ..._base import _checks, _limits
from ..._base._broadcast import Layout
from ..._base._errors import InputError
from ..._base._runtime import thread_count
from ..._base._types import ArrayLike, FloatArray, Values
from ..._core import ou as core
from ..._core.exits import Exits
from ..._core.filter import Filters
from .._dynamics import Diffusion, ExitRequest, PathRequest
from .._noisy_reports import ObservableLaw
from .._process import Process
from .._process_fit import ProcessFit
from .._record import Clock, read_record
from ..barriers._exit import diffusion_exits
from ._fit import fit

_PARAMETERS = ("kappa", "theta", "sigma", "lower", "upper")
_ELAPSED = _checks.Domain("positive", lambda t: ~(t <= 0))


class OrnsteinUhlenbeckHittingTime(ObservableLaw):
    """The first time at a barrier within the bounds. The hit is certain, but may take long."""

    _native: core.HittingLaw

    def __init__(self, process: OrnsteinUhlenbeck, start: ArrayLike, barrier: ArrayLike) -> None:
        self.process = process
        self.start = _checks.parameter("start", start)
        self.barrier = _checks.parameter("barrier", barrier)
        points = {"start": self.start, "barrier": self.barrier}
        layout, *columns = process._layout.against("the process", **points)
        process._check_inside("start", self.start)
        process._check_inside("barrier", self.barrier)
        super().__init__(process._native.hitting_law(*columns), layout)

    def spectrum(self, n: int, *, threads: int | None = None) -> tuple[FloatArray, FloatArray]:
        """The first terms of `sf(t) = sum(coefficients * exp(-eigenvalues * t))`.

        Parameters
        ----------
        n : int
            The number of terms.
        threads : int, optional
            By default, `get_threads()`.

        Returns
        -------
        eigenvalues, coefficients : numpy.ndarray
            Each has the shape `(*shape, n)`. The eigenvalues ascend.

        Raises
        ------
        InputError
            If the start is on the barrier.

        Examples
        --------
        >>> law = fp.OrnsteinUhlenbeck(kappa=1, theta=0, sigma=1).hitting_time(1, 0)
        >>> law.spectrum(3)[0].round(6)
        array([1., 3., 5.])
        """
        count = _checks.integer("n", n, 1, _limits.SPECTRUM_TERMS)
        self._refuse_start_on_barrier("there is no spectrum")
        shape = (2, *self.shape, count)
        _limits.check_output("a spectrum", shape)
        both = self._native.spectrum(count, thread_count(threads)).reshape(shape)
        return both[0], both[1]

    def _filters(self) -> Filters:
        return Filters.of_ou(self._native)


class OrnsteinUhlenbeck(Process[OrnsteinUhlenbeckHittingTime]):
    """The process `dX = kappa * (theta - X) dt + sigma dW`, reflected at each finite bound.

    Every parameter may be an array or a Series, and they broadcast together.

    Parameters
    ----------
    kappa : array_like
        The positive rate of mean reversion.
    theta : array_like
        The level that the process reverts to. It may lie outside the bounds.
    sigma : array_like
        The positive volatility.
    lower, upper : array_like
        The reflecting bounds. By default there are none.

    Raises
    ------
    InputError
        If a parameter is out of its range, or `lower` is not below `upper`.

    Examples
    --------
    >>> band = fp.OrnsteinUhlenbeck(kappa=0.25, theta=0.5, sigma=0.2, lower=0, upper=1)
    >>> round(band.hitting_time(start=0.8, barrier=0.5).mean(), 4)
    3.2625
    """

    def __init__(
        self,
        kappa: ArrayLike,
        theta: ArrayLike,
        sigma: ArrayLike,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
    ) -> None:
        self.kappa = _checks.parameter("kappa", kappa, _checks.POSITIVE)
        self.theta = _checks.parameter("theta", theta)
        self.sigma = _checks.parameter("sigma", sigma, _checks.POSITIVE)
        self.lower = _checks.parameter("lower", lower, _checks.NUMBER)
        self.upper = _checks.parameter("upper", upper, _checks.NUMBER)
        columns = {name: getattr(self, name) for name in _PARAMETERS}
        self._layout = Layout.of(**columns)
        low, high = np.asarray(self.lower), np.asarray(self.upper)
        complaint = "lower must be below upper, but they are {} and {}"
        self._layout.refuse(low >= high, complaint, low, high, argument="lower")
        self._native = core.Processes(*map(self._layout.flatten, columns.values()))

    @classmethod
    def fit(
        cls,
        series: ArrayLike,
        dt: ArrayLike | None = None,
        lower: float = -math.inf,
        upper: float = math.inf,
        *,
        outside: Literal["raise", "clip", "drop"] = "raise",
        clock: Clock | None = None,
        threads: int | None = None,
    ) -> OrnsteinUhlenbeckFit:
        """Estimate `kappa`, `theta` and `sigma` by maximum likelihood, given the first value.

        Parameters
        ----------
        series : array_like or pandas.Series
            At least five values of one path.
        dt : array_like, optional
            The time between values: one number, or one for each gap. Without it the gaps come from
            the index of the Series, where dates count in years of 365.25 days.
        lower, upper : float
            The reflecting bounds, which are known and not estimated.
        outside : {"raise", "clip", "drop"}
            Whether a value beyond a bound is refused, moved to the bound or left out.
        clock : {"calendar", "trading"}, optional
            How dates count. "trading" leaves out Saturdays and Sundays, so that a year has about
            261 days. The default is "calendar", with a warning if the dates are business days.
        threads : int, optional
            By default, `get_threads()`.

        Returns
        -------
        OrnsteinUhlenbeckFit
            The fitted process and its standard errors.

        Raises
        ------
        InputError
            If a value is missing or out of bounds, or the times do not increase.
        ConvergenceError
            If the likelihood has no clear peak.

        Warns
        -----
        UserWarning
            If the series shows no mean reversion. The result is then the limit of small `kappa`.

        Examples
        --------
        >>> path = fp.OrnsteinUhlenbeck(2, 0.5, 0.2).sample_paths(np.arange(400) / 4, 0.5, seed=1)
        >>> round(fp.OrnsteinUhlenbeck.fit(path, dt=0.25).process.theta, 1)
        0.5
        """
        record = read_record(series, dt, clock, lower, upper, outside)
        return OrnsteinUhlenbeckFit(*fit(cls, record, threads))

    def transition_pdf(
        self, x: ArrayLike, t: ArrayLike, start: ArrayLike, *, threads: int | None = None
    ) -> Values:
        """The density of `X(t)` at `x`, given `X(0) = start`.

        Parameters
        ----------
        x : array_like
            Any position. The density is 0 outside the bounds.
        t : array_like
            The positive time that has passed, which may be infinite.
        start : array_like
            A position within the bounds.
        threads : int, optional
            By default, `get_threads()`.

        Returns
        -------
        float, array or pandas.Series
            In the broadcast shape of the arguments and the process.

        Examples
        --------
        >>> round(fp.OrnsteinUhlenbeck(1, 0, 1, lower=0).transition_pdf(0.5, t=1, start=1), 4)
        0.8485
        """
        return self._density(x, t, start, threads, as_logs=False)

    def transition_logpdf(
        self, x: ArrayLike, t: ArrayLike, start: ArrayLike, *, threads: int | None = None
    ) -> Values:
        """The log density at `x`, a time `t` after `start`, right also where that underflows."""
        return self._density(x, t, start, threads, as_logs=True)

    def stationary_pdf(self, x: ArrayLike, *, threads: int | None = None) -> Values:
        """The long-run density at `x`: a normal one, cut off at the bounds."""
        anywhere = np.clip(0.0, np.asarray(self.lower), np.asarray(self.upper))
        return self.transition_pdf(x, math.inf, anywhere, threads=threads)

    def _density(self, x: Any, t: Any, start: Any, threads: int | None, *, as_logs: bool) -> Values:
        _checks.array("t", t, _ELAPSED)
        _checks.array("start", start)
        layout, cases, x, t, origin = self._layout.against("the process", x=x, t=t, start=start)
        self._check_inside("start", start)
        values = self._native.densities(cases, t, origin, x, as_logs, thread_count(threads))
        return layout.wrap(values)

    def _hitting_time_from(
        self, start: ArrayLike, barrier: ArrayLike
    ) -> OrnsteinUhlenbeckHittingTime:
        return OrnsteinUhlenbeckHittingTime(self, start, barrier)

    def _fixed_exits(self, request: ExitRequest) -> Exits:
        # The barriers stop every path before it meets a bound.
        return diffusion_exits(self, (0.0, self.kappa, self.theta, self.sigma), request)

    def _diffusion(self) -> Diffusion:
        if np.isfinite(self.lower).any() or np.isfinite(self.upper).any():
            raise InputError(
                "a moving barrier with reflection is not supported; leave out the bounds lower "
                "and upper of the OrnsteinUhlenbeck, or fix the barrier"
            )
        return 0.0, self.kappa, self.theta, self.sigma

    def _paths(self, request: PathRequest) -> FloatArray:
        return self._native.paths(*request)

    def _check_inside(self, name: str, value: ArrayLike) -> None:
        is_scalar = isinstance(value, float) and not self._layout.shape
        if is_scalar and self.lower <= value <= self.upper:  # type: ignore[operator]
            return
        layout = Layout.of(**{name: value, "the process": self._layout})
        low, high, x = (np.asarray(a, np.float64) for a in (self.lower, self.upper, value))
        complaint = name + " must lie between the bounds {} and {}, but is {}"
        layout.refuse((x < low) | (x > high), complaint, low, high, x, argument=name)


class OrnsteinUhlenbeckFit(ProcessFit[OrnsteinUhlenbeck]):
    """What `OrnsteinUhlenbeck.fit` found: `kappa`, `theta` and `sigma`, with their errors.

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
