import numpy as np
import pandas as pd
import pytest
from scipy import stats

import firstpassage as fp
from credit.books import MODELS, assert_errors_match_spread, flat_book, random_curves, uneven_book

POINTS = np.array([0, 0.03, 0.07, 0.15, 0.3, 0.7, 1])


def assert_within_error(estimate, exact):
    assert np.all(np.abs(estimate.value - exact) < 4 * estimate.standard_error), (estimate, exact)


@pytest.mark.parametrize("model", MODELS)
def test_first_of_independent_names_has_the_summed_hazard(model):
    curves, maturities = random_curves(5), [1.1, 5]
    swap = fp.Portfolio(curves, 0.0).nth_to_default(1, maturities, 0.04, 200_000, 1, model)
    summed = fp.SurvivalCurve(curves.times, curves.hazard_rates.sum(axis=0))
    assert_within_error(swap.spread, fp.cds_spread(summed, maturities, rate=0.04))


def test_baskets_pay_the_loss_of_the_nth_name():
    book = uneven_book(6)
    times = book.default_times(4000, 5, seed=2)
    paid = np.exp(-0.03 * times) * (1 - book.recovery)
    expected = np.take_along_axis(paid, np.argsort(times), axis=1).mean(axis=0)
    swaps = book.nth_to_default(np.arange(1, 7), 5, 0.03, scenarios=4000, seed=2)
    np.testing.assert_allclose(swaps.protection.value, expected, rtol=1e-12)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("hazards", [[0.1] * 3, [0.1, 0.1 + 2e-17, 0.1 - 2e-17], [1e100] * 3])
def test_names_that_default_together_come_in_any_order(model, hazards):
    curves = fp.SurvivalCurve([5], np.reshape(hazards, (3, 1)))
    paid = np.isfinite(fp.Portfolio(curves, 1.0).default_times(5000, 5, 1, model=model)).mean()
    for recovery in ([0.1, 0.2, 0.9], [0.9, 0.1, 0.2]):
        swaps = fp.Portfolio(curves, 1.0, recovery).nth_to_default([1, 2, 3], 5, 0, 5000, 1, model)
        np.testing.assert_allclose(swaps.protection.value, 0.6 * paid, rtol=1e-12)


@pytest.mark.parametrize("model", MODELS)
def test_tranches_add_up_to_the_book(model):
    book, terms = uneven_book(), {"rate": 0.03, "scenarios": 20_000, "seed": 1, "model": model}
    parts, whole = book.tranche(POINTS[:-1], POINTS[1:], **terms), book.tranche(0, 1, **terms)
    assert parts.protection.value.sum() == pytest.approx(whole.protection.value, rel=1e-12)
    assert parts.annuity.value.sum() == pytest.approx(whole.annuity.value, rel=1e-12)
    times = book.default_times(20_000, 5, seed=1, model=model)
    paid = np.exp(-0.03 * times) @ (book.notional * (1 - book.recovery)) / book.notional.sum()
    assert whole.protection.value == pytest.approx(paid.mean(), rel=1e-12)


def test_whole_book_of_equal_names_is_their_cds():
    book, rate = flat_book(10, 0.08, 0.3), ([1, 4], [-0.01, 0.05])
    index = book.tranche(0, 1, 4.6, rate, scenarios=100_000, seed=1)
    assert_within_error(index.spread, fp.cds_spread(book.curves[0], 4.6, rate=rate))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("date", ["2025-09-22", "2026-03-19", "2025-12-21"])
def test_dated_swaps_on_equal_names_are_the_standard_cds(model, date):
    tenors, rate = ["6M", 1, "2027-02-10", "5Y"], ([1, 4], [0.2, 0.05])
    one, ten = (flat_book(names, 0.3, 0.3, valuation_date=date) for names in (1, 10))
    terms = {"rate": rate, "valuation_date": date}
    for swap in (
        one.nth_to_default(1, tenors, rate, 200_000, 1, model),
        ten.tranche(0, 1, tenors, rate, 30_000, 1, model),
    ):
        assert_within_error(swap.spread, fp.cds_spread(one.curves[0], tenors, **terms))
        assert_within_error(
            swap.upfront(0.05), fp.cds_upfront(one.curves[0], tenors, 0.05, **terms)
        )


@pytest.mark.parametrize("date", ["2025-10-23", "2025-12-19", "2025-12-21"])
@pytest.mark.parametrize("day", [0.3, 57.5, 59.5, 147.5, *np.arange(236.5, 243), 999])
def test_a_known_default_time_gives_the_standard_cds_exactly(date, day):
    """The days lie round two coupon dates and round maturities from a Friday to a Monday."""
    time = max(day - (pd.Timestamp(date) - pd.Timestamp("2025-10-23")).days, 0.3) / 365
    curve = fp.SurvivalCurve([time, 9], [0, 1e100])
    book = fp.Portfolio([curve, curve], 0.3, valuation_date=date)
    tenors = pd.date_range("2026-06-19", periods=4)
    exact = fp.cds_upfront(curve, tenors, 0.05, rate=0.1, valuation_date=date)
    for swap in (book.nth_to_default(2, tenors, 0.1, 4), book.tranche(0, 1, tenors, 0.1, 4)):
        np.testing.assert_allclose(swap.upfront(0.05).value, exact, rtol=0, atol=1e-13)


