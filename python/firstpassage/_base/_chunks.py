"""Work in chunks, done here or on a Dask cluster, with the results in order either way."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from . import _checks, _limits
from ._errors import refusal
from ._runtime import thread_count

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")


def scenario_range(scenarios: int | None, first: int = 0, fewest: int = 1) -> range:
    count = _checks.integer("scenarios", scenarios, fewest, _limits.SCENARIOS)
    begin = _checks.integer("first", first, 0, _limits.SCENARIOS - count)
    return range(begin, begin + count)


def task_threads(threads: int | None, client: Any) -> int:
    """The threads for one chunk. A Dask worker already runs a chunk on each of its own."""
    return 1 if threads is None and client is not None else thread_count(threads)


def map_chunks(
    work: Callable[[Chunk], Result], chunks: Iterable[Chunk], client: Any = None
) -> Iterator[Result]:
    """`map(work, chunks)`, on the workers of a `distributed.Client` if there is one."""
    if client is None:
        return map(work, chunks)
    if not (hasattr(client, "submit") and hasattr(client, "nthreads")):
        raise refusal(
            "client",
            f"must be a distributed.Client, such as Client(address), not a {type(client).__name__}",
        )
    from ._cluster import map_on_cluster

    return map_on_cluster(work, chunks, client)
