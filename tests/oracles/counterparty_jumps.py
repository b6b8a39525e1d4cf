"""Counterparty risk for jump drivers by the plainest transform method.

It shares the transform with the library and none of the numerics: polynomial roots, Euler's
summation in time, and a stretched trapezoid rule beyond the payoff's poles, with no put-call
parity. A value takes some 50,000 transforms, so it uses NumPy's 19-digit `longdouble` and not
mpmath. It estimates its own error, and leaves out a value that is not good to 1e-11.
"""

import math

import numpy as np
from numpy.polynomial import Polynomial
from scipy import optimize

import firstpassage as fp
from oracles.counterparty import pair_up
from oracles.memory import remembered

TITLE = "Counterparty risk, jump drivers"
DOMAIN = (
    "jump drivers with up to three terms a side, negative weights and sigma 0 among them; calls, "
    "puts and the exposure of forwards, with and without jumps in the stock's own noise; maturity "
    "0.01 to 20, z_sigma 0.02 to 0.5, strikes up to 5 deviations from the forward, mean hazard "
    "from 1e-8 of the largest up to it"
)

WIDE = np.clongdouble
TOLERANCE = 1e-11
WEIGHTS = ([1], [0.3, 0.7], [2, -1], [3, -3, 1], [3, -6, 4])  # on the rates 1, 2, 3 times a scale
NO_JUMPS = [0, 0.5, [1], [5], [1], [5]]


class Exponent:
    def __init__(
        self, drift, sigma, intensity, p_up, up_weights, up_rates, down_weights, down_rates
    ):
        self.drift, self.sigma = drift, sigma
        sizes = (
            intensity * np.r_[np.multiply(up_weights, p_up), np.multiply(down_weights, 1 - p_up)]
        )
        rates = np.r_[up_rates, np.negative(down_rates)].astype(float)
        self.sizes, self.rates = sizes[sizes != 0], rates[sizes != 0]
        self.up, self.down = self.rates[self.rates > 0], self.rates[self.rates < 0]
        self.falling = self.down.size + (sigma > 0 or drift < 0)
        self.strip = (self.down.max(initial=-np.inf), self.up.min(initial=np.inf))

    def __call__(self, z):
        jumps = sum(c / (r - z) for c, r in zip(self.sizes, self.rates, strict=True))
        return z * (self.drift + self.sigma**2 / 2 * z + jumps)

    def slope(self, z):
        jumps = sum(c * (r / (r - z) ** 2) for c, r in zip(self.sizes, self.rates, strict=True))
        return self.drift + self.sigma**2 * z + jumps

    def minimiser(self):
        return optimize.brentq(self.slope, 0, min(self.strip[1] * (1 - 1e-9), 1e6))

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
        rows = top - q.astype(complex)[:, None] * np.pad(poles.coef, (0, top.size - len(poles)))
        companion = np.tile(np.eye(top.size - 1, k=-1, dtype=complex), (q.size, 1, 1))
        companion[:, 0] = -rows[:, -2::-1] / rows[:, -1:]
        z = np.linalg.eigvals(companion).astype(WIDE)
        for _ in range(polish):
            z -= (self(z) - q[:, None]) / self.slope(z)
        return np.sort(z, axis=1)


