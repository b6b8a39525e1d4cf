"""One market, written in many ways, gives one set of curves."""

import datetime
import logging

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import firstpassage as fp
from firstpassage._base import _dates

DAY = "2026-12-18"
NAMES, SPREADS = ["A", "B"], np.array([[20, 50], [450, 610]]) / 1e4
UPFRONTS, COUPONS = np.array([[-0.008, -0.02], [0.02, 0.19]]), np.array([[0.01] * 2, [0.05] * 2])


def assert_curves(book, expected):
    assert book.names == NAMES
    times = np.array([[0.5], [1], [3], [5], [7]])
    np.testing.assert_allclose(book.curves.cdf(times), expected.cdf(times), rtol=1e-11)


def long(header, cells="1Y 5Y 1Y 5Y", values="20 50 450 610", before=""):
    rows = zip("AABB", cells.split(" "), values.split(" "), strict=True)
    return "\n".join([header, *(before + ",".join(row) for row in rows)])


def ore(kind, values, tail="", gap=" "):
    keys = [f"CDS/{kind}/{name}/SNRFOR/EUR/{tenor}" for name in NAMES for tenor in ("1Y", "5Y")]
    lines = zip(keys, tail.split() or [""] * 4, np.ravel(values), strict=True)
    return "".join(f"20261218{gap}{key}{end}{gap}{value}\n" for key, end, value in lines)


DATED = {
    **{
        day: f"As of,name,1Y,5Y\n{day},A,20,50\n{day},B,450,610"
        for day in (
            DAY,
            "18-DEC-26",
            "12/18/2026",
            "18.12.2026",
            "20261218",
            "46374",
            '"Dec 18, 2026"',
            "18/12/26",
            f"{DAY} 17:30:00",
        )
    },
    "maturities": long(
        "date,name,Maturity Date,spread", "12/20/2027 12/20/2031 20-Dec-27 5Y", before=f"{DAY},"
    ),
    "maturities beside stale tenors": long(
        "date,name,term,maturity,spread",
        "2Y,2027-12-20 6Y,2031-12-20 2Y,2027-12-20 6Y,2031-12-20",
        before=f"{DAY},",
    ),
    "months": long("Trade Date,name,tenor (months),spread", "12 60 12 60", before=f"{DAY},"),
    "a matured contract": long("date,name,maturity,spread", before=f"{DAY},")
    + f"\n{DAY},A,2026-06-20,-5",
    "names across": f"date,tenor,A,B\n{DAY},1Y,20,450\n{DAY},5Y,50,610",
    "market data": "# spreads\n20261218 FX/RATE/EUR/USD 1.1\n" + ore("CREDIT_SPREAD", SPREADS),
    "market data with commas": "date,key,value\n" + ore("CREDIT_SPREAD", SPREADS, gap=","),
}


@pytest.mark.parametrize("form", DATED)
def test_a_file_of_one_date_is_of_standard_contracts(write, form):
    book = fp.read_portfolio(write(DATED[form]), 0.3)
    assert book.valuation_date == datetime.date(2026, 12, 18)
    assert_curves(book, fp.SurvivalCurve.from_cds([1, 5], SPREADS, valuation_date=DAY))


UNDATED = {
    "no header above the tenors": ",A,B\n1Y,20,450\n5Y,50,610",
    "names across, with recoveries": "Tenor,A,B\n1,20,450\n5,50,610\nRecovery,40%,40%",
    "0M": "name,0M,1Y,5Y\nA,15,20,50\nB,400,450,610",
    "stale quotes": "name,date,1Y,5Y\nA,2026-12-17,20,50\nB,2026-12-18,450,610",
    "positions": "name,1Y,5Y,notional\nA,20,50,1\nB,450,610,2\nA,20,50,-3",
    "spreads beside upfronts": long(
        "name,tenor,par spread,upfront,coupon", values="20,1%,100 50,1%,100 450,1%,500 610,1%,500"
    ),
    "credit spreads": long("Borrower,Term,Credit Spread (bp)"),
}


