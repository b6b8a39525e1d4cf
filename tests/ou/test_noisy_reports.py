import functools
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import firstpassage as fp
from oracles import noisy_reports
from oracles import ou as oracle
from support import assert_sweep, each_row

OU = fp.OrnsteinUhlenbeck(1, 0, 1, 0, 1).hitting_time(0.5, 0.25)
BROWNIAN = fp.BrownianMotion(0.1, 0.5).hitting_time(1.0, 0.0)
MOTION, RISING = BROWNIAN.process, fp.Barrier(times=[0, 1], levels=[0, 0.5])
KOU = fp.JumpDiffusion.kou(0.1, 0.2, 1, 0.4, 10, 5)
REPORTS = {"times": [0.25, 0.5, 0.75, 1], "values": [0.6, 0.8, 0.45, 0.7], "noise_sd": 0.2}
either_process = pytest.mark.parametrize("law", [OU, BROWNIAN], ids=["ou", "brownian"])


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def integral(f, low, high, points=None):
    return integrate.quad(f, low, high, points=points, epsabs=0, epsrel=1e-11, limit=200)[0]


def log_killed_density(x, y, t, drift=0.1, sigma=0.5):
    clear = -np.expm1(-2 * x * y / (sigma**2 * t))
    return stats.norm.logpdf(y, x + drift * t, sigma * math.sqrt(t)) + np.log(clear)


@functools.cache
def filtered(law, times, values, noise_sd):
    return law.given(times, values, noise_sd)


@each_row("rou_filter")
def test_reference_values(row):
    times, values = (tuple(np.atleast_1d(cell)) for cell in (row.obs_times, row.obs_values))
    seen = filtered(oracle.law_of(vars(row)), times, values, row.noise_sd)
    assert seen.sf(row.t) == close(row.survival)


def test_random_cases_against_the_oracle():
    assert_sweep(noisy_reports, cases=10, tolerance=1e-9, seed=1)


@pytest.mark.parametrize("times", [[1.0], [1.0, 1.05]])
def test_states_that_stay_beside_the_barrier(times):
    case = {"kappa": 1e-3, "theta": 0.0, "sigma": 1.0, "wall": None, "barrier": 0.0, "start": 2e-6}
    case |= {"times": times, "values": [-1e-6] * len(times), "noise_sd": [1e-6] * len(times)}
    for name, (ours, exact) in noisy_reports.compare(case | {"t": 2.0, "x": 1e-6}).items():
        assert ours == close(float(exact), 1e-11), name


@pytest.mark.parametrize(("value", "noise"), [(0.8, 0.3), (-1.0, 0.1), (25.0, 0.2), (0.01, 1e-3)])
def test_one_brownian_report_is_duffie_and_landos_density(value, noise):
    seen = BROWNIAN.given(2.0, value, noise)
    mean, spread = seen.state_mean(), seen.state_std()
    low, high = max(mean - 30 * spread, 0), mean + 30 * spread

    def density(y):
        joint = log_killed_density(1.0, y, 2.0) + stats.norm.logpdf(value, y, noise)
        return np.exp(joint - seen.log_likelihood)

    nodes, weights = np.polynomial.legendre.leggauss(300)
    y = low + (high - low) * (nodes + 1) / 2
    mass = density(y) * weights * (high - low) / 2
    laws = BROWNIAN.process.hitting_time(y, 0.0)
    assert mass.sum() == close(1)
    assert seen.state_pdf(mean + spread) == close(density(mean + spread))
    assert seen.cdf(3.5) == close(mass @ laws.cdf(1.5))
    assert seen.pdf(3.5) == close(mass @ laws.pdf(1.5))
    assert seen.hit_probability() == close(mass @ laws.hit_probability())
    assert seen.laplace(0.3) == close(mass @ laws.laplace(0.3) * math.exp(-0.6))
    assert seen.mean() == seen.var() == math.inf


