"""The `tranches` command, and the frailty that it hands to `portfolio`."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import firstpassage as fp
from credit.books import EXACT
from support import ROOT, reference

BOOK = ROOT / "examples" / "synthetic_book.csv"
QUOTES = ROOT / "examples" / "synthetic_tranches.csv"
STATES = "value,probability\n1,0.89\n8,0.1\n80,0.01\n"
FRAILTY = fp.DiscreteFrailty([1.0, 8, 80], [0.89, 0.1, 0.01])


@pytest.fixture
def small_book(write):
    rows = "".join(f"n{i},{60 + 10 * i}\n" for i in range(20))
    return write(f"name,5Y\n{rows}", "book.csv")


def figures(done):
    return pd.DataFrame(json.loads(done.out)["tranches"])


@pytest.mark.parametrize("date", ["2007-01-31", "2008-01-31"])
def test_base_correlations_from_one_day_of_a_history(run, write, date):
    rows = [row for row in reference("itraxx_tranches") if row.date == date]
    names = "".join(f"n{i},{1e4 * rows[0].index_spread}\n" for i in range(125))
    quotes, options = (
        ROOT / "tests/reference/itraxx_tranches.csv",
        ("--rate", rows[0].rate, "--json"),
    )
    done = run("tranches", write(f"name,5Y\n{names}"), quotes, "--where", f"date={date}", *options)
    expected = [row.base_correlation for row in rows]
    np.testing.assert_allclose(figures(done).base_correlation, expected, atol=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        "attach,detach,spread,upfront\n0,0.03,0.05,0.25\n0.03,0.07,0.04,\n",
        "Attachment (%),Detachment (%),Spread (bp),Upfront (%)\n0,3,500,25\n3,7,400,0\n",
        "attach;detach;running coupon;upfront;par spread\n0%;3%;500;25,0;\n3%;7%;;;400\n",
        "detach,spread,upfront\n3,500,25\n7,400,\n",
        "Tranche,Spread,Upfront,Tenor\n0-3%,5%,25%,5Y\n3% \u2013 7%,400bp,,60M\n",
    ],
)
def test_spellings_of_one_table(run, write, small_book, text):
    table = figures(run("tranches", small_book, write(text), "--corr", 0.3, "--json"))
    book = fp.read_portfolio(small_book, 0.3)
    price = book.tranche([0, 0.03], [0.03, 0.07], **EXACT)
    assert list(table.tranche) == ["0-3%", "3-7%"]
    np.testing.assert_allclose(table[["spread_bp", "upfront_fraction"]], [[500, 0.25], [400, 0]])
    np.testing.assert_allclose(table.model_upfront, price.upfront([0.05, 0.04]), rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("attach,spread\n0,500\n", "no column headed detach"),
        ("attach,detach\n3,3\n", "line 2, column 'detach': '3' must be above"),
        ("attach,detach\n0,130\n", "must be a fraction of the book"),
        ("attach,detach\n0,3%\n0.03,7%\n", "'0.03' needs a unit"),
        ("tranche\nequity\n", "'equity' is not a range"),
        ("attach,detach,upfront\n0,3,25\n", "needs a running spread"),
        ("attach,detach,spread\n0,3,5\n", 'unit is in doubt.*--column "spread (percent)=spread"'),
        ("attach,detach,spread\n0,3,-500\n", "'-500' must be a fraction from 0"),
        ("attach,detach,maturity\n0,3,2030-12-20\n", "give the valuation date"),
    ],
)
def test_bad_tables(run, write, small_book, text, words):
    error = run("tranches", small_book, write(text), "--corr", 0.3, code=2).err
    assert all(part in error for part in words.split(".*")), error


def test_a_dated_book_has_standard_contracts(run, write, small_book):
    text = "attach,detach,coupon,maturity\n0,10,500,\n10,100,100,2028-12-20\n"
    options = (
        "--corr",
        0.3,
        "--date",
        "2025-10-23",
        "--rate",
        "3%",
        "--frailty",
        write(STATES, "u.csv"),
    )
    done = run("tranches", small_book, write(text), *options, "--json")
    book = fp.read_portfolio(small_book, 0.3, date="2025-10-23", rate=0.03, frailty=FRAILTY)
    terms, maturities = ([0, 0.1], [0.1, 1]), ["5Y", "3Y"]
    upfronts = book.tranche(*terms, maturities, 0.03, **EXACT).upfront([0.05, 0.01])
    assert list(figures(done).maturity) == ["2030-12-20", "2028-12-20"]
    np.testing.assert_allclose(figures(done).model_upfront, upfronts, rtol=1e-12)
    deltas = book.tranche_deltas(*terms, [0.05, 0.01], maturities, 0.03)
    np.testing.assert_allclose(json.loads(done.out)["deltas"]["n7"], deltas.loc["n7"], rtol=1e-12)


def test_a_fit_goes_on_to_the_portfolio_command(run):
    done = run(
        "tranches", BOOK, QUOTES, "--rate", "3%", "--fit", "--out", "fit", "--plot", "fit.png"
    )
    assert "warning" not in done.err
    assert "The frailty has 3 states" in done.out
    assert Path("fit.png").stat().st_size > 10_000
    prices, deltas = pd.read_csv("fit/tranches.csv"), pd.read_csv("fit/deltas.csv", index_col=0)
    assert prices.miss.abs().max() < 1e-5
    np.testing.assert_allclose(deltas.sum(), prices.delta)

    again = run("tranches", BOOK, "fit/tranches.csv", "--rate", "3%", "--frailty", "fit", "--json")
    np.testing.assert_allclose(figures(again).model_upfront, prices.model_upfront, atol=1e-14)
    states = pd.read_csv("fit/frailty.csv", dtype=str).map(float)
    frailty = fp.DiscreteFrailty(states.value, states.probability)
    book = fp.read_portfolio(BOOK, states["corr"][0], rate=0.03, frailty=frailty)
    options = "--rate", "3%", "--frailty", "fit/frailty.csv", "--scenarios", 2000, "--seed", 1
    summary = json.loads(run("portfolio", BOOK, *options, "--json").out)
    assert summary["expected_loss"]["value"] == book.losses(2000, 5, seed=1).expected_loss.value
    assert "was fitted with the correlation" in run("portfolio", BOOK, *options, "--corr", 0.3).err


def test_a_fit_that_misses_warns(run, write, small_book):
    book = fp.read_portfolio(small_book, 0.1, frailty=FRAILTY)
    junior, senior = 1e4 * book.tranche([0, 0.1], [0.1, 0.3], **EXACT).spread.value
    quotes = write(f"tranche,spread\n0-10%,{junior}\n10-30%,{senior}\n")
    done = run("tranches", small_book, quotes, "--fit", "--states", 1)
    assert "warning: the best fit with states=1 misses" in done.err


def test_a_quote_out_of_reach(run, write, small_book):
    quotes = write("attach,detach,spread,upfront\n0,3,500,99\n")
    for options in ((), ("--fit",)):
        assert "give upfronts from" in run("tranches", small_book, quotes, *options, code=2).err
    assert (
        "warning: no correlation reaches" in run("tranches", small_book, quotes, "--corr", 0.3).err
    )


def test_simulated_prices_show_their_seed_and_errors(run, write, small_book):
    quotes, options = write("tranche\n0-10%\n"), ("--scenarios", 5000, "--seed", 4, "--corr", 0.3)
    done = run("tranches", small_book, quotes, "--model", "first_passage", *options)
    spread = fp.read_portfolio(small_book, 0.3).tranche(0, 0.1, scenarios=5000, seed=4).spread
    for words in (
        "seed 4",
        f"{1e4 * spread.value:,.2f} bp",
        f"{1e4 * spread.standard_error:.2f} bp",
    ):
        assert words in done.out
    assert "no deltas" in run("tranches", small_book, quotes, *options[:4], "--corr", -0.01).err


def test_options_that_do_not_go_together(run, write, small_book):
    plain = write("tranche\n0-10%\n")
    assert "give neither" in run("tranches", BOOK, QUOTES, "--fit", "--corr", 0.3, code=2).err
    assert "price them with --corr" in run("tranches", small_book, plain, code=2).err
    frailty = write(STATES, "states.csv")
    assert "needs a correlation" in run("tranches", BOOK, QUOTES, "--frailty", frailty, code=2).err


def test_results_replace_nothing_but_their_own(run, write, small_book):
    quotes = write("tranche,spread\n0-10%,900\n", "tranches.csv")
    command = "tranches", small_book, quotes, "--out"
    assert "is an input" in run(*command, ".", "--corr", 0.3, code=2).err
    run(*command, "out", "--fit", "--states", 1)
    assert "--overwrite" in run(*command, "out", "--corr", 0.3, code=2).err
    run(*command, "out", "--corr", 0.3, "--overwrite")
    assert sorted(p.name for p in Path("out").iterdir()) == [
        "deltas.csv",
        "run.json",
        "tranches.csv",
    ]
    run("portfolio", small_book, "--corr", 0.3, "--scenarios", 100, "--out", "losses")
    assert "results of portfolio" in run(*command, "losses", "--fit", "--overwrite", code=2).err


@pytest.mark.parametrize(
    ("text", "frailty"),
    [
        (STATES, FRAILTY),
        ("State;Value;Probability (%)\ncalm;1;89\nbad;8;10\nruin;80;1\n", FRAILTY),
        ("shape\n2\n", fp.GammaMixture(1.0, 2.0, 2.0)),
        (
            "weight,shape,rate\n0.25,1,2\n0.75,3,4\n",
            fp.GammaMixture([0.25, 0.75], [1.0, 3], [2.0, 4]),
        ),
    ],
)
def test_tables_of_frailty(write, small_book, text, frailty):
    assert fp.read_portfolio(small_book, 0.3, frailty=write(text)).frailty == frailty


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("value,probability\n1,0.5\n8,0.4\n", "must sum to 1, but sum to 0.9"),
        ("value,probability\n0,0.5\n8,0.5\n", "line 2, column 'value': '0' must be positive"),
        ("value\n1\n8\n", "no column headed probability"),
        ("probability\n1\n", "no column headed value"),
        ("value,probability,corr\n1,0.5,0.1\n8,0.5,0.2\n", "one correlation"),
        ("shape\n1e-9\n", "input.csv: shapes must be between"),
    ],
)
def test_bad_tables_of_frailty(write, small_book, text, words):
    with pytest.raises(fp.InputError, match=words):
        fp.read_portfolio(small_book, 0.3, frailty=write(text))


def test_a_run_does_not_resume_under_another_frailty(small_book, tmp_path):
    other, out = fp.DiscreteFrailty([1.0, 8, 81], FRAILTY.probabilities), tmp_path / "out"
    book = fp.read_portfolio(small_book, 0.3, frailty=FRAILTY)
    loss = fp.run_portfolio(book, 2000, seed=1, out=out, method="importance")
    assert loss == book.losses(2000, seed=1, method="importance")
    recorded = json.loads((out / "run.json").read_text())["parameters"]["frailty"]
    assert fp.DiscreteFrailty(**recorded) == FRAILTY
    for frailty in (other, None):
        book = fp.read_portfolio(small_book, 0.3, frailty=frailty)
        with pytest.raises(fp.InputError, match="frailty was"):
            fp.run_portfolio(book, 2000, seed=1, out=out, method="importance")


@pytest.mark.parametrize("sizes", [1, np.sqrt(np.arange(1, 7))], ids=["equal", "on a grid"])
def test_an_exact_run_is_stored_whole(small_book, tmp_path, sizes):
    curves, out = fp.read_portfolio(small_book, 0.3).curves[:6], tmp_path / "out"
    book = fp.Portfolio(curves, 0.3, notional=sizes, frailty=FRAILTY)
    expected = book.losses(horizon=5, **EXACT)
    assert isinstance(expected, fp.GridLossDistribution) == (np.size(sizes) > 1)
    for _ in range(2):
        loss = fp.run_portfolio(book, horizon=5, out=out, contributions=True, **EXACT)
        assert loss == fp.read_losses(out) == expected
    stored = pd.read_parquet(out / "contributions.parquet").set_index("name")
    np.testing.assert_array_equal(stored, book.contributions(horizon=5, q=0.999, **EXACT))


def test_the_portfolio_command_with_the_exact_method(run, small_book):
    command = "portfolio", small_book, "--corr", 0.3, "--method", "exact"
    assert "gaussian_copula" in run(*command, code=2).err
    command += "--model", "gaussian_copula"
    done = run(*command, "--contributions", "--plot", "tail.png")
    shortfall = fp.read_portfolio(small_book, 0.3).losses(**EXACT).expected_shortfall(0.999)
    assert "computed exactly" in done.out
    assert f"{shortfall:.4f}" in done.out
    assert "seed" not in done.out
    assert "has no scenarios" in run(*command, "--out", "out", "--events", code=2).err


def test_year_fractions_do_not_replace_the_results_of_a_dated_run(run, write):
    book = write(
        "name,date,5Y\n" + "".join(f"n{i},2025-10-23,{90 + i}\n" for i in range(5)), "d.csv"
    )
    command = ("tranches", book, write("attach,detach\n0,10\n"), "--corr", 0.3, "--out", "prices")
    run(*command)
    assert "date was not given and is none" in run(*command, "--date", "none", code=2).err
