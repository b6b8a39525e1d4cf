"""Tenors, coupons and the three quotations, as users give them."""

import datetime
import pickle
import re

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import firstpassage as fp
from firstpassage.credit._contract import Contract
from firstpassage.credit._curve import CERTAIN_HAZARD
from firstpassage.credit._quotations import QUOTES, QuotedSwaps

from_cds, from_upfronts = fp.SurvivalCurve.from_cds, fp.SurvivalCurve.from_upfronts
DATE = "2025-10-23"
DATED = {"valuation_date": DATE}
TENORS = ["1Y", "5Y"]
UPFRONTS = pd.DataFrame([[-0.005, 0.01], [0.02, 0.15]], ["A", "B"], TENORS)


def fit(quote, tenors, values, coupons, **terms):
    if quote == "upfront":
        return from_upfronts(tenors, values, coupons, **terms)
    return from_cds(
        tenors, values, quote=quote, coupons=None if quote == "par" else coupons, **terms
    )


@pytest.mark.parametrize("quote", QUOTES)
@given(
    pieces=st.lists(
        st.tuples(
            st.integers(5, 1100),
            st.just(0) | st.floats(1e-7, 2),
            st.sampled_from([0.0025, 0.01, 0.05, 0.1]),
        ),
        min_size=1,
        max_size=6,
    ),
    date=st.none() | st.dates(datetime.date(2005, 1, 1), datetime.date(2040, 1, 1)),
    recovery=st.floats(0, 0.95),
    rate=st.floats(-0.002, 0.2),
)
def test_quotes_of_any_curve_bootstrap_back_to_it(quote, pieces, date, recovery, rate):
    days, hazards, coupons = np.transpose(pieces)
    contract, years = Contract(date), np.cumsum(days) / 365
    tenors = years if date is None else [contract.maturity_date(t) for t in years]
    curve = fp.SurvivalCurve(contract.knots(years), hazards)

    def quotes(curve):
        terms = coupons[np.newaxis], np.array([recovery]), rate, 1
        return QuotedSwaps(contract, years, quote, *terms).quotes(curve)[0]

    terms = {"recovery": recovery, "rate": rate, "valuation_date": date}
    again = fit(quote, tenors[::-1], quotes(curve)[::-1], coupons[::-1], **terms)
    np.testing.assert_allclose(again.sf(curve.times), curve.sf(curve.times), rtol=0, atol=1e-11)
    np.testing.assert_allclose(quotes(again), quotes(curve), rtol=1e-11, atol=1e-13)


@pytest.mark.parametrize("date", [None, DATE])
def test_a_conventional_spread_is_that_of_a_flat_curve_with_the_same_upfront(date):
    terms = {"rate": 0.04, "valuation_date": date}
    spreads, coupons = [0.2, 0.12], [0.05, 0.01]
    curve = fit("conventional", TENORS, spreads, coupons, **terms)
    for tenor, spread, coupon in zip(TENORS, spreads, coupons, strict=True):
        flat = from_cds(tenor, spread, **terms)
        expected = fp.cds_upfront(flat, tenor, coupon, **terms)
        assert fp.cds_upfront(curve, tenor, coupon, **terms) == pytest.approx(expected, rel=1e-13)


def test_undated_upfront_in_closed_form():
    # With no interest the annuity is the time alive.
    lost = -np.expm1(-0.3 * 2.6)
    upfront = fp.cds_upfront(fp.SurvivalCurve(1, 0.3), 2.6, 0.05)
    assert upfront == pytest.approx(lost * (0.6 - 0.05 * 365 / 360 / 0.3), rel=1e-14)


@pytest.mark.parametrize("quote", ["par", "conventional"])
def test_flat_distressed_curve_stays_flat_when_nobody_survives(quote):
    tenors, terms = [1, 10, 30, 50], {"rate": 0.03, **DATED}
    spreads = fp.cds_spread(fp.SurvivalCurve(1, 5.0), tenors, **terms)
    np.testing.assert_allclose(fit(quote, tenors, spreads, 0.05, **terms).hazard_rates, 5, 1e-10)


