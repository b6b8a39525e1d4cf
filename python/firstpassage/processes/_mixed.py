"""Hitting times from a random start."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import _checks
from .._base._broadcast import Layout
from .._base._errors import refusal
from .._base._types import ArrayLike
from .._core import inverse as core
from .._core.filter import Filters
from ..laws._foreign import ForeignLaw, is_discrete, method_of
from ..laws._law import Law
from ._dynamics import Dynamics
from ._noisy_reports import ObservableLaw


class MixedHittingTime(ObservableLaw):
    """The hitting time from each possible start, integrated over the density of the start."""

    def __init__(
        self, process: Dynamics[Any], start: Any, barrier: ArrayLike, side: str | None = None
    ) -> None:
        self.process = process
        self.start = start
        self.barrier = _checks.parameter("barrier", barrier)
        self.side = side
        law = continuous_law("start", start)
        layout = Layout.of(
            start=law._layout, barrier=self.barrier, **{"the process": process._layout}
        )
        process._check_start_law(law)
        process._check_inside("barrier", self.barrier)
        level, drift, sigma, intensity = map(layout.flatten, (self.barrier, *process._front()))
        native = core.mixed_law(
            process._passages,
            process._tail_decay,
            law._native,
            process._layout.cases(layout.shape).ravel(),
            law._layout.cases(layout.shape).ravel(),
            level,
            drift,
            sigma,
            intensity,
            {None: 0.0, "lower": 1.0, "upper": -1.0}[side],
            process._is_geometric,
        )
        low, high = map(layout.flatten, law.support())
        self._straddles = bool(np.any((low < level) & (level < high)))
        self._start_law = law
        super().__init__(native, layout)

    def _first_filters(self) -> Filters:
        """Those of a fixed start on the side that is alive, with the law in place of that start."""
        layout, law = self._layout, self._start_law
        level = layout.flatten(self.barrier).reshape(self.shape)
        above, below = np.asarray(law.sf(level)) > 0, np.asarray(law.cdf(level)) > 0
        is_above = above if self.side is None else np.full(self.shape, self.side == "lower")
        complaint = "no start lies short of the barrier{where}, so no path survives to be reported"
        layout.refuse(~np.where(is_above, above, below), complaint, argument="start")
        beside = np.nextafter(level, np.where(is_above, np.inf, -np.inf))
        fixed = self.process._hitting_time_from(beside, level)
        if not isinstance(fixed, ObservableLaw):
            raise refusal(
                "noisy reports from a random start",
                "need a BrownianMotion or an OrnsteinUhlenbeck, but the process is a "
                + type(self.process).__name__,
            )
        if self.side is None:
            complaint = "the start's law lies on both sides of the barrier{where}: reports need "
            layout.refuse(above & below, complaint + "side='lower' or 'upper'", argument="side")
        return fixed._filters().with_start(law._native, law._layout.cases(self.shape).ravel())


def is_law(value: object) -> bool:
    """Whether an argument is meant as a distribution, ours or another library's."""
    return callable(getattr(value, "cdf", None))


def continuous_law(name: str, value: Any) -> Law:
    """One of our laws or a frozen SciPy distribution, with all its mass in its density."""
    if not isinstance(value, Law):
        missing = [m for m in ("cdf", "ppf", "logpdf") if not method_of(value, m)]
        if missing or is_discrete(value):
            fault = f"has no {missing[0]}" if missing else "is discrete"
            raise refusal(
                name,
                f"must be a law with a density, such as a frozen continuous scipy.stats "
                f"distribution, but this {type(value).__name__} {fault}",
            )
        try:
            median = np.asarray(method_of(value, "ppf")(0.5))
        except TypeError as error:
            raise refusal(name, "must be a frozen distribution, with its parameters") from error
        if median.ndim or np.isnan(median):
            raise refusal(name, f"must be one valid distribution, but its median is {median}")
        return ForeignLaw(value, is_integrated=True)
    for wanted, total, found in (
        ("be finite", 1, value.hit_probability()),
        ("be 0", 0, value.cdf(0.0)),
    ):
        complaint = f"{name} must {wanted} with probability {total}, but that probability is {{}}"
        value._layout.refuse(np.asarray(found) != total, complaint, found, argument=name)
    return value