@pytest.mark.parametrize("form", UNDATED)
def test_undated_layouts(write, form):
    book = fp.read_portfolio(write(UNDATED[form]), 0.3)
    assert book.valuation_date is None
    assert_curves(book, fp.SurvivalCurve.from_cds([1, 5], SPREADS))


def test_the_date_can_be_refused_and_odd_tenors_keep_their_years(write, caplog):
    book = fp.read_portfolio(write(DATED[DAY]), 0.3, date="none")
    assert_curves(book, fp.SurvivalCurve.from_cds([1, 5], SPREADS))
    assert not caplog.text
    path = write(long("date,name,tenor,spread", "1.01 5.01 1.01 5.01", before=f"{DAY},"))
    assert_curves(fp.read_portfolio(path, 0.3), fp.SurvivalCurve.from_cds([1.01, 5.01], SPREADS))
    assert "so the date is not used" in caplog.text
    with pytest.raises(fp.InputError, match="no whole number of months.*--date none"):
        fp.read_portfolio(path, 0.3, date=DAY)


POINTS = "-0.8,100 -2,100 2,500 19,500"
UPFRONT = {
    "points": (long("name,tenor,Points Upfront,Running", values=POINTS), {}),
    "spread as coupon": (long("name,tenor,upfront (%),spread (bp)", values=POINTS), {}),
    "fractions": (
        long("name,tenor,upfront,RunningCoupon", values="-.008,.01 -.02,.01 .02,.05 .19,.05"),
        {},
    ),
    "coupons in percent": (
        long("name,tenor,upfront_bp,coupon", values="-80,1 -200,1 200,5 1900,5"),
        {},
    ),
    "across": ("name,Upfront 1Y,5Y upfront,coupon\nA,-0.8%,-2%,100\nB,2%,19%,500", {}),
    "across with spreads": (
        "name,Upfront1Y,Upfront5Y,1Y,5Y\nA,-0.8%,-2%,100,100\nB,2%,19%,500,500",
        {},
    ),
    "open headers": ("name,1Y,5Y,coupon\nA,-0.8%,-2%,100\nB,2%,19%,500", {"quote": "upfront"}),
    "beside spreads": (
        long("name,tenor,upfront,coupon,spread", values="-0.8%,100,7 -2%,100,7 2%,500,7 19%,500,7"),
        {"quote": "upfront"},
    ),
    "given roles": (
        long("name,tenor,Fee (%),Fixed", values=POINTS),
        {"columns": {"upfront": "Fee (%)", "coupon": "fixed"}},
    ),
    "market data": (
        ore("PRICE", UPFRONTS)
        + ore("PRICE", UPFRONTS, "/100 /100 /500 /500")
        + ore("CREDIT_SPREAD", SPREADS),
        {"quote": "upfront"},
    ),
}


@pytest.mark.parametrize("form", UPFRONT)
def test_upfronts(write, form):
    content, options = UPFRONT[form]
    book = fp.read_portfolio(write(content), 0.3, rate=0.03, date=DAY, **options)
    upfronts = fp.cds_upfront(book.curves, [1, 5], COUPONS, rate=0.03, valuation_date=DAY)
    np.testing.assert_allclose(upfronts, UPFRONTS, atol=1e-13)


@pytest.mark.parametrize(
    "content",
    [
        long("name,tenor,upfront,spread", values=",20 ,50 2%,500 19%,500"),
        long("name,tenor,upfront,spread", values="0,20 0,50 2%,500 19%,500"),
        long("name,tenor,spread,upfront,coupon", values="20,, 50,, ,2%,500 ,19%,500"),
    ],
)
def test_some_names_at_par_and_others_upfront(write, content):
    curves = fp.read_portfolio(write(content), 0.3).curves
    np.testing.assert_allclose(fp.cds_spread(curves["A"], [1, 5]), SPREADS[0], rtol=1e-11)
    np.testing.assert_allclose(fp.cds_upfront(curves["B"], [1, 5], 0.05), UPFRONTS[1], rtol=1e-11)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("name,ConvSpread1y,ConvSpread5y,coupon\nA,20,50,100\nB,450,610,100", {}),
        (long("name,tenor,Quoted Spread"), {"coupon": 0.01}),
        (long("name,tenor,spread"), {"coupon": 0.01, "quote": "conventional"}),
    ],
)
def test_conventional_spreads(write, content, options):
    terms = {"valuation_date": DAY, "quote": "conventional", "coupons": 0.01}
    book = fp.read_portfolio(write(content), 0.3, date=DAY, **options)
    assert_curves(book, fp.SurvivalCurve.from_cds([1, 5], SPREADS, **terms))


