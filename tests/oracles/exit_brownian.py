"""Brownian exits from the method of images alone, in arithmetic wide enough to cancel.

A random drift is averaged by the trapezoid rule. With one barrier it has a closed form.
"""

import mpmath as mp

import firstpassage as fp
from oracles.exits import beside
from oracles.laws import curves_beside, log_uniform

TITLE = "Brownian exit, and a random drift"
DOMAIN = (
    "starts down to 1e-10 of the width from a barrier; in units of the width and sigma, drifts up "
    "to 100 either way, a `drift_sd` up to 5 in a third of the cases, and times from 1e-4 to 20. "
    "The rows marked `one` are for the lower barrier alone"
)


def random_case(rng):
    width, sigma = log_uniform(rng, 0.01, 100), log_uniform(rng, 0.01, 100)
    near = rng.choice([rng.uniform(0.02, 0.5), log_uniform(rng, 1e-10, 0.5)], p=[0.7, 0.3])
    speed = rng.choice([0, rng.uniform(0, 5), log_uniform(rng, 1e-6, 100)], p=[0.1, 0.5, 0.4])
    lower = float(rng.choice([-near, near - 1]) * width)
    return {
        "drift": float(rng.choice([-1, 1]) * speed * sigma**2 / width),
        "sigma": sigma,
        "drift_sd": float(rng.choice([0, 0, log_uniform(rng, 0.01, 5)]) * sigma**2 / width),
        "lower": lower,
        "upper": lower + width,
        "t": log_uniform(rng, 1e-4, 20 / (1 + speed / 2)) * (width / sigma) ** 2,
    }


def transform(w, v, s):
    q = mp.sqrt(v * v + 2 * s)
    return (mp.exp(-v * w) * (mp.sinh(q * (1 - w)) / mp.sinh(q) if q else 1 - w)).real


def averaged(function, v, e):
    """Exact to about 40 digits: the poles in the drift lie pi from the real axis."""
    if not e:
        return function(v)
    step = min(e / 3, mp.mpf(1) / 5)
    count = int((14 * e + 2 * e * e) / step)
    drifts = (v + k * step for k in range(-count, count + 1))
    return step * mp.fsum(function(x) * mp.npdf(x, v, e) for x in drifts)


def images(u, w):
    count = int(mp.sqrt(u * mp.mp.prec * 1.4) / 2) + 2
    return [w + 2 * k for k in range(-count, count + 1)]


def density(u, w, v, e):
    shrink = 1 + e * e * u
    tilt = mp.exp((e * e * w * w - 2 * v * w - v * v * u) / (2 * shrink)) / mp.sqrt(shrink)
    return tilt * mp.fsum(r * mp.npdf(r / mp.sqrt(u)) for r in images(u, w)) / mp.sqrt(u**3)


def side(u, w, v, e, unit):
    """The exit at 0 from the unit strip at time u, from w, with a drift of v and its spread e."""
    pdf, shrink = density(u, w, v, e), 1 + e * e * u
    cdf = mp.fsum(
        mp.sign(r)
        * mp.exp(h * v + h * h * e * e / 2)
        * mp.ncdf((sign * (v + h * e * e) * u - abs(r)) / mp.sqrt(u * shrink))
        for r in images(u, w)
        for sign in (1, -1)
        for h in [-w - sign * abs(r)]
    )
    whole = transform(w, v, 0)
    with mp.workdps(90):
        h = mp.mpf(10) ** -20
        a, b, c, laplace = (
            averaged(lambda x, s=s: transform(w, x, s), v, e) for s in (-h, 0, h, 1 / u)
        )
        mean = (a - c) / (2 * h * b)
        variance = (a - 2 * b + c) / (h * h * b) - mean**2
    values = {"probability": b, "mean": mean * unit, "var": variance * unit**2, "laplace": laplace}
    tail = (b if e else whole) - cdf
    if e and tail < 1e-20 * b:  # beyond the digits of the average
        return values
    return values | {"pdf": pdf / unit, "cdf": cdf, "tail": tail}


@mp.workdps(200)
def one_barrier(d, v, e, t):
    spread, mirror = mp.sqrt(t + e * e * t * t), mp.exp(2 * d * (d * e * e - v))
    image = mirror * mp.ncdf(((v - 2 * d * e * e) * t - d) / spread)
    z = (d + v * t) / spread
    return {
        "pdf": d * mp.npdf(z) / (t * spread),
        "cdf": mp.ncdf(-z) + image,
        "sf": mp.ncdf(z) - image,
    }


def compare(case):
    process, t = fp.BrownianMotion(case["drift"], case["sigma"]), case["t"]
    both = process.exit_time(0.0, case["lower"], case["upper"], drift_sd=case["drift_sd"])
    u = t * (case["sigma"] / (case["upper"] - case["lower"])) ** 2
    v = case["drift"] * (case["upper"] - case["lower"]) / case["sigma"] ** 2
    with mp.workdps(70 + int(2.2 * u + v * v * u / 4 + abs(v) / 2)):
        drift, sigma, drift_sd, lower, upper, time = map(mp.mpf, case.values())
        width = upper - lower
        unit, v, e = (width / sigma) ** 2, drift * width / sigma**2, drift_sd * width / sigma**2
        ends = (-lower / width, v), (upper / width, -v)
        pairs = beside(both, t, [side(time / unit, w, x, e, unit) for w, x in ends])
        if not e:
            return pairs
        truth = one_barrier(-lower / sigma, drift / sigma, drift_sd / sigma, time)
        law = process.hitting_time(0.0, case["lower"], drift_sd=case["drift_sd"])
        return pairs | {f"one {name}": pair for name, pair in curves_beside(law, t, truth).items()}
