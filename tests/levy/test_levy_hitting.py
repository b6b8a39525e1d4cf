"""The hitting law of jump diffusions against an oracle, closed forms and identities."""

import pickle

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, special, stats

import firstpassage as fp
from oracles import levy as oracle
from oracles.counterparty import gauss_panels
from oracles.laws import assert_matches
from support import assert_sweep

KOU = fp.JumpDiffusion.kou(0.1, 0.2, 3, 0.5, 50, 33.3)
SIGNED = fp.JumpDiffusion(-0.15, 0.25, 2, 0.45, [3, -3, 1], [8, 16, 24], [3, -6, 4], [5, 10, 15])
NO_DIFFUSION = fp.JumpDiffusion(-0.3, 0, 2, 0.6, [0.7, 0.3], [5, 14], 1, 6)
PURE_JUMPS = fp.JumpDiffusion(0, 0, 3, 0.35, 1, 5, [2, -1], [4, 8])
WEIGHTS, RATES = np.full(20, 0.05), np.geomspace(4, 400, 20)
TWENTY = fp.JumpDiffusion(-0.1, 0.15, 5, 0.4, WEIGHTS, RATES, WEIGHTS, 0.9 * RATES)
LAWS = [
    KOU.hitting_time(0, 0.3),
    SIGNED.hitting_time(0.8, 0),
    NO_DIFFUSION.hitting_time(0.6, 0),
    PURE_JUMPS.hitting_time(1, 0),
    TWENTY.hitting_time(0.8, 0),
]


def as_case(process, barrier, **rest):
    arguments = {k: np.asarray(getattr(process, k)).tolist() for k in oracle.PROCESS}
    return {**arguments, "start": 0.0, "barrier": barrier, **rest}


def test_random_cases():
    assert_sweep(oracle, 12, 1e-9)


@pytest.mark.parametrize(
    ("process", "barrier", "t"),
    [
        (KOU, 2.5, 0.1),
        (KOU, 0.3, 800),
        (KOU, 1e-9, 1),
        (fp.JumpDiffusion.kou(0, 0.2, 3, 0.5, 8, 8), 0.5, 1e14),
        (fp.JumpDiffusion.kou(1, 0.1, 1e-10, 0.5, 8, 3), 1, 5),
        (fp.JumpDiffusion.kou(0.3, 0, 2, 0.5, 8, 3), 1e-10, 1e-9),
    ],
    ids=["early", "late", "close", "no mean", "rare jumps", "behind a close front"],
)
def test_tails_keep_their_digits(process, barrier, t):
    assert_matches(oracle, as_case(process, barrier, t=t))


def test_survival_just_before_a_blurred_front():
    """The value is an Euler sum of 2,700 terms in 170 digits."""
    law = fp.JumpDiffusion(0.39, 0.0115, 4.12, up_rates=26.1).hitting_time(0, 25)
    assert_allclose(law.sf(63.96730769230769), 4.92993821314905e-75, rtol=1e-11)


def test_twenty_terms_a_side():
    for s in (0.01, 3, 500):
        with mp.workdps(50):
            exact = oracle.Passage(as_case(TWENTY, -0.4)).transform(s).real
        assert_allclose(TWENTY.hitting_time(0, -0.4).laplace(s), float(exact), rtol=1e-12)


def test_the_most_terms():
    rates = np.linspace(5, 5.001, 64)
    many = fp.JumpDiffusion(
        0.1, 0.2, 3, 0.5, np.full(64, 1 / 64), rates, np.full(64, 1 / 64), rates
    )
    one = fp.JumpDiffusion.kou(0.1, 0.2, 3, 0.5, rates.mean(), rates.mean())
    assert_allclose(many.hitting_time(0, 0.5).cdf(1), one.hitting_time(0, 0.5).cdf(1), rtol=1e-7)