def history():
    days = pd.to_datetime(["2026-12-17", DAY] * 2)
    columns = {"name": list("AABB"), "1Y": [9, 20, 9, 450], "5Y": [9, 50, 9, 610]}
    return pd.DataFrame(columns, index=days)


def test_histories_in_frames_workbooks_and_parquet(tmp_path):
    expected = fp.SurvivalCurve.from_cds([1, 5], SPREADS, valuation_date=DAY)
    history().to_excel(tmp_path / "book.xlsx")
    history().rename_axis("Date").to_parquet(tmp_path / "book.parquet")
    for source in (history(), tmp_path / "book.xlsx", tmp_path / "book.parquet"):
        for date in (DAY, datetime.date(2026, 12, 18), pd.Timestamp(DAY), np.datetime64(DAY)):
            assert_curves(fp.read_portfolio(source, 0.3, date=date), expected)
        with pytest.raises(fp.InputError, match="with none for 2026-12-19"):
            fp.read_portfolio(source, 0.3, date="2026-12-19")
    by_years = fp.read_portfolio(history(), 0.3, date="none", where={"date": "18 Dec 2026"})
    assert_curves(by_years, fp.SurvivalCurve.from_cds([1, 5], SPREADS))


def test_a_name_that_the_day_lacks_is_announced(caplog):
    assert fp.read_portfolio(history()[:3], 0.3, date=DAY).names == ["A"]
    assert "1 name with no row for 2026-12-18: 'B'" in caplog.text


def test_dates_and_maturities_as_headers(write):
    expected = fp.SurvivalCurve.from_cds([1, 5], SPREADS, valuation_date=DAY)
    across = write("name,2027-12-20,2031-12-20\nA,20,50\nB,450,610")
    assert_curves(fp.read_portfolio(across, 0.3, date=DAY), expected)
    days = write(f"name,tenor,2026-12-17,{DAY}\nA,1,9,20\nA,5,9,50\nB,1,9,450\nB,5,9,610")
    assert_curves(fp.read_portfolio(days, 0.3, date=DAY), expected)


def test_a_history_of_zero_curves_on_dates(write):
    rates = (
        f"date,maturity,rate\n2026-12-17,2027-12-18,9%\n{DAY},2027-12-18,1%\n{DAY},2031-12-17,3%"
    )
    book = fp.read_portfolio(write(DATED[DAY]), 0.3, rate=write(rates, "zero.csv"))
    expected = fp.SurvivalCurve.from_cds(
        [1, 5], SPREADS, rate=([1, 5], [0.01, 0.03]), valuation_date=DAY
    )
    assert_curves(book, expected)


MENDED = {
    "--date-format": "date,name,1Y,5Y\n01/02/2026,A,20,50\n01/02/2026,B,450,610",
    "--quote": ore("CREDIT_SPREAD", SPREADS) + ore("PRICE", UPFRONTS, "/100 /100 /500 /500"),
    "--where": "name,Seniority,1Y,5Y\nA,Sub,40,90\nA,Senior Unsecured,20,50\n"
    "B,Senior Unsecured,450,610\nB,Sub,900,990",
    "--column": long("Credit Ref,tenor,spread"),
    "--spread-unit": "name,1Y,5Y\nA,0.2,0.5\nB,4.5,6.1",
}


