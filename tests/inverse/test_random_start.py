"""Hitting times from a random start, and the starts that give a chosen law."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

import firstpassage as fp
from support import assert_frequency, each_row

MIXTURE = fp.GammaMixture([0.2, 0.5, 0.3], [0.7, 3, 6.5], [0.4, 1.5, 3])
KOU = fp.JumpDiffusion.kou(-0.2, 0.8, 1, 0.3, 4, 2.5)


@each_row("random_start")
def test_reference(row):
    target = fp.GammaMixture(row.weights, row.shapes, row.rates)
    start = fp.random_start(target, slope=row.slope)
    assert_allclose(start.pdf(row.x), row.pdf, rtol=1e-12)
    law, t = fp.BrownianMotion(-row.slope).hitting_time(start, 0), target.ppf([1e-9, 0.4, 1 - 1e-9])
    for name in ("pdf", "cdf", "sf"):
        assert_allclose(getattr(law, name)(t), getattr(target, name)(t), rtol=1e-10)


@settings(max_examples=25)
@given(st.floats(-2, 3), st.floats(-3, 2), st.floats(0, 2))
def test_mixing_the_start_gives_the_target(log_shape, log_rate, log_excess):
    target = stats.gamma(10**log_shape, scale=10**-log_rate)
    slope = np.sqrt(2 * 10**log_rate) * 10**log_excess
    law = fp.BrownianMotion(-slope).hitting_time(fp.random_start(target, slope), 0)
    t = target.ppf([0.1, 0.9, 1 - 1e-12])
    assert_allclose(law.cdf(t), target.cdf(t), rtol=1e-9)
    assert_allclose(law.sf(t), target.sf(t), rtol=1e-9)


def test_gamma_mixture():
    parts = stats.gamma(MIXTURE.shapes[:, None], scale=1 / MIXTURE.rates[:, None])
    x = np.array([1e-200, 0.01, 2, 40, 1500])
    for name in ("pdf", "cdf", "sf"):
        assert_allclose(getattr(MIXTURE, name)(x), MIXTURE.weights @ getattr(parts, name)(x), 1e-12)
    erlang = fp.GammaMixture(1, 3, 2)
    assert_allclose(erlang.logsf(500), np.log(1 + 1e3 + 5e5) - 1e3, rtol=1e-15)
    assert_allclose(erlang.hazard(5e8), 2 / (1 + 2e-9), rtol=1e-14)
    assert_allclose(erlang.logcdf(5e-201), 3 * np.log(1e-200) - np.log(6), rtol=1e-15)


@pytest.mark.parametrize("law", [MIXTURE, fp.random_start(MIXTURE, 2.5)], ids=["target", "start"])
def test_the_methods_agree_with_the_density(law):
    def integral(f, low=0, high=np.inf):
        return integrate.quad(lambda x: f(x) * law.pdf(x), low, high, epsabs=0, epsrel=1e-12)[0]

    mean, x = law.mean(), law.ppf([1e-6, 0.3, 0.99])
    assert_allclose(mean, integral(lambda x: x), rtol=1e-10)
    assert_allclose(law.var(), integral(lambda x: (x - mean) ** 2), rtol=1e-10)
    assert_allclose(law.laplace(0.8), integral(lambda x: np.exp(-0.8 * x)), rtol=1e-10)
    assert_allclose([integral(np.ones_like, 0, end) for end in x], [1e-6, 0.3, 0.99], rtol=1e-10)
    assert_allclose(law.sf(150), integral(np.ones_like, 150), rtol=1e-10)
    assert_frequency((law.rvs(50_000, seed=1)[:, None] < x).sum(axis=0), 50_000, law.cdf(x))
    assert law.laplace(-0.4) == np.inf
    assert pickle.loads(pickle.dumps(law)) == law


def test_zero_slope():
    target, t = fp.RootGammaMixture([0.4, 0.6], 1, [0.5, 3]), np.geomspace(1e-6, 1e12, 7)
    exact = target.weights @ special.erfcx(np.outer(target.rates, np.sqrt(t / 2)))
    assert_allclose(target.sf(t), exact, rtol=1e-12)
    assert target.mean() == np.inf

    start = fp.random_start(fp.RootGammaMixture(1, 2.5, 3), slope=0)
    law = fp.BrownianMotion().hitting_time(start, 0)
    assert_allclose(law.laplace([0.5, 8]), (3 / np.array([4, 7])) ** 2.5, rtol=1e-12)


@pytest.mark.parametrize(
    ("target", "slope", "complaint"),
    [
        (fp.GammaMixture(1, 2, 2), 1.9, r"= 2\.0 .* no start exists"),
        (MIXTURE, 2, "this construction fails"),
        (MIXTURE, 0, "must be a RootGammaMixture"),
        (fp.RootGammaMixture(1, 1, 1), 1, "slope must be 0"),
        (stats.lognorm(1), 1, "match_curve takes any"),
    ],
)
def test_targets_that_cannot_be_met(target, slope, complaint):
    with pytest.raises(fp.InputError, match=complaint):
        fp.random_start(target, slope)


@pytest.mark.parametrize(
    ("process", "share"),
    [
        (fp.BrownianMotion(-0.4), 0.1),
        (KOU, 1),
        (fp.JumpDiffusion(-0.3, 0, 2, 0.6, [0.7, 0.3], [5, 14], 1, 6), 0.7),
        (fp.JumpDiffusion(-0.25, 1e-3, 1, up_weights=[2, -1], up_rates=[8, 16]), 1),
    ],
    ids=["brownian", "kou", "atom", "peak"],
)
def test_mixing_the_quasi_stationary_start_gives_an_exponential_time(process, share):
    rate = share * process.max_decay_rate()
    law = process.hitting_time(process.quasi_stationary(rate), 0)
    t = np.array([0, 1e-20, 0.3, 2000]) / rate
    assert_allclose(law.logsf(t), -rate * t, rtol=1e-10)
    assert_allclose(law.hazard(t), rate, rtol=1e-9)
    summary = [law.mean(), law.std(), law.laplace(rate), law.laplace(-rate / 2)]
    assert_allclose(summary, [1 / rate, 1 / rate, 0.5, 2], rtol=1e-11)
    assert (law.hit_probability(), law.laplace(-2 * rate)) == (1, np.inf)


@pytest.mark.parametrize(
    ("process", "start"),
    [
        (fp.BrownianMotion(0.3, 0.5), stats.norm(0.2, 0.4)),
        (KOU, stats.uniform(1, 2)),
        (fp.OrnsteinUhlenbeck(1.5, 0.2, 0.6, -1, 2), stats.beta(2, 3, -1, 3)),
    ],
    ids=["both sides", "kou", "ou"],
)
def test_mixing_any_start_for_any_process(process, start):
    law, (nodes, weights) = process.hitting_time(start, 0.5), np.polynomial.legendre.leggauss(40)
    low, high = start.ppf(1e-17), start.isf(1e-17)
    edges = np.unique(np.clip([low, 0.5, high], low, high))
    half = np.diff(edges)[:, None] / 2
    x = edges[:-1, None] + half * (1 + nodes)
    points, mass = process.hitting_time(x, 0.5), half * weights * start.pdf(x)
    for name in ("pdf", "cdf", "sf", "laplace"):
        exact = np.sum(mass * getattr(points, name)(0.8))
        assert_allclose(getattr(law, name)(0.8), exact, rtol=1e-9)
    assert_allclose(law.hit_probability(), np.sum(mass * points.hit_probability()), rtol=1e-9)
    assert_frequency((law.rvs(1000, seed=1) < 0.8).sum(), 1000, law.cdf(0.8))


def test_a_narrow_component_is_not_missed():
    start = fp.GammaMixture([0.999, 0.001], [1, 1e5], [1, 1e5 / 3])
    assert_allclose(fp.BrownianMotion(-0.5).hitting_time(start, 0).mean(), 2.004, rtol=1e-10)


def test_arrays_of_processes_and_starts():
    process = fp.BrownianMotion([-0.4, -1.0])
    rates = np.array([[0.01], [0.05]])
    law = process.hitting_time(process.quasi_stationary(rates), 0)
    assert_allclose(law.isf(0.3), np.broadcast_to(-np.log(0.3) / rates, (2, 2)), rtol=1e-11)
    assert_array_equal(law.rvs((300, 2, 2), 1, threads=1), law.rvs((300, 2, 2), 1, threads=3))
    t = np.linspace(1, 9, 40)[:, None, None]
    assert_array_equal(pickle.loads(pickle.dumps(law)).cdf(t, threads=3)[7], law.cdf(t[7]))


@pytest.mark.parametrize(
    ("start", "complaint"),
    [
        (stats.poisson(2), "has no logpdf"),
        (stats.gamma, "frozen"),
        (stats.gamma([1, 2]), "one valid distribution"),
        (fp.BrownianMotion(1).hitting_time(1, 0), "finite with probability 1"),
        (stats.expon(), "reaches too far"),
    ],
)
def test_bad_starts(start, complaint):
    with pytest.raises(fp.InputError, match=complaint):
        fp.OrnsteinUhlenbeck(1, 0, 1, -1, 1).hitting_time(start, 0)


@pytest.mark.parametrize("barrier", [0, 1])
@pytest.mark.parametrize(("shape", "creeping"), [(1.999, np.inf), (2, 0.32), (2.001, 0), (2.2, 0)])
def test_density_at_time_zero(barrier, shape, creeping):
    start, jumping = stats.gamma(shape, loc=barrier), 0.7 * 3.5**-shape
    assert_allclose(KOU.hitting_time(start, barrier).pdf(0), creeping + jumping, rtol=1e-9)
    for process in fp.BrownianMotion(-1, 0.8), fp.OrnsteinUhlenbeck(1, 0.5, 0.8):
        assert_allclose(process.hitting_time(start, barrier).pdf(0), creeping, rtol=1e-9)


@pytest.mark.parametrize(
    ("drift", "start", "expected"),
    [
        (-1, stats.uniform(1, 1), 0.5),
        (-1, stats.norm(3), 0),
        (-1, stats.halfnorm(), 0.5),
        (-1, stats.weibull_min(0.99), 0),
        (-1, stats.weibull_min(1.01, scale=100), 0.5),
        (-1, stats.gamma(3, scale=5), 0.18),
        (1, stats.weibull_max(1, scale=5), 0.18),
        (-1e-4, stats.expon(), 5e-9),
        (-1, fp.GammaMixture([1 - 1e-9, 1e-9], 1, [2, 1e-6]), 1e-6 - 5e-13),
    ],
)
def test_hazard_at_infinite_time(drift, start, expected):
    law = fp.BrownianMotion(drift).hitting_time(start, 0)
    assert_allclose(law.hazard(np.inf), expected, rtol=1e-12)


@pytest.mark.parametrize("share", [1e-3, 0.5, 1 - 1e-9, 1])
@pytest.mark.parametrize("process", [KOU, fp.JumpDiffusion.kou(-0.3, 0, 1, 0.3, 4, 2.5)])
def test_quasi_stationary_hazard_at_both_ends(process, share):
    rate = share * process.max_decay_rate()
    law = process.hitting_time(process.quasi_stationary(rate), 0)
    assert_allclose(law.hazard([0, np.inf]), rate, rtol=1e-10)


def test_hazard_at_infinite_time_under_mean_reversion():
    process = fp.OrnsteinUhlenbeck(1, 0, 1)
    assert_allclose(process.hitting_time(stats.expon(), 0).hazard(np.inf), 1, rtol=1e-9)
    with pytest.raises(fp.ConvergenceError, match="heavy"):
        process.hitting_time(stats.pareto(0.5), 0).hazard(np.inf)