@pytest.mark.parametrize("level", [1e-12, 0.5, 40])
def test_kendalls_identity_up_to_the_atom(level):
    drift, intensity, rate = 0.5, 1.5, 4.0
    law = fp.JumpDiffusion(drift, 0, intensity, down_rates=rate).hitting_time(0, level)
    arrival = level / drift
    t = arrival * (1 + np.array([1e-15, 1e-10, 1e-6, 1e-3, 0.04, 0.06, 1, 30]))
    fall = drift * (t - arrival)
    z = 2 * np.sqrt(intensity * t * rate * fall)
    density = np.exp(z - intensity * t - rate * fall) * special.i1e(z) * z / (2 * fall)
    assert_allclose(law.pdf(t), level / t * density, rtol=1e-9)
    assert law.cdf(np.nextafter(arrival, 0)) == law.pdf(arrival / 2) == 0
    assert_allclose(law.cdf(arrival), np.exp(-intensity * arrival), rtol=1e-9)
    assert law.ppf(law.cdf(arrival) / 2) == arrival


@pytest.mark.parametrize("sigma", [1e-9, 1e-4, 0.01])
def test_kendalls_identity_at_a_sharp_peak(sigma):
    law = fp.JumpDiffusion(0.5, sigma, 1.5, down_rates=4).hitting_time(0, 1)
    for t in 2 + sigma * np.array([-9.0, 0, 2, 30]):
        spread, fall = sigma * np.sqrt(t), (0.5 * t - 1) / (sigma * np.sqrt(t))

        def jumped(u, t=t, spread=spread, fall=fall):
            size = u * spread
            return 6 * t * special.hyp0f1(2, 6 * t * size) * np.exp(-4 * size - (u - fall) ** 2 / 2)

        rest = integrate.quad(jumped, max(fall - 10, 0), max(fall, 0) + 10, epsabs=0)[0]
        density = np.exp(-1.5 * t) * (stats.norm.pdf(fall) / spread + rest / np.sqrt(2 * np.pi))
        assert_allclose(law.pdf(t), density / t, rtol=1e-9)


@pytest.mark.parametrize("drift", [0, 0.5])
def test_a_process_that_only_rises(drift):
    law = fp.JumpDiffusion(drift, 0, 2, up_rates=3).hitting_time(0, 1)
    t = np.array([1e-3, 1, 1.95, 2 - 1e-6, 2 - 1e-13] + ([] if drift else [200]))
    n = np.arange(1, 200)[:, None]
    jumped = stats.poisson.pmf(n, 2 * t) * special.gammainc(n, 3 * (1 - drift * t))
    assert_allclose(law.sf(t), np.exp(-2 * t) + jumped.sum(axis=0), rtol=1e-10)
    if drift:
        assert law.sf(2) == law.pdf(3) == 0
        assert law.isf(1e-9) == 2
    else:
        assert_allclose([law.mean(), law.var(), law.hazard(np.inf)], [2, 7 / 4, 2], rtol=1e-14)


def test_the_cdf_has_the_atom_and_the_density_does_not():
    law, (nodes, weights) = LAWS[2], np.polynomial.legendre.leggauss(8)
    spread = sum(0.05 * weights @ law.pdf(middle + 0.05 * nodes) for middle in (1.95, 2.05))
    assert_allclose(law.cdf(2.1) - law.cdf(1.9), spread + np.exp(-4), rtol=1e-10)
    assert_allclose(law.cdf(2.0) - law.cdf(np.nextafter(2, 0)), np.exp(-4), rtol=1e-9)


def test_degenerate_processes():
    t = np.array([0.01, 1, 1e4])
    brownian = fp.BrownianMotion(-0.4, 0.7).hitting_time(1, 0)
    idle = fp.JumpDiffusion.kou(-0.4, 0.7, 0, 0.5, 3, 3).hitting_time(1, 0)
    assert_array_equal(idle.hazard(t), brownian.hazard(t))
    assert_allclose([idle.mean(), idle.var()], [brownian.mean(), brownian.var()], rtol=1e-14)

    line = fp.JumpDiffusion(0.5, 0).hitting_time(0, [1, -1, 0])
    assert_array_equal(line.cdf([[1.9], [2]]), [[0, 0, 1], [1, 0, 1]])
    for values in (line.rvs(seed=1), line.mean(), line.median()):
        assert_array_equal(values, [2, np.inf, 0])
    never = fp.JumpDiffusion(-1, 0, 2, down_rates=3).hitting_time(0, 1)
    assert (never.hit_probability(), never.sf(5), never.laplace(1), never.hazard(1)) == (0, 1, 0, 0)


