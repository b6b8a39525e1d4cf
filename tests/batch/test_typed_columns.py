"""Typed columns, as databases and pandas export them, are read by value and pass through whole."""

import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import firstpassage as fp
from support import python

CASES = {"start": [1.0, 2.0, -1.0], "barrier": 0.0, "sigma": [0.2, 0.3, 0.4]}
LARGE = 2**53 + 1


@pytest.mark.parametrize(
    "notional",
    [
        pa.array([Decimal("5.000"), Decimal("1.234")], pa.decimal128(9, 3)),
        pa.array([Decimal("5.000"), Decimal("1.234")], pa.decimal256(50, 3)),
        pa.array([5.0, 1.234]).dictionary_encode(),
    ],
    ids=str,
)
def test_numbers_are_never_parsed_as_text(tmp_path, notional):
    table = pa.table({"name": ["A", "B"], "5Y": [100, 200], "notional": notional})
    pq.write_table(table, path := tmp_path / "book.parquet")
    for source in (path, table.to_pandas()):
        assert fp.read_portfolio(source, 0.3, decimal=",").notional.tolist() == [5, 1.234]


def test_numbers_among_text_keep_their_value():
    frame = pd.DataFrame({"name": ["A", "B"], "5Y": 100, "notional": ["1.234", 1.234]})
    assert fp.read_portfolio(frame, 0.3, decimal=",").notional.tolist() == [1234, 1.234]
    across = pd.DataFrame({"tenor": [5], "A": [100.125]})
    spread = fp.cds_spread(fp.read_portfolio(across, decimal=",").curves[0], 5)
    assert spread == pytest.approx(0.0100125, rel=1e-12)


@pytest.mark.usefixtures("small_chunks")
def test_an_index_of_evenly_spaced_numbers_is_kept(run):
    ids = pd.RangeIndex(7001, 7041, 2, name="trade")
    pd.DataFrame({"start": np.arange(20) + 1.0, "barrier": 0.0}, index=ids).to_parquet("in.parquet")
    assert pd.read_csv(io.StringIO(run("pd", "in.parquet").out)).trade.tolist() == list(ids)
    assert fp.pd_table("in.parquet").trade.tolist() == list(ids)
    pd.DataFrame(CASES).to_parquet("plain.parquet")
    assert list(fp.pd_table("plain.parquet", horizons=1)) == [*CASES, "pd_1"]


@pytest.mark.skipif(int(pa.__version__.split(".")[0]) < 21, reason="Parquet has no views before 21")
def test_string_views_with_a_blank_row(run):
    names = pa.array(["A", None, "B"], pa.string_view())
    pq.write_table(pa.table({"name": names, "5Y": [100, None, 200]}), "book.parquet")
    assert fp.read_portfolio("book.parquet", 0.3).names == ["A", "B"]
    pq.write_table(
        pa.table({"name": names, "start": [1, None, 2], "barrier": [0] * 3}), "in.parquet"
    )
    run("pd", "in.parquet", "--refused", "bad.csv", "--out", "out.parquet")
    assert pd.read_parquet("out.parquet").name.tolist() == ["A", "B"]


def typed():
    return pd.DataFrame(
        {
            **CASES,
            "month": pd.PeriodIndex(["2026-11", None, "2027-01"], freq="M"),
            "wait": pd.to_timedelta(["1D", None, "90min"]),
            "id": pd.array([LARGE, None, 7], "Int64"),
            "band": pd.IntervalIndex.from_breaks([0.0, 1, 2, 3]),
            "grade": pd.Categorical(["B", "A", None], ["B", "A"], ordered=True),
            "seen": pd.to_datetime(["2026-12-18 17:30", None, "2026-12-19 09:00"]).tz_localize(
                "Asia/Tokyo"
            ),
            "sold": pd.array([True, None, False], "boolean"),
            "price": [Decimal("1.10"), None, Decimal("2.25")],
        }
    )


def test_columns_come_out_as_they_went_in(run):
    typed().assign(sigma=[0.2, 0.3, -1]).to_parquet("in.parquet")
    given = pd.read_parquet("in.parquet")
    run("pd", "in.parquet", "--out", "out.parquet", "--refused", "bad.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet("out.parquet")[list(given)], given[:2])
    refused = pd.read_parquet("bad.parquet")[list(given)]
    pd.testing.assert_frame_equal(refused, given[2:].reset_index(drop=True))
    pd.testing.assert_frame_equal(fp.pd_table("in.parquet", errors="report")[list(given)], given)


def test_they_are_legible_as_text_in_a_fresh_process(tmp_path):
    typed().to_parquet(path := tmp_path / "in.parquet")
    done = python("from firstpassage.cli._commands import main; main()", "pd", path)
    first, second, _ = pd.read_csv(io.StringIO(done.stdout), dtype=str).itertuples()
    shown = first.month, first.wait, first.id, first.band, first.price
    assert shown == ("2026-11", "1 days 00:00:00", str(LARGE), "(0.0, 1.0]", "1.10")
    assert pd.isna([second.month, second.wait, second.id]).all()


def test_whole_numbers_with_gaps_keep_their_digits_without_pandas_s_notes(tmp_path):
    table = pa.table({"id": [LARGE, None], "start": [1, 2], "barrier": [0, 0]})
    pq.write_table(table, path := tmp_path / "in.parquet")
    assert int(fp.pd_table(path).id[0]) == LARGE
