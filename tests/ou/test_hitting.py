import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import firstpassage as fp
from oracles import ou as oracle
from support import assert_sweep, each_row

PAPER = fp.OrnsteinUhlenbeck(kappa=0.25, theta=0.5, sigma=0.2, lower=0, upper=1)
LAW = PAPER.hitting_time(0.8, 0.5)


def close(expected, rel=1e-10):
    return pytest.approx(expected, rel=rel, abs=0)


def standard(start, barrier, wall=math.inf):
    """The parameters for which positions are in stationary standard deviations."""
    bounds = {"lower": -math.inf, "upper": wall}
    return {"kappa": 2.0, "theta": 0.0, "sigma": 2.0, **bounds, "start": start, "barrier": barrier}


@each_row("rou_hitting")
def test_reference_values(row):
    law = oracle.law_of(vars(row))
    assert law.cdf(row.t) == close(row.cdf)
    assert law.sf(row.t) == close(row.sf)
    assert law.pdf(row.t) == close(row.pdf)
    assert law.mean() == close(row.mean)
    assert law.hazard(row.t) == close(row.pdf / row.sf)
    assert law.logpdf(row.t) == pytest.approx(math.log(row.pdf), abs=1e-10)
    assert law.logcdf(row.t) == close(math.log(row.cdf) if row.cdf < 0.5 else math.log1p(-row.sf))
    assert law.logsf(row.t) == close(math.log(row.sf) if row.sf < 0.5 else math.log1p(-row.cdf))


@each_row("rou_hitting")
def test_quantiles_invert_the_reference_values(row):
    law = oracle.law_of(vars(row))
    if row.cdf < 0.5:
        assert law.cdf(law.ppf(row.cdf)) == close(row.cdf, 1e-9)
    else:
        assert law.sf(law.isf(row.sf)) == close(row.sf, 1e-9)


@each_row("rou_eigen")
def test_reference_spectrum(row):
    eigenvalues, coefficients = oracle.law_of(vars(row)).spectrum(row.n)
    assert eigenvalues[-1] == close(row.eigenvalue)
    assert coefficients[-1] == close(row.coefficient)


def test_every_printed_digit_of_the_paper():
    # Table 2 of Li, Wang and Yang.
    printed = (
        "0.34737 1.96233 5.12344 9.86158 16.1784 24.0743 33.5492 44.6032 57.2363 71.4485",
        "1.14216 0.0468945 -0.323061 0.0950119 0.141182 "
        "-0.12857 -0.0332739 0.111897 -0.03439 -0.06970",
    )
    for values, row in zip(LAW.spectrum(10), printed, strict=True):
        for value, text in zip(values, row.split(), strict=True):
            assert f"{value:.{len(text.partition('.')[2])}f}" == text


def test_random_cases_against_the_oracle():
    assert_sweep(oracle, cases=8, tolerance=1e-10)


@pytest.mark.parametrize("offset", [0, 1e-15, 1e-12, -1e-9, 1e-6])
def test_eigenvalues_at_and_near_integer_order(offset):
    # With the barrier at theta they are kappa times the odd integers, and first-order
    # perturbation gives their slopes.
    eigenvalues, _ = oracle.law_of(standard(1.0, offset)).spectrum(30)
    k = np.arange(30)
    slopes = [math.sqrt(2 / math.pi) * (2 * j + 1) * math.comb(2 * j, j) / 4**j for j in range(30)]
    np.testing.assert_allclose(eigenvalues / 2, 2 * k + 1 + offset * np.array(slopes), rtol=1e-12)


@pytest.mark.parametrize("order", [1, 2, 3, 7])
@pytest.mark.parametrize("offset", [0, 1e-14, -1e-10])
def test_the_transform_at_and_near_integer_order(order, offset):
    problem, s = standard(8.0, 6.0, 9.0), -2 * (order + offset)
    exact = oracle.laplace(s=s, formula=oracle.kummer_transform, **problem).real
    assert oracle.law_of(problem).laplace(s) == close(float(exact), 1e-12)


