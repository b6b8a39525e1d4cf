"""Files in the shapes that users bring, against results from an independent bootstrap."""

import io
import json
import shlex

import numpy as np
import pandas as pd
import pytest

import firstpassage as fp
from support import ROOT, market_data

INPUTS = ROOT / "tests" / "inputs"


def words(command):
    split = shlex.split(command)
    data = [market_data(w[5:]) if w.startswith("data/") else w for w in split]
    return [INPUTS / w if (INPUTS / w).is_file() else w for w in data]


def to_its_digits(text):
    return pytest.approx(float(text), abs=0.5 * 10 ** -len(text.partition(".")[2]))


CREDITMETRICS = (
    "data/creditmetrics_issuers.csv --positions data/creditmetrics_positions.csv --horizon 1 "
    "--ratings data/sp_cumulative_default_1981_2016.csv --date 2016-01-25 "
    "--where 'Instrument type (Bond or CDS)=Bond' --column 'recovery (%)=Expected Recovery rate'"
)
LOSSES = {
    "steep_curve.csv --rate 3% --date 2025-09-22": "0.02730256",
    "steep_curve.csv --rate 3% --date 2026-03-19": "0.03066163",
    "steep_curve.csv --rate 3%": "0.02851954",
    "ead_column.csv": "5553833",
    "lgd_column.csv": "0.5165",
    "history_one_name.csv --date 2026-12-16": "0.02637098",
    "high_yield_in_percent.csv --spread-unit percent": "0.2816",
    "two_tiers.csv --where Tier=SNRFOR --where Ccy=EUR": "0.07143",
    "two_tiers.csv --where tier=snrfor --where CCY=eur": "0.07143",
    "trailing_unnamed_columns.csv": "0.07842",
    "maturity_dates.csv --date 2026-12-18": "0.03457877",
    "tenors_down_names_across.csv": "0.07867",
    "one_spread_no_tenor.csv --column '5Y=CDS Spread'": "0.2816",
    "one_name_unquoted.csv --refused out.csv": "0.2816",
    "inverted_beyond_horizon.csv --horizon 1": "0.08667",
    "short_position.csv": "-51238",
    "pd_lgd_ead.csv --horizon 1": "99500.000",
    "rated_book.csv --ratings ratings.csv --sector-corr 0.5": "276000.000",
    "rated_book.csv --ratings data/sp_cumulative_default_1981_2016.csv": "273195.000",
    "plain_book.csv --positions positions.csv": "391603.4",
    "plain_book.csv --rate ois_mid_yield.csv": "0.07887",
    "data/markit_composite_2014-10-16.csv --where Tier=SNRFOR --rate 1%": "0.2767669",
    "data/markit_index_2014-10-16.csv --rate 1% --column 'spread=Composite Spread'": "0.1927938",
    "data/ore_cdx_hy36_2021-04-22.txt --rate 1%": "13.376916",
    "data/gcpm_loans.csv.gz --horizon 1 --where Default=Bernoulli": "108712499",
    "data/gcpm_loans.csv.gz --horizon 1 --refused pools.csv": "108712499",
    CREDITMETRICS: "2.282032",
}


@pytest.mark.parametrize("command", LOSSES)
def test_expected_losses(job, command):
    done = job(*words(command), "--json")
    assert done.loss == to_its_digits(LOSSES[command])
    simulated = json.loads(done.out)["expected_loss"]
    assert abs(simulated["value"] - done.loss) < 4 * simulated["standard_error"]


@pytest.mark.parametrize(
    ("command", "names"),
    [
        (c, n)
        for c in LOSSES
        for k, n in {"composite": 4, "hy36": 101, "gcpm": 1480, "issuers": 25}.items()
        if k in c
    ],
)
def test_numbers_of_names(job, command, names):
    assert len(job(*words(command)).book) == names


@pytest.mark.parametrize(
    ("command", "probabilities"),
    [
        ("upfront_quotes.csv", ["0.0495425", "0.605211", "0.828981"]),
        ("data/ore_one_name_2020-11-06.txt --rate 0.4% --quote par", ["0.02914238"]),
        ("data/ore_one_name_2020-11-06.txt --rate 0.4% --quote upfront", ["0.02786759"]),
    ],
)
def test_default_probabilities(job, command, probabilities):
    assert job(*words(command)).book.curves.cdf(5).tolist() == list(
        map(to_its_digits, probabilities)
    )


@pytest.mark.parametrize(
    ("command", "complaint", "flag", "loss"),
    [
        ("history_one_name.csv", "history of 3 dates", "--date", "0.02637098"),
        ("two_tiers.csv", "is a duplicate of the name", "--where", "0.07143"),
        ("one_spread_no_tenor.csv", "no column of spreads", "--column", "0.2816"),
        ("one_name_unquoted.csv", "'BIRCH' has no quote", "--refused", "0.2816"),
        ("data/markit_composite_2014-10-16.csv --rate 1%", "'Tier'", "--where", "0.2767669"),
        ("data/markit_index_2014-10-16.csv --rate 1%", "no column", "--column", "0.1927938"),
    ],
)
def test_a_refusal_prints_the_option_that_mends_it(job, advice, command, complaint, flag, loss):
    message = job(*words(command), code=2).err
    assert complaint in message
    remedy = [word.replace("FILE", "out.csv") for word in advice(message, flag)]
    assert job(*words(command), *remedy).loss == to_its_digits(loss)


