"""Counterparty risk for a Brownian driver by direct quadrature, with no transform.

The reflection principle gives the law of the driver on a default, and the payoff is then a
Black-Scholes value. Its integrals nest two deep, which is too slow for mpmath, so it uses doubles:
every term is positive and kept as a logarithm, and distant strikes keep their digits. Gauss rules
of two orders must agree to 1e-10, as must QUADPACK's two on a forward's integral over time.
"""

import functools

import numpy as np
from scipy import integrate, special

import firstpassage as fp
from oracles.memory import remembered

TITLE = "Counterparty risk, Brownian drivers"
DOMAIN = (
    "Brownian drivers; all payoffs; maturity 1e-4 to 100, z_sigma 1e-6 to 2, loading times sigma "
    "up to 1.5 either way, strikes up to 12 deviations from the forward, mean hazard from 1e-30 of "
    "the largest up to it, with stretches of zero; default at 0, at maturity and between"
)

TOLERANCE = 1e-10
gauss_rule = functools.cache(np.polynomial.legendre.leggauss)


def random_case(rng):
    def spread(usual, wide):
        return float(10 ** rng.uniform(*(usual if rng.random() < 0.6 else wide)))

    maturity, sigma = spread((-1, 1), (-4, 2)), spread((-1, 0), (-2, 2))
    speed = spread((-1, 0), (-2, 0.5))
    z_sigma = spread((-1, -0.3), (-6, 0.3))
    beta = rng.choice([-1, 1]) * spread((-1.3, -0.3), (-4, 0.17))
    mean_hazard = speed**2 / 2 * rng.choice([1, spread((-2, 0), (-30, 0))], p=[0.15, 0.85])
    shape = rng.uniform(0.2, 1, 3) * rng.permutation([1, 1, rng.integers(2)])
    times = maturity * np.array([rng.uniform(0.1, 0.4), rng.uniform(0.5, 0.9), 1])
    rates = shape * mean_hazard * maturity / (shape @ np.diff(times, prepend=0))
    rate, dividend = rng.uniform(-0.02, 0.1), rng.uniform(0, 0.05)
    deviations = rng.choice([0, rng.normal(), rng.normal(), rng.uniform(-12, 12)])
    log_strike = np.clip(deviations * np.hypot(z_sigma, beta) * maturity**0.5, -50, 50)
    share = rng.choice([0, 1, rng.random(), rng.random(), 10 ** rng.uniform(-12, 0)])
    return {
        "drift": -speed * sigma,
        "sigma": sigma,
        "times": times.tolist(),
        "hazard_rates": rates.tolist(),
        "t": float(maturity * rng.choice([share, 1 - share])),
        "z_sigma": z_sigma,
        "loading": float(beta / sigma),
        "spot": 100.0,
        "strike": float(100 * np.exp((rate - dividend) * maturity + log_strike)),
        "maturity": maturity,
        "rate": rate,
        "dividend": dividend,
        "payoff": str(
            rng.choice(["call", "put", "forward", "short_forward"], p=[0.45, 0.45, 0.05, 0.05])
        ),
    }


def log_black(moneyness, deviation, side):
    """The logarithm of the Black-Scholes value over the strike, given log(forward / strike)."""
    m = np.asarray(moneyness, dtype=float)
    intrinsic = np.maximum(m, 0) + np.log(np.where(side * m > 0, -np.expm1(-np.abs(m)), 0))
    if deviation == 0:
        return intrinsic
    z = np.abs(m) / deviation
    if deviation < 0.3:
        # A difference of Mills ratios, as the integral of their slope.
        nodes, weights = gauss_rule(8)
        at = z[..., None] + deviation / 2 * nodes
        slope = 1 - at * np.sqrt(np.pi / 2) * special.erfcx(at / np.sqrt(2))
        gap = deviation / 2 * np.where(at > 300, 1 / (at**2 + 3), slope) @ weights
        outside = np.minimum(m, 0) - (z - deviation / 2) ** 2 / 2 + np.log(gap / np.sqrt(2 * np.pi))
    else:
        near, far = special.log_ndtr(deviation / 2 - z), special.log_ndtr(-deviation / 2 - z)
        outside = np.minimum(m, 0) + near + np.log(-np.expm1(np.minimum(np.abs(m) + far - near, 0)))
    return np.logaddexp(intrinsic, outside)


