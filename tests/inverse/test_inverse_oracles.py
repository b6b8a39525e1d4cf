"""Start laws and the laws mixed over them: slices of the sweeps, and their hardest corners."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import firstpassage as fp
from oracles import matched, mixed, starts
from oracles.laws import assert_matches
from support import assert_sweep

FALLING = fp.BrownianMotion(-1)
FAINT_SHAPES = {"weights": [0.5, 0.5], "shapes": [0.002, 0.009], "rates": [0.003, 1.3]}


@pytest.mark.parametrize(("oracle", "cases"), [(starts, 25), (mixed, 10), (matched, 25)])
def test_random_cases(oracle, cases):
    assert_sweep(oracle, cases, 1e-9)


@pytest.mark.parametrize("x", [1e-21, 0.01, 1e17])
def test_a_start_with_mass_below_the_doubles_and_a_remote_tail(x):
    assert_matches(starts, {"kind": "sum", "mixture": FAINT_SHAPES, "slope": 1.7, "x": x, "s": 1.0})


def test_mixing_over_mass_below_the_doubles():
    assert_matches(mixed, {"kind": "target", "mixture": FAINT_SHAPES, "slope": 1.7, "t": 0.1})


@pytest.mark.parametrize("z", [-20, 0.3, 5])
@pytest.mark.parametrize(("shape", "slope"), [(2.1e4, 1.5), (1e6, 1.42), (1e6, 300.0)])
def test_a_start_of_huge_shape(shape, slope, z):
    mixture, x = (
        {"weights": [1.0], "shapes": [shape], "rates": [1.0]},
        slope * (shape + z * shape**0.5),
    )
    assert_matches(
        starts, {"kind": "sum", "mixture": mixture, "slope": slope, "x": x, "s": 1e-6}, 1e-10
    )


def test_a_light_component_far_from_the_rest():
    mixture = {"weights": [1 - 2e-8, 2e-8], "shapes": [300.0, 2.5], "rates": [2e-4, 10.0]}
    assert_matches(starts, {"kind": "sum", "mixture": mixture, "slope": 5.0, "x": 1e3, "s": 1e-6})
    assert_matches(starts, {"kind": "root", "mixture": mixture, "x": 1e15, "s": 1e-15})


def test_a_subnormal_quantile_is_zero():
    target = fp.GammaMixture(1, 0.005, 0.003)
    for law in target, fp.random_start(target, 1):
        assert law.ppf(law.cdf(1e-312)) == 0
    assert_allclose(
        fp.RootGammaMixture(1, 0.005434, 0.002863).laplace(0.5), (1 + 1 / 0.002863) ** -0.005434
    )


def test_summaries_that_underflow():
    law = fp.BrownianMotion(0.7, 0.4).hitting_time(stats.gamma(638, 7.7, 11), 0)
    assert law.hit_probability() == law.laplace(0.002) == 0


@pytest.mark.parametrize("sigma", [1e-5, 5e-7, 1e-12, 1e-16, 1e-100])
def test_density_behind_a_front_too_sharp_to_integrate(sigma):
    law = fp.BrownianMotion(-1, sigma).hitting_time(stats.expon(), 0)
    assert_allclose(law.pdf(1.3), np.exp(-1.3), rtol=1e-9)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("sigma", [1e-6, 5e-4])
def test_density_behind_a_sharp_front_that_meets_a_steep_start(sigma, side):
    t = 1e6 + 16
    start = stats.expon(1e6) if side > 0 else stats.weibull_max(1, -1e6)
    law = fp.BrownianMotion(-side, sigma).hitting_time(start, 0)
    assert_allclose(law.pdf(t), np.exp(-16 + sigma**2 * t / 2) * (1 - sigma**2), rtol=1e-10)


def test_density_behind_a_sharp_front_with_jumps():
    process = fp.JumpDiffusion.kou(-1, 1e-9, 1, 0.3, 4, 2.5)
    law = process.hitting_time(process.quasi_stationary(0.5), 0)
    assert_allclose(law.pdf(1.3), 0.5 * np.exp(-0.65), rtol=1e-10)


def test_a_quantile_of_the_start_within_rounding_of_its_end():
    start = {"family": "gamma", "shapes": [0.43583], "loc": 2.83437, "scale": 94.7628}
    assert_matches(
        mixed, {"kind": "gamma", "drift": -0.04, "sigma": 4.8, "start": start, "t": 0.0074}
    )


def test_remote_survival_and_hazard():
    law, t = FALLING.hitting_time(FALLING.quasi_stationary(0.1), 0), np.array([1e7, 1e14, 1e200])
    assert_allclose(law.logsf(t), -0.1 * t, rtol=1e-13)
    assert_allclose(law.hazard(t), 0.1, rtol=1e-10)


def test_transform_at_a_huge_argument():
    process = fp.JumpDiffusion.kou(-0.014, 0, 60, 0.2, 4, 4)
    law = process.hitting_time(process.quasi_stationary(1), 0)
    assert_allclose(law.laplace(1e19), 1e-19, rtol=1e-11)


def test_variance_with_a_faint_diffusion():
    """The time to fall through an exponential start is exponential, at the rate -psi(1)."""
    law = fp.JumpDiffusion(-1, 1e-9, 2, down_rates=3).hitting_time(stats.expon(), 0)
    assert_allclose(law.var(), (1 + 2 / 4) ** -2, rtol=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_a_histogram_with_narrow_bins(seed):
    rng = np.random.default_rng(seed)
    edges, weights = np.sort(rng.uniform(0.1, 3, 41)), rng.dirichlet(np.ones(40))
    start = stats.rv_histogram((weights, edges), density=False)()
    exact = weights @ (-np.diff(np.exp(-edges)) / np.diff(edges))
    assert_allclose(fp.BrownianMotion().hitting_time(start, 0).laplace(0.5), exact, rtol=1e-9)


@pytest.mark.parametrize("shape", [0.01, 0.3])
def test_a_density_that_is_infinite_away_from_zero(shape):
    moved, plain = (FALLING.hitting_time(stats.gamma(shape, loc=b), b) for b in (1, 0))
    assert_allclose(moved.cdf(1e-3), plain.cdf(1e-3), rtol=1e-9)
    assert_allclose(FALLING.hitting_time(stats.beta(shape, shape, 1), 0).mean(), 1.5, rtol=1e-9)


def test_moments_from_a_heavy_tail():
    assert_allclose(FALLING.hitting_time(stats.pareto(1.01), 0).mean(), 101, rtol=1e-9)
    assert FALLING.hitting_time(stats.halfcauchy(), 0).mean() == np.inf
    assert FALLING.hitting_time(stats.pareto(2), 0).var() == np.inf


@pytest.mark.parametrize("start", [stats.uniform(1, 1e-14), stats.norm(1, 1e-12)])
def test_a_start_narrower_than_doubles_resolve_raises(start):
    with pytest.raises(fp.ConvergenceError, match=r"too narrow|doubles resolve"):
        FALLING.hitting_time(start, 0).cdf(1)
