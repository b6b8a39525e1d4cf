"""Exact tranches beside FinancePy's recursion, and their deltas and fit beside a pricing."""

import contextlib
import io
from collections.abc import Callable
from functools import cache, partial

import numpy as np

import firstpassage as fp
from cases.credit import CORR, INDEX, RATE, book
from harness import Race, case

ATTACH, DETACH = [0, 0.03, 0.07, 0.1, 0.15], [0.03, 0.07, 0.1, 0.15, 0.3]
DATE = "2007-03-20"
EXACT = {"model": "gaussian_copula", "method": "exact"}
PEER = "FinancePy's recursion at 50 points"


@cache
def dated_book(corr: float = CORR, frailty: fp.DiscreteFrailty | None = None) -> fp.Portfolio:
    return fp.Portfolio(book().curves, corr, valuation_date=DATE, frailty=frailty)


def our_spreads(portfolio: fp.Portfolio) -> np.ndarray:
    return portfolio.tranche(ATTACH, DETACH, "2012-03-20", RATE, **EXACT).spread.value


def financepy_spreads(corr: float = CORR) -> Callable[[], list[float]]:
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
    return lambda: [t.value_bc(today, curves, 0.0, 0.01, corr, corr, 50)[3] for t in tranches]


def pricing(corr: float, tolerance: float) -> Race:
    # FinancePy looks at the losses on coupon dates only.
    agree = partial(np.testing.assert_allclose, rtol=tolerance)
    return Race(partial(our_spreads, dated_book(corr)), financepy_spreads(corr), agree)


@case(f"{INDEX} tranches, exact", unit="five tranches", peer=PEER, target=30)
def five_tranches() -> Race:
    return pricing(CORR, 0.01)


@case(f"{INDEX} tranches, exact, correlation 0.95", unit="five tranches", peer=PEER)
def nearly_as_one() -> Race:
    return pricing(0.95, 0.03)


@case(f"{INDEX} tranches, 625 deltas", unit="call", peer="our five prices", target=0.2)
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
    peer="five prices by FinancePy",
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
