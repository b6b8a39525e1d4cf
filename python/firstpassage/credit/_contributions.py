"""Each name's share of expected loss and expected shortfall."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .._base._types import FloatArray, IntArray
from ._loss import LossDistribution, past_rounding

if TYPE_CHECKING:
    import pandas as pd


def contributions(
    replay: Callable[[FloatArray], IntArray],
    name: IntArray,
    amount: FloatArray,
    loss: LossDistribution,
    q: float,
) -> pd.DataFrame:
    """Replay the scenarios behind `loss`, now that its quantile is known.

    A default of `name[k]` on step k of the exposures loses `amount[k]`. `replay(bounds)` counts the
    defaults on each step among the scenarios in each band of losses.
    """
    import pandas as pd

    n = loss.scenarios
    # A band of scenarios round the quantile shows how likely each name is to default there.
    reach = min(q, 1 - q) / 4
    low, quantile, high = loss.value_at_risk([q - reach, q, q + reach]).value
    just_below = np.nextafter(past_rounding([low, quantile], -1), -np.inf)
    bounds = np.append(just_below, past_rounding([quantile, high], 1))
    severity, defaults, partial = _by_name(name, amount, replay(bounds))
    scenarios = np.bincount(np.searchsorted(bounds, loss.losses), loss.frequencies, len(defaults))
    at_quantile = defaults[1:4].sum(axis=0) / scenarios[1:4].sum()

    # The tail takes all scenarios above the quantile, and as much of each one on it as it needs.
    tail = n * (1 - q)
    weights = np.array([0, 0, (tail - scenarios[3:].sum()) / scenarios[2], 1, 1])
    in_tail = weights @ defaults / tail
    # The quantile moves with the sample, which centres each scenario's influence on `at_quantile`.
    centred = defaults * (1 - 2 * at_quantile) + partial + np.outer(scenarios, at_quantile**2)
    tail_variance = weights**2 @ centred / tail**2 - (in_tail - at_quantile) ** 2 / n

    overall = defaults.sum(axis=0) / n
    variance = overall * (1 - overall) + partial.sum(axis=0) / n
    return pd.DataFrame(
        {
            "expected_loss": severity * overall,
            "expected_loss_error": severity * np.sqrt(np.maximum(variance, 0)) / math.sqrt(n),
            "expected_shortfall": severity * in_tail,
            "expected_shortfall_error": severity * np.sqrt(np.maximum(tail_variance, 0)),
        }
    )


def _by_name(
    name: IntArray, amount: FloatArray, counts: IntArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each name's largest gain or loss, and the sums in each band of x and of x**2 - x.

    x is what a default loses, in units of that largest amount. It is 1 for a name with one long
    position, where the sums are the number of defaults and 0.
    """
    first = np.flatnonzero(np.diff(name, prepend=-1))
    severity = np.maximum.reduceat(np.abs(amount), first)
    x = np.divide(amount, severity[name], out=np.ones_like(amount), where=severity[name] > 0)
    sums = (np.array([np.add.reduceat(band * y, first) for band in counts]) for y in (x, x * x - x))
    return severity, next(sums), next(sums)
