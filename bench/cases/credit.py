"""Curves beside QuantLib, and default times beside a Gaussian copula in NumPy."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np
import QuantLib as ql
from scipy.special import ndtr, ndtri

import firstpassage as fp
from firstpassage._core import runtime
from harness import Race, case

ROOT = Path(__file__).parents[2]
CDX = ROOT.parent / "shared" / "data" / "cdx_na_ig_s7_spreads.csv"
INDEX = "CDX" if CDX.exists() else "Synthetic book's"
CORR, HORIZON, SCENARIOS, RATE = 0.3, 5.0, 40_000, 0.03


@cache
def book() -> fp.Portfolio:
    path = CDX if CDX.exists() else ROOT / "examples" / "synthetic_book.csv"
    return fp.Portfolio(fp.read_portfolio(path, corr=CORR).curves, CORR)


@case("CDS bootstrap, 125 names", unit="name", peer="QuantLib", target=100)
def bootstrap() -> Race:
    tenors = [3, 5, 7, 10]
    quotes = fp.cds_spread(book().curves, tenors).to_numpy()
    today = ql.Settings.instance().evaluationDate = ql.Date(20, 3, 2024)
    discount = ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, ql.Actual365Fixed()))
    terms = [0, ql.NullCalendar(), ql.Quarterly, ql.Unadjusted, ql.DateGeneration.Forward]
    terms += [ql.Actual360(), 0.4, discount]

    def hazards_in_quantlib(spreads: list[float]) -> list[float]:
        helpers = [
            ql.SpreadCdsHelper(spread, ql.Period(years, ql.Years), *terms)
            for years, spread in zip(tenors, spreads, strict=True)
        ]
        curve = ql.PiecewiseFlatHazardRate(today, helpers, ql.Actual365Fixed())
        return [rate for _, rate in curve.nodes()[1:]]

    return Race(
        lambda: fp.SurvivalCurve.from_cds(tenors, quotes, 0.4, RATE).hazard_rates,
        lambda: [hazards_in_quantlib(row) for row in quotes.tolist()],
        # QuantLib's quarters are dated, and ours are equal.
        partial(np.testing.assert_allclose, rtol=0.01),
        units=len(quotes),
    )


def standard_bootstrap(quote: str) -> Race:
    months, coupon, date = [6, 12, 36, 60, 84, 120], 0.01, "2025-10-23"
    tenors, basis, calendar = [f"{m}M" for m in months], ql.Actual365Fixed(), ql.WeekendsOnly()
    if quote == "par":
        quotes = fp.cds_spread(book().curves, tenors, 0.4, RATE, date).to_numpy()
        ours = partial(fp.SurvivalCurve.from_cds, tenors, quotes, 0.4, RATE, date)
    else:
        quotes = fp.cds_upfront(book().curves, tenors, coupon, 0.4, RATE, date).to_numpy()
        ours = partial(fp.SurvivalCurve.from_upfronts, tenors, quotes, coupon, 0.4, RATE, date)
    today = ql.Settings.instance().evaluationDate = ql.Date(date, "%Y-%m-%d")
    discount = ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, basis))
    schedule = [0, calendar, ql.Quarterly, ql.Following, ql.DateGeneration.CDS2015]
    schedule += [ql.Actual360(), 0.4, discount]
    accrual = [True, True, ql.Date(), ql.Actual360(True), True, ql.CreditDefaultSwap.ISDA]

    def helper(value: float, tenor: ql.Period) -> ql.DefaultProbabilityHelper:
        if quote == "par":
            return ql.SpreadCdsHelper(value, tenor, *schedule, *accrual)
        return ql.UpfrontCdsHelper(value, coupon, tenor, *schedule, 3, *accrual)

    def hazards_in_quantlib(row: list[float]) -> list[float]:
        helpers = [helper(v, ql.Period(m, ql.Months)) for m, v in zip(months, row, strict=True)]
        return [rate for _, rate in ql.PiecewiseFlatHazardRate(today, helpers, basis).nodes()[1:]]

    return Race(
        lambda: ours().hazard_rates,
        lambda: [hazards_in_quantlib(row) for row in quotes.tolist()],
        partial(np.testing.assert_allclose, rtol=1e-7),
        units=len(quotes),
    )


@case("ISDA bootstrap of par spreads, 125 names", unit="name", peer="QuantLib", target=100)
def par_bootstrap() -> Race:
    return standard_bootstrap("par")


@case("ISDA bootstrap of upfronts, 125 names", unit="name", peer="QuantLib", target=100)
def upfront_bootstrap() -> Race:
    return standard_bootstrap("upfront")


def numpy_normals() -> np.ndarray:
    rng = np.random.default_rng(1)
    normals = rng.standard_normal((len(book()), SCENARIOS))
    normals *= np.sqrt(1 - CORR)
    normals += np.sqrt(CORR) * rng.standard_normal(SCENARIOS)
    return normals


def numpy_copula() -> np.ndarray:
    """The textbook recipe: a normal, a uniform, and the inverse of each name's curve."""
    edges = np.union1d(0, book().curves.times)
    hazards = -book().curves.logsf(edges[:, np.newaxis]).T
    exponentials = -np.log(ndtr(numpy_normals()))
    times = np.array([np.interp(e, h, edges) for e, h in zip(exponentials, hazards, strict=True)])
    times[times > HORIZON] = np.inf
    return times.T


def screened_numpy_copula() -> np.ndarray:
    """A tuned recipe, which transforms only the normals that default."""
    edges = np.union1d(0, book().curves.times)
    hazards = -book().curves.logsf(edges[:, np.newaxis]).T
    bounds = ndtri(book().curves.sf(HORIZON).to_numpy())
    times = np.full((len(book()), SCENARIOS), np.inf)
    for row, normals, hazard, bound in zip(times, numpy_normals(), hazards, bounds, strict=True):
        defaults = np.flatnonzero(normals > bound)
        row[defaults] = np.interp(-np.log(ndtr(normals[defaults])), hazard, edges)
    return times.T


def same_marginals(*samples: np.ndarray) -> None:
    for times in samples:
        for t in (2.0, HORIZON):
            p = book().curves.cdf(t).to_numpy()
            assert np.all(np.abs((times <= t).mean(axis=0) - p) < 5 * np.sqrt(p / SCENARIOS))


def default_times(model: str, peer: Callable[[], np.ndarray], normals_each: float) -> Race:
    draws = len(book()) * SCENARIOS
    return Race(
        lambda: book().default_times(SCENARIOS, HORIZON, seed=1, model=model),
        peer,
        same_marginals,
        units=draws,
        floor=lambda: [
            runtime.normals(1, 0, int(normals_each * draws / 500))[0] for _ in range(500)
        ],
    )


UNIT = "name and scenario"


# The floors count the normals that every name takes; those near the barrier take more.
@case(f"{INDEX} default times, first passage", unit=UNIT, peer="NumPy Gaussian copula", target=1)
def first_passage() -> Race:
    return default_times("first_passage", numpy_copula, normals_each=2)


@case(f"{INDEX} default times, Gaussian copula", unit=UNIT, peer="NumPy Gaussian copula", target=4)
def gaussian_copula() -> Race:
    return default_times("gaussian_copula", numpy_copula, normals_each=1)


@case(f"{INDEX} default times, Gaussian copula", unit=UNIT, peer="the same, defaults only")
def screened_gaussian_copula() -> Race:
    return default_times("gaussian_copula", screened_numpy_copula, normals_each=1)
