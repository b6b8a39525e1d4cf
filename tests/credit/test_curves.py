import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import firstpassage as fp
from oracles import curve as oracle
from support import assert_sweep, each_row, market_data

from_cds = fp.SurvivalCurve.from_cds
CURVE = fp.SurvivalCurve([1, 2.6, 4, 5], [0.02, 0.0, 1.3, 0.1])


class Disguised:
    """A curve that `cds_spread` has to integrate like any other law."""

    cdf, sf = CURVE.cdf, CURVE.sf


@each_row("cds_curve")
def test_reference(row):
    curve = from_cds(row.tenors, row.spreads, row.recovery, row.rate)
    np.testing.assert_allclose(curve.hazard_rates, row.hazard_rates, rtol=1e-10)
    np.testing.assert_allclose(curve.sf(row.tenors), row.survival, rtol=1e-10)
    repriced = fp.cds_spread(curve, row.tenors, row.recovery, row.rate)
    np.testing.assert_allclose(repriced, row.spreads, rtol=1e-13)


def test_sweep():
    assert_sweep(oracle, 40, 1e-13)


@given(
    st.lists(
        st.tuples(st.floats(0.05, 3), st.just(0) | st.floats(1e-7, 2)), min_size=1, max_size=6
    ),
    st.floats(0, 0.95),
    st.floats(-0.05, 0.2),
)
def test_spreads_of_any_curve_bootstrap_back_to_it(pieces, recovery, rate):
    lengths, hazards = np.transpose(pieces)
    curve = fp.SurvivalCurve(np.cumsum(lengths), hazards)
    spreads = fp.cds_spread(curve, curve.times, recovery, rate)
    again = from_cds(curve.times[::-1], spreads[::-1], recovery, rate)
    np.testing.assert_allclose(again.sf(curve.times), curve.sf(curve.times), rtol=0, atol=1e-12)
    np.testing.assert_allclose(fp.cds_spread(again, curve.times, recovery, rate), spreads, 1e-12)


def test_flat_distressed_curve_stays_flat_when_nobody_survives():
    hazards = from_cds([1, 10, 30, 50], [3.0] * 4, rate=0.03).hazard_rates
    np.testing.assert_allclose(hazards, hazards[0], rtol=1e-13)


def test_many_curves_in_one_call():
    quotes = pd.DataFrame([[0.01, 0.02], [0.3, 0.25]], index=["A", "B"], columns=[3, 5])
    recovery = pd.Series({"B": 0.2, "A": 0.4})
    curves = from_cds([3, 5], quotes, recovery, 0.02)
    assert curves["B"] == from_cds([3, 5], [0.3, 0.25], 0.2, 0.02, names="B")
    assert list(curves.cdf(5).index) == ["A", "B"]
    np.testing.assert_allclose(
        fp.cds_spread(curves, [3, 5], recovery, 0.02).loc[["A", "B"]], quotes
    )

    own_tenors = from_cds([[3, 5], [2, 1]], quotes.to_numpy()[:, ::-1] * [[0.6, 1], [1, 1]])
    assert own_tenors[1] == from_cds([1, 2], [0.3, 0.25])


def test_missing_quotes_are_skipped_only_on_request():
    tenors, quotes = [1, 3, 5, 7], [np.nan, 0.01, 0.02, np.nan]
    with pytest.raises(fp.InputError, match="nan for the curve at 1 years"):
        from_cds(tenors, quotes)
    t = np.linspace(0, 9, 19)
    skipped = from_cds(tenors, quotes, missing="skip")
    np.testing.assert_allclose(skipped.sf(t), from_cds([3, 5], [0.01, 0.02]).sf(t), rtol=1e-14)


@pytest.mark.parametrize(("quote", "word"), [(0.001, "lowest"), (5.0, "highest")])
def test_infeasible_quote_is_refused_with_the_bound(quote, word):
    def bootstrap(last):
        return from_cds([1, 5], [[0.01, 0.01], [0.05, last]], rate=0.03, names=["Fine", "Acme"])

    with pytest.raises(fp.InputError, match=f"'Acme' at 5 years.* {word} feasible") as refusal:
        bootstrap(quote)
    bound = float(re.search(r"tenor is (\S+)", str(refusal.value))[1])
    assert np.isfinite(bootstrap(bound).hazard_rates).all()
    with pytest.raises(fp.InputError, match=word):
        bootstrap(bound + 1e-6 * (quote - bound))


