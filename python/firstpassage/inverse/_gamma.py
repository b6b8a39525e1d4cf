"""Mixtures of gamma laws, and the hitting times that they give as starts."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import _checks
from .._base._broadcast import Layout
from .._base._errors import InputError, refusal
from .._base._types import ArrayLike, FloatArray
from .._core import inverse as core
from ..laws._foreign import method_of
from ..laws._law import Law
from ..processes._brownian import BrownianMotion

_SHAPE = _checks.Domain("between 0.001 and 1e6", lambda x: (x >= 1e-3) & (x <= 1e6))

_GAMMA_FAMILY = ("gamma", "erlang", "expon", "chi2")
_TAILS = (1e-12, 1e-6, 1e-3, 0.1, 0.4)


class GammaMixture(Law):
    """A mixture of gamma laws, for use as a frailty, a random start or a target time.

    Parameters
    ----------
    weights : array_like
        The probability of each component. They sum to 1.
    shapes, rates : array_like
        Those of the components, or one number for all. Shapes lie between 0.001 and 1e6.

    Raises
    ------
    InputError
        If the lists differ in length, or the weights do not sum to 1.

    Examples
    --------
    >>> round(fp.GammaMixture(weights=[0.5, 0.5], shapes=[1, 3], rates=2).mean(), 6)
    1.0
    """

    _native: core.GammaMixture

    def __init__(self, weights: ArrayLike, shapes: ArrayLike, rates: ArrayLike) -> None:
        self.weights, self.shapes, self.rates = same_length(
            weights=_checks.vector("weights", weights, _checks.PROBABILITY),
            shapes=_checks.vector("shapes", shapes, _SHAPE),
            rates=_checks.vector("rates", rates, _checks.POSITIVE),
        )
        present = self.weights > 0
        shares = normalised("weights", self.weights)
        self._components = shares[present], self.shapes[present], self.rates[present]
        super().__init__(core.GammaMixture(*self._components), Layout())


class RootGammaMixture(Law):
    """The law whose Laplace transform is `sum(weights * (rates / (rates + sqrt(2 s))) ** shapes)`.

    These are the targets that `random_start` can match with a level barrier. They have no mean.

    Parameters
    ----------
    weights : array_like
        The probability of each component. They sum to 1.
    shapes, rates : array_like
        Those of the components, or one number for all. Shapes lie between 0.001 and 1e6.

    Raises
    ------
    InputError
        If the lists differ in length, or the weights do not sum to 1.

    Examples
    --------
    >>> round(fp.RootGammaMixture([1], shapes=[2], rates=[1]).laplace(0.5), 6)
    0.25
    """

    def __init__(self, weights: ArrayLike, shapes: ArrayLike, rates: ArrayLike) -> None:
        self._start = start = GammaMixture(weights, shapes, rates)
        self.weights, self.shapes, self.rates = start.weights, start.shapes, start.rates
        super().__init__(BrownianMotion().hitting_time(start, 0.0)._native, Layout())


def as_gamma_mixture(value: Any) -> GammaMixture | None:
    """The argument as a gamma mixture, if it is one or a SciPy law of the gamma family."""
    if isinstance(value, GammaMixture):
        return value
    family = getattr(getattr(value, "dist", None), "name", None)
    # SciPy's new random variables do not name their family, so their density has to tell.
    is_unnamed = hasattr(value, "icdf") and not isinstance(value, type)
    if not (is_unnamed or family in _GAMMA_FAMILY) or np.any(value.support()[0] != 0):
        return None
    mean, variance = value.mean(), method_of(value, "var")()
    if np.ndim(mean) or not 0 < variance < np.inf:
        return None
    gamma = GammaMixture(1.0, mean * mean / variance, mean / variance)
    if not is_unnamed:
        return gamma
    x = np.concatenate([gamma.ppf(_TAILS), gamma.isf(_TAILS)])
    return gamma if np.allclose(value.logpdf(x), gamma.logpdf(x), 1e-12, 1e-11) else None


def same_length(**columns: FloatArray) -> list[FloatArray]:
    """The lists at their common length, which a list of one stretches to."""
    length = max(map(len, columns.values()))
    if any(len(column) not in (1, length) for column in columns.values()):
        lengths = ", ".join(f"{name} has {len(column)}" for name, column in columns.items())
        raise InputError(f"these lists must have the same length, but {lengths}")
    return [np.broadcast_to(column, length) for column in columns.values()]


def normalised(name: str, probabilities: FloatArray) -> FloatArray:
    """Probabilities that sum to 1 up to rounding, with that rounding removed."""
    total = float(probabilities.sum())
    if abs(total - 1) > 1e-9:
        raise refusal(name, f"must sum to 1, but sum to {total!r}")
    return probabilities / total
