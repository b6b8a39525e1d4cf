"""Brownian motion with drift and mixed-exponential jumps."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._base import _checks, _limits
from ..._base._broadcast import Layout
from ..._base._errors import InputError, refusal
from ..._base._types import ArrayLike, FloatArray, Parameter
from ..._core import levy as core
from ..._core.exits import Exits
from ..._core.law import Law as NativeLaw
from ...laws._law import Law
from .._dynamics import Diffusion, ExitRequest, PathRequest
from ._jump_sizes import JumpSizes
from ._levy_process import LevyProcess

_SCALARS = ("drift", "sigma", "intensity", "p_up")
"""The parameters with one number for each parameter set, in the core's order."""


class JumpHittingTime(Law):
    """The first time that a jump diffusion is at or past a barrier.

    With `sigma = 0` and a drift towards the barrier, the law has an atom at the time when the drift
    alone arrives. `cdf` includes the atom, and `pdf` does not.
    """

    def __init__(self, process: JumpDiffusion, start: ArrayLike, barrier: ArrayLike) -> None:
        self.process = process
        self.start = _checks.parameter("start", start)
        self.barrier = _checks.parameter("barrier", barrier)
        points = {"start": self.start, "barrier": self.barrier}
        layout, *columns = process._layout.against("the process", **points)
        super().__init__(process._passages(*columns), layout)


