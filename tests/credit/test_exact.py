"""The exact method, against published tables, lists of all outcomes, identities and simulation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import firstpassage as fp
from credit import enumerated
from credit.books import (
    EXACT,
    FRAILTIES,
    changed,
    flat_book,
    hedged_book,
    random_curves,
    uneven_book,
)
from support import each_row, market_data

each_frailty = pytest.mark.parametrize("frailty", FRAILTIES.values(), ids=FRAILTIES)
ATTACH, DETACH = np.array([0, 0.1, 0.3, 0.55]), np.array([0.1, 0.3, 0.55, 1])


def small_book(kind, frailty=None):
    curves = random_curves(4, level=0.08)
    if kind == "equal":
        return fp.Portfolio(curves, 0.3, frailty=frailty)
    if kind == "no unit":
        sizes = [np.pi, 1, np.e, 0.3]
        return fp.Portfolio(curves, 0.5, [0.1, 0.33, 0.4, 0.7], sizes, frailty=frailty)
    positions = {
        "name": [0, 0, 1, 2, 2, 3],
        "notional": [2, 1, 3, 1.5, -4 if kind == "short" else 1, 4],
        "maturity": [1, np.nan, 1.5, 2, 0.5, 9],
        "recovery": [0.4, 0.2, 0.5, 0.4, 0.4, 0.3],
    }
    return fp.Portfolio(curves, loadings=[0.7, -0.4, 0, 0.9], positions=positions, frailty=frailty)


def assert_legs_within_noise(simulated, exact):
    for leg in ("protection", "annuity"):
        estimate = getattr(simulated, leg)
        gap = np.abs(estimate - getattr(exact, leg))
        assert np.all(gap <= 4.5 * estimate.standard_error + 1e-12), (leg, estimate, exact)


@each_row("cdx_copula_tail")
def test_the_tail_of_the_cdx_index(row):
    frailty = fp.DiscreteFrailty(row.frailty_values, row.frailty_probabilities)
    path = market_data("cdx_na_ig_s7_spreads.csv")
    loss = fp.read_portfolio(path, row.corr, rate=0.05, frailty=frailty).losses(horizon=5, **EXACT)
    shortfall = loss.expected_shortfall(row.level)
    assert loss.value_at_risk(row.level).value == pytest.approx(row.value_at_risk, rel=1e-12)
    assert shortfall.value == pytest.approx(row.expected_shortfall, rel=1e-9)
    assert (shortfall.standard_error, loss.scenarios, loss.method) == (0, 0, "exact")


def assert_near_table(spreads, table, tolerance):
    """QuantLib's test: within the relative tolerance, or within one basis point."""
    gaps = np.abs(1e4 * spreads.value - table)
    assert np.all((gaps < 1) | (gaps < tolerance * np.array(table))), 1e4 * spreads.value


@each_row("hull_white_baskets")
def test_hull_and_whites_baskets(row):
    swaps = flat_book(10, 0.01, row.corr).nth_to_default(np.arange(1, 11), 5, 0.05, **EXACT)
    assert_near_table(swaps.spread, row.spreads_bp, 0.015)


@each_row("hull_white_tranches")
def test_hull_and_whites_tranches(row):
    swaps = flat_book(100, 0.01, row.corr).tranche(
        [0, *row.detach[:-1]], row.detach, 5, 0.05, **EXACT
    )
    assert_near_table(swaps.spread, row.spreads_bp, 0.04)


@each_frailty
@pytest.mark.parametrize("kind", ["equal", "positions", "short"])
def test_losses_and_contributions_match_a_list_of_all_outcomes(kind, frailty):
    book = small_book(kind, frailty)
    quantile, parts = enumerated.shortfall_by_name(book, 2, 0.99)
    loss, table = book.losses(horizon=2, **EXACT), book.contributions(horizon=2, q=0.99, **EXACT)
    assert loss.value_at_risk(0.99).value == pytest.approx(quantile, rel=1e-12)
    assert loss.expected_shortfall(0.99).value == pytest.approx(parts.sum(), rel=1e-9)
    assert loss.expected_loss.value == pytest.approx(book.exact_expected_loss(2), rel=1e-12)
    np.testing.assert_allclose(table.expected_shortfall, parts, rtol=1e-8, atol=1e-10)
    assert table.expected_loss.sum() == pytest.approx(book.exact_expected_loss(2), rel=1e-12)
    assert not table[["expected_loss_error", "expected_shortfall_error"]].any(axis=None)


