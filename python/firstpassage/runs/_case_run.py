"""A calculation over a table, from a DataFrame to a DataFrame or streamed from file to file."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from .._base import _checks, _limits
from .._base._chunks import map_chunks
from .._base._errors import InputError
from .._base._types import BoolArray
from ..io._output import table_writer
from ..io._reading import Block, FileOptions, is_blank, is_numeric, open_table
from ..io._reading._typed import to_frame, with_pandas_types
from ..io._roles import NAME_HEADERS
from ..io._words import log, plural
from ._cases import Calculation, Mapper, Solved, solve_table
from ._checkpoint import Arrays, Checkpoint, Progress
from ._lock import locked
from ._plots import Sample
from ._record import Record, is_same_run, new_record
from ._table_files import check_outputs, record_paths, records_beside

if TYPE_CHECKING:
    import pandas as pd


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
        remedy = "" if carry_on else 'errors="report"'
        for solved in solve_table(table, calculation, client, remedy):
            block = solved.block
            values.append(solved.values)
            if not is_frame:
                kept = kept or _kept_columns(block, calculation.results)
                cells.append(_carried(solved, kept))
            reasons |= {count + row: block.reason(row) for row in block.faults}
            count += len(block)
    frame: pd.DataFrame = source if is_frame else to_frame(pa.concat_tables(cells))
    added: dict[str, Any] = dict(zip(calculation.results, np.concatenate(values).T, strict=True))
    if carry_on:
        added["refused"] = pd.Series(reasons, dtype="string").reindex(range(count)).array
    return frame.assign(**added)


def solve_file(
    source: Path,
    calculation: Calculation,
    options: FileOptions,
    out: Path | None,
    refused: Path | None,
    overwrite: bool,
    client: Any,
    progress: Progress,
) -> Sample:
    """Stream results to `out` or stdout. With `refused`, bad rows go there and do not stop it."""
    outputs = [path for path in (out, refused) if path is not None]
    sample, rows = Sample(), 0
    with contextlib.ExitStack() as stack:
        table = stack.enter_context(open_table(source, calculation.recognises, options))
        inputs = calculation.inputs | {"cases": table.source}
        check_outputs(outputs, inputs)
        settings = calculation.parameters | vars(options) | {"carry_on": refused is not None}
        record = new_record(calculation.command, inputs, settings, calculation.reading)
        mapper: Any = map_chunks
        if out is not None:
            mapper = stack.enter_context(_resumable(out, record, overwrite))
        stack.enter_context(records_beside(outputs, record))
        write = stack.enter_context(table_writer(out, record))
        reject = stack.enter_context(table_writer(refused, record)) if refused else None

        blocks = solve_table(table, calculation, client, "" if reject else "--refused FILE", mapper)
        kept: dict[int, str] = {}
        for solved in (solved for solved in blocks if len(solved.block)):
            sound = np.ones(len(solved.block), bool)
            sound[list(solved.block.faults)] = False
            kept = kept or _kept_columns(solved.block, calculation.results)
            results = _carried(solved, kept)
            for name, column in zip(calculation.results, solved.values.T, strict=True):
                results = results.append_column(name, pa.array(column))
            write(results if sound.all() else results.filter(pa.array(sound)))
            if reject:
                reject(_refused_rows(solved.block, kept))
            sample.add(solved.values[sound], _labels(solved.block, sound))
            rows += len(solved.block)
            progress(solved.block.rows.progress)
        if not rows:
            raise table.error("there are no rows below the header")
        for path in record_paths(outputs):  # an old record must never describe a new file
            path.unlink(missing_ok=True)
    if refused is not None:
        count = f"{rows - sample.total:,} of {plural(rows, 'row')}"
        log.info("Refused %s; the reasons are in %s.", count, refused)
    if out is not None:
        log.info("Wrote %s to %s.", plural(sample.total, "row"), out)
    return sample


def _labels(block: Block, sound: BoolArray) -> Iterator[str]:
    """What a plot calls each row."""
    headers = ("case|trade.*|label", *NAME_HEADERS)
    columns = [i for pattern in headers for i in block.table.matching(pattern)]
    for row in map(int, np.flatnonzero(sound)):
        yield block.rows.cells(row)[columns[0]] if columns else block.place(row)


def checkpoint_beside(out: Path) -> Checkpoint:
    return Checkpoint(out.with_name(out.name + ".chunks"))


@contextlib.contextmanager
def _resumable(out: Path, record: Record, overwrite: bool) -> Iterator[Mapper]:
    """A `map_chunks` that keeps finished chunks beside `out`, where they outlive any failure.

    After a refusal the input is expected to change, so such a change then starts afresh.
    """
    checkpoint = checkpoint_beside(out)
    refusal, in_hand = checkpoint.folder / "refused", list[int]()

    def mapper(*arguments: Any) -> Iterator[Arrays]:
        for index, arrays in enumerate(checkpoint.map(*arguments)):
            in_hand.append(index)
            yield arrays
            in_hand.clear()

    try:
        with locked(checkpoint.folder):
            afresh = overwrite or checkpoint.is_empty()
            if afresh or (refusal.exists() and not is_same_run(checkpoint.folder, record)):
                checkpoint.discard()
            checkpoint.begin(record)
            refusal.unlink(missing_ok=True)
            try:
                yield mapper
            except InputError:
                for index in in_hand:  # it holds a bad row, so it is not finished
                    checkpoint.discard_chunk(index)
                if checkpoint.is_empty():
                    checkpoint.discard()
                else:
                    refusal.touch()
                raise
            checkpoint.discard()
    finally:
        with contextlib.suppress(OSError):  # unless it is empty
            checkpoint.folder.rmdir()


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
    columns = {i: solved.block.rows.columns[i] for i in kept}
    parsed = [i for i in kept if i in solved.inputs and not is_numeric(columns[i].type)]
    for i in parsed:
        numbers = solved.inputs[i]
        columns[i] = pa.array(numbers, mask=is_blank(columns[i]) | np.isnan(numbers))
    table = pa.table(list(columns.values()), names=list(kept.values()))
    untouched = {i: header for i, header in kept.items() if i not in parsed}
    return with_pandas_types(table, solved.block.table, untouched)


def _refused_rows(block: Block, kept: dict[int, str]) -> pa.Table:
    rows = np.array(sorted(block.faults), np.int64)
    reasons = pa.array([block.reason(row) for row in rows], pa.string())
    added = {"line": block.rows.lines[rows], "reason": reasons}
    headers = {i: f"input_{header}" if header in added else header for i, header in kept.items()}
    columns = {header: block.rows.columns[i].take(rows) for i, header in headers.items()}
    return with_pandas_types(pa.table(columns | added), block.table, headers)