@pytest.mark.parametrize(
    ("gap", "noise", "surprise"),
    [
        (1e-8, 0.1, 0.5),
        (1e-8, 1e-9, 0.5),
        (1e-5, 1e-9, 25),
        (1e-2, 0.1, 25),
        (3, 0.1, 80),
        (3, 2, 9),
    ],
)
def test_far_from_the_barrier_it_is_kalmans_filter(gap, noise, surprise):
    law = fp.OrnsteinUhlenbeck(0.5, 0.0, 1.0).hitting_time(0.0, -14.0)
    times, values = 1 + gap * np.arange(3), []
    mean = variance = log_likelihood = 0.0
    for k, elapsed in enumerate(np.diff(times, prepend=0)):
        mean *= math.exp(-elapsed / 2)
        variance = variance * math.exp(-elapsed) - math.expm1(-elapsed)
        total = variance + noise**2
        values.append(mean + (surprise if k == 2 else 0.3) * math.sqrt(total))
        log_likelihood += stats.norm.logpdf(values[-1], mean, math.sqrt(total))
        mean, variance = mean + variance / total * (values[-1] - mean), variance * noise**2 / total
    seen = law.given(times, values, noise)
    assert seen.log_likelihood == pytest.approx(log_likelihood, rel=1e-8)
    assert seen.state_mean() == pytest.approx(mean, abs=1e-10)
    assert seen.state_std() == close(math.sqrt(variance))


@either_process
@pytest.mark.parametrize("gap", [1e-9, 1e-4, 0.3])
def test_a_worthless_report_only_conditions_on_survival(law, gap):
    seen = law.given([0.2, 0.2 + gap], [0.5, 0.5], 1e8)
    last = seen.times[-1]
    t = last + np.array([1e-7, 0.01, 1, 40])
    np.testing.assert_allclose(seen.sf(t), law.sf(t) / law.sf(last), rtol=1e-10)
    np.testing.assert_allclose(seen.hazard([last, *t]), law.hazard([last, *t]), rtol=1e-9)
    noise_part = 2 * stats.norm.logpdf(0, scale=1e8)
    assert seen.log_likelihood - noise_part == pytest.approx(law.logsf(last), abs=1e-10)


@pytest.mark.parametrize("t", [0.02, 0.19, 0.2085, 0.23, 2])
def test_survival_against_all_odds_in_a_narrow_band(t):
    law = fp.OrnsteinUhlenbeck(1, 0, math.sqrt(2), upper=2.28).hitting_time(2.28, 2.22)
    seen = law.given(t, 2.25, 1e8)
    assert seen.log_likelihood == close(law.logsf(t) + stats.norm.logpdf(0, scale=1e8), 1e-12)
    assert seen.logsf(2 * t) == close(law.logsf(2 * t) - law.logsf(t), 1e-11)


@either_process
@pytest.mark.parametrize("noise", [1e-7, 1e-30])
def test_an_exact_report_restarts_the_process(law, noise):
    seen = law.given([0.1, 0.3], [0.9, 0.6], noise)
    restarted = law.process.hitting_time(0.6, law.barrier)
    t = np.array([0.02, 0.1, 5])
    np.testing.assert_allclose(seen.cdf(0.3 + t), restarted.cdf(t), rtol=1e-9)
    assert seen.hazard(0.3) == 0