class JumpDiffusion(LevyProcess[JumpHittingTime]):
    """The process `X(0) + drift * t + sigma * W(t)`, plus jumps at the rate `intensity`.

    The size of an upward jump has the density `sum(up_weights * up_rates * exp(-up_rates * size))`,
    and likewise downward. A side with no jumps may be left out, and `p_up` with it.

    Parameters
    ----------
    drift : array_like
        The rate of change between jumps.
    sigma : array_like
        The volatility between jumps, which may be 0.
    intensity : array_like, optional
        The mean number of jumps in a unit of time. It is needed if there are jumps.
    p_up : array_like, optional
        The probability that a jump is upward.
    up_weights, down_weights : array_like, optional
        The weights of a side sum to 1. They may be negative, as long as the density is not.
    up_rates, down_rates : array_like, optional
        The positive rate of each term. A list of weights or rates serves all parameter sets, unless
        it has more axes: then the last holds the terms, and the others broadcast.

    Raises
    ------
    InputError
        If a parameter is out of its range, or the terms of a side do not make a density.

    Examples
    --------
    >>> process = fp.JumpDiffusion(0.05, 0.2, intensity=0.5, down_weights=[1], down_rates=[4])
    >>> process.hitting_time(start=1, barrier=0).cdf([1, 5]).round(4)
    array([0.0229, 0.2516])
    """

    def __init__(
        self,
        drift: ArrayLike = 0.0,
        sigma: ArrayLike = 1.0,
        intensity: ArrayLike | None = None,
        p_up: ArrayLike | None = None,
        up_weights: ArrayLike | None = None,
        up_rates: ArrayLike | None = None,
        down_weights: ArrayLike | None = None,
        down_rates: ArrayLike | None = None,
    ) -> None:
        self._up = up = JumpSizes("up", up_weights, up_rates)
        self._down = down = JumpSizes("down", down_weights, down_rates)
        if intensity is None and (up.count or down.count):
            raise refusal("intensity", "must be given: it is the mean number of jumps in unit time")
        if p_up is None and up.count and down.count:
            raise refusal("p_up", "must be given when there are jumps in both directions")
        self.drift = _checks.parameter("drift", drift)
        self.sigma = _checks.parameter("sigma", sigma, _checks.NON_NEGATIVE)
        intensity = 0.0 if intensity is None else intensity
        p_up = float(up.count > 0) if p_up is None else p_up
        self.intensity = _checks.parameter("intensity", intensity, _checks.NON_NEGATIVE)
        self.p_up = _checks.parameter("p_up", p_up, _checks.PROBABILITY)
        self.up_weights, self.up_rates = up.weights, up.rates
        self.down_weights, self.down_rates = down.weights, down.rates
        sides = {"the upward jumps": up.layout, "the downward jumps": down.layout}
        self._layout = Layout.of(**{name: getattr(self, name) for name in _SCALARS}, **sides)
        for side, sizes, never in (("up", up, 0), ("down", down, 1)):
            if not sizes.count:
                self._check_never_jumps(side, never)

    @classmethod
    def kou(
        cls,
        drift: ArrayLike,
        sigma: ArrayLike,
        intensity: ArrayLike,
        p_up: ArrayLike,
        up_rate: ArrayLike,
        down_rate: ArrayLike,
    ) -> JumpDiffusion:
        """Kou's model, in which the sizes of the jumps are exponential.

        Parameters
        ----------
        drift, sigma, intensity, p_up : array_like
            As for `JumpDiffusion`.
        up_rate, down_rate : array_like
            One over the mean size of a jump in each direction.

        Returns
        -------
        JumpDiffusion
            With one term on each side.

        Examples
        --------
        >>> kou = fp.JumpDiffusion.kou(-0.1, 0.2, intensity=2, p_up=0.3, up_rate=9, down_rate=5)
        >>> round(kou.hitting_time(start=0.6, barrier=0).cdf(1), 4)
        0.2518
        """
        up_rates, down_rates = _one_term("up_rate", up_rate), _one_term("down_rate", down_rate)
        return cls(drift, sigma, intensity, p_up, 1.0, up_rates, 1.0, down_rates)

    def _check_never_jumps(self, side: str, p_up: int) -> None:
        self._layout.refuse(
            (np.asarray(self.intensity) > 0) & (np.asarray(self.p_up) != p_up),
            f"{side}_weights and {side}_rates are empty, so p_up must be {p_up} or intensity 0, "
            "but p_up is {}",
            self.p_up,
            argument=f"{side}_weights",
        )

    def _make_native(self) -> core.Processes:
        layout = self._layout
        columns = [layout.flatten(getattr(self, name)) for name in _SCALARS]
        columns += *self._up.table(layout), *self._down.table(layout)
        return core.Processes(*columns)

    def _hitting_time_from(self, start: ArrayLike, barrier: ArrayLike) -> JumpHittingTime:
        return JumpHittingTime(self, start, barrier)

    def _passages(self, cases: Any, start: FloatArray, barrier: FloatArray) -> NativeLaw:
        return self._native.hitting_law(cases, start, barrier)

    def _fixed_exits(self, request: ExitRequest) -> Exits:
        layout, start, lower, upper, _ = request
        self._layout.refuse(
            np.asarray(self.sigma) == 0,
            "two barriers with jumps alone are not supported: sigma must be positive, but is {}",
            self.sigma,
            argument="sigma",
        )
        cases = self._layout.cases(layout.shape).ravel()
        return Exits.of_jumps(self._native, cases, *map(layout.column, (start, lower, upper)))

    def _diffusion(self) -> Diffusion:
        raise InputError(
            "a moving barrier with jumps is not supported; use a BrownianMotion or an "
            "OrnsteinUhlenbeck. For a straight line, take its slope off the drift and fix it"
        )

    def _front(self) -> tuple[Parameter, Parameter, Parameter]:
        return self.drift, self.sigma, self.intensity

    def _walk(self, request: PathRequest, barrier: FloatArray) -> FloatArray:
        jumps = float(np.max(self.intensity, initial=0)) * float(request.times[-1])
        if jumps > _limits.JUMPS_PER_PATH:
            raise InputError(
                f"a path up to time {float(request.times[-1])!r} would make about {jumps:.3g} "
                f"jumps, above the limit of {_limits.JUMPS_PER_PATH:.0e}; use earlier times"
            )
        return super()._walk(request, barrier)


def _one_term(name: str, rate: ArrayLike) -> Any:
    checked = _checks.parameter(name, rate, _checks.POSITIVE)
    return checked.to_frame() if _checks.is_series(checked) else np.asarray(checked)[..., None]
