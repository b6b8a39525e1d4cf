"""Brownian motion with drift."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import _checks
from .._broadcast import Layout
from ._brownian_hitting import BrownianHittingTime
from ._process import Process

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class BrownianMotion(Process[BrownianHittingTime]):
    """The process `X(t) = X(0) + drift * t + sigma * W(t)`. Both parameters may be arrays."""

    def __init__(self, drift: ArrayLike = 0.0, sigma: ArrayLike = 1.0) -> None:
        self.drift = _checks.parameter("drift", drift)
        self.sigma = _checks.parameter("sigma", sigma, _checks.POSITIVE)
        self._layout = Layout.of(drift=self.drift, sigma=self.sigma)

    def _hitting_time_from(self, start: ArrayLike, barrier: ArrayLike) -> BrownianHittingTime:
        return BrownianHittingTime(self, start, barrier)