@either_process
def test_agrees_with_particles(law):
    rng, count, steps = np.random.default_rng(5), 40_000, 40
    h, process = 0.25 / steps, law.process
    x, weight = np.full(count, law.start), np.ones(count)

    def advance(x):
        # Chances of crossing between the steps are taken from the weights.
        alive = np.ones(count)
        for _ in range(steps):
            drift = -x if law is OU else process.drift
            y = x + drift * h + process.sigma * math.sqrt(h) * rng.standard_normal(count)
            if law is OU:
                y -= np.maximum(
                    0,
                    (x + y + np.sqrt((y - x) ** 2 + 2 * h * rng.standard_exponential(count))) / 2
                    - 1,
                )
            y = np.maximum(y, law.barrier)
            alive *= -np.expm1(-2 * (x - law.barrier) * (y - law.barrier) / (process.sigma**2 * h))
            x = y
        return x, alive

    for value in REPORTS["values"][:2]:
        x, alive = advance(x)
        weight *= alive * stats.norm.pdf(value, x, 0.2)
    seen = law.given(REPORTS["times"][:2], REPORTS["values"][:2], 0.2)

    def assert_near(samples, exact):
        terms = weight * (samples - exact)
        assert abs(terms.mean()) < 4 * terms.std() / math.sqrt(count)

    assert abs(weight.mean() - math.exp(seen.log_likelihood)) < 4 * weight.std() / math.sqrt(count)
    assert_near(x, seen.state_mean())
    assert_near(advance(x)[1], seen.sf(0.75))


def test_it_is_a_whole_law():
    seen = OU.given(**REPORTS)
    assert (seen.sf(0.5), seen.cdf(1.0), seen.ppf(0.0), seen.hit_probability()) == (1, 0, 1, 1)
    assert integral(seen.state_pdf, 0.25, 1) == close(1)
    assert list(seen.state_pdf([0.2, 0.25, 1.1])) == [0, 0, 0]
    nodes, weights = np.polynomial.legendre.leggauss(60)
    root = 1.6 * (nodes + 1)
    t, mass = 1 + root**2, 3.2 * root * weights * seen.pdf(1 + root**2)
    assert seen.mean() == close(mass @ t)
    assert seen.var() == close(mass @ (t - seen.mean()) ** 2)
    assert seen.laplace(2.0) == close(mass @ np.exp(-2 * t))
    q = np.array([1e-6, 0.3, 0.999])
    np.testing.assert_allclose(seen.cdf(seen.ppf(q)), q, rtol=1e-8)
    assert seen.hazard(np.inf) == close(seen.hazard(500.0))


def test_draws_of_a_defective_law():
    seen = BROWNIAN.given(**REPORTS)
    draws = seen.rvs(4000, seed=2)
    assert (
        stats.binomtest(int(np.isfinite(draws).sum()), 4000, seen.hit_probability()).pvalue > 1e-3
    )
    assert stats.binomtest(int((draws < 2).sum()), 4000, seen.cdf(2.0)).pvalue > 1e-3


def test_noise_keeps_the_short_spread_above_zero():
    seen = BROWNIAN.given(1.0, 0.3, 0.2)
    assert fp.cds_spread(seen, 0.25) > 0.6 * 0.9 * seen.hazard(1.0) > 0.01
    assert fp.cds_spread(BROWNIAN.given(1.0, 2.0, 1e-6), 0.25) < 1e-12


@either_process
def test_reports_can_come_one_at_a_time(law):
    at_once = law.given(**REPORTS)
    in_turn = law.given(0.25, 0.6, 0.2).given([0.5, 0.75], [0.8, 0.45], 0.2).given(1, 0.7, 0.2)
    assert in_turn == at_once == pickle.loads(pickle.dumps(in_turn))
    assert (in_turn.sf(1.5), in_turn.log_likelihood) == (at_once.sf(1.5), at_once.log_likelihood)


def test_reports_at_one_time_are_the_limit_of_a_short_gap():
    tied, apart = (BROWNIAN.given([1, 1 + gap], [0.5, 0.9], [0.2, 0.3]) for gap in (0, 1e-11))
    assert tied.sf(2.0) == close(apart.sf(2.0))
    assert tied.log_likelihood == close(apart.log_likelihood)


