"""The samplers behind `rvs`, and the cases that each refuses."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._base import _checks, _limits
from ..._base._errors import InputError, refusal
from ..._base._types import FloatArray
from ..._core import joint as core
from ..._core.sampling import FactorModel, Sampler
from ._model import StandardModel

METHODS = ("auto", "exact", "bridge", "copula", "euler")

_DEFAULT_STEPS = 6400
_TOLERANCE = _checks.Domain("above 0 and at most 1", lambda x: (x > 0) & (x <= 1))
_OPTION_OWNERS = {"depth": "bridge", "tolerance": "bridge", "step": "euler"}
_OPTION_CHECKS: dict[str, Callable[[Any], Any]] = {
    "depth": lambda x: _checks.integer("depth", x, 0, _limits.BRIDGE_DEPTH),
    "tolerance": lambda x: _checks.scalar("tolerance", x, _TOLERANCE),
    "step": lambda x: _checks.scalar("step", x, _checks.POSITIVE),
}


class Samplers:
    """Makes the samplers of one model, and keeps what is costly to set up."""

    def __init__(self, model: StandardModel) -> None:
        self._model = model
        self._copula_matrix: FloatArray | None = None
        self._copula_factors: FactorModel | None = None

    def make(self, method: str, horizon: Any, threads: int, **options: Any) -> Sampler:
        method = _checks.choice("method", method, METHODS)
        end = _checks.scalar("horizon", horizon, _checks.TIME)
        given = {k: _OPTION_CHECKS[k](value) for k, value in options.items() if value is not None}
        for name in given:
            owner = _OPTION_OWNERS[name]
            if owner != ("bridge" if method == "auto" else method):
                raise refusal(name, f"applies to method={owner!r} only, not to {method!r}")
        if method == "auto":
            method = "exact" if self._model.count == 2 else "bridge"
        model = self._model
        if method == "euler":
            return self._euler(end, **given)
        if method == "copula":
            return self._copula(end, threads)
        if method == "bridge" or model.count == 1:  # the bridge is exact for each name by itself
            depth, tolerance = given.get("depth"), given.get("tolerance")
            return core.Bridge(model.factors, model.motions, end, depth, tolerance).sampler()
        if model.count != 2:
            raise InputError(
                f"method='exact' needs two names, not {model.count}; use method='bridge'"
            )
        return core.exact_sampler(model.pair_law, end)

    def _euler(self, horizon: float, step: Any = None) -> Sampler:
        if horizon == math.inf:
            raise InputError(
                f"method='euler' needs a finite horizon; give one, or use {self._alternative()}"
            )
        steps = _DEFAULT_STEPS if step is None else horizon / step
        if steps > _limits.EULER_STEPS:
            raise refusal(
                "step",
                f"must be at least horizon / {_limits.EULER_STEPS:,} = "
                f"{horizon / _limits.EULER_STEPS!r}, but is {step!r}",
            )
        # A step that divides the horizon but for rounding must not gain a step.
        whole = max(math.ceil(steps * (1 - 1e-12)), 1)
        return core.euler_sampler(self._model.factors, self._model.motions, horizon, whole)

    def _copula(self, horizon: float, threads: int) -> Sampler:
        model = self._model
        self._check_copula()
        drifting = bool(model.motions[:, 1].any())
        if drifting and model.count != 2:
            raise self._undefined(f"with drift unless there are two names (not {model.count})")
        if drifting and abs(model.mirrored_matrix()[0, 1]) == 1:
            raise self._undefined("with drift at a correlation of 1 or -1")
        if self._copula_factors is None:
            self._copula_factors = FactorModel.from_matrix(self.copula_matrix(threads), True)
        if (change := self._copula_factors.largest_repair) > 1e-4:
            warnings.warn(
                "the copula's correlation matrix is indefinite; dropping its negative "
                f"eigenvalues changed no entry by more than {change:.2g}",
                stacklevel=4,
            )
        law = model.pair_law if drifting else None
        return core.copula_sampler(self._copula_factors, model.motions, law, horizon)

    def copula_matrix(self, threads: int) -> FloatArray:
        if self._copula_matrix is None:
            self._check_copula()
            matrix = self._model.mirrored_matrix()
            self._copula_matrix = core.copula_correlations(self._model.motions, matrix, threads)
        return self._copula_matrix

    def _check_copula(self) -> None:
        distance, drift = self._model.motions.T
        for wrong, fault in (distance == 0, "starts on"), (drift > 0, "drifts away from"):
            if wrong.any():
                name = self._model.describe(int(np.argmax(wrong)))
                raise self._undefined(f"here, as {name} {fault} its barrier")

    def _undefined(self, case: str) -> InputError:
        return InputError(f"the copula is undefined {case}; use {self._alternative()}")

    def _alternative(self) -> str:
        return "method='exact'" if self._model.count == 2 else "method='bridge'"
