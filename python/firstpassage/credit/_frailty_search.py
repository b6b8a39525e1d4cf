"""The search for a correlation and states of frailty that match tranche quotes.

The squared misses have many local minima, so the search needs many starts and a cheap price. It
has three: a sketch of the book, a rough recursion, and the exact one. The gap between two of them
hardly depends on the parameters, so each is shifted by its gap to the next and fitted again.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base import _checks, _limits
from .._base._types import FloatArray
from .._core import exact as core
from ._book import Book
from ._exact import Tranches
from ._frailty import native_states
from ._least_squares import Box, Residuals, descend
from ._rates import Rate
from ._tranche_quotes import Quotes

_CORRELATION_UNIT = 0.2  # moves prices about as much as a unit of the other coordinates
_CORRELATIONS = 0, 0.99
_RATIOS = 1, 1e6  # between neighbouring states; beyond these, prices no longer change
_ODDS = 1e-7, 1e7  # of a state against the one below it

_STARTS_PER_PARAMETER, _PASSES = 8, 3
_SKETCH_STEPS, _ROUGH_STEPS = 25, 12
_MATCHED = 1e-5  # a root mean square miss that ends the search
_WORTH_ANOTHER_ROUND = 0.8  # the part of the squared misses that a correction may leave
_SAME_POINT = 0.05
_WORTHLESS = 1e-3  # a price below this part of its quote counts as about that much


Legs = Callable[[FloatArray], FloatArray]
"""From a point, to a row of protections and one of annuities."""


class Parameters(NamedTuple):
    """One set, or a row for each of several."""

    corr: FloatArray
    values: FloatArray
    probabilities: FloatArray

    @classmethod
    def at(cls, point: FloatArray) -> Parameters:
        """A point has the correlation, then the logs of the states' ratios, then of their odds."""
        values, odds = (
            np.exp(np.cumsum(np.insert(steps, 0, 0, axis=-1), axis=-1))
            for steps in np.split(point[..., 1:], 2, axis=-1)
        )
        return cls(_CORRELATION_UNIT * point[..., 0], values, odds / odds.sum(-1, keepdims=True))


class Search:
    def __init__(
        self, book: Book, quotes: Quotes, rate: Rate, states: int, threads: int | None
    ) -> None:
        self.book, self.quotes, self.rate, self.threads = book, quotes, rate, threads
        self.states = _checks.integer("states", states, 1, _limits.FITTED_STATES)
        self.tranches = Tranches(book, quotes[:3], rate, threads)
        self._rough = Tranches(book, quotes[:3], rate, threads=1)
        self._sketches = self._rough.sketches(book.curves._native)
        self._bounds = self._box(_CORRELATIONS, _RATIOS, _ODDS)

    def copula(self, parameters: Parameters) -> core.Copula:
        corr, values, probabilities = parameters
        loadings = np.full(len(self.book), math.sqrt(corr))
        return core.Copula(self.book.curves._native, loadings, native_states(values, probabilities))

    def exact_legs(self, point: FloatArray) -> FloatArray:
        return self.tranches.legs(self.copula(Parameters.at(point)))[:, 0]

    def rough_optimum(self) -> FloatArray:
        """Each pass adds new starts to the sketch, and follows its best end with the recursion."""
        low, high = self._box((0, 0.45 if self.states > 1 else 0.9), (2, 40), (0.01, 0.5))
        cube = _spread_evenly(_PASSES * _STARTS_PER_PARAMETER * low.size, low.size)
        cube[:, 0] **= 2  # prices move fastest at low correlations
        ends: list[tuple[float, FloatArray]] = []
        followed, kept = np.empty((0, low.size)), np.empty((0, low.size))
        gap = np.zeros(self.quotes.attach.size)
        for starts in np.split(low + (high - low) * cube, _PASSES):
            sketch = _shifted(self._sketch_misses, gap)
            points = np.vstack([kept, starts])
            found, _ = descend(sketch, points, self._bounds, _SKETCH_STEPS, _MATCHED)
            kept = _distinct(found)[: low.size]
            fresh = _distinct(np.vstack([followed, kept]))[len(followed) :]
            if not len(fresh):
                continue
            followed = np.vstack([followed, fresh[:1]])
            (point,), (size,) = descend(
                self._rough_misses, fresh[:1], self._bounds, _ROUGH_STEPS, _MATCHED
            )
            ends.append((size, point))
            least, best = min(ends, key=lambda end: end[0])
            if least < _MATCHED:
                break
            gap = (self._rough_misses(best[np.newaxis]) - self._sketch_misses(best[np.newaxis]))[0]
        return best

    def corrected(self, point: FloatArray, legs: Legs, rounds: int, enough: float) -> FloatArray:
        """The optimum near `point` under better `legs`. It stops when no miss moves by `enough`."""
        best, least = point, math.inf
        for _ in range(rounds):
            misses = self.misses(legs(point))
            if not misses @ misses < _WORTH_ANOTHER_ROUND * least:
                return point if misses @ misses < least else best
            best, least = point, float(misses @ misses)
            rough = _shifted(self._rough_misses, misses - self._rough_misses(point[np.newaxis]))
            ends, _ = descend(rough, point[np.newaxis], self._bounds, _ROUGH_STEPS, enough / 10)
            point = ends[0]
            if np.abs(rough(ends) - misses).max() < enough:
                break
        return point

    def misses(self, legs: FloatArray) -> FloatArray:
        """Relative misses while those are small, and their logarithms when they are large."""
        (protection, annuity), quotes = legs, self.quotes
        upfronts, annuity = quotes.upfronts * quotes.widths, np.maximum(annuity, 1e-12)
        received = np.maximum(protection, 0) + np.maximum(-upfronts, 0)
        paid = quotes.spreads * annuity + np.maximum(upfronts, 0)
        growth = np.log1p((received / paid - 1) / (1 + _WORTHLESS))
        return np.asarray(growth * paid / quotes.miss_unit(annuity))

    def _sketch_misses(self, points: FloatArray) -> FloatArray:
        legs = np.empty((2, len(points), self.quotes.attach.size))
        for chosen, sketch in self._sketches:
            legs[..., chosen] = sketch.legs(*Parameters.at(points))
        return self.misses(legs)

    def _rough_misses(self, points: FloatArray) -> FloatArray:
        rows = zip(*Parameters.at(points), strict=True)
        copulas = (self.copula(Parameters(*row)) for row in rows)
        return self.misses(np.hstack([self._rough.legs(c, core.Task.search) for c in copulas]))

    def _box(
        self, corr: tuple[float, float], ratio: tuple[float, float], odds: tuple[float, float]
    ) -> Box:
        steps = np.repeat(np.log([ratio, odds]), self.states - 1, axis=0)
        low, high = np.vstack([np.divide(corr, _CORRELATION_UNIT), steps]).T
        return low, high


def _shifted(residuals: Residuals, shift: FloatArray) -> Residuals:
    return lambda points: residuals(points) + shift


def _distinct(points: FloatArray) -> FloatArray:
    """Without the points that are near an earlier one."""
    near = np.abs(points[:, np.newaxis] - points).max(axis=-1) < _SAME_POINT
    return np.compress(~np.tril(near, -1).any(axis=1), points, axis=0)


def _spread_evenly(count: int, dimensions: int) -> FloatArray:
    """Points of the unit cube: multiples of the roots of the primes (Richtmyer's sequence)."""
    primes = (n for n in itertools.count(2) if all(n % k for k in range(2, n)))
    roots = np.sqrt(list(itertools.islice(primes, dimensions)))
    return np.asarray(np.outer(np.arange(1.0, count + 1), roots) % 1, np.float64)