@pytest.mark.parametrize("s", [1e-9, 3 + 4j, -20 + 9j, 500j])
def test_the_oracle_agrees_with_kummer_functions(s):
    problem = standard(1.0, -4.0, 15.0)
    exact = oracle.laplace(s=s, formula=oracle.kummer_transform, **problem)
    assert abs(oracle.laplace(s=s, **problem) / exact - 1) < 1e-30


def test_a_barrier_at_theta_has_a_closed_form_in_both_far_tails():
    # exp(kappa t) X(t) is Brownian motion on the clock exp(2 kappa t) - 1.
    for start in (1e-9, 0.3, 4.0, 60.0, 1e4):
        law = oracle.law_of(standard(start, 0.0))
        t = np.geomspace(1e-14, 100, 49)
        clock = np.expm1(4 * t)
        log_pdf = (
            math.log(4 * start / math.sqrt(2 * math.pi))
            - start**2 / (2 * clock)
            + 4 * t
            - 1.5 * np.log(clock)
        )
        np.testing.assert_allclose(law.logpdf(t), log_pdf, rtol=1e-11, atol=1e-10)
        early = start**2 > clock
        log_cdf = math.log(2) + stats.norm.logsf(start / np.sqrt(clock[early]))
        np.testing.assert_allclose(law.logcdf(t[early]), log_cdf, rtol=1e-11, atol=1e-10)


def test_logs_and_hazard_outlive_the_plain_values():
    (rate,), (coefficient,) = LAW.spectrum(1)
    assert LAW.sf(1e4) == 0
    assert LAW.logsf(1e4) == close(math.log(coefficient) - rate * 1e4, 1e-14)
    np.testing.assert_allclose(LAW.hazard([1e4, 1e30, 1e300, np.inf]), rate, rtol=1e-13)
    assert LAW.logcdf(1e-200) == close(-(0.3**2) / (2 * 0.2**2 * 1e-200), 1e-13)


def test_a_hit_too_rare_for_doubles():
    law = oracle.law_of(standard(0.0, -60.0))
    log_rate = math.log(2 * 60 / math.sqrt(2 * math.pi)) - 1800 + math.log1p(-1 / 60**2 - 2 / 60**4)
    assert law.logpdf(100.0) == pytest.approx(log_rate, abs=1e-9)
    assert law.logcdf(1e20) == pytest.approx(log_rate + math.log(1e20), abs=1e-9)
    assert (law.cdf(5.0), law.sf(5.0), law.mean(), law.median()) == (0, 1, math.inf, math.inf)


@pytest.mark.parametrize("drift", [-3.0, -0.2, 0.0, 0.4, 3.0])
def test_vanishing_reversion_gives_brownian_motion(drift):
    kappa, t = 1e-14, np.geomspace(0.01, 30, 12)
    law = fp.OrnsteinUhlenbeck(kappa, drift / kappa, 0.7).hitting_time(1.0, 0.0)
    brownian = fp.BrownianMotion(drift, 0.7).hitting_time(1.0, 0.0)
    for name in ("pdf", "cdf", "sf"):
        np.testing.assert_allclose(getattr(law, name)(t), getattr(brownian, name)(t), rtol=1e-9)


def test_little_noise_gives_the_deterministic_time():
    law = fp.OrnsteinUhlenbeck(1.0, 0.0, 1e-3).hitting_time(2.0, 1.0)
    spread = 1e-3 * math.sqrt(3 / 8)
    assert law.mean() == close(math.log(2), 1e-6)
    assert law.std() == close(spread, 1e-5)
    np.testing.assert_allclose(
        law.ppf([0.1, 0.9]), stats.norm.ppf([0.1, 0.9], math.log(2), spread), rtol=1e-5
    )