@pytest.mark.parametrize("flag", MENDED)
def test_the_advice_gives_the_right_curves(job, write, advice, flag):
    path = write(MENDED[flag])
    book = job(path, *advice(job(path, code=2).err, flag)).book
    date = {"--date-format": "2026-02-01", "--quote": DAY}.get(flag)
    assert_curves(book, fp.SurvivalCurve.from_cds([1, 5], SPREADS, valuation_date=date))


def test_upfronts_in_points_are_refused_with_the_options_for_every_column(job, write, advice):
    path = write("name,upfront_1y,upfront_5y,coupon\nA,-0.8,-2,100\nB,2,19,500")
    message = job(path, "--refused", "r.csv", code=2).err
    assert "cannot be a fraction" in message
    curves = job(path, *advice(message, "--column")).book.curves
    np.testing.assert_allclose(fp.cds_upfront(curves, [1, 5], COUPONS), UPFRONTS, atol=1e-13)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (long("name,maturity,spread", "2027-12-20 5Y 1Y 5Y"), {}, "is a date, so give .* --date"),
        (
            long("name,maturity,spread", "20/12/2027 12/20/2031 1Y 5Y"),
            {"date": DAY},
            "has the day first",
        ),
        (
            DATED["12/18/2026"],
            {"date_format": "%d/%m/%Y"},
            "--date-format %d/%m/%Y has the day first",
        ),
        (DATED[DAY], {"date": "01/02/2026"}, "could be 2026-02-01 or 2026-01-02"),
        (DATED[DAY], {"date": "soon"}, "must be a date"),
        (DATED[DAY], {"date_format": "dd/mm"}, "must have a day, a month and a year"),
        (DATED[DAY], {"where": {"Teir": "SNR"}}, "'Teir', which no file has"),
        (DATED[DAY], {"where": {"name": "C"}}, "no row has 'C' under 'name', only 'A', 'B'"),
        (DATED[DAY], {"where": "name=A"}, "must be a dict"),
        (DATED[DAY], {"columns": {"notional": "Face"}}, "'Face', which no file has"),
        (DATED[DAY], {"columns": {"Face": "notional"}}, "the role comes first"),
        (long("name,tenor,spread"), {"quote": "upfront"}, "no column of upfront quotes"),
        (long("name,tenor,conventional"), {}, "need their running coupon.*--coupon 100bp"),
        ("name,tenor,upfront,Premium\nA,5Y,2%,500", {}, "--column coupon=Premium if that is it"),
        ("name,tenor,upfront,coupon\nA,5Y,2%,", {}, "stands where a coupon is needed"),
        ("name,tenor,upfront,coupon\nA,5Y,2%,3.5", {}, "too small for a coupon"),
        (
            "name,tier,ccy,5Y\nA,SNR,EUR,9\nA,SNR,USD,9\nB,SNR,USD,9\nC,SNR,EUR,50",
            {},
            "leaves out 1 name",
        ),
        ("tenor,bid,ask\n5,49,51", {}, "no column of spreads"),
        ("tenor,rate\n5,0.03", {}, "no column of spreads"),
        ("name,tenor,spread\nA,1,20\n,5,50", {}, "Give each row its name"),
        (ore("CREDIT_SPREAD", SPREADS) + "20261218 CDS/PRICE/A 1", {}, "line 5.*ends in a tenor"),
        (ore("CREDIT_SPREAD", [0.01, "x", 0.01, 0.01]), {}, "line 2.*'x' is not a number"),
        ("20261218 FX/RATE/EUR/USD 1.1", {}, "no line has a key"),
    ],
)
def test_refusals(write, content, options, message):
    with pytest.raises(fp.InputError, match=message.replace(".*", "(?s:.*)")):
        fp.read_portfolio(write(content), 0.3, **options)


def test_where_keeps_any_of_several_values_and_matches_numbers():
    frame = pd.DataFrame({"name": list("ABC"), "series": [22.0, 23.0, 24.0], "5Y": 100})
    assert fp.read_portfolio(frame, 0.3, where={"Series": [22, "24.0"]}).names == ["A", "C"]


