"""The legs of baskets and tranches over a chunk of scenarios, and how chunks are pooled."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._base._types import FloatArray
from .._core import portfolio as core
from ._book import Book
from ._contract import Contract
from ._positions import Positions
from ._rates import Rate, discount_curve

Swaps = Callable[[Book, core.Simulation], FloatArray]


class SwapAim(NamedTuple):
    """Importance sampling for swaps aims past these `losses` of some `positions`."""

    positions: Positions
    losses: FloatArray


def last_time(contract: Contract, maturities: FloatArray) -> float:
    """How far the scenarios must reach for swaps with these maturities."""
    return contract.schedule(maturities.max()).horizon


def basket_legs(
    terms: Sequence[FloatArray], rate: Rate, book: Book, simulation: core.Simulation
) -> FloatArray:
    schedule = book._contract.schedule
    swaps = [core.Tranche(n - 1, n, schedule(maturity)) for n, maturity in zip(*terms, strict=True)]
    return simulation.baskets(book.recovery, swaps, discount_curve(rate))


def tranche_legs(
    terms: Sequence[FloatArray], rate: Rate, book: Book, simulation: core.Simulation
) -> FloatArray:
    schedule = book._contract.schedule
    swaps = [
        core.Tranche(low, high, schedule(maturity))
        for low, high, maturity in zip(*terms, strict=True)
    ]
    pool = book._held.as_pool(book.names).exposures(len(book), last_time(book._contract, terms[-1]))
    return simulation.tranches(pool, swaps, discount_curve(rate))


def basket_aim(terms: Sequence[FloatArray], book: Book) -> SwapAim:
    """If every name loses 1, the n-th default takes the loss past n - 1/2."""
    each = Positions.one_each(np.ones(len(book)), np.zeros(len(book)))
    return _aim(each, terms[0] - 0.5, terms[-1], book)


def tranche_aim(terms: Sequence[FloatArray], book: Book) -> SwapAim:
    return _aim(book._held.as_pool(book.names), terms[0], terms[-1], book)


def _aim(held: Positions, losses: FloatArray, maturities: FloatArray, book: Book) -> SwapAim:
    """A loss by an early maturity is about as rare as one that much larger by the last."""
    years, which = np.unique(maturities, return_inverse=True)
    means = np.array([core.expected_loss(*held, book.curves._native, t) for t in years])
    growth = np.divide(means[-1], means, out=np.ones_like(means), where=means > 0)
    nearly_all = 0.9 * float(np.sum(held.notional * (1 - held.recovery)))
    return SwapAim(held, np.maximum(losses, np.minimum(losses * growth[which], nearly_all)))


def pool_legs(a: tuple[int, FloatArray], b: tuple[int, FloatArray]) -> tuple[int, FloatArray]:
    """The estimates over two samples together, from each one's size and estimates."""
    (m, first), (n, second), total = a, b, a[0] + b[0]
    step = second[:, :2] - first[:, :2]
    squares = step[:, [0, 1, 0]] * step[:, [0, 1, 1]] * (m * n / total)
    for size, legs in (a, b):
        if size > 1:
            squares += legs[:, 2:] * (size * (size - 1.0))
    return total, np.hstack([first[:, :2] + step * (n / total), squares / (total * (total - 1.0))])
