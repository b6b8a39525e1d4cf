"""Arguments, constants and simulation of jump diffusions."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, stats

import firstpassage as fp
from support import assert_frequency

KOU = fp.JumpDiffusion.kou(-0.2, 0.8, 1, 0.3, 4, 2.5)
NEARLY_ERLANG = {"up_weights": [101, -100], "up_rates": [10, 10.1]}
PROCESSES = {
    "brownian": fp.BrownianMotion(-0.4, 0.9),
    "kou": KOU,
    "signed": fp.JumpDiffusion(
        -0.15, 0.25, 2, 0.45, [3, -3, 1], [8, 16, 24], [3, -6, 4], [5, 10, 15]
    ),
    "no diffusion": fp.JumpDiffusion(-0.3, 0, 2, 0.6, [0.7, 0.3], [5, 14], 1, 6),
    "pure jumps": fp.JumpDiffusion(0, 0, 3, 0.35, 1, 5, [2, -1], [4, 8]),
    "nearly erlang": fp.JumpDiffusion(-0.6, 0.2, 2, **NEARLY_ERLANG),
}
each_process = pytest.mark.parametrize("process", PROCESSES.values(), ids=PROCESSES)
DRAWS = 20_000


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"sigma": -1}, "sigma must be finite and at least 0"),
        ({"up_rates": 2}, "intensity must be given"),
        ({"intensity": 1, "up_rates": 2, "down_rates": 2}, "p_up must be given"),
        ({"intensity": 1, "p_up": [1, 0.5], "up_rates": 2}, "p_up is 0.5 at position 1"),
        ({"intensity": 1, "up_rates": [1, 2]}, "same number of terms, but have 0 and 2"),
        ({"intensity": 1, "up_weights": [0.5, 0.4], "up_rates": [1, 2]}, "but sum to 0.9"),
        ({"intensity": 1, "down_rates": [0]}, "down_rates must be positive"),
        ({"intensity": 1, "up_rates": np.arange(1, 10**6)}, "999,999 terms, above the limit of 64"),
    ],
)
def test_bad_arguments(arguments, complaint):
    with pytest.raises(fp.InputError, match=complaint):
        fp.JumpDiffusion(**arguments)


@pytest.mark.parametrize(
    ("weights", "rates"),
    [
        ([6, -15, 10], [1, 2, 3]),
        ([-1, 2], [1, 2]),
        ([3, -2], [1, 2]),
        ([3.000001, -6.000002, 4.000001], [10, 5, 15]),
        ([3, -6.000001, 4.000001], [5, 10, 15]),
    ],
)
def test_a_negative_density_is_refused_with_a_witness(weights, rates):
    with pytest.raises(fp.InputError, match="do not make a density") as error:
        fp.JumpDiffusion(intensity=1, down_weights=weights, down_rates=rates)
    size = float(re.search(r"size (\S+),", str(error.value))[1])
    assert np.sum(np.multiply(weights, rates) * np.exp(-np.multiply(rates, size))) < 0


def test_equal_rates_merge():
    split = fp.JumpDiffusion(-0.2, 0.8, 1, 0.3, [3, -2, 0], [4, 4, 9], [0.5, 0.5], [2.5, 2.5])
    assert_allclose(split.hitting_time(0, 1).cdf(2), KOU.hitting_time(0, 1).cdf(2), rtol=1e-11)


def test_the_laplace_exponent():
    def exact(z):
        return -0.2 * z + 0.32 * z**2 + 0.3 * 4 / (4 - z) + 0.7 * 2.5 / (2.5 + z) - 1

    for z in (np.array([-2, 0, 0.3, 3.9]), 7 + 2j):
        assert_allclose(KOU.laplace_exponent(z), exact(z), rtol=1e-14, atol=1e-15)
    assert_array_equal(KOU.laplace_exponent([-2.5, 4, 9, np.nan]), [np.inf] * 3 + [np.nan])
    assert_allclose(KOU.cramer_root(), optimize.brentq(exact, 0.1, 3, xtol=1e-15), rtol=1e-14)
    assert abs(exact(KOU.petrov_shift() + 1e-20j).imag) < 1e-35
    assert_allclose(KOU.max_decay_rate(), -exact(KOU.petrov_shift()), rtol=1e-14)


@each_process
def test_the_wiener_hopf_factorisation(process):
    q, s = np.array([[1e-6], [0.4], [300]]), np.array([1e-7, -1e-7])
    (up, _), (_, down) = process.wiener_hopf(q, -s), process.wiener_hopf(q, s)
    assert_allclose(up * down, q / (q - process.laplace_exponent(s)), rtol=1e-12)
    assert process.wiener_hopf(0.4, -1e3) == (np.inf, np.inf)


@each_process
def test_paths_have_the_exponent_and_independent_steps(process):
    paths = process.sample_paths([0, 0.5, 0.5, 2], 1.0, DRAWS, seed=1)
    assert_array_equal(paths[:, 0], 1)
    assert_array_equal(paths[:, 1], paths[:, 2])
    for early, late in [(1.5, 0), (0, 3), (2, -1)]:
        waves = np.exp(1j * (early * (paths[:, 1] - 1) + late * (paths[:, 3] - paths[:, 1])))
        exponent = 0.5 * process.laplace_exponent(early * 1j) + 1.5 * process.laplace_exponent(
            late * 1j
        )
        assert abs(waves.mean() - np.exp(exponent)) < 4 / np.sqrt(DRAWS)


@each_process
@pytest.mark.parametrize("barrier", [-0.6, 0.3])
def test_draws_and_stopped_paths_follow_the_hitting_law(process, barrier):
    law, t = process.hitting_time(0, barrier), np.array([0.2, 1, 2, 8])
    draws = law.rvs(DRAWS, seed=2)
    assert_frequency((draws[:, None] <= t).sum(axis=0), DRAWS, law.cdf(t))
    assert_frequency(np.isfinite(draws).sum(), DRAWS, law.hit_probability())
    paths = process.stopped_paths(t, 0, barrier, DRAWS, seed=3)
    assert_frequency((paths / barrier >= 1).sum(axis=0), DRAWS, law.cdf(t))


@pytest.mark.parametrize(
    ("process", "start"),
    [
        (fp.JumpDiffusion.kou(-0.1, 0.2, 500, 0.5, 100, 100), 1),
        (fp.JumpDiffusion.kou(0.02, 0.2, 500, 0.5, 100, 100), 1),
        (fp.JumpDiffusion.kou(0, 0.2, 3, 0.5, 10, 10), 0.5),
        (fp.JumpDiffusion.kou(1e-4, 0.2, 3, 0.5, 10, 10), 0.5),
        (fp.JumpDiffusion.kou(-0.3, 0, 3, 1, 10, 10), 2),
    ],
    ids=["busy", "busy and defective", "no mean", "nearly no mean", "with an atom"],
)
def test_long_paths_follow_the_law_whatever_their_company(process, start):
    law, size = process.hitting_time(start, 0), 20_000
    draws = law.rvs(size, seed=3, threads=2)
    t = np.append(law.ppf(law.hit_probability() * np.array([0.01, 0.1, 0.5, 0.9, 0.99])), 1e300)
    p = np.append(law.cdf(t[:-1]), law.hit_probability())
    assert np.all(np.abs((draws[:, None] <= t).mean(axis=0) - p) <= 4 * np.sqrt(p * (1 - p) / size))
    np.testing.assert_array_equal(law.rvs(7, seed=3, threads=1), draws[:7])


def test_draws_that_would_take_too_many_jumps():
    law = fp.JumpDiffusion.kou(0, 0.2, 100, 0.5, 8, 8).hitting_time(0, 15)
    assert stats.kstest(law.rvs(200, seed=1), law.cdf).pvalue > 1e-3
    with pytest.raises(fp.InputError, match="1e\\+12 jumps"):
        KOU.sample_paths([1e12])


@pytest.mark.parametrize(
    "process", [fp.BrownianMotion([0, 1, 2]), fp.JumpDiffusion.kou([0, 1, 2], 1, 1, 0.5, 3, 3)]
)
def test_shapes_and_seeds_of_paths(process):
    paths = process.sample_paths([1, 4], [0, 10, 20], (4000, 3), seed=5, threads=1)
    assert_array_equal(paths, process.sample_paths([1, 4], [0, 10, 20], (4000, 3), 5, threads=3))
    assert_allclose(paths.mean(axis=0), [[0, 0], [11, 14], [22, 28]], atol=0.15)
    assert process.sample_paths([1, 4]).shape == (3, 2)
    with pytest.raises(fp.InputError, match="must end with the shape"):
        process.sample_paths([1], size=5)
    with pytest.raises(fp.InputError, match="ascending, but 1.0 at position 1"):
        process.sample_paths([2, 1])


@each_process
@pytest.mark.parametrize("share", [0.4, 1])
def test_the_quasi_stationary_law_dies_steadily_and_keeps_its_shape(process, share):
    rate = share * process.max_decay_rate()
    start, t = process.quasi_stationary(rate), np.array([0.1, 0.5, 1.2]) / rate
    paths = process.stopped_paths(t, start, 0, DRAWS, seed=4)
    assert_frequency((paths > 0).sum(axis=0), DRAWS, np.exp(-rate * t))
    assert stats.kstest(paths[paths[:, -1] > 0, -1], start.cdf).pvalue > 1e-3


def assert_consistent(start):
    def expect(f):
        return integrate.quad(lambda x: f(x) * start.pdf(x), 0, np.inf, epsabs=0, epsrel=1e-12)[0]

    mean = start.mean()
    expected = [
        expect(f) for f in (lambda x: x, lambda x: (x - mean) ** 2, lambda x: np.exp(-3 * x))
    ]
    assert_allclose([mean, start.var(), start.laplace(3)], expected, rtol=1e-11)
    for x in (1e-9, 0.1, 3):
        assert_allclose(start.cdf(x), integrate.quad(start.pdf, 0, x, epsabs=0)[0], rtol=1e-11)


@each_process
def test_the_quasi_stationary_law_is_consistent(process):
    start = process.quasi_stationary()
    assert_consistent(start)
    assert_allclose(start.hazard([1e14, np.inf]), process.petrov_shift(), rtol=1e-12)


def test_a_quasi_stationary_law_with_a_double_root():
    def process(drift):
        return fp.JumpDiffusion(drift, 0.25, 0.9, up_weights=[2, -1], up_rates=[8, 16])

    def lowest_beyond_the_poles(drift):
        def exponent(z):
            return z * (drift + z / 32 + 1.8 / (8 - z) - 0.9 / (16 - z))

        return optimize.minimize_scalar(exponent, bounds=(16.01, 60), options={"xatol": 1e-9}).fun

    drift = optimize.brentq(lambda d: lowest_beyond_the_poles(d) + 0.05, -2, 0, xtol=1e-15)
    assert_consistent(process(drift).quasi_stationary(0.05))


def test_brownian_motion_at_the_largest_rate_starts_from_a_gamma_law():
    start, x = fp.BrownianMotion(-0.6, 2).quasi_stationary(0.6**2 / 8), np.geomspace(1e-9, 3e3, 9)
    gamma = stats.gamma(2, 0, 4 / 0.6)
    below, above = gamma.cdf(x), gamma.sf(x)
    assert_allclose(start.pdf(x), gamma.pdf(x), 1e-12)
    # Older SciPy takes the logarithm of the larger tail as it stands, and loses its digits.
    for ours, tail, other in (start.logcdf, below, above), (start.logsf, above, below):
        with np.errstate(divide="ignore"):
            assert_allclose(ours(x), np.where(tail < 0.5, np.log(tail), np.log1p(-other)), 1e-12)


def test_processes_without_the_rate_say_what_to_do():
    with pytest.raises(fp.InputError, match=r"0\.03 at label 'b'.* allows, 0\.02;.* >= 0\.2449"):
        fp.BrownianMotion(-0.2).quasi_stationary(pd.Series({"a": 0.02, "b": 0.03}))
    with pytest.raises(fp.InputError, match=r"position 1 .* is 0\.25, .* lower the drift"):
        fp.BrownianMotion([-1, 0.25]).quasi_stationary()
    with pytest.raises(fp.InputError, match="can only fall.*positive sigma"):
        fp.JumpDiffusion(-1, 0, 1, down_rates=2).max_decay_rate()


def test_long_paths_keep_the_atom():
    """With no mean change the draws are quantiles, and 1 in 90,000 falls on the atom."""
    law = fp.JumpDiffusion(0.5, 0, 2, down_rates=4).hitting_time(0, 2.85)
    draws = law.rvs(200_000, seed=1)
    assert draws.min() == 5.7
    assert stats.binomtest(np.sum(draws == 5.7), draws.size, np.exp(-11.4)).pvalue > 1e-3
