"""Each name's share of expected loss and expected shortfall."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .._base._types import FloatArray, IntArray
from ._loss import ROUNDING, LossDistribution

if TYPE_CHECKING:
    import pandas as pd


def contributions(
    replay: Callable[[FloatArray], IntArray], severity: FloatArray, loss: LossDistribution, q: float
) -> pd.DataFrame:
    """Replay the scenarios behind `loss`, now that its quantile is known.

    `replay(bounds)` counts each name's defaults among the scenarios in each band of losses.
    """
    import pandas as pd

    n = loss.scenarios
    # A band of scenarios round the quantile shows how likely each name is to default there.
    reach = min(q, 1 - q) / 4
    low, quantile, high = loss.value_at_risk([q - reach, q, q + reach]).value
    just_below = np.nextafter(np.array([low, quantile]) * (1 - ROUNDING), -1)
    bounds = np.append(just_below, np.array([quantile, high]) * (1 + ROUNDING))
    defaults = replay(bounds).reshape(bounds.size + 1, -1)
    scenarios = np.bincount(np.searchsorted(bounds, loss.losses), loss.frequencies, len(defaults))
    at_quantile = defaults[1:4].sum(axis=0) / scenarios[1:4].sum()

    # The tail takes all scenarios above the quantile, and as much of each one on it as it needs.
    tail = n * (1 - q)
    weights = np.array([0, 0, (tail - scenarios[3:].sum()) / scenarios[2], 1, 1])
    in_tail = weights @ defaults / tail
    # The quantile moves with the sample, which centres each scenario's influence on `at_quantile`.
    squares = weights**2 @ (defaults * (1 - 2 * at_quantile) + np.outer(scenarios, at_quantile**2))
    tail_variance = squares / tail**2 - (in_tail - at_quantile) ** 2 / n

    overall = defaults.sum(axis=0) / n
    return pd.DataFrame(
        {
            "expected_loss": severity * overall,
            "expected_loss_error": severity * np.sqrt(overall * (1 - overall)) / math.sqrt(n),
            "expected_shortfall": severity * in_tail,
            "expected_shortfall_error": severity * np.sqrt(np.maximum(tail_variance, 0)),
        }
    )
