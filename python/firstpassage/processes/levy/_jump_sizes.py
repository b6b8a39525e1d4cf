"""The law of the jumps in one direction."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._base import _checks, _limits
from ..._base._broadcast import Layout
from ..._base._errors import refusal
from ..._base._types import FloatArray
from ..._core import levy as core

_SUM_TOLERANCE = 1e-9


class JumpSizes:
    """Weights and rates that make a density. Terms run along the last axis, laws along the rest."""

    def __init__(self, side: str, weights: Any, rates: Any) -> None:
        self._side = side
        self.rates = _terms(f"{side}_rates", rates, _checks.POSITIVE)
        if weights is None and self.rates.shape[-1] == 1:
            weights = 1.0
        self.weights = _terms(f"{side}_weights", weights, _checks.FINITE)
        self.count: int = self.rates.shape[-1]
        if self.weights.shape[-1] != self.count:
            raise refusal(
                f"{side}_weights",
                f"and {side}_rates must have the same number of terms, but have "
                f"{self.weights.shape[-1]} and {self.count}",
            )
        self.layout = Layout.of(
            **{f"{side}_weights": _laws(self.weights), f"{side}_rates": _laws(self.rates)}
        )
        if self.count:
            self._check_density()

    def table(self, layout: Layout) -> tuple[FloatArray, FloatArray]:
        """Weights and rates with a row for each position of `layout`, or one row for all."""
        rows = layout if self.layout.shape else self.layout
        weights, rates = (
            np.broadcast_to(values, (*rows.shape, self.count)).reshape(rows.size, self.count)
            for values in (self.weights, self.rates)
        )
        return weights, rates

    def _check_density(self) -> None:
        weights, rates = self.table(self.layout)
        totals = weights.sum(axis=1)
        slack = _SUM_TOLERANCE + 1e-15 * np.abs(weights).sum(axis=1)
        name = f"{self._side}_weights"
        complaint = name + " must sum to 1, but sum to {}"
        self.layout.refuse(np.abs(totals - 1) > slack, complaint, totals, argument=name)
        sizes = core.negative_densities(weights, rates)
        if (wrong := ~np.isnan(sizes)).any():
            row = int(wrong.argmax())
            density = np.sum(weights[row] * rates[row] * np.exp(-rates[row] * sizes[row]))
            value = f"{density:.6g}" if density < 0 else "just below 0"
            complaint = (
                f"{name} and {self._side}_rates{{where}} do not make a density: it is negative at "
                f"a jump of size {sizes[row]:.6g}, where it is {value}"
            )
            self.layout.refuse(wrong, complaint, argument=name)


def _terms(name: str, value: Any, domain: _checks.Domain) -> Any:
    """A validated array, or a DataFrame if the laws are labelled."""
    result = np.atleast_1d(_checks.array(name, () if value is None else value, domain))
    if result.shape[-1] > _limits.JUMP_TERMS:
        raise refusal(
            name,
            f"has {result.shape[-1]:,} terms, above the limit of {_limits.JUMP_TERMS} on each side",
        )
    if _checks.is_frame(value):
        import pandas as pd

        return pd.DataFrame(result, index=value.index, copy=False)
    return result


def _laws(terms: Any) -> Layout:
    return Layout(terms.shape[:-1], terms.index if _checks.is_frame(terms) else None)
