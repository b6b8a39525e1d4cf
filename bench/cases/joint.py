"""Correlated Brownian hitting times beside NumPy and SciPy, on Table 5 of Kao et al."""

import cmath
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import integrate, special

import firstpassage as fp
from firstpassage._core import runtime
from harness import Race, case

DISTANCE, DRIFT, RHO, HORIZON, STEP = math.log(5), -0.05, 0.5, 10.0, 0.0015625
STEPS = round(HORIZON / STEP)
EULER_PAIRS = 2000
EULER = "NumPy Euler, step 1/640"


def table_five(drift: float = DRIFT) -> Any:
    return fp.CorrelatedBrownianMotion(drift=drift, corr=RHO).hitting_times(DISTANCE, 0.0)


def numpy_euler(drift: float) -> np.ndarray:
    rng = np.random.default_rng(1)
    root = np.linalg.cholesky([[1, RHO], [RHO, 1]]) * math.sqrt(STEP)
    distance, times = np.full((2, EULER_PAIRS), DISTANCE), np.full((2, EULER_PAIRS), np.inf)
    for k in range(1, STEPS + 1):
        distance += root @ rng.standard_normal(distance.shape) + drift * STEP
        hit = distance <= 0
        times[hit], distance[hit] = k * STEP, np.inf
    return times.T


def same_counts(ours: np.ndarray, peer: np.ndarray) -> None:
    shares = [np.bincount(np.isfinite(x).sum(axis=1)) / len(x) for x in (ours, peer)]
    np.testing.assert_allclose(shares[0], shares[1], atol=0.05)


def random_numbers(normals: int, uniforms: int) -> Callable[[], None]:
    def draw() -> None:
        piece = 10_000  # stays in the cache
        for first in range(0, normals, piece):
            runtime.normals(1, first, piece)
        for first in range(0, uniforms, piece):
            runtime.uniforms(1, first, piece)

    return draw


def sampler_race(
    method: str, pairs: int, normals: float, uniforms: float, drift: float = DRIFT
) -> Race:
    """`normals` and `uniforms` are how many of each a pair takes on average."""
    times = table_five(drift)
    return Race(
        lambda: times.rvs(pairs, HORIZON, method, seed=1),
        partial(numpy_euler, drift),
        same_counts,
        units=pairs,
        peer_units=EULER_PAIRS,
        floor=random_numbers(round(pairs * normals), round(pairs * uniforms)),
    )


@case("Correlated pairs, exact", unit="pair", peer=EULER, target=1000)
def exact_pairs() -> Race:
    # Two proposals of two normals and two uniforms, and then the survivor's time.
    return sampler_race("exact", 1_000_000, normals=5, uniforms=5)


@case("Correlated pairs, bridge", unit="pair", peer=EULER)
def bridge_pairs() -> Race:
    # The normals were counted by walking the same tree at the default depth.
    return sampler_race("bridge", 100_000, normals=160, uniforms=0)


@case("Correlated pairs, copula without drift", unit="pair", peer=EULER)
def copula_pairs() -> Race:
    return sampler_race("copula", 500_000, normals=2, uniforms=0, drift=0.0)


@case("Correlated pairs, copula with drift", unit="pair", peer=EULER)
def drifting_copula_pairs() -> Race:
    return sampler_race("copula", 10_000, normals=2, uniforms=1)


@case("Correlated pairs, Euler", unit="pair", peer=EULER)
def euler_pairs() -> Race:
    # A common normal and one for each name, at every step.
    return sampler_race("euler", EULER_PAIRS, normals=3 * STEPS, uniforms=0)


def bessel_series_sf(near: float, far: float) -> float:
    """The density of the planar motion killed at the wedge's faces, integrated over the wedge."""
    alpha, spread, t = math.acos(-RHO), math.sqrt(1 - RHO**2), HORIZON
    start = complex((far - RHO * near) / spread, near)
    drift = complex(DRIFT * (1 - RHO) / spread, DRIFT)
    r0, theta0 = cmath.polar(start)
    orders = np.arange(1, 21) * math.pi / alpha
    weights = np.sin(orders * theta0)

    def density(theta: float, r: float) -> float:
        series = weights * np.sin(orders * theta) @ special.ive(orders, r * r0 / t)
        tilt = (drift.conjugate() * (cmath.rect(r, theta) - start - drift * t / 2)).real
        return float(2 * r / (alpha * t) * math.exp(tilt - (r - r0) ** 2 / (2 * t)) * series)

    return float(integrate.dblquad(density, 0, np.inf, 0, alpha, epsabs=0, epsrel=1e-9)[0])


@case(
    "Joint probability of a new pair",
    unit="call",
    peer="Bessel series under scipy.integrate",
    target=100,
)
def pair_probability() -> Race:
    # Unequal names, as equal ones halve our work. Nothing is kept from one call to the next.
    process, starts = fp.CorrelatedBrownianMotion(drift=DRIFT, corr=RHO), (DISTANCE, 2.0)
    return Race(
        lambda: process.hitting_times(starts, 0.0).joint_sf(HORIZON, HORIZON),
        partial(bessel_series_sf, *starts),
        partial(np.testing.assert_allclose, rtol=1e-8),
    )
