"""The distribution of a book's loss over simulated scenarios."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import _checks
from .._base._broadcast import Layout
from .._base._errors import InputError
from .._base._estimate import Estimate
from .._base._immutable import Immutable
from .._base._types import FloatArray, IntArray
from .._core.portfolio import LossSample

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

_COUNT = _checks.Domain("whole and at least 0", lambda x: (x >= 0) & (x % 1 == 0))
_UNMERGED_LOSSES = 2**18

ROUNDING = 1e-12
"""Losses this close, relatively, are one amount: 0.1 + 0.2 is not above 0.3."""


def past_rounding(loss: ArrayLike, direction: int) -> FloatArray:
    """The highest (1) or lowest (-1) number that counts as the same amount as `loss`."""
    amount = np.asarray(loss, np.float64)
    return amount * (1 + direction * ROUNDING * np.sign(amount))


class LossDistribution(Immutable):
    """Undiscounted losses up to a horizon, in the currency of the notionals. A gain is negative.

    It keeps each distinct loss in `losses`, ascending, and in `frequencies` the number of scenarios
    that had it; `count_frequencies[k]` scenarios had k defaults. Such tallies add up exactly, so a
    result does not depend on how its scenarios were split up.
    """

    def __init__(
        self,
        losses: ArrayLike,
        frequencies: ArrayLike,
        count_frequencies: ArrayLike,
        *,
        notional: float,
        horizon: float,
        seed: int,
        model: str,
    ) -> None:
        self.losses = _checks.vector("losses", losses, _checks.FINITE)
        self.frequencies = _counts("frequencies", frequencies)
        self.count_frequencies = _counts("count_frequencies", count_frequencies)
        self.notional = notional
        self.horizon = horizon
        self.seed = seed
        self.model = model
        self.scenarios = int(self.frequencies.sum())
        if np.any(np.diff(self.losses) <= 0) or self.losses.size != self.frequencies.size:
            raise InputError("losses must ascend, and have one of frequencies each")
        if not 0 < self.scenarios == self.count_frequencies.sum():
            raise InputError("frequencies and count_frequencies must count the same scenarios")
        self._sample = LossSample(self.losses, self.frequencies)

    @classmethod
    def combine(cls, parts: Iterable[LossDistribution]) -> LossDistribution:
        """The distribution over the scenarios of all parts, which come from one book."""
        losses: list[FloatArray] = []
        frequencies: list[IntArray] = []
        for part in parts:
            if not losses:
                first, counts = part, np.zeros_like(part.count_frequencies)
            if part._setting() != first._setting():
                raise InputError(
                    "parts must share names, notional, horizon, seed and model, but have "
                    f"{first._setting()} and {part._setting()}"
                )
            losses.append(part.losses)
            frequencies.append(part.frequencies)
            counts += part.count_frequencies
        if not losses:
            raise InputError("parts must hold at least one loss distribution")
        distinct, position = np.unique(np.concatenate(losses), return_inverse=True)
        tally = np.bincount(position, np.concatenate(frequencies))
        totals: dict[str, Any] = {
            "losses": distinct,
            "frequencies": tally,
            "count_frequencies": counts,
        }
        return cls(**first._arguments() | totals)

    @property
    def expected_loss(self) -> Estimate:
        """The mean loss."""
        return Estimate(*self._sample.mean())

    def value_at_risk(self, q: ArrayLike) -> Estimate:
        """The smallest loss that at least the share `q` of the scenarios do not exceed."""
        return _at_levels(self._sample.value_at_risk, q)

    def expected_shortfall(self, q: ArrayLike) -> Estimate:
        """The mean loss over the worst share `1 - q` of the scenarios."""
        return _at_levels(self._sample.expected_shortfall, q)

    @property
    def count_probabilities(self) -> Estimate:
        """The probability of exactly k defaults, for k from 0 to the number of names."""
        return self._share(self.count_frequencies)

    def exceedance(self, loss: ArrayLike) -> Estimate:
        """The probability of losing more than `loss`."""
        level = _checks.parameter("loss", loss, _checks.NUMBER)
        above = self.scenarios - np.concatenate([[0], np.cumsum(self.frequencies)])
        rank = np.searchsorted(self.losses, past_rounding(level, 1), side="right")
        share = self._share(above[rank])
        layout = Layout.of(loss=level)
        return Estimate(layout.wrap(share.value), layout.wrap(share.standard_error))

    def plot(self, *, levels: ArrayLike = (0.99, 0.999), ax: Axes | None = None) -> Axes:
        """Draw the tail of the loss, marking the VaR at `levels`. Needs the extra `plot`."""
        from ._plot import plot_losses

        return plot_losses(self, levels, ax)

    def __repr__(self) -> str:
        return (
            f"<LossDistribution of {self.scenarios:,} {self.model} scenarios to {self.horizon:g} "
            f"years, expected loss {self.expected_loss:.6g}>"
        )

    def _share(self, frequency: Any) -> Estimate:
        p = frequency / self.scenarios
        return Estimate(p, np.sqrt(p * (1 - p) / self.scenarios))

    def _setting(self) -> tuple[object, ...]:
        return self.count_frequencies.size - 1, self.notional, self.horizon, self.seed, self.model


def _counts(name: str, value: ArrayLike) -> IntArray:
    counts = _checks.vector(name, value, _COUNT).astype(np.int64)
    counts.flags.writeable = False
    return counts


def _at_levels(measure: Callable[[float], tuple[float, float]], q: ArrayLike) -> Estimate:
    levels = _checks.parameter("q", q, _checks.BELOW_ONE)
    layout = Layout.of(q=levels)
    values, errors = np.reshape([measure(level) for level in layout.flatten(levels)], (-1, 2)).T
    return Estimate(layout.wrap(values), layout.wrap(errors))


def merge_losses(parts: Iterable[LossDistribution]) -> LossDistribution:
    """`LossDistribution.combine`, in memory that follows the distinct losses and not the parts."""
    held: list[LossDistribution] = []
    size = 0
    for part in parts:
        held.append(part)
        size += part.losses.size + part.count_frequencies.size
        if size > _UNMERGED_LOSSES + 2 * held[0].losses.size:
            held, size = [LossDistribution.combine(held)], 0
    return held[0] if len(held) == 1 else LossDistribution.combine(held)