@pytest.mark.parametrize("date", [None, DATE])
@pytest.mark.parametrize(
    ("quote", "first", "last", "word"),
    [
        ("par", 0.05, 0.001, "lowest"),
        ("par", 0.05, 5.0, "highest"),
        ("conventional", 0.05, 0.001, "lowest"),
        ("conventional", 0.05, 5.0, "highest"),
        ("conventional", 0.05, 1e15, "highest"),
        ("upfront", 0.02, -0.3, "lowest"),
        ("upfront", 0.02, 0.7, "highest"),
    ],
)
def test_infeasible_quote_is_refused_in_its_own_quotation(quote, first, last, word, date):
    def bootstrap(last):
        return fit(quote, TENORS, [first, last], 0.05, rate=0.03, valuation_date=date, names="Acme")

    place = r"'Acme' at 5Y \(2030-12-20\)" if date else "'Acme' at 5Y"
    with pytest.raises(fp.InputError, match=f"{place} .* {word} feasible") as refusal:
        bootstrap(last)
    bound = float(re.search(r"tenor is (\S+)", str(refusal.value))[1])
    assert np.isfinite(bootstrap(bound).hazard_rates).all()
    with pytest.raises(fp.InputError, match=word):
        bootstrap(bound + 1e-6 * np.sign(last - bound))


def test_under_negative_rates_the_highest_upfront_is_not_an_immediate_default():
    terms = {"rate": -0.02, **DATED}

    def upfront(hazard):
        return fp.cds_upfront(fp.SurvivalCurve(1, hazard), "10Y", 0.0025, **terms)

    peak = optimize.minimize_scalar(lambda h: -upfront(h), bounds=(0.1, 5))
    assert -peak.fun > upfront(1e9) + 0.005
    for hazard in peak.x * np.array([0.5, 0.9, 0.999]):
        fitted = from_upfronts("10Y", upfront(hazard), 0.0025, **terms)
        assert fitted.hazard_rates[0] == pytest.approx(hazard, rel=1e-9)
    with pytest.raises(fp.InputError, match="highest") as refusal:
        from_upfronts("10Y", 0.7, 0.0025, **terms)
    bound = float(re.search(r"tenor is (\S+)", str(refusal.value))[1])
    assert bound == pytest.approx(-peak.fun, abs=1e-8)


def test_a_refused_name_keeps_its_earlier_quotes():
    contract, nan = Contract.on(DATE), np.nan
    maturities = contract.maturities([1, 3, 5])
    values = np.array(
        [[0.02, 0.03, 0.04], [0.02, -0.5, 0.04], [nan, 0.9, 0.1], [0.02, np.inf, 0], [0.02, 0, 0]]
    )
    coupons = np.full(values.shape, 0.01)
    coupons[4, 1] = nan
    swaps = QuotedSwaps(contract, maturities, "upfront", coupons, np.full(5, 0.4), 0.0, 1)
    hazards, refusals = swaps.fit(values)
    assert [refusal[:2] for refusal in refusals] == [(1, 1), (2, 1), (3, 1), (4, 1)]
    assert refusals[-1].reason == "has no coupon"
    assert hazards[[1, 3, 4]].tolist() == [[hazards[0, 0]] * 3] * 3
    assert hazards[2].tolist() == [0, 0, 0]
    assert pickle.loads(pickle.dumps(contract)) == contract


def test_maturities_that_share_a_knot():
    weekend = ["2026-06-20", "2026-06-21", "2026-06-22"]
    spreads = np.column_stack([np.where(np.eye(3), 0.02, np.nan), [0.03] * 3])
    curves = from_cds([*weekend, "5Y"], spreads, missing="skip", **DATED)
    assert (np.diff(curves.times) > 0).all()
    for curve, maturity in zip(curves, weekend, strict=True):
        alone = from_cds([maturity, "5Y"], [0.02, 0.03], **DATED)
        np.testing.assert_allclose(curve.cdf([0.5, 0.7, 4]), alone.cdf([0.5, 0.7, 4]), 1e-13)

    with pytest.raises(fp.InputError, match="at 2026-06-21 matures too soon after"):
        from_cds(weekend[:2], [0.02, 0.021], **DATED)
    consistent = fp.cds_spread(fp.SurvivalCurve(1, 0.03), weekend, **DATED)
    np.testing.assert_allclose(from_cds(weekend, consistent, **DATED).hazard_rates, 0.03, 1e-13)


