"""Counterparty risk against an exact simulation of paths that uses only NumPy."""

import functools
import itertools

import numpy as np
import pytest
from numpy.polynomial import Polynomial

import firstpassage as fp

PATHS, MATURITY, RATE, DIVIDEND, STRIKE = 400_000, 3.0, 0.03, 0.01, 105.0
KNOTS, HAZARDS = np.array([0, 1, 3.0]), np.array([0, 0.04, 0.24])  # cumulative
DECAY = HAZARDS[-1] / MATURITY
CURVE = fp.SurvivalCurve(KNOTS[1:], np.diff(HAZARDS) / np.diff(KNOTS))

# Kou's parameters: drift, sigma, intensity, p_up, up_rate, down_rate.
DRIVERS = {"brownian": (-0.5, 1.0, 0.0, 0.3, 4.0, 2.5), "kou": (-0.3, 0.6, 1.0, 0.3, 4.0, 2.5)}
NOISES = {"brownian": (0.0, 0.2, 0.0, 0.4, 9.0, 5.0), "kou": (0.7, 0.1, 1.5, 0.4, 9.0, 5.0)}


def exponent(drift, sigma, intensity, p_up, up_rate, down_rate):
    """The Laplace exponent as a ratio of polynomials."""
    z = Polynomial([0, 1])
    bottom = (up_rate - z) * (down_rate + z)
    jumps = p_up * up_rate * (down_rate + z) + (1 - p_up) * down_rate * (up_rate - z) - bottom
    return (drift * z + sigma**2 / 2 * z**2) * bottom + intensity * jumps, bottom


def psi(process, z):
    top, bottom = exponent(*process)
    return top(z) / bottom(z)


def increments(rng, process, time):
    drift, sigma, intensity, p_up, up_rate, down_rate = process
    up, down = (rng.gamma(rng.poisson(intensity * p * time)) for p in (p_up, 1 - p_up))
    return rng.normal(drift * time, sigma * np.sqrt(time)) + up / up_rate - down / down_rate


@functools.cache
def defaults(name):
    """For the paths that default by maturity: the clock's reading, and the driver's move, then."""
    drift, sigma, intensity, p_up, up_rate, down_rate = DRIVERS[name]
    rng = np.random.default_rng(1)
    top, bottom = exponent(*DRIVERS[name])
    rates = np.sort((top + DECAY * bottom).roots().real)[-3:]
    parts = rng.standard_exponential((3, PATHS)) / rates[:, None]
    if intensity:
        start = parts[0] + parts[1] * (rng.random(PATHS) > rates[1] / up_rate) + parts[2]
    else:
        start = parts[0] + parts[1]

    level, clock, found = start, np.zeros(PATHS), []
    while level.size:
        wait = rng.exponential(1 / (intensity or 1e-300), level.size)
        step = np.minimum(wait, MATURITY - clock)
        end = rng.normal(level + drift * step, sigma * np.sqrt(step))
        crept = 2 * level * end < sigma**2 * step * rng.standard_exponential(level.size)
        odds = rng.wald(level / np.abs(end), level**2 / (sigma**2 * step))
        found.append([(clock + step * odds / (1 + odds))[crept], -start[crept]])
        rate = np.where(rng.random(level.size) < p_up, up_rate, -down_rate)
        level, clock = end + rng.standard_exponential(level.size) / rate, clock + wait
        jumped = ~crept & (clock < MATURITY)
        found.append([clock[jumped & (level <= 0)], (level - start)[jumped & (level <= 0)]])
        level, clock, start = (x[jumped & (level > 0)] for x in (level, clock, start))
    return np.concatenate(found, axis=1)


def simulate(driver, noise, loading, payoff):
    """The time of each default, and what is lost at it."""
    rng = np.random.default_rng(2)
    clock, move = defaults(driver)
    time = observed = np.interp(clock * DECAY, HAZARDS, KNOTS)
    if payoff in ("call", "put"):
        move = move + increments(rng, DRIVERS[driver], MATURITY - clock)
        clock = observed = np.full(time.size, MATURITY)
    own = increments(rng, NOISES[noise], observed) - psi(NOISES[noise], 1) * observed
    shared = loading * move - psi(DRIVERS[driver], loading) * clock
    forward = 100 * np.exp((RATE - DIVIDEND) * MATURITY + shared + own)
    side = 1 if payoff in ("call", "forward") else -1
    return time, np.exp(-RATE * MATURITY) * np.maximum(side * (forward - STRIKE), 0)


def assert_mean(samples, value):
    error = np.std(samples) / np.sqrt(samples.size)
    assert abs(samples.mean() - value) < 4 * error
    return error / value


@pytest.mark.parametrize(
    ("driver", "noise", "loading", "payoff"),
    [
        *itertools.product(DRIVERS, NOISES, [-0.15, 0.15], ["call", "put"]),
        ("brownian", "kou", 0.15, "forward"),
        ("brownian", "brownian", -0.15, "short_forward"),
        ("kou", "kou", -0.15, "forward"),
        ("kou", "brownian", 0.15, "short_forward"),
    ],
)
def test_simulation_agrees(driver, noise, loading, payoff):
    risk = fp.counterparty_call(
        driver=fp.JumpDiffusion.kou(*DRIVERS[driver]),
        curve=CURVE,
        z_process=fp.JumpDiffusion.kou(*NOISES[noise]),
        loading=loading,
        spot=100,
        strike=STRIKE,
        maturity=MATURITY,
        rate=RATE,
        dividend=DIVIDEND,
        payoff=payoff,
    )
    time, loss = simulate(driver, noise, loading, payoff)
    assert assert_mean(np.pad(loss, (0, PATHS - loss.size)), risk.cva) < 0.02
    for t in (0.5, 2.0):
        window = np.abs(time - t) < 0.1
        grid = t + np.array([-0.1, 0, 0.1])
        assert_mean(loss[window], np.average(risk.exposure(grid), weights=[1, 4, 1]))
