"""The ISDA standard contract, against tables, QuantLib and quadrature."""

import datetime
import itertools

import numpy as np
import pytest
import QuantLib as ql
from scipy import integrate, stats

import firstpassage as fp
from firstpassage.credit._contract import Contract
from firstpassage.credit._quotations import QuotedSwaps
from oracles import curve as oracle
from support import each_row, reference

from_cds, from_upfronts = fp.SurvivalCurve.from_cds, fp.SurvivalCurve.from_upfronts


@each_row("isda_curve")
def test_three_quotations_of_one_curve(row):
    terms = row.recovery, row.rate, row.valuation_date
    contract = Contract.on(row.valuation_date)
    maturities = contract.maturities(row.tenors)
    assert str(contract.maturity_date(maturities[-1])) == row.last_maturity
    for curve in (
        from_cds(row.tenors, row.spreads, *terms),
        from_upfronts(row.tenors, row.upfronts, row.coupon, *terms),
        from_cds(row.tenors, row.conventional_spreads, *terms, "conventional", row.coupon),
    ):
        np.testing.assert_allclose(curve.cdf([1, 3, 5]), [row.pd_1, row.pd_3, row.pd_5], 1e-11)
        np.testing.assert_allclose(fp.cds_spread(curve, row.tenors, *terms), row.spreads, 1e-11)
        upfronts = fp.cds_upfront(curve, row.tenors, row.coupon, *terms)
        np.testing.assert_allclose(upfronts, row.upfronts, 1e-11)
        coupons, recovery = np.full((1, 6), row.coupon), np.array([row.recovery])
        swaps = QuotedSwaps(contract, maturities, "conventional", coupons, recovery, row.rate, 1)
        conventional = swaps.quotes(curve)
        np.testing.assert_allclose(conventional[0], row.conventional_spreads, 1e-11)


@each_row("isda_markit_upfronts")
def test_markit(row):
    zeros = reference("isda_markit_zero_rates")
    rate = [z.tenor for z in zeros], [z.zero_rate for z in zeros]
    terms = row.recovery, rate, row.valuation_date
    flat = from_cds(row.maturity, row.conventional_spread, *terms, "conventional", row.coupon)
    upfront = fp.cds_upfront(flat, row.maturity, row.coupon, *terms)
    assert upfront == pytest.approx(row.upfront, rel=1e-8, abs=0)
    again = from_upfronts(row.maturity, row.upfront, row.coupon, *terms)
    assert fp.cds_spread(again, row.maturity, *terms) == pytest.approx(
        row.conventional_spread, rel=1e-7
    )


def days_round_the_rolls(years):
    """Every weekday within three days of a quarterly 20th."""
    days = (
        datetime.date(year, month, day)
        for year, month, day in itertools.product(years, (3, 6, 9, 12), range(17, 24))
    )
    return [day for day in days if day.weekday() < 5]


def quantlib_swap(today, months, coupon, rule):
    maturity = ql.cdsMaturity(today, ql.Period(months, ql.Months), rule)
    calendar = ql.WeekendsOnly()
    schedule = ql.Schedule(
        today, maturity, ql.Period("3M"), calendar, ql.Following, ql.Unadjusted, rule, False
    )
    terms = [ql.Following, ql.Actual360(), True, True, today, calendar.advance(today, 3, ql.Days)]
    terms += [ql.FaceValueClaim(), ql.Actual360(True), True, today, 3]
    return ql.CreditDefaultSwap(ql.Protection.Buyer, 1.0, 0.0, coupon, schedule, *terms)