def gauss_panels(edges, order):
    (nodes, weights), half = gauss_rule(order), np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def log_integral(log_f, low, high, corners, order):
    """The logarithm of the integral of exp(log_f), which has one hump and may turn at `corners`."""
    for _ in range(12):
        x = np.linspace(low, high, 65)
        y = log_f(x)
        if y.max() == -np.inf:
            return -np.inf
        kept = np.flatnonzero(y >= y.max() - 45)
        low, high = x[max(kept[0] - 1, 0)], x[min(kept[-1] + 1, 64)]
        if kept.size > 30:
            break
    steps = (high - low) * np.outer([-1, 1], 3.0 ** -np.arange(2, 20)).ravel()
    near = [corner + np.append(steps, 0) for corner in corners]
    edges = np.unique(np.clip(np.concatenate([np.linspace(low, high, 25), *near]), low, high))
    x, weights = gauss_panels(edges, order)
    return special.logsumexp(log_f(x), b=weights)


class Model:
    """A case in units of the driver's sigma, with values in units of the discounted strike."""

    def __init__(self, case, order):
        self.order = order
        self.maturity, self.z_sigma = case["maturity"], case["z_sigma"]
        self.speed, self.beta = -case["drift"] / case["sigma"], case["loading"] * case["sigma"]
        self.knots = np.append(0, case["times"])
        self.hazard_rates = case["hazard_rates"]
        self.hazards = np.append(0, np.cumsum(np.diff(self.knots) * self.hazard_rates))
        self.decay = np.interp(self.maturity, self.knots, self.hazards) / self.maturity
        # The start is a sum of exponential variables with the rates speed - gap and speed + gap.
        self.gap = np.sqrt(max(self.speed**2 - 2 * self.decay, 0))
        self.slow = 2 * self.decay / (self.speed + self.gap)
        self.psi = self.beta * (self.beta / 2 - self.speed)
        carry = (case["rate"] - case["dividend"]) * self.maturity
        self.moneyness = np.log(case["spot"] / case["strike"]) + carry
        if case["strike"] / 2 < case["spot"] < 2 * case["strike"]:
            self.moneyness = np.log1p((case["spot"] - case["strike"]) / case["strike"]) + carry
        self.side = 1 if case["payoff"] in ("call", "forward") else -1
        self.is_forward = case["payoff"].endswith("forward")

    def clock(self, t):
        return min(np.interp(t, self.knots, self.hazards) / self.decay, self.maturity)

    def log_start(self, x):
        """The log density of the start, over twice the decay rate."""
        return np.log(x * special.exprel(-2 * self.gap * x)) - self.slow * x

    def unconditional(self, t):
        deviation = np.sqrt(self.beta**2 * self.clock(t) + self.z_sigma**2 * t)
        return np.exp(log_black(self.moneyness, deviation, self.side))

    def exposure(self, t):
        s = self.maturity if t == self.maturity else self.clock(t)
        variance = self.z_sigma**2 * self.maturity + self.beta**2 * (self.maturity - s)
        deviation = self.z_sigma * np.sqrt(t) if self.is_forward else np.sqrt(variance)
        shift = self.moneyness - self.psi * s
        if s == 0:
            return np.exp(log_black(shift, deviation, self.side))

        def log_f(x):
            passage = np.log(x / np.sqrt(2 * np.pi * s**3)) - (x - self.speed * s) ** 2 / (2 * s)
            value = log_black(shift - self.beta * x, deviation, self.side)
            return self.log_start(x) + passage + value

        reach = (self.speed + abs(self.beta)) * s + 60 * np.sqrt(s)
        log_mean = log_integral(log_f, 0, reach, [shift / self.beta], self.order)
        return 2 * np.exp(log_mean + self.decay * s)

    def log_default_given_end(self, y):
        """log P(default by maturity | the driver ends at y), over twice the decay rate."""
        time, below = self.maturity, np.maximum(-y, 0)[:, None]
        # Starts from which the end is below zero.
        x, weights = gauss_panels(np.append(0, 2.0 ** np.arange(-9, 1)), self.order)
        certain = (below * np.exp(self.log_start(below * x))) @ weights
        # The others default if a Brownian bridge dips that far.
        distance = np.abs(y)[:, None]
        reach = 50 * time / (distance + np.sqrt(distance**2 + 100 * time))
        log_terms = (
            self.log_start(below + reach * x) - 2 * reach * x * (reach * x + distance) / time
        )
        return np.log(certain + (reach * np.exp(log_terms)) @ weights)

    def option_cva(self):
        time, shift = self.maturity, self.moneyness - self.psi * self.maturity

        def log_f(y):
            end = -((y + self.speed * time) ** 2) / (2 * time) - np.log(2 * np.pi * time) / 2
            value = log_black(shift + self.beta * y, self.z_sigma * np.sqrt(time), self.side)
            return end + self.log_default_given_end(y) + value

        reach = (self.speed + abs(self.beta)) * time + 60 * np.sqrt(time)
        corners = [0, -shift / self.beta]
        return 2 * self.decay * np.exp(log_integral(log_f, -reach, reach, corners, self.order))

    def over_defaults(self, value):
        """The integral of value(t) against the curve's density."""
        total = error = 0
        for k in reversed(np.flatnonzero(self.hazard_rates)):
            begin, length = self.knots[k], self.knots[k + 1] - self.knots[k]

            def integrand(x, k=k, begin=begin, length=length):
                hazard = self.hazard_rates[k] * length
                density = 2 * x * hazard * np.exp(-self.hazards[k] - hazard * x * x)
                return density * value(begin + length * x * x)

            # With little noise, all the exposure can lie in the first moments of the clock.
            points = 10.0 ** -np.arange(1, 9) if self.hazards[k] == 0 else None
            accuracy = {"epsabs": 1e-12 * total, "epsrel": 1e-11, "limit": 200}
            part = integrate.quad(integrand, 0, 1, points=points, full_output=True, **accuracy)
            total, error = total + part[0], error + part[1]
        assert error <= TOLERANCE * total + 1e-300
        return total