def test_arrays_labels_and_direction():
    starts = pd.Series({"below": -1.0, "above": 1.0})
    law = fp.BrownianMotion(0.1 * starts, 0.5).hitting_time(starts, 0.0)
    seen = law.given([1, 2], [[-0.7, -0.4], [0.7, 0.4]], 0.2)
    single = BROWNIAN.given([1, 2], [0.7, 0.4], 0.2)
    assert seen.sf(3.0).to_dict() == dict.fromkeys(starts.index, single.sf(3.0))
    assert list(seen.state_mean()) == [-single.state_mean(), single.state_mean()]
    assert single.given(3, [[0.1], [0.5], [0.9]], 0.2).log_likelihood.shape == (3,)


def test_rows_with_the_labels_of_the_law_go_by_label():
    law = BROWNIAN.process.hitting_time(pd.Series({"a": 1.0, "b": 2.0}), 0.0)
    values = pd.DataFrame([[0.7, 0.4], [2.2, 2.5]], index=["a", "b"])
    noise = pd.DataFrame([[0.1], [0.3]], index=["a", "b"])
    by_position = law.given([1, 2], values.to_numpy(), noise.to_numpy())
    assert law.given([1, 2], values[::-1], noise[::-1]) == by_position
    assert law.given([1, 2], values.reset_index(drop=True), noise) == by_position


@settings(max_examples=15)
@given(st.floats(-1, 2), st.floats(-6, 1), st.floats(-8, 0.5))
def test_the_likelihood_of_survival_is_the_survival_function(value, log_noise, log_gap):
    seen = OU.given(0.1, value, 10**log_noise)
    t = 0.1 + 10**log_gap
    gain = seen.given(t, 0.5, 1e8).log_likelihood - seen.log_likelihood
    rounding = 1e-15 * abs(seen.log_likelihood)
    assert gain - stats.norm.logpdf(0, scale=1e8) == pytest.approx(
        seen.logsf(t), abs=1e-9 + rounding
    )


def test_an_impossible_outlier_is_named():
    with pytest.raises(fp.ConvergenceError, match=r"report 9 at time 1.000001 .* standard dev"):
        BROWNIAN.given([1, 1.000001], [1.0, 9.0], 0.01)


def test_plot_state():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    seen = OU.given(**REPORTS)
    ax = seen.plot_state()
    assert [line.get_label() for line in ax.lines] == ["filtered state", "barrier", "last report"]
    x, density = ax.lines[0].get_data()
    np.testing.assert_array_equal(density[x > 0], seen.state_pdf(x[x > 0]))
    assert BROWNIAN.given(1, [[0.5], [1.5]], 0.1).plot_state(ax) is ax
    pyplot.close(ax.figure)


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: OU.given([0, 1], [0.5, 0.5], 0.1), "times must be positive"),
        (lambda: OU.given([2, 1], [0.5, 0.5], 0.1), "times must be ascending"),
        (lambda: OU.given([1, 2], [0.5], 0.1), "one entry for each of the 2 times"),
        (lambda: OU.given([1, 2], [0.5, np.inf], 0.1), "values must be finite.*position 1"),
        (lambda: OU.given([1, 2], [0.5, 0.5], [0.1, np.nan]), "noise_sd .* nan for report 1"),
        (lambda: KOU.hitting_time(1, 0).given(1, 0.5, 1), "with no jumps"),
        (lambda: KOU.hitting_time(stats.uniform(1), 0).given(1, 0.5, 1), "is a JumpDiffusion"),
        (lambda: MOTION.exit_time(1, 0, 2).given(1, 0.5, 1), "one fixed barrier"),
        (lambda: MOTION.exit_time(1, 0, 2).lower.given(1, 0.5, 1), "one fixed barrier"),
        (lambda: MOTION.hitting_time(1, RISING).given(1, 0.5, 1), "one fixed barrier"),
        (lambda: MOTION.hitting_time(1, 0, drift_sd=1).given(1, 0.5, 1), "no drift_sd"),
        (
            lambda: MOTION.hitting_time(stats.uniform(), 2, side="lower").given(1, 0.5, 1),
            "no path survives",
        ),
        (lambda: OU.given(1, 0.5, 0), "noise_sd must be positive"),
        (lambda: OU.given(1, 0.5, 1).given(0.5, 0.5, 1), "not be before the last report, at 1.0"),
        (lambda: OU.process.hitting_time(0.5, 0.5).given(1, 0.5, 1), "no path survives"),
        (lambda: fp.FilteredLaw(OU.process, 1, 0.5, 1), "law must be the hitting time of a"),
    ],
)
def test_bad_input(make, complaint):
    with pytest.raises(fp.InputError, match=complaint):
        make()


