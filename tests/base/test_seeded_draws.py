"""A seed gives the draws that it gave in release 0.1.0, on every processor and compiler.

That release wrote the kept file, by `python tests/base/test_seeded_draws.py`. Never regenerate it.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import firstpassage as fp

KEPT = Path(__file__).with_name("kept") / "draws.json"


def book(corr):
    return fp.Portfolio(fp.SurvivalCurve([1, 5], [[0.1, 0.3], [0.4, 0.2], [0.05, 0.1]]), corr)


def kou():
    return fp.JumpDiffusion.kou(-0.3, 0.5, intensity=2, p_up=0.3, up_rate=9, down_rate=5)


def band():
    return fp.OrnsteinUhlenbeck(kappa=2, theta=0.5, sigma=0.2, lower=0, upper=1)


def pair():
    return fp.CorrelatedBrownianMotion(drift=[-0.2, -0.1], sigma=1, corr=0.5).hitting_times(
        [1, 2], 0
    )


MATRIX = [[1, 0.5, -0.2], [0.5, 1, 0.1], [-0.2, 0.1, 1]]
DRAWS = {
    "Brownian": lambda: fp.BrownianMotion(-0.4, 0.8).hitting_time(1, 0).rvs(20, seed=1),
    "Ornstein-Uhlenbeck": lambda: band().hitting_time(0.8, 0.4).rvs(20, seed=1),
    "Kou": lambda: kou().hitting_time(0.6, 0).rvs(20, seed=1),
    "Brownian paths": lambda: fp.BrownianMotion(0.1).sample_paths(np.arange(20), 1, seed=1),
    "reflected paths": lambda: band().sample_paths(np.arange(20) / 4, 0.5, seed=1),
    "Kou paths": lambda: kou().sample_paths(np.arange(20), 1, seed=1),
    "pairs": lambda: pair().rvs(20, seed=1),
    "first passage": lambda: book(0.3).default_times(20, 5, seed=1),
    "first passage on a matrix": lambda: book(MATRIX).default_times(20, 5, seed=1),
    "Gaussian copula": lambda: book(0.3).default_times(20, 5, seed=1, model="gaussian_copula"),
}


@pytest.mark.reference
@pytest.mark.parametrize("name", DRAWS)
def test_draws_are_those_of_the_first_release(every_isa, name):
    kept = np.array(json.loads(KEPT.read_text())[name], float)
    np.testing.assert_allclose(np.ravel(DRAWS[name]()), kept, rtol=1e-9)


if __name__ == "__main__":
    with KEPT.open("x") as file:
        json.dump({k: list(map(str, np.ravel(draw()))) for k, draw in DRAWS.items()}, file)
