"""Ornstein-Uhlenbeck exits by Talbot's inversion of Kummer's functions, in wide arithmetic."""

import math

import gmpy2 as gm

import firstpassage as fp
from oracles.exits import beside, sides_from_transform
from oracles.laws import log_uniform

TITLE = "Ornstein-Uhlenbeck exit"
DOMAIN = (
    "in stationary deviations, widths from 0.05 to 10 with their middle up to 8 from theta (less "
    "at short times); starts down to 1e-8 of the width from a barrier; kappa times t from 0.01 to "
    "30 times the width, or times its square if that is less"
)


def random_case(rng):
    kappa, sigma = log_uniform(rng, 0.01, 100), log_uniform(rng, 0.01, 100)
    deviation, width = sigma / math.sqrt(2 * kappa), log_uniform(rng, 0.05, 10)
    near = rng.choice([rng.uniform(0.02, 0.5), log_uniform(rng, 1e-8, 0.5)], p=[0.8, 0.2])
    lower = float(rng.choice([-near, near - 1]) * width)
    time = log_uniform(rng, 0.01, 30) * min(width**2, width)
    # The oracle's precision grows with the distance from theta over the root of the time.
    middle = min(rng.choice([2, 8]), 30 * math.sqrt(time)) * rng.uniform(-1, 1)
    return {
        "kappa": kappa,
        "theta": float((lower + width / 2 + middle) * deviation),
        "sigma": sigma,
        "lower": lower * deviation,
        "upper": (lower + width) * deviation,
        "t": time / kappa,
    }


def kummer(p, q, z):
    term, total, k, small = 1, 1, 0, gm.mpfr(2) ** -gm.get_context().precision
    while k < 2 * z + 2 * abs(p * z) ** 0.5 or abs(term) > small * abs(total):
        for j in range(k, k + 8):
            term = term * (p + j) * (z / ((q + j) * (j + 1)))
            total += term
        k += 8
    return total


def exact(kappa, theta, sigma, lower, upper, t):
    far = max(abs(lower - theta), abs(upper - theta)) * math.sqrt(2 * kappa) / sigma
    with gm.context(precision=int(400 + 32 * far / math.sqrt(kappa * t) + 2 * far * far)):
        kappa = gm.mpfr(kappa)
        points = [(gm.mpfr(y) - theta) * gm.sqrt(2 * kappa) / sigma for y in (0, lower, upper)]

        def transform(rate):
            s = rate / kappa
            (even, odd), (even_a, odd_a), (even_b, odd_b) = (
                (kummer(s / 2, 0.5, z * z / 2), z * kummer((s + 1) / 2, 1.5, z * z / 2))
                for z in points
            )
            both = even_a * odd_b - odd_a * even_b
            return [(even * odd_b - odd * even_b) / both, (even_a * odd - odd_a * even) / both]

        return sides_from_transform(transform, gm.mpfr(t), 64)


def compare(case):
    process = fp.OrnsteinUhlenbeck(case["kappa"], case["theta"], case["sigma"])
    return beside(process.exit_time(0.0, case["lower"], case["upper"]), case["t"], exact(**case))
