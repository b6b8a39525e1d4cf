"""Brownian motion with drift."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import _checks
from .._base._broadcast import Layout
from .._base._types import FloatArray, Parameter
from .._core import brownian as core
from .._core.levy import Processes
from ._brownian_hitting import BrownianHittingTime
from ._process import PathRequest
from .levy._levy_process import LevyProcess

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class BrownianMotion(LevyProcess[BrownianHittingTime]):
    """The process `X(t) = X(0) + drift * t + sigma * W(t)`. Both parameters may be arrays."""

    def __init__(self, drift: ArrayLike = 0.0, sigma: ArrayLike = 1.0) -> None:
        self.drift = _checks.parameter("drift", drift)
        self.sigma = _checks.parameter("sigma", sigma, _checks.POSITIVE)
        self._layout = Layout.of(drift=self.drift, sigma=self.sigma)

    def _hitting_time_from(self, start: ArrayLike, barrier: ArrayLike) -> BrownianHittingTime:
        return BrownianHittingTime(self, start, barrier)

    def _paths(self, request: PathRequest) -> FloatArray:
        times, cases, start, seed, threads = request
        return core.paths(*self._columns(cases), start, times, seed, threads)

    def _passages(self, cases: Any, start: FloatArray, barrier: FloatArray) -> core.HittingLaw:
        return core.HittingLaw(*self._columns(cases), start, barrier)

    def _front(self) -> tuple[Parameter, Parameter, Parameter]:
        return self.drift, self.sigma, 0.0

    def _columns(self, cases: Any) -> tuple[FloatArray, FloatArray]:
        """The drift and the volatility at flat positions of the layout."""
        return self._layout.flatten(self.drift)[cases], self._layout.flatten(self.sigma)[cases]

    def _make_native(self) -> Processes:
        drift, sigma = self._columns(slice(None))
        zeros, empty = np.zeros_like(drift), np.empty((1, 0))
        return Processes(drift, sigma, zeros, zeros, empty, empty, empty, empty)
