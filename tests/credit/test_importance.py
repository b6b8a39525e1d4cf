"""Importance sampling against exact laws and plain scenarios."""

import numpy as np
import pytest

import firstpassage as fp
from credit.books import (
    MODELS,
    assert_errors_match_spread,
    flat_book,
    hedged_book,
    random_curves,
    uneven_book,
)
from firstpassage._core import runtime
from firstpassage.credit import _scenarios
from oracles.portfolio import BOOKS, SolvedBook
from support import market_data, reference

AIMED = {"method": "importance"}
COPULA = {"model": "gaussian_copula", **AIMED}


def assert_near(estimate, truth, other_error=0.0, sigmas=4.5):
    error = np.hypot(estimate.standard_error, other_error)
    assert np.all(np.abs(estimate.value - truth) <= sigmas * error + 1e-12), (estimate, truth)


def assert_agree(one, other):
    assert_near(one, other.value, other.standard_error)


def cdx(corr):
    return fp.read_portfolio(market_data("cdx_na_ig_s7_spreads.csv"), corr, rate=0.05)


@pytest.mark.parametrize("corr", [0.3, 0.05])
def test_the_cdx_tail_is_that_of_the_recursion(corr):
    rows = [x for x in reference("cdx_copula_tail") if (x.corr, x.frailty_values) == (corr, 1)]
    levels = [row.level for row in rows]
    loss = cdx(corr).losses(200_000, 5, 1, levels=levels, **COPULA)
    shortfall = loss.expected_shortfall(levels)
    assert_near(shortfall, [row.expected_shortfall for row in rows], sigmas=3.5)
    assert_near(loss.value_at_risk(levels), [row.value_at_risk for row in rows])
    assert np.all(shortfall.standard_error < 1e-3 * shortfall.value)


def test_first_passage_agrees_with_sixty_million_plain_scenarios():
    levels = [0.99, 0.999, 0.9999]
    loss = cdx(0.3).losses(30_000, 5, 1, levels=levels, **AIMED)
    assert_near(loss.expected_shortfall(levels), [20.962, 32.296, 42.81], [0.009, 0.027, 0.08], 3.5)


@pytest.mark.parametrize("name", list(BOOKS)[:4])
def test_errors_are_honest(name):
    solved, q = BOOKS[name], 0.999
    runs = [solved.book.losses(2000, 5, seed, **COPULA) for seed in range(60)]
    quantile = solved.value_at_risk(q)
    for estimates, truth in [
        ([run.expected_shortfall(q) for run in runs], solved.expected_shortfall(q)),
        ([run.exceedance(quantile) for run in runs], solved.exceedance(quantile)),
        ([run.expected_loss for run in runs], solved.chance @ solved.loss),
    ]:
        scores = [(x.value - truth) / x.standard_error for x in estimates]
        assert abs(np.mean(scores)) < 0.55
        assert 0.7 < np.std(scores) < 1.35


@pytest.mark.parametrize("name", BOOKS)
def test_contributions_are_those_of_the_recursion(name):
    solved, q = BOOKS[name], 0.999
    table = solved.book.contributions(20_000, 5, 1, q, **COPULA)
    loss = solved.book.losses(20_000, 5, 1, levels=q, **COPULA)
    assert table.expected_shortfall.sum() == pytest.approx(loss.expected_shortfall(q).value, 1e-10)
    assert table.expected_loss.sum() == pytest.approx(loss.expected_loss.value, 1e-10)
    truths = {
        "expected_shortfall": solved.contributions(q),
        "expected_loss": solved.chance * solved.loss,
    }
    by_sector = solved.book.contributions(20_000, 5, 1, q, by="sector", **COPULA)
    for column, truth in truths.items():
        assert_near(fp.Estimate(table[column], table[f"{column}_error"]), truth, sigmas=5.5)
        summed = np.bincount(solved.sector, truth)
        assert_near(fp.Estimate(by_sector[column], by_sector[f"{column}_error"]), summed)