@pytest.mark.parametrize(
    ("header", "cells", "level"),
    [
        *[
            (h, "7,8", "WARNING")
            for h in ("Face amount", "Nominal", "Market Value", "upfront", "coupon")
        ],
        *[
            (h, "0.3,0.4", "WARNING")
            for h in ("Loss severity", "Assumed recovery", "PD", "maturity")
        ],
        ("Buy/Sell", "B,S", "WARNING"),
        ("Ccy", "EUR,USD", "WARNING"),
        ("date", "1 May,1 May", "WARNING"),
        ("Extract date", f"{DAY},{DAY}", "WARNING"),
        ("Type", "Long,Short", "WARNING"),
        ("Quote type", "Spread,Upfront", "WARNING"),
        ("Drawn", "7,8", "WARNING"),
        ("Exposure", "High,Low", "INFO"),
        ("sector", "Oil,Gas", "INFO"),
    ],
)
def test_a_column_that_bears_on_the_result_is_not_passed_over_quietly(
    write, caplog, header, cells, level
):
    with caplog.at_level(logging.INFO, "firstpassage"):
        book = fp.read_portfolio(
            write("name,5Y,{}\nA,50,{}\nB,90,{}".format(header, *cells.split(","))), 0.3
        )
    assert [record.levelname for record in caplog.records] == [level]
    assert (book.notional.tolist(), book.recovery.tolist()) == ([1, 1], [0.4, 0.4])


def test_a_fault_stops_only_the_job_that_needs_it(write):
    path = write("name,1Y,3Y,5Y\nA,20,35,#REF!\nB,tbd,,\nC,45,80,110")
    held = pd.DataFrame({"name": ["A", "C"], "notional": 1, "maturity": [3, None]})
    assert fp.read_portfolio(path, 0.3, positions=held).names == ["A", "C"]
    assert fp.read_portfolio(path, 0.3, horizon=3, errors="report").names == ["A", "C"]
    assert fp.read_portfolio(path, 0.3, horizon=3.1, errors="report").names == ["C"]
    with pytest.raises(fp.InputError, match="'#REF!' is not a number\nWith --horizon 3 or less"):
        fp.read_portfolio(path, 0.3, positions=held.drop(columns="maturity"))

    terms = {"z_sigma": 0.2, "loading": 0, "spot": 100, "strike": 95, "drift": -1}
    trades = pd.DataFrame({"curve": list("AABC"), "maturity": [3, 4, 1, 4], **terms})
    reasons = fp.cva_table(trades, path, errors="report").refused
    assert reasons.isna().tolist() == [True, False, False, True]
    assert "'#REF!' is not a number" in reasons[1]


def test_arguments_by_position_follow_the_names_that_are_left(write):
    path = write("name,5Y\nA,50\nB,\nC,90")
    corr = [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]]
    book = fp.read_portfolio(
        path, corr, notional=[1, 2, 3], recovery=[0.1, 0.2, 0.3], errors="report"
    )
    assert (book.notional.tolist(), book.recovery.tolist(), book.corr[0, 1]) == (
        [1, 3],
        [0.1, 0.3],
        0.2,
    )


FORMATS = [
    "%Y-%m-%d",
    "%d-%b-%y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%Y%m%d",
    "%B %d, %Y",
    "%d%b%Y",
    "%a %d %b %Y",
]


@given(st.dates(datetime.date(1969, 1, 1), datetime.date(2068, 12, 31)), st.sampled_from(FORMATS))
def test_a_date_is_among_the_readings_of_its_spelling(date, spelling):
    readings = set(_dates.readings(date.strftime(spelling)).values())
    is_open = spelling[-2:] == "%Y" and "%m" in spelling and date.month != date.day <= 12
    assert date in readings
    assert len(readings) == 1 + is_open


