"""The plot of tranche quotes beside a model's prices."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..laws._plot import axes_or_new
from ._swap import SwapPrice
from ._tranche_quotes import Quotes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_quotes(quotes: Quotes, prices: Mapping[str, SwapPrice], ax: Axes | None) -> Axes:
    """As par spreads. An upfront is spread over the annuity of the first of `prices`."""
    ax, places = axes_or_new(ax), np.arange(quotes.attach.size)
    for (label, price), style in zip(prices.items(), (".-", ".--"), strict=False):
        ax.plot(places, 1e4 * np.asarray(price.spread), style, label=label)
    annuity = np.asarray(next(iter(prices.values())).annuity)
    with np.errstate(divide="ignore", invalid="ignore"):
        market = quotes.spreads + quotes.upfronts * quotes.widths / annuity
    if np.isfinite(market).any():
        ax.plot(places, 1e4 * market, "o", c="black", fillstyle="none", ms=10, label="quote")
    ax.set_xticks(places, quotes.labels)
    ax.set(xlabel="tranche", ylabel="par spread (bp)", yscale="log")
    ax.legend()
    return ax
