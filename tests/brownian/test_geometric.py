"""Geometric Brownian motion, against formulas in the units of the process itself."""

import pickle

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import firstpassage as fp
from oracles.geometric import density, tails
from support import assert_frequency

FIRM = fp.GeometricBrownianMotion(drift=0.05, sigma=0.25)


@given(
    drift=st.floats(-0.5, 0.5),
    sigma=st.floats(0.05, 2),
    barrier=st.floats(-200, 200).map(lambda power: 10**power),
    gap=st.floats(-15, 0.5).map(lambda power: 10**power),
    side=st.sampled_from([-1, 1]),
    t=st.floats(-3, 2).map(lambda power: 10**power),
)
def test_both_tails_keep_their_digits_beside_the_barrier(drift, sigma, barrier, gap, side, t):
    start = barrier * np.exp(side * gap)
    law = fp.GeometricBrownianMotion(drift, sigma).hitting_time(start, barrier)
    with mp.workdps(80):
        case = drift, sigma, start, barrier, t
        exact = [float(mp.log(value)) for value in (*tails(*case), density(*case))]
    assert_allclose([law.logcdf(t), law.logsf(t), law.logpdf(t)], exact, rtol=1e-12, atol=1e-12)


def test_a_ratio_beyond_the_range_of_doubles():
    law = fp.GeometricBrownianMotion(-0.5, 1).hitting_time(1e300, 1e-300)
    assert law.mean() == pytest.approx(600 * np.log(10), rel=1e-14)


@pytest.mark.parametrize("start", [100, 60 + 1e-12, 150 - 1e-12])
def test_exits_follow_the_scale_function(start):
    both = FIRM.exit_time(start, 60, 150)
    with mp.workdps(50):
        low, at, high = (mp.mpf(x) ** (1 - 2 * mp.mpf(0.05) / 0.25**2) for x in (60, start, 150))
        exact = [float(part / (high - low)) for part in (high - at, at - low)]
    assert_allclose([both.lower.hit_probability(), both.upper.hit_probability()], exact, rtol=1e-12)


def test_the_discounted_value_is_a_martingale():
    both = FIRM.exit_time(100, 60, 150)
    assert 60 * both.lower.laplace(0.05) + 150 * both.upper.laplace(0.05) == pytest.approx(
        100, 1e-11
    )


def test_a_random_drift_is_a_mean_over_fixed_ones():
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    each = fp.GeometricBrownianMotion(0.05 + 0.1 * nodes, 0.25)
    for question in (
        lambda p, **k: p.hitting_time(100, 60, **k),
        lambda p, **k: p.exit_time(100, 60, 150, **k).upper,
    ):
        mean = np.average(question(each).cdf(3), weights=weights)
        assert question(FIRM, drift_sd=0.1).cdf(3) == pytest.approx(mean, rel=1e-10)


@pytest.mark.parametrize(("level", "growth"), [(70, 0.04), (99.9, 0.04), (130, -0.1), (70, -0.5)])
def test_an_exponential_barrier_is_a_fixed_one_with_less_drift(level, growth):
    law = FIRM.hitting_time(100, fp.Barrier.from_function(lambda t: level * np.exp(growth * t)))
    times = [0.1, 1, 5, 30]
    with mp.workdps(40):
        exact = np.array([tails(0.05 - growth, 0.25, 100, level, t) for t in times], float)
    assert_allclose(np.column_stack([law.cdf(times), law.sf(times)]), exact, rtol=1e-8)


def test_a_barrier_with_knots_is_straight_in_the_units_of_the_process():
    """The reference cuts the logarithm into short chords, whose error falls as their square."""
    barrier, times = fp.Barrier([0, 2, 4], [40, 85, 70]), [1, 3, 6]

    def by_chords(count):
        knots = np.linspace(0, 4, count + 1)
        return FIRM.log_process.hitting_time(0, fp.Barrier(knots, np.log(barrier(knots) / 100)))

    limit = (4 * by_chords(128).cdf(times) - by_chords(64).cdf(times)) / 3
    assert_allclose(FIRM.hitting_time(100, barrier).cdf(times), limit, rtol=2e-5)


@pytest.mark.parametrize("drift", [0.1, 0.25**2 / 2, -0.1])
@pytest.mark.parametrize("level", [60, 150])
def test_a_barrier_at_rest_may_never_be_hit(drift, level):
    process = fp.GeometricBrownianMotion(drift, 0.25)
    laws = [process.hitting_time(100, b) for b in (fp.Barrier([0, 5], [level, level]), level)]
    found, exact = ([law.hit_probability(), law.mean(), law.laplace(0.03)] for law in laws)
    assert_allclose(found, exact, rtol=1e-8)