def test_zero_curve_against_quadrature():
    times, rates = [0.6, 2.0, 4.1], [-0.01, 0.02, 0.05]

    def discount(t):
        inside = np.interp(t, [0, *times], [0, *np.multiply(times, rates)])
        return np.exp(-(inside if t < times[-1] else rates[-1] * t))

    def integral(f, a, b):
        points = [x for x in [*times, *CURVE.times] if a < x < b]
        return integrate.quad(lambda t: f(t) * CURVE.pdf(t) * discount(t), a, b, points=points)[0]

    annuity = sum(
        0.25 * CURVE.sf(a + 0.25) * discount(a + 0.25) + integral(lambda t, a=a: t - a, a, a + 0.25)
        for a in np.arange(0, 6, 0.25)
    )
    expected = 0.6 * integral(lambda t: 1, 0, 6) / (annuity * 365 / 360)
    for law in (CURVE, Disguised):
        for rate in [(times, rates), pd.Series(rates, times)[::-1]]:
            assert fp.cds_spread(law, 6, rate=rate) == pytest.approx(expected, rel=1e-10)


def test_spreads_of_other_laws():
    tenors = [5, 0.1, 1.3, 5]
    np.testing.assert_allclose(
        fp.cds_spread(stats.expon(scale=20), tenors, rate=-0.02),
        fp.cds_spread(fp.SurvivalCurve(1, 0.05), tenors, rate=-0.02),
        rtol=1e-12,
    )
    # With no interest, the premium leg is the time alive.
    law = fp.BrownianMotion([-1e9, -1e3, -0.5, 0.3]).hitting_time([1, 1, 2, 9], 0)
    alive = [1e-9, 1e-3, *(integrate.quad(lambda t, i=i: law.sf(t)[i], 0, 2)[0] for i in (2, 3))]
    expected = 0.6 * law.cdf(2) / (np.array(alive) * 365 / 360)
    np.testing.assert_allclose(fp.cds_spread(law, 2), expected, rtol=1e-10)


def test_moments_and_transform():
    def moment(f):
        return integrate.quad(lambda t: f(t) * CURVE.pdf(t), 0, 600, points=CURVE.times)[0]

    assert CURVE.mean() == pytest.approx(moment(lambda t: t), rel=1e-10)
    assert CURVE.var() == pytest.approx(moment(lambda t: (t - CURVE.mean()) ** 2), rel=1e-10)
    assert CURVE.laplace(-0.02) == pytest.approx(moment(lambda t: np.exp(0.02 * t)), rel=1e-10)
    assert fp.SurvivalCurve([1e3, 2e3], [0, 1e6]).var() == pytest.approx(1e-12, rel=1e-9, abs=0)
    assert CURVE.hazard([0, 1, 1.01, 9]).tolist() == [0.02, 0.02, 0, 0.1]


