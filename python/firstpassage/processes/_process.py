"""What every process has: a hitting time, and paths."""

from __future__ import annotations

import math
import warnings
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Protocol, TypeVar, overload

import numpy as np

from .._base import _checks, _limits
from .._base._broadcast import Layout, sample_shape
from .._base._errors import ConvergenceError, InputError
from .._base._immutable import Immutable
from .._base._runtime import seed_key, thread_count
from .._base._types import FloatArray, Parameter, Seed, Shape
from .._core import law as core
from .._core.exits import Exits
from ..laws._law import Law
from ._mixed import MixedHittingTime, continuous_law, is_law
from .barriers import Barrier, ExitTime, MovingHittingTime
from .barriers._exit import SIDES, Side, refuse_bare_function

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

HittingTime = TypeVar("HittingTime", bound=Law, covariant=True)


class StartLaw(Protocol):
    """The law of a random position."""

    def cdf(self, x: Any, /) -> Any: ...


class PathRequest(NamedTuple):
    """Validated arguments of `sample_paths`. `cases` and `start` hold one value for each path."""

    times: FloatArray
    cases: np.ndarray[Any, np.dtype[np.uint64]]
    """Flat positions in the process's layout."""
    start: FloatArray
    seed: int
    threads: int


class Process(Generic[HittingTime], Immutable):
    """A Markov process on the line, for one parameter set or an array of them."""

    sigma: Parameter
    _layout: Layout
    """The broadcast layout of the parameters, set by the subclass."""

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
        """The law of the first time at or past `barrier`, which may be a `Barrier` that moves.

        `side` says whether the barrier is a "lower" or an "upper" one, and then a start at or past
        it has hit at time 0. Without it, the barrier must be reached from either side.

        `start` may be the law of a random position, independent of what follows: one of ours, or a
        frozen continuous `scipy.stats` distribution.
        """
        return self._hitting_time(start, barrier, side)

    def exit_time(
        self,
        start: ArrayLike,
        lower_barrier: ArrayLike | Barrier,
        upper_barrier: ArrayLike | Barrier,
    ) -> ExitTime:
        """The law of the first time at or past either barrier, with a law for each side.

        A start at or past a barrier leaves by it at time 0.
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
        self._check_start(origin)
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
        """Values at ascending `times` of paths that leave `start` at time 0.

        The result has shape `(*size, len(times))`. As in `rvs`, `size` ends with the broadcast
        shape of the parameters and the start, and is that shape by default. If `start` is a law,
        each path draws its own.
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
            self._check_start(_checks.parameter("start", start))
        request = PathRequest(
            times=grid,
            cases=self._layout.cases(shape).ravel(),
            start=Layout(shape).flatten(origin),
            seed=key,
            threads=thread_count(threads),
        )
        return request, shape

    def _hitting_time_from(self, start: ArrayLike, barrier: ArrayLike) -> HittingTime:
        """The hitting time from fixed points, which are not yet validated."""
        raise NotImplementedError

    def _fixed_exits(
        self,
        layout: Layout,
        start: Parameter,
        lower: Parameter,
        upper: Parameter,
        drift_sd: Parameter | None,
    ) -> Exits:
        """The core's exits from two fixed barriers, for each position of `layout`."""
        raise NotImplementedError

    def _diffusion(self) -> tuple[Parameter, Parameter, Parameter, Parameter]:
        """The drift, kappa, theta and sigma; or an error, if its barriers cannot move."""
        raise NotImplementedError

    def _paths(self, request: PathRequest) -> FloatArray:
        """A row for each path, whose random numbers are keyed by the number of the row."""
        raise NotImplementedError

    def _check_start(self, start: Parameter) -> None:
        """Refuse a start of paths that lies outside the state space."""

    def _check_start_law(self, law: Law) -> None:
        try:
            self._check_start(law.ppf(0.0))
            self._check_start(law.ppf(1.0))
        except InputError as error:
            raise InputError(f"the law of the start reaches too far: {error}") from None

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


def check_side(side: object) -> None:
    if side is not None:
        _checks.choice("side", side, SIDES)


def ascending_times(times: ArrayLike) -> FloatArray:
    grid = _checks.vector("times", times, _checks.NON_NEGATIVE)
    if (falls := np.diff(grid) < 0).any():
        k = int(falls.argmax()) + 1
        raise InputError(
            f"times must be ascending, but {float(grid[k])!r} at position {k} "
            f"follows {float(grid[k - 1])!r}"
        )
    return grid


def path_shape(parameters: Layout, size: int | Shape | None, times: FloatArray) -> Shape:
    """The shape of an array of paths, less the axis of time."""
    shape = parameters.shape if size is None else sample_shape(size)
    parameters.sample_cases(shape)
    _limits.check_output("an array of paths", (*shape, times.size))
    return shape