def test_a_density_far_below_doubles_is_zero():
    law = oracle.law_of(standard(-600.0, -600.001))
    assert law.pdf(0.5) == law.hazard(0.5) == 0
    assert law.cdf(0.5) == close(math.exp(-0.6), 1e-5)


@pytest.mark.parametrize(
    ("start", "barrier", "t"),
    [(-159.0, -160.0, 1.7), (-49.14, -243.6, 2.078), (-60.0, -99.0, 1.08)],
)
def test_far_against_the_drift_the_density_obeys_the_integral_equation(start, barrier, t):
    # Buonocore, Nobile and Ricciardi's, of the second kind, between free densities at the barrier.
    def log_flux(origin, elapsed):
        variance = -np.expm1(-2 * elapsed)
        flux = (origin - barrier) / np.sinh(elapsed) - barrier * np.tanh(elapsed / 2)
        mean = origin * np.exp(-elapsed)
        return np.log(flux) + stats.norm.logpdf(barrier, mean, np.sqrt(variance))

    law = fp.OrnsteinUhlenbeck(1, 0, math.sqrt(2)).hitting_time(start, barrier)
    shift = 1e-3 * t
    slope = (law.logpdf(t) - law.logpdf(t - shift)) / shift
    rate = barrier**2 / 4 + slope
    nodes, weights = special.roots_genlaguerre(8, 0.5)
    lags = nodes / rate
    logs = law.logpdf(t - lags) + log_flux(barrier, lags) + nodes
    returns = special.logsumexp(logs, b=weights / np.sqrt(nodes) / rate)
    assert np.logaddexp(law.logpdf(t), returns) == pytest.approx(log_flux(start, t), abs=1e-9)


def test_a_far_hit_from_beside_a_wall_that_holds_most_paths():
    law = oracle.law_of(standard(-40.5625, -50.25, -40.125))
    # The oracle's value, which takes it seconds.
    assert law.logpdf(0.168) == pytest.approx(-449.220937920441086, abs=1e-10)


def test_a_far_hit_from_beside_the_barrier_is_in_proportion_to_the_distance():
    distance = 2.0 ** np.array([-10, -20, -30])
    law = fp.OrnsteinUhlenbeck(1, 0, math.sqrt(2)).hitting_time(distance - 200, -200.0)
    # The drift favours a nearer start by exp(-200 * distance / 2).
    slopes = law.pdf(0.034) / distance * np.exp(100 * distance)
    np.testing.assert_allclose(slopes, slopes[-1], rtol=1e-4)
    assert slopes[1] == close(slopes[2], 1e-9)


@pytest.mark.parametrize(("sigma", "t"), [(3e-5, 0.48), (1e-7, 1.0), (1e-9, 3.0)])
def test_with_next_to_no_noise_a_move_against_the_drift_has_the_free_exponent(sigma, t):
    process = fp.OrnsteinUhlenbeck(1, 0, sigma, lower=-1)
    exponent = (1 - 0.9 * math.exp(-t)) ** 2 / math.expm1(-2 * t) / sigma**2
    assert process.hitting_time(-0.9, -1.0).logpdf(t) == close(exponent, 1e-7)
    assert process.transition_logpdf(-1.0, t, -0.9) == close(exponent, 1e-7)


@pytest.mark.parametrize("t", [0.11, 0.2, 5])
def test_a_far_hit_against_the_drift_comes_at_once_or_not_at_all(t):
    law = fp.OrnsteinUhlenbeck(1, 0, math.sqrt(2)).hitting_time(-9000.0, -1e4)
    # The chance of reaching the barrier before theta is a ratio of scale functions.
    odds = special.dawsn(9000 / math.sqrt(2)) / special.dawsn(1e4 / math.sqrt(2))
    assert law.logcdf(t) == pytest.approx((9000**2 - 1e4**2) / 2 + math.log(odds), abs=1e-6)
    assert law.sf(t) == 1


