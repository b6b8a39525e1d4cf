"""Counterparty risk for jump drivers by the plainest transform method, in extended precision.

It shares the transform with the library and none of the numerics: polynomial roots, Euler's
summation in time, and the trapezoid rule beyond the payoff's poles, with no put-call parity.
"""

import numpy as np
from numpy.polynomial import Polynomial
from scipy import optimize, stats

import firstpassage as fp
from oracles.counterparty import pair_up

TITLE = "Counterparty risk, jump drivers"
CASES = 100
DOMAIN = (
    "jump drivers with up to three terms a side, negative weights and sigma 0 among them; calls "
    "and puts, with and without jumps in the stock's own noise; maturity 0.01 to 20, strikes up to "
    "5 deviations from the forward, mean hazard from 1e-8 of the largest up to it"
)

WIDE = np.clongdouble
WEIGHTS = ([1], [0.3, 0.7], [2, -1], [3, -3, 1], [3, -6, 4])  # on the rates 1, 2, 3 times a scale


class Exponent:
    def __init__(
        self, drift, sigma, intensity, p_up, up_weights, up_rates, down_weights, down_rates
    ):
        self.drift, self.sigma = drift, sigma
        up, down = np.multiply(up_weights, p_up), np.multiply(down_weights, 1 - p_up)
        sizes = intensity * np.append(up, down)
        self.sizes, self.rates = (
            sizes[sizes != 0],
            np.append(up_rates, -np.array(down_rates, float))[sizes != 0],
        )
        self.up, self.down = self.rates[self.rates > 0], self.rates[self.rates < 0]
        self.falling = self.down.size + (sigma > 0 or drift < 0)
        self.strip = (self.down.max(initial=-np.inf), self.up.min(initial=np.inf))

    def __call__(self, z):
        jumps = sum(c / (r - z) for c, r in zip(self.sizes, self.rates, strict=True))
        return z * (self.drift + self.sigma**2 / 2 * z + jumps)

    def slope(self, z):
        jumps = sum(c * (r / (r - z) ** 2) for c, r in zip(self.sizes, self.rates, strict=True))
        return self.drift + self.sigma**2 * z + jumps

    def gap(self, rate, root, q):
        """rate - root. For large q the two nearly cancel, and the equation gives it instead."""
        own = self.rates == rate
        others = (self.sizes[~own] / (self.rates[~own] - root[:, None])).sum(axis=1)
        rest = q / root - self.drift - self.sigma**2 / 2 * root - others
        return np.where(np.abs(rate - root) < 1e-3, self.sizes[own] / rest, rate - root)

    def roots(self, q, polish=4):
        """A row for each q, ascending in the real part."""
        poles = Polynomial.fromroots(self.rates)
        top = Polynomial([self.drift, self.sigma**2 / 2]) * poles
        for size, rate in zip(self.sizes, self.rates, strict=True):
            top -= size * (poles // Polynomial([-rate, 1]))
        top = (top * Polynomial([0, 1])).trim().coef
        bottom = np.pad(poles.coef, (0, top.size - poles.coef.size))
        z = np.array([np.roots((top - complex(at) * bottom)[::-1]) for at in q], dtype=WIDE)
        for _ in range(polish):
            z -= (self(z) - np.asarray(q)[:, None]) / self.slope(z)
        return np.sort(z, axis=1)


def random_case(rng):
    def side():
        weights = WEIGHTS[rng.integers(len(WEIGHTS))]
        return weights, (10 ** rng.uniform(0.4, 1.3) * np.arange(1, len(weights) + 1)).tolist()

    sigma = float(rng.choice([0, 10 ** rng.uniform(-1.5, 0), 10 ** rng.uniform(-1, 0)]))
    p_up = float(rng.choice([0 if sigma else 0.5, 1, rng.random(), rng.random()]))
    noise = [sigma, 10 ** rng.uniform(-1, 0.7), p_up, *side(), *side()]
    driver = [-Exponent(0, *noise).slope(0) - 10 ** rng.uniform(-1.5, -0.3), *noise]
    largest = fp.JumpDiffusion(*driver).max_decay_rate()
    maturity, z_sigma = 10 ** rng.uniform(-2, 1.3), 10 ** rng.uniform(-1.2, -0.3)
    hazard = largest * rng.choice([1, rng.random(), 10 ** rng.uniform(-8, 0)])
    loading = rng.uniform(-1, 1)
    deviations = rng.choice([rng.normal(), rng.uniform(-5, 5)])
    z_jumps = [10 ** rng.uniform(-1, 0.5), rng.random(), *side(), *side()]
    return {
        "driver": [float(driver[0]), *driver[1:]],
        "z_jumps": z_jumps if rng.random() < 0.3 else [0, 0.5, [1], [5], [1], [5]],
        "times": [maturity],
        "hazard_rates": [float(hazard)],
        "t": float(maturity * rng.choice([1, rng.random(), 10 ** rng.uniform(-6, 0)])),
        "z_sigma": z_sigma,
        "loading": loading,
        "spot": 100.0,
        "strike": float(100 * np.exp(deviations * np.hypot(z_sigma, loading / 2) * maturity**0.5)),
        "maturity": maturity,
        "rate": 0.03,
        "dividend": 0.01,
        "payoff": str(rng.choice(["call", "put"])),
    }


class Default:
    """E[exp(u X(maturity)); default by maturity], or the same given a default at s."""

    def __init__(self, psi, decay, maturity, s=None):
        self.psi, self.decay, self.maturity, self.s = psi, decay, maturity, s
        self.bottom = optimize.brentq(psi.slope, 0, min(psi.strip[1] * (1 - 1e-9), 1e6))
        is_double = decay > -psi(self.bottom) * (1 - 1e-9)
        self.start_rates = psi.roots([-decay], 0 if is_double else 4)[0, psi.falling - 1 :]

    def transform(self, u, q):
        psi, z = self.psi, self.psi.roots(q)[:, : self.psi.falling].T
        total = 0
        for j, root in enumerate(z):
            others = np.delete(z, j, axis=0)
            term = 1 / np.prod(1 - root / others, axis=0)
            for rate in psi.down:
                term = term * psi.gap(rate, root, q) / rate
            point, below = u - root, 1
            for other in others:
                term = term * (1 - u * (1 / other))
            for rate in psi.up:
                term = term * (rate + point)
            for rate in self.start_rates:
                below = below * (rate + point)
            total = total + term / below
        constant = np.prod(self.start_rates) / np.prod(psi.up.astype(WIDE))
        return total * (constant / np.prod(1 - u / psi.down, axis=1, keepdims=True))

    def __call__(self, u):
        """For points u of one real part."""
        psi, t, real = self.psi, self.s or self.maturity, float(u[0].real)
        tilt = float(self.start_rates[0].real)
        edge = psi(min(real + tilt, self.bottom))
        edge = edge if self.s else max(edge, psi(real))
        poles = np.append(psi(u), psi(u + tilt))
        frequency = np.abs(poles.imag[(edge - poles.real) * t < 30]).max(initial=0)
        whole = 30 + int(1.2 * frequency * t / np.pi)
        k = np.arange(-whole - 24, whole + 25)
        q = edge + (14 + 1j * np.pi * k.astype(WIDE)) / t
        weights = (-1.0) ** k * stats.binom.sf(np.abs(k) - whole - 1, 24, 0.5)
        weights = np.round(weights * 2**24) / 2**24
        terms = self.transform(u[:, None], q)
        if self.s:
            factor = np.exp((self.maturity - t) * psi(u) + self.decay * t) / self.decay
        else:
            terms, factor = terms / (q - psi(u)[:, None]), 1
        return terms @ weights * np.exp(WIDE(edge * t + 14)) / (2 * t) * factor


def option(case, psi, driver_moment):
    """The value, or None if the line is too cramped or the terms cancel too far to trust it."""
    noise, loading, time = (
        Exponent(0, case["z_sigma"], *case["z_jumps"]),
        case["loading"],
        case["maturity"],
    )
    drift = (case["rate"] - case["dividend"] - psi(loading) - noise(1.0)) * time
    shift = np.log(case["spot"] / case["strike"]) + drift

    def integrand(v):
        v = np.atleast_1d(v).astype(WIDE)
        return np.exp(v * shift + time * noise(v)) * driver_moment(loading * v) / (v * (v - 1))

    lowest, highest = sorted(np.divide(psi.strip, loading))
    pole, side = (1, 1) if case["payoff"] == "call" else (0, -1)
    wall = min(highest, noise.strip[1]) if side > 0 else max(lowest, noise.strip[0])
    deviation = case["z_sigma"] * np.sqrt(time)
    room = min(abs(wall - pole), 12 / deviation)
    with np.errstate(all="ignore"):
        trials = room * np.array([0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 0.85])
        heights = np.array([abs(integrand(pole + side * a)[0]) for a in trials])
        costs = np.nan_to_num(heights / np.minimum(trials, room - trials) ** 3, nan=np.inf)
    a = trials[np.argmin(costs)]
    step = np.pi * min(a, room - a, 1 / deviation) / 45
    count = int(8.5 / deviation / step)
    if count > 6000:
        return None
    terms = integrand(pole + side * a + 1j * step * np.arange(count)).real
    terms[0] /= 2
    value, coarse = terms.sum() * step / np.pi, terms[::2].sum() * 2 * step / np.pi
    if abs(coarse - value) > 1e-7 * value or np.abs(terms).sum() * step > 1e3 * value:
        return None
    return float(value) * case["strike"] * np.exp(-case["rate"] * time)


def exact(case):
    psi, time, decay = Exponent(*case["driver"]), case["maturity"], case["hazard_rates"][0]
    values = {
        "default_free_value": option(case, psi, lambda u: np.exp(time * psi(u))),
        "cva": option(case, psi, Default(psi, decay, time)),
        "exposure": option(case, psi, Default(psi, decay, time, case["t"])),
    }
    return {name: value for name, value in values.items() if value is not None}


def compare(case):
    noise = fp.JumpDiffusion(0, case["z_sigma"], *case["z_jumps"])
    driver = fp.JumpDiffusion(*case["driver"])
    return pair_up(case, driver, exact(case), z_sigma=None, z_process=noise)