@pytest.mark.parametrize("year", [2009, 2014, 2015, *range(2016, 2027)])
def test_quantlib_isda_engine(year):
    rng = np.random.default_rng(year)
    months, basis = [6, 9, 12, 36, 60, 120], ql.Actual365Fixed()
    for date in days_round_the_rolls([year]):
        today = ql.Settings.instance().evaluationDate = ql.Date.from_date(date)
        rule = ql.DateGeneration.CDS2015 if str(date) >= "2015-12-21" else ql.DateGeneration.CDS
        # QuantLib's engine misses a node on the day after the trade, and is wrong past the last.
        nodes, pillars = (np.append(np.cumsum(rng.integers(2, 900, 4)), 5000) for _ in range(2))
        forwards = rng.uniform(-0.03, 0.06) + rng.uniform(0, 0.02, 5)
        zeros = np.cumsum(forwards * np.diff(pillars, prepend=0)) / pillars
        # It also loses digits where hazard plus interest is negative. The sweep covers that.
        hazards = 10 ** (rng.uniform(-3, -0.5) + rng.uniform(-0.5, 0.5, 5)) - 2 * min(0, *forwards)
        recovery, coupon = rng.uniform(0, 0.8), float(rng.choice([0.01, 0.05]))
        hazard_curve = ql.HazardRateCurve(
            [today + int(day) for day in (0, *nodes)], [hazards[0], *hazards], basis
        )
        discount_curve = ql.DiscountCurve(
            [today + int(day) for day in (0, *pillars)], [1, *np.exp(-zeros * pillars / 365)], basis
        )
        engine = ql.IsdaCdsEngine(
            ql.DefaultProbabilityTermStructureHandle(hazard_curve),
            recovery,
            ql.YieldTermStructureHandle(discount_curve),
        )
        swaps = [quantlib_swap(today, m, coupon, rule) for m in months]
        for swap in swaps:
            swap.setPricingEngine(engine)

        curve, tenors = fp.SurvivalCurve(nodes / 365, hazards), [f"{m}M" for m in months]
        terms = recovery, (pillars / 365, zeros), date
        upfronts = fp.cds_upfront(curve, tenors, coupon, *terms)
        np.testing.assert_allclose(upfronts, [s.fairUpfront() for s in swaps], rtol=0, atol=1e-13)
        spreads = fp.cds_spread(curve, tenors, *terms)
        np.testing.assert_allclose(spreads, [s.fairSpread() for s in swaps], rtol=1e-11)


@pytest.mark.parametrize("year", [2014, 2020, 2025, 2026])
def test_quantlib_isda_bootstrap(year):
    months, spreads, basis = [6, 12, 60, 120], [0.01, 0.013, 0.03, 0.028], ql.Actual365Fixed()
    rule = ql.DateGeneration.CDS2015 if year > 2015 else ql.DateGeneration.CDS
    for date in days_round_the_rolls([year]):
        today = ql.Settings.instance().evaluationDate = ql.Date.from_date(date)
        discount = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, basis))
        terms = [0, ql.WeekendsOnly(), ql.Quarterly, ql.Following, rule, ql.Actual360(), 0.4]
        terms += [discount, True, True, ql.Date(), ql.Actual360(True), True]
        helpers = [
            ql.SpreadCdsHelper(spread, ql.Period(m, ql.Months), *terms, ql.CreditDefaultSwap.ISDA)
            for m, spread in zip(months, spreads, strict=True)
        ]
        knots, hazards = zip(
            *ql.PiecewiseFlatHazardRate(today, helpers, basis).nodes(), strict=True
        )
        curve = from_cds(np.divide(months, 12), spreads, 0.4, 0.03, date)
        assert curve.times.tolist() == [(knot - today) / 365 for knot in knots[1:]]
        np.testing.assert_allclose(curve.hazard_rates, hazards[1:], rtol=1e-9)


# 20 September and 20 December 2025 are Saturdays, and 20 March 2026 is a Friday.
AWKWARD = [
    (datetime.date.fromisoformat(date), datetime.date.fromisoformat(maturity))
    for date, maturities in {
        "2025-09-19": ["2025-09-20", "2025-09-21", "2025-09-22", "2025-09-23", "2025-12-20"],
        "2025-09-20": ["2025-09-21", "2025-09-22", "2025-12-21", "2026-03-20"],
        "2025-09-21": ["2025-09-22", "2025-09-23", "2025-12-22", "2027-02-14"],
        "2025-09-22": ["2025-09-23", "2025-12-23", "2026-03-21", "2028-02-29"],
        "2026-03-19": ["2026-03-20", "2026-03-21", "2026-06-20"],
        "2026-03-20": ["2026-03-21", "2026-03-23", "2027-06-20"],
    }.items()
    for maturity in maturities
]


