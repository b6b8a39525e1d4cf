"""The bridge's bias for a rare joint hit: `python tools/bridge_bias.py [SCENARIOS [RHO ...]]`.

Two driftless names each hit their barrier by time 1 with a chance of 0.1%. The sampler is told
where both paths end, and draws all that happens in between as it always does. The ends come from
near the barriers and are weighted back to their normal law. The exact law gives the truth.
"""

import sys

import numpy as np
from scipy.special import ndtri

import firstpassage as fp
from firstpassage._core import joint
from firstpassage._core.sampling import FactorModel

DISTANCE = -ndtri(0.001 / 2)
CORRELATIONS = (0.1, 0.3, 0.6, 0.8, 0.95, 0.99, -0.3)
CELL, BATCH = 0.04, 2**18


class Ends:
    """A law on square cells for the ends of the two independent factors.

    The variance is least if it follows their density times the root of the chance of a joint hit
    given the ends. That chance is taken as for independent bridges.
    """

    def __init__(self, loadings: np.ndarray) -> None:
        axis = np.arange(-10, 10, CELL)
        self.corners = np.reshape(np.meshgrid(axis, axis), (2, -1))
        centres = self.corners + CELL / 2
        log_hits = -2 * DISTANCE * np.maximum(DISTANCE + loadings @ centres, 0)
        chances = np.exp(log_hits.sum(axis=0) / 2 - (centres**2).sum(axis=0) / 2)
        self.chances = chances / chances.sum()

    def draw(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        cells = np.repeat(np.arange(self.chances.size), rng.multinomial(count, self.chances))
        ends = self.corners[:, cells] + CELL * rng.random((2, count))
        density = np.exp(-(ends**2).sum(axis=0) / 2) / (2 * np.pi)
        return ends, density * CELL**2 / self.chances[cells]


def exact_chance(rho: float) -> float:
    pair = fp.CorrelatedBrownianMotion(drift=[0, 0], sigma=1, corr=rho)
    return pair.hitting_times(DISTANCE, 0).joint_cdf(1, 1)


def bias(rho: float, depth: int | None, scenarios: int) -> fp.Estimate:
    """Relative to the exact chance."""
    loadings = np.linalg.cholesky([[1, rho], [rho, 1]])
    factors = FactorModel.from_matrix(loadings @ loadings.T, False)
    bridge = joint.Bridge(factors, np.array([[DISTANCE, 0.0]] * 2), 1.0, depth, None)
    law, rng, exact, sums = Ends(factors.loadings()), np.random.default_rng(1), exact_chance(rho), 0
    for first in range(0, scenarios, BATCH):
        ends, weights = law.draw(rng, min(BATCH, scenarios - first))
        hits = weights[np.isfinite(bridge.times_given_ends(1, first, ends)).all(axis=1)] / exact
        sums += np.array([hits.sum(), (hits**2).sum()])
    mean, square = sums / scenarios
    return fp.Estimate(mean - 1, np.sqrt((square - mean**2) / scenarios))


def main() -> None:
    scenarios = int(float(sys.argv[1])) if sys.argv[1:] else 4_000_000
    print("| Correlation | Exact chance | Depth 0 | Depth 2 | Default depth |")
    print("|--:|--:|--:|--:|--:|")
    for rho in map(float, sys.argv[2:] or CORRELATIONS):
        # The default depth's bias is far smaller, and so takes more scenarios to see.
        counts = {0: scenarios // 10, 2: scenarios // 10, None: scenarios}
        biases = (bias(rho, depth, count) for depth, count in counts.items())
        cells = (f"{100 * x.value:.2f} ({100 * x.standard_error:.2f})" for x in biases)
        print(f"| {rho:g} | {exact_chance(rho):.1e} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
