"""Each name's and each sector's share of expected loss and expected shortfall."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._base._chunks import map_chunks
from .._base._labels import numbered
from .._base._types import FloatArray, IntArray
from ._book import Book
from ._loss import LossDistribution, past_rounding
from ._scenarios import Scenarios
from ._tally import STRATA

if TYPE_CHECKING:
    import pandas as pd

_MOST_CELLS = 2**19
"""Of strata times parts. A larger book pools its strata, which overstates its errors a little."""
_WHOLE_NUMBER_BITS = 61
_COLUMNS = "expected_loss", "expected_loss_error", "expected_shortfall", "expected_shortfall_error"


class Contributions(NamedTuple):
    level: float
    by_name: pd.DataFrame
    by_sector: pd.DataFrame | None

    @classmethod
    def of(cls, book: Book, level: float, *columns: FloatArray) -> Contributions:
        """From the `_COLUMNS`, each with a value for every name and then for every sector."""
        import pandas as pd

        table = pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)))
        by_name = table[: len(book)].set_axis(book.curves._case_labels().rename("name"))
        if book.sectors is None:
            return cls(level, by_name, None)
        labels = pd.Index(numbered(book.sectors)[0], name="sector", tupleize_cols=False)
        return cls(level, by_name, table[len(book) :].set_axis(labels))

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"name": self.by_name, "sector": self.by_sector}
        return {kind: table for kind, table in tables.items() if table is not None}


def contributions(
    run: Scenarios,
    loss: LossDistribution,
    q: float,
    client: Any,
    begun: Sequence[IntArray] | None = None,
    watch: Callable[[list[IntArray], float], object] = lambda state, share: None,
) -> Contributions:
    """To `loss`, which is the run's own distribution.

    After each chunk, `watch` is told the state of the pass and the share of it that is done. Given
    back as `begun`, that state resumes the pass.
    """
    replay, chunks = Replay.of(run, loss, q), list(run.chunks(loss.scenarios))
    done, total = begun or (np.array(0), np.array(0))
    for sums in map_chunks(replay.chunk_sums, chunks[done:], client):
        done, total = done + 1, total + sums
        watch([done, total], chunks[done - 1].stop / loss.scenarios)
    return replay.tables(total)


@dataclass(frozen=True)
class Replay:
    """A second pass over the scenarios behind a distribution, now that its quantile is known.

    Losses fall into five classes: the quantile itself, a band on each side of it, and the rest on
    each side. A part is a name or a sector, and x is what it loses in a scenario, over the most
    that it can gain or lose. For each class and part the pass sums w x by stratum, w^2 x and
    w^2 x^2, where w is the scenario's weight.
    """

    run: Scenarios
    level: float
    bounds: FloatArray
    calibration: float
    weights: FloatArray
    """Their sums, by class and stratum."""
    squares: FloatArray
    """The sums of their squares, by class."""
    sizes: FloatArray
    """Of the strata."""
    sector: IntArray
    """The number of each name's, or nothing."""

    @classmethod
    def of(cls, run: Scenarios, loss: LossDistribution, q: float) -> Replay:
        # The bands show how likely each name is to default at the quantile.
        reach = min(q, 1 - q) / 4
        low, quantile, high = loss.value_at_risk([q - reach, q, q + reach]).value
        just_below = np.nextafter(past_rounding([low, quantile], -1), -np.inf)
        bounds = np.append(just_below, past_rounding([quantile, high], 1))

        rows = loss.tally.losses
        weight = 1.0 if rows.weight is None else rows.calibrated(rows.weight)
        groups = 1 if rows.stratum is None or loss.scenarios < 2 * STRATA else STRATA
        while groups > 1 and groups * len(run.book) > _MOST_CELLS:
            groups //= 2
        kind = np.searchsorted(bounds, rows.value)
        group = np.zeros_like(kind) if rows.stratum is None else rows.stratum * groups // STRATA
        classes, mass = bounds.size + 1, rows.frequency * weight
        weights: Any = np.bincount(kind * groups + group, mass, classes * groups)
        return cls(
            *(run, q, bounds, rows.calibration),
            weights=weights.reshape(classes, groups),
            squares=np.bincount(kind, mass * weight, classes).astype(float),
            sizes=np.bincount(group, rows.frequency, groups).astype(float),
            sector=numbered(run.book.sectors or ())[1],
        )

    def chunk_sums(self, chunk: range) -> IntArray:
        """Classes x parts x sums, as whole numbers that add up exactly over the chunks."""
        classes = (self.bounds, *self._units, self.calibration, self.sizes.size)
        simulation = self.run.simulation(chunk)
        return simulation.losses_by_part(self.run.exposures, self.sector, self._scale, *classes)

    def tables(self, sums: IntArray) -> Contributions:
        unit, square_unit = (units[:, np.newaxis] for units in self._units)
        by_stratum = sums[..., :-2] * unit[..., np.newaxis]
        moments = by_stratum, sums[..., -2] * square_unit, sums[..., -1] * square_unit
        weights, n = self.weights.sum(axis=1), self.sizes.sum()
        mean, mean_error = self._total(moments, np.ones_like(weights), 0.0)

        # The tail takes all scenarios above the quantile, and as much of each on it as it needs.
        tail = n * (1 - self.level)
        taken = np.array([0, 0, (tail - weights[3:].sum()) / weights[2], 1, 1])
        # The quantile moves with the sample, which centres each scenario's influence.
        at_quantile = by_stratum[1:4].sum(axis=(0, 2)) / weights[1:4].sum()
        in_tail, tail_error = self._total(moments, taken, at_quantile)
        if self.run.method == "importance":
            # A count k of rare events has about the variance k + 1/2 (Jeffreys). So the error gets
            # half a scenario more, of the tail's typical weight, with the part's typical loss.
            cross, square = (moment.sum(axis=0) for moment in moments[1:])
            typical = np.divide(square, cross, out=np.zeros_like(cross), where=cross != 0)
            unseen = (taken**2 @ self.squares) / tail * (typical.clip(-1, 1) - at_quantile)
            tail_error = np.sqrt(tail_error**2 + unseen**2 / 2)

        shares = mean / n, mean_error / n, in_tail / tail, tail_error / tail
        return Contributions.of(self.run.book, self.level, *(self._scale * x for x in shares))

    def _total(
        self, moments: tuple[FloatArray, ...], taken: FloatArray, centre: FloatArray | float
    ) -> tuple[FloatArray, FloatArray]:
        """The sum of w t x, and the error of that of w t (x - centre).

        t is what is `taken` of a class. The variance is that of
        cpp/credit/portfolio/weighted_sample.hpp.
        """
        by_stratum, cross, square = moments
        sums = np.einsum("c,cps->ps", taken, by_stratum)
        centred_cross = np.einsum("c,cp->p", taken, cross) - centre * (taken @ self.squares)
        centred_square = np.einsum("c,cp->p", taken**2, square - 2 * centre * cross)
        centred_square += centre**2 * (taken**2 @ self.squares)
        offset = centred_cross / self.squares.sum()
        means = sums - np.multiply.outer(centre, np.einsum("c,cs->s", taken, self.weights))
        means -= np.outer(offset, self.weights.sum(axis=0))
        within = centred_square - offset * centred_cross - (means**2 / self.sizes).sum(axis=1)
        n = self.sizes.sum()
        return sums.sum(axis=1), np.sqrt(np.maximum(within, 0) * n / (n + 1 - self.sizes.size))

    @functools.cached_property
    def _units(self) -> tuple[FloatArray, FloatArray]:
        """Powers of two, in which no sum can overflow and a weight of 1 is exact."""
        totals = self.weights.sum(axis=1), self.squares
        first, second = np.ldexp(1.0, np.frexp(totals)[1] - _WHOLE_NUMBER_BITS)
        return first, second

    @functools.cached_property
    def _scale(self) -> FloatArray:
        """The most that each part can gain or lose, or 1 if that is nothing."""
        name, amount = self.run.exposures.steps()
        most = np.maximum.reduceat(np.abs(amount), np.flatnonzero(np.diff(name, prepend=-1)))
        if self.sector.size:
            most = np.append(most, np.bincount(self.sector, most))
        return np.where(most > 0, most, 1.0)
