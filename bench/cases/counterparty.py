"""The CVA of a call beside an exact Monte Carlo simulation in NumPy.

The simulation has no time grid: it goes from jump to jump, and one Brownian bridge test finds any
default in between. It is timed on fewer paths than a standard error of 0.1% needs, and its time is
scaled to that error by the variance that it measured.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

import firstpassage as fp
from firstpassage._base._types import FloatArray
from harness import Race, case

PATHS, RELATIVE_ERROR = 400_000, 1e-3
Z_SIGMA, LOADING, SPOT, MATURITY, RATE = 0.2, -0.2, 100.0, 5.0, 0.03
CURVE = fp.SurvivalCurve(times=[1, 3, 5], hazard_rates=[0.01, 0.02, 0.035])
PEER = "NumPy Monte Carlo to 0.1% standard error (400,000 paths, scaled by their variance)"


@dataclass(frozen=True)
class Kou:
    drift: float
    sigma: float
    intensity: float = 0.0
    p_up: float = 0.3
    up_rate: float = 4.0
    down_rate: float = 2.5

    def exponent(self) -> tuple[Polynomial, Polynomial]:
        """The Laplace exponent, as a ratio."""
        z = Polynomial([0, 1])
        up, down = self.up_rate - z, self.down_rate + z
        jumps = self.intensity * (self.p_up * down - (1 - self.p_up) * up)
        return z * ((self.drift + self.sigma**2 / 2 * z) * up * down + jumps), up * down

    def starts(self, rng: np.random.Generator, decay_rate: float) -> FloatArray:
        top, bottom = self.exponent()
        slow, middle, fast = np.sort((top + decay_rate * bottom).roots().real)[-3:]
        start = rng.exponential(1 / slow, PATHS)
        second = rng.exponential(1 / middle, PATHS)
        if not self.intensity:
            return start + second
        second *= rng.random(PATHS) > middle / self.up_rate
        return start + second + rng.exponential(1 / fast, PATHS)

    def diffuse(
        self, rng: np.random.Generator, level: FloatArray, time: FloatArray | float
    ) -> tuple[FloatArray, np.ndarray]:
        """The level after `time` with no jump, and whether it has been to zero."""
        end = level + self.drift * time + self.sigma * time**0.5 * rng.standard_normal(level.size)
        return end, 2 * level * end < self.sigma**2 * time * rng.standard_exponential(level.size)

    def run(self, rng: np.random.Generator, start: FloatArray) -> tuple[FloatArray, np.ndarray]:
        """The level at maturity, and whether it has been to zero."""
        if not self.intensity:
            return self.diffuse(rng, start, MATURITY)
        level, defaulted = start.copy(), np.zeros(PATHS, bool)
        live, left = np.arange(PATHS), np.full(PATHS, MATURITY)
        while live.size:
            wait = rng.exponential(1 / self.intensity, live.size)
            level[live], crossed = self.diffuse(rng, level[live], np.minimum(wait, left))
            defaulted[live] |= crossed | (level[live] <= 0)
            jumping = wait < left
            live, left = live[jumping], (left - wait)[jumping]
            rate = np.where(rng.random(live.size) < self.p_up, self.up_rate, -self.down_rate)
            level[live] += rng.standard_exponential(live.size) / rate
            defaulted[live] |= level[live] <= 0
        return level, defaulted


def simulate(driver: Kou, strike: float) -> tuple[float, float]:
    """The CVA and its standard error."""
    rng = np.random.default_rng(1)
    start = driver.starts(rng, -CURVE.logsf(MATURITY) / MATURITY)
    level, defaulted = driver.run(rng, start)
    move = (level - start)[defaulted]
    top, bottom = driver.exponent()
    growth = (RATE - top(LOADING) / bottom(LOADING) - Z_SIGMA**2 / 2) * MATURITY
    noise = Z_SIGMA * MATURITY**0.5 * rng.standard_normal(move.size)
    payoff = np.maximum(SPOT * np.exp(growth + LOADING * move + noise) - strike, 0)
    loss = np.exp(-RATE * MATURITY) * payoff
    mean = loss.sum() / PATHS
    return mean, np.sqrt((loss @ loss / PATHS - mean**2) / PATHS)


def race(process: fp.BrownianMotion | fp.JumpDiffusion, driver: Kou, strike: float = 100.0) -> Race:
    def ours() -> float:
        risk = fp.counterparty_call(
            driver=process,
            curve=CURVE,
            z_sigma=Z_SIGMA,
            loading=LOADING,
            spot=SPOT,
            strike=strike,
            maturity=MATURITY,
            rate=RATE,
        )
        return float(risk.cva)

    def agree(cva: float, simulated: tuple[float, float]) -> None:
        assert abs(cva - simulated[0]) < 4 * simulated[1], (cva, simulated)

    mean, error = simulate(driver, strike)
    share_of_paths = (RELATIVE_ERROR * mean / error) ** 2
    return Race(ours, lambda: simulate(driver, strike), agree, peer_units=share_of_paths)


@case("CVA of a call, Brownian driver", unit="trade", peer=PEER, target=1000)
def brownian() -> Race:
    return race(fp.BrownianMotion(-0.4, 1.0), Kou(-0.4, 1.0))


@case("CVA of a call, Kou driver", unit="trade", peer=PEER, target=1000)
def kou() -> Race:
    return race(fp.JumpDiffusion.kou(-0.2, 0.8, 1.0, 0.3, 4.0, 2.5), Kou(-0.2, 0.8, 1.0))