@either_process
def test_times_that_differ_by_rounding_are_one_time(law):
    tied, apart = (law.given([0.3, last], [0.5, 0.52], 0.05) for last in (0.3, 0.1 + 0.2))
    assert (apart.sf(1), apart.log_likelihood) == close((tied.sf(1), tied.log_likelihood))


def test_spreads_after_an_exact_report_are_those_of_a_restart():
    restarted = OU.process.hitting_time(0.9, OU.barrier)
    assert fp.cds_spread(OU.given(1, 0.9, 1e-8), 0.25) == close(fp.cds_spread(restarted, 0.25))


@either_process
def test_a_missing_value_tells_of_survival_alone(law):
    t = np.array([0.6, 1, 4])
    alive = law.given([0.2, 0.5], [np.nan, np.nan], 0.1)
    np.testing.assert_allclose(alive.sf(t), law.sf(t) / law.sf(0.5), rtol=1e-11)
    assert alive.log_likelihood == close(law.logsf(0.5), 1e-11)

    seen = law.given([0.2, 0.5], [0.6, 0.7], 0.1)
    gappy = law.given([0.2, 0.3, 0.5, 0.5], [0.6, np.nan, 0.7, np.nan], [0.1, np.nan, 0.1, 1])
    assert (gappy.sf(1), gappy.log_likelihood) == (seen.sf(1), seen.log_likelihood)
    silent = seen.given(0.55, np.nan, 0.1)
    np.testing.assert_allclose(silent.sf(t), seen.sf(t) / seen.sf(0.55), rtol=1e-11)
    assert silent.log_likelihood == close(seen.log_likelihood + seen.logsf(0.55), 1e-11)
    assert silent.given(0.6, 0.5, 0.1).sf(1) == seen.given(0.6, 0.5, 0.1).sf(1)
    assert pickle.loads(pickle.dumps(silent)) == silent


@either_process
@pytest.mark.parametrize("first", [0.004, 0.3])
@pytest.mark.parametrize("power", [1, 0.5])
def test_a_start_law_mixes_the_fixed_starts(law, first, power):
    # The start is 0.4 + 0.3 U^(1 / power): flat, or singular at its lower edge.
    reports = [first, first + 0.01], [0.5, 0.45], 0.08
    nodes, weights = np.polynomial.legendre.leggauss(24)
    fixed = law.process.hitting_time(0.4 + 0.3 * ((nodes + 1) / 2) ** (1 / power), law.barrier)
    fixed = fixed.given(*reports)
    mass = weights / 2 * np.exp(fixed.log_likelihood)
    seen = law.process.hitting_time(stats.beta(power, 1, 0.4, 0.3), law.barrier).given(*reports)
    assert seen.log_likelihood == close(math.log(mass.sum()))
    assert seen.state_mean() == close(mass @ fixed.state_mean() / mass.sum())
    assert seen.cdf(1.0) == close(mass @ fixed.cdf(1.0) / mass.sum())


