"""Every kind of workbook is read as it is shown."""

import io
import sys
from types import SimpleNamespace
from zipfile import ZipFile

import numpy as np
import openpyxl
import pytest

import firstpassage as fp
from firstpassage.io._reading._formats import NumberFormat
from workbooks import Formatted, ods, saved, xls, xlsb, xlsx, zipped

every_kind = pytest.mark.parametrize("workbook", [xlsx, xls, xlsb, ods])


def assert_quotes(book, **spreads):
    assert book.names == list(spreads)
    for (name, bp), recovery in zip(spreads.items(), book.recovery, strict=True):
        repriced = fp.cds_spread(book.curves[name], [1, 5], recovery=recovery)
        np.testing.assert_allclose(repriced * 1e4, bp, rtol=1e-10)


@every_kind
def test_the_sheet_with_the_table_is_found(write, workbook):
    rows = [["name", "1Y", "5Y"], ["NA", "12,5", 40], ["B", 1.125, 120.25]]
    offset = [["Quotes"], [None], *([None, *row] for row in rows)]
    book = fp.read_portfolio(write(workbook(notes=[["Hi"]], quotes=offset)), 0.3)
    assert_quotes(book, NA=[12.5, 40], B=[1.125, 120.25])

    twice = write(workbook(monday=[*rows, ["X", "wide", 1]], tuesday=rows))
    with pytest.raises(fp.InputError, match="'monday', 'tuesday' each hold"):
        fp.read_portfolio(twice, 0.3)
    assert fp.read_portfolio(twice, 0.3, sheet="tuesday") == book
    with pytest.raises(fp.InputError, match="sheet 'monday', row 4, column '1Y': 'wide'"):
        fp.read_portfolio(twice, 0.3, sheet="monday")


@pytest.mark.parametrize(
    ("workbook", "cell"),
    [
        *((kind, e) for kind in (xlsx, xls, xlsb, ods) for e in ("#REF!", "#DIV/0!")),
        (xlsx, "=B2*2"),
    ],
)
def test_a_broken_cell_is_not_empty(write, workbook, cell):
    pad = [None] * 26
    rows = [[*pad, "name", "5Y", "7Y"], [None], [*pad, "A", 10, "#N/A"], [*pad, "B", 20, cell]]
    with pytest.raises(fp.InputError) as refusal:
        fp.read_portfolio(write(workbook(notes=[["#REF!"]], quotes=rows)), 0.3)
    assert (
        str(refusal.value).splitlines()[0].endswith(f"row 4, column '7Y': '{cell}' is not a number")
    )
    assert "row 3" not in str(refusal.value)


@pytest.mark.parametrize(
    ("cell", "shown"),
    [
        ('office:value-type="float" office:value="0"><text:p>Err:502</text:p>', "Err:502"),
        (">", "=1/0"),
    ],
)
def test_other_broken_formulas_of_opendocument_in_repeated_rows(write, cell, shown):
    with ZipFile(io.BytesIO(ods(cases=[["start", "barrier"], [1, 7]]))) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    seven = 'office:value-type="float" office:value="7"><text:p>7</text:p>'
    content = parts["content.xml"].replace(seven, f'table:formula="of:=1/0" {cell}')
    twice = '</table:table-row><table:table-row table:number-rows-repeated="2">'
    parts["content.xml"] = content.replace("</table:table-row><table:table-row>", twice)
    refused = fp.pd_table(write(zipped(parts)), errors="report").refused
    assert refused.tolist() == [f"column 'barrier': '{shown}' is not a number"] * 2


@every_kind
def test_percentages(write, workbook):
    rows = [
        ["name", "1Y", "5Y (%)", "Recovery (%)"],
        ["A", Formatted(0.011, "0.00%"), Formatted(0.01234, "0.0000%"), Formatted(0.4, "0%")],
        ["B", 200, 2.5, Formatted(25, '0"%"')],
    ]
    book = fp.read_portfolio(write(workbook(quotes=rows)), 0.3)
    assert book.recovery.tolist() == [0.4, 0.25]
    assert_quotes(book, A=[110, 123.4], B=[200, 250])


def test_an_xls_file_is_read_with_a_warning_if_its_formats_cannot_be(write, monkeypatch, caplog):
    path = write(xls(quotes=[["name", "1Y", "5Y"], ["A", 10, 20]]))
    monkeypatch.setitem(sys.modules, "xlrd", None)
    assert_quotes(fp.read_portfolio(path), A=[10, 20])
    assert "errors such as #REF! count as empty" in caplog.text
    assert "firstpassage[excel]" in caplog.text


@pytest.mark.parametrize("workbook", [xlsx, xls, xlsb])
def test_only_the_section_of_a_format_that_shows_a_number_counts(write, workbook):
    row = ["A", Formatted(0.005, "[<1]0.0%;0"), Formatted(100, "0.00;-0.00%")]
    rows = [["name", "1Y", "5Y"], row, ["B", Formatted(70, "[<1]0.0%;0"), 90]]
    assert_quotes(fp.read_portfolio(write(workbook(quotes=rows)), 0.3), A=[50, 100], B=[70, 90])


@pytest.mark.parametrize(
    ("code", "percentages"),
    [
        ("0%", [-2, 0, 2, 200]),
        ("0;0%", [-2]),
        ("0%;[Red]-0", [0, 2, 200]),
        ('0;0;0%;@"%"', [0]),
        ('0";"%', [-2, 0, 2, 200]),
        ("0%;@", [-2, 0, 2, 200]),
        ("[>=100]0;[<0]0;0%", [0, 2]),
        (r"0\%", []),
    ],
)
def test_sections_of_formats(code, percentages):
    assert list(filter(NumberFormat.of(code).is_percentage, [-2, 0, 2, 200])) == percentages


def parts_of(content):
    with ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.mark.parametrize("workbook", [xlsx, xlsb])
def test_names_of_parts_may_be_in_any_case(write, workbook):
    rows = [["name", "1Y (%)", "5Y (%)"], ["A", Formatted(0.01, "0%"), Formatted(0.02, "0%")]]
    parts = parts_of(workbook(quotes=rows))
    renamed = {
        n.replace("styles", "Styles").replace("worksheets", "WorkSheets"): x
        for n, x in parts.items()
    }
    assert_quotes(fp.read_portfolio(write(zipped(renamed))), A=[100, 200])


def test_a_panic_of_the_reader_is_bad_input(write, monkeypatch):
    class PanicException(BaseException):
        pass

    def panic(file):
        raise PanicException("index out of bounds")

    monkeypatch.setattr("python_calamine.CalamineWorkbook", SimpleNamespace(from_filelike=panic))
    with pytest.raises(fp.InputError, match="not a workbook that can be read .index out of bounds"):
        fp.read_portfolio(write(xlsx(quotes=[["5Y"], [1]])))


def test_a_stray_cell_far_from_the_table_is_refused_before_the_sheet_is_filled(write):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A2"] = "5Y", 100
    book.active["XFD1048576"].number_format = "0%"
    assert len(fp.read_portfolio(write(saved(book)))) == 1
    book.active["XFD1048576"] = 1
    repeated = parts_of(ods(quotes=[[1]]))
    for tag, count in ((b"row", b"rows"), (b"cell", b"columns")):
        attribute = b'<table:table-%s table:number-%s-repeated="99999"' % (tag, count)
        repeated["content.xml"] = repeated["content.xml"].replace(b"<table:table-" + tag, attribute)
    for content in (saved(book), zipped(repeated)):
        with pytest.raises(fp.InputError, match="more than the limit of 67,108,864 cells"):
            fp.read_portfolio(write(content))
