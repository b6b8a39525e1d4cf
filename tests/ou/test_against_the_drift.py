"""Densities of paths that lag behind a strong drift, across the switches between their methods."""

import math

import numpy as np
import pytest
from scipy import special

import firstpassage as fp
from oracles import ou as oracle
from oracles import ou_transition

STANDARD = {"kappa": 1.0, "theta": 0.0, "sigma": math.sqrt(2), "upper": math.inf}


@pytest.mark.parametrize(
    ("start", "barrier", "t"),
    [(-10.0, -10.5, 0.5), (-6.0, -11.0, 1.4), (-12.0, -14.0, 0.3), (-9.0, -12.0, 4.0)],
)
def test_the_density_of_a_hit_against_the_oracle(start, barrier, t):
    case = STANDARD | {"lower": -math.inf, "start": start, "barrier": barrier}
    law = oracle.law_of(case)
    exact = oracle.hitting(**case, t=t, log_pdf=law.logpdf(t), log_sf=law.logsf(t))
    assert law.pdf(t) == pytest.approx(float(exact["pdf"]), rel=1e-11, abs=0)


@pytest.mark.parametrize(("x", "t"), [(-8.5, 0.5), (-11.0, 0.5), (-11.9, 1.0), (-3.0, 3.0)])
def test_the_density_of_a_move_from_a_wall_against_the_oracle(x, t):
    ours = fp.OrnsteinUhlenbeck(**STANDARD, lower=-12).transition_logpdf(x, t, -12.0)
    exact = ou_transition.transition(**STANDARD, lower=-12.0, start=-12.0, t=t, x=x, log_guess=ours)
    assert math.exp(ours) == pytest.approx(float(exact), rel=1e-11, abs=0)


@pytest.mark.parametrize(("start", "barrier"), [(-11.0, -11.001), (-14.0, -20.0), (-35.0, -37.0)])
def test_the_density_of_a_hit_has_no_step_in_time(start, barrier, every_isa):
    # Its logarithm is smooth, so a polynomial that fits it passes through every method's values.
    law = fp.OrnsteinUhlenbeck(**STANDARD).hitting_time(start, barrier)
    for first in 2.0 ** np.arange(-5, 3, 0.5):
        t = first * (1.25 + 0.25 * np.polynomial.chebyshev.chebpts1(40))
        logs = law.logpdf(t)
        fitted = np.polynomial.Chebyshev.fit(t, logs, 24)(t)
        np.testing.assert_allclose(logs, fitted, atol=1e-10, rtol=1e-12)


@pytest.mark.parametrize(("x", "t"), [(19.0, 0.4), (22.0, 0.4), (24.9, 0.4), (13.0, 1.2)])
def test_two_moves_from_a_wall_make_one(x, t):
    process = fp.OrnsteinUhlenbeck(1, 0, math.sqrt(2), upper=25)
    middle, spread = (25 + x) / (2 * math.cosh(t / 2)), math.sqrt(math.tanh(t / 2))
    low, high = middle - 9 * spread, min(middle + 9 * spread, 25)
    nodes, weights = special.roots_legendre(64)
    y = low + (high - low) * (1 + nodes) / 2
    # The process is reversible, so the second move is one from x too.
    back = process.transition_logpdf(y, t / 2, x) + (y - x) * (y + x) / 2
    logs = process.transition_logpdf(y, t / 2, 25.0) + back
    both = special.logsumexp(logs, b=weights * (high - low) / 2)
    assert process.transition_logpdf(x, t, 25.0) == pytest.approx(both, abs=1e-9)
