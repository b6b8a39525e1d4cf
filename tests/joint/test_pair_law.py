import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate
from scipy.special import erf

import firstpassage as fp
from oracles import pair as oracle
from support import each_row

LOG5 = math.log(5)


def law_of(row):
    process = fp.CorrelatedBrownianMotion(
        [row.drift1, row.drift2], [row.sigma1, row.sigma2], row.rho
    )
    return process.hitting_times([row.start1, row.start2], [row.barrier1, row.barrier2])


@each_row("pair_density")
def test_density_table(row, every_isa):
    assert_allclose(law_of(row).pdf(row.t1, row.t2), row.pdf, rtol=2e-11)


@each_row("pair_probability")
def test_probability_table(row, every_isa):
    law = law_of(row)
    assert_allclose(law.joint_cdf(row.t1, row.t2), row.joint_cdf, rtol=1e-10)
    assert_allclose(law.joint_sf(row.t1, row.t2), row.joint_sf, rtol=1e-10)


@each_row("pair_copula")
def test_copula_table(row, every_isa):
    r = row.copula_corr
    assert_allclose(law_of(row).copula_corr(), [[1, r], [r, 1]], atol=1e-6, rtol=0)


@pytest.mark.parametrize(
    ("rho", "drift", "millionths"),
    [
        (0.1, 0, [164761, 448901, 386337]),
        (0.1, -0.05, [128328, 424764, 446907]),
        (0.5, 0, [223732, 330958, 445308]),
        (0.5, -0.05, [183426, 314566, 502006]),
        (-0.5, 0, [87150, 604123, 308726]),
        (-0.5, -0.05, [58316, 564787, 376896]),
    ],
)
def test_zhou_entries_as_the_paper_truncates_them(pair, rho, drift, millionths):
    assert_array_equal(np.floor(pair(LOG5, drift, rho).count_probabilities(10) * 1e6), millionths)


@pytest.mark.parametrize("seed", range(16))
def test_against_the_oracle(seed):
    case = oracle.random_case(np.random.default_rng(seed))
    for name, (ours, exact) in oracle.compare(case).items():
        assert abs(ours - exact) <= 1e-9 * exact, (name, case)


@pytest.mark.parametrize(
    ("drifts", "rho"), [((-0.05, -0.05), 0.5), ((0.2, -0.3), -0.6), ((-0.4, 0), 0.9)]
)
def test_density_integrates_to_the_marginals(pair, drifts, rho):
    law, s = pair((1.0, 1.4), drifts, rho), 2.0
    v, step = np.linspace(-60, 60, 601, retstep=True)
    gap = np.exp(v)
    for i in range(2):
        if drifts[1 - i] > 0:
            continue  # the other name may never hit

        def density(t, i=i):
            return np.where(t == s, 0, law.pdf(*((s, t) if i == 0 else (t, s))))

        before = density(s / (1 + gap)) * s * gap / (1 + gap) ** 2
        total = step * (before + density(s + gap) * gap).sum()
        # The density is singular on the diagonal, which doubles cannot approach beyond 1e-16.
        assert_allclose(total, law.marginal(i).pdf(s), rtol=2e-9 if rho < 0.8 else 2e-8)


def test_huge_bessel_arguments_at_short_times(pair):
    # x = r r0 / s is 1e9 and more. The far name has not moved when the near one hits.
    law = pair((1e-5, 1.0), 0.0, 0.3)
    s, t = np.array([1e-9, 1e-10, 1e-11]), 0.7
    assert_allclose(law.pdf(s, t), law.marginal(0).pdf(s) * law.marginal(1).pdf(t), rtol=1e-5)
    assert_allclose(
        law.pdf(1e-9, t), float(oracle.joint_pdf((1e-5, 0), (1, 0), 0.3, 1e-9, t)), 1e-9
    )
    even = pair(1.0, -0.1, 0.5)
    assert even.pdf(1e-9, 2e-9) == even.joint_cdf(1e-9, 1e-9) == 0
    assert even.joint_sf(1e-9, 1e-9) == 1


@pytest.mark.parametrize(("rho", "t"), [(0.6, 1e12), (-0.7, 1e6), (-0.99, 40.0)])
def test_tiny_survival_without_drift(pair, rho, t):
    with mp.workdps(30):
        exact = float(oracle.driftless_sf(1.0, 1.5, rho, t))
    assert exact < 1e-7
    assert_allclose(pair((1.0, 1.5), 0.0, rho).joint_sf(t, t), exact, rtol=1e-9)


@pytest.mark.parametrize("drifts", [(-2.0, -3.0), (1e-7, 3e-7), (0.5, -2.0)])
@pytest.mark.parametrize("times", [(30.0, 30.0), (5.0, 40.0), (1e9, math.inf)])
def test_tiny_survival_is_continuous_at_independence(pair, drifts, times):
    law = pair((1.0, 2.0), drifts, 1e-15)
    product = law.marginal(0).sf(times[0]) * law.marginal(1).sf(times[1])
    assert_allclose(law.joint_sf(*times), product, rtol=1e-9)


def test_escape_from_a_wedge_of_sixty_degrees(pair):
    # Three ordered particles: the chance that they never meet is a determinant.
    (d1, d2), (m1, m2) = distances, drifts = (0.7, 1.1), (2e-3, 1e-3)
    with mp.workdps(40):
        x, v = [0, mp.mpf(d1), mp.mpf(d1) + d2], [0, mp.mpf(m1), mp.mpf(m1) + m2]
        exact = mp.det(mp.matrix([[mp.exp(2 * (a - x[j]) * v[j]) for j in range(3)] for a in x]))
    assert_allclose(pair(distances, drifts, -0.5).joint_sf(math.inf, math.inf), float(exact), 1e-9)