def random_case(rng):
    def side():
        weights = WEIGHTS[rng.integers(len(WEIGHTS))]
        return weights, (10 ** rng.uniform(0.4, 1.3) * np.arange(1, len(weights) + 1)).tolist()

    sigma = float(rng.choice([0, 10 ** rng.uniform(-1.5, 0), 10 ** rng.uniform(-1, 0)]))
    p_up = float(rng.choice([0 if sigma else 0.5, 1, rng.random(), rng.random()]))
    noise = [sigma, 10 ** rng.uniform(-1, 0.7), p_up, *side(), *side()]
    driver = [float(-Exponent(0, *noise).slope(0) - 10 ** rng.uniform(-1.5, -0.3)), *noise]
    psi = Exponent(*driver)
    largest = -psi(np.longdouble(psi.minimiser()))
    hazard = largest * rng.choice([1, rng.random(), 10 ** rng.uniform(-8, 0)])
    maturity, z_sigma = 10 ** rng.uniform(-2, 1.3), 10 ** rng.uniform(-1.7, -0.3)
    t = float(maturity * rng.choice([1, rng.random(), 10 ** rng.uniform(-6, 0)]))
    loading = rng.uniform(-1, 1)
    payoff = str(rng.choice(["call", "put", "forward", "short_forward"], p=[0.4, 0.4, 0.1, 0.1]))
    deviation = np.hypot(z_sigma, loading / 2) * (t if "forward" in payoff else maturity) ** 0.5
    deviations = rng.choice([rng.normal(), rng.uniform(-5, 5)])
    z_jumps = [10 ** rng.uniform(-1, 0.5), rng.random(), *side(), *side()]
    return {
        "driver": driver,
        "z_jumps": z_jumps if rng.random() < 0.3 else NO_JUMPS,
        "times": [maturity],
        "hazard_rates": [float(hazard)],
        "t": t,
        "z_sigma": z_sigma,
        "loading": loading,
        "spot": 100.0,
        "strike": float(100 * np.exp(0.02 * maturity + deviations * deviation)),
        "maturity": maturity,
        "rate": 0.03,
        "dividend": 0.01,
        "payoff": payoff,
    }


