import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import firstpassage as fp
from support import assert_frequency

LOG5, INF = math.log(5), math.inf


def counts(draws):
    return np.bincount(np.isfinite(draws).sum(axis=1), minlength=draws.shape[1] + 1)


def assert_joint_law(law, draws, grid):
    t1, t2 = (axis.ravel() for axis in np.meshgrid(grid, grid))
    first, second = np.ascontiguousarray(draws.T)
    hits = [np.count_nonzero((first <= a) & (second <= b)) for a, b in zip(t1, t2, strict=True)]
    assert_frequency(hits, len(draws), law.joint_cdf(t1, t2))


CASES = [
    ((1.0, 1.3), (-0.1, -0.2), 0.95),
    ((1.0, 1.3), (-0.1, -0.2), -0.95),
    ((1.0, 1.0), (0.0, 0.0), 0.5),
    ((1.0, 0.6), (0.2, 0.4), 0.6),
    ((0.01, 1.5), (0.3, -0.5), -0.3),
    ((1.0, 1.5), (0.1, -0.4), 1.0),
    ((0.5, 0.7), (0.1, -0.2), -1.0),
]


@pytest.mark.parametrize(("distances", "drifts", "rho"), CASES)
@pytest.mark.parametrize(("method", "size"), [("exact", 300_000), ("bridge", 25_000)])
def test_draws_follow_the_joint_law(pair, distances, drifts, rho, method, size):
    law = pair(distances, drifts, rho)
    draws = law.rvs(size, method=method, seed=1)
    assert_joint_law(law, draws, [0.3, 1.5, 20.0])
    assert_frequency(counts(draws), size, law.count_probabilities(INF).round(12))


@pytest.mark.parametrize("method", ["exact", "bridge"])
def test_barriers_on_either_side(method, every_isa):
    process = fp.CorrelatedBrownianMotion([0.4, -0.1], [1.0, 0.5], 0.6)
    law = process.hitting_times([0.0, 1.2], [1.0, 0.3])
    draws = law.rvs(30_001, 2.0, method, seed=2)
    assert_joint_law(law, draws, [0.8, 2.0])
    assert draws[np.isfinite(draws)].max() <= 2


def test_bridge_resolves_early_times_and_narrow_laws(pair):
    early = pair(0.1, 0.0, 0.7)
    assert_joint_law(early, early.rvs(30_000, 1e4, "bridge", seed=3), [0.002, 0.01])
    narrow = pair((40.0, 50.0), (-20.0, -25.0), 0.8)
    assert_joint_law(narrow, narrow.rvs(15_000, method="bridge", seed=3), [1.95, 2.0, 2.05])


def test_bridge_with_many_names_and_no_horizon():
    corr = [[1, 0.6, -0.3], [0.6, 1, 0.1], [-0.3, 0.1, 1]]
    law = fp.CorrelatedBrownianMotion([0, -0.3, -0.2], 1, corr).hitting_times([1, 2, -0.5], 0)
    draws = law.rvs(40_000, seed=4)
    assert np.isfinite(draws[:, :2]).all()
    assert_frequency(np.isfinite(draws[:, 2]).sum(), len(draws), math.exp(-0.2))
    for i, j in (0, 1), (0, 2), (1, 2):
        assert_joint_law(law.pair(i, j), draws[:, [i, j]], [0.7, 5.0, 1e4])


def test_table_eight():
    law = fp.CorrelatedBrownianMotion(corr=0.1).hitting_times([LOG5] * 3, 0.0)
    true = [0.074821, 0.269822, 0.403530, 0.251827]
    estimate = law.count_probabilities(10, scenarios=100_000, seed=5)
    assert np.all(np.abs(estimate.value - true) < 4 * estimate.standard_error)
    copula = counts(law.rvs(500_000, 10, "copula", seed=5))
    assert_frequency(copula, 500_000, [0.07161, 0.27153, 0.40974, 0.24712])


@pytest.mark.parametrize(
    ("rho", "drift", "size", "by_quadrature"),
    [
        (0.5, 0, 300_000, [0.20984, 0.35875, 0.43141]),
        (-0.5, 0, 300_000, [0.10105, 0.57632, 0.32263]),
        (0.5, -0.05, 40_000, [0.18082, 0.32398, 0.49520]),
    ],
)
def test_copula_gives_the_method_of_the_paper(pair, rho, drift, size, by_quadrature):
    draws = pair(LOG5, drift, rho).rvs(size, 10, "copula", seed=6)
    assert_frequency(counts(draws), size, by_quadrature)


