"""Curves beside QuantLib and NumPy, and default times beside a Gaussian copula in NumPy."""

import datetime
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy.special import log_ndtr, ndtri

import firstpassage as fp
from books import INDEX, INDEX_FILE
from checks import against, bias, same_frequencies
from firstpassage._core import runtime
from harness import Check, Errors, Race, case
from oracles import curve as oracle

CORR, HORIZON, SCENARIOS, RATE, RECOVERY = 0.3, 5.0, 40_000, 0.03, 0.4
REPRICED = 5  # names


@cache
def book() -> fp.Portfolio:
    return fp.Portfolio(fp.read_portfolio(INDEX_FILE, corr=CORR).curves, CORR)


def reprices(quotes: np.ndarray, price: Callable[[list[float]], list], **options: float) -> Check:
    """The error of fitted hazard rates is that of the quotes when the oracle prices them."""

    def check(*hazards: np.ndarray) -> Errors | None:
        np.testing.assert_allclose(*hazards, rtol=1e-7)
        prices = ([price(row) for row in np.asarray(side)[:REPRICED].tolist()] for side in hazards)
        return against(quotes[:REPRICED], 1e-7, **options)(*(np.array(p, float) for p in prices))

    return check


def numpy_bootstrap(tenors: list[int], spreads: np.ndarray) -> np.ndarray:
    """The secant method for all names at once, on legs that are geometric sums over quarters."""
    hazards, weight, surplus = [], 1.0, np.zeros((2, len(spreads)))

    def legs(hazard: np.ndarray, years: float) -> np.ndarray:
        decay = hazard + RATE
        lost, kept = -np.expm1(-decay / 4), np.exp(-decay / 4)
        annuity = kept / 4 * RATE / decay + hazard * lost / decay**2
        quarters = -np.expm1(-decay * years) / lost
        return np.array([(1 - RECOVERY) * hazard * lost / decay, annuity * 365 / 360]) * quarters

    for spread, years in zip(spreads.T, np.diff(tenors, prepend=0), strict=True):
        last, hazard, last_value = 0.0, spread / (1 - RECOVERY), None
        for _ in range(20):
            protection, annuity = total = surplus + weight * legs(hazard, years)
            value = protection - spread * annuity
            if np.abs(value).max() < 1e-13:
                break
            slope = weight * years / 2 if last_value is None else (value - last_value) / last
            last_value, last = value, np.where(np.abs(value) < 1e-14, 1e-15, -value / slope)
            hazard = hazard + last
        hazards.append(hazard)
        surplus, weight = total, weight * np.exp(-(hazard + RATE) * years)
    return np.transpose(hazards)


@case("CDS bootstrap in year fractions, 125 names", unit="name", peer="Secant method in NumPy")
def bootstrap() -> Race:
    tenors = [3, 5, 7, 10]
    quotes = fp.cds_spread(book().curves, tenors).to_numpy()
    return Race(
        lambda: fp.SurvivalCurve.from_cds(tenors, quotes, RECOVERY, RATE).hazard_rates,
        partial(numpy_bootstrap, tenors, quotes),
        reprices(quotes, lambda rates: [oracle.par_spread(tenors, rates, RATE, t) for t in tenors]),
        units=len(quotes),
    )


