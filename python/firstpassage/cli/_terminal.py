"""What the commands need round their work: messages, a progress bar and a cluster."""

from __future__ import annotations

import contextlib
import logging
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from .._base._errors import InputError
from .._base._runtime import import_extra
from ..io._words import plural, printable

log = logging.getLogger("firstpassage")

_CONNECT_SECONDS = 10


def say(text: str) -> None:
    print(printable(text), file=sys.stderr)


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(("warning: " if record.levelno > logging.INFO else "") + record.getMessage())


@contextlib.contextmanager
def _at_level(logger: logging.Logger, level: int) -> Iterator[None]:
    before = logger.level
    logger.setLevel(level)
    try:
        yield
    finally:
        logger.setLevel(before)


@contextlib.contextmanager
def messages_to_stderr() -> Iterator[None]:
    log.addHandler(handler := _Messages())
    try:
        with _at_level(log, logging.INFO):
            yield
    finally:
        log.removeHandler(handler)


@contextlib.contextmanager
def saying_how_to_resume(out: Path | None) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        if out is not None:
            say("Interrupted. To resume, run the same command again, without --overwrite.")
        raise


@contextlib.contextmanager
def progress_bar(activity: str, *, wanted: bool = True) -> Iterator[Callable[[float], object]]:
    """A function that takes the share done. Only a terminal gets the bar, never a log file."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    with progress.Progress(
        *progress.Progress.get_default_columns(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not (wanted and console.is_terminal),
    ) as bar:
        task = bar.add_task(activity, total=1)
        yield lambda share: bar.update(task, completed=share, refresh=share == 1)


@contextlib.contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at this address, or None for the local threads."""
    if address is None:
        yield None
        return
    from concurrent.futures import CancelledError

    distributed = import_extra("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    # Dask would log a page of tracebacks about any failure that it then raises.
    with _at_level(logging.getLogger("distributed"), logging.CRITICAL), client:
        try:
            workers = client.nthreads()
            log.info(
                f"Running on {plural(len(workers), 'worker')} with "
                f"{plural(sum(workers.values()), 'thread')}."
                if workers
                else "Waiting for a worker to join the scheduler."
            )
            yield client
        except (
            distributed.KilledWorker,
            distributed.comm.CommClosedError,
            CancelledError,
        ) as error:
            raise ConnectionError(f"the cluster at {address} failed: {error}") from None
        except Exception as error:
            if client.status == "running":
                raise
            raise ConnectionError(f"the scheduler at {address} was lost: {error}") from None
