"""The checks on a trade: each argument alone, and whether the model exists for them together."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..._base import _checks
from ..._base._broadcast import Layout
from ..._base._errors import InputError, refusal
from ..._base._types import FloatArray
from ..._core import counterparty as core
from ...processes._brownian import BrownianMotion
from ...processes.levy._levy_process import LevyProcess
from .._rates import YIELD, discount_curve

PAYOFFS = {
    "call": (1.0, False),
    "put": (-1.0, False),
    "forward": (1.0, True),
    "short_forward": (-1.0, True),
}
"""The sign of the stock in each payoff, and whether the holder can owe money."""

# A rate that was computed to equal the largest one may exceed it by rounding.
_ROUNDING = 1e-13


def levy_process(name: str, value: object) -> LevyProcess[Any]:
    if not isinstance(value, LevyProcess):
        raise refusal(
            name, f"must be a BrownianMotion or a JumpDiffusion, not {type(value).__name__}"
        )
    return value


def own_noise(z_sigma: Any, z_process: object) -> LevyProcess[Any]:
    """The stock's own noise Z, from whichever of the two arguments describes it."""
    if (z_sigma is None) == (z_process is None):
        raise InputError(
            "give the stock's own noise as either z_sigma (a volatility) or z_process (a "
            f"JumpDiffusion), but {'neither was' if z_sigma is None else 'both were'} given"
        )
    if z_process is None:
        return BrownianMotion(0.0, z_sigma)
    noise = levy_process("z_process", z_process)
    _checks.array("the sigma of z_process", noise.sigma, _checks.POSITIVE)
    highest = core.moment_ranges(noise._native)[:, 1]
    complaint = "the upward jump rates of z_process must be above 1, or the stock has no mean, "
    noise._layout.refuse(highest <= 1, complaint + "but one is {}", highest, argument="z_process")
    return noise


def payoff_names(payoff: Any) -> Any:
    """One name of a payoff, or a copy of an array or Series of them."""
    names = np.array(payoff, dtype=object)
    if not names.ndim:
        return _checks.choice("payoff", names.item(), PAYOFFS)
    for position, name in np.ndenumerate(names):
        if not (isinstance(name, str) and name in PAYOFFS):
            where, options = _checks.locate(payoff, position), ", ".join(map(repr, PAYOFFS))
            complaint = f"payoff{where} must be one of {options}, not {name!r}"
            raise InputError(complaint, argument="payoff", position=position)
    names.flags.writeable = False
    return payoff.copy() if _checks.is_series(payoff) else names


def payoff_terms(payoff: Any) -> FloatArray:
    """The entries of PAYOFFS, along a new first axis."""
    names = np.asarray(payoff, dtype=object)
    return np.array([PAYOFFS[name] for name in names.flat]).T.reshape(2, *names.shape)


def interest(rate: Any) -> Any:
    """Flat rates that broadcast with the trades, or a zero curve as a tuple of two arrays."""
    if isinstance(rate, tuple | list) and len(rate) == 2 and np.ndim(rate[0]) == 1:
        discount_curve(rate)
        return tuple(_checks.vector("rate", part) for part in rate)
    if _checks.is_series(rate) and rate.index.dtype.kind == "f":
        raise InputError(
            "a Series in rate holds one flat rate for each trade, but this one seems to be indexed "
            "by time; pass a zero curve as (rate.index, rate), and flat rates as rate.to_numpy()"
        )
    return _checks.parameter("rate", rate, YIELD)


def zero_rate(rate: Any, maturity: Any) -> Any:
    """The flat rate that discounts as `rate` does from each maturity."""
    if not isinstance(rate, tuple):
        return rate
    times = np.asarray(maturity)
    with np.errstate(divide="ignore"):
        return -np.log(core.discount_factors(discount_curve(rate), times)) / times


def check_loading(
    driver: LevyProcess[Any], cases: Any, loading: FloatArray, layout: Layout
) -> None:
    lowest, highest = core.moment_ranges(driver._native)[cases].T
    layout.refuse(
        (loading <= lowest) | (loading >= highest),
        "loading must lie strictly between {:.10g} and {:.10g}, the driver's smallest jump rates "
        "down and up, or the stock has no mean, but is {}",
        *(lowest, highest, loading),
        argument="loading",
    )


def check_decay_rate(
    driver: LevyProcess[Any], cases: Any, hazard: FloatArray, maturity: FloatArray, layout: Layout
) -> None:
    """The driver must be able to die at the curve's mean hazard rate."""
    complaint = "curve must leave some chance of survival to maturity, but leaves none at {}"
    layout.refuse(~np.isfinite(hazard), complaint, maturity, argument="curve")
    constants, needed = driver._constants, hazard / maturity
    largest = np.where(constants.mean < 0, constants.max_decay_rate, 0.0).ravel()[cases]
    if (too_risky := needed > largest * (1 + _ROUNDING)).any():
        k = int(too_risky.argmax())
        complaint = (
            "the curve is too risky for the driver{where}: its mean hazard rate up to maturity "
            "{:g} is {:.10g}, and the driver's max_decay_rate is {:.10g}; "
        ) + _remedy(core.needed_drift(driver._native, int(cases[k]), needed[k]))
        layout.refuse(too_risky, complaint, maturity, needed, largest, argument="curve")
    try:
        driver._cramer_constants()
    except InputError as error:
        raise refusal("driver", f"must be able to match a curve, but {error}") from None


def _remedy(drift: float) -> str:
    if math.isnan(drift):
        return "no drift would do, so give the driver a positive sigma or upward jumps"
    return f"a drift of {_checks.rounded_bound(drift, upwards=False):.8g} or lower would do"
