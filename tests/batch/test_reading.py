"""A file as people save it gives the clean file's book, or a message that names the cause."""

import gzip
import io
import logging

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import firstpassage as fp
from firstpassage.io._reading import _numbers
from support import market_data

CLEAN = """\
ticker,spread_1y_bp,spread_5y_bp,recovery,notional
NA,12.5,40,0.4,1000000
0012,80,120.25,0.373,2500.5
Société,1250,1100,0.25,3
"""
NAMES = ["NA", "0012", "Société"]
SPREADS = np.array([[12.5, 40], [80, 120.25], [1250, 1100]]) / 1e4
RECOVERY, NOTIONAL = [0.4, 0.373, 0.25], [1e6, 2500.5, 3]
HEADER, BODY = CLEAN.split("\n", 1)
LONG = """\
Name,Tenor,Spread (bp),Recovery,Notional
NA,5Y,40,0.4,1000000
0012,12M,80,0.373,2500.5
NA,1,12.5,,
Société,5 Yr,1100,0.25,3
0012,60M,120.25,0.373,2500.5
Société,1y,1250,0.25,3
"""
CONTINENTAL = CLEAN.replace(",", ";").replace(".", ",")


def assert_clean(book):
    curves = fp.SurvivalCurve.from_cds([1, 5], SPREADS, RECOVERY, names=NAMES)
    assert book.names == NAMES
    np.testing.assert_array_equal(book.curves.times, [1, 5])
    np.testing.assert_allclose(book.curves.hazard_rates, curves.hazard_rates, rtol=1e-13)
    np.testing.assert_array_equal(book.recovery, RECOVERY)
    np.testing.assert_array_equal(book.notional, NOTIONAL)


def headed(one, five):
    return f"Name,{one},{five},Recovery Rate,Notional (EUR)\n{BODY}"


