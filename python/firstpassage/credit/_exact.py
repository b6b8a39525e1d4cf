"""The one-factor Gaussian copula by recursion and quadrature: a book's figures with no noise."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import _checks
from .._base._errors import InputError
from .._base._labels import numbered
from .._base._runtime import thread_count
from .._base._types import BoolArray, FloatArray
from .._core import exact as core
from .._core import portfolio
from .._core.curves import CdsSchedule, SurvivalCurve
from .._core.law import Quantity
from ._book import MODELS, Book, Terms
from ._contributions import Contributions
from ._frailty import NO_FRAILTY
from ._grid_loss import GridLossDistribution
from ._loss import LossDistribution
from ._rates import Rate, discount_curve
from ._tally import Tally

if TYPE_CHECKING:
    import pandas as pd

_SIMULATE = 'method="importance" or "plain"'
_BASIS_POINT = 1e-4


class Tranches:
    """Contracts on a book's pool, ready to be priced in any copula of its names."""

    def __init__(self, book: Book, terms: Terms, rate: Rate, threads: int | None) -> None:
        self.attach, self.detach, years = terms
        self._discount, self._threads = discount_curve(rate), thread_count(threads)
        pool = book._held.as_pool(book.names)
        self._by_maturity = [
            (chosen, schedule, pool.exposures(len(book), maturity))
            for chosen, maturity, schedule in _by_maturity(book, years)
        ]
        self.is_on_grid = False

    def legs(self, copula: core.Copula, task: core.Task = core.Task.price) -> FloatArray:
        """Protection and annuity, each a row of tranches. Derivatives add a row for each name."""
        legs = None
        for chosen, schedule, pool in self._by_maturity:
            terms = (self.attach[chosen], self.detach[chosen], schedule, self._discount)
            protection, annuity, is_on_grid = copula.tranches(pool, *terms, task, self._threads)
            part = np.reshape([protection, annuity], (2, -1, terms[0].size))
            legs = np.empty((*part.shape[:2], chosen.size)) if legs is None else legs
            legs[:, :, chosen] = part
            self.is_on_grid |= is_on_grid
        assert legs is not None
        return legs

    def sketches(self, curves: SurvivalCurve) -> list[tuple[BoolArray, core.Sketch]]:
        """One for the tranches of each maturity."""
        sketches = []
        for rows, schedule, pool in self._by_maturity:
            terms = self.attach[rows], self.detach[rows], schedule, self._discount
            sketches.append((rows, core.Sketch(curves, pool, *terms)))
        return sketches

    def estimates(self, copula: core.Copula) -> FloatArray:
        """Rows as from a simulation: the legs, the squares of their errors, and their product."""
        legs = self.legs(copula)[:, 0]
        if not self.is_on_grid:
            return _with_errors(legs, np.zeros_like(legs))
        return _with_errors(legs, self.legs(copula, core.Task.price_on_coarser_grid)[:, 0] - legs)


def _loadings(book: Book) -> FloatArray:
    columns = book._factors.loadings()
    return columns[:, columns.any(axis=0)]


def has_one_factor(book: Book) -> bool:
    return len(_loadings(book).T) <= 1


def copula_of(book: Book, model: str, what: str = 'method="exact"') -> core.Copula:
    """The book's own copula. The errors name the methods that do apply."""
    _checks.choice("model", model, MODELS)
    columns = _loadings(book)
    if columns.shape[1] > 1:
        raise InputError(
            f"{what} needs one correlation of at least 0, or one column of loadings, but this "
            f"book's correlation takes {columns.shape[1]:,} factors; simulate it with {_SIMULATE}"
        )
    # With no correlation, the two models are one.
    if model != "gaussian_copula" and columns.size and len(book) > 1:
        raise InputError(
            f'{what} is for model="gaussian_copula"; give that, or simulate the first-passage '
            f"model with {_SIMULATE}"
        )
    return core.Copula(book.curves._native, columns.sum(axis=1), book._native_frailty or NO_FRAILTY)


def losses(book: Book, horizon: float, model: str, threads: int | None) -> LossDistribution:
    copula, workers = copula_of(book, model), thread_count(threads)
    exposures = book._held.exposures(len(book), horizon)
    counts = np.minimum(copula.counts(horizon, workers), 1)

    def tally_and_step(coarser: bool) -> tuple[Tally, float]:
        amounts, probabilities, step = copula.losses(exposures, horizon, coarser, workers)
        return Tally.exact(amounts, np.minimum(probabilities, 1), counts), step

    tally, step = tally_and_step(coarser=False)
    notional = book._held.total_notional()
    setting: dict[str, Any] = {"notional": notional, "horizon": horizon, "model": model}
    if step == 0:
        return LossDistribution(tally=tally, seed=None, **setting)
    return GridLossDistribution(tally, tally_and_step(coarser=True)[0], step, **setting)


