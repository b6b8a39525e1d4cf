import datetime

import numpy as np
import pytest
import QuantLib as ql

import firstpassage as fp

TODAY = ql.Date(20, 3, 2024)
YEARS, SPREADS, RECOVERY, RATE = [1, 3, 5, 10], [0.006, 0.011, 0.016, 0.02], 0.4, 0.03
DAYS = np.arange(0, 4500, 7)
DISCOUNT = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, RATE, ql.Actual365Fixed()))


@pytest.fixture(autouse=True)
def _today():
    ql.Settings.instance().evaluationDate = TODAY


def isda_curve():
    terms = [0, ql.WeekendsOnly(), ql.Quarterly, ql.Following, ql.DateGeneration.CDS2015]
    terms += [ql.Actual360(), RECOVERY, DISCOUNT, True, True, ql.Date(), ql.Actual360(True), True]
    helpers = [
        ql.SpreadCdsHelper(spread, ql.Period(years, ql.Years), *terms, ql.CreditDefaultSwap.ISDA)
        for years, spread in zip(YEARS, SPREADS, strict=True)
    ]
    return ql.PiecewiseFlatHazardRate(TODAY, helpers, ql.Actual365Fixed())


def survival(term_structure):
    return [term_structure.survivalProbability(TODAY + int(day), True) for day in DAYS]


def dated(curve_type, values, day_counter):
    return curve_type([TODAY, TODAY + 400, TODAY + 1500], values, day_counter)


@pytest.mark.parametrize(
    "make",
    [
        isda_curve,
        lambda: ql.DefaultProbabilityTermStructureHandle(isda_curve()),
        lambda: ql.FlatHazardRate(TODAY, ql.makeQuoteHandle(0.03), ql.Actual360()),
        lambda: ql.FlatHazardRate(TODAY, ql.makeQuoteHandle(9.0), ql.Actual360()),
        lambda: ql.DefaultProbabilityTermStructureHandle(
            ql.FlatHazardRate(TODAY, ql.makeQuoteHandle(9.0), ql.Actual360())
        ),
        lambda: dated(ql.HazardRateCurve, [0.01, 0.01, 0.05], ql.Actual360()),
    ],
)
def test_survival_agrees_on_every_date(make):
    theirs = make()
    ours = fp.SurvivalCurve.from_quantlib(theirs)
    np.testing.assert_allclose(ours.sf(DAYS / 365), survival(theirs), rtol=1e-12)
    assert ours.times.size <= 7


def test_curve_with_varying_hazard_agrees_at_the_times_asked_for():
    theirs = dated(ql.SurvivalProbabilityCurve, [1, 0.9, 0.6], ql.Actual365Fixed())
    ours = fp.SurvivalCurve.from_quantlib(theirs, times=DAYS[1:200] / 365)
    np.testing.assert_allclose(ours.sf(DAYS[:200] / 365), survival(theirs)[:200], rtol=1e-13)


@pytest.mark.parametrize(
    ("kind", "values"),
    [(ql.SurvivalProbabilityCurve, [1, 0.9, 0.6]), (ql.DefaultDensityCurve, [0.01, 0.08, 0.03])],
)
def test_curve_with_varying_hazard_is_followed_between_its_nodes(kind, values):
    theirs = dated(kind, values, ql.Actual360())
    ours = fp.SurvivalCurve.from_quantlib(theirs)
    np.testing.assert_allclose(ours.sf(DAYS[:215] / 365), survival(theirs)[:215], rtol=2e-5)
    assert ours.times.size < 100


def test_isda_curve_drives_a_portfolio():
    theirs = isda_curve()
    book = fp.Portfolio([fp.SurvivalCurve.from_quantlib(theirs)] * 3, corr=0.3)
    loss = book.losses(50_000, horizon=4, seed=1).expected_loss
    assert abs(loss.value - 1.8 * theirs.defaultProbability(4.0)) < 4 * loss.standard_error


def test_our_curve_prices_in_their_engine():
    ours = fp.SurvivalCurve.from_cds(YEARS, SPREADS, RECOVERY, RATE)
    handle = ql.DefaultProbabilityTermStructureHandle(ours.to_quantlib(TODAY))
    for years, spread in zip(YEARS, SPREADS, strict=True):
        dates = [TODAY + round(k * 365 / 4) for k in range(4 * years + 1)]
        schedule = ql.Schedule(dates, ql.NullCalendar(), ql.Unadjusted)
        terms = [ql.Protection.Buyer, 1.0, spread, schedule, ql.Unadjusted, ql.Actual360()]
        swap = ql.CreditDefaultSwap(*terms, True, True, TODAY, None, ql.Actual360(), False)
        swap.setPricingEngine(ql.MidPointCdsEngine(handle, RECOVERY, DISCOUNT))
        assert swap.fairSpread() == pytest.approx(spread, rel=2e-4)


def test_knots_inside_a_day_convert_exactly():
    ours = fp.SurvivalCurve([0.5, 0.5001, 2, 3.3], [0.01, 3.0, 0.0, 0.2])
    theirs = ours.to_quantlib(datetime.date(2024, 3, 20))
    np.testing.assert_allclose(survival(theirs), ours.sf(DAYS / 365), rtol=1e-13)
    back = fp.SurvivalCurve.from_quantlib(theirs)
    np.testing.assert_allclose(back.sf(DAYS / 365), ours.sf(DAYS / 365), rtol=1e-12)


def test_bad_input():
    with pytest.raises(fp.InputError, match="default probability curve"):
        fp.SurvivalCurve.from_quantlib(DISCOUNT)
    with pytest.raises(fp.InputError, match="reference_date must be"):
        fp.SurvivalCurve(1, 0.1).to_quantlib("2024-03-20")
    with pytest.raises(fp.InputError, match="one curve"):
        fp.SurvivalCurve([1], [[0.1], [0.2]]).to_quantlib(TODAY)


@pytest.mark.parametrize(
    "day_count",
    [
        ql.Business252(ql.Brazil()),
        ql.Thirty360(ql.Thirty360.BondBasis),
        ql.ActualActual(ql.ActualActual.ISDA),
    ],
    ids=str,
)
@pytest.mark.parametrize("kind", ["nodes", "handle", "flat"])
def test_day_counts_under_which_days_differ(day_count, kind):
    today = ql.Date(18, 12, 2026)
    dates = [today + ql.Period(years, ql.Years) for years in (0, 1, 3)]
    theirs = ql.HazardRateCurve(dates, [0.05, 0.05, 0.12], day_count)
    if kind == "handle":
        theirs = ql.DefaultProbabilityTermStructureHandle(theirs)
    elif kind == "flat":
        theirs = ql.FlatHazardRate(today, ql.QuoteHandle(ql.SimpleQuote(0.05)), day_count)
    ours, days = fp.SurvivalCurve.from_quantlib(theirs), np.arange(1096)
    expected = [theirs.survivalProbability(today + int(day)) for day in days]
    np.testing.assert_allclose(ours.sf(days / 365), expected, rtol=1.001e-5)
    assert ours.sf(60) == pytest.approx(
        theirs.survivalProbability(today + 60 * 365, True), rel=0.05
    )