SAVED = {
    "clean": CLEAN,
    **{e: CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "one stray byte": CLEAN.encode().replace("é".encode(), b"\xe9", 1),
    "gzip": gzip.compress(CLEAN.encode()),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "decimal commas": CONTINENTAL,
    "grouped with points": CONTINENTAL.replace("1000000", "1.000.000").replace("1250", "1.250"),
    "grouped with spaces": CONTINENTAL.replace("2500,5", "2\u202f500,5 €"),
    "grouped with commas": CLEAN.replace("1000000", '"$1,000,000"').replace("1250", '"1,250"'),
    "semicolons and points": CLEAN.replace(",", ";"),
    "pipes": CLEAN.replace(",", "|"),
    "sep line": "sep=;\n" + CONTINENTAL,
    "title": 'Quotes, "close"; 5Y mids\nName,desk 4\n\n' + CLEAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,,,\n \n\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "spaces": CLEAN.replace(",", " , "),
    "quotes": "".join('"' + line.replace(",", '", "') + '"\n' for line in CLEAN.splitlines()),
    "reversed": "".join(",".join(line.split(",")[::-1]) + "\n" for line in CLEAN.splitlines()),
    "capitals": f"{HEADER.upper()}\n{BODY}",
    "pandas index": CLEAN.removeprefix("ticker"),
    "bare tenors": headed("1Y", "5y"),
    "words": headed("1 Yr", "5 years"),
    "months": headed("12M", "60 m"),
    "long headers": headed("CDS Spread 1Y (bps)", "Spread4Y12M"),
    "percent recovery": CLEAN.replace("0.4,", "40%,").replace("0.373", "37.3 %"),
    "units in cells": CLEAN.replace("12.5", "0.125%").replace(",80,", ",80 bp,"),
    "full-width digits": CLEAN.replace("80", "\uff18\uff10"),
    "notional currency": CLEAN.replace("\n", ",EUR\n").replace("EUR", "Notional Ccy", 1),
    "forwards and slopes": CLEAN.replace("\n", ",900,950\n").replace("900,950", "5Y5Y,1Y-5Y", 1),
    "long": LONG,
    "long with maturity dates": LONG.replace("\n", ",20 June\n").replace("20 June", "Maturity", 1),
    "long with decimal commas": LONG.replace(",", ";").replace(".", ","),
}


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms(write, form):
    assert_clean(fp.read_portfolio(write(SAVED[form]), 0.3))


def test_workbook_of_the_clean_file(tmp_path):
    frame().to_excel(tmp_path / "book.xlsx", index=False)
    assert_clean(fp.read_portfolio(tmp_path / "book.xlsx", 0.3))


@pytest.mark.filterwarnings("error")
def test_reading_leaves_no_file_to_warn_about(write):
    assert_clean(fp.read_portfolio(write(CLEAN), 0.3))


def frame():
    return pd.read_csv(io.StringIO(CLEAN), dtype={"ticker": str}, keep_default_na=False)


def test_frames_and_parquet(tmp_path):
    indexed = frame().set_index("ticker")
    for table in (frame(), indexed, indexed.rename_axis(None), frame().astype(str)):
        assert_clean(fp.read_portfolio(table, 0.3))
        table.to_parquet(tmp_path / "book.pq")
        assert_clean(fp.read_portfolio(tmp_path / "book.pq", 0.3))
    mixed = frame().assign(recovery=["40%", 0.373, 0.25]).reindex([0, 7, 1, 2])
    assert_clean(fp.read_portfolio(mixed, 0.3))


def test_arguments_replace_columns():
    recovery = pd.Series(RECOVERY, NAMES)[::-1]
    stale = frame().assign(recovery="tbd", notional="tbd", loading=[0.5, None, 7])
    assert_clean(fp.read_portfolio(stale, 0.3, recovery=recovery, notional=NOTIONAL))


def test_code_page_is_announced_and_can_be_given(write, caplog):
    path = write("5Y,name\n100,Якутия".encode("cp1251"))
    fp.read_portfolio(path)
    assert "line 2 was read in the Windows code page cp1252" in caplog.text
    assert fp.read_portfolio(path, encoding="cp1251").names == ["Якутия"]


@pytest.mark.parametrize("gap", ["", "NA", "#N/A N/A", "-"])
def test_missing_quote(write, gap, caplog):
    caplog.set_level(logging.INFO, "firstpassage")
    book = fp.read_portfolio(write(f"name,1Y,3Y,5Y\nA,50,{gap},90\n"))
    np.testing.assert_allclose(fp.cds_spread(book.curves["A"], [1, 5]), [50e-4, 90e-4], rtol=1e-10)
    assert "1 missing quote, for 'A' at 3 years" in caplog.text


@pytest.mark.parametrize(
    ("header", "cell", "unit"),
    [
        ("5Y", "120", None),
        ("5Y", "1.2", "percent"),
        ("5Y", "0.012", "fraction"),
        ("5Y (%)", "1.2", None),
        ("5y_bp", "120", "fraction"),
        ("5Y", "1.2%", None),
    ],
)
def test_spread_units(write, header, cell, unit):
    book = fp.read_portfolio(write(f"name,{header}\nA,{cell}\n"), spread_unit=unit)
    assert fp.cds_spread(book.curves["A"], 5) == pytest.approx(0.012, rel=1e-10)


def test_tenors_with_decimals_and_a_company_called_total(write):
    book = fp.read_portfolio(write("name;0,5Y;1.5Y\nA;10;20\nB;20;30\nTotal;15;25\n"), 0.1)
    assert book.names == ["A", "B", "Total"]
    assert book.curves.times.tolist() == [0.5, 1.5]


REFUSED = [
    ("", "the file is empty"),
    (HEADER, "no rows below the header"),
    (bytes(range(256)), "not a CSV, TSV, Parquet or Excel"),
    (b"PAR1 and no more", "cannot read"),
    (b"PK\x03\x04 and no more", "not a workbook"),
    (gzip.compress(CLEAN.encode())[:-20], "cannot read"),
    ("name,price\nA,1\n", "no column of spreads.*'name', 'price'"),
    (",issue,price\n0,A,1\n", "the headers are '', 'issue', 'price'"),
    ("name,spread_0_5y,1/2Y\nA,1,2\n", "no column of spreads.*'1/2Y'"),
    ("5Y\n10\n20\n", "no column of names"),
    ("name,5Y\nA,10\n\nA,20\n", "line 4, column 'name': 'A' is a duplicate of the name on line 2"),
    ("name,5Y\n,10\n", "line 2, column 'name': an empty cell"),
    ("name,5Y,60M\nA,10,10\n", "'5Y', '60M' are for the same tenor"),
    ("name,5Y\nA,50\nB,0.012\n", "line 3, column '5Y': '0.012' looks like a fraction"),
    ('name,5Y\n"A\nB",10\nC,ca. 12\n', "line 4, column '5Y': 'ca. 12' is not a number"),
    ("name,5Y\nA,#REF!\n", "'#REF!' is not a number"),
    ("name,5Y\nA,-5\nB,inf\n", "'-5' must be finite and at least 0\n.*line 3"),
    ("name,5Y\nA,\nB,5\n", "'A' has no quote at any tenor"),
    ("name,5Y,recovery\nA,10,40\n", "'40' must be at least 0 and below 1, as in 0.4 or 40%"),
    ("name,5Y,recovery\nA,10,\n", "column 'recovery': an empty cell"),
    ("name,5Y,Recovery (%)\nA,10,0.4\n", "'0.4' looks like a fraction, but the header says"),
    ("name,5Y,recovery,rr\nA,10,0.4,0.3\n", "more than one column"),
    ("name,3Y,5Y\nA,10,5,20,5\n", "line 2: the header has 3 cells, but .* has 5"),
    ("name,3Y,5Y\nA,10,20\nB,1", "line 3: the header has 3 cells"),
    ('name,5Y\n"A,10\nB,20\n', "line 2"),
    ("name;5Y\nA;1.250\n", "could be 1.250 or 1250"),
    ("name,5Y,notional\nA,10,$5\nB,10,€5\n", "another currency"),
    ("name,3Y,5Y\nA,10,20\nB,20,30\nTotal,30,50\n", "line 4: the row 'Total' sums up"),
    ("name,1Y,5Y\nA,900,20\n", "input.csv: .*'A' at 5 years needs a negative hazard"),
    ("name,tenor,spread\nA,5Y,10\nA,60M,11\n", "line 3.*duplicate of this name's tenor on line 2"),
    ("name,tenor,spread\nAcme,1,10\nACME.,2,11\n", "'ACME.' is nearly the name 'Acme'"),
    ("name,3Y,5Y\n,bp,bp\nA,10,20\n", "line 2: the row holds no number; if it gives units"),
    ("tenor,spread,bid\n5,10,9\n5,11,10\n", "on line 2\nNo column is headed name or ticker.$"),
    (
        "name,tier,5Y\nA,SNR,10\nA,SUB,20\n",
        "differ by 'tier' .*--where tier=SNR ",
    ),
    ("name,tenor,spread\nA,5Y5Y,10\n", "'5Y5Y' is not a tenor"),
    ("name,tenor,spread\nA,60,10\n", "too long to be years"),
    ("name,tenor,spread\nA,-5Y,10\n", "is not a tenor"),
    ("name,tenor,spread,recovery\nA,1,10,0.4\nA,2,11,0.3\n", "differs from this name's first"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[m for _, m in REFUSED])
def test_refusals(write, content, message):
    with pytest.raises(fp.InputError, match=message):
        fp.read_portfolio(write(content), 0.3)


def test_decimal_mark_settles_the_ambiguity(write):
    path = write("name;5Y;notional\nA;100;1.250\n")
    assert fp.read_portfolio(path, decimal=",").notional == 1250
    assert fp.read_portfolio(path, decimal=".").notional == 1.25


@given(st.integers(-(10**12), 10**12), st.integers(0, 5), st.sampled_from([",.", ".,", " ,", "'."]))
def test_formatted_numbers_are_read_back(digits, places, marks):
    value = digits / 10**places
    text = f"{value:,.{places}f}".translate(str.maketrans(",.", marks))
    assert _numbers.parse_cell(text, _numbers.MARKS[marks[1]]) == (value, "")
    try:
        unaided, _ = _numbers.parse_cell(text, _numbers.UNKNOWN)
    except ValueError:
        assert len(text.lstrip("-")) <= len("123,456")
    else:
        assert unaided == value


DIGITS = st.builds(lambda n, width: f"{n:04}"[-width:], st.integers(0, 9999), st.integers(1, 4))
GROUPS = st.lists(st.tuples(st.sampled_from(".,"), DIGITS).map("".join), max_size=2).map("".join)
CELLS = st.tuples(st.sampled_from(["", "-"]), DIGITS, GROUPS, st.sampled_from(["", "%"]))


@given(
    st.lists(CELLS.map("".join), min_size=1),
    st.sampled_from([*_numbers.MARKS.values(), _numbers.UNKNOWN, _numbers.MACHINE]),
)
def test_a_column_is_read_as_its_cells_are(cells, decimals):
    values, scaled, faults = _numbers.parse_column(pa.array([*cells, "n/a"]), decimals)
    for row, cell in enumerate(cells):
        if row in faults:
            with pytest.raises(ValueError, match="not a number|could be"):
                _numbers.parse_cell(cell, decimals)
        else:
            assert (values[row], "%" * int(scaled[row])) == _numbers.parse_cell(cell, decimals)


@pytest.mark.parametrize("cell", ["(0.03)", "0,03-", "\u22120.03", "(3%)", "-3E-2", "-.03"])
def test_negative_numbers(cell):
    assert _numbers.parse_cell(cell, _numbers.UNKNOWN)[0] == -0.03


MATRIX = np.array([[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]])
MATRICES = {
    "reordered": ",Société,NA,0012\n0012,0.3,0.1,1\nSociété,1,0.2,0.3\nNA,0.2,1,0.1\n",
    "more names": "Title\nx;na;B;0012;SOCIÉTÉ\nna;1;0;0,1;0,2\nB;0;1;0;0\n0012;0,1;0;1;30%\n"
    "SOCIÉTÉ;0,2;0;0,3;1\n",
    "triangle": ",NA,0012,Société\nNA,1,,\n0012,0.1,1,\nSociété,0.2,0.3,1\n",
    "no diagonal": ",NA,0012,Société\nNA,,0.1,0.2\n0012,,-,0.3\nSociété,,,\n",
    "header only": "0012,NA,Société\n1,0.1,0.3\n0.1,1,0.2\n0.3,0.2,1\n",
    "unlabelled": "1,0.1,0.2\n0.1,1,0.3\n0.2,0.3,1\n",
}


@pytest.mark.parametrize("form", MATRICES)
def test_correlation_files(write, form):
    book = fp.read_portfolio(write(CLEAN), write(MATRICES[form], "corr.csv"))
    np.testing.assert_array_equal(book.corr, MATRIX)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",NA,0012\nNA,1,0\n0012,0,1\n", "no column for 'Société'"),
        ("1,0\n0,1\n", "a row for each of the 3 names"),
        (MATRICES["triangle"].replace("0.2", ""), "no correlation of 'NA' with 'Société'"),
        (MATRICES["triangle"].replace("0.2", "20"), "line 4, column 'NA': '20' must be between"),
        (MATRICES["reordered"].replace("NA,0.2", "NA,0.25"), "symmetric"),
    ],
)
def test_bad_correlation_files(write, content, message):
    with pytest.raises(fp.InputError, match=message):
        fp.read_portfolio(write(CLEAN), write(content, "corr.csv"))