def standard_bootstrap(quote: str) -> Race:
    import QuantLib as ql

    months, coupon, date = [6, 12, 36, 60, 84, 120], 0.01, datetime.date(2025, 10, 23)
    tenors, basis, calendar = [f"{m}M" for m in months], ql.Actual365Fixed(), ql.WeekendsOnly()
    terms = RECOVERY, RATE, date
    if quote == "par":
        quotes = fp.cds_spread(book().curves, tenors, *terms).to_numpy()
        ours = partial(fp.SurvivalCurve.from_cds, tenors, quotes, *terms)
    else:
        quotes = fp.cds_upfront(book().curves, tenors, coupon, *terms).to_numpy()
        ours = partial(fp.SurvivalCurve.from_upfronts, tenors, quotes, coupon, *terms)
    today = ql.Settings.instance().evaluationDate = ql.Date.from_date(date)
    discount = ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, basis))
    schedule = [0, calendar, ql.Quarterly, ql.Following, ql.DateGeneration.CDS2015]
    schedule += [ql.Actual360(), RECOVERY, discount]
    accrual = [True, True, ql.Date(), ql.Actual360(True), True, ql.CreditDefaultSwap.ISDA]
    periods = [ql.Period(m, ql.Months) for m in months]

    def helper(value: float, tenor: ql.Period) -> ql.DefaultProbabilityHelper:
        if quote == "par":
            return ql.SpreadCdsHelper(value, tenor, *schedule, *accrual)
        return ql.UpfrontCdsHelper(value, coupon, tenor, *schedule, 3, *accrual)

    def hazards_in_quantlib(row: list[float]) -> list[float]:
        helpers = list(map(helper, row, periods))
        return [rate for _, rate in ql.PiecewiseFlatHazardRate(today, helpers, basis).nodes()[1:]]

    knots = ours().times.tolist()

    def price(rates: list[float], tenor: ql.Period) -> float:
        maturity = ql.cdsMaturity(today, tenor, ql.DateGeneration.CDS2015).to_date()
        defaults, annuity = oracle.curve_legs(knots, rates, RATE, date, maturity)
        protection = (1 - RECOVERY) * defaults
        return protection / annuity if quote == "par" else protection - coupon * annuity

    # An upfront can vanish, so its error is a share of a year's coupon.
    scale = {} if quote == "par" else {"scale": coupon}
    return Race(
        lambda: ours().hazard_rates,
        lambda: [hazards_in_quantlib(row) for row in quotes.tolist()],
        reprices(quotes, lambda rates: [price(rates, tenor) for tenor in periods], **scale),
        units=len(quotes),
    )


for quote, words in ("par", "par spreads"), ("upfront", "upfronts"):
    work = f"ISDA bootstrap of {words}, 125 names"
    register = case(work, unit="name", peer="QuantLib", target=100, headline=quote == "par")
    register(partial(standard_bootstrap, quote))


def numpy_copula() -> np.ndarray:
    """One name at a time in single precision, transforming only the normals that default."""
    rng, curves = np.random.Generator(np.random.SFC64(1)), book().curves
    edges, own = np.union1d(0, curves.times), np.sqrt(1 - CORR)
    hazards = -curves.logsf(edges[:, np.newaxis]).T
    bounds = np.float32(ndtri(curves.sf(HORIZON).to_numpy()) / own)
    common = np.float32(np.sqrt(CORR) / own * rng.standard_normal(SCENARIOS))
    times = np.full((len(book()), SCENARIOS), np.inf)
    for row, hazard, bound in zip(times, hazards, bounds, strict=True):
        normals = rng.standard_normal(SCENARIOS, np.float32) + common
        defaults = np.flatnonzero(normals > bound)
        row[defaults] = np.interp(-log_ndtr(own * normals[defaults]), hazard, edges)
    return times.T


def follow_their_curves(*samples: np.ndarray) -> Errors:
    """The bias shown is that of the number of defaults."""
    chances = {t: book().curves.cdf(t).to_numpy() for t in (3.0, HORIZON)}
    for times in samples:
        for t, p in chances.items():
            same_frequencies(np.asarray(times) <= t, p)
    counts = (np.isfinite(times).sum(axis=1) for times in samples)
    return Errors(*(bias(count, chances[HORIZON].sum()) for count in counts))


def default_times(model: str, normals_each: int) -> Race:
    draws = len(book()) * SCENARIOS
    return Race(
        lambda: book().default_times(SCENARIOS, HORIZON, seed=1, model=model),
        numpy_copula,
        follow_their_curves,
        units=draws,
        floor=lambda: [runtime.normals(1, 0, normals_each * draws // 500)[0] for _ in range(500)],
    )


# The floors count the normals that every name takes; those near the barrier take more.
for model, words, normals_each in (
    ("first_passage", "first passage", 2),
    ("gaussian_copula", "Gaussian copula", 1),
):
    work, peer = f"{INDEX} default times, {words}", "Tuned Gaussian copula in NumPy"
    register = case(work, unit="name and scenario", peer=peer, headline=True)
    register(partial(default_times, model, normals_each))
