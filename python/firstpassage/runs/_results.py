"""The folder that a portfolio run leaves. See docs/batch.md."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from .._base._errors import InputError
from .._base._types import FloatArray
from ..credit._book import Book
from ..credit._contributions import Contributions
from ..credit._grid_loss import GridLossDistribution
from ..credit._loss import ROUNDING, LossDistribution
from ..credit._tally import COLUMNS, Tally
from ..io._output import table_writer, write_json
from ._checkpoint import Arrays
from ._record import RECORD, Record, read_record
from ._summary import Results, labels_of, measures, summary

SUMMARY = "summary.json"
_CONTRIBUTIONS = {"name": "contributions", "sector": "sector_contributions"}
_TABLES = "measures", "default_counts", "losses", "tally", "coarser_tally", "names", "events"
_STEMS = *_TABLES, *_CONTRIBUTIONS.values()
_FORMATS = (".parquet", ".csv")
RESULT_FILES = (SUMMARY, *(table + suffix for table in _STEMS for suffix in _FORMATS))
"""The summary is written last and removed first, so it marks a finished run."""

_ROWS_AT_A_TIME = 2**20


def write_results(
    folder: Path, record: Record, book: Book, results: Results, events: Iterable[Arrays] | None
) -> None:
    loss, levels, _, contributions = results
    names = pa.array(map(str, book.names), pa.string())
    kinds, qs, estimates = zip(*measures(loss, levels), strict=True)
    counts = loss.count_probabilities
    tables: dict[str, dict[str, Any]] = {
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
    if loss.method != "plain":
        shares = loss.probabilities
        tables["losses"] |= {"probability": shares.value, "standard_error": shares.standard_error}
        tables["tally"] = _tally_columns(loss.tally)
    if isinstance(loss, GridLossDistribution):
        tables["coarser_tally"] = _tally_columns(loss.coarser)
    for kind, table in (contributions.tables() if contributions else {}).items():
        figures = {str(column): table[column].to_numpy() for column in table}
        tables[_CONTRIBUTIONS[kind]] = {kind: pa.array(labels_of(table), pa.string()), **figures}
    for name, columns in tables.items():
        _write_table(folder / name, record, [pa.table(columns)])
    if events is not None:
        headers = ["scenario", "name", "time", "weight"]
        tables_of_events = (
            pa.table([scenario, names.take(name), *rest], names=headers[: 2 + len(rest)])
            for scenario, name, *rest in events
        )
        _write_table(folder / "events", record, tables_of_events)
    write_json(folder / SUMMARY, summary(results, book))


def _tally_columns(tally: Tally) -> dict[str, Any]:
    losses, counts = tally.losses.columns(), tally.counts.columns()
    kinds = np.repeat([0, 1], [tally.losses.value.size, tally.counts.value.size])
    quantity = pa.array(["loss", "defaults"]).take(kinds)
    return {"quantity": quantity} | {key: np.append(losses[key], counts[key]) for key in losses}


def _net_recovery(book: Book, horizon: float) -> FloatArray:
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
    if (record := read_record(folder)) is None:
        raise InputError(f"{folder} holds no results: it is not a folder with a {RECORD}")
    if record["command"] != "portfolio":
        raise InputError(f"{folder} holds the results of {record['command']}, and no losses")
    if not (folder / SUMMARY).exists():
        raise InputError(f"the run in {folder} is not finished; start it again, and it resumes")
    with _undamaged(folder):
        figures = json.loads((folder / SUMMARY).read_bytes())
        tally = _load_tally(folder, figures, "tally", has_ranges=record["format"] > 1)
        setting = {name: figures[name] for name in ("notional", "horizon", "model")}
        if "grid_step" in figures:
            coarser = _load_tally(folder, figures, "coarser_tally", has_ranges=False)
            return GridLossDistribution(tally, coarser, figures["grid_step"], **setting)
        levels = record["parameters"]["levels"] if tally.method == "importance" else None
        return LossDistribution(tally=tally, levels=levels, seed=figures["seed"], **setting)


def _load_tally(folder: Path, figures: dict[str, Any], name: str, *, has_ranges: bool) -> Tally:
    method = figures.get("method", "plain")
    ranges = [range(figures["scenarios"])] if has_ranges and method != "exact" else None
    if method == "plain":
        losses, counts = _read(folder, "losses"), _read(folder, "default_counts")
        columns = losses["loss"], losses["scenarios"], counts["scenarios"]
        values, frequencies, by_count = (column.to_numpy() for column in columns)
        return Tally.plain(values, frequencies, by_count, ranges)
    table = _read(folder, name)
    of_losses, of_counts = (
        {key: rows[key].to_numpy() for key in COLUMNS[method]}
        for rows in (table.filter(pc.equal(table["quantity"], x)) for x in ("loss", "defaults"))
    )
    return Tally(of_losses, of_counts, names=figures["names"], method=method, ranges=ranges)


def load_contributions(folder: Path, level: float) -> Contributions:
    def table(kind: str) -> Any:
        return _read(folder, _CONTRIBUTIONS[kind]).to_pandas().set_index(kind)

    with _undamaged(folder):
        has_sectors = "by_sector" in json.loads((folder / SUMMARY).read_bytes())["contributions"]
        return Contributions(level, table("name"), table("sector") if has_sectors else None)


def _read(folder: Path, table: str) -> pa.Table:
    return pq.ParquetFile(folder / f"{table}.parquet").read()


@contextlib.contextmanager
def _undamaged(folder: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"the results in {folder} are damaged: {error}") from None
