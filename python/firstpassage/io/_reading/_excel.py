"""Excel and OpenDocument workbooks."""

from __future__ import annotations

import contextlib
from decimal import Decimal, InvalidOperation
from typing import IO

from ..._base import _limits
from ..._base._errors import InputError
from ..._base._runtime import import_extra
from .._words import log
from ._archive import check_workbook
from ._bounds import check_columns, long_cell
from ._cells import as_cell
from ._headers import Recogniser, find_header, header_cells
from ._numbers import MACHINE, UNKNOWN, marks_shown
from ._shown import shown_cells
from ._table import FileOptions, Rows, Table


def read_excel(file: IO[bytes], label: str, recognise: Recogniser, options: FileOptions) -> Table:
    sheets = _sheets(file, label, options.sheet)
    if not sheets:
        raise InputError(f"{label}: the workbook is empty")
    for rows in sheets.values():
        check_columns(label, max(map(len, rows), default=0))
        if any(max(map(len, row), default=0) > _limits.CELL_CHARACTERS for row in rows):
            raise long_cell(label)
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
    block = Rows.of_cells(body, lines, len(headers)).without_blanks()
    # A workbook's numbers have no decimal mark, but those that were typed as text have.
    known = [i for i, cell in enumerate(headers) if recognise(cell)]
    commas = "," in marks_shown(row[i] for row in body for i in known if "," in row[i])
    decimals = options.decimals(UNKNOWN if commas else MACHINE)
    return Table(label, headers, iter([block]), decimals, lambda row: f"sheet {sheet!r}, row {row}")


def _sheets(file: IO[bytes], label: str, wanted: str | None) -> dict[str, list[list[str]]]:
    """The cells of the wanted sheet, or of each visible one, as text."""
    calamine = import_extra("python_calamine", "excel")
    check_workbook(file, label)
    file.seek(0)
    try:
        book = calamine.CalamineWorkbook.from_filelike(file)
        if wanted is not None and wanted not in book.sheet_names:
            names = ", ".join(map(repr, book.sheet_names))
            raise InputError(f"{label}: there is no sheet {wanted!r}, only {names}")
        shown = calamine.SheetVisibleEnum.Visible
        visible = [sheet.name for sheet in book.sheets_metadata if sheet.visible == shown]
        return {
            name: [
                list(map(as_cell, row))
                for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            ]
            for name in ([wanted] if wanted is not None else visible or book.sheet_names)
        }
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic of Calamine's is no Exception, and has no public class
        raise InputError(f"{label}: this is not a workbook that can be read ({error})") from None


def _restore_shown_cells(file: IO[bytes], label: str, sheet: str, rows: list[list[str]]) -> None:
    for row, column, shown in shown_cells(file, label, sheet):
        rows += ([""] * len(rows[0]) for _ in range(len(rows), row + 1))
        if column >= len(rows[row]):  # beyond every header
            continue
        if isinstance(shown, str):
            rows[row][column] = shown
        else:
            with contextlib.suppress(InvalidOperation):  # the format of a cell with no number
                if shown.is_percentage(float(value := Decimal(rows[row][column]))):
                    rows[row][column] = f"{as_cell(value.scaleb(2))}%"