@pytest.mark.parametrize(
    ("kind", "frailty"),
    [("equal", "none"), ("positions", "three states"), ("no unit", "three states")],
)
def test_tranches_match_a_list_of_all_outcomes(kind, frailty):
    book = small_book(kind, FRAILTIES[frailty])
    protection, annuity = enumerated.tranche_legs(book, ATTACH, DETACH, 2, 0.05)
    price = book.tranche(ATTACH, DETACH, 2, 0.05, **EXACT)
    np.testing.assert_allclose(price.protection, protection, rtol=1e-8)
    np.testing.assert_allclose(price.annuity, annuity, rtol=1e-8)


@pytest.mark.parametrize("corr", [0, 0.02, 0.3, 0.9])
def test_remote_counts_keep_their_digits(corr):
    z, k = np.arange(-30, 30, 0.01), np.arange(126)[:, np.newaxis]
    x = (special.ndtri(-np.expm1(-0.05)) - np.sqrt(corr) * z) / np.sqrt(1 - corr)
    logs = k * special.log_ndtr(x) + (125 - k) * special.log_ndtr(-x) + stats.norm.logpdf(z)
    truth = 0.01 * (special.comb(125, k) * np.exp(logs)).sum(axis=1)
    loss = flat_book(125, 0.01, corr).losses(horizon=5, **EXACT)
    np.testing.assert_allclose(loss.count_probabilities, truth, rtol=1e-11, atol=1e-60)
    np.testing.assert_allclose(loss.exceedance(0.6 * 60), truth[61:].sum(), rtol=1e-11)


def test_a_remote_tranche_keeps_its_digits():
    counts = np.arange(126)
    lost = np.clip(0.6 * counts / 125, 0.3, 0.6) - 0.3
    truth = stats.binom.pmf(counts, 125, -np.expm1(-0.1)) @ lost
    price = flat_book(125, 0.02, 0.0).tranche(0.3, 0.6, 5, **EXACT)
    assert truth < 1e-30
    assert price.protection.value == pytest.approx(truth, rel=1e-8, abs=0)


@pytest.mark.parametrize("shape", [0.001, 0.3, 50, 1e6])
def test_a_gamma_frailty_with_no_correlation_is_claytons_copula(shape):
    curves = random_curves(30)
    book = fp.Portfolio(curves, 0.0, frailty=fp.GammaMixture(1, shape, 3))
    scaled = -curves.logsf(5) / shape
    log_sum = special.logsumexp(np.append(scaled + np.log(-np.expm1(-scaled)), 0))
    none = book.losses(horizon=5, method="exact").count_probabilities.value[0]
    assert none == pytest.approx(np.exp(-shape * log_sum), rel=1e-9)


@pytest.mark.parametrize(("corr", "tolerance"), [(1, 1e-13), (1 - 1e-14, 1e-6), (1 - 1e-8, 1e-3)])
def test_at_correlation_one_names_default_in_the_order_of_their_risk(corr, tolerance):
    curves = random_curves(20)
    at_least = np.concatenate([[1], np.sort(curves.cdf(5))[::-1], [0]])
    counts = fp.Portfolio(curves, corr).losses(horizon=5, **EXACT).count_probabilities
    np.testing.assert_allclose(counts, -np.diff(at_least), atol=tolerance)
    equal = flat_book(20, 0.03, corr, recovery=np.linspace(0, 0.8, 20))
    alone = fp.cds_spread(equal.curves[0], 5, 0.4, 0.02)
    baskets = equal.nth_to_default([1, 7, 20], 5, 0.02, **EXACT)
    np.testing.assert_allclose(baskets.spread, alone, rtol=max(tolerance, 1e-7))


def test_a_name_with_no_noise_of_its_own_beside_others():
    book = fp.Portfolio(random_curves(3), loadings=[1, 0.5, -1])
    one, two, three = special.ndtri(book.curves.cdf(5))
    survive = lambda z: stats.norm.pdf(z) * special.ndtr((0.5 * z - two) / np.sqrt(0.75))  # noqa: E731
    none = book.losses(horizon=5, **EXACT).count_probabilities.value[0]
    assert none == pytest.approx(integrate.quad(survive, one, -three)[0], rel=1e-12)


@each_frailty
@pytest.mark.parametrize("date", [None, "2025-10-23", "2026-03-19"])
def test_the_whole_book_and_a_single_name_are_plain_cds(date, frailty):
    curves, rate = random_curves(6), ([1, 3, 7], [0.01, 0.04, 0.03])
    book = fp.Portfolio(curves, 0.4, np.linspace(0.1, 0.6, 6), valuation_date=date, frailty=frailty)
    tenors = ["6M", "5Y"]
    upfronts = fp.cds_upfront(curves, tenors, 0.01, book.recovery, rate, valuation_date=date)
    whole = book.tranche(0, 1, tenors, rate, **EXACT)
    np.testing.assert_allclose(whole.upfront(0.01), upfronts.mean(axis=0), rtol=1e-7)
    alone = fp.Portfolio(curves[:1], recovery=0.1, valuation_date=date, frailty=frailty)
    basket = alone.nth_to_default(1, tenors, rate, **EXACT)
    np.testing.assert_allclose(basket.upfront(0.01), upfronts[0], rtol=1e-7)