@pytest.mark.parametrize("law", LAWS)
def test_moments_and_transform_are_integrals_of_the_survival(law):
    nodes, weights = np.polynomial.legendre.leggauss(20)
    edges = np.append(0, 2.0 ** np.arange(-6, 11))
    half = np.diff(edges)[:, None] / 2
    t = edges[:-1, None] + half * (1 + nodes)
    mass = half * weights * law.sf(t)
    assert_allclose(law.mean(), mass.sum(), rtol=1e-10)
    assert_allclose(law.var(), (2 * t * mass).sum() - mass.sum() ** 2, rtol=1e-10)
    for s in (-0.03, 0.7):
        assert_allclose(law.laplace(s), 1 - s * (np.exp(-s * t) * mass).sum(), rtol=1e-10)
    assert law.laplace(-5) == np.inf


def test_a_defective_law():
    # Lundberg's formula for exponential claims.
    law = fp.JumpDiffusion(1.5, 0, 2, down_rates=4).hitting_time(3, 0)
    ruin = np.exp(-(4 - 2 / 1.5) * 3) / 3
    assert_allclose([law.hit_probability(), law.cdf(1e3), law.cdf(np.inf)], ruin, rtol=1e-11)
    assert law.mean() == law.var() == law.ppf(2 * ruin) == np.inf


def test_logarithms_beyond_underflow():
    law, rate = LAWS[0], LAWS[0].hazard(np.inf)
    t = np.array([1e8, 1e25, 1e200])
    assert_allclose(law.hazard(t), rate + 1.5 / t, rtol=1e-11)
    assert_allclose(law.logsf(t[1:]), -rate * t[1:], rtol=1e-14)
    # Early on, the only way is a single jump.
    far, t = KOU.hitting_time(0, 40), np.array([1e-25, 1e-33, 1e-300])
    assert_allclose(far.logcdf(t), np.log(1.5 * t) - 2000, rtol=1e-13)
    assert_allclose(law.pdf([0, 1e-30]), 1.5 * np.exp(-15), rtol=1e-11)


def test_a_distant_barrier_is_reached_at_a_nearly_normal_time():
    law = KOU.hitting_time(0, 1e12)
    z = np.array([-3, 0.5, 3])
    assert_allclose(law.cdf(law.mean() + z * law.std()), stats.norm.cdf(z), rtol=1e-4)


def test_colliding_roots():
    process = fp.JumpDiffusion(-0.3, 0.25, 0.9, up_weights=[2, -1], up_rates=[8, 16])
    passage = oracle.Passage(as_case(process, 0.1))
    # A minimum of the exponent beyond its poles is a double root.
    q = optimize.minimize_scalar(passage.exponent, bounds=(16.01, 60), options={"xatol": 1e-9}).fun
    for s in q + np.array([0, 1e-9, -1e-5, 1e-3, 0.1]):
        with mp.workdps(50):
            exact = float(passage.transform(mp.mpf(s) + 1e-13).real)
        assert_allclose(process.hitting_time(0, 0.1).laplace(s), exact, rtol=1e-12)


@given(st.integers(0, 2**32))
def test_properties(seed):
    case = oracle.random_case(np.random.default_rng(seed))
    law, t = oracle.hitting_law(case), case["t"] * np.array([0.3, 1, 1.01, 5])
    below, above = law.cdf(t), law.sf(t)
    assert_allclose(below + above, 1, rtol=1e-11)
    assert np.all(np.diff(below) >= -1e-10 * below[1:])
    assert np.all(law.pdf(t) >= 0)
    assert below[-1] <= law.hit_probability()


