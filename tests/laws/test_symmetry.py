"""A law is the same in any units of space and time, from any origin, and in a mirror."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import firstpassage as fp

TIMES = np.array([0.05, 1, 12])


# Each gives the hitting time of `space` * X(t / `time`) + `shift`; a negative `space` mirrors.
def brownian(space, time, shift):
    process = fp.BrownianMotion(0.3 * space / time, 0.7 * abs(space) / time**0.5)
    return process.hitting_time(shift + space, shift)


def ou(space, time, shift):
    lower, upper = sorted([shift - space, shift + 1.5 * space])
    sigma = 0.7 * abs(space) / time**0.5
    process = fp.OrnsteinUhlenbeck(1.2 / time, shift + 0.4 * space, sigma, lower, upper)
    return process.hitting_time(shift + space, shift)


def kou(space, time, shift):
    p_up, rates = (0.3, np.array([9, 4])) if space > 0 else (0.7, np.array([4, 9]))
    sigma = 0.4 * abs(space) / time**0.5
    process = fp.JumpDiffusion.kou(0.1 * space / time, sigma, 2 / time, p_up, *rates / abs(space))
    return process.hitting_time(shift + space, shift)


def filtered_brownian(space, time, shift):
    return brownian(space, time, shift).given(0.02 * time, shift + 0.9 * space, 0.1 * abs(space))


def filtered_ou(space, time, shift):
    return ou(space, time, shift).given(0.02 * time, shift + 0.9 * space, 0.1 * abs(space))


def mixed_start(space, time, shift):
    start = stats.uniform(shift + min(0.5 * space, 2 * space), 1.5 * abs(space))
    return brownian(space, time, shift).process.hitting_time(start, shift)


def curve(space, time, shift):
    return fp.SurvivalCurve(np.array([0.5, 3]) * time, np.array([0.1, 0.4]) / time)


def matched_curve(space, time, shift):
    process = fp.BrownianMotion(-0.3 * abs(space), 0.7 * abs(space))
    return fp.match_curve(process, curve(space, time, shift)).hitting_time()


units = given(st.floats(-6, 6), st.sampled_from([-1, 1]), st.floats(-6, 6), st.floats(-3, 3))


def assert_same_in_other_units(scaled, space, time, shift):
    law, unit = scaled(space, time, shift * space), scaled(1, 1, 0)
    np.testing.assert_allclose(law.cdf(TIMES * time), unit.cdf(TIMES), rtol=1e-9)
    np.testing.assert_allclose(law.sf(TIMES * time), unit.sf(TIMES), rtol=1e-9)
    np.testing.assert_allclose(law.pdf(TIMES * time) * time, unit.pdf(TIMES), rtol=1e-9)


@pytest.mark.parametrize("scaled", [brownian, ou, kou, curve, matched_curve])
@settings(max_examples=25)
@units
def test_laws_from_a_point(scaled, log_space, sign, log_time, shift):
    assert_same_in_other_units(scaled, sign * 10**log_space, 10**log_time, shift)


@pytest.mark.parametrize("scaled", [filtered_brownian, filtered_ou, mixed_start])
@settings(max_examples=8)
@units
def test_laws_from_an_uncertain_position(scaled, log_space, sign, log_time, shift):
    assert_same_in_other_units(scaled, sign * 10**log_space, 10**log_time, shift)


@settings(max_examples=25)
@units
def test_the_law_of_a_pair(log_space, sign, log_time, shift):
    def pair(space, time, shift):
        sigma = np.array([0.7 * abs(space), 0.5]) / time**0.5
        drift, corr = np.array([0.3 * space, -0.2]) / time, 0.4 * np.sign(space)
        process = fp.CorrelatedBrownianMotion(drift, sigma, corr)
        return process.hitting_times([shift + space, 1], [shift, 0])

    space, time = sign * 10**log_space, 10**log_time
    law, unit = pair(space, time, shift * space), pair(1, 1, 0)
    for method, scale in [("joint_cdf", 1), ("joint_sf", 1), ("pdf", time**2)]:
        ours = getattr(law, method)(TIMES * time, 2 * time) * scale
        np.testing.assert_allclose(ours, getattr(unit, method)(TIMES, 2), rtol=1e-9)