@pytest.mark.parametrize(
    ("start", "barrier", "side"),
    [
        (fp.GammaMixture([1.0], [2.0], [3.0]), 0.0, None),
        (stats.norm(0.3, 0.4), 0.0, "lower"),
        (stats.laplace(0.3, 0.4), 1.0, "upper"),
        (stats.lognorm(0.5), 0.2, "lower"),
        (stats.rv_histogram(([1, 0, 3], [0.1, 0.5, 0.9, 1]), density=True), 0.0, None),
    ],
)
@pytest.mark.parametrize("process", [MOTION, fp.OrnsteinUhlenbeck(1, 0.5, 0.5)])
def test_survival_alone_from_a_start_law(process, start, barrier, side):
    law = process.hitting_time(start, barrier, side=side)
    alive = law.given(0.02, np.nan, 1)
    assert alive.log_likelihood == pytest.approx(law.logsf(0.02), abs=1e-10)
    assert alive.hazard(0.02) == close(law.hazard(0.02))
    assert alive.sf(1.0) == close(law.sf(1.0) / law.sf(0.02))


def test_a_heavy_tailed_start_needs_a_value():
    law = MOTION.hitting_time(stats.pareto(1.5), 0.0)
    with pytest.raises(fp.ConvergenceError, match="too heavy without a reported value"):
        law.given(1, np.nan, 1)

    def likelihood(start):
        fixed = MOTION.hitting_time(start, 0.0).given(1, 2.0, 0.3)
        return math.exp(fixed.log_likelihood) * law.start.pdf(start)

    assert law.given(1, 2.0, 0.3).log_likelihood == close(math.log(integral(likelihood, 1, 8)))


def test_a_start_on_both_sides_needs_a_side():
    with pytest.warns(UserWarning, match="both sides"):
        law = MOTION.hitting_time(stats.norm(1), 0.0)
    with pytest.raises(fp.InputError, match="reports need side="):
        law.given(1, 0.5, 0.1)


@settings(max_examples=12)
@given(st.floats(-3, 3), st.floats(0.2, 3), st.floats(0.05, 2), st.floats(-3.5, -0.8))
def test_short_steps_add_up_to_the_hitting_law(theta, start, room, log_gap):
    # Worthless reports make the filter carry its density by images, gap after gap.
    law = fp.OrnsteinUhlenbeck(1, theta, 1, upper=start + room).hitting_time(start, 0)
    times = 10**log_gap * np.array([30, 31, 34, 34.3])
    seen, last = law.given(times, [start] * 4, 1e9), times[-1]
    survival = seen.log_likelihood - 4 * stats.norm.logpdf(0, scale=1e9)
    assert survival == pytest.approx(law.logsf(last), abs=1e-11)
    t = last + np.array([0, 1e-3, 0.03, 0.7, 9])
    np.testing.assert_allclose(seen.pdf(t), np.exp(law.logpdf(t) - survival), 1e-10, 1e-290)
    np.testing.assert_allclose(seen.logsf(t), law.logsf(t) - survival, 1e-11, 1e-11)


def test_a_state_pressed_against_the_barrier():
    seen = OU.given(0.1, 0.0, 0.01)
    for t in (0.2, 1.1, 5):
        assert seen.logsf(t) == close(seen.given(t, np.nan, 1).log_likelihood - seen.log_likelihood)


def test_the_density_is_continuous_at_the_last_report():
    seen = OU.given(**REPORTS)
    assert seen.pdf(1 + 1e-15) == close(seen.hazard(1.0), 1e-6)


def test_the_logarithms_decay_for_ever():
    seen = OU.given(**REPORTS)
    assert seen.logpdf(1e300) == close(-1e300 * seen.hazard(np.inf))


def test_a_value_does_not_depend_on_the_others():
    t = 1 + np.geomspace(1e-3, 30, 9)
    assert list(OU.given(**REPORTS).cdf(t)) == [OU.given(**REPORTS).cdf(each) for each in t]


def test_a_price_may_be_missing():
    law = fp.GeometricBrownianMotion(0.05, 0.25).hitting_time(100, 60)
    seen = law.given(0.5, 90, 0.05)
    later = law.given([0.5, 1], [90, np.nan], [0.05, np.nan])
    assert later.log_likelihood == close(seen.log_likelihood + seen.logsf(1.0))
    assert later.state_mean() == close(integral(lambda x: x * later.state_pdf(x), 60, 900))
