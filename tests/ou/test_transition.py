import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import firstpassage as fp
from oracles import ou_transition as oracle
from support import assert_frequency, assert_sweep, each_row

BANDED = fp.OrnsteinUhlenbeck(1, 0, 1, 0, 1)
NODES, WEIGHTS = np.polynomial.legendre.leggauss(60)


def masses(process, t, start, edges):
    """The probability of each bin."""
    half = np.diff(edges)[:, None] / 2
    x = edges[:-1, None] + half * (NODES + 1)
    return (half * process.transition_pdf(x, t, start)) @ WEIGHTS


@each_row("rou_transition")
def test_reference_values(row):
    process = fp.OrnsteinUhlenbeck(row.kappa, row.theta, row.sigma, row.lower, row.upper)
    density = process.transition_pdf(row.x, row.t, row.start)
    assert density == pytest.approx(row.density, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("lower", "upper", "start", "t", "x"),
    [
        (-1, 1, 1, 1e-3, 0.5),
        (9, 12, 12, 0.2, 11.5),
        (9, 12, 12, 0.05, 9),
        (-math.inf, -8, -8, 0.5, -8.3),
        (-3, 12, 12, 0.4, 12),
        (-1, 9, 7, 0.6, 6),
    ],
)
def test_tails_against_the_oracle(lower, upper, start, t, x):
    parameters = {"kappa": 2, "theta": 0, "sigma": 2, "lower": lower, "upper": upper}
    exact = oracle.transition(**parameters, start=start, t=t, x=x)
    ours = fp.OrnsteinUhlenbeck(**parameters).transition_logpdf(x, t, start)
    assert ours == pytest.approx(float(oracle.mp.log(exact)), abs=1e-10)


def test_random_cases_against_the_oracle():
    assert_sweep(oracle, cases=5, tolerance=1e-10)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(("start", "x", "t"), [(0.0, 0.0, 1.5), (0.3, 2.0, 0.7), (90.0, 0.0, 1.2)])
def test_far_against_the_drift_two_moves_make_one(side, start, x, t):
    wall = 200.0 * side
    process = fp.OrnsteinUhlenbeck(1, 0, math.sqrt(2), *sorted((wall, -side * math.inf)))
    start, x = wall - side * start, wall - side * x
    # Halfway, the likely paths are far from the wall, and close to those of the free bridge.
    middle = (start + x) / (2 * math.cosh(t / 2))
    nodes, weights = np.polynomial.hermite_e.hermegauss(3)
    spread = math.sqrt(math.tanh(t / 2))
    y = middle + spread * nodes
    logs = process.transition_logpdf(y, t / 2, start) + process.transition_logpdf(x, t / 2, y)
    both = special.logsumexp(logs + nodes**2 / 2, b=spread * weights)
    assert process.transition_logpdf(x, t, start) == pytest.approx(both, abs=1e-8)


@pytest.mark.parametrize("t", [1e-9, 1e-3, 0.5, 30])
def test_a_wall_at_theta_folds_the_free_density(t):
    x = np.linspace(0, 12, 25)
    mean, spread = 2 * math.exp(-t), math.sqrt(-math.expm1(-2 * t) / 2)
    folded = np.logaddexp(stats.norm.logpdf(x, mean, spread), stats.norm.logpdf(x, -mean, spread))
    ours = fp.OrnsteinUhlenbeck(1, 0, 1, lower=0).transition_logpdf(x, t, 2.0)
    np.testing.assert_allclose(ours, folded, rtol=1e-12, atol=1e-10)


@settings(max_examples=30)
@given(st.floats(-8, 8), st.floats(0.05, 4), st.floats(0, 1), st.floats(-2, 1.5))
def test_mass_is_kept_and_the_process_is_reversible(lower, width, fraction, log_t):
    process, t = fp.OrnsteinUhlenbeck(2, 0, 2, lower, lower + width), 10**log_t
    start, edges = lower + fraction * width, np.linspace(lower, lower + width, 3)
    assert masses(process, t, start, edges).sum() == pytest.approx(1, rel=1e-10)
    there = process.stationary_pdf(start) * process.transition_pdf(edges, t, start)
    back = process.stationary_pdf(edges) * process.transition_pdf(start, t, edges)
    np.testing.assert_allclose(there, back, rtol=1e-9)


@pytest.mark.parametrize(
    ("lower", "upper"), [(-1, 2), (40, 41), (-math.inf, -3), (-math.inf, math.inf)]
)
def test_the_stationary_density_is_a_truncated_normal(lower, upper):
    process = fp.OrnsteinUhlenbeck(2, 0, 2, lower, upper)
    x = np.array([-5, -3, 0, 2, 40, 40.5])
    np.testing.assert_allclose(
        process.stationary_pdf(x), stats.truncnorm.pdf(x, lower, upper), rtol=1e-11
    )
    np.testing.assert_allclose(
        process.transition_pdf(x, 1e3, np.clip(0, lower, upper)),
        process.stationary_pdf(x),
        rtol=1e-10,
    )