@each_frailty
def test_baskets_of_all_ranks_pay_what_the_names_do(frailty):
    book = changed(uneven_book(5), frailty=frailty)
    baskets = book.nth_to_default(np.arange(1, 6), 4, 0.03, **EXACT)
    singles = fp.cds_upfront(book.curves, 4, 0.0, book.recovery, 0.03)
    assert baskets.protection.value.sum() == pytest.approx(singles.sum(), rel=1e-7)


def test_the_first_of_independent_names_pays_their_mean_loss_by_hazard():
    hazards, recovery = np.array([0.01, 0.2, 0.05]), np.array([0.1, 0.7, 0.4])
    book = fp.Portfolio(fp.SurvivalCurve([5], hazards[:, np.newaxis]), 0.0, recovery)
    first = fp.SurvivalCurve([5], [hazards.sum()])
    expected = fp.cds_spread(first, 5, hazards @ recovery / hazards.sum(), 0.03)
    assert book.nth_to_default(1, 5, 0.03, **EXACT).spread.value == pytest.approx(
        expected, rel=1e-9
    )


@pytest.mark.parametrize("date", [None, "2025-10-23"])
def test_swaps_agree_with_simulation(date):
    held = hedged_book().positions
    options = {"valuation_date": date, "frailty": FRAILTIES["three states"]}
    book = changed(hedged_book(), positions=held.assign(notional=held.notional.abs()), **options)
    simulated = {"scenarios": 200_000, "seed": 1, "model": "gaussian_copula"}
    terms = ATTACH, DETACH, [[2.5], [5]], 0.04
    assert_legs_within_noise(book.tranche(*terms, **simulated), book.tranche(*terms, **EXACT))
    book, terms = changed(uneven_book(6), **options), ([1, 2, 6], 5, 0.04)
    exact = book.nth_to_default(*terms, **EXACT)
    assert_legs_within_noise(book.nth_to_default(*terms, **simulated), exact)


def certain_book(recovery=0.4):
    chances = [[0.02, 0.1], [1, 1], [0.1, 1], [0, 0], [0, 0.3]]
    curves = fp.SurvivalCurve.from_default_probabilities([1, 3], chances, names=list("abcde"))
    return fp.Portfolio(curves, 0.3, recovery, frailty=FRAILTIES["three states"])


def test_certain_and_impossible_defaults():
    book, simulated = certain_book(), {"scenarios": 200_000, "seed": 1, "model": "gaussian_copula"}
    counts = book.losses(horizon=3, **EXACT).count_probabilities.value
    assert (counts[[0, 1, 5]] == 0).all()
    assert counts @ np.arange(6) == pytest.approx(2.4, rel=1e-12)
    terms = ATTACH, DETACH, 3, 0.03
    assert_legs_within_noise(book.tranche(*terms, **simulated), book.tranche(*terms, **EXACT))
    terms = [1, 2, 3, 5], 3, 0.03
    exact = book.nth_to_default(*terms, **EXACT)
    assert_legs_within_noise(book.nth_to_default(*terms, **simulated), exact)
    with pytest.raises(fp.InputError, match="as 'b' is; use method=\"plain\""):
        certain_book([0.1, 0.2, 0.3, 0.4, 0.5]).nth_to_default(1, **EXACT)


@pytest.mark.parametrize("q", [0.5, 0.99, 0.9999])
def test_a_grid_keeps_the_mean_and_its_errors_cover_the_truth(q):
    book = small_book("no unit", FRAILTIES["three states"])
    quantile, parts = enumerated.shortfall_by_name(book, 2, q)
    loss, table = book.losses(horizon=2, **EXACT), book.contributions(horizon=2, q=q, **EXACT)
    assert isinstance(loss, fp.GridLossDistribution)
    assert loss.expected_loss.value == pytest.approx(book.exact_expected_loss(2), rel=1e-13)
    assert table.expected_shortfall.sum() == pytest.approx(loss.expected_shortfall(q).value, 1e-11)
    chances, lost, _ = enumerated.outcomes(book, 2)
    amounts = [0, 1, quantile + 1e-6]
    tails = [chances[lost.sum(axis=1) > amount].sum() for amount in amounts]
    pairs = [(loss.value_at_risk(q), quantile), (loss.expected_shortfall(q), parts.sum())]
    for estimate, truth in [*pairs, (loss.exceedance(amounts), tails)]:
        assert np.all(np.abs(estimate - truth) <= 2 * estimate.standard_error + 1e-12)
    assert all(estimate.standard_error < 1e-3 for estimate, _ in pairs)
    assert loss.exceedance(0).standard_error < 1e-12


