"""Two barriers: oracles, draws, arrays and edges."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import firstpassage as fp
from oracles import exit_brownian, exit_jump, exit_ou
from support import assert_frequency, assert_sweep, python

BROWNIAN = fp.BrownianMotion(0.4, 0.8)
OU = fp.OrnsteinUhlenbeck(2, 0.3, 1)
KOU = fp.JumpDiffusion.kou(-0.1, 0.4, intensity=3, p_up=0.3, up_rate=9, down_rate=5)
each_process = pytest.mark.parametrize("process", [BROWNIAN, OU, KOU], ids=["bm", "ou", "kou"])


@pytest.mark.parametrize(
    ("oracle", "cases", "tolerance"),
    [(exit_brownian, 15, 1e-11), (exit_ou, 4, 1e-9), (exit_jump, 3, 1e-8)],
    ids=["brownian", "ou", "jump"],
)
def test_oracles(oracle, cases, tolerance):
    assert_sweep(oracle, cases, tolerance)


@pytest.mark.parametrize(
    ("both", "size"),
    [
        (fp.BrownianMotion().exit_time(0.5, 0, 1), 200_000),
        (fp.BrownianMotion(-7).exit_time(0.95, 0, 1), 200_000),
        (fp.BrownianMotion(1, 0.5).exit_time(1e-3, 0, 2), 200_000),
        (fp.BrownianMotion(1).exit_time(0.3, 0, 1, drift_sd=3), 200_000),
        (KOU.exit_time(0.1, -0.4, 0.5), 50_000),
        (OU.exit_time(0.1, -0.4, 1), 5000),
    ],
)
def test_draws_follow_each_side(both, size):
    times, upper = both.sample(size, seed=3)
    for law, chosen in ((both.lower, ~upper), (both.upper, upper)):
        t = law.given_hit().ppf([0.001, 0.05, 0.3, 0.6, 0.9, 0.999, 1])
        assert_frequency([np.sum(chosen & (times <= x)) for x in t], size, law.cdf(t))
    assert np.array_equal(both.rvs(500, seed=3), times[:500])
    assert np.array_equal(both.upper.rvs(500, seed=3), np.where(upper, times, np.inf)[:500])


@pytest.mark.parametrize("cap", ["baseline", "avx2"])
def test_every_instruction_set_agrees(cap):
    code = """
