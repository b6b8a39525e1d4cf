"""The folder that a portfolio run leaves. See docs/batch.md."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from .._base._errors import InputError
from .._base._types import FloatArray
from ..credit._loss import ROUNDING, LossDistribution
from ..credit._portfolio import Portfolio
from ..io._output import table_writer, write_json
from ._checkpoint import Arrays
from ._record import RECORD, Record, read_record
from ._summary import measures, summary

SUMMARY = "summary.json"
_TABLES = ("measures", "default_counts", "losses", "names", "events")
_FORMATS = (".parquet", ".csv")
RESULT_FILES = (SUMMARY, *(table + suffix for table in _TABLES for suffix in _FORMATS))
"""The summary is written last and removed first, so it marks a finished run."""

_ROWS_AT_A_TIME = 2**20


def write_results(
    folder: Path,
    record: Record,
    book: Portfolio,
    loss: LossDistribution,
    levels: Sequence[float],
    events: Iterable[Arrays] | None,
) -> None:
    names = pa.array(map(str, book.names), pa.string())
    kinds, qs, estimates = zip(*measures(loss, levels), strict=True)
    counts = loss.count_probabilities
    tables = {
        "measures": {
            "measure": kinds,
            "level": pa.array(qs, pa.float64()),
            "value": [estimate.value for estimate in estimates],
            "standard_error": [estimate.standard_error for estimate in estimates],
        },
        "default_counts": {
            "defaults": np.arange(len(counts)),
            "scenarios": loss.count_frequencies,
            "probability": counts.value,
            "standard_error": counts.standard_error,
        },
        "losses": {"loss": loss.losses, "scenarios": loss.frequencies},
        "names": {
            "name": names,
            "notional": np.array(book.notional),
            "recovery": _net_recovery(book, loss.horizon),
            "default_probability": np.asarray(book.curves.cdf(loss.horizon)),
        },
    }
    for name, columns in tables.items():
        _write_table(folder / name, record, [pa.table(columns)])
    if events is not None:
        tables_of_events = (
            pa.table({"scenario": scenario, "name": names.take(name), "time": time})
            for scenario, name, time in events
        )
        _write_table(folder / "events", record, tables_of_events)
    write_json(folder / SUMMARY, summary(loss, levels, book))


def _net_recovery(book: Portfolio, horizon: float) -> FloatArray:
    """The recovery at which a name's net notional gives its loss on default; NaN if none does."""
    name, losses = book._held.exposures(len(book), horizon).steps()
    loss = losses[np.searchsorted(name, np.arange(len(book)))]
    loss[name[losses != loss[name]]] = np.nan  # it depends on the time of the default
    implied = 1 - loss / np.where(book.notional == 0, np.nan, book.notional)
    stated = np.isclose(book.notional * (1 - book.recovery), loss, rtol=ROUNDING, atol=0)
    return np.where(stated, book.recovery, implied)


def _write_table(stem: Path, record: Record, parts: Iterable[pa.Table]) -> None:
    with contextlib.ExitStack() as stack:
        writers = [stack.enter_context(table_writer(stem.with_suffix(s), record)) for s in _FORMATS]
        for part in parts:
            for begin in range(0, max(len(part), 1), _ROWS_AT_A_TIME):
                for write in writers:
                    write(part.slice(begin, _ROWS_AT_A_TIME))


def load_losses(folder: Path) -> LossDistribution:
    if read_record(folder) is None:
        raise InputError(f"{folder} holds no results: it is not a folder with a {RECORD}")
    if not (folder / SUMMARY).exists():
        raise InputError(f"the run in {folder} is not finished; start it again, and it resumes")
    try:
        figures = json.loads((folder / SUMMARY).read_bytes())
        losses, counts = (
            pq.ParquetFile(folder / f"{name}.parquet").read()
            for name in ("losses", "default_counts")
        )
        return LossDistribution(
            losses["loss"].to_numpy(),
            losses["scenarios"].to_numpy(),
            counts["scenarios"].to_numpy(),
            **{name: figures[name] for name in ("notional", "horizon", "seed", "model")},
        )
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"the results in {folder} are damaged: {error}") from None
