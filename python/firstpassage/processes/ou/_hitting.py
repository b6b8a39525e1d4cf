"""The hitting time of the Ornstein-Uhlenbeck process."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..._base import _checks, _limits
from ..._base._broadcast import Layout
from ..._base._runtime import thread_count
from ..._base._types import FloatArray
from ..._core import ou as core
from ..._core.filter import Filters
from .._noisy_reports import ObservableLaw

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ._process import OrnsteinUhlenbeck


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