def test_hits_are_followed_to_the_last_knot():
    """For ages no path is near the barrier. Then it sweeps up half of them."""
    process, late = fp.GeometricBrownianMotion(1e-3, 1e-3), 1e3
    median = np.exp(process.log_process.drift * late)
    barrier = fp.Barrier([0, 1e-4, 2e-4, late - 1, late], [0.99999, 0.99999, 0.5, 0.5, median])
    law = process.hitting_time(1, barrier)
    assert law.hit_probability() == pytest.approx(law.cdf(3 * late), rel=1e-9)
    assert law.cdf(1) + 0.3 < law.hit_probability() < 1


def test_no_spike_of_a_barrier_is_passed_over():
    spike = fp.Barrier([0, 3, 3.001, 3.002], [5, 5, 90, 5])
    below = stats.lognorm(0.25 * 3.001**0.5, scale=100 * np.exp(0.01875 * 3.001)).cdf(90)
    assert FIRM.hitting_time(100, spike).cdf(5) == pytest.approx(below, rel=1e-3)


@pytest.mark.parametrize("start", [100, 60 + 1e-9])
def test_barriers_that_do_not_move_agree_with_fixed_ones(start):
    still, times = fp.Barrier([0, 1], [60, 60]), [0.5, 2, 20]
    assert_allclose(
        FIRM.hitting_time(start, still).sf(times), FIRM.hitting_time(start, 60).sf(times), rtol=1e-8
    )
    assert_allclose(
        FIRM.exit_time(start, still, 150).upper.cdf(times),
        FIRM.exit_time(start, 60, 150).upper.cdf(times),
        rtol=1e-8,
    )


@pytest.mark.parametrize(
    ("drift", "sigma", "t"),
    [(0.05, 0.25, 1e-6), (0.05, 0.25, 2), (-0.3, 0.25, 200), (-0.3, 1e-3, 2), (-0.3, 1e-9, 2)],
)
def test_a_lognormal_start(drift, sigma, t):
    """The gap of the logarithms is normal. Given the end of the free path, so is it again."""
    start = stats.lognorm(0.3, scale=100)
    law = fp.GeometricBrownianMotion(drift, sigma).hitting_time(start, 60, side="lower")
    with mp.workdps(40):
        centre, noise = mp.log(mp.mpf(100) / 60), mp.mpf(sigma) ** 2 * t
        arriving, prior = noise / 2 - mp.mpf(drift) * t, mp.mpf(0.3) ** 2
        mean = (centre * noise + arriving * prior) / (noise + prior)
        deviation = mp.sqrt(noise * prior / (noise + prior))
        positive_part = mean * mp.ncdf(mean / deviation) + deviation * mp.npdf(mean / deviation)
        exact = mp.npdf(arriving, centre, mp.sqrt(noise + prior)) * positive_part / t
    assert law.pdf(t) == pytest.approx(float(exact), rel=1e-9, abs=0)
    assert law.cdf(0) == pytest.approx(start.cdf(60), rel=1e-14)


@pytest.mark.parametrize(("barrier", "side"), [(60, "lower"), (150, "upper")])
def test_a_gamma_start_whose_range_begins_at_zero(barrier, side):
    law = FIRM.hitting_time(fp.GammaMixture(1, 4, 0.04), barrier, side=side)

    def survivors(x):
        return x**3 * mp.exp(-0.04 * x) * 0.04**4 / 6 * tails(0.05, 0.25, x, barrier, 2)[1]

    exact = mp.quad(survivors, [60, 100, 300, 2000] if side == "lower" else [0, 50, 100, 150])
    assert law.sf(2) == pytest.approx(float(exact), rel=1e-10)


def test_the_limits_of_a_random_start():
    rising = FIRM.hitting_time(stats.triang(1, loc=60, scale=40), 60)
    assert rising.pdf(0) == pytest.approx((0.25 * 60) ** 2 / 2 * 2 / 40**2, rel=1e-6)
    with pytest.raises(fp.ConvergenceError, match="hazard at infinite time is unknown"):
        FIRM.hitting_time(stats.uniform(0, 50), 60).hazard(np.inf)


