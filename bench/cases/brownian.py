"""The Brownian hitting law beside SciPy and NumPy."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special, stats
from scipy.stats.sampling import NumericalInversePolynomial

import firstpassage as fp
from checks import against, draws_from
from firstpassage._core import runtime
from harness import Race, case
from oracles.brownian import exact

POINTS, CHECKED = 1_000_000, slice(200)
DISTANCE, SPEED = 1.6, 0.3
LAW = fp.BrownianMotion(drift=-SPEED).hitting_time(DISTANCE, 0.0)
SCIPY_LAW = stats.invgauss(1 / (DISTANCE * SPEED), scale=DISTANCE**2)
MIRROR = math.exp(2 * DISTANCE * SPEED)


def true_cdf(times: np.ndarray) -> list[float]:
    return [float(exact(-SPEED, 1, DISTANCE, 0, t)["cdf"]) for t in times]


def textbook_cdf(t: np.ndarray) -> np.ndarray:
    root = np.sqrt(t)
    travel, distance = SPEED * root, DISTANCE / root
    return special.ndtr(travel - distance) + MIRROR * special.ndtr(-travel - distance)


def race_cdf(ours: Callable[..., np.ndarray], peer: Callable[..., np.ndarray]) -> Race:
    t = np.random.default_rng(1).uniform(0.1, 20, POINTS)
    check = against(true_cdf(t[CHECKED]), 1e-9, at=CHECKED)
    return Race(lambda: ours(t), lambda: peer(t), check, units=POINTS)


CDF = "Brownian cdf, a million points"


@case(CDF, unit="point", peer="The formula with `scipy.special.ndtr`", headline=True)
def cdf_beside_formula() -> Race:
    return race_cdf(LAW.cdf, textbook_cdf)


@case(CDF, unit="point", peer="`scipy.stats.invgauss`", target=15)
def cdf() -> Race:
    return race_cdf(LAW.cdf, SCIPY_LAW.cdf)


def cdf_on_avx2() -> Race:
    def ours(t: np.ndarray) -> np.ndarray:
        before = runtime.active_isa()
        runtime.set_active_isa(runtime.Isa.avx2)
        try:
            return LAW.cdf(t)
        finally:
            runtime.set_active_isa(before)

    return race_cdf(ours, SCIPY_LAW.cdf)


if fp.instruction_set() == "avx512":
    case(f"{CDF}, on AVX2", unit="point", peer="`scipy.stats.invgauss`", target=15)(cdf_on_avx2)


class TextbookDensity:
    def pdf(self, t: float) -> float:
        return t**-1.5 * math.exp(-((DISTANCE - SPEED * t) ** 2) / (2 * t)) if t > 0 else 0.0


@case(
    "Brownian ppf, a million points",
    unit="point",
    peer="SciPy's `NumericalInversePolynomial`",
    headline=True,
)
def ppf() -> Race:
    """Both sides build their table of quantiles within their time."""
    t = np.geomspace(0.1, 100, 200)
    q = np.append(true_cdf(t), np.random.default_rng(1).random(POINTS - t.size))
    options = {"center": 1.0, "domain": (0, np.inf), "u_resolution": 1e-12}
    return Race(
        lambda: fp.BrownianMotion(drift=-SPEED).hitting_time(DISTANCE, 0.0).ppf(q),
        lambda: NumericalInversePolynomial(TextbookDensity(), **options).ppf(q),
        against(t, 1e-6, at=CHECKED),
        units=POINTS,
    )


@case("Brownian cdf, one scalar", unit="call", peer="The formula with `math.erfc`")
def scalar_cdf() -> Race:
    def peer(t: float) -> float:
        root = math.sqrt(2 * t)
        direct, mirrored = (DISTANCE - SPEED * t) / root, (DISTANCE + SPEED * t) / root
        return (math.erfc(direct) + MIRROR * math.erfc(mirrored)) / 2

    t = np.linspace(0.1, 20, 200).tolist()
    check = against(true_cdf(t), 1e-9)
    return Race(lambda: [*map(LAW.cdf, t)], lambda: [*map(peer, t)], check, units=len(t))


@case("Brownian draws", unit="draw", peer="NumPy's `Generator.wald`", target=3)
def draws() -> Race:
    return Race(
        lambda: LAW.rvs(POINTS, seed=1),
        lambda: np.random.default_rng(1).wald(DISTANCE / SPEED, DISTANCE**2, POINTS),
        draws_from(true_cdf, np.geomspace(0.2, 100, 10), mean=DISTANCE / SPEED),
        units=POINTS,
        floor=lambda: [
            (runtime.normals(1, i, POINTS // 100)[0], runtime.uniforms(1, i, POINTS // 100)[0])
            for i in range(100)
        ],
    )