import firstpassage as fp
both = fp.BrownianMotion(1).exit_time(0.3, 0, 1, drift_sd=1)
values = [*both.side_logpdf([0.01, 0.2, 0.5, 3, 9], [0, 1, 1, 0, 1]), *both.rvs(11, seed=1)]
values += [*fp.OrnsteinUhlenbeck(2, 0.3, 1).exit_time(0, -1, 1).lower.pdf([0.1, 1, 30])]
print(*values)
"""
    capped, widest = python(code, FIRSTPASSAGE_SIMD=cap), python(code)
    assert len(capped.stdout.split()) == 19, capped.stderr
    np.testing.assert_allclose(
        *(np.array(r.stdout.split(), float) for r in (capped, widest)), 1e-10
    )


@each_process
def test_a_distant_second_barrier_leaves_the_first_alone(process):
    both, one, t = process.exit_time(0, -0.5, 30), process.hitting_time(0, -0.5), [0.01, 0.3, 2]
    np.testing.assert_allclose(both.lower.pdf(t), one.pdf(t), rtol=1e-9)
    np.testing.assert_allclose(both.sf(t), one.sf(t), rtol=1e-9)


@each_process
def test_parameters_per_trial_and_labels(process):
    start = pd.Series({"a": -0.2, "b": 0.1, "c": 0.3})
    upper_barrier, t, upper = [0.5, 0.6, 0.9], [0.2, 0.4, 1.5], [True, False, True]
    both = process.exit_time(start, -0.5, upper_barrier)
    alone = [process.exit_time(x, -0.5, b) for x, b in zip(start, upper_barrier, strict=True)]
    sides = [law.upper if up else law.lower for law, up in zip(alone, upper, strict=True)]
    expected = pd.Series([law.logpdf(x) for law, x in zip(sides, t, strict=True)], start.index)
    pd.testing.assert_series_equal(both.side_logpdf(t, upper), expected, rtol=1e-14)
    times, is_upper = both.sample(seed=1)
    assert times.index.equals(start.index)
    assert is_upper.dtype == bool
    assert both.sample((4, 3), seed=1)[1].shape == (4, 3)
    assert [*map(type, alone[0].sample(seed=1))] == [float, bool]


@each_process
def test_a_start_at_or_past_a_barrier_leaves_at_once(process):
    both = process.exit_time([-3, -1, 1, 3], -1, 1)
    assert both.lower.cdf(0).tolist() == [1, 1, 0, 0]
    assert both.upper.sf(5).tolist() == [1, 1, 0, 0]
    assert both.upper.mean().tolist() == [np.inf, np.inf, 0, 0]
    assert not np.any([both.pdf(1), both.ppf(0.5), both.var()])
    assert [x.tolist() for x in both.sample(seed=1)] == [[0] * 4, [False, False, True, True]]
    with pytest.raises(fp.InputError, match="probability of one is 0 at position 2"):
        both.lower.given_hit()


@each_process
def test_the_ends_of_time(process):
    both = process.exit_time(0, -0.5, 0.8)
    rate, late = both.hazard(np.inf), np.array([1e3, 1e12, 1e300])
    np.testing.assert_allclose(both.hazard(late), rate, rtol=1e-9)
    np.testing.assert_allclose(both.logsf(late) / late, -rate, rtol=1e-3)
    assert both.laplace(-1.001 * rate) == np.inf > both.laplace(-0.999 * rate) > 100
    early = np.array([1e-300, 1e-30, 1e-14])
    if process is KOU:
        np.testing.assert_allclose(both.lower.cdf(early) / early, 2.1 * np.exp(-2.5), rtol=1e-6)
    else:
        leading = -((0.5 / process.sigma) ** 2) / 2
        np.testing.assert_allclose(both.lower.logcdf(early) * early, leading, rtol=1e-10)


def test_no_jumps_is_brownian_motion():
    ours = fp.JumpDiffusion(0.4, 0.8).exit_time(0, -1, 2).upper
    exact, t = BROWNIAN.exit_time(0, -1, 2).upper, [1e-200, 1e-4, 0.1, 3, 500]
    np.testing.assert_allclose(ours.logpdf(t), exact.logpdf(t), rtol=1e-10)


def test_a_strong_drift_has_the_variance_of_one_barrier():
    both = fp.BrownianMotion(-400).exit_time(0.3, 0, 1)
    assert both.var() == pytest.approx(0.3 / 400**3, rel=1e-10)


def test_the_bounds_of_a_reflected_process_do_not_matter_between_the_barriers():
    band = fp.OrnsteinUhlenbeck(2, 0.3, 1, lower=-1, upper=2)
    assert band.exit_time(0, -1, 1).cdf(1) == OU.exit_time(0, -1, 1).cdf(1)


def test_a_random_drift_at_one_barrier_is_an_average_over_drifts():
    law = BROWNIAN.hitting_time(0, 1.5, drift_sd=0.7)
    for ask in (lambda x: x.cdf(2.0), lambda x: x.hit_probability(), lambda x: x.laplace(0.3)):

        def weighted(drift, ask=ask):
            fixed = fp.BrownianMotion(drift, 0.8).hitting_time(0, 1.5)
            return ask(fixed) * stats.norm.pdf(drift, 0.4, 0.7)

        expected = integrate.quad(weighted, -8, 8, points=[0], epsabs=0, epsrel=1e-12)[0]
        assert ask(law) == pytest.approx(expected, rel=1e-10)
    assert law.given_hit().mean() == np.inf
    assert BROWNIAN.hitting_time(0, 1.5, drift_sd=[0, 1]).mean().tolist() == [1.5 / 0.4, np.inf]
    assert BROWNIAN.hitting_time(2, 1.5, side="upper", drift_sd=1).cdf(0) == 1


LINE = fp.Barrier([0, 1], [1, 2])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: BROWNIAN.exit_time(0, [-1, 2], 1), "they are 2.0 and 1.0 at position 1"),
        (lambda: BROWNIAN.exit_time(0, -np.inf, 1), "lower_barrier must be finite"),
        (lambda: BROWNIAN.exit_time(0, -1, 1, drift_sd=-1), "drift_sd must be finite and at least"),
        (lambda: BROWNIAN.exit_time(0, -1, 1).side_logpdf(1, 2), "upper must be true or false"),
        (lambda: BROWNIAN.exit_time(stats.norm(), -1, 1), "a random start with two barriers"),
        (lambda: BROWNIAN.exit_time(0, -1, np.exp), "pass Barrier.from_function"),
        (lambda: BROWNIAN.exit_time(0, -1, LINE, drift_sd=1), "moving barrier with drift_sd"),
        (lambda: BROWNIAN.hitting_time(0, LINE, drift_sd=1), "moving barrier with drift_sd"),
        (lambda: BROWNIAN.hitting_time(stats.norm(), LINE), "random start with a moving barrier"),
        (lambda: KOU.hitting_time(0, LINE), "a moving barrier with jumps"),
        (lambda: KOU.exit_time(0, -1, LINE), "a moving barrier with jumps"),
        (lambda: fp.JumpDiffusion(1, 0).exit_time(0, -1, 1), "sigma must be positive"),
        (lambda: fp.OrnsteinUhlenbeck(1, 0, 1, -1).hitting_time(0, LINE), "with reflection"),
        (lambda: fp.OrnsteinUhlenbeck(1, 0, 1, -1).exit_time(0, -2, 1), "between the bounds"),
    ],
)
def test_refusals_name_their_cause(call, words):
    with pytest.raises(fp.InputError, match=words):
        call()


def test_a_side_is_defective_even_if_the_chance_of_the_other_underflows():
    upper = fp.BrownianMotion(drift=500).exit_time(0, -1, 1).upper
    assert upper.logsf(np.inf) == pytest.approx(-1000, rel=1e-14)
    assert upper.given_hit().mean() == pytest.approx(1 / 500, rel=1e-14)