@pytest.mark.parametrize(
    "tenors",
    [
        [0.5, 1.5, 5],
        ["6m", " 1Y 6M", "5 years"],
        ["0.5", "18M", 5],
        [ql.Period("6M"), "1.5Y", ql.Date(20, 12, 2030)],
        [datetime.date(2026, 6, 20), pd.Timestamp("2027-06-20 17:00"), "20-DEC-30"],
        [np.datetime64("2026-06-20"), 1.5, "12/20/2030"],
        np.array(["2026-06-20", "2027-06-20", "2030-12-20"], dtype="M8[ns]"),
        pd.to_datetime(["2026-06-20", "2027-06-20", "2030-12-20"]).tz_localize("Asia/Tokyo"),
        pd.Series(["6M", "18M", "5Y"], dtype="category"),
    ],
)
def test_tenors_however_they_are_written(tenors):
    expected = from_cds(["6M", "1Y6M", "5Y"], [0.01, 0.02, 0.03], **DATED)
    assert from_cds(tenors, [0.01, 0.02, 0.03], valuation_date=pd.Timestamp(DATE)) == expected
    np.testing.assert_allclose(fp.cds_spread(expected, tenors, **DATED), [0.01, 0.02, 0.03], 1e-13)


def test_labels_without_a_date_are_year_fractions():
    assert from_cds(["5Y", "1Y6M"], [0.02, 0.01]) == from_cds([1.5, 5], [0.01, 0.02])


def test_each_curve_may_have_its_own_tenors():
    curves = from_upfronts(
        [["5Y", "1Y"], ["6M", "2Y"]], [[0.1, 0], [0, 0.1]], [[0.01], [0.05]], **DATED
    )
    assert curves[0] == from_upfronts(TENORS, [0, 0.1], 0.01, **DATED)
    assert curves[1] == from_upfronts([0.5, 2], [0, 0.1], 0.05, **DATED)


@pytest.mark.parametrize("date", [None, "2025-12-19", "2025-12-20", "2026-02-02"])
def test_0m_is_passed_over_unless_it_is_a_contract(date):
    curve = from_upfronts(["1Y", "0M"], [0.01, 0.0], [0.05, 0.01], valuation_date=date)
    if date == "2025-12-19":
        assert curve.times.size == 2
        assert fp.cds_spread(curve, "0M", valuation_date=date) == pytest.approx(0.01, rel=1e-12)
    else:
        assert curve == from_upfronts("1Y", 0.01, 0.05, valuation_date=date)


def test_pandas_values_are_matched_to_the_tenors():
    expected = from_upfronts(TENORS, UPFRONTS, 0.01, **DATED)
    for columns in (["5Y", "12M"], [5, 1], pd.to_datetime(["2030-12-20", "2026-12-20"])):
        shuffled = UPFRONTS[["5Y", "1Y"]].set_axis(columns, axis=1)
        assert from_upfronts(TENORS, shuffled, 0.01, **DATED) == expected
    repriced = fp.cds_upfront(expected, TENORS, 0.01, **DATED)
    pd.testing.assert_frame_equal(repriced, UPFRONTS, check_names=False, atol=1e-15, rtol=0)


BY_NAME, BY_TENOR = [[0.01, 0.01], [0.05, 0.05]], [[0.01, 0.05], [0.01, 0.05]]


