import numpy as np
import pandas as pd
import pytest
from scipy import stats

import firstpassage as fp
from credit.books import MODELS, flat_book, random_curves
from firstpassage._core import runtime
from support import assert_frequency, each_row, market_data


def random_matrix(names, rank, seed=0):
    loadings = np.random.default_rng(seed).normal(0.5, 1, (names, rank))
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
    return loadings @ loadings.T


CORRELATIONS = {
    "none": {"corr": 0.0},
    "one number": {"corr": 0.3},
    "negative": {"corr": -1 / 20},
    "loadings": {"loadings": np.random.default_rng(0).uniform(-0.55, 0.55, (21, 3))},
    "matrix": {"corr": random_matrix(21, 40)},
    "singular": {"corr": random_matrix(21, 2)},
}
each_correlation = pytest.mark.parametrize("kind", CORRELATIONS)
each_model = pytest.mark.parametrize("model", MODELS)


def assert_marginals(book, times, horizons):
    for t in horizons:
        assert_frequency((times <= t).sum(axis=0), len(times), book.curves.cdf(t))


def both_default(book, horizon, scenarios, i=0, j=1, t=np.inf, **options):
    times = book.default_times(scenarios, horizon, seed=5, **options)[:, [i, j]]
    return np.count_nonzero((times < t).all(axis=1))


@each_model
@each_correlation
def test_every_name_follows_its_curve(kind, model):
    book = fp.Portfolio(random_curves(21), **CORRELATIONS[kind])
    times = book.default_times(20_000, horizon=6, seed=1, model=model)
    assert_marginals(book, times, [0.01, 0.4, 1, 2.2, 3, 4.9, 6])
    assert np.all((times > 0) & ((times <= 6) | (times == np.inf)))


@pytest.mark.parametrize("depth", [0, 3])
def test_marginals_are_exact_at_any_depth(every_isa, depth):
    curves = {
        "safe": fp.SurvivalCurve([1], [0.0]),
        "late": fp.SurvivalCurve([1.7, 2], [0.0, 0.3]),
        "paused": fp.SurvivalCurve([0.3, 2.5, 3], [0.5, 0.0, 0.1]),
        "distressed": fp.SurvivalCurve([0.5, 3], [8.0, 2.0]),
        "remote": fp.SurvivalCurve([1], [1e-4]),
    }
    book = fp.Portfolio(curves, corr=0.5, depth=depth)
    times = book.default_times(60_000, horizon=4, seed=2)
    assert_marginals(book, times, [0.02, 0.3, 1, 1.7, 2.5, 3.3, 4])
    assert not np.any((times[:, 2] > 0.3) & (times[:, 2] < 2.5))


@each_model
def test_probabilities_of_zero_and_one_leave_the_other_names_alone(every_isa, model):
    def simulate(*hazards):
        curves = fp.SurvivalCurve([1, 2.5, 5], [[0.02, 0.05, 0.05], *hazards, [0.1, 0.1, 0.1]])
        book = fp.Portfolio(curves, 0.5)
        return book, book.default_times(20_000, 5, seed=1, model=model)

    book, times = simulate([0, 0, 0], [1e100] * 3, [0.1, 0.1, 1e100], [0, 1e100, 0])
    assert_marginals(book, times, [1e-6, 0.5, 1, 1.000001, 2.5, 2.500001, 5])
    np.testing.assert_allclose(times[:, 2:5].max(axis=0), [0, 2.5, 1], rtol=1e-15, atol=1e-50)
    _, ordinary = simulate([0, 0, 0], [0, 0, 0], [0.1] * 3, [0, 0, 0])
    assert np.array_equal(times[:, [0, 5]], ordinary[:, [0, 5]])
    counts = book.losses(20_000, 5, seed=1, model=model).count_frequencies
    assert np.array_equal(counts, np.bincount(np.isfinite(times).sum(axis=1), minlength=7))


@each_model
def test_a_certain_default_comes_just_after_its_knot(model):
    curves = fp.SurvivalCurve.from_default_probabilities([1, 2], [[1, 1], [0, 1]])
    held = {"name": [0, 0, 1, 1], "notional": [1, 2, 4, 8], "maturity": [0, 1e-9, 1, 1 + 1e-9]}
    book = fp.Portfolio(curves, 0.3, 0, positions=held)
    for horizon, loss in [(1, 2), (2, 10)]:
        assert book.losses(50, horizon, model=model).losses.tolist() == [loss]
        assert book.exact_expected_loss(horizon) == loss


def test_cdx_names_follow_their_curves():
    quotes = pd.read_csv(market_data("cdx_na_ig_s7_spreads.csv"), index_col=0).iloc[:, :4] / 1e4
    book = fp.Portfolio(fp.SurvivalCurve.from_cds([3, 5, 7, 10], quotes), corr=0.3)
    assert_marginals(book, book.default_times(50_000, 10, seed=1), [0.5, 2, 3, 4, 5, 6.1, 8.5, 10])