@pytest.mark.parametrize("drifts", [(-1.0, -0.5), (0.0, -1.0)])
def test_copula_picks_roots_exactly_for_independent_names(pair, drifts, every_isa):
    law = pair((1.0, 2.0), drifts, 0.0)
    assert_joint_law(law, law.rvs(6000, method="copula", seed=7), [1.0, 2.0, 6.0])


def test_euler_is_late_by_the_known_shift_of_the_barrier(pair, every_isa):
    step, distances = 0.04, np.array([1.0, 1.3])
    process = fp.CorrelatedBrownianMotion([-0.1, 0.2], corr=-0.6)
    draws = process.hitting_times(distances * [1, -1], 0).rvs(30_000, 3.0, "euler", 8, step=step)
    shifted = pair(distances + 0.5826 * math.sqrt(step), (-0.1, -0.2), 0.6)
    assert_frequency(counts(draws), len(draws), shifted.count_probabilities(3.0))
    steps = draws[np.isfinite(draws)] / step
    assert_allclose(steps, steps.round())


@pytest.mark.parametrize("method", ["exact", "bridge", "copula", "euler"])
def test_draws_depend_on_the_seed_alone(pair, method):
    law = pair((1.0, 1.5), -0.1, 0.5)
    options = {"horizon": 4.0, "method": method, "step": 0.1 if method == "euler" else None}
    draws = law.rvs(2500, seed=9, threads=1, **options)
    assert_array_equal(law.rvs(2500, seed=9, threads=3, **options), draws)
    assert_array_equal(law.rvs((3, 7), seed=9, **options), draws[:21].reshape(3, 7, 2))
    assert_array_equal(law.rvs(seed=9, **options), draws[0])
    assert not np.array_equal(law.rvs(2500, seed=10, **options), draws)
    assert law.rvs(0, **options).shape == (0, 2)
    assert np.isinf(law.rvs(50, 0.0, method)).all()


@pytest.mark.parametrize("method", ["exact", "bridge", "euler"])
def test_start_on_the_barrier_and_twins(pair, method):
    law = pair((1.0, 0.0), -0.1, 0.5)
    draws = law.rvs(2000, 2.0, method, seed=11)
    assert_array_equal(draws[:, 1], 0)
    assert_frequency(np.isfinite(draws[:, 0]).sum(), 2000, law.marginal(0).cdf(2.0))
    assert_array_equal(pair(0.0, 0.0, 0.5).rvs(5, 1.0, method), 0)
    assert_array_equal(*pair(1.0, 0.1, 1.0).rvs(300, 2.0, method, seed=11).T)


@pytest.mark.parametrize(
    ("start", "drift", "corr", "options", "message"),
    [
        ([1, 2, 3], 0, 0.3, {"method": "exact"}, "two names, not 3; use method='bridge'"),
        ([1, 2, 3], -1, 0.3, {"method": "copula"}, "with drift.*use method='bridge'"),
        ([1, -2], -1, 0.3, {"method": "copula"}, "name 1 drifts away.*method='exact'"),
        ([0, 2], 0, 0.3, {"method": "copula"}, "name 0 starts on its barrier"),
        ([1, 2], -1, 1.0, {"method": "copula"}, "correlation of 1 or -1"),
        ([1, 2], 0, 0.3, {"method": "euler"}, "finite horizon"),
        ([1, 2], 0, 0.3, {"method": "euler", "horizon": 1, "step": 1e-12}, "step must be at least"),
        ([1, 2], 0, 0.3, {"method": "sobol"}, "method must be one of"),
        ([1, 2], 0, 0.3, {"horizon": -1}, "horizon must be at least 0"),
        ([1, 2], 0, 0.3, {"method": "exact", "depth": 3}, "depth applies to method='bridge'"),
        ([1, 2], 0, 0.3, {"method": "bridge", "depth": 31}, "depth must be at most 30"),
        ([1, 2], 0, 0.3, {"depth": -1}, "depth must be at least 0"),
        ([1, 2], 0, 0.3, {"method": "bridge", "tolerance": 0}, "tolerance must be above 0"),
    ],
)
def test_refusals(pair, start, drift, corr, options, message):
    with pytest.raises(fp.InputError, match=message):
        pair(start, drift, corr).rvs(10, **options)


@pytest.mark.parametrize(("rho", "depth"), [(0.5, 4), (0.95, 6), (0.99, 8), (-0.3, 6), (-0.95, 8)])
def test_default_depth_grows_with_the_correlation(pair, rho, depth):
    def draws(**options):
        return pair((1.0, 1.2), 0.0, rho).rvs(200, 2.0, "bridge", seed=12, **options)

    assert_array_equal(draws(), draws(depth=depth))
    assert not np.array_equal(draws(), draws(depth=depth - 1))