@pytest.mark.parametrize(
    ("barrier", "report", "noise"),
    [(60, 75, 0.05), (60, 40, 0.02), (130, 110, 2.0), (60, 90, 1e-5)],
)
def test_one_report_by_bayes_rule(barrier, report, noise):
    seen = FIRM.hitting_time(100, barrier).given(2, report, noise)

    def joint(x):
        free = mp.npdf(mp.log(x / 100), 0.01875 * 2, 0.25 * mp.sqrt(2)) / x
        missed = -mp.expm1(-2 * mp.log(mp.mpf(100) / barrier) * mp.log(x / barrier) / 0.125)
        return free * missed * mp.npdf(mp.log(report / x), 0, noise) / report

    middle, width = seen.state_mean(), seen.state_std()
    low, high = (barrier, np.inf) if barrier < 100 else (1e-3, barrier)
    cuts = np.unique(np.clip(middle + width * np.array([-40, -8, -2, 0, 2, 8, 40]), low, high))
    with mp.workdps(17):
        peak = joint(mp.mpf(middle))
        total = mp.quad(lambda x: joint(x) / peak, cuts, method="gauss-legendre") * peak
        mean = mp.quad(lambda x: x * joint(x) / total, cuts, method="gauss-legendre")
        variance = mp.quad(
            lambda x: (x - mean) ** 2 * joint(x) / total, cuts, method="gauss-legendre"
        )
        alive = mp.quad(
            lambda x: joint(x) / total * tails(0.05, 0.25, x, barrier, 1)[1],
            cuts,
            method="gauss-legendre",
        )
    found = seen.log_likelihood, middle, width, seen.state_pdf(middle), seen.sf(3)
    exact = mp.log(total), mean, mp.sqrt(variance), peak / total, alive
    assert_allclose(found, np.array(exact, float), rtol=1e-8)
    assert_allclose(seen.state_pdf([-1, 0, barrier, np.inf, np.nan]), [0, 0, 0, 0, np.nan])


def test_the_moments_of_a_wide_state_follow_from_tilted_reports():
    """Weighing a report's likelihood by S**k is the same as raising the report."""
    law, noise = fp.GeometricBrownianMotion(0.05, 2).hitting_time(100, 60), 8.0
    seen = [law.given(30, 90 * np.exp(k * noise**2), noise) for k in range(3)]
    logs = [
        s.log_likelihood + k * np.log(90) + (k**2 / 2 + k) * noise**2 for k, s in enumerate(seen)
    ]
    mean, square = np.exp(np.subtract(logs[1:], logs[0]))
    assert_allclose(
        [seen[0].state_mean(), seen[0].state_std()], [mean, (square - mean**2) ** 0.5], 1e-8
    )


def test_reports_chain_and_keep_their_labels():
    law = FIRM.hitting_time(100, pd.Series({"a": 60.0, "b": 70.0}))
    reports = pd.DataFrame([[95, 80], [90, 75]], index=["b", "a"])
    seen = law.given([1], reports[[0]], 0.05).given([2], reports[[1]], 0.05)
    assert seen == law.given([1, 2], reports, 0.05) == pickle.loads(pickle.dumps(seen))
    alone = FIRM.hitting_time(100, 70).given([1, 2], [95, 80], 0.05)
    found = seen.state_mean(), seen.state_std(), seen.log_likelihood, seen.sf(3)
    exact = alone.state_mean(), alone.state_std(), alone.log_likelihood, alone.sf(3)
    assert_allclose([figure["b"] for figure in found], exact, rtol=1e-12)
    assert alone.plot_state().lines[1].get_xdata()[0] == 70


def test_paths_are_lognormal_and_stop_on_the_barrier():
    paths = FIRM.sample_paths([0, 2], start=100, size=20_000, seed=1)
    assert np.all(paths[:, 0] == 100)
    end = stats.lognorm(0.25 * 2**0.5, scale=100 * np.exp(0.01875 * 2))
    assert stats.kstest(paths[:, 1], end.cdf).pvalue > 0.01
    assert FIRM.sample_paths([0], seed=1) == [1]

    stopped = FIRM.stopped_paths([1, 5], 100, 70.1, size=20_000, seed=1)
    assert stopped.min() == 70.1
    chances = [float(tails(0.05, 0.25, 100, 70.1, t)[0]) for t in (1, 5)]
    assert_frequency((stopped == 70.1).sum(axis=0), 20_000, np.array(chances))
    drawn = FIRM.sample_paths([0], stats.lognorm(0.3), size=2000, seed=1)
    assert stats.kstest(drawn[:, 0], stats.lognorm(0.3).cdf).pvalue > 0.01