@pytest.mark.parametrize(
    ("command", "warning"),
    [
        ("high_yield_in_percent.csv", "no spread reaches 10 bp"),
        ("inverted_beyond_horizon.csv --horizon 1", "'Birch' at 7 years needs a negative hazard"),
        (
            "plain_book.csv --rate ois_mid_yield.csv",
            "are taken as continuously compounded zero rates",
        ),
        (
            "one_name_unquoted.csv --refused out.csv",
            "leaving out 1 name that cannot be fitted: 'BIRCH'",
        ),
    ],
)
def test_warnings(job, command, warning):
    (line,) = [line for line in job(*words(command)).err.splitlines() if line.startswith("warning")]
    assert warning in line


def test_refused_names_are_listed(job):
    done = job(*words("one_name_unquoted.csv --refused out.csv"))
    assert pd.read_csv("out.csv").name.tolist() == ["BIRCH"]
    assert "leave out 1 refused name" in done.out
    book = fp.read_portfolio(INPUTS / "one_name_unquoted.csv", 0.3, errors="report")
    assert (book.names, list(book.refused)) == (["ALDER", "CEDAR"], ["BIRCH"])


def test_pools_are_refused_and_not_taken_for_percentages(job):
    message = job(market_data("gcpm_loans.csv.gz"), code=2).err
    assert message.count("must be between 0 and 1") == 3
    assert "percent" not in message


def test_sectors_are_loadings(job):
    book = job(*words("rated_book.csv --ratings ratings.csv --sector-corr 0.5")).book
    assert book.loadings.shape == (3, 2)
    expected = [[1, 0.3, 0.15], [0.3, 1, 0.15], [0.15, 0.15, 1]]
    np.testing.assert_allclose(book.correlation_matrix(), expected, rtol=1e-14)


def test_an_issuer_s_positions_default_together():
    book = fp.read_portfolio(INPUTS / "plain_book.csv", 0.3, positions=INPUTS / "positions.csv")
    alder, birch = 6e6 + 4e6, {"survives": 0, "early": 4.8e6 - 1.8e6, "late": -1.8e6}
    possible = sorted(a + b for a in (0, alder) for b in birch.values())
    np.testing.assert_allclose(book.losses(100_000, 5, seed=1).losses, possible, atol=1e-6)


def test_the_report_gives_the_date_and_the_contract_or_what_their_lack_costs(job):
    dated = job(*words("steep_curve.csv --date 18-DEC-26"))
    assert "Valuation date 2026-12-18; quotes are for the ISDA standard contract" in dated.out
    assert "With no date" not in dated.out + dated.err
    for flags in ((), ["--json"]):
        undated = job(*words("steep_curve.csv"), *flags)
        assert (undated.out + undated.err).count("With no date, 5Y is 5.0 years") == 1


def test_the_report_of_a_short_book(job):
    text = job(*words("short_position.csv --plot loss.svg")).out
    assert "10,000,000 long, 4,000,000 short" in text
    assert "Of notional" not in text


@pytest.mark.parametrize("curves", ["cva_curves.csv", "cva_curves_other_name_bad.csv"])
def test_cva(run, curves):
    command = "cva", *words(f"cva_trade.csv --curves {curves} --rate 3%")
    done = run(*command)
    assert pd.read_csv(io.StringIO(done.out)).cva[0] == to_its_digits("1.2185")
    assert "curve's recovery of 40% is not used" in done.err
    assert "give --curve-recovery" in done.err
    done = run(*command, "--curve-recovery")
    assert pd.read_csv(io.StringIO(done.out)).cva[0] == to_its_digits("0.7311")
    assert "is not used" not in done.err


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
@pytest.mark.parametrize(
    "command", [c for c in LOSSES if "ositions" not in c and "sector" not in c]
)
def test_the_table_of_curves_reads_back_as_the_same_book(run, job, command, suffix):
    original = job(*words(command))
    run("curves", *words(command), "--out", f"curves{suffix}")
    horizon = "1" if "--horizon 1" in command else "5"
    again = job(f"curves{suffix}", "--horizon", horizon)
    assert "warning" not in again.err
    assert again.book.valuation_date == original.book.valuation_date
    assert again.loss == pytest.approx(original.loss, rel=1e-14)
    assert again.out.split("\n\n")[1:] == original.out.split("\n\n")[1:]


def test_the_table_of_curves_shows_the_fit():
    table = fp.curve_table(INPUTS / "upfront_quotes.csv", date="2026-12-18", rate=0.03)
    given = pd.read_csv(INPUTS / "upfront_quotes.csv")
    assert table.name.tolist() == given.name.tolist()
    np.testing.assert_allclose(
        table.upfront, given.upfront.str[:-1].astype(float) / 100, atol=1e-13
    )
    assert table.coupon_bp.tolist() == given.spread.tolist()
    assert table.repricing_error.abs().max() < 1e-13
    assert list(map(str, table.maturity[:3])) == ["2027-12-20", "2029-12-20", "2031-12-20"]
    alder = table[:3]
    accumulated = np.cumsum(alder.hazard_rate * np.diff(alder.horizon_years, prepend=0))
    np.testing.assert_allclose(alder.default_probability, -np.expm1(-accumulated), rtol=1e-13)