def test_from_default_probabilities():
    curve = fp.SurvivalCurve.from_default_probabilities([3, 1, 2, 4], [1e-18, 0, 1e-18, 0.999])
    np.testing.assert_allclose(curve.cdf([1, 2, 3, 4]), [0, 1e-18, 1e-18, 0.999], rtol=1e-14)
    with pytest.raises(fp.InputError, match="'B' at 2 years has 0.1, after 0.2 at 1 years"):
        fp.SurvivalCurve.from_default_probabilities([1, 2], [0.2, 0.1], names=["B"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fp.SurvivalCurve([1, 1], [0.1, 0.2]), "1 stands twice"),
        (lambda: fp.SurvivalCurve([0, 1], [0.1, 0.2]), "times must be positive"),
        (lambda: fp.SurvivalCurve([1, 2], [[0, 0], [0, -1]]), "-1.0 for the curve in row 1 at 2"),
        (lambda: fp.SurvivalCurve([1, 2], [0.1]), r"shapes are \(1,\) and \(2,\)"),
        (lambda: fp.SurvivalCurve([], []), "at least one"),
        (lambda: fp.SurvivalCurve([1], [[1], [2]], names=["A", "A"]), "'A' stands more than once"),
        (lambda: from_cds([5], [0.01], recovery=40), "recovery must be at least 0 and below 1"),
        (lambda: from_cds([5], [0.01], rate=5), "0.05 for 5%"),
        (lambda: from_cds([5], [0.01], rate=[0.01, 0.02]), "zero curve"),
        (lambda: from_cds([5], [np.nan], missing="skip"), "no quote at any tenor"),
        (lambda: fp.cds_spread(fp.BrownianMotion(), 5), "law must be a law"),
        (lambda: fp.cds_spread(stats.norm(), 5), "positive times"),
        (lambda: fp.cds_spread(CURVE, 1000, rate=-1), "discount factor overflows"),
        (lambda: fp.cds_spread(CURVE, 0), "tenors must be above 0"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(fp.InputError, match=message):
        call()


def test_lehman():
    for _, day in pd.read_csv(market_data("lehman_cds.csv")).groupby("date"):
        tenors, spreads = day.maturity_years, day.spread_bp / 1e4
        curve = from_cds(tenors, spreads, rate=0.04)
        np.testing.assert_allclose(fp.cds_spread(curve, tenors, rate=0.04), spreads, rtol=1e-13)
        # The published survival comes from another model and discount curve.
        np.testing.assert_allclose(curve.sf(tenors), day.at1p_survival, atol=0.008)


def test_unicredit():
    tenors, spreads, rates = pd.read_csv(market_data("unicredit_cds_2017-01-23.csv")).T.to_numpy()
    curve = from_cds(tenors, spreads, rate=(tenors, rates))
    np.testing.assert_allclose(fp.cds_spread(curve, tenors, rate=(tenors, rates)), spreads, 1e-13)


def test_rating_agency_table():
    rows = pd.read_csv(market_data("sp_cumulative_default_1981_2016.csv"))
    table = rows.pivot(index="rating", columns="horizon_years", values="default_pct") / 100
    with pytest.raises(fp.InputError, match=r"(?s)'B' at 20 years.*'CCC/C' at 20 years"):
        fp.SurvivalCurve.from_default_probabilities(table.columns, table)
    sound = table.drop(["B", "CCC/C"])
    curves = fp.SurvivalCurve.from_default_probabilities(sound.columns, sound)
    np.testing.assert_allclose(curves.cdf(curves.times[:, None]).T, sound, rtol=1e-13)


@pytest.mark.parametrize("names", [["C", "A", "B"], [2, 0, 1], [("x", 2), ("x", 0), ("y", 1)]])
def test_curves_are_picked_by_any_kind_of_name(names):
    curves = fp.SurvivalCurve([1], [[0.1], [0.2], [0.3]], names)
    assert len(curves) == 3
    assert [curve.hazard(1) for curve in curves] == [0.1, 0.2, 0.3]
    assert [curves[name] for name in names] == list(curves)
    assert names[1] in curves
    mask = (curves.hazard(1) > 0.15)[::-1]
    assert curves[names[1:]] == curves[1:] == curves[mask] == curves[[False, True, True]]
    with pytest.raises(KeyError):
        curves[1:][names[0]]


def test_a_single_curve_is_one_cell_to_pandas():
    quotes = pd.DataFrame([[0.01, 0.02], [0.03, 0.04]], index=["A", "B"])
    each = quotes.apply(lambda row: from_cds([1, 5], row), axis=1)
    assert fp.Portfolio(each, 0.3) == fp.Portfolio(from_cds([1, 5], quotes), 0.3)
    assert quotes.assign(curve=CURVE).curve.tolist() == [CURVE, CURVE]


def test_values_labelled_by_time_are_matched_to_it():
    quotes = pd.Series({5: 0.02, 1: 0.01}, dtype="Float64")
    assert from_cds([1, 5], quotes) == from_cds([1, 5], [0.01, 0.02])
    curves = fp.SurvivalCurve([1, 5], quotes.to_frame("A").T)
    assert curves.hazard_rates.tolist() == [[0.01, 0.02]]
    assert fp.cds_spread(curves, 1, pd.Series([0.5])).equals(fp.cds_spread(curves, 1, 0.5))


@pytest.mark.parametrize("hazard", [1e-30, 1e-9, 0.1, 0.7, 1.3, 5, 30])
def test_a_curve_that_stops_reaches_its_last_quantile(hazard):
    curve = fp.SurvivalCurve([0.5, 1, 2, 3], [hazard, 2 * hazard, 0, 0])
    if curve.cdf(1) < 1:
        assert curve.ppf(curve.cdf(1)) == 1
    if curve.sf(1) < 1:
        assert curve.isf(curve.sf(1)) == 1
    assert curve.ppf(1) == curve.isf(curve.sf(1) / 2) == np.inf


def test_laplace_below_zero_where_survival_underflows():
    curve = fp.SurvivalCurve([1, 1000, 1001], [1000, 0.1, 5])
    assert curve.laplace(-1) == pytest.approx(1000 / 999, rel=1e-14)