distances = st.floats(-4, 1).map(lambda x: 10**x)
drifts = st.one_of(st.just(0.0), st.floats(-3, 3))
correlations = st.one_of(st.floats(-1, 1), st.sampled_from([-1, 1, 1 - 1e-12, 1e-12 - 1]))


@given(distances, distances, drifts, drifts, correlations, st.floats(-3, 3))
def test_counts_add_up_to_the_marginals(pair, d1, d2, m1, m2, rho, log_t):
    law, t = pair((d1, d2), (m1, m2), rho), 10**log_t
    none, one, both = law.count_probabilities(t)
    first, second = law.marginal(0), law.marginal(1)
    assert_allclose(one + 2 * both, first.cdf(t) + second.cdf(t), rtol=2e-9, atol=1e-300)
    assert_allclose(one + 2 * none, first.sf(t) + second.sf(t), rtol=2e-9, atol=1e-300)


@settings(max_examples=15)
@given(st.floats(-60, 60), correlations)
def test_units_do_not_matter(pair, log_scale, rho):
    scale, d, m = 10**log_scale, np.array([1.0, 1.5]), np.array([-0.2, 0.1])
    scaled, plain = pair(d * scale, m / scale, rho), pair(d, m, rho)
    assert_allclose(scaled.joint_cdf(scale**2, 3 * scale**2), plain.joint_cdf(1, 3), rtol=1e-8)
    assert_allclose(scaled.pdf(scale**2, 3 * scale**2) * scale**4, plain.pdf(1, 3), rtol=1e-8)


def test_perfect_correlation(pair):
    nested = pair((1.0, 2.0), -0.1, 1.0)
    near, far = nested.marginal(0), nested.marginal(1)
    assert_allclose(
        nested.count_probabilities(3), [near.sf(3), near.cdf(3) - far.cdf(3), far.cdf(3)]
    )
    assert_allclose(nested.pdf(1, 3), near.pdf(1) * near.pdf(2))
    assert nested.pdf(3, 1) == 0

    twins = pair(1.0, -0.1, 1.0)
    assert_array_equal(twins.count_probabilities(3), [near.sf(3), 0, near.cdf(3)])
    assert twins.joint_cdf(2, 3) == near.cdf(2)
    assert_array_equal(twins.default_correlation(3), 1)


def test_edges(pair):
    law, inf, nan = pair((1.0, 2.0), (-0.1, 0.2), 0.4), math.inf, math.nan
    first, second = law.marginal(0), law.marginal(1)
    t1, t2 = [-1, 0, inf, inf, nan, 1, 0], [2, 2, 2, inf, 1, nan, nan]
    assert_array_equal(law.pdf(t1, t2), [0, 0, 0, 0, nan, nan, nan])
    ever = second.hit_probability()
    assert_allclose(law.joint_cdf(t1, t2), [0, 0, second.cdf(2), ever, nan, nan, nan])
    assert_allclose(law.joint_sf(t1, t2), [second.sf(2), second.sf(2), 0, 0, nan, nan, nan])
    assert_allclose(
        law.count_probabilities([0, inf, nan]), [[1, 0, 0], [0, 1 - ever, ever], [nan] * 3]
    )
    assert law.pdf(1, 1) == inf
    assert pair((1.0, 2.0), 0.0, -0.4).pdf(1, 1) == 0

    started = pair((1.0, 0.0), -0.1, 0.4)
    assert_allclose(started.count_probabilities(2), [0, first.sf(2), first.cdf(2)])
    assert started.joint_cdf(2, 0) == first.cdf(2)


@pytest.mark.parametrize("t", [0.2, 3.0, 40.0])
def test_default_correlation_is_that_of_the_indicators(pair, t):
    law = pair((1.0, 2.5), (-0.1, 0.05), 0.6)
    p, q = law.marginal(0).cdf(t), law.marginal(1).cdf(t)
    expected = (law.joint_cdf(t, t) - p * q) / math.sqrt(p * (1 - p) * q * (1 - q))
    assert_allclose(law.default_correlation(t), [[1, expected], [expected, 1]], rtol=1e-9)


def test_default_correlation_where_the_probabilities_underflow(pair):
    # Deep in the tail it depends on (1 - rho) / t alone.
    plain, faint = (pair(1.0, 0.0, 1 - t).default_correlation(t)[0, 1] for t in (1e-3, 1e-4))
    assert 0.1 < faint < 0.9
    assert_allclose(faint, plain, rtol=2e-3)
    assert_array_equal(pair(1.0, 0.0, 0.5).default_correlation(0.0), np.eye(2))


def test_default_correlation_of_a_certain_and_an_open_outcome(pair):
    assert pair((5.0, 1.7), (-3000.0, 0.14), 0.64).default_correlation(1e12)[0, 1] == 0


def test_copula_correlation_against_the_density(pair):
    law = pair((1.0, 3.0), 0.0, -0.6)

    def weighted(gap, s):
        early, late = np.exp(s), np.exp(s) + np.exp(gap)
        orders = (early, late), (late, early)
        ranks = [
            erf(1 / np.sqrt(2 * a)) * erf(3 / np.sqrt(2 * b)) * law.pdf(a, b) for a, b in orders
        ]
        return sum(ranks) * np.exp(s + gap)

    gap, s = np.arange(-12, 20, 0.35), np.arange(-4, 12, 0.35)
    product = integrate.trapezoid(integrate.trapezoid(weighted(gap, s[:, None]), gap), s)
    assert_allclose(
        law.copula_corr()[0, 1], 2 * math.sin(math.pi / 6 * (12 * product - 3)), atol=2e-6
    )