def test_the_fit_is_the_peak_of_the_lognormal_likelihood():
    times = np.cumsum(np.random.default_rng(1).uniform(0.05, 0.5, 200))
    prices = pd.Series(FIRM.sample_paths(times, 100, seed=2), times)
    fit, values, gaps = fp.GeometricBrownianMotion.fit(prices), prices.to_numpy(), np.diff(times)

    def loss(point):
        median = values[:-1] * np.exp((point[0] - point[1] ** 2 / 2) * gaps)
        return -stats.lognorm.logpdf(values[1:], point[1] * gaps**0.5, scale=median).sum()

    peak = optimize.minimize(loss, [0, 0.3], method="Nelder-Mead", tol=1e-9)
    assert_allclose(fit.table()["estimate"], peak.x, atol=1e-7)
    assert fit.log_likelihood == pytest.approx(-peak.fun, rel=1e-12)
    steps = 1e-4 * np.eye(2)
    hessian = [
        [sum(i * j * loss(peak.x + i * a + j * b) for i in (1, -1) for j in (1, -1)) for a in steps]
        for b in steps
    ]
    assert_allclose(fit.covariance, np.linalg.inv(np.array(hessian) / 4e-8), rtol=1e-4)


def test_sides_labels_and_tables():
    assert FIRM.hitting_time(50, 60, side="lower").cdf(0) == 1
    cases = pd.DataFrame(
        {"start": [100, 50, -1], "lower_barrier": 60, "drift": 0.05, "sigma": 0.25}
    )
    table = fp.pd_table(cases, "gbm", [5], errors="report")
    assert_allclose(table["pd_5"], [float(tails(0.05, 0.25, 100, 60, 5)[0]), 1, np.nan], rtol=1e-13)
    assert table["refused"][2].startswith("column 'start': start must be positive")
    with pytest.raises(fp.InputError, match="column 'lower_barrier': lower_barrier must be posi"):
        fp.pd_table(cases.assign(lower_barrier=0), "gbm")
    firms = fp.GeometricBrownianMotion(0.05, pd.Series({"a": 0.1, "b": 0.25}))
    assert firms.hitting_time(100, 60).cdf(5)["b"] == table["pd_5"][0]


CURVE = fp.SurvivalCurve([5], [0.02])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: FIRM.hitting_time(100, 0), "barrier must be positive"),
        (lambda: FIRM.hitting_time(-1, 60, side="lower"), "start must be positive"),
        (lambda: FIRM.hitting_time(stats.norm(100), 60), "start must lie above 0"),
        (lambda: FIRM.hitting_time(stats.lognorm(1), -1), "barrier must be positive"),
        (lambda: FIRM.hitting_time(100, fp.Barrier([0, 1], [60, 0])), "barrier must be positive"),
        (
            lambda: FIRM.hitting_time(100, fp.Barrier.from_function(lambda t: 60 - 20 * t)).cdf(4),
            "near t = [23]",
        ),
        (lambda: FIRM.exit_time(100, 0, 150), "lower_barrier must be positive"),
        (lambda: FIRM.stopped_paths([1], 100, -5), "barrier must be positive"),
        (lambda: FIRM.sample_paths([1], 0), "start must be positive"),
        (lambda: FIRM.fit([1, 2, 0, 4, 5], 1), "series must be positive.* at position 2"),
        (lambda: FIRM.hitting_time(100, 60).given(1, -3, 0.1), "values must be positive"),
        (lambda: FIRM.hitting_time(100, 60, drift_sd=0.1).given(1, 90, 0.1), "with drift_sd"),
        (lambda: fp.GeometricBrownianMotion(0, 1e200), r"sigma\*\*2 / 2 must be finite"),
        (lambda: fp.match_curve(FIRM, CURVE), "log_process"),
        (lambda: fp.match_curve(FIRM, CURVE, start=2), "log_process"),
        (lambda: fp.match_barrier(FIRM, CURVE, 100), "log_process"),
        (lambda: fp.FrailtyModel(FIRM, [CURVE], fp.GammaMixture(1, 1, 1)), "log_process"),
    ],
)
def test_refusals_name_their_cause(call, words):
    with pytest.raises(fp.InputError, match=words):
        call()
