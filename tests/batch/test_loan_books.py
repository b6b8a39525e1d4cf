"""Books of default probabilities, ratings and positions, against losses worked out by hand."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import firstpassage as fp
from support import ROOT

# A loses 45 with a chance of 2% within a year, and B loses 120 with a chance of 10%.
LOSS = 0.02 * 45 + 0.1 * 120
LOANS = {
    "plain": "name,PD,EAD,LGD\nA,0.02,100,0.45\nB,0.1,200,0.6",
    "percent": "Obligor;PD (%);Exposure at default (EUR);LGD %\nA;2;100;45\nB;10;200;60",
    "recoveries": "counterparty,Probability of Default,exposure,recovery\n"
    "A,2%,100,55%\nB,10%,200,40%",
    "horizons across": "name,pd_0.5,PD 12M,pd_5y,weight,LGD\n"
    "A,0.01,0.02,0.1,100,0.45\nB,,0.1,1,200,0.6",
    "horizons down": "name,horizon,default_prob,notional,LGD\n"
    "A,1,0.02,100,0.45\nA,3Y,0.05,,\nB,1Y,0.1,200,0.6",
    "no names": "PD,EAD,LGD\n0.02,100,0.45\n0.1,200,0.6",
    "facilities": "id,borrower,PD,EAD,LGD\n1,A,0.02,50,0.5\n2,B,0.1,200,0.6\n3,A,0.02,50,0.4",
    "terms": "name,PD,EAD,LGD,term\nA,0.02,100,0.45,3\nB,0.1,200,0.6,5",
    "dated": "Reporting date,name,PD,EAD,LGD,Maturity\n2026-12-18,A,0.02,100,0.45,2030-01-31\n"
    "2026-12-18,B,0.1,200,0.6,\n2026-12-18,B,0.1,999,0.6,2026-11-30",
    "hazard rates": "name,hazard rate,EAD,LGD\n"
    f"A,{-np.log(0.98)},100,0.45\nB,{-np.log(0.9)},200,0.6",
}


@pytest.mark.parametrize("form", LOANS)
def test_loan_books(write, form):
    book = fp.read_portfolio(write(LOANS[form]), 0.3)
    assert (len(book), book.exact_expected_loss(1)) == (2, pytest.approx(LOSS, rel=1e-13))


@pytest.mark.parametrize("model", ["first_passage", "gaussian_copula"])
def test_probabilities_of_0_and_1(write, model):
    book = fp.read_portfolio(write("name,PD,EAD,LGD\nA,0,1,1\nB,1,2,1\nC,0.5,4,1"), 0.3)
    assert book.losses(1000, 0.1, seed=1, model=model).losses.tolist() == [2, 6]


def test_a_loan_ends_at_its_maturity(write):
    book = fp.read_portfolio(write("name,PD,EAD,LGD,Maturity (months)\nA,0.19,100,1,6"))
    assert book.exact_expected_loss(5) == pytest.approx(10, rel=1e-13)


@pytest.mark.parametrize("model", ["brownian", "ou", "jump"])
def test_the_output_of_pd_is_a_book(run, job, model):
    cases = ROOT / "examples" / f"pd_{model}.csv"
    run("pd", cases, "--model", model, "--horizons", "6M,1,5,30,inf", "--out", "pd.csv")
    done, table = job("pd.csv"), pd.read_csv("pd.csv", float_precision="round_trip")
    assert "warning" not in done.err
    for years in (0.5, 1, 5, 30):
        np.testing.assert_allclose(done.book.curves.cdf(years), table[f"pd_{years}"], rtol=1e-12)
    frame = fp.pd_table(pd.read_csv(cases).drop(columns="name"), model)
    np.testing.assert_allclose(fp.read_portfolio(frame, 0.3).curves.cdf(5), table.pd_5, rtol=1e-12)


RATED = "name,S&P Rating,EAD,LGD\nA,BB+,100,0.45\nB,cc,200,0.6"
RATINGS = {
    "across": "Rating,1Y,3Y\nAAA,0,0\nBB,2%,6%\nCCC/C,10%,40%",
    "bare years": "Grade,1,2\nBB,0.02,0.04\nCC,0.1,0.2",
    "years by name": ",Year 1 (%),Year 2 (%)\nBB+,2,4\nBB,3,5\nCCC-C,10,20",
    "down": "rating,horizon_years,default_pct\nBB,1,2\nBB,2,1\nCCC/C,1,10\nD,1,x",
    "ratings across": "Year,AAA,BB,CC\n1,0,0.02,0.1\n2,0,0.04,0.2",
    "one year": "rating,PD\nBB,0.02\nCC,0.1",
}


@pytest.mark.parametrize("form", RATINGS)
def test_ratings(write, form):
    book = fp.read_portfolio(write(RATED), 0.3, ratings=write(RATINGS[form], "ratings.csv"))
    assert book.exact_expected_loss(1) == pytest.approx(LOSS, rel=1e-13)


@pytest.mark.parametrize(
    ("book", "ratings"),
    [
        ("name,PD,EAD,LGD\nA,2,100,0.45\nB,10,200,0.6", None),
        ("name,PD,EAD,LGD\nA,0.02,100,45\nB,0.1,200,60", None),
        ("name,PD ESTIMATE,EAD,LGD\nA,0.02,100,0.45\nB,0.1,200,0.6", None),
        (RATED, "Rating,1Y,3Y\nAAA,0,0.1\nBB,2,6\nCCC/C,10,40"),
        (RATED.replace("S&P Rating", "Agency rating"), RATINGS["across"]),
    ],
)
def test_the_advice_gives_the_right_loss(job, write, advice, book, ratings):
    command = [write(book), "--horizon", 1] + (
        ["--ratings", write(ratings, "r.csv")] if ratings else []
    )
    remedy = advice(job(*command, code=2).err, "--column")
    assert job(*command, *remedy).loss == pytest.approx(LOSS, rel=1e-13)


CREDIT = "name,PD\nA,0.02\nB,0.1\nC,7\n"
POSITIONS = {
    "LGD": "issuer,notional,LGD\nA,100,0.45\nb,300,0.6\nB,-100,0.6",
    "the usual recovery": "issuer,exposure,recovery\nA,100,0.55\nB,200,",
    "bonds with names": "name,ticker,notional,recovery\nA 5% 2030,A,100,55%\nB 7% 2031,B,200,40%",
    "accountants' shorts": 'issuer,notional\nA,"1,075"\nA,"(1,000)"\nB,200',
    "maturities": "issuer,notional,maturity\nA,75,18M\nB,200,2031-12-20\nB,999,2026-12-18",
    "a history": "as of,issuer,notional\n2026-12-17,A,999\n2026-12-18,A,75\n2026-12-18,B,200",
    "trade dates": "trade date,issuer,notional\n2026-01-15,A,25\n2026-12-18,A,50\n2025-03-14,B,200",
}


@pytest.mark.parametrize("form", POSITIONS)
def test_positions(write, form):
    held = write(POSITIONS[form], "held.csv")
    book = fp.read_portfolio(write(CREDIT), 0.3, positions=held, date="2026-12-18")
    assert (book.names, book.exact_expected_loss(1)) == (["A", "B"], pytest.approx(LOSS, rel=1e-13))


def test_a_position_s_recovery_sets_the_loss_and_not_the_fit():
    quotes = pd.DataFrame({"name": ["A"], "5Y": 100, "recovery": 0.25})
    held = pd.DataFrame({"name": "A", "notional": [1, 10], "recovery": [0.9, None]})
    book = fp.read_portfolio(quotes, positions=held)
    assert fp.cds_spread(book.curves[0], 5, recovery=0.25) == pytest.approx(0.01, rel=1e-12)
    assert book.exact_expected_loss(5) == pytest.approx((0.1 + 7.5) * book.curves[0].cdf(5))


def test_a_faulty_position_takes_its_whole_name_out(write):
    held = write("issuer,notional\nA,75\nB,200\nB,tbd\nC,1\nD,1", "held.csv")
    book = fp.read_portfolio(write(CREDIT), 0.3, positions=held, errors="report")
    assert book.names == ["A"]
    reasons = {"B": "'tbd' is not a number", "C": "'7' must be between", "D": "is not a name in"}
    assert {
        name: reasons[name] in reason for name, reason in book.refused.items()
    } == dict.fromkeys("BCD", True)


def test_a_matrix_of_sectors(write):
    book = write("name,PD,Industry\nA,0.1,Oil\nB,0.1,gas\nC,0.1,oil \nD,0.1,Gas")
    sectors = write(",Banks,Gas,Oil\nBanks,1,,\nGas,0.1,1,\nOil,0.2,0.6,1", "sectors.csv")
    read = fp.read_portfolio(book, 0.5, sector_corr=sectors)
    np.testing.assert_allclose(read.correlation_matrix()[0], [1, 0.3, 0.5, 0.3], rtol=1e-14)
    assert read.sectors == ("Oil", "gas", "Oil", "gas")


@pytest.mark.parametrize(
    ("book", "options", "message"),
    [
        ("name,pd_1,pd_5\nA,0.2,0.1", {}, "cannot fall with time, but 'A' has 0.1 at 5 years"),
        (
            "name,PD,EAD\nA,0.1,1\nA,0.2,1",
            {},
            "duplicate of the name on line 2, with other credit$",
        ),
        ("name,PD,EAD\nAcme,0.1,1\nACME,0.1,1", {"errors": "report"}, "nearly the name"),
        ("name,PD,EAD\nA,0.1,", {}, "column 'EAD': an empty cell"),
        ("name,PD,EAD,maturity\nA,0.1,1,2030-01-31", {}, "give the valuation date"),
        (
            "name,PD,EAD,maturity\nA,0.1,1,2020-01-31",
            {"date": "2026-12-18"},
            "every position has matured",
        ),
        ("name,rating\nA,BB", {}, "--ratings FILE"),
        (
            "name,rating\nA,Ba2",
            {"ratings": RATINGS["across"]},
            "'Ba2' is no rating of .*'AAA', 'BB'",
        ),
        ("name,rating\nA,BB", {"ratings": RATINGS["down"], "horizon": 2}, "cannot fall"),
        (CREDIT, {"positions": "issuer,Face\nA,1"}, "--column notional=Face"),
        (CREDIT, {"positions": "Ref,notional\nA,1"}, "--column name=Ref"),
        (CREDIT, {"positions": "name,notional\nA,1", "notional": 2}, "not both"),
        (LOANS["plain"], {"sector_corr": 0.5}, "no column headed sector"),
        ("name,PD,sector\nA,0.1,Oil\nB,0.1,", {"sector_corr": 0.5}, "line 3, column 'sector'"),
    ],
)
def test_refusals(write, book, options, message):
    files = {k: write(v, f"{k}.csv") for k, v in options.items() if k in ("ratings", "positions")}
    with pytest.raises(fp.InputError, match=message):
        fp.read_portfolio(write(book), 0.3, **options | files)


@pytest.mark.parametrize(
    ("book", "options", "message"),
    [
        ("name,PD\nA,0.5\nB,2.5\nC,0.2", {}, "If all these are percentages"),
        ("name,PD 1Y,PD 5Y\nA,0.5,2.5\nB,0.8,4", {"horizon": 1}, "If all these are percentages"),
        ("name,5Y\nA,0.5\nB,12\nC,4", {}, "--spread-unit percent"),
        ("name,PD,EAD\nA,0.01,100\nB,0.03,200\nTotal,0.0233,300", {}, "'Total' sums up"),
        (RATED, {"ratings": "rating,1,2,D\nBB,0.9,0.08,0.02\nCC,0.1,0.8,0.1"}, "transition matrix"),
    ],
)
def test_leaving_names_out_is_no_cure_for_these(write, book, options, message):
    files = {k: write(v, f"{k}.csv") for k, v in options.items() if k == "ratings"}
    with pytest.raises(fp.InputError, match=message):
        fp.read_portfolio(write(book), 0.3, errors="report", **options | files)


@pytest.mark.parametrize(
    "book",
    [
        "name,PD_12,PD_24,EAD,LGD\nA,0.02,0.05,100,0.45\nB,0.1,0.2,200,0.6",
        "name,PD,Horizon,EAD,LGD\nA,0.02,12,100,0.45\nB,0.1,12,200,0.6",
        "name,PD,Maturity,EAD,LGD\nA,0.02,12,100,0.45\nB,0.1,24,200,0.6\nC,0.19,6,0,1",
        "name,Spread,Tenor,PD,EAD,LGD\nA,150,3,0.02,100,0.45\nB,300,7,0.1,200,0.6",
    ],
)
def test_the_advice_of_a_warning_gives_the_right_loss(job, write, advice, book):
    command = write(book), "--horizon", 1
    assert job(*command, *advice(job(*command).err, "--column")).loss == pytest.approx(
        LOSS, rel=1e-13
    )


@pytest.mark.parametrize(
    ("header", "cell", "years"),
    [
        ("maturity (days)", "73", 0.2),
        ("Scheduled Termination Date", "2027-12-18", 1),
        *[
            ("maturity", cell, 5)
            for cell in ("Perpetual", "9999-12-31", "12/31/9999", "15-Jun-72", "inf")
        ],
    ],
)
def test_maturities_as_they_are_written(write, header, cell, years):
    book = fp.read_portfolio(
        write(f"name,PD,EAD,LGD,{header}\nA,0.1,1,1,{cell}"), date="2026-12-18"
    )
    assert book.exact_expected_loss(5) == pytest.approx(1 - 0.9**years, rel=1e-13)


@pytest.mark.parametrize("tenor", ["other", "tenor"])
def test_a_contract_s_maturity_can_be_its_position_s(write, caplog, tenor):
    path = write(f"name,spread,notional,maturity,{tenor}\nA,100,10,2,5Y")
    assert fp.read_portfolio(path).positions is None
    assert "--column maturity=maturity" in caplog.text
    book = fp.read_portfolio(path, columns={"maturity": "maturity"})
    assert book.exact_expected_loss(5) == pytest.approx(6 * book.curves[0].cdf(2), rel=1e-13)


def test_positions_of_other_days_do_not_vanish_in_silence(write, caplog):
    held = write("Date,issuer,notional\n2025-01-15,A,10\n2026-12-18,A,5", "held.csv")
    assert fp.read_portfolio(write(CREDIT), positions=held, date="2026-12-18").notional == 5
    assert "leaving out 1 row of other days. If all its rows are held at once" in caplog.text


def test_a_rating_of_d_is_a_default(write):
    ratings = write(RATINGS["across"], "ratings.csv")
    assert fp.read_portfolio(write("name,rating\nA,D"), ratings=ratings).curves[0].cdf(0.01) == 1


BEGUN = Path(__file__).parent / "kept-misread"


@pytest.mark.usefixtures("small_chunks")
@pytest.mark.parametrize("folder", sorted(BEGUN.glob("portfolio-*")), ids=lambda path: path.name)
def test_a_run_finishes_under_the_reading_it_began_with(run, tmp_path, folder):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    command = "portfolio book.csv --corr 0.3 --scenarios 2000 --json --out out".split()  # noqa: SIM905
    done = run(*command)
    assert "Resumed from 2 finished chunks" in done.err
    assert "began under an earlier release" in done.err
    released = json.loads(Path("released.json").read_text())
    assert json.loads(done.out)["count_probabilities"] == released["count_probabilities"]
    assert json.loads(done.out)["expected_loss"] == pytest.approx(
        released["expected_loss"], rel=1e-13
    )


@pytest.mark.usefixtures("small_chunks")
def test_so_does_a_run_from_python(tmp_path):
    folder = shutil.copytree(BEGUN / "python", tmp_path / "run")
    book = fp.read_portfolio(folder / "book.csv", 0.3)
    assert book.notional.sum() == 3e6
    assert fp.run_portfolio(book, 2000, 5, out=folder / "out").notional == 2
    assert fp.run_portfolio(book, 2000, 5, out=folder / "out", overwrite=True).notional == 3e6


def test_so_does_a_run_of_cva(run, tmp_path, monkeypatch):
    monkeypatch.setattr("firstpassage.runs._cva.Cva.chunk_rows", 1)
    shutil.copytree(BEGUN / "cva", tmp_path, dirs_exist_ok=True)
    command = "cva", "trades.csv", "--curves", "book.csv", "--out", "cva.csv"
    assert "Resumed from 1 finished chunk" in run(*command).err
    first, second = pd.read_csv("cva.csv").cva
    assert first == pytest.approx(second, rel=1e-9)
    run(*command)
    assert pd.read_csv("cva.csv").cva[0] != pytest.approx(first, rel=1e-3)
