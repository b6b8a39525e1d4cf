"""The value that carries its error, and the gate that refuses an inaccurate one."""

import math

import pytest

import firstpassage as fp
from firstpassage._core.math import LogValue


def of(value, error=0.0):
    return LogValue(math.log(value), error)


def parts(x):
    return pytest.approx((math.exp(x.log), x.error), rel=1e-12, abs=0)


def test_errors_follow_the_arithmetic():
    a, b = of(3, 1e-3), of(1, 5e-3)
    assert parts(a + b) == (4, 2e-3)
    assert parts(b + a) == (4, 2e-3)
    assert parts(a * b) == (3, 6e-3)
    assert parts(a / b) == (3, 6e-3)
    assert parts(of(0.75, 1e-3).complement()) == (0.25, 3e-3)


def test_a_bound_spoils_a_sum_by_its_size_and_a_quotient_altogether():
    bound = of(1e-9, 50)
    assert parts(of(1) + bound) == (1 + 1e-9, 1e-9 / (1 + 1e-9))
    assert (of(1) / bound).error == math.inf


def test_zero_adds_nothing_and_sums_do_not_underflow():
    zero, tiny = LogValue(-math.inf, 0), LogValue(-1e5, 0)
    assert (zero + zero).log == -math.inf
    assert (tiny + zero).log == -1e5
    assert (tiny + tiny).log == pytest.approx(-1e5 + math.log(2), rel=1e-15)


def test_a_sum_that_is_lost_in_its_noise_is_a_bound():
    assert parts(LogValue.of_sum(math.log(10), 2, 0.5)) == (20, 0.25)
    assert parts(LogValue.of_sum(0, -0.1, 0.5)) == (1, 1)
    assert LogValue.of_sum(0, math.nan, 0.5).error == math.inf


@pytest.mark.parametrize("gate", ["checked_log", "checked_log_or_bound", "checked_value"])
@pytest.mark.parametrize(("log", "error"), [(-3, 2e-9), (-600, 4e-9), (-3, math.nan), (-3, 1)])
def test_the_gate_names_what_it_refuses(gate, log, error):
    with pytest.raises(fp.ConvergenceError, match=r"the mass is not known .* limit is 1e-09"):
        getattr(LogValue(log, error), gate)(1e-9, "the mass")


def test_the_gate_allows_for_the_rounding_of_a_large_logarithm():
    assert LogValue(-600, 2e-9).checked_log(1e-9, "") == -600
    assert LogValue(-3, 1e-9).checked_value(1e-9, "") == math.exp(-3)


def test_a_bound_that_underflows_is_zero_but_has_no_logarithm():
    bound = LogValue(-1e20, 1)
    assert bound.checked_value(1e-9, "") == 0
    assert bound.checked_log_or_bound(1e-9, "") == -1e20
    with pytest.raises(fp.ConvergenceError):
        bound.checked_log(1e-9, "")
