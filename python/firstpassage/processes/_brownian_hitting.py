"""The hitting time of Brownian motion."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._base import _checks
from .._base._broadcast import Layout
from .._base._types import FloatArray, Parameter
from .._core import brownian as core
from .._core.filter import Filters
from ..laws._law import Law
from ._noisy_reports import ObservableLaw
from .barriers._exit import checked_drift_sd

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ._brownian import BrownianMotion


class BrownianHittingTime(ObservableLaw):
    """An inverse Gaussian law, defective when the drift points away from the barrier."""

    def __init__(self, process: BrownianMotion, start: ArrayLike, barrier: ArrayLike) -> None:
        self.process = process
        self.start = _checks.parameter("start", start)
        self.barrier = _checks.parameter("barrier", barrier)
        layout = Layout.of(**self._columns())
        super().__init__(core.HittingLaw(*self._flat_columns(layout)), layout)

    def _columns(self) -> dict[str, Parameter]:
        return {
            "drift": self.process.drift,
            "sigma": self.process.sigma,
            "start": self.start,
            "barrier": self.barrier,
        }

    def _flat_columns(self, layout: Layout) -> list[FloatArray]:
        return [layout.flatten(column) for column in self._columns().values()]

    def _native_given_hit(self) -> core.HittingLaw:
        """Given a hit, the drift points towards the barrier."""
        drift, sigma, start, barrier = self._flat_columns(self._layout)
        return core.HittingLaw(np.copysign(drift, barrier - start), sigma, start, barrier)

    def _filters(self) -> Filters:
        return Filters.of_brownian(*self._flat_columns(self._layout))


class RandomDriftHittingTime(Law):
    """The hitting time when each path draws its drift from a normal law. Some never hit."""

    def __init__(
        self, process: BrownianMotion, start: ArrayLike, barrier: ArrayLike, drift_sd: ArrayLike
    ) -> None:
        self.process = process
        self.start = _checks.parameter("start", start)
        self.barrier = _checks.parameter("barrier", barrier)
        self.drift_sd = checked_drift_sd(drift_sd)
        columns = {
            "drift": process.drift,
            "sigma": process.sigma,
            "start": self.start,
            "barrier": self.barrier,
            "drift_sd": self.drift_sd,
        }
        layout = Layout.of(**columns)
        super().__init__(core.RandomDriftLaw(*map(layout.flatten, columns.values())), layout)