@each_row("portfolio_pair")
def test_joint_defaults_match_the_reference(row):
    curves = fp.SurvivalCurve(row.hazard_times, [row.hazard_rates1, row.hazard_rates2])
    loss = fp.Portfolio(curves, row.corr).losses(2_000_000, row.horizon, seed=7)
    both = loss.count_probabilities[2]
    assert abs(both.value - row.both_default) < 3.5 * np.hypot(
        both.standard_error, row.standard_error
    )


@each_model
@pytest.mark.parametrize("kind", ["loadings", "matrix", "singular"])
def test_a_pair_in_a_book_behaves_as_that_pair_alone(kind, model):
    curves, n = random_curves(21, level=0.08), 20_000
    book = fp.Portfolio(curves, **CORRELATIONS[kind])
    times, matrix = book.default_times(n, 5, seed=3, model=model), book.correlation_matrix()
    for i, j in [(0, 20), (13, 7), (18, 19)]:
        pair = fp.Portfolio(curves[[i, j]], matrix[i, j])
        alone = both_default(pair, 5, 10 * n, t=2.4, model=model) / (10 * n)
        assert_frequency(np.count_nonzero((times[:, [i, j]] < 2.4).all(axis=1)), n, alone)


def test_gaussian_copula_pair_is_bivariate_normal():
    book = fp.Portfolio(random_curves(2, level=0.1), corr=-0.4)
    bounds = stats.norm.ppf(book.curves.cdf(4.0))
    expected = stats.multivariate_normal(cov=book.correlation_matrix()).cdf(bounds)
    assert_frequency(both_default(book, 4, 400_000, model="gaussian_copula"), 400_000, expected)


@each_model
def test_twins_at_full_correlation_default_together(model):
    for corr in (1.0, [[1, 0.3, 1], [0.3, 1, 0.3], [1, 0.3, 1]]):
        times = flat_book(3, 0.1, corr).default_times(5000, 5, seed=1, model=model)
        np.testing.assert_allclose(times[:, 0], times[:, 2], rtol=1e-9)


@each_model
@each_correlation
def test_draws_do_not_depend_on_threads_or_chunks(every_isa, kind, model):
    book = fp.Portfolio(random_curves(21), **CORRELATIONS[kind])

    def draw(first, last, threads):
        return book.default_times(last - first, 5, 9, first=first, model=model, threads=threads)

    chunks = [draw(0, 1, 2), draw(1, 1, 1), draw(1, 14, 3), draw(14, 1100, 5)]
    assert np.array_equal(np.concatenate(chunks), draw(0, 1100, 1))


def test_a_name_keeps_its_draws_when_names_without_risk_surround_it():
    """A large book is simulated a few thousand names at a time, which must not show."""
    risky = [0, 2047, 2048, 4500]
    hazards = np.zeros((4501, 1))
    hazards[risky] = 0.1
    few = fp.Portfolio(fp.SurvivalCurve([5], hazards), 0.4).default_times(300, 5, seed=1)
    every = flat_book(4501, 0.1, 0.4).default_times(300, 5, seed=1)
    assert np.array_equal(few[:, risky], every[:, risky])
    assert_frequency(np.isfinite(every[:, risky]).sum(axis=0), 300, -np.expm1(-0.5))

    twins = flat_book(4501, 0.1, 1.0).default_times(50, 5, seed=1)
    np.testing.assert_allclose(twins, np.repeat(twins[:, :1], 4501, axis=1), rtol=1e-9)


@each_correlation
def test_instruction_sets_agree(every_isa, kind):
    book = fp.Portfolio(random_curves(21), **CORRELATIONS[kind])
    narrow = book.default_times(500, 5, seed=4)
    runtime.set_active_isa(runtime.widest_isa())
    # Only the baseline lacks fused multiply-add.
    tolerance = 1e-8 if every_isa == runtime.Isa.baseline else 0
    np.testing.assert_allclose(narrow, book.default_times(500, 5, seed=4), rtol=tolerance)


def test_events_are_the_finite_default_times():
    book = fp.Portfolio({"x": fp.SurvivalCurve(1, 0.1), "y": fp.SurvivalCurve(2, 0.2)}, corr=0.2)
    times, events = book.default_times(3000, 2, 1, first=50), book.default_events(3000, 2, 1, 50)
    scenario, name = np.nonzero(np.isfinite(times))
    assert np.array_equal(events.scenario, scenario + 50)
    assert list(events.name) == ["xy"[i] for i in name]
    assert np.array_equal(events.time, times[scenario, name])
