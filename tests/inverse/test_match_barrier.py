"""The barrier that matches a curve."""

import numpy as np
import pytest
from scipy import stats

import firstpassage as fp
from support import assert_frequency

CURVE = fp.SurvivalCurve([1, 3, 5], [0.2, 0.08, 0.12])
BROWNIAN = fp.BrownianMotion(0.02, 0.25)
OU = fp.OrnsteinUhlenbeck(0.5, 0.2, 0.3)
each_process = pytest.mark.parametrize("process", [BROWNIAN, OU], ids=["brownian", "ou"])


@each_process
def test_own_knots_match_exactly_and_the_worst_error_is_honest(process):
    barrier = fp.match_barrier(process, CURVE, start=1.0, tolerance=5e-4)
    assert {1, 3, 5} <= set(barrier.times)
    assert barrier(0) < 1
    # Beside a second barrier out of reach, Brownian motion takes a method that the match did not.
    for law in (process.hitting_time(1.0, barrier), process.exit_time(1.0, barrier, 100)):
        np.testing.assert_allclose(law.cdf(barrier.times), CURVE.cdf(barrier.times), rtol=1e-10)
    t = np.linspace(barrier.times[:-1], barrier.times[1:], 60).ravel()
    assert np.abs(law.sf(t) - CURVE.sf(t)).max() == pytest.approx(barrier.worst_error, rel=0.02)
    assert barrier.worst_error < 5e-4


@each_process
def test_simulated_paths_default_along_the_curve(process):
    """NumPy paths, with a Brownian bridge over each short step."""
    barrier = fp.match_barrier(process, CURVE, start=1.0, times=[0.1, 0.4, 1, 2, 3, 5])
    rng, size, step = np.random.default_rng(1), 40_000, 0.02
    x, alive, t = np.ones(size), [], np.arange(251) * step
    for before, after in zip(barrier(t[:-1]), barrier(t[1:]), strict=True):
        if process is OU:
            mean, variance = 0.2 + (x - 0.2) * np.exp(-0.5 * step), 0.09 * -np.expm1(-step)
        else:
            mean, variance = x + 0.02 * step, 0.25**2 * step
        y = mean + variance**0.5 * rng.standard_normal(x.size)
        exposure = 2 * (x - before) * (y - after) / (process.sigma**2 * step)
        x = y[rng.exponential(size=x.size) < exposure]
        alive.append(x.size)
    knots = np.rint(barrier.times[1:] / step).astype(int)
    assert_frequency(np.array(alive)[knots - 1], size, CURVE.sf(barrier.times[1:]))


@each_process
def test_known_levels_come_back(process):
    known = fp.Barrier([0, 0.5, 1, 2.5], [-0.4, -0.4, -0.2, -0.6])
    found = fp.match_barrier(process, process.hitting_time(0, known), times=known.times)
    np.testing.assert_allclose(found.levels, known.levels, rtol=1e-10)
    assert found.worst_error < 1e-10


@each_process
@pytest.mark.parametrize("hazards", [[0.05, 1e-6, 0.05], [10, 10, 10], [1e-12, 1e-12, 1e-12]])
def test_extreme_hazards(process, hazards):
    curve = fp.SurvivalCurve([1, 2, 3], hazards)
    law = process.hitting_time(0, fp.match_barrier(process, curve, times=curve.times))
    np.testing.assert_allclose(law.logsf(curve.times), curve.logsf(curve.times), rtol=1e-10)


def test_a_scipy_law_up_to_a_horizon():
    target = stats.weibull_min(2)
    barrier = fp.match_barrier(BROWNIAN, target, horizon=1.5, tolerance=1e-3)
    t = np.linspace(0, 1.5, 50)
    assert barrier.times[-1] == 1.5
    np.testing.assert_allclose(BROWNIAN.hitting_time(0, barrier).sf(t), target.sf(t), atol=1e-3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"curve": fp.SurvivalCurve([1, 2], [0.1, 0]), "times": [1, 2]}, "between t = 1 and 2"),
        ({"curve": fp.SurvivalCurve([1], [0])}, "no defaults between t = 0 and 1"),
        ({"curve": stats.uniform(), "times": [0.5, 1]}, "has none at t = 1"),
        ({"curve": BROWNIAN.hitting_time(0, 0), "times": [1]}, "default at once"),
        ({"curve": fp.SurvivalCurve([1], [[0.1], [0.2]])}, "curve must be a single one"),
        ({"process": fp.JumpDiffusion()}, "moving barrier with jumps"),
        ({"process": fp.OrnsteinUhlenbeck(1, 0, 1, upper=1)}, "moving barrier with reflection"),
        ({"times": [2, 1]}, "times must increase"),
        ({"times": [1], "horizon": 2}, "cannot both be given"),
        ({"tolerance": 0}, "tolerance must be between"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(fp.InputError, match=words):
        fp.match_barrier(**{"process": BROWNIAN, "curve": CURVE} | arguments)
