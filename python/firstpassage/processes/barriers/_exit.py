"""The laws of leaving two barriers, and of hitting one that moves."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from ..._base import _checks
from ..._base._broadcast import Layout, labelled, sample_shape, stretched
from ..._base._errors import InputError, refusal
from ..._base._runtime import seed_key, thread_count
from ..._base._types import ArrayLike, BoolArray, FloatArray, Parameter, Seed, Shape, Values
from ..._core import exits as core
from ..._core.law import Law as NativeLaw
from ...laws._law import Law
from .._dynamics import Diffusion, Dynamics, ExitRequest
from .._mixed import is_law
from ._barrier import Barrier

Side = Literal["lower", "upper"]
SIDES = ("lower", "upper")


class ExitPart(Law):
    """The time of the exits that count, and infinity for the others."""

    def __init__(self, exits: core.Exits, part: core.Part, layout: Layout) -> None:
        self._exits, self._part = exits, part
        super().__init__(exits.law(part, False), layout)

    def _native_given_hit(self) -> NativeLaw:
        return self._exits.law(self._part, True)


class ExitTime(ExitPart):
    """The law of the first time at or past either of two barriers, as `exit_time` gives it.

    `lower` and `upper` are the laws of the two sides. Each is defective: its time is infinite for
    the paths that leave by the other.

    Parameters
    ----------
    process : process
        What moves between the barriers.
    start, lower_barrier, upper_barrier, drift_sd
        As for that process's `exit_time`.

    Examples
    --------
    >>> both = fp.BrownianMotion(drift=0.5).exit_time(0, -1, 1)
    >>> round(both.lower.hit_probability(), 4), round(both.upper.cdf(1), 4)
    (0.2689, 0.4861)
    """

    def __init__(
        self,
        process: Dynamics[Any],
        start: ArrayLike,
        lower_barrier: ArrayLike | Barrier,
        upper_barrier: ArrayLike | Barrier,
        drift_sd: ArrayLike | None = None,
    ) -> None:
        self.process = process
        self.start = _fixed_start(start, "two barriers")
        self.lower_barrier = _checked_barrier("lower_barrier", lower_barrier)
        self.upper_barrier = _checked_barrier("upper_barrier", upper_barrier)
        self.drift_sd = None if drift_sd is None else checked_drift_sd(drift_sd)
        low, high = first_level(self.lower_barrier), first_level(self.upper_barrier)
        spread = 0.0 if self.drift_sd is None else self.drift_sd
        points = {"start": self.start, "lower_barrier": low, "upper_barrier": high}
        layout = Layout.of(**points, drift_sd=spread, **{"the process": process._layout})
        is_crossed = np.asarray(low) >= np.asarray(high)
        complaint = "lower_barrier must begin below upper_barrier, but they are {} and {}"
        layout.refuse(is_crossed, complaint, low, high, argument="lower_barrier")
        for name in points:
            process._check_inside(name, lowest_level(getattr(self, name)))
        request = ExitRequest(layout, self.start, self.lower_barrier, self.upper_barrier, spread)
        if not (isinstance(request.lower, Barrier) or isinstance(request.upper, Barrier)):
            exits = process._fixed_exits(request)
        elif self.drift_sd is not None:
            raise InputError(MOVING_WITH_DRIFT_SD)
        else:
            exits = diffusion_exits(process, process._diffusion(), request)
        super().__init__(exits, core.Part.either, layout)

    @property
    def lower(self) -> ExitSide:
        """The time of the exit if it is at the lower barrier, and otherwise infinity."""
        return ExitSide(self, "lower")

    @property
    def upper(self) -> ExitSide:
        """The time of the exit if it is at the upper barrier, and otherwise infinity."""
        return ExitSide(self, "upper")

    def side_logpdf(self, t: ArrayLike, upper: ArrayLike, *, threads: int | None = None) -> Values:
        """The log likelihood of trials that each ended at a known time and barrier.

        Parameters
        ----------
        t : array_like
            The time of each exit.
        upper : array_like of bool
            Whether it was at the upper barrier.
        threads : int, optional
            By default, `get_threads()`.

        Returns
        -------
        float, array or pandas.Series
            `self.upper.logpdf(t)` where `upper` is true, and elsewhere `self.lower.logpdf(t)`. The
            arguments broadcast with the law.

        Examples
        --------
        >>> both = fp.BrownianMotion(drift=0.5).exit_time(0, -1, 1)
        >>> both.side_logpdf([0.5, 0.5], upper=[True, False]).round(4)
        array([-0.4427, -1.4427])
        """
        times, is_upper = _checks.as_floats("t", t), flags("upper", upper)
        points = {"t": labelled(t, times), "upper": labelled(upper, is_upper)}
        layout = Layout.of(**points, **{"the law": self._layout})
        is_per_trial = self.shape == layout.shape
        cases = np.empty(0, np.uint64) if is_per_trial else self._layout.cases(layout.shape).ravel()
        trials = layout.flatten(times), stretched(is_upper, layout.shape).ravel()
        return layout.wrap(self._exits.side_logpdf(cases, *trials, thread_count(threads)))

    def sample(
        self, size: int | Shape | None = None, seed: Seed = None, *, threads: int | None = None
    ) -> tuple[Values, Values]:
        """Draw the times of exits, with the barrier of each.

        Parameters
        ----------
        size : int or tuple, optional
            The shape of the draws. It ends with the broadcast shape of the arguments, which is the
            default.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same draws. By default they are fresh.
        threads : int, optional
            By default, `get_threads()`.

        Returns
        -------
        times : float or array
            The same that `rvs` gives for this seed.
        upper : bool or array
            Whether each exit is at the upper barrier.

        Examples
        --------
        >>> times, upper = fp.BrownianMotion().exit_time(0, -1, 4).sample(10_000, seed=1)
        >>> round(float(upper.mean()), 1)
        0.2
        """
        layout = self._layout if size is None else Layout(sample_shape(size))
        cases = self._layout.sample_cases(layout.shape).ravel()
        times, upper = self._exits.sample(cases, seed_key(seed), thread_count(threads))
        sides: Any = upper
        return layout.wrap(times), layout.wrap(sides) if layout.shape else bool(sides[0])


class ExitSide(ExitPart):
    """The time of an exit if it is by this side, and otherwise infinity."""

    def __init__(self, exit_time: ExitTime, side: Side) -> None:
        self.exit_time = exit_time
        self.side = _checks.choice("side", side, SIDES)
        super().__init__(exit_time._exits, core.Part(SIDES.index(side)), exit_time._layout)


class MovingHittingTime(ExitPart):
    """The first time at a barrier that moves."""

    def __init__(
        self, process: Dynamics[Any], start: ArrayLike, barrier: Barrier, side: Side | None = None
    ) -> None:
        self.process = process
        self.start = _fixed_start(start, "a moving barrier")
        self.barrier = barrier
        self.side = side
        layout = Layout.of(start=self.start, **{"the process": process._layout})
        ends = (None, barrier) if side == "upper" else (barrier, None)
        diffusion, request = process._diffusion(), ExitRequest(layout, self.start, *ends)
        process._check_inside("start", self.start)
        process._check_inside("barrier", lowest_level(barrier))
        exits = diffusion_exits(process, diffusion, request, finds_side=not side)
        super().__init__(exits, core.Part.either, layout)


MOVING_WITH_DRIFT_SD = "a moving barrier with drift_sd is not supported; drop one of the two"


def diffusion_exits(
    process: Dynamics[Any], diffusion: Diffusion, request: ExitRequest, *, finds_side: bool = False
) -> core.Exits:
    layout, start, lower, upper, _ = request
    drift, kappa, theta, sigma, origin = map(layout.column, (*diffusion, start))
    low, high = (
        end._for_core() if isinstance(end, Barrier) else None if end is None else layout.column(end)
        for end in (lower, upper)
    )
    columns = drift, kappa, theta, sigma, origin, low, high
    return core.Exits.of_diffusion(layout.size, *columns, finds_side, process._is_geometric)


def first_level(barrier: Parameter | Barrier) -> Parameter:
    return barrier._first_level if isinstance(barrier, Barrier) else barrier


def lowest_level(barrier: Parameter | Barrier) -> Parameter:
    """As far as it is known beforehand."""
    if isinstance(barrier, Barrier) and barrier.function is None:
        return float(barrier.levels.min())
    return first_level(barrier)


def checked_drift_sd(drift_sd: ArrayLike) -> Parameter:
    return _checks.parameter("drift_sd", drift_sd, _checks.NON_NEGATIVE)


def flags(name: str, value: object) -> BoolArray:
    """Booleans, or the numbers 0 and 1."""
    if (array := np.asarray(value)).dtype == bool:
        return array
    numbers: FloatArray = _checks.array(name, value, _FLAG)
    return np.asarray(numbers == 1)


_FLAG = _checks.Domain("true or false (1 or 0)", lambda x: (x == 0) | (x == 1))


def _checked_barrier(name: str, barrier: object) -> Parameter | Barrier:
    if isinstance(barrier, Barrier):
        return barrier
    refuse_bare_function(name, barrier)
    return _checks.parameter(name, barrier)


def refuse_bare_function(name: str, barrier: object) -> None:
    if callable(barrier):
        raise refusal(name, f"is a function: pass Barrier.from_function({name}) instead")


def _fixed_start(start: object, what: str) -> Parameter:
    if is_law(start):
        raise InputError(
            f"a random start with {what} is not supported; pass an array of starts, and average",
            argument="start",
        )
    return _checks.parameter("start", start)
