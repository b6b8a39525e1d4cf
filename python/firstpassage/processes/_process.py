"""What every process has: a hitting time, and paths."""

from __future__ import annotations

import warnings
from typing import Any, Protocol, overload

import numpy as np

from .._base import _checks, _limits
from .._base._broadcast import Layout, sample_shape
from .._base._runtime import seed_key, thread_count
from .._base._types import ArrayLike, FloatArray, Parameter, Seed, Shape
from ..laws._law import Law
from ._dynamics import Dynamics, HittingTime, PathRequest, ascending_times
from ._mixed import MixedHittingTime, continuous_law, is_law
from .barriers._barrier import Barrier
from .barriers._exit import SIDES, ExitTime, MovingHittingTime, Side, refuse_bare_function


class StartLaw(Protocol):
    """The law of a random position."""

    def cdf(self, x: Any, /) -> Any: ...


class Process(Dynamics[HittingTime]):
    """A Markov process on the line, for one parameter set or an array of them.

    Where a method takes `threads`, the default is `get_threads()`.
    """

    @overload
    def hitting_time(
        self, start: ArrayLike, barrier: Barrier, *, side: Side | None = None
    ) -> MovingHittingTime: ...
    @overload
    def hitting_time(
        self, start: ArrayLike, barrier: ArrayLike, *, side: Side | None = None
    ) -> HittingTime: ...
    @overload
    def hitting_time(
        self, start: StartLaw, barrier: ArrayLike, *, side: Side | None = None
    ) -> MixedHittingTime: ...

    def hitting_time(self, start: Any, barrier: Any, *, side: Side | None = None) -> Law:
        """The law of the first time at or past a barrier.

        Parameters
        ----------
        start : array_like or law
            The position at time 0. It may be random and independent of what follows: one of our
            laws, or a continuous `scipy.stats` distribution.
        barrier : array_like or Barrier
            A fixed level, or one that moves.
        side : {"lower", "upper"}, optional
            Whether the barrier is a floor or a ceiling. A start at or past it has then hit at time
            0. By default the barrier must be reached, from whichever side the start is on.

        Returns
        -------
        Law
            With the broadcast shape of the process, the start and the barrier.

        Raises
        ------
        InputError
            If the start or the barrier lies outside the process's range. A barrier that moves is
            refused with a random start, with jumps and with reflection.

        Examples
        --------
        >>> process = fp.OrnsteinUhlenbeck(kappa=1, theta=0, sigma=1)
        >>> process.hitting_time(start=1, barrier=0).cdf([1, 2]).round(4)
        array([0.5758, 0.8468])
        """
        return self._hitting_time(start, barrier, side)

    def exit_time(
        self,
        start: ArrayLike,
        lower_barrier: ArrayLike | Barrier,
        upper_barrier: ArrayLike | Barrier,
    ) -> ExitTime:
        """The law of the first time at or past either of two barriers.

        Parameters
        ----------
        start : array_like
            The position at time 0. A start at or past a barrier leaves by it at once.
        lower_barrier, upper_barrier : array_like or Barrier
            Fixed levels, or ones that move.

        Returns
        -------
        ExitTime
            A law, whose `lower` and `upper` are the laws of leaving by each side.

        Raises
        ------
        InputError
            If the barriers begin in the wrong order, or outside the process's range. Barriers that
            move are refused with jumps and with reflection.

        Examples
        --------
        >>> both = fp.OrnsteinUhlenbeck(kappa=1, theta=0, sigma=1).exit_time(0, -1, 2)
        >>> round(both.upper.hit_probability(), 4)
        0.0816
        """
        return ExitTime(self, start, lower_barrier, upper_barrier)

    def _hitting_time(self, start: Any, barrier: Any, side: Side | None) -> Law:
        check_side(side)
        if isinstance(barrier, Barrier):
            return MovingHittingTime(self, start, barrier, side)
        refuse_bare_function("barrier", barrier)
        if not is_law(start):
            return self._hitting_time_from(self._start_short_of(start, barrier, side), barrier)
        law = MixedHittingTime(self, start, barrier, side)
        if side is None and law._straddles:
            warnings.warn(
                "the start's law lies on both sides of the barrier, so the starts past it have to "
                "come back, which can ruin the mean however rare they are. Pass side='lower' or "
                "side='upper' to count them as hits at time 0",
                stacklevel=3,
            )
        return law

    def _start_short_of(self, start: Any, barrier: ArrayLike, side: Side | None) -> Any:
        """The start, moved on to the barrier where it lies past it."""
        if side is None:
            return start
        origin, level = _checks.parameter("start", start), _checks.parameter("barrier", barrier)
        self._check_inside("start", origin)
        layout = Layout.of(start=origin, barrier=level)
        nearer = np.maximum if side == "lower" else np.minimum
        return layout.wrap(nearer(layout.flatten(origin), layout.flatten(level)))

    def sample_paths(
        self,
        times: ArrayLike,
        start: ArrayLike | StartLaw = 0.0,
        size: int | Shape | None = None,
        seed: Seed = None,
        *,
        threads: int | None = None,
    ) -> FloatArray:
        """Simulate the process at the given times.

        Parameters
        ----------
        times : array_like
            Ascending times, from 0 on.
        start : array_like or law
            The position at time 0. From a law, each path draws its own.
        size : int or tuple, optional
            The shape of the draws. It ends with the broadcast shape of the arguments, which is the
            default.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same draws. By default they are fresh.
        threads : int, optional
            By default, `get_threads()`.

        Returns
        -------
        numpy.ndarray
            The positions, with the shape `(*size, len(times))`.

        Raises
        ------
        InputError
            If the times descend, or the start lies outside the process's range.

        Examples
        --------
        >>> fp.BrownianMotion().sample_paths([0.5, 1, 2], size=1000, seed=1).shape
        (1000, 3)
        """
        request, shape = self._path_request(times, start, size, seed, threads)
        return self._paths(request).reshape(*shape, request.times.size)

    def _path_request(
        self,
        times: ArrayLike,
        start: Any,
        size: int | Shape | None,
        seed: Seed,
        threads: int | None,
        **others: Parameter,
    ) -> tuple[PathRequest, Shape]:
        grid, key = ascending_times(times), seed_key(seed)
        law = continuous_law("start", start) if is_law(start) else None
        origin = law._layout if law else _checks.parameter("start", start)
        layout = Layout.of(start=origin, **others, **{"the process": self._layout})
        shape = path_shape(layout, size, grid)
        if law:
            self._check_start_law(law)
            origin = law.rvs(shape, key, threads=threads)
        else:
            self._check_inside("start", _checks.parameter("start", start))
        cases, starts = self._layout.cases(shape).ravel(), Layout(shape).flatten(origin)
        return PathRequest(grid, cases, starts, key, thread_count(threads)), shape


