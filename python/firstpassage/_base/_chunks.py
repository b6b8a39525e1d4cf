"""Work in chunks, done here or on a Dask cluster, with the results in order either way."""

from __future__ import annotations

import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from . import _checks, _limits
from ._errors import InputError
from ._runtime import thread_count

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")

# Enough queued work to keep a cluster busy while the oldest chunk is awaited.
_QUEUED_PER_THREAD = 3
_FEWEST_QUEUED = 8


def scenario_range(scenarios: int, first: int = 0, fewest: int = 1) -> range:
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
        raise InputError(
            "client must be a distributed.Client, such as Client(address), "
            f"not a {type(client).__name__}"
        )
    return _on_cluster(work, chunks, client)


def _on_cluster(
    work: Callable[[Chunk], Result], chunks: Iterable[Chunk], client: Any
) -> Iterator[Result]:
    # The work travels once, and as a task: scattered data would die with its worker.
    held = client.submit(_receive, _release(), pickle.dumps(work), pure=False)
    queue: deque[Any] = deque()
    try:
        capacity = _FEWEST_QUEUED
        for count, chunk in enumerate(chunks):
            if count % _FEWEST_QUEUED == 0:  # workers come and go
                threads = sum(client.nthreads().values())
                capacity = max(_FEWEST_QUEUED, _QUEUED_PER_THREAD * threads)
            queue.append(client.submit(_do_chunk, _release(), held, _Opaque(chunk), pure=False))
            while len(queue) >= capacity:
                yield queue.popleft().result()
        while queue:
            yield queue.popleft().result()
    finally:
        for future in (*queue, held):
            future.release()


class _Opaque:
    """Keeps Dask from searching a chunk for tasks, and from rebuilding its containers."""

    def __init__(self, chunk: Any) -> None:
        self.chunk = chunk


def _release() -> str:
    from .. import __version__

    return __version__


def _require_release(release: str) -> None:
    if release != _release():
        raise InputError(
            f"a worker has firstpassage {_release()}, but the client has {release}; "
            "install the same release on all of them"
        )


def _receive(release: str, pickled: bytes) -> Any:
    _require_release(release)
    return pickle.loads(pickled)


def _do_chunk(release: str, work: Callable[[Any], Any], opaque: _Opaque) -> Any:
    _require_release(release)
    return work(opaque.chunk)
