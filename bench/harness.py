"""What a benchmark case is, and how it is timed.

A module `bench/cases/*.py` registers cases with `@case`. The decorated function does its set-up
and returns a `Race`, whose two sides are timed in turn in the same run.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Race:
    """Our call and the peer's. Times are reported per unit of work."""

    ours: Callable[[], Any]
    peer: Callable[[], Any]
    agree: Callable[[Any, Any], object]
    """Raises unless the two results are the same answer."""
    units: float = 1
    peer_units: float | None = None
    """For a peer too slow to do all the work."""
    floor: Callable[[], Any] | None = None
    """For a sampler: drawing its random numbers and nothing else."""
    rounds: int = 3
    """A ratio near 1 or 2 needs more of them to show through the noise of a shared machine."""


@dataclass(frozen=True)
class Case:
    work: str
    unit: str
    peer: str
    target: float | None
    prepare: Callable[[], Race]


@dataclass(frozen=True)
class Result:
    case: Case
    ours: float
    peer: float
    floor: float | None

    @property
    def ratio(self) -> float:
        return self.peer / self.ours


CASES: list[Case] = []


def case(
    work: str, *, unit: str, peer: str, target: float | None = None
) -> Callable[[Callable[[], Race]], Callable[[], Race]]:
    def register(prepare: Callable[[], Race]) -> Callable[[], Race]:
        CASES.append(Case(work, unit, peer, target, prepare))
        return prepare

    return register


def best_seconds(call: Callable[[], Any], budget: float, clock: Callable[[], float]) -> float:
    """The shortest of as many runs as fit in the budget."""
    best, deadline = float("inf"), time.perf_counter() + budget
    while best == float("inf") or time.perf_counter() < deadline:
        begin = clock()
        call()
        best = min(best, clock() - begin)
    return best


def measure(case: Case, clock: Callable[[], float] = time.perf_counter) -> Result:
    race = case.prepare()
    race.agree(race.ours(), race.peer())
    calls = [race.ours, race.peer] + ([race.floor] if race.floor else [])
    # Taking turns exposes both sides to the same drifts in the machine's speed.
    rounds = [[best_seconds(call, 0.3, clock) for call in calls] for _ in range(race.rounds)]
    ours, peer, *floor = map(min, zip(*rounds, strict=True))
    return Result(
        case,
        ours / race.units,
        peer / (race.peer_units or race.units),
        floor[0] / race.units if floor else None,
    )


def write_section(page: str, marker: str, lines: list[str]) -> None:
    """Replace the generated part of a page of the manual."""
    path = Path(__file__).parent.parent / "docs" / page
    before, rest = path.read_text().split(f"<!-- {marker} -->")
    after = rest.split("<!-- end -->", 1)[1]
    path.write_text("\n".join([f"{before}<!-- {marker} -->", *lines, f"<!-- end -->{after}"]))
