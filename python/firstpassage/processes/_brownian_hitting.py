"""The hitting time of Brownian motion."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import _checks
from .._broadcast import Layout
from .._core import brownian as core
from ..laws._law import Law

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ._brownian import BrownianMotion


class BrownianHittingTime(Law):
    """An inverse Gaussian law, defective when the drift points away from the barrier."""

    def __init__(self, process: BrownianMotion, start: ArrayLike, barrier: ArrayLike) -> None:
        self.process = process
        self.start = _checks.parameter("start", start)
        self.barrier = _checks.parameter("barrier", barrier)
        columns = {
            "drift": process.drift,
            "sigma": process.sigma,
            "start": self.start,
            "barrier": self.barrier,
        }
        layout = Layout.of(**columns)
        super().__init__(core.HittingLaw(*map(layout.flatten, columns.values())), layout)
