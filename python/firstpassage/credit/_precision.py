"""When a run has reached the precision that was asked of it."""

from __future__ import annotations

import inspect
import math
import warnings

import numpy as np

from .._base import _checks
from ._tally import RunningTally, Tally

PRECISION = _checks.Domain("above 0 and below 1 (0.002 for 0.2%)", lambda x: (x > 0) & (x < 1))

_FEWEST_IN_TAIL = 100
"""With fewer scenarios in the tail, a small error may be luck."""
_CHEAP_ROWS = 2**18
_LONGEST_STRIDE = 1.25


class StoppingRule:
    """Follows the relative standard error of the expected shortfall at `level`, chunk by chunk.

    It sees nothing but the tallies, so where it stops depends on the seed alone. `is_random` tells
    whether the book can lose more than one amount.
    """

    def __init__(self, precision: float, level: float, *, is_random: bool) -> None:
        self.precision, self.level, self._is_random = precision, level, is_random
        self.error = math.inf
        self._next_look = 0.0

    @property
    def is_met(self) -> bool:
        return self.error <= self.precision

    def update(self, running: RunningTally, *, is_last: bool) -> None:
        # A look sorts the whole tally. A long one waits until the error may have fallen half of
        # the way that is left, which keeps the work of all looks linear in the scenarios.
        if is_last or running.rows <= _CHEAP_ROWS or running.scenarios >= self._next_look:
            self.look_at(running.total())

    def look_at(self, tally: Tally) -> None:
        self.error = self._relative_error(tally)
        self._next_look = tally.scenarios * min(self.error / self.precision, _LONGEST_STRIDE)

    def _relative_error(self, tally: Tally) -> float:
        losses = tally.losses
        quantile, _ = losses.sample.value_at_risk(self.level)
        in_tail = float(losses.frequency[np.searchsorted(losses.value, quantile) :].sum())
        if tally.method == "plain":
            in_tail = tally.scenarios * (1 - self.level)
        if losses.value[0] == losses.value[-1]:
            return math.inf if self._is_random else 0.0
        if in_tail < _FEWEST_IN_TAIL:
            return math.inf
        value, error = losses.sample.expected_shortfall(self.level)
        return error / abs(value) if value else math.inf if error else 0.0

    def warn_unless_met(self, tally: Tally) -> None:
        if self.is_met:
            return
        shortfall = f"the expected shortfall at {100 * self.level:.10g}%"
        if math.isfinite(self.error):
            needed = float(f"{tally.scenarios * (self.error / self.precision) ** 2:.2g}")
            state = f"{shortfall} has a standard error of {100 * self.error:.3g}%"
            remedy = f"allow about {needed:,.0f} scenarios"
        else:
            state = f"the tail is too thinly sampled to tell the relative error of {shortfall}"
            remedy = "allow more scenarios"
        if tally.method == "plain":
            remedy += ', or use the method "importance"'
        warnings.warn(
            f"the precision of {100 * self.precision:.3g}% was not reached: at the cap of "
            f"{tally.scenarios:,} scenarios, {state}; {remedy}",
            stacklevel=_outside_the_library(),
        )


def _outside_the_library() -> int:
    """The stack level, for a warning by the caller, of the code that called the library."""
    level, frame = 0, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("firstpassage."):
        level, frame = level + 1, frame.f_back
    return level
