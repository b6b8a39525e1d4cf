"""A book's frailty in simulation: every name keeps its curve, and the joint law is the model's."""

import pickle

import numpy as np
import pytest
from scipy import stats

import firstpassage as fp
from credit.books import (
    EXACT,
    FRAILTIES,
    MODELS,
    assert_errors_match_spread,
    changed,
    hedged_book,
    random_curves,
    uneven_book,
)
from support import assert_frequency

LAWS = {name: law for name, law in FRAILTIES.items() if law} | {
    "shape 0.01": fp.GammaMixture(1, 0.01, 1),
    "many states": stats.poisson(30, loc=1),
}
each_frailty = pytest.mark.parametrize("frailty", LAWS.values(), ids=LAWS)
each_model = pytest.mark.parametrize("model", MODELS)
TIMES = np.array([0.01, 0.1, 0.4, 1, 1.7, 3, 4.2, 5])  # the knots are 1, 3 and 5


def assert_within_error(estimate, truth):
    assert np.all(np.abs(estimate - truth) <= 4.5 * estimate.standard_error), (estimate, truth)


@each_frailty
@each_model
def test_every_name_keeps_its_curve_at_all_times(model, frailty):
    book = fp.Portfolio(random_curves(6), 0.4, frailty=frailty)
    times = book.default_times(200_000, 5, seed=1, model=model)
    hits = (times[..., np.newaxis] <= TIMES).sum(axis=0)
    assert_frequency(hits, len(times), book.curves.cdf(TIMES[:, np.newaxis]).T)


@each_frailty
@each_model
@pytest.mark.parametrize("corr", [0.02, 0.5])
def test_weighted_defaults_keep_the_curves_too(corr, model, frailty):
    book, count = fp.Portfolio(random_curves(6), corr, frailty=frailty), 40_000
    events = book.default_events(count, 5, seed=1, model=model, method="importance")
    for t in TIMES[2:]:
        weights = events.weight * (events.time <= t)
        mean, square = (
            x.groupby(events.name, observed=False).sum() / count for x in (weights, weights**2)
        )
        assert np.all(np.abs(mean - book.curves.cdf(t)) < 4.5 * np.sqrt(square / count))


@each_model
def test_curves_with_their_own_knots_certain_defaults_and_huge_hazards(model):
    rng = np.random.default_rng(0)
    hazards = rng.uniform(0.01, 0.1, (40, 3))
    hazards[0], hazards[1, 1:], hazards[2], hazards[3, 0] = 0, 1e100, 300, 0
    curves = fp.SurvivalCurve(np.sort(rng.uniform(0.1, 4.9, (40, 3))), hazards)
    book = fp.Portfolio(curves, 0.3, frailty=FRAILTIES["gamma mixture"])
    times = book.default_times(30_000, 5, seed=1, model=model)
    hits = (times[..., np.newaxis] <= TIMES).sum(axis=0)
    assert_frequency(hits, len(times), curves.cdf(TIMES[:, np.newaxis]).T)


@each_frailty
@each_model
def test_with_no_correlation_it_is_the_frailty_model(model, frailty):
    curves, ends = (
        random_curves(4, level=0.1),
        np.array([[5, 5, 5, 5], [0.5, 2, 4, 1], [3, 0, 0, 3]]),
    )
    driver = fp.BrownianMotion(drift=-1)
    truth = fp.FrailtyModel(driver, curves, frailty, match_marginals=True).joint_sf(ends)
    book = fp.Portfolio(curves, 0.0, frailty=frailty)
    times = book.default_times(100_000, 5, seed=2, model=model)
    assert_frequency((times[:, np.newaxis] > ends).all(axis=2).sum(axis=0), len(times), truth)
    exact = book.losses(horizon=5, model=model, method="exact")
    assert exact.count_probabilities.value[0] == pytest.approx(truth[0], rel=1e-10)


@each_frailty
@pytest.mark.parametrize("method", ["plain", "importance"])
def test_the_simulated_copula_is_the_exact_one(method, frailty):
    book = changed(hedged_book(), frailty=frailty)
    book = changed(book, positions=book.positions.round({"notional": 0}).assign(recovery=0.5))
    exact = book.losses(horizon=5, **EXACT)
    loss = book.losses(100_000, 5, seed=1, model="gaussian_copula", method=method)
    assert_within_error(loss.expected_loss, exact.expected_loss)
    assert_within_error(
        loss.expected_shortfall([0.9, 0.999]), exact.expected_shortfall([0.9, 0.999])
    )


def test_given_its_state_the_first_passage_model_is_the_one_without_frailty():
    """Names with one curve share their clock, and so their joint law at its end is known."""
    frailty, hazard, count = FRAILTIES["three states"], 0.04, 300_000
    baseline = np.geomspace(1e-3, 1, 100_000)
    survival = np.exp(-np.outer(baseline, frailty.values)) @ frailty.probabilities
    total = np.interp(-np.exp(-5 * hazard), -survival, baseline)

    def both_default(rate, **options):
        book = fp.Portfolio(fp.SurvivalCurve([5], [[rate], [rate]]), 0.6, depth=5, **options)
        return book.losses(count, 5, seed=int(1e6 * rate)).count_probabilities[2]

    parts = [both_default(value * total / 5) for value in frailty.values]
    mixed = frailty.probabilities @ [part.value for part in parts]
    mixed_error = np.hypot.reduce(frailty.probabilities * [part.standard_error for part in parts])
    ours = both_default(hazard, frailty=frailty)
    assert abs(ours - mixed) < 4 * np.hypot(ours.standard_error, mixed_error)


