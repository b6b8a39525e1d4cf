"""Processes from columns that are named as their arguments."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base import _checks
from .._base._errors import InputError
from .._base._limits import JUMP_TERMS
from ..io._arguments import Argument, Columns, Number, NumberList
from ..processes._brownian import BrownianMotion
from ..processes.levy import JumpDiffusion
from ..processes.ou import OrnsteinUhlenbeck


class Model(NamedTuple):
    arguments: Mapping[str, Argument]
    build: Callable[..., Any]

    def process(self, columns: Columns) -> Any:
        return self.build(**{name: columns[name] for name in self.arguments})


def jump_diffusion(**arguments: Any) -> Any:
    """A side's jumps are given by its lists, or as in Kou's model by one rate."""
    for side in ("up", "down"):
        weights, rates = f"{side}_weights", f"{side}_rates"
        if (rate := arguments.pop(f"{side}_rate")) is not None:
            if arguments[rates] is not None:
                raise InputError(f"{side}_rate stands in place of {rates}, but both are given")
            arguments[rates] = np.asarray(rate)[..., None]
        if arguments[weights] is None and np.shape(arguments[rates])[-1:] == (1,):
            arguments[weights] = 1.0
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