@pytest.mark.parametrize(
    ("coupons", "each"),
    [
        ([[0.01], [0.05]], BY_NAME),
        ({"B": 0.05, "A": 0.01, "C": 0.1}, BY_NAME),
        (pd.Series({"B": 0.05, "A": 0.01}), BY_NAME),
        (pd.DataFrame({"coupon": {"B": 0.05, "A": 0.01}}), BY_NAME),
        ([[0.01, 0.05]], BY_TENOR),
        ({"5Y": 0.05, 1: 0.01}, BY_TENOR),
        (
            pd.DataFrame([[0.04, 0.03], [0.02, 0.01]], ["B", "A"], [5, 1]),
            [[0.01, 0.02], [0.03, 0.04]],
        ),
    ],
)
def test_coupons_by_name_by_tenor_or_by_quote(coupons, each):
    curves = from_upfronts(TENORS, UPFRONTS, coupons, **DATED)
    for name, own in zip("AB", each, strict=True):
        assert curves[name] == from_upfronts(TENORS, UPFRONTS.loc[name], own, **DATED)
    np.testing.assert_allclose(fp.cds_upfront(curves, TENORS, coupons, **DATED), UPFRONTS, 1e-12)


def test_a_list_of_coupons_goes_with_the_axis_that_it_fits():
    curves = fp.SurvivalCurve([1], [[0.01], [0.02], [0.03]])
    for coupons, shaped in ([0.01, 0.05], (1, 2)), ([0.01, 0.05, 0.1], (3, 1)):
        upfronts = fp.cds_upfront(curves, TENORS, coupons)
        assert (upfronts == fp.cds_upfront(curves, TENORS, np.reshape(coupons, shaped))).all()
        fitted = from_upfronts(TENORS, upfronts, coupons)
        np.testing.assert_allclose(fitted.hazard(3), [0.01, 0.02, 0.03], rtol=1e-12)
    each = [fp.cds_upfront(curves[0], 5, coupon) for coupon in (0.01, 0.05)]
    assert fp.cds_upfront(curves[0], 5, [0.01, 0.05]).tolist() == each


def test_default_labels_name_neither_curves_nor_tenors():
    upfronts, coupons = pd.DataFrame([[0, 0.01, 0.02]] * 2), [0.01, 0.02, 0.03]
    expected = from_upfronts([1, 3, 5], upfronts, [coupons])
    assert from_upfronts([1, 3, 5], upfronts, pd.Series(coupons)) == expected


def test_one_named_curve_finds_its_coupon():
    expected = from_upfronts(TENORS, UPFRONTS.loc["B"], 0.05)
    assert from_upfronts(TENORS, UPFRONTS.loc["B"], {"A": 0.01, "B": 0.05}) == expected


@pytest.mark.parametrize("quote", QUOTES)
def test_rounding_in_a_one_day_contract_does_not_refuse_the_next(quote):
    contract, years = Contract.on("2013-06-15"), np.array([1, 1827, 1828, 2000]) / 365
    curve = fp.SurvivalCurve(contract.knots(years), [0.2, 0, 0, 0])
    terms = np.full((1, 4), 0.01), np.array([0.2]), 0.12, 1
    quotes = QuotedSwaps(contract, years, quote, *terms).quotes(curve)
    hazards, refusals = QuotedSwaps(contract, years, quote, *terms).fit(quotes)
    assert not refusals
    np.testing.assert_allclose(hazards[0], curve.hazard_rates, rtol=1e-12, atol=1e-13)


def test_a_missing_quote_needs_no_coupon():
    curve = from_upfronts(TENORS, [np.nan, 0.1], [np.nan, 0.05], missing="skip", **DATED)
    assert curve.cdf(3) == pytest.approx(from_upfronts(5, 0.1, 0.05, **DATED).cdf(3), rel=1e-14)


