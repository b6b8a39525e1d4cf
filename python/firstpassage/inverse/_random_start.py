"""The random start of Jackson, Kreinin and Zhang."""

from __future__ import annotations

import math
from typing import Any

from .._base import _checks
from .._base._broadcast import Layout
from .._base._errors import refusal
from .._core import inverse as core
from ..laws._law import Law
from ._gamma import GammaMixture, RootGammaMixture, as_gamma_mixture

# A slope that was computed as sqrt(2 * rate) may fall short of it by rounding.
_ROUNDING = 1e-15


class RandomStart(Law):
    """A mixture of sums of two gamma variables: the start for a gamma mixture and a rising line."""

    def __init__(self, target: GammaMixture, slope: float) -> None:
        self.target = target
        self.slope = _checks.scalar("slope", slope, _checks.NON_NEGATIVE)
        weights, _, rates = target._components
        least = math.sqrt(2 * rates.max())
        if self.slope < least * (1 - _ROUNDING):
            verdict = "no start exists" if len(weights) == 1 else "this construction fails"
            if self.slope == 0:
                verdict = "the time has an infinite mean: the target must be a RootGammaMixture"
            raise refusal(
                "slope",
                f"must be at least sqrt(2 * rate) = {least!r} for the target's largest rate, "
                f"{float(rates.max())!r}, but is {self.slope!r}, at which {verdict}",
            )
        super().__init__(core.random_start(target._native, self.slope), Layout())


def random_start(target: Any, slope: float) -> Law:
    """The law of a start from which Brownian motion first meets a line with a given law.

    With this start, `BrownianMotion(drift=-slope).hitting_time(start, 0)` is the target.

    Parameters
    ----------
    target : GammaMixture or RootGammaMixture
        The first, or a SciPy gamma law, if the slope is positive. The second if it is zero.
    slope : float
        The slope of the line `slope * t`.

    Returns
    -------
    Law
        The law of a positive position.

    Raises
    ------
    InputError
        If the slope is below `sqrt(2 * rate)` for a gamma mixture's largest rate.

    Examples
    --------
    >>> start = fp.random_start(fp.GammaMixture([1], shapes=[2], rates=[0.25]), slope=1)
    >>> round(fp.BrownianMotion(drift=-1).hitting_time(start, 0).mean(), 6)
    8.0
    """
    if isinstance(target, RootGammaMixture):
        if _checks.scalar("slope", slope) != 0:
            raise refusal("slope", f"must be 0 for a RootGammaMixture, but is {slope!r}")
        return target._start
    if (mixture := as_gamma_mixture(target)) is None:
        raise refusal(
            "target",
            f"must be a GammaMixture or a RootGammaMixture, not {type(target).__name__}; "
            "match_curve takes any continuous law",
        )
    return RandomStart(mixture, slope)
