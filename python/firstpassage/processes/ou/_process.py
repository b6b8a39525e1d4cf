"""The process, its densities and its hitting time."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Literal

import numpy as np

from ..._base import _checks, _limits
from ..._base._broadcast import Layout
from ..._base._errors import InputError
from ..._base._runtime import thread_count
from ..._base._types import FloatArray, Parameter, Values
from ..._core import ou as core
from ..._core.exits import Exits
from ..._core.filter import Filters
from .._dynamics import ExitRequest, PathRequest
from .._noisy_reports import ObservableLaw
from .._process import Process
from .._process_fit import ProcessFit
from .._record import read_record
from ..barriers._exit import diffusion_exits
from ._fit import fit

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_PARAMETERS = ("kappa", "theta", "sigma", "lower", "upper")
_ELAPSED = _checks.Domain("positive", lambda t: ~(t <= 0))


class OrnsteinUhlenbeckHittingTime(ObservableLaw):
    """The first time at a barrier within the bounds. The hit is certain, but may take long."""

    _native: core.HittingLaw

    def __init__(self, process: OrnsteinUhlenbeck, start: ArrayLike, barrier: ArrayLike) -> None:
        self.process = process
        self.start = _checks.parameter("start", start)
        self.barrier = _checks.parameter("barrier", barrier)
        layout = Layout.of(
            start=self.start, barrier=self.barrier, **{"the process": process._layout}
        )
        process._check_inside("start", self.start)
        process._check_inside("barrier", self.barrier)
        cases = process._layout.cases(layout.shape).ravel()
        ends = layout.flatten(self.start), layout.flatten(self.barrier)
        super().__init__(process._native.hitting_law(cases, *ends), layout)

    def spectrum(self, n: int, *, threads: int | None = None) -> tuple[FloatArray, FloatArray]:
        """The first `n` terms of `sf(t) = sum(coefficients * exp(-eigenvalues * t))`.

        Returns the eigenvalues, ascending, and the coefficients, each of shape `(*shape, n)`.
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

    `theta` may lie outside the bounds. Every parameter may be an array.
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
        threads: int | None = None,
    ) -> OrnsteinUhlenbeckFit:
        """Estimate `kappa`, `theta` and `sigma` by maximum likelihood, given the first value.

        `dt` is the time between values: one number, or one for each gap. Without it the gaps come
        from the index of a Series, where dates count in years of 365.25 days. Values beyond the
        bounds are refused, unless `outside` says to clip them to the bound or to drop them.

        If the series shows no mean reversion, this warns and gives the limit of small `kappa`.
        """
        record = read_record(series, dt, lower, upper, outside)
        return OrnsteinUhlenbeckFit(*fit(cls, record, threads))

    def transition_pdf(
        self, x: ArrayLike, t: ArrayLike, start: ArrayLike, *, threads: int | None = None
    ) -> Values:
        """The density of `X(t)` at `x`, given `X(0) = start`. It is zero outside the bounds."""
        return self._density(x, t, start, threads, as_logs=False)

    def transition_logpdf(
        self, x: ArrayLike, t: ArrayLike, start: ArrayLike, *, threads: int | None = None
    ) -> Values:
        """The logarithm of `transition_pdf`, right also where that underflows."""
        return self._density(x, t, start, threads, as_logs=True)

    def stationary_pdf(self, x: ArrayLike, *, threads: int | None = None) -> Values:
        """The long-run density: a normal one, cut off at the bounds."""
        anywhere = np.clip(0.0, np.asarray(self.lower), np.asarray(self.upper))
        return self.transition_pdf(x, math.inf, anywhere, threads=threads)

    def _density(
        self, x: ArrayLike, t: ArrayLike, start: ArrayLike, threads: int | None, *, as_logs: bool
    ) -> Values:
        ends, times = _checks.as_floats("x", x), _checks.array("t", t, _ELAPSED)
        starts = _checks.array("start", start)
        layout = Layout.of(x=x, t=t, start=start, **{"the process": self._layout})
        self._check_inside("start", start)
        cases = self._layout.cases(layout.shape).ravel()
        moves = layout.flatten(times), layout.flatten(starts), layout.flatten(ends)
        return layout.wrap(self._native.densities(cases, *moves, as_logs, thread_count(threads)))

    def _hitting_time_from(
        self, start: ArrayLike, barrier: ArrayLike
    ) -> OrnsteinUhlenbeckHittingTime:
        return OrnsteinUhlenbeckHittingTime(self, start, barrier)

    def _fixed_exits(self, request: ExitRequest) -> Exits:
        layout, start, lower, upper, _ = request
        # The barriers stop every path before it meets a bound.
        diffusion = 0.0, self.kappa, self.theta, self.sigma
        return diffusion_exits(self, diffusion, layout, start, lower, upper)

    def _diffusion(self) -> tuple[Parameter, Parameter, Parameter, Parameter]:
        if np.isfinite(self.lower).any() or np.isfinite(self.upper).any():
            raise InputError(
                "a moving barrier with reflection is not supported; leave out the bounds lower "
                "and upper of the OrnsteinUhlenbeck, or fix the barrier"
            )
        return 0.0, self.kappa, self.theta, self.sigma

    def _paths(self, request: PathRequest) -> FloatArray:
        return self._native.paths(*request)

    def _check_inside(self, name: str, value: ArrayLike) -> None:
        if (
            isinstance(value, float)
            and not self._layout.shape
            and self.lower <= value <= self.upper
        ):
            return
        layout = Layout.of(**{name: value, "the process": self._layout})
        low, high, x = (np.asarray(a, np.float64) for a in (self.lower, self.upper, value))
        complaint = name + " must lie between the bounds {} and {}, but is {}"
        layout.refuse((x < low) | (x > high), complaint, low, high, x, argument=name)


class OrnsteinUhlenbeckFit(ProcessFit[OrnsteinUhlenbeck]):
    """A fitted process, with the errors of `kappa`, `theta` and `sigma`."""
