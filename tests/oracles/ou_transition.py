"""The transition density of the reflected Ornstein-Uhlenbeck process in arbitrary precision.

The Green function is built from the power series in `oracles.ou`, and inverted as there.
"""

import math

from mpmath import mp, mpf

import firstpassage as fp
from oracles.laws import log_uniform
from oracles.memory import remembered
from oracles.ou import from_wall, invert, standardise

TITLE = "Ornstein-Uhlenbeck transition density"
DOMAIN = (
    "one wall within 12 stationary standard deviations of theta, and a second 1e-3 to 20 beyond it "
    "or none; the start and the end on a wall, beside it or up to 12 from it; kappa from 1e-6 to "
    "100; `kappa * t` from 1e-8 to 30; moves of up to 15 of their standard deviations"
)
PARAMETERS = ("kappa", "theta", "sigma", "lower", "upper")


@remembered(ignore=["log_guess"])
def transition(*, kappa, theta, sigma, lower, upper, start, t, x, log_guess=0.0):
    """The density. A guess at its logarithm only saves retries."""
    with mp.workdps(60):
        scale, first, last, low, high = standardise(kappa, theta, sigma, start, x, lower, upper)
        near, far = sorted((first, last))

        def green(s):
            left, right = from_wall(s, low, (near,), -1), from_wall(s, high, (near, far), 1)
            return [right(far) / (left(near, True) / left(near) * right(near) - right(near, True))]

        time, weight = mpf(kappa) * t, mp.exp((near**2 - last**2) / 2) * scale
        loss = mp.log(weight / mp.sqrt(time)) - log_guess - (far - near) ** 2 / (4 * time)
        (density,) = invert(green, [0], time, far - near, loss)
        return density * weight


def random_case(rng):
    wall = rng.uniform(-1, 1) * rng.choice([1, 4, 12])
    width = rng.choice([log_uniform(rng, 1e-3, 20), math.inf], p=[0.7, 0.3])
    time = log_uniform(rng, 1e-8 if rng.random() < 0.2 else 0.01, 30)
    time = min(time, 30 * width**2)
    spread = math.sqrt(-math.expm1(-2 * time))
    # Mostly within reach of a wall, since elsewhere the density is a normal one.
    offset = rng.choice([0, spread * log_uniform(rng, 1e-3, 12)], p=[0.15, 0.85])
    offset = min(offset, width * rng.uniform(0.5, 1.1), width)
    start = width - offset if width < 12 and rng.random() < 0.3 else offset
    expected = min(max(start + (wall + start) * math.expm1(-time), 0), width)
    end = abs(expected + spread * rng.uniform(-1, 1) * rng.choice([2, 15]))
    end = rng.choice([0, end if end < width else width * min(rng.uniform(0, 1.2), 1)], p=[0.1, 0.9])
    end = min(max(end, expected - 15 * spread), expected + 15 * spread)

    kappa, sigma, theta = log_uniform(rng, 1e-6, 100), log_uniform(rng, 0.01, 10), rng.normal()
    unit = sigma / math.sqrt(2 * kappa) * rng.choice([-1, 1])
    *bounds, start, x = (theta + unit * (wall + d) for d in (0, width, start, min(end, 12)))
    case = dict(zip(PARAMETERS, (kappa, theta, sigma, *sorted(bounds)), strict=True))
    case |= {"start": start, "t": time / kappa, "x": x}
    return {name: float(value) for name, value in case.items()}


def compare(case):
    process = fp.OrnsteinUhlenbeck(*(case[name] for name in PARAMETERS))
    move = case["x"], case["t"], case["start"]
    exact = transition(**case, log_guess=process.transition_logpdf(*move))
    return {"transition_pdf": (process.transition_pdf(*move), exact)}
