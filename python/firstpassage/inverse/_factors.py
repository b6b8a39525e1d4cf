"""Laws of the factor that names have in common."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base import _checks, _limits
from .._base._errors import refusal
from .._base._immutable import Immutable
from .._base._types import ArrayLike, FloatArray
from .._core import inverse as core
from .._core import runtime
from ..laws._foreign import is_discrete, method_of
from ..processes._mixed import continuous_law
from ._gamma import GammaMixture, as_gamma_mixture, normalised, same_length

LogValues = Callable[[Any, FloatArray], FloatArray]
"""Takes the numbers of some questions and a value of the factor for each, and gives logarithms."""


class DiscreteFrailty(Immutable):
    """A common factor that takes finitely many values, such as states of the economy.

    Parameters
    ----------
    values : array_like
        The value in each state. To multiply the hazards of a book, they must be positive.
    probabilities : array_like
        The probability of each state. They sum to 1.

    Raises
    ------
    InputError
        If the lists differ in length, or the probabilities do not sum to 1.

    Examples
    --------
    >>> crisis = fp.DiscreteFrailty(values=[1, 8], probabilities=[0.95, 0.05])
    >>> book = fp.Portfolio(fp.SurvivalCurve([5], [[0.01]] * 2), corr=0, frailty=crisis)
    >>> book.losses(method="exact").count_probabilities.value.round(4)
    array([0.9073, 0.0879, 0.0048])
    """

    def __init__(self, values: ArrayLike, probabilities: ArrayLike) -> None:
        self.values, self.probabilities = same_length(
            values=_checks.vector("values", values),
            probabilities=_checks.vector("probabilities", probabilities, _checks.PROBABILITY),
        )
        possible = self.probabilities > 0
        self._states = self.values[possible]
        self._weights = normalised("probabilities", self.probabilities)[possible]


class DiscreteFactor:
    def __init__(self, law: DiscreteFrailty) -> None:
        self.law, self._states, self._weights = law, law._states, law._weights
        self.least = self.typical = float(self._states.min())
        self.can_vanish = self.least == 0
        atoms = np.full(self._states.size, np.inf)
        self.transform: core.Frailty | None = core.Frailty(self._weights, self._states, atoms)

    def draw(self, span: range, key: int, threads: int) -> FloatArray:
        bounds = np.cumsum(self._weights)[:-1]
        return self._states[np.searchsorted(bounds, runtime.uniforms(key, span.start, len(span)))]

    def draw_logs(self, span: range, key: int, threads: int) -> FloatArray:
        return np.log(self.draw(span, key, threads))

    def expectations(self, count: int, log_values: LogValues) -> FloatArray:
        questions, total = np.arange(count), np.zeros(count)
        for state, weight in zip(self._states, self._weights, strict=True):
            total += weight * np.exp(log_values(questions, np.full(count, state)))
        return total


class ContinuousFactor:
    def __init__(self, value: Any) -> None:
        self.law = mixture = as_gamma_mixture(value)
        self._law = continuous_law("frailty", mixture or value)
        if self._law.shape:
            raise refusal("frailty", f"must be a single law, but has shape {self._law.shape}")
        self.least, self.typical = self._law.ppf(0.0), self._law.median()
        self.can_vanish = False
        self.transform: core.Frailty | None = None
        if mixture:
            weights, shapes, rates = mixture._components
            self.transform = core.Frailty(weights, shapes / rates, shapes)

    def draw(self, span: range, key: int, threads: int) -> FloatArray:
        cases = np.zeros(len(span), np.uint64)
        return self._law._native.draw(cases, key, threads, span.start)

    def draw_logs(self, span: range, key: int, threads: int) -> FloatArray:
        """For a gamma mixture, whose draws may underflow."""
        assert isinstance(self._law, GammaMixture)
        return self._law._native.draw_logs(key, span.start, len(span), threads)

    def expectations(self, count: int, log_values: LogValues) -> FloatArray:
        return np.exp(self._law._native.log_expectations(count, log_values))


def as_factor(frailty: Any) -> DiscreteFactor | ContinuousFactor:
    """The factor behind any of the laws that `frailty` may be."""
    if isinstance(frailty, DiscreteFrailty):
        return DiscreteFactor(frailty)
    if is_discrete(frailty):
        return DiscreteFactor(_states_of(frailty))
    if not hasattr(frailty, "cdf"):
        raise refusal(
            "frailty",
            "must be a GammaMixture, a DiscreteFrailty or a frozen scipy.stats "
            f"distribution, not {type(frailty).__name__}",
        )
    return ContinuousFactor(frailty)


def matchable(frailty: Any) -> DiscreteFrailty | GammaMixture | None:
    """The frailty as a law of ours, if hazards can be scaled under it to match any curve."""
    factor = as_factor(frailty)
    return factor.law if factor.transform and factor.least >= 0 and not factor.can_vanish else None


def _states_of(law: Any) -> DiscreteFrailty:
    """A discrete SciPy law, cut off where its tails fall below rounding."""
    family = getattr(law, "dist", law)
    if hasattr(family, "xk"):
        return DiscreteFrailty(family.xk + (law.support()[0] - family.xk.min()), family.pk)
    low, high = method_of(law, "ppf")(1e-300), method_of(law, "isf")(1e-15)
    if np.ndim(low) or not high - low < _limits.FRAILTY_VALUES:
        raise refusal(
            "frailty",
            f"must be a single law with at most {_limits.FRAILTY_VALUES:,} values that "
            f"matter, but they run from {low} to {high}",
        )
    states = np.arange(low, high + 1)
    return DiscreteFrailty(states, law.pmf(states))