def test_a_remote_theta_gives_an_exponential_density():
    process = fp.OrnsteinUhlenbeck(1e-14, -0.5e14, 1, 0, 3)
    x = np.linspace(0, 3, 4)
    np.testing.assert_allclose(process.stationary_pdf(x), stats.truncexpon.pdf(x, 3), rtol=1e-12)


def test_a_density_far_below_doubles_is_zero():
    assert fp.OrnsteinUhlenbeck(1, 0, 1e-6, -1, -0.99).transition_pdf(-1, 0.01, -0.999) == 0


def test_labels_edges_and_bad_input():
    x = pd.Series({"below": -0.1, "in": 0.5, "missing": np.nan, "far": np.inf})
    density = BANDED.transition_pdf(x, 0.1, 0.5)
    np.testing.assert_array_equal(density[["below", "missing", "far"]], [0, np.nan, 0])
    assert np.isnan(BANDED.transition_pdf(0.5, np.nan, 0.5))
    with pytest.raises(fp.InputError, match="t must be positive"):
        BANDED.transition_pdf(0.5, 0, 0.5)
    with pytest.raises(fp.InputError, match="start must lie between"):
        BANDED.transition_pdf(0.5, 1, 2)
    with pytest.raises(fp.InputError, match="start must lie between"):
        BANDED.sample_paths([1], 2)


@pytest.mark.parametrize(
    ("process", "start", "t", "edges"),
    [
        (BANDED, 1.0, 0.1, [0, 0.02, 0.2, 0.6, 0.98, 1]),
        (BANDED, 0.0, 1e6, [0, 0.02, 0.2, 0.6, 0.98, 1]),
        (fp.OrnsteinUhlenbeck(1, 3, 0.4, 0, 1), 0.2, 0.4, [0, 0.7, 0.9, 0.97, 0.998, 1]),
        (fp.OrnsteinUhlenbeck(3, 0.05, 0.1, 0), 0.02, 0.2, [0, 0.002, 0.02, 0.06, 0.1, 0.4]),
        (fp.OrnsteinUhlenbeck(1e-9, 0.5, 0.3, 0, 1), 0.7, 2.0, [0, 0.02, 0.2, 0.6, 0.98, 1]),
        (fp.OrnsteinUhlenbeck(2, 1, 1), -3.0, 0.5, [-5, -1.5, -0.5, 0, 1, 5]),
    ],
)
def test_paths_follow_the_density_over_one_long_step(process, start, t, edges):
    count = 8000 if t > 100 else 60_000
    ends = process.sample_paths([t], start, size=count, seed=7)[:, 0]
    assert_frequency(
        np.histogram(ends, edges)[0], count, masses(process, t, start, np.array(edges))
    )


def test_paths_have_the_shape_of_the_parameters_and_ignore_threads():
    process = fp.OrnsteinUhlenbeck([1, 2, 3], 0, 1, 0, 1)
    paths = process.sample_paths([0, 0.1, 0.1, 1], 0.3, size=(200, 3), seed=1, threads=1)
    assert paths.shape == (200, 3, 4)
    assert np.all(paths[..., 0] == 0.3)
    np.testing.assert_array_equal(paths[..., 1], paths[..., 2])
    np.testing.assert_array_equal(
        paths, process.sample_paths([0, 0.1, 0.1, 1], 0.3, size=(200, 3), seed=1, threads=3)
    )


@pytest.mark.parametrize("t", [0.5, 1, 1.2, 2, 4])
def test_a_strong_drift_against_a_wall_gives_reflected_brownian_motion(t):
    speed, start, x = 20.0, 20.0, np.array([0, 0.3, 1, 3, 6, 10, 15, 21])
    free = stats.norm(start - speed * t, math.sqrt(t))
    image = stats.norm(speed * t - start, math.sqrt(t))
    returned = np.logaddexp(image.logpdf(x), math.log(2 * speed) + image.logsf(x))
    exact = np.logaddexp(free.logpdf(x), returned - 2 * speed * x)
    process = fp.OrnsteinUhlenbeck(1e-14, -speed * 1e14, 1, lower=0)
    np.testing.assert_allclose(process.transition_logpdf(x, t, start), exact, rtol=0, atol=1e-9)


@pytest.mark.parametrize(("theta", "t"), [(10, 0.1), (10, 0.15), (100, 0.01)])
def test_a_remote_theta_obeys_chapman_and_kolmogorov(theta, t):
    process = fp.OrnsteinUhlenbeck(1, theta, 0.2, 0, 1)
    x, (nodes, weights) = np.array([[0.6], [0.8], [0.95]]), np.polynomial.legendre.leggauss(12)
    edges = np.concatenate([np.linspace(0.2, 0.98, 40), 1 - 0.02 * 0.5 ** np.arange(1, 9), [1]])
    half = np.diff(edges)[:, None] / 2
    y, weights = (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()
    steps = process.transition_pdf(y, 0.9 * t, 0.2) * process.transition_pdf(x, 0.1 * t, y)
    np.testing.assert_allclose(process.transition_pdf(x[:, 0], t, 0.2), steps @ weights, rtol=1e-9)
