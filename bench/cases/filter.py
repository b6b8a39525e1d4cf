"""The filter of noisy reports beside one on a grid. The reports are synthetic."""

import functools

import numpy as np
from scipy import linalg, stats

import firstpassage as fp
from checks import against
from harness import Race, case

SIGMA, START, NOISE, COUNT = 0.25, 0.6, 0.05, 250
KAPPA, THETA, WALL = 0.5, 0.7, 1.0
DAILY = np.full(COUNT, 1 / 250)
GAPS = {
    "daily": DAILY,
    "business-day": np.where(np.arange(COUNT) % 5 == 4, 3, 1) / 365.25,
    "irregular": np.random.default_rng(0).uniform(0.5, 3, COUNT) / 365.25,
}
PROCESSES = {
    "Brownian": fp.BrownianMotion(0, SIGMA),
    "OU": fp.OrnsteinUhlenbeck(KAPPA, THETA, SIGMA),
    "Reflected OU": fp.OrnsteinUhlenbeck(KAPPA, THETA, SIGMA, upper=WALL),
}
POINTS, FINE_POINTS = 200, 320
PEER = f"Spectral filter in SciPy, {POINTS} points"


def reports(gaps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    times = np.cumsum(gaps)
    noise = NOISE * np.random.default_rng(1).normal(size=times.size)
    return times, START + 0.1 * np.sin(3 * times) + noise


class GridFilter:
    """The modes of a Legendre-Galerkin method. Its errors are absolute, so it has no tails."""

    def __init__(self, kind: str, points: int) -> None:
        self.width = width = WALL if kind == "Reflected OU" else 2.0
        kappa = 0 if kind == "Brownian" else KAPPA
        u, weights = np.polynomial.legendre.leggauss(points)
        self.x = width * (u + 1) / 2
        stationary = np.exp(-kappa * (self.x - THETA) ** 2 / SIGMA**2)
        self.weights = weights * width / 2 * stationary
        size = 3 * points // 4
        slopes = np.diag(np.sqrt(np.arange(size) + 0.5))
        series = np.polynomial.legendre.legint(slopes, lbnd=-1)
        basis = np.polynomial.legendre.legvander(np.r_[u, 2 * START / width - 1], size) @ series
        slope = np.polynomial.legendre.legvander(u, size - 1) @ slopes * 2 / width
        mass, stiffness = ((f.T * self.weights) @ f for f in (basis[:-1], slope))
        lives, vectors = linalg.eigh(mass, SIGMA**2 / 2 * stiffness)
        modes = basis @ vectors / np.sqrt(lives)
        self.rates, self.modes, self.amounts = 1 / lives, modes[:-1], modes[-1]

    def observe(self, gaps: np.ndarray, values: np.ndarray) -> float:
        log_likelihood = 0.0
        for gap, report in zip(gaps, stats.norm.pdf(values[:, None], self.x, NOISE), strict=True):
            predicted = self.modes @ (self.amounts * np.exp(-self.rates * gap))
            mass = self.weights * predicted * report
            log_likelihood += np.log(mass.sum())
            self.amounts = mass @ self.modes / mass.sum()
        return log_likelihood


def likelihood(kind: str, gaps: np.ndarray) -> Race:
    law, (times, values) = PROCESSES[kind].hitting_time(START, 0), reports(gaps)
    return Race(
        lambda: law.given(times, values, NOISE, threads=1).log_likelihood,
        lambda: GridFilter(kind, POINTS).observe(gaps, values),
        against([GridFilter(kind, FINE_POINTS).observe(gaps, values)], 1e-6),
        units=COUNT,
    )


for kind, spacing in [(kind, "daily") for kind in PROCESSES] + [
    ("OU", "business-day"),
    ("OU", "irregular"),
]:
    case(f"{kind}, {COUNT} {spacing} reports", unit="report", peer=PEER)(
        functools.partial(likelihood, kind, GAPS[spacing])
    )


@case("Five-year spread of a filtered reflected OU law", unit="spread", peer=PEER)
def spread() -> Race:
    gaps, recovery = DAILY[:2], 0.4
    times, values = reports(gaps)
    law = PROCESSES["Reflected OU"].hitting_time(START, 0)

    def on_grid(points: int) -> float:
        """With no interest, the premiums come to the mean life, on an Actual/360 basis."""
        grid = GridFilter("Reflected OU", points)
        grid.observe(gaps, values)
        shares = grid.amounts * (grid.weights @ grid.modes)
        lost = -np.expm1(-5 * grid.rates)
        return float((1 - recovery) * (shares @ lost) / (shares @ (lost / grid.rates) * 365 / 360))

    return Race(
        lambda: fp.cds_spread(law.given(times, values, NOISE, threads=1), 5, recovery),
        lambda: on_grid(POINTS),
        against([on_grid(FINE_POINTS)], 1e-6),
    )


@case("OU, 100 quarterly reports", unit="report", peer="The same filter, 10 reports", target=0.7)
def cost_is_linear() -> Race:
    law, (times, values) = PROCESSES["OU"].hitting_time(START, 0), reports(np.full(100, 0.25))

    def the_rest_agree(long: fp.FilteredLaw, short: fp.FilteredLaw) -> None:
        assert short.given(times[10:], values[10:], NOISE).log_likelihood == long.log_likelihood

    return Race(
        lambda: law.given(times, values, NOISE),
        lambda: law.given(times[:10], values[:10], NOISE),
        the_rest_agree,
        units=100,
        peer_units=10,
    )