def test_a_name_that_is_seldom_seen_in_the_tail_has_an_honest_error():
    """The last is a short that no factor moves, so the twist makes its defaults rarer still."""
    chance, loss = np.append(np.full(10, 0.03), 0.01), np.append(np.full(10, 2), -3)
    solved = SolvedBook(chance, loss, np.append(np.full(10, 0.5), 0), np.zeros(11, int))
    truth = solved.contributions(0.999)
    for seed in range(30):
        table = solved.book.contributions(1000, 5, seed, 0.999, **COPULA)
        estimate = fp.Estimate(table.expected_shortfall, table.expected_shortfall_error)
        assert_near(estimate, truth)


@pytest.mark.parametrize("method", ["plain", "importance"])
def test_errors_by_sector_match_the_spread_over_seeds(method):
    book = BOOKS["two unrelated sectors"].book
    options = {"q": 0.95, "model": "gaussian_copula", "by": "sector", "method": method}
    tables = [book.contributions(2000, 5, seed, **options) for seed in range(80)]
    for column in ("expected_loss", "expected_shortfall"):
        assert_errors_match_spread([fp.Estimate(t[column], t[f"{column}_error"]) for t in tables])


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", list(BOOKS)[:5])
def test_the_tail_needs_far_fewer_scenarios(name, model):
    solved, q, n = BOOKS[name], 0.999, 4000
    excess = np.maximum(solved.losses - solved.value_at_risk(q), 0) / (1 - q)
    plain_variance = solved.probabilities @ excess**2 - (solved.probabilities @ excess) ** 2
    error = solved.book.losses(n, 5, 1, model=model, **AIMED).expected_shortfall(q).standard_error
    assert plain_variance > 100 * n * error**2


def test_a_large_book_is_drawn_by_bands():
    """Its names differ a little in everything, so some candidates are turned down."""
    rng, n = np.random.default_rng(1), 600
    chance, loading = 0.004 * rng.uniform(1, 1.3, n), rng.uniform(0.15, 0.153, n)
    solved = SolvedBook(chance, rng.integers(1, 3, n), loading, np.arange(n) % 2)
    loss = solved.book.losses(100_000, 5, 1, levels=0.9999, **COPULA)
    amounts = [0, 3, 10, solved.value_at_risk(0.9999)]
    assert_near(loss.exceedance(amounts), [solved.exceedance(x) for x in amounts])
    assert_near(loss.expected_shortfall(0.9999), solved.expected_shortfall(0.9999))


