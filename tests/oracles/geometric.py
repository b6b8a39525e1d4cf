"""Geometric Brownian motion from the reflection formula, in the units of the process itself."""

import math

import mpmath as mp

import firstpassage as fp

TITLE = "Geometric Brownian hitting time"
DOMAIN = (
    "barriers 1e-100 to 1e100, a start on either side with a log ratio from 1e-15 to 10, drifts "
    "within 1 of zero, sigma 0.01 to 3, and times from 1e-3 to 1e3"
)


def random_case(rng):
    barrier = 10 ** rng.uniform(-100, 100)
    gap = rng.choice([-1, 1]) * 10 ** rng.choice([rng.uniform(-15, 1), rng.uniform(-2, 0)])
    return {
        "drift": rng.uniform(-1, 1),
        "sigma": 10 ** rng.uniform(-2, math.log10(3)),
        "start": barrier * math.exp(gap),
        "barrier": barrier,
        "t": 10 ** rng.uniform(-3, 3),
    }


def tails(drift, sigma, start, barrier, t):
    """The cdf and the sf by reflection, as in the price of a barrier option."""
    drift, sigma, start, barrier, t = map(mp.mpf, (drift, sigma, start, barrier, t))
    side, spread = mp.sign(start - barrier), sigma * mp.sqrt(t)
    gap, travel = mp.log(start / barrier), (drift - sigma**2 / 2) * t
    image = (barrier / start) ** (2 * drift / sigma**2 - 1) * mp.ncdf(
        side * (travel - gap) / spread
    )
    free = side * (gap + travel) / spread
    return mp.ncdf(-free) + image, mp.ncdf(free) - image


def density(drift, sigma, start, barrier, t):
    gap, travel = mp.log(mp.mpf(start) / barrier), (drift - mp.mpf(sigma) ** 2 / 2) * t
    return abs(gap) / t * mp.npdf(gap + travel, 0, sigma * mp.sqrt(t))


@mp.workdps(100)
def compare(case):
    process, t = fp.GeometricBrownianMotion(case["drift"], case["sigma"]), case["t"]
    law, pdf = process.hitting_time(case["start"], case["barrier"]), density(**case)
    cdf, sf = tails(**case)
    truth = {"pdf": pdf, "cdf": cdf, "sf": sf, "hazard": pdf / sf}
    return {name: (getattr(law, name)(t), value) for name, value in truth.items()}
