"""Barriers that move: closed forms, one method against another, and barriers that meet."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest

import firstpassage as fp
from oracles import moving_barrier
from support import assert_sweep

STANDARD = fp.BrownianMotion()
along = fp.Barrier.from_function


def assert_same(law, exact, t, rtol=1e-9):
    for name in ("pdf", "cdf", "sf"):
        np.testing.assert_allclose(
            getattr(law, name)(t), getattr(exact, name)(t), rtol, err_msg=name
        )


def test_oracle():
    assert_sweep(moving_barrier, 20, 1e-9)


@pytest.mark.parametrize(
    ("distance", "slope"), [(1, -3), (10, -100), (1e3, -1e3), (1, 3), (1e-6, 1)]
)
def test_a_line_is_a_drift_far_into_both_tails(distance, slope):
    exact = fp.BrownianMotion(-slope).hitting_time(0, distance)
    given = exact.given_hit()
    t = np.append(given.ppf([1e-100, 1e-9, 0.1, 0.9]), given.isf([1e-9, 1e-200]))
    times = np.append(0, 1.001 * t)
    for barrier in (
        along(lambda s: distance + slope * s),
        fp.Barrier(times, distance + slope * times),
    ):
        assert_same(STANDARD.hitting_time(0, barrier), exact, t)
    law = STANDARD.hitting_time(0, along(lambda s: distance + slope * s))
    assert_same(law, exact, given.isf(10.0 ** -np.arange(10, 280, 5)))
    assert law.hit_probability() == pytest.approx(exact.hit_probability(), rel=1e-10)
    assert law.given_hit().mean() == pytest.approx(given.mean(), rel=1e-9)


@pytest.mark.parametrize(("distance", "slope"), [(1, 3), (1e-3, 1)])
def test_the_last_hits_of_a_barrier_that_runs_away(distance, slope):
    exact = fp.BrownianMotion(-slope).hitting_time(0, distance).given_hit()
    law = STANDARD.hitting_time(0, along(lambda s: distance + slope * s)).given_hit()
    tails = 10.0 ** -np.arange(10, 280, 40)
    np.testing.assert_allclose(law.sf(exact.isf(tails)), tails, rtol=1e-10)


@pytest.mark.parametrize("drift", [-0.5, 0.5])
def test_the_last_level_holds_for_ever(drift):
    process = fp.BrownianMotion(drift)
    law, exact = (process.hitting_time(1, b) for b in (fp.Barrier([0.5, 2, 3], [0, 0, 0]), 0))
    for ours, theirs in ((law, exact), (law.given_hit(), exact.given_hit())):
        assert_same(ours, theirs, [0.1, 1, 2.9999, 3, 3 + 1e-12, 50, 2000])
        for ask in (
            fp.Law.mean,
            fp.Law.var,
            fp.Law.hit_probability,
            lambda x: x.laplace([-0.1, 2]),
        ):
            np.testing.assert_allclose(ask(ours), ask(theirs), rtol=1e-9)


@pytest.mark.parametrize(
    ("parameters", "start", "level"),
    [((1, 0, 1), 0, 6), ((0.1, 20, 0.1**0.5), 0, 15), ((0.1, 30, 0.001**0.5), 0, 15)],
)
def test_a_level_barrier_is_the_fixed_one(parameters, start, level):
    process = fp.OrnsteinUhlenbeck(*parameters)
    law, exact = (process.hitting_time(start, b) for b in (fp.Barrier([0], [level]), level))
    assert_same(law, exact, np.append(exact.ppf([1e-100, 0.1, 0.9]), exact.isf([1e-9, 1e-60])))
    np.testing.assert_allclose([law.mean(), law.var()], [exact.mean(), exact.var()], rtol=1e-10)


@pytest.mark.parametrize(("drift", "start"), [(3, 0.3), (300, 0.5), (1, 1e-9)])
def test_restarts_stay_stable_down_to_the_end_of_doubles(drift, start):
    process = fp.BrownianMotion(drift)
    both = process.exit_time(start, along(lambda t: 0), along(lambda t: 1))
    exact = process.exit_time(start, 0, 1)
    t = np.append(exact.ppf([1e-9, 0.5]), exact.isf([1e-12, 1e-30, 1e-100]))
    for side in ("lower", "upper"):
        assert_same(getattr(both, side), getattr(exact, side), t)


@pytest.mark.parametrize(
    ("times", "levels"),
    [
        ([0, 1, 2, 3], [-1, -1, -20, -1]),
        ([0, 1, 1 + 1e-6, 2], [-1, -1, 0.2, 0.2]),
        ([0, 1, 1 + 1e-6, 2], [-1, -1, -2, -2]),
        ([0, 1, 1.001, 1.002, 2], [-3, -3, 1, -3, -3]),
        ([0, 1, 2], [-1, -1, 20]),
    ],
)
def test_the_two_methods_agree_on_steps_spikes_and_dips(times, levels):
    barrier = fp.Barrier(times, levels)
    by_volterra, by_images = STANDARD.exit_time(0, barrier, 1e3), STANDARD.hitting_time(0, barrier)
    assert_same(by_volterra, by_images, [0.5, 1.0005, 1.1, 1.5, 2, 2.9, 4])


@pytest.mark.parametrize(
    "ends",
    [
        (fp.Barrier([0, 2.5], [-1.5, 0]), fp.Barrier([0, 2.5], [1.5, 0])),
        (fp.Barrier([0, 5, 6], [-1.5, 1.5, -9]), fp.Barrier([0, 5, 6], [1.5, -1.5, 9])),
        (along(lambda t: -max(1.5 - 0.6 * t, 0)), along(lambda t: 1.5 - 0.6 * t)),
    ],
    ids=["meet", "cross and part", "functions"],
)
def test_barriers_that_meet_end_the_law(ends):
    both = fp.BrownianMotion(0.7).exit_time(0.2, *ends)
    later = [2.5001, 7, np.inf]
    assert both.ppf(1) == pytest.approx(2.5, rel=1e-12)
    assert not np.any([both.sf(later), both.pdf(later)])
    assert both.logsf(3) == -np.inf
    assert both.sf(2.35) == pytest.approx(7.0106528752281518e-11, rel=1e-9)
    np.testing.assert_allclose(both.lower.cdf(later) + both.upper.cdf(later), 1, rtol=1e-12)
    assert both.upper.cdf(7) == pytest.approx(0.84868674071756545, abs=1e-10)


def test_the_collapsing_bounds_of_the_benchmark_are_the_limit_of_broken_lines():
    def densities(upper, lower):
        both = fp.BrownianMotion(0.7).exit_time(0.2, lower, upper)
        return np.array([both.lower.cdf([0.5, 1, 2]), both.upper.cdf([0.5, 1, 2])])

    def level(t):
        return 1.5 * np.exp(-0.6 * t)

    grids = [np.linspace(0, 2, count + 1) for count in (40, 80, 160, 320)]
    values = [densities(fp.Barrier(t, level(t)), fp.Barrier(t, -level(t))) for t in grids]
    for power in (2, 2.5, 3.5):  # Richardson's extrapolation
        values = [b + (b - a) / (2**power - 1) for a, b in zip(values, values[1:], strict=False)]  # noqa: RUF007
    smooth = densities(along(level), along(lambda t: -level(t)))
    np.testing.assert_allclose(smooth, values[0], rtol=1e-9)


def test_answers_do_not_depend_on_earlier_questions():
    def make():
        return fp.OrnsteinUhlenbeck(1, 0, 1).hitting_time(0, along(lambda t: 1 + np.sin(3 * t) / 4))

    asked = make()
    asked.mean()
    assert np.array_equal(asked.pdf([0.3, 9]), [make().pdf(0.3), make().pdf(9)])


def test_trials_with_equal_parameters_share_their_work():
    def calls_for(drifts):
        calls = []
        barrier = along(lambda t: calls.append(t) or 1 + np.sin(t) / 4)
        return fp.BrownianMotion(drifts).hitting_time(0, barrier).cdf(2, threads=1), len(calls)

    (few, calls), (many, same_calls) = calls_for([0.1, 0.5]), calls_for([0.1, 0.5] * 300)
    assert same_calls == calls
    assert many.tolist() == few.tolist() * 300


def test_each_start_finds_its_side_unless_told():
    barrier, start = fp.Barrier([0, 9], [0, 9]), pd.Series({"below": -1, "on": 0, "above": 1})
    exact = fp.BrownianMotion(-1).hitting_time(start, 0).cdf(2)
    pd.testing.assert_series_equal(STANDARD.hitting_time(start, barrier).cdf(2), exact, rtol=1e-12)
    told = STANDARD.hitting_time(start, barrier, side="lower").cdf(2)
    np.testing.assert_allclose(told, [1, 1, exact["above"]], rtol=1e-12)


@pytest.mark.parametrize("at", [1 / 432.1, 1 / 3, 1.0, math.pi])
def test_the_kink_of_a_function_is_found_to_the_last_digits(at):
    barrier, t = fp.Barrier([0, at, 9], [0.5, 0.48, 2]), at * np.array([0.9, 1.0001, 1.1, 2])
    assert_same(STANDARD.hitting_time(0, along(barrier)), STANDARD.hitting_time(0, barrier), t)


def test_functions_of_any_kind():
    t = [0.2, 1.5]
    by_array = STANDARD.hitting_time(0, along(lambda s: np.exp(-(s**0.7)))).pdf(t)
    by_scalar = STANDARD.hitting_time(0, along(lambda s: math.exp(-(s**0.7)))).pdf(t)
    np.testing.assert_allclose(by_scalar, by_array, rtol=1e-11)
    assert pickle.loads(pickle.dumps(along(np.cos)))(0.5) == math.cos(0.5)
    assert fp.Barrier([1, 2], [3, 5])([0, 1.5, 9]).tolist() == [3, 4, 5]
    assert fp.Barrier([1, 2], [3, 5]).plot().lines[0].get_ydata().tolist() == [3, 3, 5]


@pytest.mark.parametrize(
    "f", [lambda t: np.where(t < 1, 1, 2), lambda t: np.where(t < 1, 1, np.nan)]
)
def test_a_function_serves_until_it_breaks(f):
    law = STANDARD.hitting_time(0, along(f))
    assert law.cdf(0.9) == pytest.approx(STANDARD.hitting_time(0, 1).cdf(0.9), rel=1e-12)
    with pytest.raises(fp.InputError, match="continuous and smooth .* near t = 1"):
        law.cdf(1.1)


def test_an_error_in_the_function_reaches_the_caller():
    def level(t):
        return {}["missing"] if np.max(t) > 5 else 1 + 0 * t

    with pytest.raises(KeyError, match="missing"):
        STANDARD.hitting_time(np.zeros(40), along(level)).cdf(10, threads=2)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fp.Barrier([0, 1]), "both times and levels"),
        (lambda: fp.Barrier([0, 1], [1]), "as many, but are 2 and 1"),
        (lambda: fp.Barrier([0, 1, 1], [1, 2, 3]), "1.0 at position 2 follows 1.0"),
        (lambda: fp.Barrier([-1, 1], [1, 2]), "times must be finite and at least 0"),
        (lambda: fp.Barrier([0, 1], [1, np.nan]), "levels must be finite"),
        (lambda: along(3), "must be callable"),
        (lambda: along(lambda t: np.nan * t), "finite at time 0"),
        (lambda: along(lambda t: np.ones(5)), "one level for each time"),
    ],
)
def test_bad_barriers(call, words):
    with pytest.raises(fp.InputError, match=words):
        call()


def test_a_narrow_law_between_distant_barriers_is_that_of_the_nearer():
    wear = fp.OrnsteinUhlenbeck(6.5e-4, 167, 1.7e-3)
    fixed, levels = wear.hitting_time(0, 20), [1e-12, 0.3, 0.999]
    for law in wear.exit_time(0, -28, 20), wear.hitting_time(0, fp.Barrier([0, 900], [20, 20])):
        np.testing.assert_allclose(law.ppf(levels), fixed.ppf(levels), rtol=1e-10)
        np.testing.assert_allclose(law.stats(), fixed.stats(), rtol=1e-7)
        assert law.laplace(0.01) == pytest.approx(fixed.laplace(0.01), rel=1e-9)
        assert law.entropy() == pytest.approx(fixed.entropy(), abs=1e-7)
