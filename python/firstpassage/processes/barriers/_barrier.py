"""A barrier that moves."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base import _checks, _limits
from ..._base._broadcast import Layout, labelled
from ..._base._errors import InputError, refusal
from ..._base._immutable import Immutable
from ..._base._types import ArrayLike, FloatArray, Values
from ...laws._plot import axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_JUST_AFTER_ZERO = 1e-300


class Barrier(Immutable):
    """A barrier that moves with time. It can stand in place of a fixed level.

    It runs straight from each level to the next. The first level holds from time 0, and the last
    one for ever. For a curve, see `from_function`.

    Parameters
    ----------
    times : array_like
        The increasing times of the knots.
    levels : array_like
        The level at each knot.
    function : callable, optional
        Stands in place of both, as in `from_function`.

    Raises
    ------
    InputError
        If the times do not increase, or there is not one level for each.

    Examples
    --------
    >>> covenant = fp.Barrier(times=[0, 2], levels=[-1.0, -0.5])
    >>> covenant(1), round(fp.BrownianMotion().hitting_time(0, covenant).cdf(1), 4)
    (-0.75, 0.4008)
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
        """The barrier whose level at the time `t` is `f(t)`.

        Parameters
        ----------
        f : callable
            It must be continuous, and smooth apart from a few kinks. It is given an array of times,
            or one time after another if it cannot take an array. It is also asked about times
            somewhat later than those that the law is asked about.

        Returns
        -------
        Barrier
            It can be pickled only if the function can.

        Raises
        ------
        InputError
            If the function is not finite at time 0. A later fault is found when a law reaches it.

        Examples
        --------
        >>> ceiling = fp.Barrier.from_function(lambda t: 1.5 * np.exp(-0.6 * t))
        >>> round(fp.BrownianMotion().hitting_time(0, ceiling).cdf(1), 4)
        0.3274
        """
        return Barrier(function=f)

    def __call__(self, t: ArrayLike) -> Values:
        """The level at `t`."""
        times = _checks.as_floats("t", t)
        layout = Layout.of(t=labelled(t, times))
        return layout.wrap(self._levels_at(times.ravel()))

    def plot(self, times: ArrayLike | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw the level against time, and return the axes. Needs the extra `plot`.

        Parameters
        ----------
        times : array_like, optional
            By default, the knots. A barrier that is a function needs them.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        """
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
