"""The frailty of a book: a common factor on all hazards, under which every name keeps its curve."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from .._base._errors import InputError
from .._core import inverse as core
from ..inverse._factors import DiscreteFactor, DiscreteFrailty, as_factor, matchable
from ..inverse._gamma import GammaMixture

Frailty: TypeAlias = DiscreteFrailty | GammaMixture


def book_frailty(frailty: Any) -> Frailty | None:
    """From a user's argument. SciPy's gamma and discrete laws become ours."""
    if frailty is None:
        return None
    if (law := matchable(frailty)) is not None:
        return law
    if isinstance(factor := as_factor(frailty), DiscreteFactor):
        raise InputError(f"the values of frailty must be positive, but one is {factor.least!r}")
    raise InputError("the frailty of a book must be a DiscreteFrailty or a GammaMixture")


def native_states(values: Any, probabilities: Any) -> core.Frailty:
    return core.Frailty(probabilities, values, np.full(len(values), np.inf))


def native_frailty(frailty: Frailty | None) -> core.Frailty | None:
    return None if frailty is None else as_factor(frailty).transform


NO_FRAILTY = native_states([1.0], [1.0])
