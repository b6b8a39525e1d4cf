"""Targets for fuzzing the parsers. Each takes any bytes, and may only succeed or refuse them.

`tools/fuzz.py` runs them under atheris, and the test suite on seeded mutations of their samples.
"""

import contextlib
import datetime
import io
import math
import tempfile
from pathlib import Path
from zipfile import ZipFile

import pyarrow as pa

import firstpassage as fp
from firstpassage._base import _dates
from firstpassage.io import _roles, _tenors
from firstpassage.io._reading import _formats, _numbers
from support import ROOT
from workbooks import Formatted, ods, xlsb, xlsx, zipped

FOLDER = tempfile.TemporaryDirectory()


def decoded(data):
    return data.decode(errors="replace")


def numbers(data):
    """The quick paths for whole columns agree with the reading of one cell."""
    cells = decoded(data).split("\n")
    for decimals in (*_numbers.MARKS.values(), _numbers.UNKNOWN, _numbers.MACHINE):
        values, _, faults = _numbers.parse_column(pa.array(cells), decimals)
        _numbers.parse_lists(pa.array(cells), decimals, 8)
        for row, cell in enumerate(cells):
            with contextlib.suppress(ValueError):
                value = _numbers.parse_cell(cell, decimals)[0]
                assert row in faults or value == values[row] or math.isnan(value), cell


def tenors(data):
    text = decoded(data)
    assert (_tenors.spelled_years(text) or 0) >= 0
    if meaning := _roles.meaning_of(text):
        assert (meaning.years or 0) >= 0


def dates(data):
    cells = decoded(data).split("\n")
    for date in _dates.readings(cells[0]).values():
        assert set(_dates.readings(date.isoformat()).values()) == {date}
    with contextlib.suppress(fp.InputError):
        assert len(_tenors.Calendar(format="%d/%m/%Y").dates(cells, "")) == len(cells)


def formats(data):
    assert _formats.NumberFormat.of(decoded(data)).is_percentage(0.5) <= (b"%" in data)


def text(data):
    (path := Path(FOLDER.name) / "input").write_bytes(data)
    date = datetime.date(2026, 12, 18) if len(data) % 2 else None
    with contextlib.suppress(fp.InputError):
        book = fp.read_portfolio(path, 0.3, date=date, errors="report", threads=1)
        assert not math.isnan(book.exact_expected_loss(1))


def _parts():
    rows = [["name", "5Y", "recovery"], ["A", 100, Formatted(0.4, "0%")], ["B", "#REF!", 0.2]]
    for workbook in (xlsx, xlsb, ods):
        with ZipFile(io.BytesIO(workbook(quotes=rows))) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        yield from (
            (parts, name) for name in parts if name.startswith(("xl/s", "xl/w", "xl/_", "content"))
        )


PARTS = list(_parts())


def workbook_parts(data):
    """The first byte picks a part of a sound workbook, and the others replace it."""
    parts, name = PARTS[sum(data[:1]) % len(PARTS)]
    text(zipped(parts | {name: data[1:]}))


MARKET_DATA = (
    b"20261218 RECOVERY_RATE/RATE/A/SNR/USD 0.4\n20261218 CDS/PRICE/A/SNR/USD/5Y/100 -0.01\n"
)
SAMPLES = {
    numbers: [b"1,234.5\n(3)\n40%", b"1.234,5\n120 bp\n$5\n1e-3\n[0.3, 0.7]", b"12\n7.5"],
    tenors: [b"1Y6M", b"Spread 0,5 Yr (bp)", b"pd_0.5", b"Points Upfront 60M"],
    dates: [b"18-DEC-26\n12/18/2026", b"18.12.2026\n46374", b"Fri Dec 18, 2026 17:30"],
    formats: [b'[<1]0.0%;[Red]-0;"%"@', b"0.00;-0.00%"],
    text: [MARKET_DATA, *(path.read_bytes() for path in sorted(ROOT.glob("tests/inputs/*.csv")))],
    workbook_parts: [bytes([k]) + parts[name] for k, (parts, name) in enumerate(PARTS)],
}
