"""From a path or a DataFrame to a table. A file's first bytes tell its format, not its name."""

from __future__ import annotations

import contextlib
import gzip
import hashlib
import io
import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, cast

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..._base import _checks
from ..._base._errors import InputError
from ._excel import read_excel
from ._headers import Recogniser
from ._numbers import MACHINE
from ._shown import COMPOUND_FILE
from ._table import FileOptions, Rows, Table
from ._text import read_text

if TYPE_CHECKING:
    import pandas as pd

BLOCK_ROWS = 2**17

_PARQUET = b"PAR1"
_WORKBOOKS = (b"PK\x03\x04", COMPOUND_FILE)
_GZIP = b"\x1f\x8b"
_UNNAMED_INDEX = "__index_level_0__"
_TELLING_INDEX = "string", "date", "datetime", "datetime64"


@contextlib.contextmanager
def open_table(source: Any, recognise: Recogniser, options: FileOptions) -> Iterator[Table]:
    """The table in a file or DataFrame. `recognise` helps to find its header below any title."""
    if _checks.is_frame(source):
        yield _read_frame(source, options)
        return
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"give a file's path or a DataFrame, not a {type(source).__name__}")
    label = os.fsdecode(source)
    with contextlib.ExitStack() as stack:
        with _reading(label):
            opened = stack.enter_context(Path(source).expanduser().open("rb"))
            file = opened if opened.seekable() else io.BytesIO(opened.read())
            digest = hashlib.file_digest(file, "sha256").hexdigest()
            table = _read_file(file, label, recognise, options)
        table.sha256, table.rows = digest, _guarded(table.rows, label)
        yield table


@contextlib.contextmanager
def _reading(label: str) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, zlib.error, pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
        raise InputError(f"cannot read {label}: {getattr(error, 'strerror', 0) or error}") from None


def _guarded(rows: Iterator[Rows], label: str) -> Iterator[Rows]:
    with _reading(label):
        yield from rows


def _read_file(file: IO[bytes], label: str, recognise: Recogniser, options: FileOptions) -> Table:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    start = file.read(4)
    file.seek(0)
    if start.startswith(_WORKBOOKS):
        return read_excel(file, label, recognise, options)
    if options.sheet is not None:
        raise InputError(f"{label} is not a workbook, so it has no sheet {options.sheet!r}")
    if start == _PARQUET:
        return _read_parquet(file, label, options)
    text = cast("IO[bytes]", gzip.GzipFile(fileobj=file)) if start.startswith(_GZIP) else file
    return read_text(text, label, recognise, options, lambda: file.tell() / size)


def _read_parquet(file: IO[bytes], label: str, options: FileOptions) -> Table:
    # With a buffer, a row group of any size is read piece by piece.
    parquet = pq.ParquetFile(file, buffer_size=2**20, pre_buffer=False)
    schema, length = parquet.schema_arrow, parquet.metadata.num_rows

    def blocks() -> Iterator[Rows]:
        done = 0
        for batch in parquet.iter_batches(BLOCK_ROWS, use_threads=False):
            lines = np.arange(done, done := done + len(batch)) + 1
            yield Rows(batch.columns, lines, {}, done / length)
        if not done:
            yield Rows([pa.nulls(0, kind) for kind in schema.types], np.arange(0), {}, 1.0)

    headers = ["" if name == _UNNAMED_INDEX else name.strip() for name in schema.names]
    return Table(label, headers, blocks(), options.decimals(MACHINE), "row {}".format)


def _read_frame(frame: pd.DataFrame, options: FileOptions) -> Table:
    """The frame's columns, and then its index if that has a name or holds text or dates."""
    index = frame.index
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    named = [x for x in levels if x.name is not None or x.inferred_type in _TELLING_INDEX]
    parts: list[Any] = [column for _, column in frame.items()]
    parts += [level for level in named if level.name not in frame.columns]
    headers = ["" if part.name is None else str(part.name).strip() for part in parts]
    columns = list(map(_to_arrow, parts))

    def blocks() -> Iterator[Rows]:
        for begin in range(0, max(len(frame), 1), BLOCK_ROWS):
            end = min(begin + BLOCK_ROWS, len(frame))
            cells = [column[begin:end] for column in columns]
            yield Rows(cells, np.arange(begin, end), {}, end / max(len(frame), 1))

    def place(row: int) -> str:
        return f"row {str(index[row])!r}"

    return Table("the DataFrame", headers, blocks(), options.decimals(MACHINE), place)


def _to_arrow(values: Any) -> pa.Array:
    try:
        array = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # cells of several kinds
        cells = (x.tolist() if isinstance(x, np.ndarray) else x for x in values)
        array = pa.array(list(map(str, cells)), mask=np.asarray(values.isna()))
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
