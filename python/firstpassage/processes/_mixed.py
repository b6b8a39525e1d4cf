"""Hitting times from a random start."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import _checks
from .._base._broadcast import Layout
from .._base._errors import refusal
from .._core import inverse as core
from ..laws._foreign import ForeignLaw, is_discrete, method_of
from ..laws._law import Law
from ._dynamics import Dynamics

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class MixedHittingTime(Law):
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
        drift, sigma, intensity = map(layout.flatten, process._front())
        native = core.MixedLaw(
            process._passages,
            process._tail_decay,
            law._native,
            process._layout.cases(layout.shape).ravel(),
            law._layout.cases(layout.shape).ravel(),
            layout.flatten(self.barrier),
            drift,
            sigma,
            intensity,
            {None: 0.0, "lower": 1.0, "upper": -1.0}[side],
            process._is_geometric,
        )
        low, level, high = map(layout.flatten, (law.ppf(0.0), self.barrier, law.ppf(1.0)))
        self._straddles = bool(np.any((low < level) & (level < high)))
        super().__init__(native, layout)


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
