"""Moving barriers whose laws have closed forms, or a single integral, in mpmath.

Each is stated for a standard Brownian motion from 0, below an upper barrier. The library is given
it with a drift, a volatility and a start added.
"""

import mpmath as mp
import numpy as np

import firstpassage as fp
from oracles.laws import curves_beside, log_uniform

TITLE = "Moving barriers"
DOMAIN = (
    "lines through up to 12 knots and as functions, with slopes up to 30 sigma either way; lines "
    "with a kink; Daniels' curve; barriers of two exponentials for the Ornstein-Uhlenbeck process; "
    "and two lines that close or open, up to 97% of the time at which they meet. Survival is above "
    "1e-250"
)
KINDS = ("knots", "line", "kink", "daniels", "exponentials", "two lines")


def random_case(rng):
    kind, distance = str(rng.choice(KINDS)), log_uniform(rng, 0.01, 5)
    slope = float(rng.choice([-1, -1, 1]) * log_uniform(rng, 0.01, 30))
    t = log_uniform(rng, 0.01, 30) * float(rng.choice([distance**2, 1]))
    other = float(rng.normal(0, 2))
    if kind == "two lines" and slope < 0:
        t = min(t, rng.uniform(0.3, 0.97) * distance / -slope)
    if kind == "exponentials":
        t, slope = min(t, 3), slope / 30
    return {
        "kind": kind,
        "distance": distance,
        "slope": slope,
        "other": other,
        "t": float(min(t, 900 / (abs(slope) + abs(other)) ** 2)),
        "share": float(rng.uniform(0.05, 0.95)),
        "knots": int(rng.integers(2, 13)),
        "drift": float(rng.normal()),
        "sigma": float(2.0 ** rng.integers(-5, 6)),
        "side": float(rng.choice([-1, 1])),
    }


def line(d, slope, t):
    root = mp.sqrt(t)
    z, image = (d + slope * t) / root, mp.exp(-2 * d * slope) * mp.ncdf((slope * t - d) / root)
    return {"pdf": d * mp.npdf(z) / t / root, "cdf": mp.ncdf(-z) + image, "sf": mp.ncdf(z) - image}


@mp.workdps(30)
def kink(d, slope, then, at, t):
    """The second line's law, averaged over the survivors of the first by the trapezoid rule."""
    centre, root, lag = d + slope * at, mp.sqrt(at), t - at
    step = 0.02 if abs(centre) < 10 * root else 0.005
    sums = {"pdf": 0, "cdf": line(d, slope, at)["cdf"], "sf": 0}
    top = max(centre, 0) + max(-then * lag, 0) + 14 * root
    width = min(root, mp.sqrt(lag))
    # x = width * log(1 + exp(y)) is geometric beside the barrier, and even further out.
    for y in np.arange(-25, float(top / width) + 1, 10 * step):
        x, weight = width * mp.log1p(mp.exp(y)), 10 * step * width / (1 + mp.exp(-y))
        alive = weight * mp.npdf(x, centre, root) * -mp.expm1(-2 * d * x / at)
        for name, value in line(x, then, lag).items():
            sums[name] += alive * value
    return sums


def daniels_level(xp, d, t):
    return d - t / (2 * d) * xp.log(0.25 + xp.sqrt(0.0625 + 0.5 * xp.exp(-4 * d * d / t)))


def daniels(d, t):
    """Images of weight 1/2 at 2d and at 4d (Daniels, 1969)."""
    root, b = mp.sqrt(t), daniels_level(mp, d, t)
    pdf = (d * mp.npdf((b - 2 * d) / root) + 2 * d * mp.npdf((b - 4 * d) / root)) / (2 * t * root)
    images = (mp.ncdf((b - 2 * d) / root) + mp.ncdf((b - 4 * d) / root)) / 2
    return {"pdf": pdf, "cdf": mp.ncdf(-b / root) + images, "sf": mp.ncdf(b / root) - images}


def two_lines(d, slope, x, t):
    """Between -(d + slope t) and d + slope t from x, by the images of parallel lines."""
    b, root = d + slope * t, mp.sqrt(t)
    pdf = sf = 0
    for k in range(-(count := int(20 * root / mp.sqrt(d * b)) + 4), count + 1):
        centre = 2 * k * d + (-1) ** k * x
        weight = (-1) ** k * mp.exp(-slope * (centre**2 - x**2) / (2 * d))
        high, low = (b - centre) / root, (-b - centre) / root
        pdf += weight * (high * mp.npdf(high) - low * mp.npdf(low)) / (2 * t)
        sf += weight * (mp.ncdf(high) - mp.ncdf(low) if k > 0 else mp.ncdf(-low) - mp.ncdf(-high))
    return {"pdf": pdf, "cdf": 1 - sf, "sf": sf}


@mp.workdps(330)
def problem(kind, distance, slope, other, t, share, knots, drift, sigma, side):
    d, c, time = map(mp.mpf, (distance, slope, t))
    process = fp.BrownianMotion(side * drift * sigma, sigma)

    def through(times, levels):
        return fp.Barrier(times, side * sigma * (np.array(levels) + drift * np.array(times)))

    def along(level):
        return fp.Barrier.from_function(lambda s: side * sigma * (level(s) + drift * s))

    if kind == "knots":
        times = 1.1 * t * np.linspace(0, 1, knots) ** (1 + share)
        return process.hitting_time(0, through(times, distance + slope * times)), line(d, c, time)
    if kind == "line":
        return process.hitting_time(0, along(lambda s: distance + slope * s)), line(d, c, time)
    if kind == "kink":
        at = share * t
        levels = distance + np.array([0, slope * at, slope * at + other * (2 * t - at)])
        barrier = through([0, at, 2 * t], levels)
        law = process.hitting_time(0, barrier if knots % 2 else fp.Barrier.from_function(barrier))
        return law, kink(d, c, mp.mpf(other), mp.mpf(at), time)
    if kind == "daniels":
        return process.hitting_time(0, along(lambda s: daniels_level(np, distance, s))), daniels(
            d, time
        )
    if kind == "exponentials":
        # With kappa = 1, exp(t) X(t) is Brownian motion on the clock (exp(2t) - 1) / 2.
        level = lambda s: other + side * sigma * (distance * np.exp(-s) + slope * np.sinh(s))  # noqa: E731
        law = fp.OrnsteinUhlenbeck(1, other, sigma).hitting_time(
            other, fp.Barrier.from_function(level)
        )
        truth = line(d, c, mp.expm1(2 * time) / 2)
        return law, truth | {"pdf": truth["pdf"] * mp.exp(2 * time)}
    times, x = np.array([0, 1.02 * t]), distance * (2 * share - 1)
    ends = [through(times, sign * (distance + slope * times)) for sign in (-side, side)]
    return process.exit_time(side * sigma * x, *ends), two_lines(d, c, mp.mpf(x), time)


def compare(case):
    law, truth = problem(**case)
    if min(truth["sf"], truth["cdf"]) < 1e-250:
        return {}
    # A quantile asks about the end of time, long after these barriers overflow.
    return curves_beside(law, case["t"], truth, quantiles=case["kind"] != "exponentials")
