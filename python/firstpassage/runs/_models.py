"""Processes and barriers from columns that are named as their arguments."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base import _checks
from .._base._errors import refusal
from .._base._limits import JUMP_TERMS
from .._base._types import FloatArray
from ..io._arguments import Argument, Choice, Columns, Number, NumberList
from ..laws._law import Law
from ..processes._brownian import BrownianMotion
from ..processes._geometric import GeometricBrownianMotion
from ..processes._process import Process
from ..processes.barriers._exit import Side
from ..processes.levy._jump_diffusion import JumpDiffusion
from ..processes.ou._process import OrnsteinUhlenbeck


class Model(NamedTuple):
    arguments: Mapping[str, Argument]
    build: Callable[..., Any]

    def process(self, columns: Columns) -> Any:
        return self.build(**{name: columns[name] for name in self.arguments})


def jump_diffusion(**arguments: Any) -> Any:
    """A side's jumps are given by its lists, or as in Kou's model by one rate."""
    for side in ("up", "down"):
        rates = f"{side}_rates"
        if (rate := arguments.pop(f"{side}_rate")) is not None:
            if arguments[rates] is not None:
                raise refusal(f"{side}_rate", f"stands in place of {rates}, but both are given")
            arguments[rates] = np.asarray(rate)[..., None]
    return JumpDiffusion(**arguments)


_DRIFT = Number(default=0.0)
_TERMS = NumberList(JUMP_TERMS)
_RATE = Number(_checks.POSITIVE, math.nan, may_be_blank=True)

JUMPS: dict[str, Argument] = {
    "intensity": Number(_checks.NON_NEGATIVE, math.nan, may_be_blank=True),
    "p_up": Number(_checks.PROBABILITY, math.nan, may_be_blank=True),
    "up_weights": _TERMS,
    "up_rates": _TERMS,
    "down_weights": _TERMS,
    "down_rates": _TERMS,
    "up_rate": _RATE,
    "down_rate": _RATE,
}
"""The columns that add jumps to a Brownian motion. Any of them may be absent."""

MODELS = {
    "brownian": Model({"drift": _DRIFT, "sigma": Number(_checks.POSITIVE, 1.0)}, BrownianMotion),
    "gbm": Model({"drift": _DRIFT, "sigma": Number(_checks.POSITIVE)}, GeometricBrownianMotion),
    "ou": Model(
        {
            "kappa": Number(_checks.POSITIVE),
            "theta": Number(),
            "sigma": Number(_checks.POSITIVE),
            "lower": Number(_checks.NUMBER, -math.inf, may_be_blank=True),
            "upper": Number(_checks.NUMBER, math.inf, may_be_blank=True),
        },
        OrnsteinUhlenbeck,
    ),
    "jump": Model(
        {
            "drift": _DRIFT,
            "sigma": Number(_checks.NON_NEGATIVE, 1.0),
            **JUMPS,
            "intensity": Number(_checks.NON_NEGATIVE),
        },
        jump_diffusion,
    ),
}


class _OptionalChoice(Choice):
    may_be_blank = True


_LEVEL = Number(default=math.nan, may_be_blank=True)

BARRIERS: dict[str, Argument] = {
    "barrier": _LEVEL,
    "barrier_side": _OptionalChoice(("", "lower", "upper"), "lower, upper or blank", default=""),
    "lower_barrier": _LEVEL,
    "upper_barrier": _LEVEL,
}
"""A row has a barrier, perhaps with its side, or else one or both of the last two."""


def passage_law(process: Process[Law], columns: Columns) -> Law:
    start: FloatArray = columns["start"]
    barrier: FloatArray | None = columns["barrier"]
    lower: FloatArray | None = columns["lower_barrier"]
    upper: FloatArray | None = columns["upper_barrier"]
    side: Side | None = columns["barrier_side"] or None
    if barrier is not None:
        if lower is not None or upper is not None:
            raise refusal("barrier", "must be blank where lower_barrier or upper_barrier is given")
        return process.hitting_time(start, barrier, side=side)
    if side is not None:
        raise refusal("barrier_side", "must be blank where there is no barrier for it to describe")
    if lower is not None and upper is not None:
        return process.exit_time(start, lower, upper)
    if lower is not None:
        process._check_inside("lower_barrier", lower)
        return process.hitting_time(start, lower, side="lower")
    if upper is not None:
        process._check_inside("upper_barrier", upper)
        return process.hitting_time(start, upper, side="upper")
    raise refusal("barrier", "is blank, and there is no lower_barrier or upper_barrier")