def test_results_do_not_depend_on_their_company():
    process = fp.JumpDiffusion.kou([0.1, -0.2], 0.2, 3, 0.5, [50, 10], 33.3)
    barriers, t = np.array([[0.3], [-0.2], [1.0]]), np.linspace(0.1, 9, 50)[:, None, None]
    together = process.hitting_time(0, barriers).cdf(t, threads=2)
    for k in (0, 17, 49):
        assert_array_equal(
            together[k, :, 0], [KOU.hitting_time(0, b).cdf(t[k, 0, 0]) for (b,) in barriers]
        )
    alone = fp.JumpDiffusion.kou(-0.2, 0.2, 3, 0.5, 10, 33.3).hitting_time(0, barriers)
    assert_array_equal(together[..., 1:], alone.cdf(t[::-1], threads=1)[::-1])


def test_labels_and_pickles():
    rates = pd.Series({"a": 50.0, "b": 10.0})
    law = fp.JumpDiffusion.kou(0.1, 0.2, 3, 0.5, rates, 33.3).hitting_time(0, 0.3)
    copy = pickle.loads(pickle.dumps(law))
    assert copy == law
    assert copy.cdf(1.0)["a"] == LAWS[0].cdf(1.0)
    assert KOU.hitting_time(0, []).cdf(1).shape == (0,)
    assert np.isnan(LAWS[0].cdf(np.nan))


@pytest.mark.parametrize(
    ("process", "level"),
    [
        *[(fp.JumpDiffusion(1, 0, 2, up_rates=3), level) for level in (1e-2, 1e-6, 1e-14)],
        (fp.JumpDiffusion(1, 0, 2, 1, [0.5, 0.5], [1e-3, 1e3]), 1e-2),
        (fp.JumpDiffusion(1, 0, 2, 1, [2, -1], [4, 8]), 1e-7),
        *[(fp.JumpDiffusion(1, sigma, 2, up_rates=3), 1e-8) for sigma in (1e-3, 1e-7, 1e-9)],
        (fp.JumpDiffusion(1, 1e-3, 2, up_rates=3), 1e-3),
        (fp.JumpDiffusion.kou(1, 0, 2, 1 - 1e-12, 3, 5), 1e-6),
        (fp.JumpDiffusion(1, 1e-4, 2, 1 - 1e-7, [2, -1], [4, 8], [3, -3, 1], [5, 10, 15]), 1e-4),
    ],
)
def test_variance_of_an_almost_certain_time(process, level):
    exact = oracle.Passage(as_case(process, level)).summaries()["var"]
    assert_allclose(process.hitting_time(0, level).var(), float(exact), rtol=1e-11)


@pytest.mark.parametrize("sigma", [1e-4, 1e-5, 1e-6, 1e-9, 1e-12])
def test_faint_diffusion_long_after_the_drift_has_arrived(sigma):
    """Only paths that the diffusion holds back survive: a jump changes the logarithm by O(1)."""
    law = fp.JumpDiffusion(1, sigma, 2, 1, 1, 3).hitting_time(0, 1)
    times = np.array([1.1, 2, 30])
    assert_allclose(law.logsf(times), -((times - 1) ** 2) / (2 * sigma**2 * times), rtol=1e-4)
    assert_array_equal(law.sf(times), 0)


@pytest.mark.parametrize("sigma", [0, 1e-3, 4e-3, 0.01])
@pytest.mark.parametrize("intensity", [0.05, 3, 40])
def test_the_front_of_a_process_whose_jumps_help(sigma, intensity, every_isa):
    """The density integrates to the cdf, across the times at which the method changes."""
    law = fp.JumpDiffusion(0.5, sigma, intensity, up_rates=20 * intensity).hitting_time(0, 1)
    blur = 4 * sigma * np.arange(-8, 9, 2)
    edges = np.unique(np.r_[1.5, 1.6, 1.7, 1.8, 1.9, 1.95, 2 + blur[blur < 0.1], 2.1])
    t, weights = gauss_panels(edges, order=20)
    atom = np.exp(-2 * intensity) * (sigma == 0)
    assert_allclose(law.pdf(t) @ weights + atom, law.sf(1.5) - law.sf(2.1), rtol=1e-10)
