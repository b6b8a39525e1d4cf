"""The curve that a model is matched to, with what a SciPy distribution lacks of a law."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._core import levy as core
from ..._errors import ConvergenceError
from ..._types import FloatArray
from ...laws._foreign import ForeignLaw, as_law
from ...laws._law import Law
from ...processes._mixed import continuous_law


def target_law(curve: Any) -> Law:
    law = as_law("curve", curve)
    is_plain = hasattr(curve, "logpdf") and not hasattr(curve, "hazard")
    return ForeignLaw(_Completed(curve)) if is_plain else law


class _Completed:
    def __init__(self, distribution: Any) -> None:
        self._distribution = distribution

    def __getattr__(self, method: str) -> Any:
        return getattr(self._distribution, method)

    @np.errstate(all="ignore")
    def hazard(self, t: FloatArray) -> FloatArray:
        log_sf = self.logsf(t)
        hazard: FloatArray = np.exp(self.logpdf(t) - log_sf)
        if (is_over := log_sf == -np.inf).any():
            first, end = t[is_over].min(), self.ppf(1.0)
            if first < end or end == np.inf:
                raise ConvergenceError(f"the hazard at t = {first} is lost: curve.logsf is -inf")
            hazard[is_over] = np.inf
        return hazard

    def laplace(self, s: FloatArray) -> FloatArray:
        result, is_open = np.exp(-s), np.isfinite(s) & (s != 0)
        law, rates = continuous_law("curve", self._distribution), s[is_open]
        logs = core.log_expectations(law._native, rates.size, lambda i, t: -t * rates[i])
        result[is_open] = np.exp(logs)
        return result
