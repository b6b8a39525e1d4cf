"""What a workbook's cells show, where Calamine tells only the values behind them.

To Calamine `#REF!` is an empty cell, and `40%` is 0.4, which under `Recovery (%)` would be 0.4%.
"""

from __future__ import annotations

import io
import itertools
import posixpath
import re
import struct
from collections.abc import Iterator
from typing import IO
from xml.etree import ElementTree

from ..._base._runtime import import_extra
from .._words import log
from ._archive import COMPOUND_FILE, ODS_TABLE, Archive, column_number, open_archive, repeated
from ._formats import PERCENTAGE, NumberFormat, styles_with_percentages

Shown = Iterator[tuple[int, int, str | NumberFormat]]
"""A cell's row and column from 0, and the text of its error or a format that has percentages."""

_ERRORS = {
    0: "#NULL!",
    7: "#DIV/0!",
    15: "#VALUE!",
    23: "#REF!",
    29: "#NAME?",
    36: "#NUM!",
    42: "#N/A",
}
_OTHER_ERROR = "#ERROR"


def shown_cells(file: IO[bytes], label: str, sheet: str) -> Shown:
    file.seek(0)
    if file.read(len(COMPOUND_FILE)) == COMPOUND_FILE:
        yield from _xls(file, label, sheet)
        return
    with open_archive(file, label) as archive:
        if "content.xml" in archive:
            yield from _ods(archive, sheet)
        else:
            yield from (_xlsb if "xl/workbook.bin" in archive else _xlsx)(archive, sheet)


def _linked_part(archive: Archive, workbook: str, link: str) -> str:
    links = archive.xml(f"xl/_rels/{workbook}.rels")
    target = {x.get("Id"): x.attrib["Target"] for x in links}[link]
    return posixpath.join("xl", target).lstrip("/")


def _xlsx(archive: Archive, name: str) -> Shown:
    percentages = {}
    if "xl/styles.xml" in archive:
        root = archive.xml("xl/styles.xml")
        formats = [int(x.get("numFmtId", 0)) for x in root.iterfind("{*}cellXfs/{*}xf")]
        custom = root.iterfind("{*}numFmts/{*}numFmt")
        codes = {int(x.attrib["numFmtId"]): x.get("formatCode", "") for x in custom}
        percentages = styles_with_percentages(formats, codes)
    sheets = archive.xml("xl/workbook.xml").iterfind("{*}sheets/{*}sheet")
    attributes = {sheet.get("name"): sheet.attrib for sheet in sheets}[name]
    (link,) = (value for attribute, value in attributes.items() if attribute.endswith("}id"))
    with archive.open(_linked_part(archive, "workbook.xml", link)) as xml:
        for row, column, cell in _xlsx_cells(xml):
            kind, value = cell.get("t", "n"), cell.findtext("{*}v")
            if kind == "e":
                yield row, column, value or _OTHER_ERROR
            elif kind == "n" and value and (form := percentages.get(int(cell.get("s", 0)))):
                yield row, column, form
            elif kind == "n" and not value and cell.find("{*}f") is not None:
                yield row, column, f"={cell.findtext('{*}f')}"  # never calculated


def _xlsx_cells(xml: IO[bytes]) -> Iterator[tuple[int, int, ElementTree.Element]]:
    """A row or cell that states no position follows the one before it."""
    row = 0
    for _, element in ElementTree.iterparse(xml):
        if element.tag.endswith("}row"):
            row, column = int(element.get("r", row + 1)), 0
            for cell in element.iterfind("{*}c"):
                column = column_number(cell.get("r", "").rstrip("0123456789")) or column + 1
                yield row - 1, column - 1, cell
            element.clear()


# Types of record in an .xlsb file.
_ROW, _NUMBER_FORMAT, _STYLE, _SHEET, _BEGIN_CELL_STYLES = 0, 44, 47, 156, 617
_NUMBER_CELLS, _ERROR_CELLS = (2, 5, 9), (3, 11)


def _xlsb(archive: Archive, name: str) -> Shown:
    formats, codes, links = [], {}, {}
    for kind, data in archive.records("xl/styles.bin"):
        if kind == _NUMBER_FORMAT:
            codes[int.from_bytes(data[:2], "little")] = _string(data, 2)[0]
        elif kind == _STYLE:
            formats.append(int.from_bytes(data[2:4], "little"))
        elif kind == _BEGIN_CELL_STYLES:  # those before it are the named styles
            formats.clear()
    for kind, data in archive.records("xl/workbook.bin"):
        if kind == _SHEET:
            link, end = _string(data, 8)
            links[_string(data, end)[0]] = link
    percentages, row = styles_with_percentages(formats, codes), 0
    for kind, data in archive.records(_linked_part(archive, "workbook.bin", links[name])):
        position, style = (int.from_bytes(part, "little") for part in (data[:4], data[4:7]))
        if kind == _ROW:
            row = position
        elif kind in _ERROR_CELLS:
            yield row, position, _ERRORS.get(data[8], _OTHER_ERROR)
        elif kind in _NUMBER_CELLS and style in percentages:
            yield row, position, percentages[style]


def _string(data: bytes, begin: int) -> tuple[str, int]:
    """The UTF-16 text that stands here after its length, and where it ends."""
    end = begin + 4 + 2 * struct.unpack_from("<I", data, begin)[0]
    return data[begin + 4 : end].decode("utf-16-le"), end


def _xls(file: IO[bytes], label: str, name: str) -> Shown:
    file.seek(0)
    try:
        xlrd = import_extra("xlrd", "excel")
        book = xlrd.open_workbook(
            file_contents=file.read(), logfile=io.StringIO(), formatting_info=True, on_demand=True
        )
        sheet = book.sheet_by_name(name)
    except Exception as error:  # xlrd is absent, or stricter than Calamine, which read the file
        log.warning(
            f"{label}: errors such as #REF! count as empty cells, and percentages as bare "
            f"fractions, since the cells' formats could not be read: {error}"
        )
        return
    codes = {number: form.format_str or "" for number, form in book.format_map.items()}
    percentages = styles_with_percentages([style.format_key for style in book.xf_list], codes)
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                yield row, column, _ERRORS.get(cell.value, _OTHER_ERROR)
            elif cell.ctype == xlrd.XL_CELL_NUMBER and cell.xf_index in percentages:
                yield row, column, percentages[cell.xf_index]


_ODS_ERROR = re.compile(r"#[A-Z][A-Z/0]*[!?]?|Err:\d+")


def _ods(archive: Archive, name: str) -> Shown:
    tables = archive.xml("content.xml").iter(f"{ODS_TABLE}table")
    table = {table.get(f"{ODS_TABLE}name"): table for table in tables}[name]
    for rows, row in repeated(table.iter(f"{ODS_TABLE}table-row"), "rows"):
        for columns, cell in repeated(iter(row), "columns"):
            kinds = {value for key, value in cell.items() if key.endswith("}value-type")}
            text = "".join(part for p in cell.iterfind("{*}p") for part in p.itertext())
            formula = cell.get(f"{ODS_TABLE}formula")
            # The format has no type for errors. Some programs add one, and others store a 0.
            if "error" in kinds or (formula and _ODS_ERROR.fullmatch(text)):
                shown: str | NumberFormat = text or _OTHER_ERROR
            elif "percentage" in kinds:
                shown = PERCENTAGE
            elif formula and not kinds and not len(cell):
                shown = formula.removeprefix("of:")  # never calculated
            else:
                continue
            yield from itertools.product(rows, columns, [shown])
