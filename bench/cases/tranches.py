"""Exact tranches beside NumPy and FinancePy, and their deltas and fit beside a pricing."""

import contextlib
import io
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy import special

import firstpassage as fp
from books import INDEX
from cases.credit import CORR, RATE, RECOVERY, book
from checks import against, size
from harness import Errors, Race, case

ATTACH, DETACH = [0, 0.03, 0.07, 0.1, 0.15], [0.03, 0.07, 0.1, 0.15, 0.3]
DATE = "2007-03-20"
EXACT = {"model": "gaussian_copula", "method": "exact"}
PEER = "FinancePy's recursion at 50 points"


@cache
def dated_book(corr: float = CORR, frailty: fp.DiscreteFrailty | None = None) -> fp.Portfolio:
    return fp.Portfolio(book().curves, corr, valuation_date=DATE, frailty=frailty)


def our_spreads(portfolio: fp.Portfolio) -> np.ndarray:
    return portfolio.tranche(ATTACH, DETACH, "2012-03-20", RATE, **EXACT).spread.value


def financepy_spreads() -> Callable[[], list[float]]:
    with contextlib.redirect_stdout(io.StringIO()):  # it prints a banner
        from financepy.market.curves.cds_curve import CDSCurve
        from financepy.market.curves.flat_discount_curve import FlatDiscountCurve
        from financepy.products.credit.cds_tranche import CDSTranche
        from financepy.utils.date import Date

    today, times = Date(20, 3, 2007), np.union1d(0, book().curves.times)
    curves = []
    for survival in np.asarray(book().curves.sf(times[:, np.newaxis])).T:
        curves.append(curve := CDSCurve(today, [], FlatDiscountCurve(today, RATE), 0.4))
        curve.set_times(times)
        curve.set_qs(survival.copy())
    ends = zip(map(float, ATTACH), DETACH, strict=True)
    tranches = [CDSTranche(today.add_days(1), Date(20, 3, 2012), *pair) for pair in ends]
    return lambda: [t.value_bc(today, curves, 0.0, 0.01, CORR, CORR, 50)[3] for t in tranches]


def numpy_spreads(corr: float, factors: int, edges: np.ndarray, order: int) -> np.ndarray:
    """The recursion over names, for all times and factors at once, in year fractions.

    The legs are integrated by parts, with Gauss rules of this order between the edges.
    """
    nodes, weights = special.roots_sh_legendre(order)
    t = (edges[:-1, None] + np.outer(np.diff(edges), nodes)).ravel()
    discounted = np.outer(np.diff(edges), weights).ravel() * np.exp(-RATE * t)
    factor, step = np.linspace(-7, 7, factors, retstep=True)
    thresholds = special.ndtri(book().curves.cdf(np.append(t, edges[-1])[:, None])).T
    losses = np.arange(len(book()) + 1) * (1 - RECOVERY) / len(book())
    counts = np.zeros((np.searchsorted(losses, DETACH[-1]), t.size + 1, factors))
    counts[0] = 1
    for seen, threshold in enumerate(thresholds):
        chance = special.ndtr((threshold[:, None] - np.sqrt(corr) * factor) / np.sqrt(1 - corr))
        moved = counts[: seen + 1] * chance
        counts[: seen + 1] -= moved
        counts[1 : seen + 2] += moved[: len(counts) - 1]
    law = counts @ np.exp(-(factor**2) / 2) * step / np.sqrt(2 * np.pi)
    left = law.T @ (DETACH - np.clip(losses[: len(counts), None], ATTACH, DETACH))
    lost = np.subtract(DETACH, ATTACH) - left
    protection = np.exp(-RATE * edges[-1]) * lost[-1] + RATE * discounted @ lost[:-1]
    return protection / (365 / 360 * (discounted * (1 - RATE * (t % 0.25))) @ left[:-1])


def beside_numpy(corr: float, factors: int) -> Race:
    """The truth is the peer on far finer rules, which crowd towards the start."""
    quarters, undated = np.linspace(0, 5, 21), fp.Portfolio(book().curves, corr)
    truth = numpy_spreads(corr, 5 * factors, np.union1d(quarters, 0.25 ** np.arange(2, 6)), 3)
    return Race(
        lambda: undated.tranche(ATTACH, DETACH, 5, RATE, **EXACT).spread.value,
        partial(numpy_spreads, corr, factors, quarters, 1),
        against(truth, 0.01, our_limit=1e-5),
    )


for corr, factors in (CORR, 40), (0.95, 100):
    work = f"{INDEX} tranches with no noise, correlation {corr}"
    peer = f"Recursion in NumPy at {factors} points"
    register = case(work, unit="five tranches", peer=peer, headline=corr == CORR)
    register(partial(beside_numpy, corr, factors))


@case(f"{INDEX} tranches on the standard contract", unit="five tranches", peer=PEER, target=30)
def beside_financepy() -> Race:
    def check(ours: np.ndarray, peer: list[float]) -> Errors:
        # FinancePy looks at the losses on coupon dates only.
        difference = np.abs(peer / ours - 1).max()
        assert difference < 0.01
        return Errors(peer=f"{size(difference)} from ours")

    return Race(partial(our_spreads, dated_book()), financepy_spreads(), check)


@case(f"{INDEX} tranches, 625 deltas", unit="call", peer="Our five prices", target=0.2)
def deltas() -> Race:
    portfolio, curves, shift = dated_book(), book().curves, 1e-6

    def all_add_up(deltas: np.ndarray, spreads: np.ndarray) -> None:
        wider = fp.SurvivalCurve(curves.times, curves.hazard_rates + shift)
        moved = fp.Portfolio(wider, CORR, valuation_date=DATE)
        price = moved.tranche(ATTACH, DETACH, "2012-03-20", RATE, **EXACT)
        gain = (price.protection - spreads * price.annuity.value) / shift * 1e-4 / 0.6
        np.testing.assert_allclose(deltas.sum(), gain, rtol=1e-3)

    return Race(
        partial(portfolio.tranche_deltas, ATTACH, DETACH, maturity="2012-03-20", rate=RATE),
        partial(our_spreads, portfolio),
        all_add_up,
    )


@case(
    f"{INDEX} tranches, fit of three states",
    unit="call",
    peer="Five prices by FinancePy",
    target=0.1,
)
def fit() -> Race:
    quotes = our_spreads(dated_book(0.05, fp.DiscreteFrailty([1, 8, 80], [0.89, 0.1, 0.01])))

    def matches(fitted: fp.TrancheFit, _: list[float]) -> None:
        np.testing.assert_allclose(our_spreads(fitted.book), quotes, rtol=1e-4)

    return Race(
        partial(dated_book().fit_tranches, DETACH, quotes, maturity="2012-03-20", rate=RATE),
        financepy_spreads(),
        matches,
    )
