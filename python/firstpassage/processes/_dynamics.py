"""What each kind of process must supply. The laws and paths of `Process` are built on this."""

from __future__ import annotations

import math
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from .._base import _checks
from .._base._broadcast import Layout
from .._base._errors import ConvergenceError, InputError, refusal
from .._base._immutable import Immutable
from .._base._types import ArrayLike, FloatArray, Parameter
from .._core import law as core
from .._core.exits import Exits
from ..laws._law import Law

HittingTime = TypeVar("HittingTime", bound=Law, covariant=True)


Diffusion = tuple[Parameter, Parameter, Parameter, Parameter]
"""The drift, kappa, theta and sigma of dX = (drift + kappa (theta - X)) dt + sigma dW."""


class PathRequest(NamedTuple):
    """Validated arguments of `sample_paths`. `cases` and `start` hold one value for each path."""

    times: FloatArray
    cases: np.ndarray[Any, np.dtype[np.uint64]]
    """Flat positions in the process's layout."""
    start: FloatArray
    seed: int
    threads: int


class ExitRequest(NamedTuple):
    """Validated arguments of `exit_time`, which broadcast with the process to `layout`."""

    layout: Layout
    start: Parameter
    lower: Any
    upper: Any
    """Fixed levels. Only `diffusion_exits` also takes a `Barrier`, or None for no barrier."""
    drift_sd: Parameter = 0.0


class Dynamics(Generic[HittingTime], Immutable):
    """The hooks of a process. Those that raise NotImplementedError have no default."""

    sigma: Parameter
    _layout: Layout
    """The broadcast layout of the parameters, set by the subclass."""
    _is_geometric: ClassVar[bool] = False
    """Whether `_diffusion` and `_front` describe the logarithm of the process."""

    def _hitting_time_from(self, start: ArrayLike, barrier: ArrayLike) -> HittingTime:
        """The hitting time from fixed points, which are not yet validated."""
        raise NotImplementedError

    def _fixed_exits(self, request: ExitRequest) -> Exits:
        """The core's exits from two fixed barriers, for each position of the layout."""
        raise NotImplementedError

    def _diffusion(self) -> Diffusion:
        """The drift, kappa, theta and sigma; or an error, if its barriers cannot move."""
        raise NotImplementedError

    def _paths(self, request: PathRequest) -> FloatArray:
        """A row for each path, whose random numbers are keyed by the number of the row."""
        raise NotImplementedError

    def _check_inside(self, name: str, value: ArrayLike) -> None:
        """Refuse a start or a barrier that lies outside the state space."""

    def _check_start_law(self, law: Law) -> None:
        try:
            self._check_inside("start", law.ppf(0.0))
            self._check_inside("start", law.ppf(1.0))
        except InputError as error:
            raise InputError(
                f"the law of the start reaches too far: {error}", argument="start"
            ) from None

    def _passages(self, cases: Any, start: FloatArray, barrier: FloatArray) -> core.Law:
        """The core's hitting law for these flat positions of the layout, one from each start."""
        process = self
        if self._layout.shape:
            columns = self._arguments().items()
            process = type(self)(**{k: self._layout.flatten(v)[cases] for k, v in columns})
        return process._hitting_time_from(start, barrier)._native

    def _front(self) -> tuple[Parameter, Parameter, Parameter]:
        """The drift if it is constant and else zero, the volatility, and the intensity of jumps."""
        return 0.0, self.sigma, 0.0

    def _tail_decay(self, case: int, rate: float) -> float:
        """The rate at which survival decays from far starts of density `exp(-rate * x)`.

        It is `inf` if they never outlast a fixed start, as under mean reversion.
        """
        if rate == 0:
            raise ConvergenceError(
                "the hazard at infinite time is unknown for a start with so heavy a tail"
            )
        return math.inf


def ascending_times(times: ArrayLike) -> FloatArray:
    grid = _checks.vector("times", times, _checks.NON_NEGATIVE)
    if (falls := np.diff(grid) < 0).any():
        k = int(falls.argmax()) + 1
        raise refusal(
            "times",
            f"must be ascending, but {float(grid[k])!r} at position {k} "
            f"follows {float(grid[k - 1])!r}",
            (k,),
        )
    return grid
