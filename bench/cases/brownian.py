"""The Brownian hitting law beside SciPy and NumPy."""

from functools import partial

import numpy as np
from scipy import stats

import firstpassage as fp
from firstpassage._core import runtime
from harness import Race, case

POINTS = 1_000_000
DISTANCE, SPEED = 1.6, 0.3
LAW = fp.BrownianMotion(drift=-SPEED).hitting_time(DISTANCE, 0.0)
SCIPY_LAW = stats.invgauss(1 / (DISTANCE * SPEED), scale=DISTANCE**2)

close = partial(np.testing.assert_allclose, rtol=1e-9)


@case("Brownian cdf, a million points", unit="point", peer="scipy.stats.invgauss", target=15)
def cdf() -> Race:
    t = np.random.default_rng(1).uniform(0.1, 20, POINTS)
    return Race(lambda: LAW.cdf(t), lambda: SCIPY_LAW.cdf(t), close, units=POINTS)


@case("Brownian ppf, a million points", unit="point", peer="scipy.stats.invgauss", target=100)
def ppf() -> Race:
    q = np.random.default_rng(1).random(POINTS)
    few = POINTS // 20
    return Race(
        lambda: LAW.ppf(q),
        lambda: SCIPY_LAW.ppf(q[:few]),
        lambda ours, peer: close(ours[:few], peer),
        units=POINTS,
        peer_units=few,
    )


@case("Brownian cdf, one scalar", unit="call", peer="scipy.stats.invgauss", target=15)
def scalar_cdf() -> Race:
    t = np.linspace(0.1, 20, 1000).tolist()
    return Race(lambda: [*map(LAW.cdf, t)], lambda: [*map(SCIPY_LAW.cdf, t)], close, units=len(t))


@case("Brownian draws", unit="draw", peer="numpy Generator.wald", target=3)
def draws() -> Race:
    def same_law(ours: np.ndarray, peer: np.ndarray) -> None:
        assert stats.ks_2samp(ours, peer).pvalue > 1e-4

    return Race(
        lambda: LAW.rvs(POINTS, seed=1),
        lambda: np.random.default_rng(1).wald(DISTANCE / SPEED, DISTANCE**2, POINTS),
        same_law,
        units=POINTS,
        floor=lambda: [
            (runtime.normals(1, i, POINTS // 100)[0], runtime.uniforms(1, i, POINTS // 100)[0])
            for i in range(100)
        ],
    )