@pytest.mark.parametrize("corr", [0.03, 0.4])
@pytest.mark.parametrize("frailty", ["three states", "gamma mixture"])
def test_importance_sampling_agrees_with_plain_first_passage(frailty, corr):
    book = fp.Portfolio(random_curves(30, level=0.004), corr, frailty=FRAILTIES[frailty])
    plain = book.losses(300_000, 5, seed=1).expected_shortfall([0.99, 0.999])
    aimed = book.losses(30_000, 5, seed=2, method="importance").expected_shortfall([0.99, 0.999])
    assert np.all(np.abs(plain - aimed) < 4 * np.hypot(plain.standard_error, aimed.standard_error))
    assert 20 * 30_000 * aimed.standard_error[1] ** 2 < 300_000 * plain.standard_error[1] ** 2


def test_the_errors_of_importance_sampling_are_honest():
    book = fp.Portfolio(random_curves(30, level=0.004), 0.1, frailty=FRAILTIES["three states"])
    runs = [
        book.losses(4096, 5, k, model="gaussian_copula", method="importance") for k in range(60)
    ]
    assert_errors_match_spread([run.expected_shortfall([0.99, 0.999]) for run in runs])


@each_model
def test_aimed_swaps(model):
    book = changed(uneven_book(), corr=0.0, frailty=FRAILTIES["gamma mixture"])
    terms, aimed = ([0, 0.2, 0.5], [0.2, 0.5, 1], 5, 0.03), {"method": "importance", "seed": 1}
    price = book.tranche(*terms, 30_000, model=model, **aimed)
    assert_within_error(price.spread, book.tranche(*terms, **EXACT).spread)
    basket = book.nth_to_default([1, 12], 5, 0.03, 30_000, model=model, **aimed)
    assert_within_error(basket.spread, book.nth_to_default([1, 12], 5, 0.03, **EXACT).spread)


@each_model
@pytest.mark.parametrize("method", ["plain", "importance"])
def test_scenarios_depend_on_their_number_alone(method, model):
    book = changed(uneven_book(), frailty=FRAILTIES["gamma mixture"])
    options = {"horizon": 5, "seed": 3, "model": model, "method": method}
    parts = [book.losses(1003, threads=1, **options), book.losses(1997, first=1003, **options)]
    assert fp.LossDistribution.combine(parts) == book.losses(3000, threads=3, **options)


def test_the_scale_of_a_frailty_plays_no_part():
    small, large = (fp.DiscreteFrailty(np.array([1, 9]) * x, [0.9, 0.1]) for x in (1e-250, 1e250))
    books = [changed(uneven_book(), frailty=frailty) for frailty in (small, large)]
    np.testing.assert_allclose(*(book.default_times(500, seed=1) for book in books), rtol=1e-9)
    np.testing.assert_allclose(*(book.tranche(0, 0.1, **EXACT).spread for book in books), rtol=1e-9)


def test_a_frailty_is_part_of_the_book():
    book = changed(uneven_book(), frailty=stats.gamma(2, scale=0.5))
    assert book.frailty == fp.GammaMixture(1.0, 2.0, 2.0)
    assert pickle.loads(pickle.dumps(book)) == book != uneven_book()


@pytest.mark.parametrize(
    ("frailty", "words"),
    [
        (fp.DiscreteFrailty([0, 1], [0.5, 0.5]), "must be positive, but one is 0.0"),
        (fp.DiscreteFrailty([-1, 1], [0.5, 0.5]), "must be positive, but one is -1.0"),
        (stats.lognorm(1), "must be a DiscreteFrailty or a GammaMixture"),
        ([1, 8], "not list"),
    ],
)
def test_other_frailties_are_refused(frailty, words):
    with pytest.raises(fp.InputError, match=words):
        changed(uneven_book(), frailty=frailty)


def test_a_shape_too_small_to_simulate_is_refused_with_the_method_that_can():
    book = fp.Portfolio(random_curves(3, level=0.5), 0.2, frailty=fp.GammaMixture(1, 0.001, 1))
    with pytest.raises(fp.InputError, match='too often near 0.*method="exact"'):
        book.losses(10)
    loss = book.losses(**EXACT)
    assert loss.expected_loss.value == pytest.approx(book.exact_expected_loss(), rel=1e-9)


@pytest.mark.parametrize(
    "frailty",
    [fp.DiscreteFrailty([1, 8, 1000], [0.9, 0.099, 0.001]), fp.GammaMixture(1, 0.3, 1)],
    ids=["states", "gamma"],
)
def test_rare_states_are_aimed_at_when_defaults_are_rare_in_all_of_them(frailty):
    book = fp.Portfolio(fp.SurvivalCurve([5], np.full((6, 1), 1e-5)), 0.0, frailty=frailty)
    aimed = {"scenarios": 4000, "seed": 1, "method": "importance"}
    shortfall = book.losses(horizon=1, **aimed).expected_shortfall(0.999)
    assert_within_error(shortfall, book.exact_expected_loss(1) / 0.001)
    protection = book.nth_to_default([1, 2, 4], 1, **aimed).protection
    assert_within_error(protection, book.nth_to_default([1, 2, 4], 1, **EXACT).protection.value)
    for figure in (shortfall, protection):
        assert np.all(figure.standard_error < 0.15 * figure.value)
