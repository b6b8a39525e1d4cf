"""Correlated Brownian hitting times beside NumPy and SciPy, on Tables 4 and 5 of Kao et al."""

import cmath
import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import special

import firstpassage as fp
from checks import against, bias
from firstpassage._core import runtime
from harness import Errors, Race, case
from oracles import pair

DISTANCE, DRIFT, RHO, HORIZON, STEPS = math.log(5), -0.05, 0.5, 10.0, 64
STEP = HORIZON / STEPS
# Steps miss the hits between them, much as if the barrier lay this much farther off.
SHIFT = 0.5826 * math.sqrt(STEP)
EULER = "64 Euler steps in NumPy, with the barrier shift"
BLOCK = 10_000  # pairs, which stay in the cache

# By drift, in the chance that both names hit: quadrature of the copula over the exact value.
COPULA_BIAS = {0.0: 0.43141 / 0.445309 - 1, DRIFT: 0.49520 / 0.502007 - 1}


def numpy_euler(drift: float, seed: int = 1) -> np.ndarray:
    rng = np.random.Generator(np.random.SFC64(seed))
    root = np.float32(np.linalg.cholesky([[1, RHO], [RHO, 1]]) * math.sqrt(STEP))
    distance = np.full((2, BLOCK), DISTANCE - SHIFT, np.float32)
    alive, steps = np.ones((2, BLOCK), bool), np.ones((2, BLOCK), np.uint8)
    for _ in range(STEPS):
        distance += root @ rng.standard_normal(distance.shape, np.float32) + drift * STEP
        alive &= distance > 0
        steps += alive
    return np.where(alive, np.inf, steps * STEP).T


def both_hit(times: np.ndarray) -> np.ndarray:
    return np.isfinite(times).all(axis=1)


@cache
def chance_of_both(drift: float, far: float = DISTANCE) -> float:
    return float(pair.joint_cdf((DISTANCE, drift), (far, drift), RHO, HORIZON, HORIZON))


@cache
def bias_of_numpy_euler(drift: float) -> str:
    hits = np.concatenate([both_hit(numpy_euler(drift, seed)) for seed in range(200)])
    return bias(hits, chance_of_both(drift))


def random_numbers(normals: int, uniforms: int) -> Callable[[], None]:
    def draw() -> None:
        for first in range(0, normals, BLOCK):
            runtime.normals(1, first, BLOCK)
        for first in range(0, uniforms, BLOCK):
            runtime.uniforms(1, first, BLOCK)

    return draw


def sampler_race(
    method: str,
    pairs: int,
    normals: int,
    uniforms: int,
    drift: float = DRIFT,
    known_bias: float = 0.0,
    **options: Any,
) -> Race:
    """`normals` and `uniforms` are how many of each a pair takes on average."""
    start = DISTANCE - SHIFT * (method == "euler")
    law = fp.CorrelatedBrownianMotion(drift=drift, corr=RHO).hitting_times(start, 0.0)

    def check(ours: np.ndarray, _: np.ndarray) -> Errors:
        our_bias = bias(both_hit(ours), chance_of_both(drift), known_bias)
        return Errors(our_bias, bias_of_numpy_euler(drift))

    return Race(
        lambda: law.rvs(pairs, HORIZON, method, seed=1, **options),
        partial(numpy_euler, drift),
        check,
        units=pairs,
        peer_units=BLOCK,
        floor=random_numbers(pairs * normals, pairs * uniforms),
        rounds=2,
    )


@case("Hitting times of a correlated pair, exact", unit="pair", peer=EULER, headline=True)
def exact_pairs() -> Race:
    # Two proposals of two normals and two uniforms, and then the survivor's time.
    return sampler_race("exact", 2_000_000, normals=5, uniforms=5)


@case("Hitting times of a correlated pair, bridge", unit="pair", peer=EULER)
def bridge_pairs() -> Race:
    # The normals were counted by walking the same tree at the default depth.
    return sampler_race("bridge", 250_000, normals=160, uniforms=0)


@case("Hitting times of a correlated pair, copula without drift", unit="pair", peer=EULER)
def copula_pairs() -> Race:
    return sampler_race("copula", 2_000_000, 2, 0, drift=0.0, known_bias=COPULA_BIAS[0.0])


@case("Hitting times of a correlated pair, copula with drift", unit="pair", peer=EULER)
def drifting_copula_pairs() -> Race:
    return sampler_race("copula", 50_000, normals=2, uniforms=1, known_bias=COPULA_BIAS[DRIFT])


@case("Hitting times of a correlated pair, the same Euler steps", unit="pair", peer=EULER)
def euler_pairs() -> Race:
    # A common normal and one for each name, at every step.
    return sampler_race("euler", 250_000, 3 * STEPS, 0, step=STEP)


NODES, WEIGHTS = special.roots_sh_legendre(32)


def bessel_series_sf(near: float, far: float) -> float:
    """The density of the planar motion killed at the wedge's faces, integrated over the wedge."""
    alpha, spread, t = math.acos(-RHO), math.sqrt(1 - RHO**2), HORIZON
    start = complex((far - RHO * near) / spread, near)
    drift = complex(DRIFT * (1 - RHO) / spread, DRIFT)
    r0, theta0 = cmath.polar(start)
    reach, orders = r0 + 7 * math.sqrt(t), np.arange(1, 11) * math.pi / alpha
    r, theta = reach * NODES[:, None], alpha * NODES
    series = special.ive(orders, r * r0 / t) * np.sin(orders * theta0)
    series = series @ np.sin(np.outer(orders, theta))
    tilt = (drift.conjugate() * (r * np.exp(1j * theta) - start - drift * t / 2)).real
    density = 2 * r / t * np.exp(tilt - (r - r0) ** 2 / (2 * t)) * series
    return reach * (WEIGHTS @ density @ WEIGHTS)


@case("Joint probability of a new pair", unit="call", peer="Bessel series on a Gauss grid in NumPy")
def pair_probability() -> Race:
    # Unequal names, as equal ones halve our work. Nothing is kept from one call to the next.
    process, starts = fp.CorrelatedBrownianMotion(drift=DRIFT, corr=RHO), (DISTANCE, 2.0)
    either = sum(pair.exact_cdf(HORIZON, start, DRIFT) for start in starts)
    return Race(
        lambda: process.hitting_times(starts, 0.0).joint_sf(HORIZON, HORIZON),
        partial(bessel_series_sf, *starts),
        against(1 - either + chance_of_both(DRIFT, starts[1]), 1e-7),
    )