def test_positions_that_mature_with_a_tranche_pay_its_whole_premium():
    held = {"name": [0], "notional": 1, "maturity": 240 / 365}  # on a Saturday
    book = flat_book(1, 0, 0, positions=held, valuation_date="2025-10-23")
    exact = fp.cds_upfront(book.curves[0], "6M", 0.05, rate=0.1, valuation_date="2025-10-23")
    assert float(book.tranche(0, 1, "6M", 0.1, 4).upfront(0.05)) == pytest.approx(exact, rel=1e-13)


def test_tenor_labels_are_years_in_an_undated_book():
    book, tenors = uneven_book(), pd.Series({"short": "6M", "long": "5Y"})
    labelled = book.nth_to_default(1, tenors, scenarios=200, seed=1).spread.value
    plain = book.nth_to_default(1, [0.5, 5], scenarios=200, seed=1).spread.value
    assert labelled.to_dict() == dict(zip(tenors.index, plain, strict=True))


@pytest.mark.parametrize(
    ("date", "maturity", "message"),
    [
        (None, "2030-12-20", "needs a valuation_date"),
        (None, [5, 0], "maturity must be above 0 .* at position 1"),
        (None, np.nan, "maturity must be above 0"),
        (None, "long", "maturity must be years, labels"),
        ("2025-10-23", "2025-10-23", "must mature after the valuation date"),
        ("2025-10-23", 4.6, "whole months"),
    ],
)
def test_bad_maturity(date, maturity, message):
    with pytest.raises(fp.InputError, match=message):
        flat_book(2, 0.1, 0.3, valuation_date=date).tranche(0, 1, maturity)


def test_copula_tranches_match_one_factor_quadrature():
    names, rho, hazard = 25, 0.3, 0.03
    factor, weights = np.polynomial.hermite_e.hermegauss(80)
    t = np.linspace(0, 5, 101)
    bound = stats.norm.ppf(-np.expm1(-hazard * t))[:, None]
    given = stats.norm.cdf((bound - np.sqrt(rho) * factor) / np.sqrt(1 - rho))
    k = np.arange(names + 1)
    counts = stats.binom.pmf(k[:, None, None], names, given) @ weights / weights.sum()
    low, high = POINTS[:4], POINTS[1:5]
    lost = (np.clip(0.6 * k[:, None] / names, low, high) - low).T @ counts
    alive = 5 * (high - low) - (lost[:, 1:] + lost[:, :-1]).sum(axis=1) * 0.025

    swap = flat_book(names, hazard, rho).tranche(low, high, 5, 0, 100_000, 1, "gaussian_copula")
    assert_within_error(swap.protection, lost[:, -1])
    assert_within_error(swap.annuity, alive * 365 / 360)
    assert_within_error(swap.upfront(0.01), (lost[:, -1] - 0.01 * alive * 365 / 360) / (high - low))


def test_upfront_vanishes_at_the_par_spread():
    swap = uneven_book().tranche(0.03, 0.07, scenarios=2000, seed=1)
    assert float(swap.upfront(swap.spread.value)) == pytest.approx(0, abs=1e-14)
    assert type(swap.spread.standard_error) is float


def test_prices_do_not_depend_on_threads():
    def price(threads):
        return uneven_book().tranche(
            POINTS[:-1], POINTS[1:], scenarios=9000, seed=1, threads=threads
        )

    assert price(1) == price(4)


def test_standard_errors_match_the_spread_over_seeds():
    book = uneven_book()
    for price in (
        lambda seed: book.tranche([0, 0.1], [0.1, 0.3], 5, 0.03, 1000, seed),
        lambda seed: book.nth_to_default([1, 3], 5, 0.03, 1000, seed),
    ):
        swaps = [price(seed) for seed in range(120)]
        for figure in ("protection", "annuity", "spread"):
            assert_errors_match_spread([getattr(swap, figure) for swap in swaps])
        assert_errors_match_spread([swap.upfront(0.05) for swap in swaps])


def test_names_that_default_at_once_give_a_huge_spread():
    for scenarios in (64, 100, 333):
        swap = flat_book(2, 1e20, 0.2).nth_to_default(1, scenarios=scenarios, seed=1)
        assert swap.spread.value > 1e12
        assert swap.spread.standard_error >= 0


def test_coupons_broadcast_against_labelled_tranches():
    swaps = uneven_book().tranche(pd.Series({"equity": 0, "mezz": 0.1}), 0.5, scenarios=200, seed=1)
    both = swaps.upfront([[0.01], [0.05]])
    assert both.value[1].tolist() == swaps.upfront(0.05).value[["equity", "mezz"]].tolist()
