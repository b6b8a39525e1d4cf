"""The exact loss of a Gaussian copula book by recursion, and synthetic books that it can solve.

A book is made of unrelated sectors with one factor each, and every loss is a whole number. Given a
factor, names are added one at a time; the trapezoid rule then sums over the factor.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

import firstpassage as fp

FACTOR = np.arange(-9, 9.01, 0.1)
DENSITY = np.exp(-(FACTOR**2) / 2) / np.exp(-(FACTOR**2) / 2).sum()
HORIZON = 5.0


@dataclass(frozen=True, eq=False)
class SolvedBook:
    chance: np.ndarray
    loss: np.ndarray
    loading: np.ndarray
    sector: np.ndarray

    @functools.cached_property
    def book(self):
        curves = fp.SurvivalCurve([HORIZON], -np.log1p(-self.chance)[:, None] / HORIZON)
        loadings = self.loading[:, None] * np.eye(self.sector.max() + 1)[self.sector]
        return fp.Portfolio(curves, None, 0, self.loss, loadings=loadings, sectors=self.sector)

    @property
    def losses(self):
        return np.arange(self.loss[self.loss < 0].sum(), self.loss[self.loss > 0].sum() + 1)

    def _sector_law(self, sector, defaulted=None):
        """From the sector's lowest loss up; if a name is given, jointly with its default."""
        names = np.flatnonzero(self.sector == sector)
        law = np.zeros((FACTOR.size, np.abs(self.loss[names]).sum() + 1))
        law[:, -self.loss[names].clip(max=0).sum()] = 1
        for name in names:
            margin = ndtri(self.chance[name]) - self.loading[name] * FACTOR[:, None]
            score = margin / np.sqrt(1 - self.loading[name] ** 2)
            survives = 0 if name == defaulted else ndtr(-score)
            law = survives * law + ndtr(score) * np.roll(law, self.loss[name], axis=1)
        return DENSITY @ law

    @functools.cached_property
    def _sector_laws(self):
        return {sector: self._sector_law(sector) for sector in np.unique(self.sector)}

    @functools.cached_property
    def probabilities(self):
        return functools.reduce(np.convolve, self._sector_laws.values())

    def exceedance(self, loss):
        return self.probabilities[self.losses > loss].sum()

    def value_at_risk(self, q):
        return next(loss for loss in self.losses if self.exceedance(loss) <= 1 - q)

    def _tail(self, q):
        """How much of each loss lies in the worst share 1 - q, over that share."""
        quantile = self.value_at_risk(q)
        on = (1 - q - self.exceedance(quantile)) / self.probabilities[self.losses == quantile]
        return np.where(self.losses == quantile, on, self.losses > quantile) / (1 - q)

    def expected_shortfall(self, q):
        return self._tail(q) @ (self.losses * self.probabilities)

    def contributions(self, q):
        def joint_law(name):
            laws = self._sector_laws | {
                self.sector[name]: self._sector_law(self.sector[name], name)
            }
            return functools.reduce(np.convolve, laws.values())

        return self.loss * (np.array([joint_law(i) for i in range(self.loss.size)]) @ self._tail(q))


def _names(count, seed, chance=0.03):
    rng = np.random.default_rng(seed)
    return chance * rng.lognormal(-0.2, 0.6, count), rng.integers(1, 8, count)


def one_factor(corr=0.3, count=60):
    return SolvedBook(*_names(count, 1), np.full(count, corr**0.5), np.zeros(count, int))


def unrelated_sectors(sectors=2, count=60, corr=0.5):
    return SolvedBook(
        *_names(count, 2, 0.01), np.full(count, corr**0.5), np.arange(count) % sectors
    )


def hedged(count=60):
    """Longs and shorts on one factor. It loses when the factor falls, and when it rises."""
    chance, loss = _names(count, 3)
    kind = np.arange(count) % 3
    chance = np.where(kind == 0, 12 * chance, chance).clip(max=0.8)
    loss = np.where(kind == 0, -loss, loss)
    return SolvedBook(chance, loss, np.array([0.6, 0.7, -0.2])[kind], np.zeros(count, int))


def large_safe_name(count=60):
    """One name that outweighs all the rest, and is about as rare as the level."""
    chance, loss = _names(count, 4)
    chance[0], loss[0] = 2e-4, 400
    return SolvedBook(chance, loss, np.full(count, 0.45), np.zeros(count, int))


BOOKS = {
    "one factor": one_factor(),
    "two unrelated sectors": unrelated_sectors(),
    "hedged": hedged(),
    "independent names": one_factor(corr=0),
    "correlation 0.02": one_factor(corr=0.02),
    "ten unrelated sectors": unrelated_sectors(10, 150),
    "a large, safe name": large_safe_name(),
}
