import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import firstpassage as fp
from oracles import brownian as oracle
from support import assert_frequency, assert_sweep, each_row

FUNCTIONS = ["pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "hazard"]


def law_of(drift, start=1.0):
    return fp.BrownianMotion(drift).hitting_time(start, 0.0)


@each_row("brownian_hitting")
def test_reference(every_isa, row):
    law = fp.BrownianMotion(row.drift, row.sigma).hitting_time(row.start, row.barrier)
    for name in ("logpdf", "logcdf", "logsf"):
        assert getattr(law, name)(row.t) == pytest.approx(getattr(row, name), rel=1e-12, abs=0)


def test_sweep(every_isa):
    assert_sweep(oracle, 150, 1e-12, seed=every_isa.value)


@pytest.mark.parametrize("drift", [0, -1e-15, -1e-6, -1, -1e3])
@pytest.mark.parametrize("q", [0.4, 1e-3, 1e-31, 1e-100])
def test_quantiles_deep_in_both_tails(every_isa, drift, q):
    for inverse, tail in [("ppf", "cdf"), ("isf", "sf")]:
        t = getattr(law_of(drift), inverse)(q)
        with mp.workdps(200):
            truth = oracle.exact.__wrapped__(drift, 1, 1, 0, t)
            assert abs(truth[tail] - q) / (t * truth["pdf"]) < 1e-13


def test_extreme_input_never_gives_nan(every_isa):
    scales = np.array([1e-300, 1e-150, 1e-30, 1e-8, 1, 1e8, 1e30, 1e150, 1e300])
    moderate = scales[1:-1]
    drift, sigma, start, x = np.ix_([*-moderate, 0, *moderate], moderate[1:-1], moderate, scales)
    law = fp.BrownianMotion(drift, sigma).hitting_time(start, 0)
    for name in [*FUNCTIONS, "laplace"]:
        assert not np.isnan(getattr(law, name)(x)).any(), name
    np.testing.assert_allclose(law.cdf(x) + law.sf(x), 1, rtol=1e-15)
    levels = np.array([5e-324, 1e-300, 1e-30, 0.3, 0.5, 0.9, 1 - 2**-53])
    for times in (law.ppf(levels), law.isf(levels[::-1])):
        assert np.all(times[..., 1:] >= times[..., :-1] * (1 - 1e-14))
    assert np.all(law.rvs(seed=1) >= 0)


def test_agrees_with_scipy_where_scipy_is_sound():
    law, peer = law_of(-0.4, 1.5), stats.invgauss(1 / 0.6, scale=2.25)
    t = np.array([-1, 0, 0.5, 3, 20, np.nan])
    for name in FUNCTIONS[:-1]:
        np.testing.assert_allclose(getattr(law, name)(t), getattr(peer, name)(t), rtol=1e-12)
    np.testing.assert_allclose([law.mean(), law.var()], peer.stats(), rtol=1e-14)
    for s in (-0.05, 0.7):
        assert law.laplace(s) == pytest.approx(peer.expect(lambda t, s=s: np.exp(-s * t), ub=900))
    assert law.laplace(-0.081) == np.inf


def test_drift_away_is_defective():
    law, p = law_of(0.25, 2.0), np.exp(-1)
    assert law.hit_probability() == law.cdf(np.inf) == pytest.approx(p, rel=1e-15)
    assert law.mean() == law.var() == law.ppf(p + 1e-9) == law.isf(1 - p - 1e-9) == np.inf
    assert law_of(1e-20).sf(np.inf) == pytest.approx(2e-20, rel=1e-15, abs=0)
    assert law_of(1e4).logcdf(np.inf) == -2e4
    assert_frequency(np.isfinite(law.rvs(100_000, seed=1)).sum(), 100_000, p)


def test_far_hazard_tends_to_half_the_squared_drift():
    np.testing.assert_allclose(law_of(-3).hazard([1e12, 1e200, np.inf]), 4.5, rtol=1e-12)
    assert law_of(0).hazard(1e200) == pytest.approx(0.5e-200, rel=1e-14, abs=0)


@pytest.mark.parametrize("drift", [0, -1e-300, -1e-17, 1e-17, -1e-9, -1, -1e6])
def test_draws_are_positive_and_follow_the_law(every_isa, drift):
    draws = law_of(drift).rvs(20_000, seed=2)
    assert np.all(draws > 0)
    assert stats.kstest(draws, law_of(drift).cdf).pvalue > 1e-3


def test_start_on_the_barrier_hits_at_once():
    law = law_of([-1, 0, 1], start=0.0)
    assert np.array_equal(law.cdf([[-1], [0], [1]]), [[0] * 3, [1] * 3, [1] * 3])
    assert not np.any([law.mean(), law.var(), law.ppf(0.7), law.rvs(seed=1), law.sf(2.0)])


def test_a_value_does_not_depend_on_its_neighbours(every_isa):
    rng = np.random.default_rng(3)
    drift, x = rng.normal(0, 3, 61), rng.choice([0, 1e-4, 0.3, 0.9, 1e4, np.inf, np.nan], 61)
    for name in [*FUNCTIONS, "ppf", "isf"]:
        alone = [getattr(law_of(m), name)(t) for m, t in zip(drift, x, strict=True)]
        np.testing.assert_array_equal(getattr(law_of(drift), name)(x), alone)


@pytest.mark.parametrize("tolerance", [0.1, 0.5, 1])
def test_bridges_that_are_screened_out_still_cross_at_their_exact_rate(tolerance):
    # With so large a tolerance, many of the hits come from paths that end far from the barrier.
    pair = fp.CorrelatedBrownianMotion([0, 0.8], 1, corr=0.5).hitting_times([1.5, 1], 0)
    draws = pair.rvs(400_000, horizon=1, method="bridge", seed=2, tolerance=tolerance)
    times = np.array([0.2, 0.4, 0.7, 1])
    for name in range(2):
        hits = (draws[:, [name]] <= times).sum(axis=0)
        assert_frequency(hits, len(draws), pair.marginal(name).cdf(times))
