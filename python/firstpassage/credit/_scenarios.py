"""A book's scenarios, cut into chunks whose summaries merge alike wherever they were computed."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from .._base import _checks, _limits
from .._base._chunks import map_chunks, task_threads
from .._base._errors import InputError
from .._base._runtime import seed_key
from .._base._types import ArrayLike, FloatArray, IntArray, Seed
from .._core import portfolio as core
from ._book import MODELS, Book, Model
from ._legs import Swaps, pool_legs
from ._loss import LossDistribution
from ._positions import Positions
from ._precision import PRECISION, StoppingRule
from ._tally import STRATA, Method, Outcomes, RunningTally, Tally

# A chunk is about a second of one core's work.
_CHUNK_DRAWS = 2**23
_CHUNK_SCENARIOS = (2**10, 2**20)
# A run that may stop early begins with smaller ones, and keeps them to a part of what is done.
_FIRST_CHUNK_PART, _LATER_CHUNK_PART = 16, 8

METHODS = ("plain", "importance", "exact")
LEVELS = (0.99, 0.999)
Watcher = Callable[[int, StoppingRule | None], object]
"""Is told the number of scenarios that are done, and how near they are to any precision."""


@dataclass(frozen=True)
class Scenarios:
    """All that determines the scenarios in `span`, with the threads that one chunk may use."""

    book: Book
    span: range
    horizon: float
    seed: int
    model: Model
    threads: int
    method: Method = "plain"
    levels: tuple[float, ...] = LEVELS
    precision: float | None = None
    swap_aim: tuple[Positions, FloatArray] | None = None
    two_passes: bool = False
    """Aimed scenarios are few and dear, so they are then kept for the second where they fit."""

    @classmethod
    def of(
        cls,
        book: Book,
        span: range,
        horizon: float | None,
        seed: Seed,
        model: Model,
        threads: int | None,
        client: Any,
        method: Method = "plain",
        levels: ArrayLike = LEVELS,
    ) -> Scenarios:
        """From a user's arguments."""
        _checks.choice("model", model, MODELS)
        if _checks.choice("method", method, METHODS) == "exact":
            raise InputError('method="exact" has no scenarios; use "plain" or "importance"')
        years, key, count = book._horizon(horizon), seed_key(seed), task_threads(threads, client)
        aims = tuple(np.unique(_checks.vector("levels", levels, _checks.BELOW_ONE)).tolist())
        return cls(book, span, years, key, model, count, method, aims)

    def __reduce__(self) -> tuple[Any, ...]:
        return Scenarios, tuple(getattr(self, field.name) for field in fields(self))

    @functools.cached_property
    def source(self) -> core.ScenarioSource:
        book, horizon = self.book, self.horizon
        if self.method == "plain":
            return core.ScenarioSource.plain(book._sampler(horizon, self.model))
        model = book._model(horizon, self.model, book._factors_with_own_parts)
        if self.swap_aim is None:
            return model.aimed(self.exposures, np.array(self.levels), np.empty(0))
        held, losses = self.swap_aim
        return model.aimed(held.exposures(len(book), horizon), np.array(self.levels), losses)

    @functools.cached_property
    def _kept_source(self) -> core.ScenarioSource:
        is_kept = self.two_passes and self.method != "plain"
        return self.source.remembered() if is_kept else self.source

    @functools.cached_property
    def exposures(self) -> core.Exposures:
        return self.book._held.exposures(len(self.book), self.horizon)

    @property
    def chunk_size(self) -> int:
        """This depends on the book alone, and never on the machine."""
        fewest, most = _CHUNK_SCENARIOS
        return min(max(_power_of_two(_CHUNK_DRAWS // len(self.book)), fewest), most)

    def chunks(self, scenarios: int | None = None) -> Iterator[range]:
        """Those of the span, or of so many scenarios at its start."""
        span, done, size = self.span[:scenarios], 0, self.chunk_size
        first, largest = max(size // _FIRST_CHUNK_PART, _CHUNK_SCENARIOS[0]), size
        while done < len(span):
            if self.precision is not None:
                size = min(max(_power_of_two(done // _LATER_CHUNK_PART), first), largest)
            size += -size % self._round
            yield span[done : (done := done + size)]

    def simulation(self, chunk: range) -> core.Simulation:
        return core.Simulation(self._kept_source, self.seed, chunk.start, len(chunk), self.threads)

    def expected_events(self) -> int:
        """Exact for plain scenarios, and from a few of them if they are aimed at the tail."""
        if self.method == "plain":
            each = np.sum(self.book.curves.cdf(self.horizon))
        else:
            each = self.simulation(range(STRATA)).outcomes(self.exposures)[1].mean()
        return int(len(self.span) * float(each))

    def for_losses(self, precision: float | None, *, two_passes: bool = False) -> Scenarios:
        """Ready to be tallied, up to a user's `precision`."""
        goal = None if precision is None else _checks.scalar("precision", precision, PRECISION)
        return replace(self._within_tally_limit(goal), precision=goal, two_passes=two_passes)

    def _within_tally_limit(self, precision: float | None) -> Scenarios:
        """Equal names keep a tally short. Unequal ones can give each scenario its own loss."""
        if len(self.span) <= _limits.DISTINCT_LOSSES:
            return self
        _, amounts = self.exposures.steps()
        _, alike = np.unique(amounts[amounts != 0], return_counts=True)
        rows_each = 1 if self.method == "plain" else _limits.ROWS_A_WEIGHTED_LOSS
        if np.log1p(alike).sum() <= math.log(_limits.DISTINCT_LOSSES / rows_each):
            return self
        if precision is not None:
            return replace(self, span=self.span[: _limits.DISTINCT_LOSSES])
        raise InputError(
            f"{len(self.span):,} scenarios of names that lose {alike.size:,} different amounts "
            f"could have more distinct losses than the limit of {_limits.DISTINCT_LOSSES:,}; "
            "use at most that many scenarios"
        )

    def losses(self, client: Any) -> LossDistribution:
        return self.gather(map_chunks(self.chunk_tally, self.chunks(), client))

    def gather(self, parts: Iterable[Tally], watch: Watcher | None = None) -> LossDistribution:
        """Add up the tallies of the chunks, in order, until the precision is reached."""
        running, rule = RunningTally(), self.stopping_rule()
        for part in parts:
            running.add(part)
            if rule is not None:
                rule.update(running, is_last=running.scenarios == len(self.span))
            if watch is not None:
                watch(running.scenarios, rule)
            if rule is not None and rule.is_met:
                break
        if rule is not None:
            rule.warn_unless_met(running.total())
        return LossDistribution(
            tally=running.total(),
            notional=self.book._held.total_notional(),
            horizon=self.horizon,
            seed=self.seed,
            model=self.model,
            levels=None if self.method == "plain" else self.levels,
        )

    def stopping_rule(self) -> StoppingRule | None:
        if self.precision is None:
            return None
        name, amounts = self.exposures.steps()
        chance = np.asarray(self.book.curves.cdf(self.horizon, threads=1))[name]
        is_random = bool(np.any((amounts != 0) & (chance > 0) & (chance < 1)))
        return StoppingRule(self.precision, max(self.levels), is_random=is_random)

    def verdict(self, total: Tally) -> StoppingRule | None:
        """The stopping rule as it stood at the end of the run."""
        if (rule := self.stopping_rule()) is not None:
            rule.look_at(total)
        return rule

    def chunk_tally(self, chunk: range) -> Tally:
        return self.tally(self.simulation(chunk).outcomes(self.exposures), chunk)

    def tally(self, outcomes: Outcomes, chunk: range) -> Tally:
        return Tally._of(outcomes, len(self.book), self.method, chunk)

    def chunk_events(self, chunk: range) -> tuple[IntArray, IntArray, FloatArray, Outcomes]:
        """The scenario, name and time of each default, and the outcomes of the scenarios."""
        return self.simulation(chunk).events(self.exposures)

    def legs(self, swaps: Swaps, client: Any) -> FloatArray:
        """For each swap: two legs, the variances of those estimates, and their covariance."""
        spare = -len(self.span) % self._round
        aim = None if self.method == "plain" else swaps.aim()
        run = replace(self, span=range(self.span.start, self.span.stop + spare), swap_aim=aim)
        work = functools.partial(run._chunk_legs, swaps)
        return functools.reduce(pool_legs, map_chunks(work, run.chunks(), client))[1]

    @property
    def _round(self) -> int:
        """So many scenarios make one independent outcome of a swap."""
        return 1 if self.method == "plain" else STRATA

    def _chunk_legs(self, swaps: Swaps, chunk: range) -> tuple[int, FloatArray]:
        return len(chunk) // self._round, swaps.legs(self.simulation(chunk))


def _power_of_two(at_most: int) -> int:
    return 1 << (max(at_most, 1).bit_length() - 1)
