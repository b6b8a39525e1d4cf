"""Names that share a factor."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import firstpassage as fp
from support import assert_frequency

BROWNIAN = fp.BrownianMotion(-1)
KOU = fp.JumpDiffusion.kou(-0.2, 0.8, 1, 0.3, 4, 2.5)
CURVES = fp.SurvivalCurve([2, 5], [[0.05, 0.1], [0.2, 0.1], [0.1, 0.3]], names=["a", "b", "c"])
TIMES = np.array([[1, 1, 1], [6, 0, 2.5], [0, 4, 0], [8, 8, 8]])
STATES = fp.DiscreteFrailty([0.5, 3], [0.8, 0.2])


def assert_draws_follow(model, scenarios=20_000):
    draws = model.default_times(scenarios, seed=1)
    assert_frequency(
        (draws[:, None] > TIMES).all(axis=2).sum(axis=0), scenarios, model.joint_sf(TIMES)
    )


def clayton(marginals, theta):
    return (np.sum(marginals**-theta - 1, axis=-1) + 1) ** (-1 / theta)


@pytest.mark.parametrize("process", [BROWNIAN, KOU], ids=["brownian", "kou"])
@pytest.mark.parametrize("match_marginals", [False, True])
def test_gamma_frailty_gives_the_clayton_copula(process, match_marginals):
    model = fp.FrailtyModel(
        process, CURVES, stats.gamma(0.5, scale=2), match_marginals=match_marginals
    )
    marginals = CURVES.sf(TIMES) if match_marginals else (1 - 2 * CURVES.logsf(TIMES)) ** -0.5
    assert_allclose(model.marginal_sf(TIMES), marginals, rtol=1e-14)
    assert_allclose(model.joint_sf(TIMES), clayton(marginals, 2), rtol=1e-14)
    assert_draws_follow(model)


def test_a_factor_near_zero_does_not_lose_its_names():
    model = fp.FrailtyModel(BROWNIAN, CURVES, fp.GammaMixture(1, 0.1, 0.1))
    draws = model.default_times(2000, seed=1)
    assert_frequency((draws > 1e9).sum(axis=0), 2000, model.marginal_sf(1e9))


@pytest.mark.parametrize(
    "frailty", [STATES, stats.rv_discrete(values=([0.5, 3], [0.8, 0.2]))], ids=["ours", "scipy"]
)
def test_discrete_frailty(frailty):
    model, independent = fp.FrailtyModel(KOU, CURVES, frailty), CURVES.sf(TIMES).prod(axis=1)
    assert_allclose(
        model.joint_sf(TIMES), 0.8 * independent**0.5 + 0.2 * independent**3, rtol=1e-14
    )
    assert_draws_follow(model)


def test_marginals_are_matched_for_any_mixture():
    for frailty in (STATES, fp.GammaMixture([0.5, 0.5], [1, 4], [3, 2])):
        model = fp.FrailtyModel(BROWNIAN, CURVES, frailty, match_marginals=True)
        assert_allclose(model.joint_sf([0, 4, 0]), CURVES["b"].sf(4), rtol=1e-14)
        assert_draws_follow(model)


@pytest.mark.parametrize("shapes", [[0.001], [0.001, 0.002]])
def test_marginals_are_matched_where_the_baseline_overflows(shapes):
    frailty = fp.GammaMixture(1 / len(shapes), shapes, shapes)
    model = fp.FrailtyModel(BROWNIAN, CURVES, frailty, match_marginals=True)
    # So wild a factor makes the names default in step.
    assert_allclose(model.joint_sf(8), CURVES.sf(8).min(), rtol=1e-13)
    assert_draws_follow(model)


def test_other_laws_of_the_factor():
    hazards = -CURVES.logsf(TIMES).sum(axis=1)
    for frailty, exact in [
        (stats.poisson(2), np.exp(2 * np.expm1(-hazards))),
        (stats.wald(), np.exp(1 - np.sqrt(1 + 2 * hazards))),
    ]:
        model = fp.FrailtyModel(BROWNIAN, CURVES, frailty)
        assert_allclose(model.joint_sf(TIMES), exact, rtol=1e-11)
        assert_draws_follow(model, 2000)


def test_conditional_curves():
    def curves(state):
        return [stats.weibull_min(state, scale=6), stats.expon(scale=9 / state), CURVES["c"]]

    def given(state):
        return np.prod([law.sf(t) for law, t in zip(curves(state), TIMES.T, strict=True)], axis=0)

    model = fp.FrailtyModel(fp.BrownianMotion([-1, -0.5, -2]), curves, STATES, decay_rate=0.1)
    assert_allclose(model.joint_sf(TIMES), 0.8 * given(0.5) + 0.2 * given(3), rtol=1e-13)
    assert_allclose(model.marginal_sf(3)[2], CURVES["c"].sf(3), rtol=1e-14)
    assert_draws_follow(model)


def test_conditional_curves_of_a_continuous_factor():
    def curves(factor):
        return fp.SurvivalCurve(CURVES.times, factor * CURVES.hazard_rates)

    frailty = stats.gamma(2, scale=0.5)
    model, closed = (fp.FrailtyModel(BROWNIAN, c, frailty) for c in (curves, CURVES))
    assert_allclose(model.joint_sf(TIMES), closed.joint_sf(TIMES), rtol=1e-11)
    assert_allclose(model.default_times(200, seed=1), closed.default_times(200, seed=1), rtol=1e-9)


def test_labels_horizon_threads_and_pickles():
    model = fp.FrailtyModel(KOU, CURVES, STATES)
    assert model.joint_sf(pd.Series({"c": 2.5, "a": 6, "b": 0})) == model.joint_sf(TIMES[1])
    frame = pd.DataFrame(TIMES[:, ::-1], list("wxyz"), list("cba"))
    assert model.joint_sf(frame)["x"] == model.joint_sf(TIMES[1])
    assert list(model.marginal_sf(1.0).index) == ["a", "b", "c"]
    assert_array_equal([model.joint_sf(t) for t in (0, np.inf, np.nan)], [1, 0, np.nan])

    whole = model.default_times(500, seed=1, threads=1)
    capped = pickle.loads(pickle.dumps(model)).default_times(500, 4, seed=1, threads=3)
    assert_array_equal(capped, np.where(whole <= 4, whole, np.inf))
    for horizon in (None, np.inf):
        assert_array_equal(model.default_times(500, horizon, seed=1), whole)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"frailty": 2.0}, "frailty must be a GammaMixture"),
        ({"frailty": stats.norm()}, "at least 0, but reaches -inf"),
        ({"frailty": stats.wald(), "match_marginals": True}, "match_marginals needs"),
        ({"curves": []}, "at least one curve"),
        ({"process": fp.BrownianMotion([-1, -2])}, r"curves \(3,\), the process \(2,\)"),
    ],
)
def test_bad_arguments(changes, complaint):
    with pytest.raises(fp.InputError, match=complaint):
        fp.FrailtyModel(**{"process": BROWNIAN, "curves": CURVES, "frailty": STATES} | changes)


@pytest.mark.parametrize("frailty", [STATES, stats.gamma(2), stats.lognorm(0.5)])
@pytest.mark.parametrize("process", [BROWNIAN, KOU])
def test_scenarios_come_in_chunks(process, frailty):
    model = fp.FrailtyModel(process, CURVES, frailty=frailty)
    whole = model.default_times(300, horizon=5, seed=1)
    assert_array_equal(model.default_times(199, horizon=5, seed=1, first=101), whole[101:])
    assert model.default_times(0).shape == (0, 3)


def test_no_default_while_the_factor_is_zero():
    model = fp.FrailtyModel(BROWNIAN, [stats.uniform(1, 2)], stats.bernoulli(0.5))
    assert_allclose(model.joint_sf(10), 0.5)
    assert_frequency(np.isinf(model.default_times(2000, seed=1)).sum(), 2000, 0.5)
