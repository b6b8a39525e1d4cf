"""A portfolio's simulation from start to finish, in memory or into a folder."""

from __future__ import annotations

import contextlib
import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._base import _checks, _limits
from .._base._chunks import map_chunks, scenario_range
from .._base._errors import InputError
from .._base._types import Seed
from .._core.portfolio import has_many_knots
from ..credit import _exact
from ..credit._book import Book, Model
from ..credit._contributions import contributions
from ..credit._loss import LossDistribution
from ..credit._portfolio import Portfolio
from ..credit._precision import StoppingRule
from ..credit._scenarios import Scenarios, Watcher
from ..credit._tally import Method
from ..io._book import BookRequest
from ..io._frailty import plain_frailty
from ..io._output import write_json
from ..io._reading import Inputs
from ..io._words import log
from ._checkpoint import Arrays, Checkpoint
from ._chunk_format import ChunkFormat
from ._lock import locked
from ._record import (
    RECORD,
    RESULT_FORMAT,
    Record,
    began_under_first_reading,
    input_paths,
    new_record,
    read_record,
    tell_of_first_reading,
)
from ._results import RESULT_FILES, SUMMARY, load_contributions, load_losses, write_results
from ._summary import Results

Progress = Callable[[float, str], object]
"""Is told the share of a pass over the scenarios that is done, and what is going on."""

_SUMS = "contributions"
"""The checkpoint of the second pass: the number of chunks that are done, and their sums."""


@dataclass(frozen=True)
class Destination:
    """Where results go, and what they are to hold."""

    folder: Path
    events: bool = False
    overwrite: bool = False
    inputs: Inputs = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    """How the book was made from those inputs."""


@dataclass(frozen=True)
class Job:
    """The figures to find, how and where to find them, and where they go."""

    method: Method
    levels: Sequence[float]
    precision: float | None
    contributions: bool
    threads: int | None
    out: Destination | None = None
    client: Any = None
    progress: Progress = lambda share, activity: None


def simulate(
    book: Book, scenarios: int | None, horizon: float | None, seed: Seed, model: Model, job: Job
) -> Results:
    if job.method == "exact":
        return _compute(book, book._horizon(horizon), model, job)
    span, threads, client, out = scenario_range(scenarios), job.threads, job.client, job.out
    run = Scenarios.of(book, span, horizon, seed, model, threads, client, job.method, job.levels)
    run = run.for_losses(job.precision, two_passes=job.contributions and client is None)
    if out is None:
        loss = run.gather(map_chunks(run.chunk_tally, run.chunks(), client), _watcher(run, job))
        return _results(run, loss, job, None)
    if out.events:
        what = "the expected number of default events to write"
        _checks.integer(what, run.expected_events(), 0, _limits.WRITTEN_EVENTS)

    with locked(out.folder):
        checkpoint, old = Checkpoint(out.folder), _clear_the_way(out)
        if seed is None and old is not None:
            run = replace(run, seed=old["parameters"].get("seed", run.seed))
        checkpoint.begin(record := _record(run, job, out))
        if (out.folder / SUMMARY).exists():
            log.info("%s holds this run, finished.", out.folder)
            loss, level = load_losses(out.folder), max(run.levels)
            parts = load_contributions(out.folder, level) if job.contributions else None
            results = Results(loss, job.levels, rule := run.verdict(loss.tally), parts)
            if rule is not None:
                rule.warn_unless_met(loss.tally)
        else:
            record = record if old is None else _resumable(old, run, checkpoint)
            results = _finish(run, job, checkpoint, record)
            log.info("Wrote the results to %s.", out.folder)
        checkpoint.discard_chunks()
    return results


def _compute(book: Book, horizon: float, model: Model, job: Job) -> Results:
    """By the exact method, which has nothing to resume."""
    if (out := job.out) is not None and out.events:
        raise InputError('method="exact" has no scenarios, and so no events to write')
    loss, level = _exact.losses(book, horizon, model, job.threads), max(job.levels)
    parts = _exact.contributions(book, loss, level, job.threads) if job.contributions else None
    results = Results(loss, job.levels, None, parts)
    if out is not None:
        with locked(out.folder):
            _clear_the_way(out)
            record = _book_record(book, job, out, horizon=horizon, model=model, method="exact")
            Checkpoint(out.folder).begin(record)
            write_results(out.folder, record, book, results, None)
        log.info("Wrote the results to %s.", out.folder)
    return results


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


