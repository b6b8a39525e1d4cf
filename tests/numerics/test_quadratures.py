"""Each quadrature against integrals that have a closed form."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import firstpassage as fp
from firstpassage._core import math as tools
from firstpassage._core.math import integrate_closed, integrate_logs

LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def integrate_peak(log_f, breaks, error, roughness=0, log_floor=-math.inf, is_singular=False):
    return tools.integrate_peak(log_f, breaks, error, roughness, log_floor, is_singular)


def log(x):
    return math.log(x) if x > 0 else -math.inf


@pytest.mark.parametrize(
    ("f", "low", "high", "exact"),
    [
        (math.exp, -1, 2, math.exp(2) - math.exp(-1)),
        (lambda x: x * math.sin(30 * x), 0, 2 * math.pi, -math.pi / 15),
        (math.sqrt, 0, 1, 2 / 3),
        (lambda x: float(x > 1 - 2**-10), 0, 1, 2**-10),
    ],
)
def test_plain_values_with_waves_roots_and_steps(f, low, high, exact):
    assert integrate_closed(f, low, high, 1e-11) == pytest.approx(exact, rel=1e-10, abs=0)


def test_plain_values_that_do_not_converge_raise():
    with pytest.raises(fp.ConvergenceError, match="did not converge"):
        integrate_closed(lambda x: math.sin(1e9 * x), 0, 1, 1e-12)


@given(st.floats(-0.9, 0.9), st.floats(-12, -5), st.floats(-2000, 2000))
def test_a_peak_of_any_place_width_and_height(centre, log_width, height):
    width = math.exp(log_width)
    found = integrate_peak(lambda x: height - ((x - centre) / width) ** 2 / 2, [-1, 1], 1e-12)
    assert found.log == pytest.approx(height + log_width + LOG_ROOT_TWO_PI, abs=1e-10)
    assert found.error < 1e-9


@pytest.mark.parametrize("width", [1e-2, 1e-4, 1e-7])
@pytest.mark.parametrize("zero", [0, 1e-25, -1e-25])
@pytest.mark.parametrize("breaks", [[-1, 0, 1], [-1, 1], [-3, 0, 0, 0.7], [-0.3, 1], [-1, 3]])
def test_both_lobes_beside_a_zero_count(width, zero, breaks):
    def second_moment(x):
        u = (x - zero) / width
        return log(u * u) - u * u / 2

    found = integrate_peak(second_moment, breaks, 1e-15)
    assert found.log == pytest.approx(math.log(width) + LOG_ROOT_TWO_PI, abs=1e-12)


@pytest.mark.parametrize("centre", [0.013, 0.3, 0.6, 0.93])
def test_a_narrow_peak_counts_beside_a_broad_one(centre):
    def two_peaks(x):
        return log(-x) if x <= 0 else -(((x - centre) / 1e-3) ** 2) / 2

    found = integrate_peak(two_peaks, [-1, 0, 1], 1e-15)
    assert math.exp(found.log) == pytest.approx(0.5 + 1e-3 * math.sqrt(2 * math.pi), rel=1e-12)


def test_a_peak_reports_the_noise_of_its_values():
    found = integrate_peak(lambda x: -x + 1e-6 * math.sin(1e9 * x), [0, 50], 1e-6)
    assert abs(found.log) < found.error < 2e-6


@given(st.floats(1, 6), st.floats(-1, 12))
def test_a_peak_beside_a_fractional_power(shape, log_rate):
    rate = 100 * math.exp(log_rate)
    found = integrate_peak(
        lambda x: (shape - 1) * math.log(x) - rate * x, [0, 3], 0, 1e-10, is_singular=True
    )
    assert found.log == pytest.approx(math.lgamma(shape) - shape * math.log(rate), abs=1e-11)


@given(st.floats(0.1, 0.9))
def test_a_rough_peak_has_its_corner_resolved(corner):
    found = integrate_peak(lambda x: -abs(x - corner), [0, 1], 0, roughness=1e-11)
    exact = 2 - math.exp(-corner) - math.exp(corner - 1)
    assert math.exp(found.log) == pytest.approx(exact, rel=2e-10)


@given(st.floats(-0.9, 0.9), st.floats(4, 40))
def test_a_peak_below_the_floor_is_right_to_a_share_of_its_shortfall(centre, digits):
    depth = 10**digits
    found = integrate_peak(
        lambda x: -depth * (1 + 50 * (x - centre) ** 2), [-1, 1], 0, log_floor=-800
    )
    assert found.log == pytest.approx(-depth, rel=0.02)
    assert found.error == 1


def test_a_peak_of_nothing_is_zero_and_one_of_nan_is_unknown():
    assert integrate_peak(lambda x: -math.inf, [0, 1], 0).log == -math.inf
    assert integrate_peak(lambda x: math.nan, [0, 1], 0).error == math.inf


@pytest.mark.parametrize("shape", [0.01, 0.5, 3, 1e4])
def test_the_gamma_function_from_a_singular_edge_to_a_remote_peak(shape):
    found = integrate_logs(lambda x: (shape - 1) * math.log(x) - x, [0, math.inf], [1])
    assert found == pytest.approx(math.lgamma(shape), rel=1e-11, abs=1e-11)


def test_the_beta_function_with_both_edges_singular():
    found = integrate_logs(lambda x: -math.log(x * (1 - x)) / 2, [0, 1], [0.5])
    assert found == pytest.approx(math.log(math.pi), rel=1e-9)


def test_a_heavy_tail_converges_and_a_heavier_one_is_infinite():
    whole_line = [-math.inf, 0, math.inf]
    cauchy = integrate_logs(lambda x: -2 * math.log(math.hypot(1, x)), whole_line, [1])
    assert cauchy == pytest.approx(math.log(math.pi), rel=1e-11)
    assert integrate_logs(lambda x: -math.log1p(x), [0, math.inf], [1]) == math.inf
