"""Laws given noisy reports, as nested integrals over the states at the reports.

This oracle does not use mpmath, which cannot afford triple integrals. Brownian motion, and the
Ornstein-Uhlenbeck process with its barrier at theta, have a transition density in closed form: its
logarithm is taken in long doubles, and each integral has a Gauss-Legendre rule around its own peak.
Nothing is interpolated. Other barriers, and a wall, take Galerkin's eigenfunctions in doubles,
which serve only where no tail is deep. Either way the rules grow until two agree to `AGREEMENT`.

States are distances from the barrier.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg, special

import firstpassage as fp
from oracles.laws import log_uniform
from oracles.memory import remembered

TITLE = "Laws given noisy reports"
DOMAIN = (
    "one to three reports. Brownian motion, or Ornstein-Uhlenbeck with the barrier at theta: noise "
    "from 1e-7 to 1e6 times the spread at the first report, gaps and horizons down to 1e-9 of its "
    "time, and values up to 100 standard deviations from their prediction or 30 beyond the "
    "barrier. A fifth of the cases are Ornstein-Uhlenbeck with a barrier and a wall within 3 "
    "stationary standard deviations of theta, and no deep tails"
)
AGREEMENT = 2e-11
DEPTH = 45  # an integral is cut where it has fallen by exp(-DEPTH)
LONG = np.longdouble


@functools.cache
def unit_rule(count):
    """Gauss-Legendre in the square root, which crowds the nodes into any layer at 0."""
    nodes, weights = special.roots_legendre(count)
    root = (nodes.astype(LONG) + 1) / 2
    return root**2, root * weights


def rule(low, high, count):
    """Nodes and weights along a new last axis."""
    nodes, weights = unit_rule(count)
    low, width = np.expand_dims(low, -1), np.expand_dims(high - low, -1)
    return low + width * nodes, width * weights


def log_sum(logs, weights):
    peak = logs.max(axis=-1, keepdims=True)
    return peak[..., 0] + np.log((np.exp((logs - peak).astype(float)) * weights).sum(axis=-1))


def log_normal(deviation, variance):
    return deviation * deviation * (-0.5 / variance) - np.log(2 * np.pi * variance) / 2


def normal_window(mean, variance):
    """The ends and the peak of a normal density that is cut off at 0."""
    reach = np.sqrt(np.minimum(mean, 0) ** 2 + 2 * DEPTH * variance)
    return np.maximum(mean - reach, 0), mean + reach, np.maximum(mean, 0)


def zoomed_window(log_f, high):
    """The same for any function with one peak between 0 and `high`, from ever finer grids."""
    low, steps = np.zeros_like(high), np.linspace(0, 1, 33)
    for _ in range(40):
        x = low[..., None] + (high - low)[..., None] * steps
        logs = log_f(x)
        kept = logs >= logs.max(axis=-1, keepdims=True) - DEPTH
        first, last = kept.argmax(axis=-1), 32 - kept[..., ::-1].argmax(axis=-1)
        places = np.stack([first - 1, last + 1, logs.argmax(axis=-1)], axis=-1).clip(0, 32)
        low, high, peak = np.moveaxis(np.take_along_axis(x, places, axis=-1), -1, 0)
        if np.all(last - first > 14):
            return low, high, peak
    raise ArithmeticError("a peak is too narrow")


class Step(NamedTuple):
    """A move from x to a normal state of mean `keep * x + shift`, killed as by a mirror image."""

    keep: LONG
    shift: LONG
    variance: LONG

    @classmethod
    def over(cls, elapsed, sigma, drift, kappa):
        if kappa == 0:
            return cls(LONG(1), drift * elapsed, sigma * elapsed * sigma)
        variance = -np.expm1(-2 * kappa * elapsed) / (2 * kappa) * sigma * sigma
        return cls(np.exp(-kappa * elapsed), LONG(0), variance)

    def log_free(self, x, y):
        return log_normal(y - self.shift - self.keep * x, self.variance)

    def clear(self, x, y):
        """The chance that the bridge misses the barrier."""
        return -np.expm1(np.float64(x) * np.float64(-2 * self.keep / self.variance * y))

    def log_killed(self, x, y):
        return self.log_free(x, y) + np.log(self.clear(x, y))

    def log_slope(self, x):
        """Of the killed density at the barrier."""
        return self.log_free(x, 0) + np.log(2 * self.keep * x / self.variance)

    def log_cdf(self, x):
        kept, spread = self.keep * x, np.sqrt(self.variance)
        direct, image = (
            special.log_ndtr(((sign * self.shift - kept) / spread).astype(float))
            for sign in (-1, 1)
        )
        return np.logaddexp(direct, image - 2 * kept * self.shift / self.variance)

    def log_sf(self, x):
        low, high, _ = normal_window(self.keep * x + self.shift, self.variance)
        y, weights = rule(low, high, 100)
        return log_sum(self.log_killed(x[..., None], y), weights)


class Chain:
    """The joint density of the reports, of survival, and of the state at report number k."""

    def __init__(self, start, steps, values, noises):
        self.start, self.steps, self.values, self.noises = start, steps, values, noises
        moves = sum(abs(step.shift) + 100 * np.sqrt(step.variance) for step in steps)
        self.farthest = 4 * (start + moves + np.abs(values).max())

    def log_report(self, k, y):
        return log_normal(y - self.values[k], self.noises[k] ** 2)

    def first_given(self, y):
        """The mean and the variance of the first state if the next is y, without the barrier."""
        (first, step, *_), noise = self.steps, self.noises[0]
        variance = 1 / (1 / first.variance + 1 / noise**2 + step.keep**2 / step.variance)
        pull = (first.keep * self.start + first.shift) / first.variance + self.values[0] / noise**2
        return variance * (pull + step.keep * (y - step.shift) / step.variance), variance

    def window(self, k, y):
        """Where state k lies if the next is y."""
        if k == 0:
            return normal_window(*self.first_given(y))
        return zoomed_window(
            lambda x: self.log_rough(k, x) + self.steps[k + 1].log_free(x, y[..., None]),
            self.farthest + 4 * y,
        )

    def log_rough(self, k, y):
        """Along the likeliest path alone, which is enough to place the windows."""
        x = self.window(k - 1, y)[2] if k else self.start
        before = self.log_rough(k - 1, x) if k else 0
        return before + self.steps[k].log_free(x, y) + self.log_report(k, y)

    def log_joint(self, k, y, count):
        if k == 0:
            return self.steps[0].log_killed(self.start, y) + self.log_report(0, y)
        if k == 1:
            # The innermost integral: relative to its peak, doubles will do.
            mean, variance = self.first_given(y[..., None])
            low, high, peak = normal_window(mean, variance)
            nodes, weights = map(np.float64, unit_rule(count))
            along = np.float64(high - low) * nodes
            x, offset = np.float64(low) + along, np.float64(low - peak) + along
            shape = np.exp(offset * (offset / 2 + np.float64(peak - mean)) / -float(variance))
            shape *= self.steps[0].clear(x, self.start) * self.steps[1].clear(x, y[..., None])
            return self.log_rough(1, y) + np.log(shape @ weights * (high - low)[..., 0])
        x, weights = rule(*self.window(k - 1, y)[:2], count)
        logs = self.log_joint(k - 1, x, count) + self.steps[k].log_killed(x, y[..., None])
        return log_sum(logs, weights) + self.log_report(k, y)


def settled(evaluate, resolutions):
    """The logarithms from the first resolution that agrees with the one before."""
    before = np.inf
    for resolution in resolutions:
        logs = np.array(evaluate(*resolution))
        if np.all(np.abs(logs - before) < AGREEMENT + 1e-14 * np.abs(logs)):
            return logs
        before = logs
    raise ArithmeticError("the integrals do not settle")


def by_images(start, times, values, noises, t, x, sigma, drift, kappa):
    """The logarithm of each quantity."""
    *steps, ahead = (Step.over(gap, sigma, drift, kappa) for gap in np.diff([0, *times, t]))
    chain, last = Chain(start, steps, values, noises), len(times) - 1
    resolutions = [(60, 56), (80, 72), (140, 90), (300, 120), (900, 160), (2500, 200)]

    def integrals(log_f, moments=False):
        tiny = 1e-40 * chain.farthest
        window = zoomed_window(lambda y: chain.log_rough(last, y) + log_f(y + tiny), chain.farthest)

        def evaluate(outer, inner):
            y, weights = rule(*window[:2], outer)
            parts = y.reshape(-1, 20 if last > 1 else outer)
            logs = np.concatenate([chain.log_joint(last, part, inner) for part in parts])
            total = log_sum(logs + log_f(y), weights)
            if not moments:
                return total
            mass = np.exp(logs - total) * weights
            mass /= mass.sum()
            return total, np.log(mass @ y), np.log(mass @ (y - mass @ y) ** 2) / 2

        return settled(evaluate, resolutions)

    def log_state(y):
        return settled(lambda _, inner: chain.log_joint(last, np.array([y]), inner), resolutions)[0]

    likelihood, mean, spread = integrals(np.zeros_like, moments=True)
    flux, beside = np.log(LONG(sigma) ** 2 / 2), 1e-40 * start
    joint = {
        "pdf": integrals(ahead.log_slope) + flux,
        "cdf": integrals(ahead.log_cdf),
        "sf": integrals(ahead.log_sf),
        "hazard": log_state(beside) - np.log(beside) + flux,
        "state_pdf": log_state(x),
    }
    logs = {name: value - likelihood for name, value in joint.items()}
    return logs | {"likelihood": likelihood, "state_mean": mean, "state_std": spread}


def by_modes(start, times, values, noises, t, x, sigma, drift, kappa, width):
    """The same with a wall at `width`, for a drift of `drift - kappa * state`."""

    def evaluate(count):
        def stationary(y):
            return np.exp((2 * drift - kappa * y) * y / sigma**2)

        def basis(y, order=0):
            """Integrals of Legendre polynomials from the barrier. The wall needs no condition."""
            u = 2 * np.asarray(y) / width - 1
            series = legendre.legint(np.diag(np.sqrt(np.arange(count) + 0.5)), 1 - order, lbnd=-1)
            return legendre.legvander(u, count - order) @ series * (2 / width) ** order

        def grid(low, high):
            nodes, weights = special.roots_legendre(3 * count)
            return low + (high - low) * (nodes + 1) / 2, weights * (high - low) / 2

        y, weights = grid(0, width)
        mass, stiffness = ((f.T * weights * stationary(y)) @ f for f in (basis(y), basis(y, 1)))
        lives, modes = linalg.eigh(mass, sigma**2 / 2 * stiffness)
        rates, modes = 1 / lives, modes / np.sqrt(lives)
        totals = weights * stationary(y) @ basis(y) @ modes

        amounts, likelihood = basis(start)[0] @ modes, 0.0
        for gap, value, noise in zip(np.diff([0, *times]), values, noises, strict=True):
            predicted = modes @ (amounts * np.exp(-rates * gap))

            def joint(y, predicted=predicted, value=value, noise=noise, order=0):
                report = np.exp(log_normal(y - value, noise**2))
                return basis(y, order) @ predicted * stationary(y) * report

            low, high, _ = normal_window(value, noise**2)
            y, weights = grid(min(low, max(width - 10 * noise, 0)), min(high, width))
            evidence = weights @ joint(y)
            state = weights * joint(y) / evidence
            amounts, likelihood = state @ basis(y) @ modes, likelihood + np.log(evidence)
        terms = amounts * totals * np.exp(-rates * (t - times[-1]))
        mean = state @ y
        plain = terms @ rates, 1 - terms.sum(), terms.sum(), joint(x)[0] / evidence
        return *np.log([*plain, mean, np.sqrt(state @ (y - mean) ** 2)]), likelihood

    names = "pdf", "cdf", "sf", "state_pdf", "state_mean", "state_std", "likelihood"
    return dict(zip(names, settled(evaluate, [(n,) for n in range(32, 90, 8)]), strict=True))


@remembered
def truth(case):
    """The logarithm of each quantity, with `state_mean` measured from the barrier."""
    side = math.copysign(1, case["start"] - case["barrier"])
    number = LONG if case["wall"] is None else np.float64

    def distance(name):
        return side * (number(case[name]) - case["barrier"])

    reports = number(case["times"]), distance("values"), number(case["noise_sd"])
    problem = distance("start"), *reports, number(case["t"]), distance("x"), case["sigma"]
    if case["kappa"] == 0:
        return by_images(*problem, side * case["drift"], 0)
    if case["wall"] is None:
        return by_images(*problem, 0, case["kappa"])
    return by_modes(*problem, case["kappa"] * distance("theta"), case["kappa"], distance("wall"))


def random_open_case(rng):
    """In units where sigma and the time of the first report are 1, and the barrier is 0."""
    kappa = log_uniform(rng, 1e-4, 10) if rng.random() < 0.4 else 0
    drift = 0 if kappa else rng.choice([-1, 1]) * log_uniform(rng, 0.01, 10)

    def gap():
        return log_uniform(rng, 1e-9, 0.03) if rng.random() < 0.3 else log_uniform(rng, 0.03, 3)

    gaps = [1.0] + [gap() for _ in range(rng.choice(3, p=[0.3, 0.45, 0.25]))]
    start = mean = log_uniform(rng, 1e-4 if rng.random() < 0.2 else 0.3, 10)
    values, noises, variance = [], [], 0.0
    for elapsed in gaps:
        # Kalman's filter, kept off the barrier, says roughly what would be a surprise.
        step = Step.over(elapsed, 1, drift, kappa)
        variance = step.keep**2 * variance + step.variance
        mean = max(step.keep * mean + step.shift, 0)
        noise = log_uniform(rng, 1e-7, 1e6) if rng.random() < 0.4 else log_uniform(rng, 0.03, 3)
        total = variance + noise**2
        value = mean + math.sqrt(total) * rng.uniform(-1, 1) * rng.choice([2, 2, 2, 10, 30, 100])
        if value < 0:
            value = max(value, -noise * log_uniform(rng, 0.1, 30))
        mean = max(mean + variance / total * (value - mean), 0)
        variance *= noise**2 / total
        values.append(value)
        noises.append(noise)
    x = abs(mean + math.sqrt(variance) * rng.uniform(-1, 1) * rng.choice([2, 20]))
    places = {"start": start, "values": values, "x": x, "theta": 0, "wall": None}
    return places, np.cumsum([*gaps, gap() * rng.choice([1, 10])]), noises, drift, kappa


def random_banded_case(rng):
    """In units where sigma and the width of the band are 1, and the barrier is 0."""
    width = log_uniform(rng, 0.05, 4)  # in stationary standard deviations
    theta = rng.uniform(width - 3, 3) / width
    count = rng.integers(1, 4)
    times = np.cumsum([log_uniform(rng, 0.1, 5) for _ in range(count + 1)])
    noises = np.array([log_uniform(rng, 1e-3, 100) for _ in range(count)])
    states = rng.uniform(0.02, 1, count)
    values = states + noises * rng.normal(size=count)
    start = min(rng.uniform(0.01, 1.1), 1)
    places = {"start": start, "values": values, "x": states[-1], "theta": theta, "wall": 1}
    return places, times, noises, 0, width**2 / 2


def random_case(rng):
    draw = random_banded_case if rng.random() < 0.2 else random_open_case
    places, times, noises, drift, kappa = draw(rng)
    sigma, period = log_uniform(rng, 0.01, 10), log_uniform(rng, 1e-3, 100)
    unit = rng.choice([-1, 1]) * sigma * math.sqrt(period)
    # Rounding the distance from any other barrier than 0 would blur the finest scales.
    is_fine = min(*noises, *np.sqrt(np.diff(times)), places["start"]) < 1e-3
    barrier = 0.0 if is_fine else 3 * unit * rng.normal()
    case = {
        name: None if place is None else (barrier + unit * np.float64(place)).tolist()
        for name, place in places.items()
    }
    *times, t = (period * times).tolist()
    case |= {"times": times, "t": t, "noise_sd": (abs(unit) * np.array(noises)).tolist()}
    scalars = {"barrier": barrier, "drift": drift * unit / period, "kappa": kappa / period}
    return case | {name: float(value) for name, value in scalars.items()} | {"sigma": sigma}


def law_of(case):
    if case["kappa"] == 0:
        process = fp.BrownianMotion(case["drift"], case["sigma"])
    else:
        bounds = () if case["wall"] is None else sorted((case["wall"], case["barrier"]))
        process = fp.OrnsteinUhlenbeck(case["kappa"], case["theta"], case["sigma"], *bounds)
    law = process.hitting_time(case["start"], case["barrier"])
    return law.given(case["times"], case["values"], case["noise_sd"])


def compare(case):
    """Our value and the oracle's. The hazard is that at the last report."""
    seen = law_of(case)
    ours = {name: getattr(seen, name)(case["t"]) for name in ("pdf", "cdf", "sf")} | {
        "hazard": seen.hazard(case["times"][-1]),
        "state_pdf": seen.state_pdf(case["x"]),
        "state_mean": abs(seen.state_mean() - case["barrier"]),
        "state_std": seen.state_std(),
    }
    logs = truth(case)
    if logs["cdf"] < -5:
        # Survival then falls short of 1 in a layer that its own rule can miss.
        logs["sf"] = np.log1p(-np.exp(logs["cdf"]))
    pairs = {name: (value, np.exp(logs[name])) for name, value in ours.items() if name in logs}
    return pairs | {"log_likelihood": (seen.log_likelihood, logs["likelihood"])}
