"""Limits on the size of a file's parts, met before they cost time or memory. See docs/limits.md."""

from __future__ import annotations

import gzip
import io
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._base import _limits
from ..._base._errors import InputError
from .._words import quoted
from ._table import Rows, Table

_PIECE_BYTES = 2**18


def check_columns(label: str, count: int) -> None:
    if count > _limits.COLUMNS:
        raise InputError(f"{label} has more columns than the limit of {_limits.COLUMNS:,}")


def long_cell(place: str) -> InputError:
    return InputError(
        f"{place}: a cell is longer than the limit of {_limits.CELL_CHARACTERS:,} characters"
    )


def check_cells(table: Table, rows: Rows) -> None:
    for header, column in zip(table.headers, rows.columns, strict=True):
        if column.nbytes <= _limits.CELL_CHARACTERS:
            continue
        cells = column.dictionary if pa.types.is_dictionary(column.type) else column
        if pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type):
            lengths = pc.utf8_length(cells).fill_null(0)
            if pc.max(lengths).as_py() > _limits.CELL_CHARACTERS:
                place = table.label
                if cells is column:
                    place += f", {table.place(int(rows.lines[np.argmax(lengths)]))}"
                raise long_cell(f"{place}, column {quoted(header)}")


def check_unpacked(label: str, unpacked: int, packed: int) -> None:
    if unpacked > max(_limits.UNPACKED_BYTES, _limits.PACKING_RATIO * packed):
        raise InputError(
            f"{label} unpacks to over {_limits.UNPACKED_BYTES // 2**20} MiB, and to more than the "
            f"limit of {_limits.PACKING_RATIO} times its size; if it is sound, give it as text"
        )


def bounded_text(file: IO[bytes], label: str, *, packed: bool) -> IO[bytes]:
    """The bytes of a text file, which raise at too long a line or too much of them."""
    unpacked = gzip.GzipFile(fileobj=file) if packed else file
    text = io.BufferedReader(_Bounded(unpacked, file, label), _PIECE_BYTES)
    if packed:  # unpacking is so much quicker than parsing that it pays to look ahead
        while text.tell() <= _limits.UNPACKED_BYTES and text.read(_PIECE_BYTES):
            pass
        text.seek(0)
    return text


class _Bounded(io.RawIOBase):
    def __init__(self, text: Any, file: IO[bytes], label: str) -> None:
        self._text, self._file, self._label, self._line_bytes = text, file, label, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        if whence != io.SEEK_CUR:
            self._line_bytes = 0
        return int(self._text.seek(offset, whence))

    def readinto(self, buffer: Any) -> int:
        data = self._text.read(min(len(buffer), _PIECE_BYTES))
        ends = [k for k in (data.find(b"\n"), data.find(b"\r")) if k >= 0]
        if self._line_bytes + min(ends, default=len(data)) > _limits.LINE_BYTES:
            raise InputError(
                f"{self._label} has a line above the limit of {_limits.LINE_BYTES // 2**20} MiB"
            )
        last = max(data.rfind(b"\n"), data.rfind(b"\r"))
        self._line_bytes = len(data) - 1 - last if ends else self._line_bytes + len(data)
        check_unpacked(self._label, self._text.tell(), self._file.tell())
        buffer[: len(data)] = data
        return len(data)