def contributions(
    book: Book, loss: LossDistribution, q: float, threads: int | None
) -> Contributions:
    """`loss` is the book's, from `losses`."""
    copula, workers, held = copula_of(book, loss.model), thread_count(threads), book._held
    exposures = held.exposures(len(book), loss.horizon)

    def shortfalls(law: LossDistribution) -> FloatArray:
        # The tail takes all above the quantile, and as much of the quantile itself as it needs.
        quantile, chances = float(law.value_at_risk(q)), law.probabilities.value
        above, on = chances[law.losses > quantile].sum(), chances[law.losses == quantile].sum()
        tail = (law is not loss, quantile, np.clip((1 - q - above) / on, 0, 1))
        return copula.tail_losses(exposures, loss.horizon, *tail, workers) / (1 - q)

    shortfall = shortfalls(loss)
    rough = shortfalls(loss._rough) if isinstance(loss, GridLossDistribution) else shortfall
    until = np.minimum(held.maturity, loss.horizon)
    cases = held.name.astype(np.uint64)
    chances = book.curves._native.evaluate(Quantity.cdf, cases, until, workers)
    expected = held.notional * (1 - held.recovery) * chances
    parts = [portfolio.net_by_name(len(book), held.name, expected), shortfall, rough - shortfall]
    if book.sectors is not None:
        labels, sector = numbered(book.sectors)
        parts = [np.append(x, portfolio.net_by_name(len(labels), sector, x)) for x in parts]
    mean, tail, change = parts
    return Contributions.of(book, q, mean, np.zeros_like(mean), tail, np.abs(change))


def baskets(book: Book, terms: Terms, rate: Rate, model: str, threads: int | None) -> FloatArray:
    copula, (ranks, years) = copula_of(book, model), terms
    legs = np.empty((2, ranks.size))
    for chosen, _, schedule in _by_maturity(book, years):
        name = core.first_certain_default(book.curves._native, schedule.horizon)
        if name is not None and np.ptp(book.recovery) > 0:
            raise InputError(
                'method="exact" cannot price a basket of unequal recoveries in which a name is '
                f'certain to default, as {book.names[name]!r} is; use method="plain"'
            )
        legs[:, chosen] = copula.baskets(
            book.recovery, ranks[chosen], schedule, discount_curve(rate), thread_count(threads)
        )
    return _with_errors(legs, np.zeros_like(legs))


def tranche_deltas(
    book: Book, terms: Terms, spreads: FloatArray | None, rate: Rate, threads: int | None
) -> pd.DataFrame:
    import pandas as pd

    copula = copula_of(book, "gaussian_copula", "tranche_deltas")
    protection, annuity = Tranches(book, terms, rate, threads).legs(copula, core.Task.differentiate)
    with np.errstate(divide="ignore", invalid="ignore"):
        running = protection[0] / annuity[0] if spreads is None else spreads
        # A name that recovers everything has a spread of 0 whatever its hazard.
        shift = np.where(book.recovery < 1, _BASIS_POINT / (1 - book.recovery), np.nan)
        deltas = (protection[1:] - running * annuity[1:]) * shift[:, np.newaxis]
    columns = pd.Index(tranche_labels(*terms), name="tranche")
    return pd.DataFrame(deltas, book.curves._case_labels().rename("name"), columns, copy=False)


def tranche_labels(attach: Any, detach: Any, years: Any) -> list[str]:
    """Such as "3-7%", with the years if those differ."""
    one_maturity = len(set(years)) == 1
    return [
        f"{100 * low:g}-{100 * high:g}%" + ("" if one_maturity else f" {maturity:.4g}Y")
        for low, high, maturity in zip(attach, detach, years, strict=True)
    ]


def _by_maturity(book: Book, years: FloatArray) -> Iterator[tuple[BoolArray, float, CdsSchedule]]:
    for maturity in sorted(set(years.tolist())):
        yield years == maturity, maturity, book._contract.schedule(maturity)


def _with_errors(legs: FloatArray, errors: FloatArray) -> FloatArray:
    return np.column_stack([np.maximum(legs[0], 0), legs[1], *errors**2, errors[0] * errors[1]])
