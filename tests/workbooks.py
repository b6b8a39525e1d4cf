"""Workbooks of every kind, written from rows of cells."""

import io
import struct
from typing import NamedTuple
from zipfile import ZipFile

import openpyxl
import xlwt

ERROR_CODES = {"#DIV/0!": 7, "#REF!": 23, "#N/A": 42}
NUMBER_FORMATS = {"General": 0, "0%": 9, "0.00%": 10, "0.0000%": 164, '0"%"': 165}
NUMBER_FORMATS |= {"0.00;-0.00%": 166, "[<1]0.0%;0": 167}


class Formatted(NamedTuple):
    value: float
    style: str = "General"


def cells(rows):
    """The row, column, value and format of each cell that is not empty."""
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            if cell is not None:
                yield r, c, *(cell if isinstance(cell, Formatted) else Formatted(cell))


def saved(book):
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(parts):
    with ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for r, c, value, style in cells(rows):
            sheet.cell(r + 1, c + 1, value).number_format = style
    return saved(book)


def xls(**sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for r, c, value, style in cells(rows):
            if value in ERROR_CODES:
                sheet.row(r).set_cell_error(c, ERROR_CODES[value])
            else:
                sheet.write(r, c, value, xlwt.easyxf(num_format_str=style))
    return saved(book)


def xlsb(**sheets):
    def record(kind, data=b""):
        head = [n if n < 128 else n % 128 + 128 + n // 128 * 256 for n in (kind, len(data))]
        return b"".join(n.to_bytes(1 + (n > 255), "little") for n in head) + data

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    def counted(kind, records):
        return record(kind, struct.pack("<I", len(records))) + b"".join(records) + record(kind + 1)

    def cell(r, c, value, style):
        head = struct.pack("<II", c, list(NUMBER_FORMATS).index(style))
        row = record(0, struct.pack("<I21x", r))
        if value in ERROR_CODES:
            return row + record(3, head + bytes([ERROR_CODES[value]]))
        if isinstance(value, str):
            return row + record(6, head + text(value))
        return row + record(5, head + struct.pack("<d", value))

    custom = [(n, code) for code, n in NUMBER_FORMATS.items() if n >= 164]
    styles = [record(47, struct.pack("<HH12x", 0, n)) for n in NUMBER_FORMATS.values()]
    listed = (record(156, bytes(8) + text(name) + text(name)) for name in sheets)
    links = (f'<Relationship Id="{name}" Target="worksheets/{name}.bin"/>' for name in sheets)
    parts = {
        "xl/workbook.bin": b"".join([*listed, record(144), record(157)]),
        "xl/_rels/workbook.bin.rels": f"<Relationships>{''.join(links)}</Relationships>",
        "xl/styles.bin": counted(
            615, [record(44, struct.pack("<H", n) + text(c)) for n, c in custom]
        )
        + counted(626, styles[1:2])
        + counted(617, styles),
    }
    for name, rows in sheets.items():
        size = record(148, struct.pack("<4I", 0, len(rows) - 1, 0, max(map(len, rows)) - 1))
        body = (cell(*x) for x in cells(rows))
        parts[f"xl/worksheets/{name}.bin"] = b"".join([size, record(145), *body, record(146)])
    return zipped(parts)


def ods(**sheets):
    """Errors are as LibreOffice writes them."""

    def cell(value, style="General"):
        if value in ERROR_CODES:
            kind = '"string" office:string-value="" calcext:value-type="error"'
        elif isinstance(value, str):
            kind = '"string"'
        else:
            kind = f'"{"percentage" if style.endswith("%") else "float"}" office:value="{value}"'
        shown = f"<text:p>{value}</text:p>"
        return f"<table:table-cell office:value-type={kind}>{shown}</table:table-cell>"

    def row(values):
        empty = values.count(None)  # they all lead the row
        lead = f'<table:table-cell table:number-columns-repeated="{empty}"/>' * bool(empty)
        filled = (cell(*x) if isinstance(x, Formatted) else cell(x) for x in values[empty:])
        return f"<table:table-row>{lead}{''.join(filled)}</table:table-row>"

    spaces = " ".join(
        f'xmlns:{x}="urn:oasis:names:tc:opendocument:xmlns:{x}:1.0"'
        for x in ("office", "table", "text", "calcext")
    )
    tables = "".join(
        f'<table:table table:name="{name}">{"".join(map(row, rows))}</table:table>'
        for name, rows in sheets.items()
    )
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
        }
    )
