"""The exposure profile as a table and as a plot."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base import _checks, _limits
from ..._base._runtime import thread_count
from ..._base._types import FloatArray
from ..._core.counterparty import Figure
from ..._core.law import Quantity
from ...laws._plot import axes_or_new

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

    from ._risk import CounterpartyRisk

_MOST_LEGEND_ENTRIES = 10


def profile_table(risk: CounterpartyRisk, times: ArrayLike, threads: int | None) -> pd.DataFrame:
    import pandas as pd

    t = _checks.vector("times", times, _checks.NON_NEGATIVE)
    trades, grid = _by_trade(risk, t)
    curves = risk.curve._layout.cases(risk.shape).ravel()[trades]
    index: pd.Index[Any] = pd.Index(t, name="t")
    if risk.shape:
        index = pd.MultiIndex.from_product([_trade_labels(risk), index])
    probability = risk.curve._native.evaluate(Quantity.cdf, curves, grid, thread_count(threads))
    exposure = risk._evaluate(Figure.exposure, trades, grid, threads)
    return pd.DataFrame({"exposure": exposure, "default_probability": probability}, index=index)


def plot_profile(risk: CounterpartyRisk, times: ArrayLike | None, ax: Axes | None) -> Axes:
    if times is None:
        # The profile starts like the square root of time, so the points are denser there.
        t = risk._layout.flatten(risk.maturity)[:, None] * np.linspace(0, 1, 101) ** 2
    else:
        t = _checks.vector("times", times, _checks.NON_NEGATIVE)
    trades, grid = _by_trade(risk, t)
    exposure = risk._evaluate(Figure.exposure, trades, grid, None)
    ax = axes_or_new(ax)
    lines = ax.plot(grid.reshape(-1, t.shape[-1]).T, exposure.reshape(-1, t.shape[-1]).T)
    if 1 < len(lines) <= _MOST_LEGEND_ENTRIES:
        labels = _trade_labels(risk)
        names = [str(label).replace("$", r"\$") for label in labels]
        ax.legend(lines, names, title=labels.name)
    ax.set(xlabel="time of default", ylabel="discounted exposure given default")
    ax.update_datalim([(0, 0)], updatex=False)
    ax.autoscale_view()
    return ax


def _by_trade(risk: CounterpartyRisk, t: FloatArray) -> tuple[Any, FloatArray]:
    """The trade and the time of each cell in a table with a row for each trade."""
    shape = (risk._layout.size, t.shape[-1])
    _limits.check_output("a table", shape)
    return np.arange(shape[0], dtype=np.uint64).repeat(shape[1]), np.broadcast_to(t, shape).ravel()


def _trade_labels(risk: CounterpartyRisk) -> pd.Index[Any]:
    import pandas as pd

    labels = risk._layout.index
    if labels is None or len(risk.shape) != 1:
        return pd.RangeIndex(risk._layout.size, name="trade")
    return labels.to_flat_index() if isinstance(labels, pd.MultiIndex) else labels