def test_the_cdf_just_before_the_median_under_a_strong_drift():
    case = standard(15.53, 10.48, 31.0)
    law = oracle.law_of(case)
    exact = oracle.hitting(**case, t=0.18, log_pdf=0, log_sf=0)["cdf"]
    assert law.cdf(0.18) == close(float(exact), 1e-12)
    assert law.ppf(float(exact)) == close(0.18)


def test_the_modes_behind_one_that_a_remote_wall_holds():
    eigenvalues, _ = oracle.law_of(standard(-42000.0, -47000.0, -42000.0)).spectrum(4)
    # They are Airy's in the linear potential beside the wall.
    airy = -special.ai_zeros(3)[0] * 21000 ** (2 / 3)
    np.testing.assert_allclose(eigenvalues[1:] / 2 - 21000**2, airy, rtol=1e-3)


@pytest.mark.parametrize("distance", [1e-6, 0.5])
def test_the_continuum_agrees_with_the_modes_that_it_stands_for(distance):
    law = fp.OrnsteinUhlenbeck(1, 0, math.sqrt(2)).hitting_time(distance - 28, -28.0)
    eigenvalues, coefficients = law.spectrum(250)
    assert law.pdf(1.5) == close(coefficients * eigenvalues @ np.exp(-1.5 * eigenvalues))


def test_moments_and_transform_are_integrals_of_the_law():
    def integral(f):
        return integrate.quad(f, 0, 200, points=[0.3, 1, 5, 30], epsabs=0, epsrel=1e-12)[0]

    assert LAW.mean() == close(integral(LAW.sf))
    assert LAW.var() + LAW.mean() ** 2 == close(integral(lambda t: 2 * t * LAW.sf(t)))
    for s in (-0.1, 0.7, 9.0):
        assert LAW.laplace(s) == close(integral(lambda t, s=s: math.exp(-s * t) * LAW.pdf(t)))
    assert LAW.laplace(-0.35) == math.inf


def test_edges():
    t = [-1, 0, np.inf, np.nan]
    np.testing.assert_array_equal(LAW.cdf(t), [0, 0, 1, np.nan])
    np.testing.assert_array_equal(LAW.pdf(t), [0, 0, 0, np.nan])
    np.testing.assert_array_equal(LAW.ppf([0, 1, 2]), [0, np.inf, np.nan])
    assert LAW.hit_probability() == 1


def test_a_start_on_the_barrier():
    for level in (0.0, 0.5, 1.0):
        law = PAPER.hitting_time(level, level)
        assert (law.cdf(0.0), law.cdf(1.0), law.sf(1.0), law.pdf(1.0)) == (1, 1, 0, 0)
        assert (law.mean(), law.var(), law.laplace(-9.0), law.rvs(seed=1)) == (0, 0, 1, 0)
        with pytest.raises(fp.InputError, match="start is on the barrier"):
            law.spectrum(3)


def test_draws_follow_the_law_whatever_the_threads():
    draws = PAPER.hitting_time(0.8, 0.5).rvs(20_000, seed=3, threads=1)
    np.testing.assert_array_equal(
        draws, PAPER.hitting_time(0.8, 0.5).rvs(20_000, seed=3, threads=3)
    )
    assert stats.kstest(draws[:3000], LAW.cdf).pvalue > 1e-3


def test_arrays_match_scalars_beyond_the_cache():
    sigma = np.linspace(0.15, 0.4, 9000)
    law = fp.OrnsteinUhlenbeck(0.25, 0.5, sigma, 0, 1).hitting_time(0.8, 0.5)
    values, medians = law.cdf([[5.0], [9.0]], threads=2), law.median()
    for i in (0, 807, 8192, 8999):
        single = fp.OrnsteinUhlenbeck(0.25, 0.5, sigma[i], 0, 1).hitting_time(0.8, 0.5)
        assert list(values[:, i]) == [single.cdf(5.0), single.cdf(9.0)]
        assert medians[i] == close(single.median(), 1e-11)


