"""From a path or a DataFrame to a table. A file's first bytes tell its format, not its name."""

from __future__ import annotations

import contextlib
import hashlib
import io
import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from ..._base import _checks
from ..._base._errors import InputError
from ._archive import COMPOUND_FILE
from ._bounds import bounded_text, check_cells, check_columns
from ._excel import read_excel
from ._headers import Recogniser
from ._table import FileOptions, Rows, Table
from ._text import read_text
from ._typed import read_frame, read_parquet

_PARQUET = b"PAR1"
_WORKBOOKS = (b"PK\x03\x04", COMPOUND_FILE)
_GZIP = b"\x1f\x8b"


@contextlib.contextmanager
def open_table(source: Any, recognise: Recogniser, options: FileOptions) -> Iterator[Table]:
    """The table in a file or DataFrame. `recognise` helps to find its header below any title."""
    if _checks.is_frame(source):
        yield read_frame(source, options)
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
        check_columns(label, len(table.headers))
        table.sha256, table.rows = digest, _guarded(table, table.rows)
        yield table


@contextlib.contextmanager
def _reading(label: str) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, zlib.error, pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
        raise InputError(f"cannot read {label}: {getattr(error, 'strerror', 0) or error}") from None


def _guarded(table: Table, blocks: Iterator[Rows]) -> Iterator[Rows]:
    with _reading(table.label):
        for rows in blocks:
            check_cells(table, rows)
            yield rows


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
        return read_parquet(file, label, options)
    text = bounded_text(file, label, packed=start.startswith(_GZIP))
    return read_text(text, label, recognise, options, lambda: file.tell() / size)