@pytest.mark.parametrize("date", [None, DATE, "2025-12-19"])
def test_certain_default(date):
    curves = fp.SurvivalCurve.from_default_probabilities(
        [1, 2, 3], [[1, 1, 1], [0.1, 1, 1], [0, 0, 1], [0, 0, 0]]
    )
    assert curves.hazard_rates[1, 1:].tolist() == [CERTAIN_HAZARD] * 2
    assert curves.cdf(1e-9)[0] == curves.cdf(np.nextafter(1, 2))[1] == curves.cdf(3)[2] == 1
    np.testing.assert_allclose(curves.cdf(1), [1, 0.1, 0, 0], rtol=1e-15)
    np.testing.assert_allclose(curves.mean(), [1e-100, 0.1 / -np.log(0.9), 2, np.inf], rtol=1e-14)
    np.testing.assert_allclose(curves.ppf(0.5), [0, 1, 2, np.inf], atol=1e-99)
    x = np.array([0, 1e-200, 0.5, 1, 1.5, 2, 1e300, np.inf])[:, np.newaxis]
    for method in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "hazard", "laplace"):
        assert not np.isnan(getattr(curves, method)(x)).any(), method
    assert not np.isnan([curves.var(), curves.isf(1e-300), *curves.rvs((9, 4), 1)]).any()

    terms = {"rate": 0.03, "valuation_date": date}
    nearly = fp.SurvivalCurve(curves.times, np.minimum(curves.hazard_rates, 1e12))
    tenors = ["3M", "1Y", "5Y"]
    np.testing.assert_allclose(
        fp.cds_upfront(curves, tenors, 0.05, **terms), fp.cds_upfront(nearly, tenors, 0.05, **terms)
    )
    assert np.isfinite(fp.cds_spread(curves, tenors, **terms)).all()


FLAT = fp.SurvivalCurve(1, 0.02)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: from_cds(5, 0.01, quote="conventional"), "need their coupons"),
        (lambda: from_cds(5, 0.01, coupons=0.01), 'pass quote="conventional"'),
        (lambda: from_cds(5, 0.01, quote="upfront"), "quote must be one of"),
        (lambda: from_cds(5.1, 0.01, **DATED), "whole months .* 5.1 is 61.2 months"),
        (lambda: from_cds("2030-12-20", 0.01), "needs a valuation_date"),
        (lambda: from_cds("5X", 0.01), "labels such as '6M'.*, not '5X'"),
        (lambda: from_cds("5Y5Y", 0.01), "not '5Y5Y'"),
        (lambda: from_cds([None, 5], [0.01] * 2, **DATED), "not None"),
        (lambda: from_cds([pd.NaT, 5], [0.01] * 2, **DATED), "not NaT"),
        (lambda: from_cds([np.nan], 0.01, **DATED), "but is nan at position 0"),
        (lambda: from_cds(20301220, 0.01, **DATED), "at most 1000 years"),
        (lambda: from_cds("01/02/2030", 0.01, **DATED), "could be 2030-01-02 or 2030-02-01"),
        (lambda: from_cds([DATE, 5], [0.01] * 2, **DATED), "must mature after the valuation date"),
        (lambda: from_cds([0, 5], [0.01] * 2), "above 0 .* but is 0.0 at position 0"),
        (lambda: from_cds("0M", 0.01), "above 0"),
        (lambda: from_cds(["5Y", "2030-12-20"], [0.01] * 2, **DATED), "2030-12-20.* stands twice"),
        (lambda: from_cds(5, 0.01, valuation_date="today"), "valuation_date must be a date"),
        (lambda: from_upfronts(5, 0.01, 100), "0.01 for 100 bp"),
        (lambda: from_upfronts(5, 0.01, np.nan), "coupons must be .* nan for the curve at 5"),
        (lambda: from_upfronts(5, 12.5, 0.05), r"12.5 \(1250%\) .* highest"),
        (lambda: from_upfronts(TENORS, UPFRONTS, [0.01, 0.05]), "each curve or one for each tenor"),
        (lambda: from_upfronts(TENORS, UPFRONTS, [0.01] * 3), r"shape \(3,\)"),
        (lambda: from_upfronts(TENORS, UPFRONTS, {"A": 0.01, "C": 0.05}), "labels A, C"),
        (lambda: from_upfronts(["5Y", "7Y"], UPFRONTS, 0.01), "1Y, 5Y, which are not the tenors"),
        (lambda: fp.cds_upfront(FLAT, [1, 5], 500), "0.01 for 100 bp"),
        (lambda: fp.cds_spread(FLAT, "0M", valuation_date="2026-02-02"), r"0M \(2025-12-20\)"),
        (lambda: fp.SurvivalCurve.from_default_probabilities(1, 1.1), "between 0 and 1"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(fp.InputError, match=message):
        call()
