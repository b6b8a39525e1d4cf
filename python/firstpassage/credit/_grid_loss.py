"""The exact method's distribution of losses that share no unit."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import _checks
from .._base._broadcast import Layout
from .._base._estimate import Estimate
from .._base._types import ArrayLike
from ._loss import LossDistribution
from ._tally import Tally

_BLUR = 2
"""In steps: about how far the grid spreads the loss from one set of defaults."""


class GridLossDistribution(LossDistribution):
    """The exact method's result for losses that share no unit, which it puts on a grid.

    The grid keeps the mean. There is no noise: a figure's `standard_error` estimates what the grid
    costs it, from how it changes on a coarser one.

    Parameters
    ----------
    tally : Tally
        The probabilities on the grid.
    coarser : Tally
        Those on a grid of twice the step.
    step : float
        Every loss on the grid is a multiple of this.
    notional, horizon, model
        As for `LossDistribution`.
    """

    def __init__(
        self,
        tally: Tally,
        coarser: Tally,
        step: float,
        *,
        notional: float,
        horizon: float,
        model: str,
    ) -> None:
        setting: dict[str, Any] = {"notional": notional, "horizon": horizon, "model": model}
        super().__init__(tally=tally, seed=None, **setting)
        self.coarser = coarser
        self.step = _checks.scalar("step", step, _checks.POSITIVE)
        self._rough = LossDistribution(tally=coarser, seed=None, **setting)

    def value_at_risk(self, q: ArrayLike) -> Estimate:
        least = _BLUR * self.step
        return _with_error(super().value_at_risk(q), self._rough.value_at_risk(q), least)

    def expected_shortfall(self, q: ArrayLike) -> Estimate:
        figure = super().expected_shortfall(q)
        # The tail gains by taking the losses that were blurred upwards at its edge.
        edge = self._doubtful(super().value_at_risk(q)) / (1 - np.asarray(q, np.float64))
        least = _BLUR * self.step * np.minimum(edge, 1)
        return _with_error(figure, self._rough.expected_shortfall(q), least)

    def exceedance(self, loss: ArrayLike) -> Estimate:
        figure = super().exceedance(loss)
        return _with_error(figure, self._rough.exceedance(loss), self._doubtful(loss))

    def _doubtful(self, loss: Any) -> Any:
        """Half the probability of the losses that may belong on either side of this. 0 is sharp."""
        low, high = (np.asarray(loss, np.float64) + side * _BLUR * self.step for side in (-1, 1))
        no_loss = self.probabilities.value[self.losses == 0].sum() * ((low < 0) & (high >= 0))
        return (super().exceedance(low) - super().exceedance(high) - no_loss) / 2


def _with_error(figure: Estimate, rough: Estimate, least: Any) -> Estimate:
    error = np.maximum(np.abs(np.asarray(rough) - np.asarray(figure)), least)
    return Estimate(figure.value, Layout.of(figure=figure.value).wrap(np.asarray(error)))