def euler_weights(k, whole, order=24):
    """Euler's summation, from the term `whole` on, of a series whose signs alternate in pairs."""
    tails = np.cumsum([math.comb(order, j) for j in range(order + 1)])[::-1] / 2**order
    return np.append(tails, 0)[np.clip((np.abs(k) + 1) // 2 - whole, 0, order + 1)]


class NoDefault:
    """E exp(u X(time)), with the methods of `Default`."""

    def __init__(self, psi, time):
        self.psi, self.time, self.strip = psi, time, psi.strip

    def rough(self, u):
        return np.exp(self.time * self.psi(u))

    def on_line(self, _):
        return lambda u: np.outer(self.rough(u), [1, 1])


class Default:
    """E[exp(u X(end)); default by the end], or the same given a default at s."""

    def __init__(self, psi, decay, end, s=None):
        self.psi, self.decay, self.end, self.s, self.time = psi, decay, end, s, s or end
        # At its default the driver is below its start, so upward jumps set no limit to u.
        self.strip = (psi.strip[0], np.inf) if s == end else psi.strip
        self.bottom = psi.minimiser()
        is_double = decay > -psi(self.bottom) * (1 - 1e-9)
        roots = psi.roots(np.array([-decay]), 0 if is_double else 4)
        self.start_rates = roots[0, psi.falling - 1 :]
        self.tilt = float(self.start_rates[0].real)

    def transform(self, u, q, falling):
        """Of the moment as a function of the time, with a column of `falling` roots for each q."""
        psi, total = self.psi, 0
        for j, root in enumerate(falling):
            others = np.delete(falling, j, axis=0)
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
        factor = np.prod(self.start_rates) / np.prod(psi.up.astype(WIDE))
        for rate in psi.down:
            factor = factor / (1 - u / rate)
        if not self.s:
            return total * factor / (q - psi(u))
        growth = (self.end - self.s) * psi(u) + self.decay * self.s
        return total * (factor * np.exp(growth) / self.decay)

    def edge(self, u):
        """The transform is analytic to the right of this q, for a real u."""
        edge = self.psi(min(u + self.tilt, self.bottom))
        return edge if self.s else max(edge, self.psi(u))

    def rough(self, u):
        """The order of magnitude at real points, from one transform each."""
        q = np.array([self.edge(float(at.real)) for at in u], WIDE) + (1 + 0.1j) / self.time
        falling = self.psi.roots(q)[:, : self.psi.falling].T
        return self.transform(u, q, falling) * np.exp(q * self.time) / self.time

    def on_line(self, samples):
        """The moment along the vertical line of the samples, by a longer sum and a shorter.

        None if it oscillates too fast to afford.
        """
        psi, time, edge = self.psi, self.time, self.edge(float(samples[0].real))
        poles = np.append(psi(samples), psi(samples + self.tilt))
        frequency = np.abs(poles.imag[(edge - poles.real) * time < 35]).max(initial=0)
        whole = 16 + int(1.2 * frequency * time / np.pi)
        if whole > 2000:
            return None
        # The copies of the function lie four times the time apart, damped by exp(-36).
        k = np.arange(-2 * (whole + 24), 2 * (whole + 24) + 1)
        q = edge + (9 + 0.5j * np.pi * k.astype(WIDE)) / time
        above = psi.roots(q[k >= 0])[:, : psi.falling].T
        falling = np.hstack([above[:, :0:-1].conj(), above])
        weights = np.array([1, 1j, -1, -1j])[k % 4] * np.exp(WIDE(edge) * time + 9) / (4 * time)
        weights = np.transpose([weights * euler_weights(k, n) for n in (whole, whole - 3)])
        return lambda u: np.vstack(
            [
                self.transform(part[:, None], q, falling) @ weights
                for part in np.array_split(u, 1 + u.size * q.size // 50_000)
            ]
        )


def option(case, psi, driver, time):
    """The mean payoff on the stock at `time`, or None if it cannot be trusted."""
    noise, loading = Exponent(0, case["z_sigma"], *case["z_jumps"]), case["loading"]
    carry = (case["rate"] - case["dividend"]) * case["maturity"]
    shift = np.log(case["spot"] / np.longdouble(case["strike"])) + carry
    shift -= (psi(np.longdouble(loading)) + noise(np.longdouble(1))) * time

    def kernel(v):
        return np.exp(v * shift + time * noise(v)) / (v * (v - 1))

    lowest, highest = sorted(np.divide(driver.strip, loading))
    pole, side = (1, 1) if case["payoff"] in ("call", "forward") else (0, -1)
    wall = min(highest, noise.strip[1]) if side > 0 else max(lowest, noise.strip[0])
    deviation = case["z_sigma"] * np.sqrt(time)
    room = min(abs(wall - pole), 40 / deviation)
    offsets = room * np.r_[0.7 ** np.arange(24, 1, -1), 1 - 0.5 ** np.arange(1.25, 8)]
    trials = (pole + side * offsets).astype(WIDE)
    clearances = np.minimum(np.minimum(offsets, room - offsets), 2 / deviation)
    with np.errstate(all="ignore"):
        costs = np.abs(kernel(trials) * driver.rough(loading * trials)) / clearances
    best = np.argmin(np.where(costs > 0, costs, np.inf))

    # The trapezoid rule in w, for Im v = clearance * sinh(w), with half the step each time.
    def point(w):
        return trials[best] + 1j * clearances[best] * np.sinh(w)

    def terms(w):
        weights = kernel(point(w)) * clearances[best] * np.cosh(w) / np.pi
        return weights[:, None] * moment(loading * point(w))

    step = np.longdouble(0.25)
    w = np.arange(0, np.arcsinh(9.5 / deviation / clearances[best]) + step, step)
    moment = driver.on_line(loading * point(np.linspace(0, w[-1], 200)))
    if moment is None:
        return None
    first = terms(w)
    first[0] /= 2
    sizes, sums = np.abs(first[:, 0]) * step, first.real.sum(axis=0) * step
    end = w[np.flatnonzero(sizes > 1e-18 * sizes.sum())[-1]] + step
    for _ in range(9):
        last, step = sums[0], step / 2
        sums = sums / 2 + terms(np.arange(step, end, 2 * step)).real.sum(axis=0) * step
        floor = abs(sums[0] - sums[1]) + 1e-16 * sizes.sum()
        if abs(sums[0] - last) <= TOLERANCE * sums[0] + floor:
            break
    if not abs(sums[0] - last) + floor <= TOLERANCE * sums[0]:
        return None
    return float(sums[0] * case["strike"] * np.exp(-case["rate"] * case["maturity"]))


@remembered
def exact(case):
    psi, decay = Exponent(*case["driver"]), case["hazard_rates"][0]
    t, maturity = case["t"], case["maturity"]
    end = t if "forward" in case["payoff"] else maturity
    values = {"exposure": option(case, psi, Default(psi, decay, end, t), end)}
    if "forward" not in case["payoff"]:
        values["cva"] = option(case, psi, Default(psi, decay, end), end)
        values["default_free_value"] = option(case, psi, NoDefault(psi, end), end)
    return {name: value for name, value in values.items() if value is not None}


def compare(case):
    noise = fp.JumpDiffusion(0, case["z_sigma"], *case["z_jumps"])
    driver = fp.JumpDiffusion(*case["driver"])
    return pair_up(case, driver, exact(case), z_sigma=None, z_process=noise)
