"""Exits of jump diffusions: polynomial roots, elimination and Talbot's contour, in 700 bits."""

import gmpy2 as gm
import numpy as np

import firstpassage as fp
from oracles.exits import beside, sides_from_transform
from oracles.laws import log_uniform

TITLE = "Jump diffusion exit"
DOMAIN = (
    "up to three terms a side, some with negative weights; in units of the width and sigma, drifts "
    "up to 20 either way, intensities from 0.01 to 100, and rates from 0.5 to 200; starts down to "
    "1e-8 of the width from a barrier; times from 0.001 to 10 times a typical one"
)


def random_jumps(rng, width):
    rate = log_uniform(rng, 0.5, 60) / width
    weights = [[1.0], [1.0], [0.3, 0.7], [2.0, -1.0], [3.0, -3.0, 1.0]][rng.integers(5)]
    return weights, [rate * (k + 1) for k in range(len(weights))]


def random_case(rng):
    width, sigma = log_uniform(rng, 0.1, 10), log_uniform(rng, 0.05, 5)
    near = rng.choice([rng.uniform(0.02, 0.5), log_uniform(rng, 1e-8, 0.5)], p=[0.8, 0.2])
    lower = float(rng.choice([-near, near - 1]) * width)
    speed, intensity = rng.choice([3, 20]) * rng.uniform(-1, 1), log_uniform(rng, 0.01, 100)
    unit = (width / sigma) ** 2
    (up_weights, up_rates), (down_weights, down_rates) = (random_jumps(rng, width) for _ in "ud")
    return {
        "drift": float(speed * width / unit),
        "sigma": sigma,
        "intensity": intensity / unit,
        "p_up": float(rng.choice([0, 1, rng.uniform()], p=[0.1, 0.1, 0.8])),
        "up_weights": up_weights,
        "up_rates": up_rates,
        "down_weights": down_weights,
        "down_rates": down_rates,
        "lower": lower,
        "upper": lower + width,
        "t": float(log_uniform(rng, 0.001, 10) * unit / (1 + abs(speed) + intensity / 20)),
    }


def eliminate(rows):
    rows = np.array(rows, object)
    for i in range(len(rows)):
        k = max(range(i, len(rows)), key=lambda k, i=i: abs(rows[k, i]))
        rows[[i, k]] = rows[[k, i]]
        rows[i] = rows[i] / rows[i, i]
        for k in {*range(len(rows))} - {i}:
            rows[k] = rows[k] - rows[i] * rows[k, i]
    return rows[:, len(rows) :]


def roots_of(drift, sigma, poles, q):
    line = np.polynomial.Polynomial
    top, bottom = line([-complex(q), float(drift), float(sigma) ** 2 / 2]), line([1.0])
    for c, r in poles:
        top = top * line([float(r), -1]) + bottom * line([0, float(c)])
        bottom = bottom * line([float(r), -1])
    for guess in top.roots():
        z = gm.mpc(complex(guess))
        for _ in range(8):
            value = z * (drift + sigma**2 * z / 2 + sum(c / (r - z) for c, r in poles)) - q
            z -= value / (drift + sigma**2 * z + sum(c * r / (r - z) ** 2 for c, r in poles))
        yield z


def exact(case):
    drift, sigma, intensity, p_up, lower, upper, t = (
        gm.mpfr(case[k]) for k in ("drift", "sigma", "intensity", "p_up", "lower", "upper", "t")
    )
    poles = [
        (intensity * share * weight, sign * gm.mpfr(rate))
        for side, share, sign in (("up", p_up, 1), ("down", 1 - p_up, -1))
        for weight, rate in zip(case[f"{side}_weights"], case[f"{side}_rates"], strict=True)
        if share
    ]

    def transform(q):
        roots = list(roots_of(drift, sigma, poles, q))
        here, low, high = (
            [gm.exp(z * (y - (upper if z.real > 0 else lower))) for z in roots]
            for y in (0, lower, upper)
        )
        rows = [[*low, 1, 0], [*high, 0, 1]]
        for _, r in poles:
            ends = zip(high if r > 0 else low, roots, strict=True)
            rows.append([*(e * r / (r - z) for e, z in ends), int(r < 0), int(r > 0)])
        return list(np.array(here) @ eliminate(rows))

    return sides_from_transform(transform, t, 80)


def compare(case):
    process = fp.JumpDiffusion(
        **{k: v for k, v in case.items() if k not in ("lower", "upper", "t")}
    )
    with gm.context(precision=700):
        sides = exact(case)
    return beside(process.exit_time(0.0, case["lower"], case["upper"]), case["t"], sides)
