"""The legs of baskets and tranches over a chunk of scenarios, and how chunks are pooled."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from .._base._types import FloatArray
from .._core import portfolio as core
from ._book import Book, Terms
from ._positions import Positions
from ._rates import Rate, discount_curve


class Swaps(ABC):
    """Swaps on a book."""

    def __init__(self, book: Book, terms: Terms, rate: Rate) -> None:
        discount_curve(rate)  # which is checked now, but does not pickle
        self.book, self.terms, self.rate = book, terms, rate
        self.horizon = book._contract.schedule(terms[-1].max()).horizon

    @abstractmethod
    def legs(self, simulation: core.Simulation) -> FloatArray:
        """For each swap: two legs, the variances of those estimates, and their covariance."""

    @abstractmethod
    def attachments(self) -> tuple[Positions, FloatArray]:
        """Some positions, and for each swap the loss of theirs past which it pays."""

    def aim(self) -> tuple[Positions, FloatArray]:
        """Those positions, and the losses past which importance sampling aims.

        A loss by an early maturity is about as rare as one that much larger by the last.
        """
        held, losses = self.attachments()
        years, which = np.unique(self.terms[-1], return_inverse=True)
        means = np.array([core.expected_loss(*held, self.book.curves._native, t) for t in years])
        growth = np.divide(means[-1], means, out=np.ones_like(means), where=means > 0)
        nearly_all = 0.9 * float(np.sum(held.notional * (1 - held.recovery)))
        return held, np.maximum(losses, np.minimum(losses * growth[which], nearly_all))


class SimulatedBaskets(Swaps):
    def legs(self, simulation: core.Simulation) -> FloatArray:
        schedule, rows = self.book._contract.schedule, zip(*self.terms, strict=True)
        swaps = [core.Tranche(n - 1, n, schedule(years)) for n, years in rows]
        return simulation.baskets(self.book.recovery, swaps, discount_curve(self.rate))

    def attachments(self) -> tuple[Positions, FloatArray]:
        """If every name loses 1, the n-th default takes the loss past n - 1/2."""
        count = len(self.book)
        return Positions.one_each(np.ones(count), np.zeros(count)), self.terms[0] - 0.5


class SimulatedTranches(Swaps):
    def __init__(self, book: Book, terms: Terms, rate: Rate) -> None:
        self._pool = book._held.as_pool(book.names)
        super().__init__(book, terms, rate)

    def legs(self, simulation: core.Simulation) -> FloatArray:
        schedule, rows = self.book._contract.schedule, zip(*self.terms, strict=True)
        swaps = [core.Tranche(low, high, schedule(years)) for low, high, years in rows]
        pool = self._pool.exposures(len(self.book), self.horizon)
        return simulation.tranches(pool, swaps, discount_curve(self.rate))

    def attachments(self) -> tuple[Positions, FloatArray]:
        return self._pool, self.terms[0]


def pool_legs(a: tuple[int, FloatArray], b: tuple[int, FloatArray]) -> tuple[int, FloatArray]:
    """The estimates over two samples together, from each one's size and estimates."""
    (m, first), (n, second), total = a, b, a[0] + b[0]
    step = second[:, :2] - first[:, :2]
    squares = step[:, [0, 1, 0]] * step[:, [0, 1, 1]] * (m * n / total)
    for size, legs in (a, b):
        if size > 1:
            squares += legs[:, 2:] * (size * (size - 1.0))
    return total, np.hstack([first[:, :2] + step * (n / total), squares / (total * (total - 1.0))])
