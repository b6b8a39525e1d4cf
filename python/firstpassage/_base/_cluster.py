"""Chunks on those workers of a Dask cluster that have this release, as they come and go."""

from __future__ import annotations

import contextlib
import logging
import pickle
import pkgutil
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ._errors import InputError

log = logging.getLogger("firstpassage")

# Enough queued work to keep a cluster busy while the oldest chunk is awaited.
_QUEUED_PER_THREAD = 3
_FEWEST_QUEUED = 8
_SECONDS_BETWEEN_CHECKS = 0.5
# A call that needs only the standard library: one of ours would kill a worker that lacks us.
_ASK_RELEASE = pkgutil.resolve_name, "firstpassage:__version__"
_REMEDY = "install the same release on the client, the scheduler and the workers"


def map_on_cluster(work: Callable[[Any], Any], chunks: Iterable[Any], client: Any) -> Iterator[Any]:
    with contextlib.closing(_Run(work, client)) as run:
        for chunk in chunks:
            run.submit(chunk)
            while len(run.queue) >= max(_FEWEST_QUEUED, _QUEUED_PER_THREAD * run.workers.threads):
                yield run.oldest_result()
        while run.queue:
            yield run.oldest_result()


class _Workers:
    """Each is asked for its release once, before it is given any work."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self.fit: set[str] = set()
        self.unfit: dict[str, str] = {}
        self.threads, self._checked = 0, -_SECONDS_BETWEEN_CHECKS

    def refresh(self) -> None:
        """Returns once there is a fit one. Raises if there are others, but no fit ones."""
        if self.fit and time.monotonic() < self._checked + _SECONDS_BETWEEN_CHECKS:
            return
        had_any = bool(self.fit)
        self._check()
        if not self.fit and not self.unfit:
            state = "No worker is left" if had_any else "The scheduler has no workers"
            log.warning("%s. Waiting for one to join.", state)
        while not self.fit:
            if self.unfit:
                raise InputError(
                    f"no worker can take the work: {min(self.unfit.values())}; {_REMEDY}"
                )
            time.sleep(_SECONDS_BETWEEN_CHECKS)
            self._check()

    def _check(self) -> None:
        threads = self.client.nthreads()
        self.fit &= threads.keys()
        self.unfit = {address: why for address, why in self.unfit.items() if address in threads}
        answers = {}
        if newcomers := sorted(threads.keys() - self.fit - self.unfit.keys()):
            answers = self.client.run(*_ASK_RELEASE, workers=newcomers, on_error="return")
        complaints = {
            address: _complaint(f"the worker at {address}", answer)
            for address, answer in answers.items()
            if not isinstance(answer, OSError)  # it has left again
        }
        self.fit |= {address for address, complaint in complaints.items() if not complaint}
        for address in complaints.keys() - self.fit:
            self.unfit[address] = complaints[address]
            if self.fit:
                log.warning("%s, so it gets no work.", complaints[address])
        self.threads = sum(threads[address] for address in self.fit)
        self._checked = time.monotonic()


def _complaint(who: str, release: object) -> str:
    if isinstance(release, Exception):
        return f"{who} cannot import firstpassage ({release})"
    if release != _release():
        return f"{who} has firstpassage {release}, but the client has {_release()}"
    return ""


@dataclass
class _Task:
    chunk: _Opaque
    future: Any


class _Run:
    def __init__(self, work: Callable[[Any], Any], client: Any) -> None:
        try:
            release = client.run_on_scheduler(*_ASK_RELEASE)
        except ImportError as error:
            release = error
        if complaint := _complaint("the scheduler", release):
            raise InputError(f"{complaint}; {_REMEDY}")
        self.client, self.pickled, self.workers = client, pickle.dumps(work), _Workers(client)
        self.queue: deque[_Task] = deque()
        self.work: Any = None
        self.founders: set[str] = set()
        """The workers that may unpack `work`. While one of them lives, every task can finish."""

    def submit(self, chunk: Any) -> None:
        self._follow_workers()
        opaque = _Opaque(chunk)
        self.queue.append(_Task(opaque, self._submit(_do_chunk, self.work, opaque)))

    def oldest_result(self) -> Any:
        while True:
            try:
                result = self.queue[0].future.result(timeout=_SECONDS_BETWEEN_CHECKS)
            except TimeoutError:
                if self.queue[0].future.status == "error":  # the work's own
                    self.queue[0].future.result()
                self._follow_workers()
            else:
                self.queue.popleft()
                return result

    def close(self) -> None:
        for future in filter(None, [*(task.future for task in self.queue), self.work]):
            future.release()

    def _follow_workers(self) -> None:
        self.workers.refresh()
        if not self.founders & self.workers.fit:
            self.close()
            # The work travels once, and as a task: scattered data would die with its worker.
            self.founders, self.work = set(self.workers.fit), self._submit(_receive, self.pickled)
            for task in self.queue:
                task.future = self._submit(_do_chunk, self.work, task.chunk)

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        workers = sorted(self.workers.fit)
        return self.client.submit(function, _release(), *arguments, workers=workers, pure=False)


class _Opaque:
    """Keeps Dask from searching a chunk for tasks, and from rebuilding its containers."""

    def __init__(self, chunk: Any) -> None:
        self.chunk = chunk


def _release() -> object:
    """This process's own answer to the question that the workers are asked."""
    return _ASK_RELEASE[0](_ASK_RELEASE[1])


def _require_release(release: str) -> None:
    """A worker may come back under the address of one that was checked."""
    if release != _release():
        raise InputError(
            f"a worker has firstpassage {_release()}, but the client has {release}; {_REMEDY}"
        )


def _receive(release: str, pickled: bytes) -> Any:
    _require_release(release)
    return pickle.loads(pickled)


def _do_chunk(release: str, work: Callable[[Any], Any], opaque: _Opaque) -> Any:
    _require_release(release)
    return work(opaque.chunk)