def awkward_books():
    rng = np.random.default_rng(3)
    curves, sizes = random_curves(10), rng.uniform(1, 3, 10)
    matrix = np.corrcoef(rng.normal(size=(10, 30)) + rng.normal(size=30))
    certain = fp.SurvivalCurve([2, 5], [[0.1, 1e100], [0, 0], [1e100, 1], [0.02, 0.05], [3, 3]])
    held = {"name": [0, 0, 1, 2, 3, 4], "notional": [3, 1, 9, 2, 5, -1], "maturity": [2, *[9] * 5]}
    own_knots = [
        fp.SurvivalCurve(np.sort(rng.uniform(0, 5, 9)), rng.uniform(0, 0.06, 9)) for _ in sizes
    ]
    return {
        "one name": flat_book(1, 0.01, None),
        "low correlation": fp.Portfolio(curves, 0.03, notional=sizes),
        "high correlation": fp.Portfolio(curves, 0.9, notional=sizes),
        "correlation 1": fp.Portfolio(curves, 1, notional=sizes),
        "correlation -1": flat_book(2, 0.2, -1),
        "negative correlation": fp.Portfolio(curves, -0.08, notional=sizes),
        "matrix": fp.Portfolio(curves, matrix, notional=sizes),
        "singular matrix": fp.Portfolio(curves, np.corrcoef(rng.normal(size=(10, 4)))),
        "all short": fp.Portfolio(random_curves(10, level=0.2), 0.3, notional=-sizes),
        "positions": hedged_book(),
        "certain defaults": fp.Portfolio(certain, 0.3, positions=held),
        "own knots": fp.Portfolio(own_knots, 0.3, notional=sizes),
    }


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", awkward_books())
def test_awkward_books_agree_with_plain_scenarios(name, model):
    book, levels = awkward_books()[name], [0.5, 0.99]
    aimed = book.losses(8000, 5, 1, model=model, levels=levels, **AIMED)
    plain = book.losses(40_000, 5, 2, model=model)
    assert_near(aimed.expected_loss, book.exact_expected_loss(5))
    assert_agree(aimed.expected_shortfall(levels), plain.expected_shortfall(levels))
    assert_agree(aimed.count_probabilities[:2], plain.count_probabilities[:2])
    assert aimed.count_probabilities.value.sum() == pytest.approx(1, 1e-12)
    assert aimed.probabilities.value @ aimed.losses == pytest.approx(aimed.expected_loss.value)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "name", ["low correlation", "high correlation", "own knots", "certain defaults"]
)
def test_weighted_events_keep_every_curve(name, model):
    book, n = awkward_books()[name], 20_000
    events = book.default_events(n, 5, 1, model=model, **AIMED)
    for t in (0.7, 2, 3.1, 5):
        weights = events.weight.where(events.time <= t, 0)
        share, square = (
            x.groupby(events.name, observed=False).sum() / n for x in (weights, weights**2)
        )
        assert_near(fp.Estimate(share.to_numpy(), np.sqrt(square / n)), book.curves.cdf(t))
    counts = book.losses(n, 5, 1, model=model, **AIMED).count_probabilities.value
    assert events.weight.sum() / n == pytest.approx(counts @ np.arange(counts.size), 1e-12)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("corr", [0, 0.3, 1])
def test_a_loss_too_rare_for_plain_scenarios(corr, model):
    book = flat_book(3, 2e-10, corr)
    shortfall = book.losses(50_000, 5, 1, model=model, **AIMED).expected_shortfall(0.999)
    assert_near(shortfall, book.exact_expected_loss(5) / 0.001)
    assert shortfall.standard_error < 0.1 * shortfall.value


@pytest.mark.parametrize("model", MODELS)
def test_books_that_cannot_lose_and_runs_of_few_scenarios(model):
    for book in (flat_book(3, 0, 0.3), flat_book(3, 0.1, 0.3, notional=0)):
        loss = book.losses(100, model=model, **AIMED)
        assert vars(loss.expected_shortfall(0.999)) == {"value": 0, "standard_error": 0}
    for n in (1, 2, 33, 64):
        loss = uneven_book().losses(n, 5, 1, model=model, **AIMED)
        assert loss.probabilities.value.sum() == pytest.approx(1)
        assert np.isfinite(loss.expected_loss.standard_error) == (n > 1)
        assert vars(loss.exceedance(1e9)) == {"value": 0, "standard_error": 0}
        table = uneven_book().contributions(n, 5, 1, 0.999, model, **AIMED)
        assert table.expected_loss.sum() == pytest.approx(loss.expected_loss.value)


def test_a_low_level_aims_at_the_gains():
    solved = BOOKS["hedged"]
    amount = solved.value_at_risk(1e-4)
    tail = solved.book.losses(10_000, 5, 1, levels=1e-4, **COPULA).exceedance(amount)
    assert_near(tail, solved.exceedance(amount))
    assert tail.standard_error < 1e-5


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("corr", [0.03, 0.5])
def test_swaps_agree_with_plain_scenarios(corr, model):
    book = uneven_book(corr=corr)
    for price, terms in [
        (book.tranche, ([0, 0.1, 0.2], [0.1, 0.2, 1])),
        (book.nth_to_default, ([1, 4],)),
    ]:
        aimed = price(*terms, [[2], [5]], 0.03, 8001, 1, model, **AIMED)
        plain = price(*terms, [[2], [5]], 0.03, 60_000, 2, model)
        for figure in ("protection", "annuity", "spread"):
            assert_agree(getattr(aimed, figure), getattr(plain, figure))


