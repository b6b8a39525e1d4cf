"""The plot of a loss distribution."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._base import _checks
from ..laws._plot import axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

    from ._loss import LossDistribution

_MOST_STEPS = 2000
_PAST_LEVELS = 20


def plot_losses(loss: LossDistribution, levels: ArrayLike, ax: Axes | None) -> Axes:
    marked = _checks.array("levels", levels, _checks.BELOW_ONE).ravel()
    floor = 0.5 / max(loss.scenarios, 1)
    losses = loss.losses
    if loss.method != "plain":
        # Weights reach much further than anyone asked, where the errors are no longer known.
        floor = (1 - max([*marked, *(loss.levels or ()), 0.99])) / _PAST_LEVELS
        losses = losses[
            : np.searchsorted(losses, float(loss.value_at_risk(1 - max(floor, 2e-16)))) + 1
        ]
    # With gains, start a little to the left of the largest, where every loss is larger.
    x = np.union1d([0.0, 1.02 * min(losses[0], 0.0)], losses)
    if x.size > _MOST_STEPS:
        x = np.linspace(x[0], x[-1], _MOST_STEPS)
    tail = loss.exceedance(x)
    ax = axes_or_new(ax)
    label = {"first_passage": "first passage", "gaussian_copula": "Gaussian copula"}[loss.model]
    (line,) = ax.step(x, np.maximum(tail.value, floor), where="post", label=label)
    low, high = (np.maximum(tail.value + k * tail.standard_error, floor) for k in (-2, 2))
    ax.fill_between(x, low, high, step="post", color=line.get_color(), alpha=0.2, linewidth=0)
    for q in marked:
        point = (float(loss.value_at_risk(q)), 1 - q)
        ax.plot(*point, "o", color=line.get_color())
        text = f"VaR {100 * q:g}%: {point[0]:,.4g}"
        # Above the curve while there is room on the right, and else below it.
        has_room = point[0] - x[0] < 0.7 * (x[-1] - x[0])
        offset, align = ((7, 5), "left") if has_room else ((-7, -12), "right")
        ax.annotate(text, point, offset, textcoords="offset points", ha=align, c=line.get_color())
    if x[0] < 0:
        ax.axvline(0, color="0.6", linewidth=0.8, zorder=1)  # gains lie to its left
    ax.set(
        xlabel=f"loss within {loss.horizon:g} years",
        ylabel="probability of a larger loss",
        yscale="log",
        ylim=(2 * floor if loss.scenarios != 1 else floor, 1),
    )
    ax.legend()
    return ax
