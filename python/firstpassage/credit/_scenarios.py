"""A book's scenarios, cut into chunks whose summaries merge alike wherever they were computed."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import _limits
from .._base._chunks import map_chunks
from .._base._errors import InputError
from .._base._types import FloatArray, IntArray
from .._core import portfolio as core
from .._core.sampling import Sampler
from ._legs import Swaps, pool_legs
from ._loss import LossDistribution, merge_losses

if TYPE_CHECKING:
    from ._portfolio import Model, Portfolio

# A chunk is about a second of one core's work.
_CHUNK_DRAWS = 2**23
_CHUNK_SCENARIOS = (2**10, 2**20)


@dataclass(frozen=True)
class Scenarios:
    """All that determines the scenarios in `span`, with the threads that one chunk may use."""

    book: Portfolio
    span: range
    horizon: float
    seed: int
    model: Model
    threads: int

    def __reduce__(self) -> tuple[Any, ...]:
        return Scenarios, tuple(getattr(self, field.name) for field in fields(self))

    @functools.cached_property
    def sampler(self) -> Sampler:
        return self.book._sampler(self.horizon, self.model)

    @functools.cached_property
    def exposures(self) -> core.Exposures:
        return self.book._held.exposures(len(self.book), self.horizon)

    @functools.cached_property
    def notional(self) -> float:
        return self.book._held.total_notional()

    @property
    def chunk_size(self) -> int:
        """This depends on the book alone, and never on the machine."""
        fewest, most = _CHUNK_SCENARIOS
        size = 1 << (max(_CHUNK_DRAWS // len(self.book), 1).bit_length() - 1)
        return min(max(size, fewest), most)

    def chunks(self) -> Iterator[range]:
        size = self.chunk_size
        return (self.span[begin : begin + size] for begin in range(0, len(self.span), size))

    def simulation(self, chunk: range) -> core.Simulation:
        return core.Simulation(self.sampler, self.seed, chunk.start, len(chunk), self.threads)

    def expected_events(self) -> int:
        return int(len(self.span) * float(np.sum(self.book.curves.cdf(self.horizon))))

    def check_distinct_losses(self) -> None:
        """Equal names keep a tally short. Unequal ones can give each scenario its own loss."""
        if len(self.span) <= _limits.DISTINCT_LOSSES:
            return
        _, amounts = self.exposures.steps()
        _, alike = np.unique(amounts[amounts != 0], return_counts=True)
        if np.log1p(alike).sum() > math.log(_limits.DISTINCT_LOSSES):
            raise InputError(
                f"{len(self.span):,} scenarios of names that lose {alike.size:,} different amounts "
                f"could have more distinct losses than the limit of {_limits.DISTINCT_LOSSES:,}; "
                "use at most that many scenarios"
            )

    def losses(self, client: Any) -> LossDistribution:
        self.check_distinct_losses()
        return merge_losses(map_chunks(self.chunk_losses, self.chunks(), client))

    def chunk_losses(self, chunk: range) -> LossDistribution:
        return self.tally(*self.simulation(chunk).losses(self.exposures))

    def tally(self, losses: FloatArray, defaults: IntArray) -> LossDistribution:
        """The distribution of these losses and default counts, one of each for a scenario."""
        counts = np.bincount(defaults, minlength=len(self.book) + 1)
        return self.distribution(*np.unique(losses, return_counts=True), counts)

    def distribution(
        self, losses: FloatArray, frequencies: IntArray, count_frequencies: IntArray
    ) -> LossDistribution:
        return LossDistribution(
            *(losses, frequencies, count_frequencies),
            notional=self.notional,
            horizon=self.horizon,
            seed=self.seed,
            model=self.model,
        )

    def chunk_events(self, chunk: range) -> tuple[IntArray, IntArray, FloatArray, FloatArray]:
        """The scenario, name and time of each default, and the loss of each scenario."""
        return self.simulation(chunk).events(self.exposures)

    def defaults_by_loss(self, bounds: FloatArray, client: Any) -> IntArray:
        work = functools.partial(self._chunk_defaults_by_loss, bounds)
        return functools.reduce(np.add, map_chunks(work, self.chunks(), client))

    def _chunk_defaults_by_loss(self, bounds: FloatArray, chunk: range) -> IntArray:
        return self.simulation(chunk).defaults_by_loss(self.exposures, bounds)

    def legs(self, swaps: Swaps, client: Any) -> FloatArray:
        """For each swap: two legs, the variances of those estimates, and their covariance."""
        work = functools.partial(self._chunk_legs, swaps)
        return functools.reduce(pool_legs, map_chunks(work, self.chunks(), client))[1]

    def _chunk_legs(self, swaps: Swaps, chunk: range) -> tuple[int, FloatArray]:
        return len(chunk), swaps(self.book, self.simulation(chunk))