def test_labels_spectra_and_pickles():
    law = PAPER.hitting_time(pd.Series({"high": 0.8, "low": 0.3}), 0.5)
    assert list(law.mean().index) == ["high", "low"]
    eigenvalues, coefficients = law.spectrum(12)
    np.testing.assert_allclose(
        (coefficients * np.exp(-2 * eigenvalues)).sum(axis=1), law.sf(2.0), rtol=1e-13
    )
    assert pickle.loads(pickle.dumps(law)) == law


@given(
    barrier=st.floats(-9, 9),
    distance=st.floats(1e-6, 9),
    beyond=st.one_of(st.floats(0, 9), st.just(math.inf)),
)
def test_every_law_is_a_distribution(barrier, distance, beyond):
    law = oracle.law_of(standard(barrier + distance, barrier, barrier + distance + beyond))
    t = np.geomspace(1e-4, 1e3, 15)
    cdf, sf = law.cdf(t), law.sf(t)
    np.testing.assert_allclose(cdf + sf, 1, rtol=1e-11)
    assert np.all(np.diff(cdf) >= -1e-11 * cdf[1:])
    assert np.all(law.pdf(t) >= 0)
    assert np.all(np.diff(law.spectrum(8)[0]) > 0)


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: fp.OrnsteinUhlenbeck(0, 0, 1), "kappa must be positive"),
        (lambda: fp.OrnsteinUhlenbeck(1, 0, 1, [0, 2], 1), "they are 2.0 and 1.0 at position 1"),
        (lambda: fp.OrnsteinUhlenbeck(1, 0, 1, np.nan), "lower must be a number"),
        (lambda: PAPER.hitting_time(1.2, 0.5), "start must lie between the bounds 0.0 and 1.0"),
        (lambda: PAPER.hitting_time(0.5, pd.Series({"a": 0, "b": -1})), "is -1.0 at label 'b'"),
        (lambda: LAW.spectrum(0), "n must be at least 1"),
    ],
)
def test_bad_input(make, complaint):
    with pytest.raises(fp.InputError, match=complaint):
        make()


@pytest.mark.parametrize("kappa", [1e-30, 1e-200, 1e-300])
def test_moments_in_a_band_without_reversion(kappa):
    law = fp.OrnsteinUhlenbeck(kappa, 0.5, 0.2, 0, 1).hitting_time(0.8, 0.5)
    exact = (0.5**2 - 0.2**2) / 0.2**2, 2 / 3 * (0.5**4 - 0.2**4) / 0.2**4
    assert (law.mean(), law.var()) == pytest.approx(exact, rel=1e-12)


def test_a_random_start_averages_the_fixed_ones():
    process, t = fp.OrnsteinUhlenbeck(0.25, 0.5, 0.2, 0, 1), np.array([0.01, 1, 10])
    law = process.hitting_time(stats.uniform(0.6, 0.4), 0.5)
    nodes, weights = np.polynomial.legendre.leggauss(80)
    fixed = process.hitting_time(0.8 + 0.2 * nodes, 0.5)
    np.testing.assert_allclose(law.cdf(t), fixed.cdf(t[:, None]) @ weights / 2, rtol=1e-9)
    assert law.mean() == pytest.approx(fixed.mean() @ weights / 2, rel=1e-9)
    with pytest.raises(fp.InputError, match="reaches too far"):
        process.hitting_time(stats.norm(0.8, 0.01), 0.5)


def test_a_clock_matches_a_curve_from_a_fixed_start():
    process, t = fp.OrnsteinUhlenbeck(0.5, 1, 0.4, upper=2), np.array([0.1, 1, 5, 100])
    curve = fp.SurvivalCurve.from_cds(tenors=[1, 3, 5], spreads=[0.01, 0.015, 0.02])
    clock = fp.match_curve(process, curve, start=2.0).clock(t)
    np.testing.assert_allclose(process.hitting_time(2, 0).cdf(clock), curve.cdf(t), rtol=1e-9)
