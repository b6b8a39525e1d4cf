"""The CVA of one trade, beside quadrature and Fourier inversion in NumPy.

The peers are written for these trades alone, with fixed rules and no estimate of their error.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special

import firstpassage as fp
from checks import against
from harness import Race, case
from kou import Kou, euler_nodes
from oracles import counterparty, counterparty_jumps

Z_SIGMA, LOADING, SPOT, STRIKE, MATURITY, RATE = 0.2, -0.2, 100.0, 100.0, 5.0, 0.03
TERMS = {"loading": LOADING, "spot": SPOT, "strike": STRIKE, "maturity": MATURITY, "rate": RATE}
KNOTS = {"times": [1.0, 3.0, 5.0], "hazard_rates": [0.01, 0.02, 0.035]}
CURVE = fp.SurvivalCurve(**KNOTS)
DECAY = float(-CURVE.logsf(MATURITY)) / MATURITY
MONEYNESS, UNIT = np.log(SPOT / STRIKE) + RATE * MATURITY, STRIKE * np.exp(-RATE * MATURITY)

# The Brownian driver's start has the density DECAY / GAP (exp(-SLOW x) - exp(-FAST x)).
SPEED = 0.4
GAP = np.sqrt(SPEED**2 - 2 * DECAY)
SLOW, FAST = SPEED - GAP, SPEED + GAP
GROWTH = LOADING * (LOADING / 2 - SPEED)
KOU = Kou(drift=-0.2, sigma=0.8, intensity=1.0, p_up=0.3, up_rate=4.0, down_rate=2.5)

NODES, WEIGHTS = special.roots_sh_legendre(32)


def call_by_quadrature() -> float:
    """Black-Scholes given the driver's move y, times the chance of default given y."""
    reach, deviation = 9 * np.sqrt(MATURITY), Z_SIGMA * np.sqrt(MATURITY)
    y, rates = reach * np.array([-NODES, NODES]), np.array([SLOW, FAST])[:, None, None]
    root = np.sqrt(MATURITY / 8)
    dips = np.sqrt(np.pi) * root * special.erfcx((rates + 2 * np.abs(y) / MATURITY) * root)
    slow, fast = 1 / rates + np.exp(rates * np.minimum(y, 0)) * (dips - 1 / rates)
    moneyness = MONEYNESS - GROWTH * MATURITY + LOADING * y
    d = moneyness / deviation + deviation / 2
    value = np.exp(moneyness) * special.ndtr(d) - special.ndtr(d - deviation)
    density = np.exp(-((y + SPEED * MATURITY) ** 2) / (2 * MATURITY))
    total = ((slow - fast) * value * density).sum(axis=0) @ WEIGHTS
    return UNIT * DECAY / GAP * reach * total / np.sqrt(2 * np.pi * MATURITY)


def forward_by_quadrature() -> float:
    """Over the clock's reading s at default and the start x, leaving out the stock's own noise."""
    s = MATURITY * NODES[:, None] ** 2
    shift, reach = MONEYNESS - GROWTH * s, SPEED * s + 8 * np.sqrt(s)
    x = np.maximum(shift / LOADING, 0) + reach * NODES
    passage = x * np.exp(-((x - SPEED * s) ** 2) / (2 * s)) / s
    terms = (np.exp(-SLOW * x) - np.exp(-FAST * x)) * passage * np.expm1(shift - LOADING * x)
    return (
        UNIT * DECAY / GAP * np.sqrt(2 * MATURITY / np.pi) * (WEIGHTS @ (reach * terms) @ WEIGHTS)
    )


def call_by_transform() -> float:
    """The midpoint rule on a Fourier line, over moments that Euler's summation inverts in time."""
    (q, weights), step = euler_nodes(MATURITY), 0.8
    falling = KOU.roots(q)[:2]
    q, falling = np.append(q, q.conj()), np.hstack([falling, falling.conj()])
    start_rates = KOU.roots(np.array(-DECAY))[1:].real
    v = 4 + 1j * step * (np.arange(18) + 0.5)
    u, total = LOADING * v[:, None], 0
    for root, other in falling, falling[::-1]:
        residue = (KOU.down_rate + root) / (KOU.down_rate + u) * (other - u) / (other - root)
        slow, middle, fast = (1 + (u - root) / rate for rate in start_rates)
        total = total + residue * (1 + (u - root) / KOU.up_rate) / (slow * middle * fast)
    moments = (total / (q - KOU.exponent(u))) @ np.tile(weights / 2, 2)
    shift = MONEYNESS - KOU.exponent(LOADING) * MATURITY
    kernel = np.exp(v * shift + Z_SIGMA**2 * MATURITY / 2 * v * (v - 1)) / (v * (v - 1))
    return UNIT * step / np.pi * (kernel @ moments).real


def race(driver: Any, peer: Callable[[], float], truth: float, **trade: Any) -> Race:
    risk = partial(fp.counterparty_call, driver=driver, curve=CURVE, **TERMS, **trade)
    return Race(lambda: risk().cva, peer, against(truth, 1e-6))


def race_brownian(peer: Callable[[], float], **trade: Any) -> Race:
    problem = {"drift": -SPEED, "sigma": 1.0, "dividend": 0.0, "t": 1.0, **KNOTS, **TERMS, **trade}
    return race(fp.BrownianMotion(-SPEED), peer, counterparty.exact(problem)["cva"], **trade)


QUADRATURE = "Gauss-Legendre quadrature in NumPy"


@case("CVA of a call, Brownian driver", unit="trade", peer=QUADRATURE, headline=True)
def brownian_call() -> Race:
    return race_brownian(call_by_quadrature, z_sigma=Z_SIGMA, payoff="call")


@case("CVA of a forward with almost no noise, Brownian driver", unit="trade", peer=QUADRATURE)
def quiet_forward() -> Race:
    return race_brownian(forward_by_quadrature, z_sigma=1e-6, payoff="forward")


@case("CVA of a call, Kou driver", unit="trade", peer="Fourier and Euler sums in NumPy")
def kou_call() -> Race:
    trade = {"z_sigma": Z_SIGMA, "payoff": "call"}
    problem = {"driver": [*KOU.as_mixture().values()], "z_jumps": counterparty_jumps.NO_JUMPS}
    problem |= {"hazard_rates": [DECAY], "dividend": 0.0, "t": 1.0, **TERMS, **trade}
    truth = counterparty_jumps.exact(problem)["cva"]
    return race(fp.JumpDiffusion.kou(*KOU), call_by_transform, truth, **trade)
