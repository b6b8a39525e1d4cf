"""The hitting time of Brownian motion."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .._base import _checks
from .._base._broadcast import Layout
from .._base._types import FloatArray, Parameter
from .._core import brownian as core
from .._core.filter import Filters
from ._noisy_reports import ObservableLaw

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

    def _filters(self) -> Filters:
        return Filters.of_brownian(*self._flat_columns(self._layout))