@pytest.mark.parametrize(
    "text", ["5Y", "2026", "12.5", "1.000.000", "2026-02-30", "1 Ju 2026", "Dec-26", ""]
)
def test_what_is_no_date(text):
    assert not _dates.readings(text)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("name,Spread 5Y,Upfront\nA,500,20%", {}),
        ("name,5Y,Fee\nA,500,20%", {"columns": {"upfront": "Fee"}}),
        ("name,tenor,spread,points\nA,5Y,500,20", {}),
        ("name,tenor,spread,upfront\nA,5Y,500,20%", {"coupon": 0.05}),
        ("name,tenor,spread,upfront,coupon\nA,5Y,500,20%,5%", {}),
        ("name,tenor,upfront,Fixed Rate\nA,5Y,20%,5%", {}),
    ],
)
def test_a_coupon_is_never_fitted_as_a_spread(write, content, options):
    curve = fp.read_portfolio(write(content), **options).curves[0]
    assert fp.cds_upfront(curve, 5, 0.05) == pytest.approx(0.2, rel=1e-12)


def test_a_spread_that_is_not_the_stated_coupon_stays_a_spread(write):
    curve = fp.read_portfolio(write("name,tenor,spread,upfront,coupon\nA,5Y,100,-17%,500")).curves[
        0
    ]
    assert fp.cds_spread(curve, 5) == pytest.approx(0.01, rel=1e-12)


def test_days_down_and_names_with_their_tenors_across(write):
    path = write(f"Date,A 1Y,A 5Y,B_1Y,B_5Y\n2026-12-17,9,9,9,9\n{DAY},20,50,450,610")
    expected = fp.SurvivalCurve.from_cds([1, 5], SPREADS, valuation_date=DAY)
    assert_curves(fp.read_portfolio(path, 0.3, date=DAY), expected)


@pytest.mark.parametrize("headers", ["1,5", "Y1,Y5", "Senior 1Y,Senior 5Y"])
def test_one_piece_of_advice_names_every_tenor(job, write, advice, headers):
    path = write(f"name,{headers}\nA,20,50\nB,450,610")
    book = job(path, *advice(job(path, code=2).err, "--column")).book
    assert_curves(book, fp.SurvivalCurve.from_cds([1, 5], SPREADS))


@pytest.mark.parametrize(
    "row", ["2W,,100,", "2031-12-20,,100,", "5Y,20,100,", "5Y,2%,450,", "5Y,,9,1 May"]
)
def test_a_name_that_is_not_held_changes_nothing(write, caplog, row):
    path = write(f"name,tenor,upfront,spread,date\nA,5Y,20%,500,{DAY}\nC,{row}")
    book = fp.read_portfolio(path, positions=pd.DataFrame({"name": ["A"], "notional": 1}))
    assert fp.cds_upfront(book.curves[0], 5, 0.05, valuation_date=DAY) == pytest.approx(0.2)
    assert not caplog.text


def test_where_can_keep_to_one_file_and_spares_the_zero_curve(write, caplog):
    path = write("name,Ccy,tenor,spread\nA,USD,5Y,100\nA,EUR,5Y,90\nA,USD,7Y,500")
    held = pd.DataFrame({"name": "A", "Ccy": ["USD", "EUR"], "notional": [1, 2]})
    zero = pd.DataFrame({"tenor": ["1Y", "5Y"], "rate": [0.09, 0.01]})
    book = fp.read_portfolio(
        path, positions=held, rate=zero, where={"book:Ccy": "USD", "tenor": "5Y"}
    )
    assert book.notional == 3
    assert fp.cds_spread(book.curves[0], 7, rate=([1, 5], [0.09, 0.01])) == pytest.approx(
        0.01, rel=1e-3
    )
    assert fp.read_portfolio(path, positions=held, where={"Ccy": "USD"}).notional == 1
    assert "--where book:Ccy=USD" in caplog.text


def test_two_tiers_in_one_curve_get_a_warning(write, caplog):
    fp.read_portfolio(write("name,Tier,tenor,spread\nA,SNRFOR,5Y,100\nA,SUBLT2,7Y,200"))
    assert "differ in 'Tier', but make one curve" in caplog.text
