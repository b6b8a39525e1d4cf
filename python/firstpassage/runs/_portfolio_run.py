"""A portfolio's simulation from start to finish, in memory or into a folder."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import json
import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._base import _checks, _limits
from .._base._chunks import map_chunks, scenario_range
from .._base._errors import InputError
from .._base._types import Seed
from ..credit._loss import LossDistribution, merge_losses
from ..credit._portfolio import Model, Portfolio
from ..credit._scenarios import Scenarios
from ..io._book import BookRequest
from ..io._reading import Inputs
from ._checkpoint import Arrays, Checkpoint, Progress
from ._lock import locked
from ._record import (
    Record,
    began_under_first_reading,
    input_paths,
    new_record,
    read_record,
    tell_of_first_reading,
)
from ._results import RESULT_FILES, SUMMARY, load_losses, write_results

log = logging.getLogger("firstpassage")


@dataclass(frozen=True)
class Destination:
    """Where results go, and what they are to hold."""

    folder: Path
    events: bool = False
    overwrite: bool = False
    levels: Sequence[float] = (0.99, 0.999)
    inputs: Inputs = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    """How the book was made from those inputs."""


def simulate(
    book: Portfolio,
    scenarios: int,
    horizon: float | None,
    seed: Seed,
    model: Model,
    *,
    out: Destination | None,
    threads: int | None,
    client: Any,
    progress: Progress = lambda share: None,
) -> LossDistribution:
    run = book._scenarios(scenario_range(scenarios), horizon, seed, model, threads, client)
    run.check_distinct_losses()
    if out is None:
        return _merge(run, map_chunks(run.chunk_losses, run.chunks(), client), progress)
    if out.events:
        what = "the expected number of default events to write"
        _checks.integer(what, run.expected_events(), 0, _limits.WRITTEN_EVENTS)

    with locked(out.folder):
        checkpoint, old = Checkpoint(out.folder), _clear_the_way(out)
        if seed is None and old is not None:
            run = replace(run, seed=old["parameters"].get("seed", run.seed))
        checkpoint.begin(record := _record(run, out))
        if (out.folder / SUMMARY).exists():
            log.info("%s holds this run, finished.", out.folder)
            loss = load_losses(out.folder)
        else:
            loss = _finish(run, out, checkpoint, old or record, client, progress)
            log.info("Wrote the results to %s.", out.folder)
        checkpoint.discard_chunks()
    return loss


def as_begun(book: Portfolio, request: BookRequest | None, out: Destination) -> Portfolio:
    """The book, or its first reading if that is what the run in `out` began with."""
    if request is None or out.overwrite or not began_under_first_reading(out.folder):
        return book
    recorded = (read_record(out.folder) or {})["parameters"].get("portfolio_sha256")
    if recorded != _fingerprint(book) and (earlier := request.as_first_read()) is not None:
        with contextlib.suppress(InputError):
            if _fingerprint(begun := earlier.load().portfolio) == recorded:
                tell_of_first_reading(out.folder)
                return begun
    return book


def _clear_the_way(out: Destination) -> Record | None:
    """The record of the run to resume, if there is one. Only a run's own files are removed."""
    present = [path for name in RESULT_FILES if (path := out.folder / name).exists()]
    for path in present:
        if path.resolve() in input_paths(out.inputs):
            raise InputError(f"the results would replace the input {path}; choose another --out")
    if out.overwrite:
        for path in present:
            path.unlink()
        Checkpoint(out.folder).discard()
        return None
    if (old := read_record(out.folder)) is None and present:
        raise InputError(
            f"{present[0]} exists, but is not from a run; choose another --out, or give --overwrite"
        )
    return old


def _record(run: Scenarios, out: Destination) -> Record:
    parameters = {
        "names": len(run.book),
        "scenarios": len(run.span),
        "horizon": run.horizon,
        "seed": run.seed,
        "model": run.model,
        "levels": list(out.levels),
        "events": out.events,
        **out.options,
        **({"valuation_date": str(date)} if (date := run.book.valuation_date) else {}),
        "chunk_scenarios": run.chunk_size,
        "portfolio_sha256": _fingerprint(run.book),
    }
    return new_record("portfolio", out.inputs, parameters)


def _fingerprint(book: Portfolio) -> str:
    curves = book.curves
    arrays = [curves.times, curves.hazard_rates, book.recovery, book.notional]
    arrays.append(np.asarray(book.loadings if book.corr is None else book.corr))
    if book._has_table:
        arrays.extend(np.asarray(column, np.float64) for column in book._held)
    shapes = [array.shape for array in arrays]
    outline = [list(map(str, book.names)), shapes, book.corr is None, book._depth]
    digest = hashlib.sha256(json.dumps(outline).encode())
    for array in arrays:
        digest.update(np.ascontiguousarray(array, "<f8").data)
    return digest.hexdigest()


def _finish(
    run: Scenarios,
    out: Destination,
    checkpoint: Checkpoint,
    record: Record,
    client: Any,
    progress: Progress,
) -> LossDistribution:
    work = functools.partial(_simulate_chunk, run, out.events)
    chunks = checkpoint.map(work, run.chunks(), client)
    loss = _merge(run, (run.distribution(*arrays[:3]) for arrays in chunks), progress)
    # Events wait on disk until now, so that memory holds those of one chunk only.
    kept = (checkpoint.load(i) or work(chunk) for i, chunk in enumerate(run.chunks()))
    events = (arrays[3:] for arrays in kept) if out.events else None
    write_results(out.folder, record, run.book, loss, out.levels, events)
    return loss


def _simulate_chunk(run: Scenarios, with_events: bool, chunk: range) -> Arrays:
    """The three arrays of a tally, and on request the three of the events."""
    events: Arrays = ()
    if with_events:
        scenario, name, time, losses = run.chunk_events(chunk)
        events = scenario, name, time
        loss = run.tally(losses, np.bincount(scenario - chunk.start, minlength=len(chunk)))
    else:
        loss = run.chunk_losses(chunk)
    return [loss.losses, loss.frequencies, loss.count_frequencies, *events]


def _merge(
    run: Scenarios, parts: Iterable[LossDistribution], progress: Progress
) -> LossDistribution:
    def counted() -> Iterator[LossDistribution]:
        done = 0
        for part in parts:
            done += part.scenarios
            progress(done / len(run.span))
            yield part

    return merge_losses(counted())