def test_the_error_of_a_tranche_on_a_grid_is_about_its_distance_from_the_truth():
    sizes = np.random.default_rng(0).integers(1, 40, 30).astype(float)
    book = fp.Portfolio(random_curves(30), 0.3, notional=sizes)
    nudged = changed(book, notional=sizes + 1e-9 * np.sqrt(np.arange(30)))
    truth, price = (b.tranche(ATTACH[:3], DETACH[:3], 5, **EXACT).spread for b in (book, nudged))
    assert not truth.standard_error.any()
    assert np.abs(price / truth - 1).max() < 1e-4
    assert 0.1 < np.abs(price - truth).max() / price.standard_error.max() < 1.5


def test_contributions_by_sector_add_up():
    book = changed(uneven_book(), sectors=list("abc") * 4)
    by_name = book.contributions(horizon=5, **EXACT)
    by_sector = book.contributions(horizon=5, by="sector", **EXACT)
    columns = ["expected_loss", "expected_shortfall"]
    sums = by_name[columns].groupby(pd.Index(book.sectors, name="sector")).sum()
    pd.testing.assert_frame_equal(by_sector[columns], sums)


def test_contributions_of_a_book_too_large_to_keep_every_partial_sum():
    sizes = np.random.default_rng(0).uniform(1, 2, 150)
    book = flat_book(150, 0.1, 0.0, notional=sizes)
    parts = book.contributions(horizon=5, q=0.999, **EXACT).expected_shortfall
    whole = book.losses(horizon=5, **EXACT).expected_shortfall(0.999)
    assert parts.sum() == pytest.approx(whole.value, rel=1e-11)
    assert np.all(np.diff((parts / sizes).to_numpy()[np.argsort(sizes)]) > 0)


def test_results_do_not_depend_on_threads():
    book = fp.Portfolio(random_curves(200), 0.6, frailty=FRAILTIES["three states"])
    assert book.losses(threads=1, **EXACT) == book.losses(threads=3, **EXACT)
    one, three = (book.tranche(ATTACH, DETACH, threads=n, **EXACT) for n in (1, 3))
    assert one == three


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 1000),
    names=st.integers(1, 8),
    level=st.sampled_from([1e-9, 0.02, 3.0]),
    ratio=st.sampled_from([1, 10, 1e9]),
)
def test_adjoining_tranches_add_up_to_the_book(seed, names, level, ratio):
    rng = np.random.default_rng(seed)
    book = fp.Portfolio(
        random_curves(names, seed, level),
        loadings=rng.choice([-1, -0.5, 0, 0.3, 0.9, 0.99999, 1], names),
        recovery=rng.choice([0, 0.4, 1], names),
        frailty=fp.DiscreteFrailty([1, ratio], [0.97, 0.03]),
    )
    price = book.tranche(ATTACH, DETACH, 4, 0.03, **EXACT)
    index = fp.cds_upfront(book.curves, 4, 0.0, book.recovery, 0.03).mean()
    assert price.protection.value.sum() == pytest.approx(index, rel=1e-6, abs=0)
    assert np.all(np.diff(price.protection.value / (DETACH - ATTACH)) <= 1e-9 * index)


def test_where_the_method_does_not_apply_the_error_names_one_that_does():
    book = uneven_book(4)
    with pytest.raises(fp.InputError, match='model="gaussian_copula".*method="importance"'):
        book.losses(method="exact")
    for other in (changed(book, corr=-0.1), changed(book, corr=None, loadings=np.eye(4, 2) / 2)):
        with pytest.raises(fp.InputError, match='one column of loadings.*method="importance"'):
            other.tranche(0, 0.1, **EXACT)
    with pytest.raises(fp.InputError, match="has no scenarios"):
        book.default_events(10, **EXACT)
    with pytest.raises(fp.InputError, match="has a short"):
        hedged_book().tranche(0, 0.1, **EXACT)
    with pytest.raises(fp.InputError, match="scenarios must be a whole number"):
        book.losses()


def test_a_misspelt_model_or_method_is_named():
    book = fp.Portfolio(random_curves(3), corr=0.0)
    for call in (book.losses, book.contributions):
        with pytest.raises(fp.InputError, match="model must be"):
            call(model="copula", method="exact")
        with pytest.raises(fp.InputError, match="method must be"):
            call(model="gaussian_copula", method="Exact")
