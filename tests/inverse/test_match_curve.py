"""The time change that gives a process any law of default."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import firstpassage as fp
from support import assert_frequency, market_data

BROWNIAN = fp.BrownianMotion(-1)
KOU = fp.JumpDiffusion.kou(-0.2, 0.8, 1, 0.3, 4, 2.5)
CURVE = fp.SurvivalCurve([1, 3, 5, 10], [0.2, 0, 0.03, 0.1])
TIMES = np.array([0.1, 1, 2, 4, 12])
DRAWS = 40_000


def assert_paths_default_like(model, curve, times, draws=DRAWS):
    paths = model.sample_paths(times, (draws, *model.shape), seed=1, stop=True)
    probabilities = np.stack([np.asarray(curve.cdf(t)) for t in times], axis=-1)
    assert_frequency((paths <= 0).sum(axis=0), draws, probabilities)


@pytest.mark.parametrize("process", [BROWNIAN, KOU], ids=["brownian", "kou"])
def test_paths_reproduce_the_lehman_curves(process):
    path = market_data("lehman_cds.csv")
    quotes = pd.read_csv(path).pivot(index="date", columns="maturity_years", values="spread_bp")
    curves = fp.SurvivalCurve.from_cds(quotes.columns, quotes / 1e4, rate=0.04)
    assert curves.shape == (3,)
    assert_paths_default_like(fp.match_curve(process, curves), curves, [0.5, 1, 3, 5, 7, 10])


@pytest.mark.parametrize(
    ("process", "options"),
    [
        (BROWNIAN, {}),
        (KOU, {"decay_rate": 0.05}),
        (KOU, {"start": 1.5}),
        (fp.BrownianMotion(0, 0.3), {"start": stats.uniform(0.5, 1)}),
    ],
    ids=["brownian", "kou", "fixed start", "uniform start"],
)
@pytest.mark.parametrize(
    "curve", [CURVE, stats.weibull_min(1.7, scale=6)], ids=["steps", "weibull"]
)
def test_the_model_has_the_curve(process, options, curve):
    model = fp.match_curve(process, curve, **options)
    assert_paths_default_like(model, curve, TIMES, 10_000)
    own_time = process.hitting_time(model.start, 0)
    assert_allclose(own_time.cdf(model.clock(TIMES)), curve.cdf(TIMES), rtol=1e-10)
    law = model.hitting_time()
    assert_allclose(law.pdf(TIMES), curve.pdf(TIMES), rtol=1e-10)
    assert_allclose([law.ppf(0.4), law.mean()], [curve.ppf(0.4), curve.mean()], rtol=1e-10)
    assert_frequency((law.rvs(10_000, 2)[:, None] <= TIMES).sum(axis=0), 10_000, curve.cdf(TIMES))


def test_the_default_clock_is_the_scaled_cumulative_hazard():
    model = fp.match_curve(KOU, CURVE)
    assert model.decay_rate == KOU.max_decay_rate()
    assert model.start == KOU.quasi_stationary()
    assert_allclose(model.clock([0, 2, 4]), np.array([0, 0.2, 0.23]) / model.decay_rate, rtol=1e-15)


def test_a_process_matched_to_its_own_law_keeps_its_clock():
    t = np.array([0.01, 1, 50, 1e4])
    for process in (BROWNIAN, KOU, fp.OrnsteinUhlenbeck(1, 0.5, 0.7)):
        model = fp.match_curve(process, process.hitting_time(1, 0), start=1)
        assert_allclose(model.clock(t), t, rtol=1e-9)


def test_a_one_name_portfolio_is_the_brownian_case():
    model, t = fp.match_curve(BROWNIAN, CURVE), TIMES[:-1]
    assert_allclose(model.clock(t), -2 * CURVE.logsf(t), rtol=1e-15)
    assert_allclose(model.start.pdf(t), stats.gamma(2).pdf(t), rtol=1e-14)
    book = fp.Portfolio([CURVE], corr=0).default_times(DRAWS, horizon=10, seed=1)[:, 0]
    ours = model.hitting_time().rvs(DRAWS, seed=2)
    assert_frequency((book[:, None] <= t).sum(axis=0), DRAWS, model.hitting_time().cdf(t))
    assert stats.ks_2samp(book[book <= 10], ours[ours <= 10]).pvalue > 1e-3


def test_free_paths_follow_the_clock():
    model = fp.match_curve(BROWNIAN, CURVE)
    paths = model.sample_paths([0, 1, 3, 10], DRAWS, seed=3)
    assert_array_equal(paths[:, 1], paths[:, 2])
    assert stats.kstest(paths[:, 0], model.start.cdf).pvalue > 1e-3
    elapsed = model.clock(10)
    assert (
        stats.kstest(paths[:, 3] - paths[:, 0], stats.norm(-elapsed, elapsed**0.5).cdf).pvalue
        > 1e-3
    )


def test_a_curve_that_may_never_default():
    law = fp.match_curve(BROWNIAN, fp.SurvivalCurve([1, 2], [0.3, 0])).hitting_time()
    assert_allclose(law.hit_probability(), -np.expm1(-0.3), rtol=1e-12)
    assert_frequency(np.isfinite(law.rvs(DRAWS, seed=1)).sum(), DRAWS, -np.expm1(-0.3))
    assert_allclose(law.sf([-1, 0, np.nan]), [1, 1, np.nan])


def test_labels_and_pickles():
    curves = fp.SurvivalCurve([1], [[0.1], [0.3]], names=["a", "b"])
    model = fp.match_curve(BROWNIAN, curves)
    copy = pickle.loads(pickle.dumps(model.hitting_time())).model
    assert copy == model
    assert copy.clock(1.0).to_dict() == pytest.approx({"a": 0.2, "b": 0.6})
    assert model.sample_paths([1, 2, 3]).shape == (2, 3)


@pytest.mark.parametrize(
    ("process", "options", "complaint"),
    [
        (BROWNIAN, {"decay_rate": 0.6}, "largest that the process allows, 0.5"),
        (BROWNIAN, {"decay_rate": 0.1, "start": 1}, "not both"),
        (BROWNIAN, {"start": 0}, "start must be positive"),
        (BROWNIAN, {"start": stats.norm()}, "below it with probability 0.5"),
        (fp.BrownianMotion(0.5), {"start": 1}, "with probability 0.3678"),
        (fp.JumpDiffusion(-1, 0, 1, up_rates=3), {"start": 1}, "atom"),
        (fp.OrnsteinUhlenbeck(1, 0, 1), {}, "given start="),
        (CURVE, {}, "process must be"),
    ],
)
def test_problems_without_a_solution(process, options, complaint):
    with pytest.raises(fp.InputError, match=complaint):
        fp.match_curve(process, CURVE, **options)


def test_paths_end_before_certain_default():
    model = fp.match_curve(BROWNIAN, stats.uniform(0, 2))
    assert (model.clock(3), model.hitting_time().cdf(3), model.hitting_time().pdf(3)) == (
        np.inf,
        1,
        0,
    )
    with pytest.raises(fp.InputError, match="certain, as it is at 3"):
        model.sample_paths([1, 3])


def test_a_scipy_target_gives_a_whole_law():
    process = fp.BrownianMotion(-1)
    law = fp.match_curve(process, stats.gamma(2)).hitting_time()
    assert_allclose(law.laplace([-2, -0.5, 0, 1, np.inf]), [np.inf, 4, 1, 0.25, 0], rtol=1e-11)
    with pytest.raises(fp.ConvergenceError, match="logsf"):
        law.hazard(1e4)
    bounded = fp.match_curve(process, stats.uniform(1, 2)).hitting_time()
    assert_allclose(bounded.hazard([0, 2, 3, 4, np.nan]), [0, 1, np.inf, np.inf, np.nan])


@pytest.mark.filterwarnings("error")
def test_a_start_on_both_sides_is_refused_with_no_advice_about_side():
    curve = fp.SurvivalCurve([5], [0.02])
    with pytest.raises(fp.InputError, match="start must lie above 0"):
        fp.match_curve(fp.BrownianMotion(drift=-1), curve, start=stats.norm(1, 1))
