"""A barrier that moves."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base import _checks, _limits
from ..._base._broadcast import Layout
from ..._base._errors import InputError, refusal
from ..._base._immutable import Immutable
from ..._base._types import FloatArray, Values
from ...laws._law import labelled
from ...laws._plot import axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

_JUST_AFTER_ZERO = 1e-300


class Barrier(Immutable):
    """A barrier that runs straight from each of `levels` to the next, at the increasing `times`.

    The first level holds from time 0, and the last one for ever. For a curve, see `from_function`.
    """

    def __init__(
        self,
        times: ArrayLike | None = None,
        levels: ArrayLike | None = None,
        *,
        function: Callable[[Any], Any] | None = None,
    ) -> None:
        if (times is None) != (levels is None) or (times is None) == (function is None):
            raise InputError("a Barrier needs both times and levels, or else a function alone")
        self.function = function
        if function is None:
            self.times, self.levels = _checked_knots(times, levels)
            self._first_level = float(self.levels[0])
            return
        if not callable(function):
            raise refusal("function", f"must be callable, not {type(function).__name__}")
        self._first_level = self._level_at_zero()

    @classmethod
    def from_function(cls, f: Callable[[Any], Any]) -> Barrier:
        """The barrier `f(t)`, which must be continuous, and smooth apart from a few kinks.

        `f` is given an array of times, or one time after another if it cannot take an array. It
        is asked about times somewhat later than those that the law is asked about.
        """
        return Barrier(function=f)

    def __call__(self, t: ArrayLike) -> Values:
        """The level at `t`."""
        times = _checks.as_floats("t", t)
        layout = Layout.of(t=labelled(t, times))
        return layout.wrap(self._levels_at(times.ravel()))

    def plot(self, times: ArrayLike | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw the level against time, by default over the knots. Needs the extra `plot`."""
        if times is None and self.function is not None:
            raise refusal("times", "must be given to plot a barrier that is a function")
        t = self._knots()[0] if times is None else _checks.vector("times", times)
        ax = axes_or_new(ax)
        ax.plot(t, self._levels_at(t))
        ax.set(xlabel="time", ylabel="barrier")
        return ax

    def _arguments(self) -> dict[str, Any]:
        if self.function is None:
            return {"times": self.times, "levels": self.levels}
        return {"function": self.function}

    def _knots(self) -> tuple[FloatArray, FloatArray]:
        """The times and levels, from time 0."""
        if self.times[0] == 0:
            return self.times, self.levels
        return np.append(0.0, self.times), np.append(self.levels[0], self.levels)

    def _for_core(self) -> Any:
        return self._knots() if self.function is None else (self._levels_at, self._first_level)

    @np.errstate(all="ignore")  # the solver looks ahead, to where a formula may fail
    def _levels_at(self, t: FloatArray) -> FloatArray:
        if self.function is None:
            return np.asarray(np.interp(t, self.times, self.levels))
        try:
            values = self.function(t.copy())
        except (TypeError, ValueError):
            values = [_or_nan(self.function, time) for time in t.tolist()]
        levels = _checks.as_floats("the value of a barrier's function", values)
        if levels.shape not in ((), t.shape):
            raise InputError(
                f"a barrier's function must give one level for each time, but gave the shape "
                f"{levels.shape} for {t.size} times"
            )
        return np.broadcast_to(levels, t.shape)

    def _level_at_zero(self) -> float:
        """A formula may have only a limit there."""
        levels = self._levels_at(np.array([0.0, _JUST_AFTER_ZERO]))
        if not np.isfinite(levels).any():
            raise InputError(f"a barrier must be finite at time 0, but is {float(levels[0])!r}")
        return float(levels[np.isfinite(levels)][0])


def _or_nan(function: Callable[[Any], Any], t: float) -> Any:
    """NaN outside the function's domain, as NumPy gives where `math` raises."""
    try:
        value = function(t)
    except (ArithmeticError, ValueError):
        return np.nan
    return np.nan if isinstance(value, complex) else value


def _checked_knots(times: object, levels: object) -> tuple[FloatArray, FloatArray]:
    t, b = increasing_times(times, _checks.NON_NEGATIVE), _checks.vector("levels", levels)
    if t.size != b.size:
        raise refusal("times", f"and levels must be as many, but are {t.size} and {b.size}")
    return t, b


def increasing_times(times: object, domain: _checks.Domain) -> FloatArray:
    t = _checks.vector("times", times, domain)
    _checks.integer("the number of times", t.size, 1, _limits.KNOTS)
    if (stalls := np.diff(t) <= 0).any():
        k = int(stalls.argmax()) + 1
        raise refusal(
            "times",
            f"must increase, but {float(t[k])!r} at position {k} follows "
            f"{float(t[k - 1])!r}; a barrier cannot jump, so give a step a short slope",
            (k,),
        )
    return t
