"""Delimited text, in whatever encoding and dialect it was saved."""

from __future__ import annotations

import codecs
import contextlib
import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ..._base import _limits
from ..._base._errors import InputError
from .._words import log, quoted
from ._bounds import check_columns, long_cell
from ._headers import Recogniser, find_header
from ._market_data import is_market_data, read_market_data
from ._numbers import MACHINE, MARKS, UNKNOWN, marks_shown
from ._table import FileOptions, Rows, Table

_BLOCK_CHARACTERS = 2**22
_ROWS_SAMPLED = 1000
_CHARACTERS_SAMPLED = 2**18

# What a delimiter says about the decimal mark, should the numbers themselves say nothing.
_DELIMITERS = {",": MARKS["."], ";": UNKNOWN, "\t": MACHINE, "|": MACHINE}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Bytes that are not UTF-8 arrive as lone surrogates.
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


class _BorrowedText(io.TextIOWrapper):
    def __del__(self) -> None:
        """Whoever opened the file closes it."""


class _Lines:
    """The decoded lines of a file, with a count of those handed out."""

    def __init__(self, file: IO[bytes], label: str, encoding: str | None) -> None:
        self.label, self.count, self._warned = label, 0, False
        self._encoding = _marked_encoding(file.read(64)) or encoding
        file.seek(0)
        errors = "strict" if self._encoding not in (None, "utf-8") else "surrogateescape"
        try:
            self._text = _BorrowedText(file, self._encoding or "utf-8", errors, newline="")
        except LookupError:
            raise InputError(
                f"encoding must be one such as 'utf-8', 'cp1252' or 'cp932', not {encoding!r}"
            ) from None

    def take(self, characters: int) -> list[str]:
        """Whole lines, about this many characters in all."""
        try:
            lines = self._text.readlines(characters)
        except UnicodeError as error:
            raise InputError(f"{self.label}: this is not {self._encoding} text ({error})") from None
        if _STRAY_BYTE.search("" if (text := "".join(lines)).isascii() else text):
            self._warn(lines)
            lines = [line.translate(_WINDOWS_1252) for line in lines]
        if lines and not self.count:
            lines[0] = lines[0].lstrip("\ufeff")
        self.count += len(lines)
        return lines

    def one_by_one(self) -> Iterator[str]:
        while lines := self.take(1):
            yield from lines

    def _warn(self, lines: list[str]) -> None:
        if not self._warned:
            self._warned = True
            offset = next(i for i, line in enumerate(lines) if _STRAY_BYTE.search(line))
            log.warning(
                "%s is not UTF-8, so line %d was read in the Windows code page cp1252, as %s. If "
                "that looks wrong, give the code page with --encoding (encoding= in Python).",
                self.label,
                self.count + offset + 1,
                quoted(lines[offset].translate(_WINDOWS_1252).strip()),
            )


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each Latin letter.
    for half, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if 2 * half.count(0) > len(half) and half.count(0) > 0.9 * start.count(0):
            return encoding
    return None


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _sample(lines: list[str], delimiter: str) -> tuple[list[list[str]], list[int]]:
    """The first rows, and the line on which each ends."""
    reader, rows, ends, size = _reader(lines[:_ROWS_SAMPLED], delimiter), [], [], 0
    with contextlib.suppress(csv.Error):  # this may not be the delimiter; if it is, it fails again
        for row in reader:
            rows.append(row[: _limits.COLUMNS + 1])
            ends.append(reader.line_num)
            if (size := size + sum(map(len, row)) + len(row)) > _CHARACTERS_SAMPLED:
                break
    return rows, ends


def read_text(
    file: IO[bytes],
    label: str,
    recognise: Recogniser,
    options: FileOptions,
    progress: Callable[[], float],
) -> Table:
    source = _Lines(file, label, options.encoding)
    lines = source.take(_BLOCK_CHARACTERS)
    samples = {delimiter: _sample(lines, delimiter) for delimiter in _DELIMITERS}
    candidates = {d: find_header(rows, recognise) for d, (rows, _) in samples.items()}
    delimiter = max(candidates, key=lambda d: candidates[d][:2])
    header, (rows, ends) = candidates[delimiter], samples[delimiter]
    check_columns(label, max(map(len, rows[: header.row + 1]), default=0))
    if not header.width and max(map(len, lines), default=0) > _limits.CELL_CHARACTERS:
        raise long_cell(label)
    if not header.width:
        raise InputError(f"{label}: the file is empty" + " of anything like a table" * bool(lines))
    if not header.recognised and re.search("[\0-\x08]", "".join(lines[:10])):
        raise InputError(f"{label}: this is not a CSV, TSV, Parquet or Excel file")

    if header.recognised < 2 and is_market_data(lines):
        every_line = itertools.chain(lines, source.one_by_one())
        return read_market_data(every_line, label, options.decimals(MACHINE))

    # Notes may stand in columns with no header, if the header's own line reaches that far.
    headers = [cell.strip() for cell in rows[header.row]]
    widths = range(header.width, len(headers) + 1)
    known = {i for i, cell in enumerate(headers) if recognise(cell) or not header.recognised}
    below = rows[header.row + 1 :]
    marks = marks_shown(cell for row in below for i, cell in enumerate(row) if i in known)
    shown = UNKNOWN if len(marks) > 1 else MARKS[marks.pop()] if marks else _DELIMITERS[delimiter]

    def blocks(lines: list[str]) -> Iterator[Rows]:
        while True:
            first = source.count - len(lines) + 1
            block = _regular(lines, first, delimiter, widths)
            block = block or _irregular(lines, first, delimiter, widths, source)
            yield block._replace(progress=progress()).without_blanks()
            if not (lines := source.take(_BLOCK_CHARACTERS)):
                return

    body = blocks(lines[ends[header.row] :])
    return Table(label, headers, body, options.decimals(shown), "line {}".format)


def _regular(lines: list[str], first: int, delimiter: str, widths: range) -> Rows | None:
    """Arrow's much faster parse, which serves when each line is a row as wide as the header."""
    text = "".join(lines)
    if '"' in text and (' "' in text or lines[-1].count('"') % 2):
        return None
    width = widths[-1] if lines and lines[0].count(delimiter) >= widths[0] else widths[0]
    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text.encode()),
            pyarrow.csv.ReadOptions(column_names=names, block_size=2**30, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != len(lines):
        return None
    columns = [c.combine_chunks() for c in table.columns]
    columns += [pa.repeat("", len(lines))] * (widths[-1] - width)
    return Rows(columns, first + np.arange(len(lines)), {}, 0)


def _irregular(lines: list[str], first: int, delimiter: str, widths: range, source: _Lines) -> Rows:
    # A quoted cell may run on past the block's last line.
    reader = _reader(itertools.chain(lines, source.one_by_one()), delimiter)
    rows: list[list[str]] = []
    numbers, misfits, width = [], {}, widths[-1]
    while first + reader.line_num <= source.count:
        numbers.append(first + reader.line_num)
        try:
            row = next(reader)
        except csv.Error as error:
            raise InputError(
                f"{source.label}, line {numbers[-1]}: {error}; is a quotation mark left open?"
            ) from None
        if "".join(row if len(row) < widths[0] else row[width:]).strip().strip("\0\x1a"):
            misfits[len(rows)] = (
                f"the header has {width} cells, but {quoted(delimiter.join(row))} has {len(row)}"
            )
        rows.append(row)
    return Rows.of_cells(rows, numbers, width)._replace(misfits=misfits)