@pytest.mark.parametrize("rate", [-0.03, 0.08])
@pytest.mark.parametrize("hazards", [[0.02, 0.3, 0.001], [400, 3, 20], [1e100] * 3])
def test_weekends_eves_and_broken_dates(hazards, rate):
    times = [1 / 365, 0.26, 1]
    curve = fp.SurvivalCurve(times, hazards)
    for date, pairs in itertools.groupby(AWKWARD, key=lambda pair: pair[0]):
        maturities = [maturity for _, maturity in pairs]
        legs = [oracle.curve_legs(times, hazards, rate, date, m) for m in maturities]
        protection, annuity = np.array(legs, dtype=float).T
        upfronts = fp.cds_upfront(curve, maturities, 0.05, 0.4, rate, date)
        np.testing.assert_allclose(upfronts, 0.6 * protection - 0.05 * annuity, 1e-13, 1e-16)
        spreads = fp.cds_spread(curve, maturities, 0.4, rate, date)
        np.testing.assert_allclose(spreads, 0.6 * protection / annuity, 1e-12)


@pytest.mark.parametrize(
    "law",
    [
        fp.BrownianMotion(-0.3).hitting_time(0.8, 0),
        fp.BrownianMotion(0.5).hitting_time(0.05, 0),
        stats.weibull_min(1.7, scale=3),
    ],
)
def test_other_laws_against_quadrature(law):
    times, zeros = [0.1, 0.7, 9], [-0.01, 0.02, 0.06]

    def discount(t):
        return np.exp(-np.interp(t, [0, *times], [0, *np.multiply(times, zeros)]))

    def expect(a, b, constant, slope):
        def integrand(t):
            return (constant + slope * t) * discount(t) * law.pdf(t)

        points = [t for t in (1e-3, 0.01, *times) if a < t < b]
        return integrate.quad(integrand, a, b, points=points, epsabs=1e-14, epsrel=1e-12)[0]

    for date, maturity in AWKWARD[::2]:
        protection, annuity = oracle.standard_legs(date, maturity, discount, law.sf, expect)
        terms = 0.25, (times, zeros), date
        upfront = fp.cds_upfront(law, maturity, 0.05, *terms)
        assert upfront == pytest.approx(0.75 * protection - 0.05 * annuity, rel=1e-10, abs=1e-14)
        spread = fp.cds_spread(law, maturity, *terms)
        assert spread == pytest.approx(0.75 * protection / annuity, rel=1e-9)


@pytest.mark.parametrize(
    ("date", "tenor", "maturity"),
    [
        ("2026-03-19", "5Y", "2030-12-20"),
        ("2026-03-20", "5Y", "2031-06-20"),
        ("2025-09-20", "1Y6M", "2027-06-20"),  # a Saturday rolls too
        ("2025-10-23", "1M", "2026-01-20"),
        ("2025-12-19", "0M", "2025-12-20"),
        ("2025-12-20", "0M", "2025-12-20"),
        ("2026-02-02", "0M", "2025-12-20"),
        ("2015-06-19", "5Y", "2020-06-20"),
        ("2015-06-20", "5Y", "2020-09-20"),
        ("2015-12-20", "5Y", "2021-03-20"),
        ("2015-12-21", "5Y", "2020-12-20"),
        ("1969-01-05", "0M", "1969-03-20"),
    ],
)
def test_maturities(date, tenor, maturity):
    days = (np.datetime64(maturity) - np.datetime64(date)).astype(int)
    assert Contract.on(date).maturities([tenor, maturity]).tolist() == [days / 365] * 2
