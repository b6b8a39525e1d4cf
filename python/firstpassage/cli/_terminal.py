"""What the commands need round their work: messages, a progress bar and a cluster."""

from __future__ import annotations

import contextlib
import logging
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from .._base._errors import InputError
from .._base._runtime import import_extra
from ..io._words import log, plural, printable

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
def warnings_as_messages() -> Iterator[None]:
    """They are said at the end, clear of any progress bar."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    for warning in caught:
        log.warning("%s.", warning.message)


@contextlib.contextmanager
def running(
    activity: str, out: Path | None, scheduler: str | None, bar: bool = True
) -> Iterator[Any]:
    """Gives a client and a function of the progress. After Ctrl-C, it says how to resume."""
    try:
        with _cluster(scheduler) as client, _progress_bar(activity, wanted=bar) as progress:
            yield client, progress
    except KeyboardInterrupt:
        if out is not None:
            say("Interrupted. To resume, run the same command again, without --overwrite.")
        else:
            say("Interrupted. Only a run with --out can resume.")
        raise


@contextlib.contextmanager
def stopping_on_sigterm() -> Iterator[None]:
    """Treat SIGTERM as Ctrl-C, but for the exit code. Unhandled, process 1 would ignore it."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received = []

    def interrupt(number: int, frame: object) -> None:
        received.append(number)
        raise KeyboardInterrupt

    before = signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    except (SystemExit, KeyboardInterrupt):
        if received:
            sys.exit(128 + signal.SIGTERM)
        raise
    finally:
        signal.signal(signal.SIGTERM, before)


@contextlib.contextmanager
def _progress_bar(activity: str, *, wanted: bool) -> Iterator[Callable[..., object]]:
    """A function of the share done, and any new activity. Only a terminal gets the bar."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    if not (wanted and console.is_terminal):  # a disabled bar prints an empty line in older rich
        yield lambda *_: None
        return
    columns = progress.Progress.get_default_columns()
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(activity, total=1)

        def show(share: float, activity: str = activity) -> None:
            if share < 1 and bar.finished:  # another pass has begun
                bar.reset(task)
            bar.update(task, completed=share, description=activity, refresh=share == 1)

        yield show


@contextlib.contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at this address, or None for the local threads."""
    if address is None:
        yield None
        return
    from concurrent.futures import CancelledError

    distributed = import_extra("distributed", "dask")
    if address.lower().startswith(("tls://", "ssl://", "wss://")):
        _require_certificates(distributed, address)
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    failures = distributed.KilledWorker, distributed.comm.CommClosedError, CancelledError
    # Dask would log a page of tracebacks about any failure that it then raises.
    with _at_level(logging.getLogger("distributed"), logging.CRITICAL), client:
        try:
            workers = client.nthreads()
            if workers:
                threads = plural(sum(workers.values()), "thread")
                log.info("Running on %s with %s.", plural(len(workers), "worker"), threads)
            yield client
        except failures as error:
            raise ConnectionError(f"the cluster at {address} failed: {error}") from None
        except Exception as error:
            if client.status == "running":
                raise
            raise ConnectionError(f"the scheduler at {address} was lost: {error}") from None


def _require_certificates(distributed: Any, address: str) -> None:
    try:
        if distributed.Security().get_connection_args("client")["ssl_context"] is not None:
            return
        reason = "none are configured"
    except (OSError, ValueError) as error:
        reason = f"they cannot be loaded ({error})"
    raise InputError(
        f"{address} needs certificates, but {reason}. Dask takes them from its settings ca-file, "
        "client.cert and client.key under distributed.comm.tls"
    )