def test_loadings_and_zero_curve(write):
    book = write("name,5Y,Loading 1,loading_2\nA,100,0.5,0.1\nB,200,0.4,-0.2\n")
    zero = write("Tenor;Zero rate (%)\n6M;-0,25\n10Y;3\n", "zero.csv")
    read = fp.read_portfolio(book, rate=zero)
    assert read.correlation_matrix()[0, 1] == pytest.approx(0.18)
    repriced = fp.cds_spread(read.curves["B"], 5, rate=([0.5, 10], [-0.0025, 0.03]))
    assert repriced == pytest.approx(0.02, rel=1e-10)
    assert fp.read_portfolio(book, 0.3).corr == 0.3


def test_a_zero_curve_may_be_a_frame_and_begin_at_zero(write):
    zero = pd.DataFrame({"tenor": [0, 10], "maturity": ["today", "later"], "rate": [0.01, 0.03]})
    curve = fp.read_portfolio(write("5Y\n100\n"), rate=zero).curves[0]
    assert fp.cds_spread(curve, 5, rate=([0, 10], [0.01, 0.03])) == pytest.approx(0.01, rel=1e-10)


@pytest.mark.parametrize(
    ("zero", "warned"), [("rate\n1,0.25", True), ("rate\n1,25%", False), ("rate (%)\n1,25", False)]
)
def test_zero_rates_that_may_be_percentages(write, caplog, zero, warned):
    fp.read_portfolio(write("5Y\n100\n"), rate=write(f"tenor,{zero}\n", "zero.csv"))
    assert ("so 0.25 is 25%" in caplog.text) == warned


def test_the_index_and_a_curve_with_its_own_rates():
    assert len(fp.read_portfolio(market_data("cdx_na_ig_s7_spreads.csv"), 0.3)) == 125
    path = market_data("unicredit_cds_2017-01-23.csv")
    curves = fp.read_portfolio(path, rate=path, spread_unit="fraction").curves
    table = pd.read_csv(path)
    rate = (table.maturity_years, table.zero_rate)
    repriced = fp.cds_spread(curves[0], table.maturity_years, rate=rate)
    np.testing.assert_allclose(repriced, table.par_spread, rtol=1e-10)


def test_dates_that_cannot_be_read_get_a_remedy_that_works(write):
    rows = "date,tenor,spread,delta\n1 May,1,10,.1\n1 May,5,20,.2\n2 May,1,11,.3\n2 May,5,21,.4\n"
    with pytest.raises(fp.InputError, match="line 2 has '1 May' where.*--where \"date=1 May\""):
        fp.read_portfolio(path := write(rows))
    curve = fp.read_portfolio(path, where={"date": "1 May"}).curves[0]
    np.testing.assert_allclose(fp.cds_spread(curve, [1, 5]), [10e-4, 20e-4], rtol=1e-10)
