"""Excel and OpenDocument workbooks."""

from __future__ import annotations

import contextlib
import logging
from decimal import Decimal, InvalidOperation
from typing import IO

from ..._base._errors import InputError
from ..._base._runtime import import_extra
from ._headers import Recogniser, find_header, header_cells
from ._numbers import MACHINE, UNKNOWN, marks_shown
from ._shown import PERCENT, shown_cells
from ._table import FileOptions, Rows, Table

log = logging.getLogger("firstpassage")


def read_excel(file: IO[bytes], label: str, recognise: Recogniser, options: FileOptions) -> Table:
    sheets = _sheets(file, label, options.sheet)
    found = {name: find_header(rows, recognise) for name, rows in sheets.items()}
    sheet = max(found, key=lambda name: found[name][:2])
    header, rows = found[sheet], sheets[sheet]
    if not header.width:
        raise InputError(f"{label}: the workbook is empty")
    # A sheet of notes or rates may share a header or two with the table.
    least = max(1, int(header.recognised) / 2)
    rivals = [name for name, h in found.items() if int(h.recognised) > least]
    if len(rivals) > 1:
        raise InputError(
            f"{label}: the sheets {', '.join(map(repr, rivals))} each hold such a table; keep "
            "one, or for the main file choose with --sheet (sheet= in Python)"
        )
    if len(sheets) > 1:
        log.info("%s: reading the sheet %r.", label, sheet)

    _restore_shown_cells(file, label, sheet, rows)
    headers, body = header_cells(rows[header.row]), rows[header.row + 1 :]
    lines = range(header.row + 2, len(rows) + 1)
    block = Rows.of_cells(body, lines, len(headers), {}, 1.0).without_blanks()
    # A workbook's numbers have no decimal mark, but those that were typed as text have.
    known = [i for i, cell in enumerate(headers) if recognise(cell)]
    commas = "," in marks_shown(row[i] for row in body for i in known if "," in row[i])
    decimals = options.decimals(UNKNOWN if commas else MACHINE)
    return Table(label, headers, iter([block]), decimals, lambda row: f"sheet {sheet!r}, row {row}")


def _sheets(file: IO[bytes], label: str, wanted: str | None) -> dict[str, list[list[str]]]:
    """The cells of the wanted sheet, or of each visible one, as text."""
    calamine = import_extra("python_calamine", "excel")
    try:
        book = calamine.CalamineWorkbook.from_filelike(file)
        if wanted is not None and wanted not in book.sheet_names:
            names = ", ".join(map(repr, book.sheet_names))
            raise InputError(f"{label}: there is no sheet {wanted!r}, only {names}")
        shown = calamine.SheetVisibleEnum.Visible
        visible = [sheet.name for sheet in book.sheets_metadata if sheet.visible == shown]
        return {
            name: [
                list(map(_text, row))
                for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            ]
            for name in ([wanted] if wanted is not None else visible or book.sheet_names)
        }
    except calamine.CalamineError as error:
        raise InputError(f"{label}: this is not a workbook that can be read ({error})") from None


def _restore_shown_cells(file: IO[bytes], label: str, sheet: str, rows: list[list[str]]) -> None:
    for row, column, shown in shown_cells(file, label, sheet):
        rows += ([""] * len(rows[0]) for _ in range(len(rows), row + 1))
        if column >= len(rows[row]):  # beyond every header
            continue
        if shown != PERCENT:
            rows[row][column] = shown
        else:
            with contextlib.suppress(InvalidOperation):  # the format of a cell with no number
                rows[row][column] = f"{_text(Decimal(rows[row][column]).scaleb(2))}%"


def _text(cell: object) -> str:
    if not isinstance(cell, float | Decimal):
        return str(cell)
    # A fourth decimal keeps 1.234 from being taken for 1234, whatever the text cells suggest.
    text = (repr(cell) if isinstance(cell, float) else f"{cell.normalize():f}").removesuffix(".0")
    return text + "0" * (text[-4:-3] == "." and not -1 < cell < 1)
