"""Roots, Chebyshev series and special functions, against closed forms and mpmath."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mpmath import mp, mpf

from firstpassage._core import math as tools


@given(st.floats(1e-30, 1e30))
def test_a_root_is_right_to_a_few_ulps(root):
    for high in (2e30, math.inf):
        found = tools.find_root(lambda x: math.log(x / root), 1e-31, high)
        assert found == pytest.approx(root, rel=1e-15, abs=0)


def test_a_function_that_never_reaches_zero_has_its_root_at_infinity():
    assert tools.find_root(lambda x: -1 / x, 1, math.inf) == math.inf


@given(st.floats(0, 1))
def test_a_chebyshev_series_and_its_inverse(x):
    value, inverse, error = tools.chebyshev(math.exp, x, math.exp(x))
    assert (value, inverse, error) == pytest.approx((math.exp(x), x, 0), abs=5e-15, rel=0)


@given(st.floats(0, 1))
def test_a_chebyshev_series_knows_when_it_is_poor(x):
    value, _, error = tools.chebyshev(lambda u: 1 / (0.2 + u), x, 1)
    assert abs(value - 1 / (0.2 + x)) < error < 1e-4


@given(st.floats(0, 1))
def test_a_gauss_panel_interpolates_and_integrates(x):
    exact = (math.cos(x), math.sin(x), math.sin(1))
    assert tools.gauss_panel(math.cos, x) == pytest.approx(exact, abs=2e-15, rel=0)


def mills_ratio(x):
    return mp.ncdf(-mpf(x)) / mp.npdf(mpf(x))


@given(st.floats(-1, 10) | st.floats(10, 1e8), st.floats(-30, 3))
def test_the_mills_ratio_and_its_differences(x, log_gap):
    y = x + (1 + abs(x)) * math.exp(log_gap)
    with mp.workdps(70):
        ratio, difference = float(mills_ratio(x)), float(mills_ratio(x) - mills_ratio(y))
    assert tools.mills_ratio(x) == pytest.approx(ratio, rel=2e-15, abs=0)
    assert tools.mills_difference(x, y) == pytest.approx(difference, rel=1e-14, abs=0)


@pytest.mark.parametrize("order", [0, 0.5, 3.7, 21.2, 29.99, 30, 400])
@pytest.mark.parametrize("x", [1e-200, 1e-3, 1, 21.2, 21.3, 29.99, 30, 800, 1e9])
def test_the_scaled_bessel_function_on_both_sides_of_its_switch(order, x):
    with mp.workdps(40):
        exact = float(mp.log(mp.besseli(order, x)) - x)
    assert tools.log_scaled_bessel(order, x) == pytest.approx(exact, rel=1e-14, abs=1e-14)


@pytest.mark.parametrize(
    "f", [lambda x, y: math.sin(9 * x) * math.exp(y), lambda x, y: abs(x - 0.3) + y * y]
)
def test_scattered_points_meet_the_tolerance_with_fewer_calls(f):
    x, y = np.random.default_rng(1).random((2, 20_000))
    calls = []
    found = tools.scattered(lambda a, b: calls.append(a) or f(a, b), x, y, 1e-6)
    assert np.abs(found - np.vectorize(f)(x, y)).max() < 1e-5
    assert len(calls) < len(x) / 4