@np.errstate(divide="ignore", under="ignore")
def figures(case):
    def settled(figure):
        coarse, fine = figure(model), figure(Model(case, order=17))
        assert abs(coarse - fine) <= TOLERANCE * fine + 1e-300
        return fine

    model = Model(case, order=12)
    if model.is_forward:
        values = {
            "cva": model.over_defaults(model.exposure),
            "independent_cva": model.over_defaults(model.unconditional),
        }
        # At the money this value is the rounding of the strike, and has no digits to compare.
        if abs(model.moneyness) > 1e-5:
            values["default_free_value"] = model.side * np.expm1(model.moneyness)
    else:
        free = model.unconditional(model.maturity)
        values = {
            "cva": settled(Model.option_cva),
            "independent_cva": -np.expm1(-model.decay * model.maturity) * free,
            "default_free_value": free,
        }
    values["exposure"] = settled(lambda model: model.exposure(case["t"]))
    unit = case["strike"] * np.exp(-case["rate"] * case["maturity"])
    return {name: float(unit * value) for name, value in values.items()}


@remembered
def exact(case):
    # Not a second decorator on `figures`, which would be remembered by NumPy's source.
    return figures(case)


def pair_up(case, driver, truth, **others):
    """Our figures for a case, each beside its entry in `truth`."""
    terms = ("z_sigma", "loading", "spot", "strike", "maturity", "rate", "dividend", "payoff")
    curve = fp.SurvivalCurve(case["times"], case["hazard_rates"])
    arguments = {name: case[name] for name in terms} | others
    risk = fp.counterparty_call(driver=driver, curve=curve, **arguments)
    return {
        name: (risk.exposure(case["t"]) if name == "exposure" else getattr(risk, name), value)
        for name, value in truth.items()
    }


def compare(case):
    return pair_up(case, fp.BrownianMotion(case["drift"], case["sigma"]), exact(case))
