"""A calculation over a table, from a DataFrame to a DataFrame or streamed from file to file."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from .. import _checks, _limits
from .._errors import InputError
from .._types import FloatArray
from ..credit._chunks import map_chunks
from ._cases import Calculation, RowError, Solved, solve_table
from ._checkpoint import Checkpoint, Record, locked, new_record
from ._output import TABLE_SUFFIXES, check_destination, table_writer, write_json
from ._portfolio_run import Progress
from ._quotes import NAME_HEADERS
from ._reading import Block, FileOptions, open_table
from ._reading._numbers import is_numeric
from ._reading._table import as_text, is_blank
from ._report import plural

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger("firstpassage")

_ROWS_SAMPLED = 20_000
_ROWS_LABELLED = 100


def solve_frame(
    source: Any, calculation: Calculation, options: FileOptions, errors: str, client: Any
) -> pd.DataFrame:
    """The table with the results beside it, and with `errors="report"` a column of reasons."""
    import pandas as pd

    carry_on = _checks.choice("errors", errors, ("raise", "report")) == "report"
    is_frame = _checks.is_frame(source)
    _limits.check_output("the results", (len(source) if is_frame else 0, len(calculation.results)))
    values, cells, count = [], [], 0
    reasons: dict[int, str] = {}
    kept: dict[int, str] = {}
    with open_table(source, calculation.recognises, options) as table:
        try:
            for solved in solve_table(table, calculation, carry_on=carry_on, client=client):
                values.append(solved.values)
                if not is_frame:
                    kept = kept or _kept_columns(solved.block, calculation.results)
                    cells.append(_carried(solved, kept))
                reasons |= {count + row: _reason(f) for row, f in solved.block.faults.items()}
                count += len(solved.block)
        except RowError as error:
            raise InputError(f'{error}. With errors="report" the other rows go ahead') from None
    frame: pd.DataFrame = source if is_frame else pa.concat_tables(cells).to_pandas()
    added: dict[str, Any] = dict(zip(calculation.results, np.concatenate(values).T, strict=True))
    if carry_on:
        added["refused"] = pd.Series(reasons, dtype="string").reindex(range(count)).array
    return frame.assign(**added)


@dataclass
class Outcome:
    """How many rows there were, and an evenly spaced sample of their results for a plot."""

    rows: int = 0
    refused: int = 0
    labels: list[str] = field(default_factory=list)
    _parts: list[FloatArray] = field(default_factory=list)
    _stride: int = 1

    def add(self, solved: Solved, sound: Any) -> None:
        if len(self.labels) < _ROWS_LABELLED:
            self.labels += _labels(solved, np.flatnonzero(sound)[:_ROWS_LABELLED])
        self._parts.append(solved.values[sound][:: self._stride].copy())
        while sum(map(len, self._parts)) > _ROWS_SAMPLED:
            self._parts, self._stride = [self.sample[::2].copy()], 2 * self._stride
        self.rows += int(sound.sum())
        self.refused += len(solved.block.faults)

    @property
    def sample(self) -> FloatArray:
        return np.concatenate(self._parts)


def _labels(solved: Solved, rows: Any) -> list[str]:
    block = solved.block
    headers = ("case|trade.*|label", *NAME_HEADERS)
    if columns := [i for pattern in headers for i in block.table.matching(pattern)]:
        return [str(x) for x in as_text(block.rows.columns[columns[0]].take(rows)).to_pylist()]
    return [block.place(row) for row in rows]


def solve_file(
    source: Path,
    calculation: Calculation,
    options: FileOptions,
    *,
    out: Path | None,
    refused: Path | None,
    overwrite: bool,
    client: Any,
    progress: Progress,
) -> Outcome:
    """Stream results to `out` or stdout. With `refused`, bad rows go there and do not stop it."""
    outputs = [path for path in (out, refused) if path is not None]
    inputs = dict(calculation.inputs)
    _check_outputs(outputs, [source, *(Path(str(f["file"])) for f in inputs.values())])
    outcome = Outcome()
    with contextlib.ExitStack() as stack:
        table = stack.enter_context(open_table(source, calculation.recognises, options))
        inputs["cases"] = {"file": table.label, "sha256": table.sha256}
        settings = calculation.parameters | vars(options) | {"carry_on": refused is not None}
        record = new_record(calculation.command, inputs, settings)
        mapper: Any = map_chunks
        if out is not None:
            mapper = stack.enter_context(_resumable(out, record, overwrite)).map
        stack.enter_context(_records_beside(outputs, record))
        write = stack.enter_context(table_writer(out, record))
        reject = stack.enter_context(table_writer(refused, record)) if refused else None

        blocks = solve_table(
            table, calculation, carry_on=bool(reject), client=client, mapper=mapper
        )
        kept: dict[int, str] = {}
        for solved in (solved for solved in blocks if len(solved.block)):
            sound = np.ones(len(solved.block), bool)
            sound[list(solved.block.faults)] = False
            kept = kept or _kept_columns(solved.block, calculation.results)
            results = _carried(solved, kept)
            for name, column in zip(calculation.results, solved.values.T, strict=True):
                results = results.append_column(name, pa.array(column))
            write(results if sound.all() else results.filter(sound))
            if reject:
                reject(_refused_rows(solved.block, kept))
            outcome.add(solved, sound)
            progress(solved.block.rows.progress)
        if not outcome.rows + outcome.refused:
            raise table.error("there are no rows below the header")
        for path in _record_paths(outputs):  # an old record must never describe a new file
            path.unlink(missing_ok=True)
    if refused is not None:
        total = plural(outcome.rows + outcome.refused, "row")
        log.info(f"Refused {outcome.refused:,} of {total}; the reasons are in {refused}.")
    return outcome


def _check_outputs(outputs: list[Path], inputs: list[Path]) -> None:
    taken = {path.expanduser().resolve() for path in inputs}
    for path in outputs:
        check_destination(path, TABLE_SUFFIXES)
        if path.resolve() in taken:
            raise InputError(f"{path} is already an input or output of this run; name another file")
        taken.add(path.resolve())


@contextlib.contextmanager
def _resumable(out: Path, record: Record, overwrite: bool) -> Iterator[Checkpoint]:
    """Finished chunks beside `out`. They outlive a kill or a failure, but not bad input."""
    checkpoint = Checkpoint(out.with_name(out.name + ".chunks"))

    def remove() -> None:
        checkpoint.discard()
        with contextlib.suppress(OSError):
            checkpoint.folder.rmdir()

    with locked(checkpoint.folder):
        if overwrite or checkpoint.load(0) is None:
            checkpoint.discard()
        checkpoint.begin(record)
        try:
            yield checkpoint
        except InputError:
            remove()
            raise
        remove()


@contextlib.contextmanager
def _records_beside(outputs: list[Path], record: Record) -> Iterator[None]:
    """Parquet carries the record inside. A text file gets it beside itself once it is written."""
    yield
    for path in _record_paths(outputs):
        write_json(path, record)


def _record_paths(outputs: list[Path]) -> list[Path]:
    return [p.with_name(f"{p.name}.json") for p in outputs if p.suffix.lower() != ".parquet"]


def _kept_columns(first: Block, replaced: Sequence[str]) -> dict[int, str]:
    """A distinct header for each column that goes into the output."""
    kept: dict[int, str] = {}
    for i, header in enumerate(first.table.headers):
        if header not in replaced and (header or not is_blank(first.rows.columns[i]).all()):
            distinct = header and header not in kept.values()
            kept[i] = header if distinct else f"{header or 'column'}_{i + 1}"
    return kept


def _carried(solved: Solved, kept: dict[int, str]) -> pa.Table:
    """The input's own columns, with the arguments as the numbers that they were read as."""
    columns = []
    for i in kept:
        cells = solved.block.rows.columns[i]
        if i in solved.inputs and not is_numeric(cells.type):
            cells = pa.array(solved.inputs[i], mask=is_blank(cells) | np.isnan(solved.inputs[i]))
        columns.append(cells)
    return pa.table(columns, names=list(kept.values()))


def _refused_rows(block: Block, kept: dict[int, str]) -> pa.Table:
    rows = np.array(sorted(block.faults), np.int64)
    columns = {header: block.rows.columns[i].take(rows) for i, header in kept.items()}
    reasons = pa.array([_reason(block.faults[row]) for row in rows], pa.string())
    added = {"line": block.rows.lines[rows], "reason": reasons}
    return pa.table({f"input_{h}" if h in added else h: x for h, x in columns.items()} | added)


def _reason(fault: str) -> str:
    return fault.lstrip(",: ")
