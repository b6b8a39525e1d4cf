"""The hitting law over the ranges of its users, where the noise may be very weak."""

import math

import numpy as np
import pytest
from scipy import special, stats

import firstpassage as fp
from oracles import ou as oracle

NEURON = {
    "kappa": 0.1,
    "theta": 20.0,
    "sigma": 0.1**0.5,
    "lower": -math.inf,
    "upper": math.inf,
    "start": 0.0,
    "barrier": 15.0,
}
FIRM = NEURON | {"kappa": 0.2, "theta": 0.8, "sigma": 0.25, "upper": 2, "start": 1, "barrier": 0}


def neuron(rng):
    """Milliseconds and millivolts, above the threshold or below it."""
    kappa, sigma = 1 / oracle.log_uniform(rng, 5, 50), oracle.log_uniform(rng, 0.02, 5)
    process = fp.OrnsteinUhlenbeck(kappa, rng.uniform(10, 40), sigma, rng.choice([-np.inf, -10]))
    return process.hitting_time(rng.uniform(-5, 10), 15), 2000


def firm(rng):
    kappa, sigma = oracle.log_uniform(rng, 0.02, 1), rng.uniform(0.1, 0.5)
    process = fp.OrnsteinUhlenbeck(kappa, rng.uniform(0, 2), sigma, upper=rng.choice([np.inf, 2]))
    return process.hitting_time(rng.uniform(0.1, 2), 0), 30


def wear(rng):
    kappa, sigma = oracle.log_uniform(rng, 0.005, 0.5), oracle.log_uniform(rng, 0.002, 0.2)
    process = fp.OrnsteinUhlenbeck(kappa, rng.uniform(0.8, 4), sigma, lower=0)
    return process.hitting_time(rng.uniform(0, 0.8), 1), 1000


def exchange_rate(rng):
    kappa, sigma = oracle.log_uniform(rng, 0.1, 20), oracle.log_uniform(rng, 0.03, 0.15)
    process = fp.OrnsteinUhlenbeck(kappa, rng.uniform(7.74, 7.86), sigma, 7.75, 7.85)
    return process.hitting_time(rng.uniform(7.75, 7.85), 7.85), 10


FAMILIES = [neuron, firm, wear, exchange_rate]


# t, pdf, cdf and sf from oracle.hitting, which takes seconds for each.
NEURON_VALUES = [
    (9.0, 6.114359941707276e-06, 9.020042923144739e-07, 0.9999990979957076),
    (12.634634634634635, 0.2393908542938542, 0.19896299273666285, 0.8010370072633372),
    (22.0, 8.978329540375725e-06, 0.9999947848900843, 5.215109915644261e-06),
]


@pytest.mark.parametrize(("t", "pdf", "cdf", "sf"), NEURON_VALUES)
def test_a_neuron_with_weak_noise(t, pdf, cdf, sf, every_isa):
    law = oracle.law_of(NEURON)
    ours = [law.pdf(t), law.cdf(t), law.sf(t), law.hazard(t)]
    np.testing.assert_allclose(ours, [pdf, cdf, sf, pdf / sf], rtol=1e-12)


@pytest.mark.parametrize("t", [1.0, 10.0])
def test_a_firm_against_the_oracle(t, every_isa):
    law = oracle.law_of(FIRM)
    for name, exact in oracle.hitting(t=t, log_pdf=0, log_sf=0, **FIRM).items():
        assert getattr(law, name)(t) == pytest.approx(float(exact), rel=1e-12, abs=0)


def test_the_late_hazard_of_a_neuron_with_almost_no_noise():
    law = fp.OrnsteinUhlenbeck(0.1, 30, 0.001**0.5).hitting_time(0, 15)
    assert law.hazard(500) == pytest.approx(1130.1922537, abs=5e-8)
    # The inversion reaches the first eigenvalue long before the first mode takes over from it.
    np.testing.assert_allclose(law.hazard([30, 100, 5000]), law.spectrum(1)[0][0], rtol=1e-12)


@pytest.mark.parametrize("family", FAMILIES)
def test_dense_grids_have_no_holes(family):
    rng = np.random.default_rng(1)
    for _ in range(40):
        law, horizon = family(rng)
        t = np.geomspace(horizon / 1000, horizon, 500)
        logpdf, logsf, hazard = law.logpdf(t), law.logsf(t), law.hazard(t)
        assert np.isfinite(logpdf + logsf + hazard).all()
        assert np.all(np.diff(logsf) <= 1e-12 * np.abs(logsf[1:]))
        shown = hazard > 1e-300
        np.testing.assert_allclose((logsf - logpdf)[shown], -np.log(hazard[shown]), atol=1e-7)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_density_integrates_to_the_quantiles_and_the_mean(family, every_isa):
    rng = np.random.default_rng(2)
    levels = special.expit(np.linspace(-32, 32, 129))
    nodes, weights = special.roots_legendre(24)
    laws = [law for law, horizon in (family(rng) for _ in range(20)) if law.mean() < horizon]
    assert laws
    for law in laws:
        edges = np.log(law.ppf(levels))
        half = np.diff(edges)[:, None] / 2
        t = np.exp(edges[:-1, None] + half * (1 + nodes))
        masses = law.pdf(t) * t * half * weights
        np.testing.assert_allclose(masses.sum(axis=1), np.diff(levels), rtol=1e-9)
        # The mean comes from the transform at 0, by another solver.
        assert (masses * t).sum() == pytest.approx(law.mean(), rel=1e-10)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_value_depends_on_nothing_else_that_was_asked(family):
    for seed in range(5):
        (law, horizon), (other, _) = (family(np.random.default_rng(seed)) for _ in range(2))
        t = np.geomspace(horizon / 1000, horizon, 600)
        for name in ("logpdf", "logcdf", "hazard"):
            backwards = [getattr(other, name)(time) for time in t[::-7]]
            np.testing.assert_array_equal(getattr(law, name)(t, threads=3)[::-7], backwards)


def test_one_draw_for_each_neuron_is_its_own_quantile():
    theta = np.linspace(16, 30, 1100)
    law = fp.OrnsteinUhlenbeck(0.1, theta, 0.1**0.5).hitting_time(0, 15)
    assert stats.kstest(law.cdf(law.rvs(seed=4)), "uniform").pvalue > 1e-3
    medians = law.median()
    np.testing.assert_allclose(law.cdf(medians), 0.5, rtol=1e-11)
    assert medians[700] == oracle.law_of(NEURON | {"theta": theta[700]}).median()


@pytest.mark.parametrize("t", [6.0, 1e6])
def test_the_chance_of_a_quick_hit_beside_a_very_remote_barrier(t):
    barrier, distance = -98304.0, 2.0**-19
    law = fp.OrnsteinUhlenbeck(2, 0, 2).hitting_time(barrier + distance, barrier)
    # A ratio of scale functions.
    exact = distance * (barrier + distance / 2) - math.log1p(distance / barrier)
    assert law.logcdf(t) == pytest.approx(exact, rel=1e-12)
    assert law.sf(t) == pytest.approx(-math.expm1(exact), rel=1e-12)


def test_a_precise_report_on_a_neuron_with_weak_noise_is_a_new_start():
    law = oracle.law_of(NEURON).given(1.0, 1.9, 1e-7)
    t = np.linspace(8, 20, 25)
    restarted = oracle.law_of(NEURON | {"start": 1.9})
    np.testing.assert_allclose(law.logpdf(1 + t), restarted.logpdf(t), atol=1e-7)
