"""What the cells of an .xlsx file show, where Calamine tells only the values behind them."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from typing import IO
from xml.etree import ElementTree

_WORKBOOK, _STYLES = "xl/workbook.xml", "xl/styles.xml"
_BUILT_IN_PERCENTAGES = {"9", "10"}
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[.*?\]')


def shown_cells(file: IO[bytes], sheet: str) -> Iterator[tuple[int, int, str | Decimal]]:
    """The row and column of each error and percentage, with its text or its number of percent."""
    if not zipfile.is_zipfile(file):
        return
    with zipfile.ZipFile(file) as archive:
        if _WORKBOOK not in archive.namelist():
            return
        percentages = _percentage_styles(archive)
        with archive.open(_sheet_path(archive, sheet)) as xml:
            for row, column, cell in _cells(xml):
                kind, value = cell.get("t", "n"), cell.findtext("{*}v")
                if kind == "e":
                    yield row, column, value or "#ERROR"
                elif kind == "n" and value and cell.get("s") in percentages:
                    yield row, column, Decimal(repr(float(value))).scaleb(2)
                elif kind == "n" and not value and cell.find("{*}f") is not None:
                    yield row, column, f"={cell.findtext('{*}f')}"  # never calculated


def _cells(xml: IO[bytes]) -> Iterator[tuple[int, int, ElementTree.Element]]:
    """A row or cell that states no position follows the one before it."""
    row = 0
    for _, element in ElementTree.iterparse(xml):
        if element.tag.endswith("}row"):
            row, column = int(element.get("r", row + 1)), 0
            for cell in element.iterfind("{*}c"):
                letters = cell.get("r", "").rstrip("0123456789")
                stated = sum((ord(c) - ord("@")) * 26**k for k, c in enumerate(letters[::-1]))
                column = stated or column + 1
                yield row - 1, column - 1, cell
            element.clear()


def _sheet_path(archive: zipfile.ZipFile, name: str) -> str:
    sheets = ElementTree.fromstring(archive.read(_WORKBOOK)).iterfind("{*}sheets/{*}sheet")
    attributes = {sheet.get("name"): sheet.attrib for sheet in sheets}[name]
    (link,) = (value for attribute, value in attributes.items() if attribute.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = {x.get("Id"): x.attrib["Target"] for x in links}[link]
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _percentage_styles(archive: zipfile.ZipFile) -> set[str]:
    if _STYLES not in archive.namelist():
        return set()
    root = ElementTree.fromstring(archive.read(_STYLES))
    formats = _BUILT_IN_PERCENTAGES | {
        custom.get("numFmtId")
        for custom in root.iterfind("{*}numFmts/{*}numFmt")
        if "%" in _LITERALS.sub("", custom.get("formatCode", ""))
    }
    styles = root.iterfind("{*}cellXfs/{*}xf")
    return {str(i) for i, style in enumerate(styles) if style.get("numFmtId") in formats}