def _resumable(record: Record, run: Scenarios, checkpoint: Checkpoint) -> Record:
    """The record to go on with. A run keeps its format, unless its draws have changed since."""
    if record["format"] > 1 or not has_many_knots(run.book.curves._native, run.horizon):
        return record
    log.info("The curves have many knots, which this release simulates differently: starting over.")
    checkpoint.discard_chunks()
    write_json(checkpoint.folder / RECORD, record := record | {"format": RESULT_FORMAT})
    return record


def _record(run: Scenarios, job: Job, out: Destination) -> Record:
    settings: dict[str, Any] = {
        "scenarios": len(run.span),
        "horizon": run.horizon,
        "seed": run.seed,
        "model": run.model,
        **({} if run.method == "plain" else {"method": run.method}),
        **({} if run.precision is None else {"precision": run.precision}),
        "chunk_scenarios": run.chunk_size,
    }
    return _book_record(run.book, job, out, **settings)


def _book_record(book: Book, job: Job, out: Destination, **settings: Any) -> Record:
    parameters = {
        "names": len(book),
        **settings,
        "levels": list(job.levels),
        **({"contributions": _sector_digest(book)} if job.contributions else {}),
        "events": out.events,
        **out.options,
        **({"valuation_date": str(date)} if (date := book.valuation_date) else {}),
        **({"frailty": plain_frailty(book.frailty)} if book.frailty else {}),
        "portfolio_sha256": _fingerprint(book),
    }
    return new_record("portfolio", out.inputs, parameters)


def _sector_digest(book: Book) -> str:
    """Sectors bear on nothing but the contributions, so the fingerprint leaves them out."""
    if book.sectors is None:
        return "by name"
    labels = json.dumps(list(map(str, book.sectors))).encode()
    return f"by name and sector ({hashlib.sha256(labels).hexdigest()[:12]})"


def _fingerprint(book: Book) -> str:
    curves = book.curves
    arrays = [curves.times, curves.hazard_rates, book.recovery, book.notional]
    arrays.append(np.asarray(book.loadings if book.corr is None else book.corr))
    if book._has_table:
        arrays.extend(np.asarray(column, np.float64) for column in book._held)
    if book.frailty is not None:
        arrays.extend(book.frailty._arguments().values())
    shapes = [array.shape for array in arrays]
    outline = [list(map(str, book.names)), shapes, book.corr is None, book._depth]
    digest = hashlib.sha256(json.dumps(outline).encode())
    for array in arrays:
        digest.update(np.ascontiguousarray(array, "<f8").data)
    return digest.hexdigest()


def _finish(run: Scenarios, job: Job, checkpoint: Checkpoint, record: Record) -> Results:
    form = ChunkFormat(run, record["format"], record["parameters"]["events"])
    chunks = checkpoint.map(form.simulate, run.chunks(), job.client)
    loss = run.gather(map(form.tally_of, chunks, run.chunks()), _watcher(run, job))
    del chunks  # with it go the tasks that a cluster had queued past an early stop
    results = _results(run, loss, job, checkpoint)
    # Events wait on disk until now, so that memory holds those of one chunk only.
    events = (
        form.events_of(checkpoint.load(index) or form.simulate(chunk), chunk, loss.tally)
        for index, chunk in enumerate(run.chunks(loss.scenarios))
    )
    write_results(checkpoint.folder, record, run.book, results, events if form.events else None)
    return results


def _results(run: Scenarios, loss: LossDistribution, job: Job, kept: Checkpoint | None) -> Results:
    """With any contributions, at the highest level, from a second pass that resumes too."""

    def watch(state: Arrays, share: float) -> None:
        if kept:
            kept.save(_SUMS, state)
        job.progress(share, "Finding the contributions")

    parts = None
    if job.contributions:
        begun = kept.load(_SUMS) if kept else None
        parts = contributions(run, loss, max(run.levels), job.client, begun, watch)
    return Results(loss, job.levels, run.verdict(loss.tally), parts)


def _watcher(run: Scenarios, job: Job) -> Watcher:
    def watch(done: int, rule: StoppingRule | None) -> None:
        share, activity = done / len(run.span), "Simulating"
        if rule is not None and rule.error < np.inf:
            # The error falls as the root of the scenarios.
            share = 1 if rule.is_met else max(share, (rule.precision / rule.error) ** 2)
            activity = f"Error {100 * rule.error:#.3g}%, aiming at {100 * rule.precision:.3g}%"
        job.progress(share, activity)

    return watch
