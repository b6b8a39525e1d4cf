"""The parts of a zipped workbook, and whether it is small enough to hand to Calamine."""

from __future__ import annotations

import contextlib
import io
import posixpath
import re
import struct
import zlib
from collections.abc import Iterator
from typing import IO
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile

from ..._base import _limits
from ..._base._errors import InputError
from ._bounds import check_unpacked

COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"

_DAMAGE = (
    BadZipFile,
    zlib.error,
    EOFError,
    RuntimeError,
    ElementTree.ParseError,
    LookupError,
    ValueError,
    struct.error,
)
_PIECE_BYTES = 2**22
_FILLED_CELL = re.compile(
    rb"""[<:]c\s[^<>]{0,200}?\br=["']([A-Za-z]{1,7})(\d{1,10})[^<>]{0,200}(?<!/)>"""
)
# Types of record in an .xlsb file.
_ROW, _FILLED_CELLS = 0, range(2, 12)


class Archive:
    """The names of parts are the same in any case, and with either slash."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self.parts = {_normal(info.filename): info for info in archive.infolist()}

    def __contains__(self, part: str) -> bool:
        return _normal(part) in self.parts

    def open(self, part: str) -> IO[bytes]:
        return self._archive.open(self.parts[_normal(part)])

    def read(self, part: str) -> bytes:
        with self.open(part) as file:
            return file.read()

    def xml(self, part: str) -> ElementTree.Element:
        return ElementTree.fromstring(self.read(part))

    def records(self, part: str) -> Iterator[tuple[int, bytes]]:
        """Each record's type and content. Its type and size come first, seven bits to a byte."""
        data = self.read(part) if part in self else b""
        stream = io.BytesIO(data)

        def integer() -> int:
            value = 0
            for shift in (0, 7, 14, 21):
                value |= ((byte := stream.read(1)[0]) & 0x7F) << shift
                if byte < 0x80:
                    break
            return value

        while stream.tell() < len(data):
            yield integer(), stream.read(integer())


def _normal(part: str) -> str:
    return posixpath.normpath(part.replace("\\", "/")).lstrip("/").lower()


@contextlib.contextmanager
def open_archive(file: IO[bytes], label: str) -> Iterator[Archive]:
    try:
        with ZipFile(file) as archive:
            yield Archive(archive)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{label}: this is not a workbook that can be read ({error})") from None


def check_workbook(file: IO[bytes], label: str) -> None:
    """Calamine fills the whole rectangle of a sheet, and ends the process if memory runs out."""
    file.seek(0)
    if file.read(len(COMPOUND_FILE)) == COMPOUND_FILE:  # whose sheets have 2^24 cells at most
        return
    with open_archive(file, label) as archive:
        unpacked = sum(info.file_size for info in archive.parts.values())
        check_unpacked(label, unpacked, file.seek(0, io.SEEK_END))
        if unpacked > _limits.WORKBOOK_BYTES:
            raise InputError(
                f"{label} unpacks to more than the limit of {_limits.WORKBOOK_BYTES // 2**20:,} "
                "MiB for a workbook; save the table as CSV or Parquet"
            )
        for rows, columns in _extents(archive):
            if rows * columns > _limits.SHEET_CELLS:
                raise InputError(
                    f"{label}: a sheet reaches to row {rows:,} and column {columns:,}, which is "
                    f"more than the limit of {_limits.SHEET_CELLS:,} cells; clear any stray cells "
                    "far from the table"
                )


def _extents(archive: Archive) -> Iterator[tuple[int, int]]:
    """The last row and column that hold anything, of each sheet."""
    for part in archive.parts:
        if part == "content.xml":
            yield from map(_ods_extent, archive.xml(part).iter(f"{ODS_TABLE}table"))
        elif part.endswith(".bin") and "sheets/" in part:
            yield _xlsb_extent(archive, part)
        elif part.endswith(".xml"):  # reading each also proves the size that the archive states
            yield _xlsx_extent(archive, part)


def _xlsx_extent(archive: Archive, part: str) -> tuple[int, int]:
    rows, columns, rest = 0, 0, b""
    with archive.open(part) as xml:
        while piece := xml.read(_PIECE_BYTES):
            if cells := _FILLED_CELL.findall(rest + piece):
                letters, numbers = map(set, zip(*cells, strict=True))
                rows = max(rows, *map(int, numbers))
                columns = max(columns, *(column_number(x.decode()) for x in letters))
            rest = piece[-500:]
    return rows, columns


def _xlsb_extent(archive: Archive, part: str) -> tuple[int, int]:
    row = rows = columns = 0
    for kind, data in archive.records(part):
        position = int.from_bytes(data[:4], "little") + 1
        if kind == _ROW:
            row = position
        elif kind in _FILLED_CELLS:
            rows, columns = max(rows, row), max(columns, position)
    return rows, columns


def _ods_extent(table: ElementTree.Element) -> tuple[int, int]:
    rows = columns = 0
    for down, row in repeated(table.iter(f"{ODS_TABLE}table-row"), "rows"):
        for across, cell in repeated(iter(row), "columns"):
            if len(cell) or any(key.endswith(("}value-type", "}formula")) for key in cell.attrib):
                rows, columns = max(rows, down.stop), max(columns, across.stop)
    return rows, columns


def column_number(letters: str) -> int:
    """A is 1, and AA is 27."""
    return sum((ord(c) - ord("@")) * 26**k for k, c in enumerate(letters.upper()[::-1]))


def repeated(
    elements: Iterator[ElementTree.Element], what: str
) -> Iterator[tuple[range, ElementTree.Element]]:
    """Each element with the rows or columns that it stands for."""
    begin = 0
    for element in elements:
        end = begin + int(element.get(f"{ODS_TABLE}number-{what}-repeated", 1))
        yield range(begin, end), element
        begin = end