def test_a_remote_basket_is_priced_with_honest_errors():
    book = flat_book(10, 0.002, 0)
    prices = [book.nth_to_default(10, scenarios=2000, seed=seed, **AIMED) for seed in range(60)]
    assert_errors_match_spread([price.spread for price in prices])
    assert_near(prices[0].protection, 0.6 * (-np.expm1(-0.01)) ** 10, sigmas=4)
    assert prices[0].protection.standard_error < 0.3 * prices[0].protection.value
    assert book.tranche(0.7, 1, scenarios=100, **AIMED).protection.value == 0


def each_sampler():
    return [
        (uneven_book(corr=0.03), "first_passage"),
        (flat_book(300, 0.01, 0.4), "first_passage"),
        (fp.Portfolio(random_curves(2000), 0.05), "gaussian_copula"),
    ]


@pytest.mark.parametrize(("book", "model"), each_sampler())
def test_results_do_not_depend_on_threads_or_chunks(book, model, monkeypatch):
    options = {"model": model, **AIMED}
    whole = book.losses(700, 5, 1, threads=1, **options)
    parts = [book.losses(n, 5, 1, first, threads=3, **options) for first, n in [(77, 623), (0, 77)]]
    assert fp.LossDistribution.combine(parts) == whole
    table = book.contributions(700, 5, 1, threads=1, **options)
    monkeypatch.setattr(_scenarios, "_CHUNK_SCENARIOS", (100, 100))
    assert book.contributions(700, 5, 1, threads=3, **options).equals(table)


@pytest.mark.skipif(runtime.widest_isa().name != "avx512", reason="needs both instruction sets")
@pytest.mark.parametrize(("book", "model"), each_sampler())
def test_every_instruction_set_draws_the_same_scenarios(book, model):
    before, tables = runtime.active_isa(), []
    try:
        for isa in (runtime.Isa.baseline, runtime.Isa.avx2, runtime.Isa.avx512):
            runtime.set_active_isa(isa)
            tables.append(book.default_events(100, 5, 1, model=model, **AIMED))
    finally:
        runtime.set_active_isa(before)
    assert tables[1].equals(tables[2])
    np.testing.assert_allclose(tables[0][["time", "weight"]], tables[2][["time", "weight"]], 1e-6)


def test_bad_arguments_are_named():
    book = uneven_book()
    for options, words in [
        ({"method": "smart"}, "method must be one of"),
        ({"levels": [0.9, 1]}, "levels must be at least 0 and below 1"),
        ({"levels": []}, "levels must be a non-empty list"),
        ({"precision": 0}, "precision must be above 0"),
    ]:
        with pytest.raises(fp.InputError, match=words):
            book.losses(10, **options)
    with pytest.raises(fp.InputError, match="needs a book with sectors"):
        book.contributions(10, by="sector")


def test_the_shortfall_error_allows_for_a_quantile_on_the_edge():
    """The chance of a loss above the quantile is within 1% of the level's."""
    solved = SolvedBook(
        np.array([9.9e-4, 4e-3]), np.array([3, 2]), np.full(2, 0.7), np.zeros(2, int)
    )
    runs = [solved.book.losses(3000, 5, seed, **COPULA) for seed in range(60)]
    truth = solved.expected_shortfall(0.999)
    assert {run.value_at_risk(0.999).value for run in runs} == {2, 3}
    estimates = [run.expected_shortfall(0.999) for run in runs]
    assert np.sqrt(np.mean([((x.value - truth) / x.standard_error) ** 2 for x in estimates])) < 1.35
