"""Jump diffusions against the high-precision tables."""

import pytest

import firstpassage as fp
from oracles.levy import PROCESS
from support import each_row


def processes(row):
    """The row's process, and the same as Brownian motion if it has no jumps."""
    yield fp.JumpDiffusion(**{name: getattr(row, name) for name in PROCESS})
    if row.intensity == 0:
        yield fp.BrownianMotion(row.drift, row.sigma)


def close(value, rel):
    return pytest.approx(value, rel=rel, abs=0)


@each_row("levy_hitting")
def test_hitting_time(row):
    for process in processes(row):
        law = process.hitting_time(row.start, row.barrier)
        assert law.pdf(row.t) == close(row.pdf, 1e-10)
        assert law.cdf(row.t) == close(row.cdf, 1e-10)
        assert law.sf(row.t) == close(1 - row.cdf, 1e-10)
        assert law.hazard(row.t) == close(row.pdf / (1 - row.cdf), 1e-10)
        assert law.ppf(row.cdf) == close(row.t, 1e-8)


@each_row("levy_wiener_hopf")
def test_wiener_hopf(row):
    for process in processes(row):
        assert process.wiener_hopf(row.q, row.s) == close((row.sup_laplace, row.inf_laplace), 1e-13)


@each_row("levy_quasi_stationary")
def test_quasi_stationary(row):
    for process in processes(row):
        start = process.quasi_stationary(None if row.rate == "max" else row.rate)
        assert process.max_decay_rate() == close(row.max_rate, 1e-14)
        assert start.pdf(row.x) == close(row.pdf, 1e-12)
        assert start.cdf(row.x) == close(row.cdf, 1e-12)
        assert start.sf(row.x) == close(1 - row.cdf, 1e-11)
        assert start.ppf(row.cdf) == close(row.x, 1e-11)
