"""The inversion along a vertical line, against transforms that are known in closed form."""

import cmath
import math

import pytest

from firstpassage._core.math import invert_laplace


@pytest.mark.parametrize("shape", [0.5, 1, 7.3, 300])
@pytest.mark.parametrize("t", [1e-3, 1, 40, 900])
def test_a_gamma_density_far_into_both_tails(shape, t, every_isa):
    found = invert_laplace(lambda q: -shape * cmath.log(1 + q), -1, t)
    exact = (shape - 1) * math.log(t) - t - math.lgamma(shape)
    assert found.log == pytest.approx(exact, abs=1e-10)
    assert found.error < 1e-9


@pytest.mark.parametrize("t", [1e-4, 0.05, 1, 100])
def test_the_time_that_brownian_motion_takes_to_reach_a_level(t):
    found = invert_laplace(lambda q: -cmath.sqrt(2 * q), 0, t)
    assert found.log == pytest.approx(-1 / (2 * t) - math.log(2 * math.pi * t**3) / 2, abs=1e-9)