class StoppableProcess(Process[HittingTime]):
    """A process whose paths can be stopped exactly at a barrier."""

    def stopped_paths(
        self,
        times: ArrayLike,
        start: ArrayLike | StartLaw,
        barrier: ArrayLike,
        size: int | Shape | None = None,
        seed: Seed = None,
        *,
        threads: int | None = None,
    ) -> FloatArray:
        """Like `sample_paths`, but each path stays where it first lands at or past a barrier.

        Crossings between the times are found exactly, so the grid may be as coarse as you like.

        Parameters
        ----------
        times : array_like
            Ascending times, from 0 on.
        start : array_like or law
            The position at time 0. From a law, each path draws its own.
        barrier : array_like
            A fixed level, on either side of the start.
        size : int or tuple, optional
            The shape of the draws. It ends with the broadcast shape of the arguments, which is the
            default.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same draws. By default they are fresh.
        threads : int, optional
            By default, `get_threads()`.

        Returns
        -------
        numpy.ndarray
            The positions, with the shape `(*size, len(times))`.

        Examples
        --------
        >>> paths = fp.BrownianMotion().stopped_paths([1, 10], start=1, barrier=0, size=100, seed=1)
        >>> float(paths.min())
        0.0
        """
        level = _checks.parameter("barrier", barrier)
        self._check_inside("barrier", level)
        request, shape = self._path_request(times, start, size, seed, threads, barrier=level)
        paths = self._walk(request, Layout(shape).flatten(level))
        return paths.reshape(*shape, request.times.size)

    def _paths(self, request: PathRequest) -> FloatArray:
        return self._walk(request, np.empty(0))

    def _walk(self, request: PathRequest, barrier: FloatArray) -> FloatArray:
        """As `_paths`, with a barrier for each path, or none if that array is empty."""
        raise NotImplementedError


def check_side(side: object) -> None:
    if side is not None:
        _checks.choice("side", side, SIDES)


def path_shape(parameters: Layout, size: int | Shape | None, times: FloatArray) -> Shape:
    """The shape of an array of paths, less the axis of time."""
    shape = parameters.shape if size is None else sample_shape(size)
    parameters.sample_cases(shape)
    _limits.check_output("an array of paths", (*shape, times.size))
    return shape
