"""What a benchmark case is, and how it is timed.

A module `bench/cases/TOPIC.py` registers cases with `@case`, and has a table of its own in
docs/performance.md. The decorated function does its set-up and returns a `Race`, whose two sides
are timed in turn in the same run.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

SECONDS_A_TURN = 0.15


class Errors(NamedTuple):
    """The measured errors of the two sides, as the table shows them."""

    ours: str = ""
    peer: str = ""


Check = Callable[[Any, Any], Errors | None]


@dataclass(frozen=True)
class Race:
    """Our call and the peer's. Times are reported per unit of work."""

    ours: Callable[[], Any]
    peer: Callable[[], Any]
    check: Check
    """Raises unless both results answer the question, and returns their errors. See checks.py."""
    units: float = 1
    peer_units: float | None = None
    """For a peer that does less work than ours, or more."""
    floor: Callable[[], Any] | None = None
    """For a sampler: drawing its random numbers and nothing else."""
    rounds: int = 3
    """A ratio near 1 or 2 needs more of them to show through the noise of a shared machine."""
    clock: Callable[[], float] = time.process_time
    """Threads and other processes need the clock on the wall."""


@dataclass(frozen=True)
class Case:
    topic: str
    work: str
    unit: str
    peer: str
    target: float | None
    headline: bool
    """Whether the README shows it."""
    prepare: Callable[[], Race]


@dataclass(frozen=True)
class Result:
    case: Case
    ours: float
    peer: float
    floor: float | None
    errors: Errors

    @property
    def ratio(self) -> float:
        return self.peer / self.ours


CASES: list[Case] = []


def case(
    work: str, *, unit: str, peer: str, target: float | None = None, headline: bool = False
) -> Callable[[Callable[[], Race]], Callable[[], Race]]:
    def register(prepare: Callable[[], Race]) -> Callable[[], Race]:
        module = getattr(prepare, "func", prepare).__module__
        CASES.append(Case(module.rpartition(".")[2], work, unit, peer, target, headline, prepare))
        return prepare

    return register


def take_turn(call: Callable[[], Any], clock: Callable[[], float]) -> tuple[float, Any]:
    """The shortest of as many runs as fit in a turn, and the result."""
    best, spent = float("inf"), 0.0
    while spent < SECONDS_A_TURN:
        begin = clock()
        result = call()
        seconds = clock() - begin
        best, spent = min(best, seconds), spent + seconds
    return best, result


def measure(case: Case) -> Result:
    race = case.prepare()
    calls = [race.ours, race.peer] + ([race.floor] if race.floor else [])
    best = [float("inf")] * len(calls)
    # Taking turns exposes both sides to the same drifts in the machine's speed.
    for _ in range(race.rounds):
        seconds, results = zip(*(take_turn(call, race.clock) for call in calls), strict=True)
        best = list(map(min, best, seconds))
    ours, peer, *floor = best
    return Result(
        case,
        ours / race.units,
        peer / (race.peer_units or race.units),
        floor[0] / race.units if floor else None,
        race.check(*results[:2]) or Errors(),
    )
