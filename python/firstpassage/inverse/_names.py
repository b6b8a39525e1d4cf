"""The default laws of several names, however they were given."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._base import _checks
from .._base._broadcast import Layout
from .._base._errors import refusal
from .._base._types import FloatArray
from .._core import inverse as core
from .._core.law import Quantity
from ..laws._foreign import as_law
from ..processes._mixed import is_law


class Names:
    """A law with a row for each name, or a list, mapping or Series of laws.

    The methods take and give arrays with a column for each name.
    """

    def __init__(self, curves: Any) -> None:
        labels = None
        if isinstance(curves, Mapping) or _checks.is_series(curves):
            labels, curves = list(curves.keys()), [curve for _, curve in curves.items()]
        parts = [curves] if is_law(curves) or not isinstance(curves, Iterable) else curves
        self._laws = [as_law("curves", part) for part in parts]
        if any(len(law.shape) > (labels is None) for law in self._laws):
            shapes = [law.shape for law in self._laws]
            raise refusal("curves", f"must hold one law for each name, but has shapes {shapes}")
        self._ends = np.cumsum([law._layout.size for law in self._laws], dtype=np.int64)
        if not self._ends.any():
            raise refusal("curves", "must hold at least one curve")
        self.count = int(self._ends[-1])
        self.layout = Layout((self.count,))
        if labels is not None:
            import pandas as pd

            self.layout = Layout((self.count,), pd.Index(labels))
        elif len(self._laws) == 1 and self._laws[0].shape:
            self.layout = self._laws[0]._layout

    def cumulative_hazard(self, times: FloatArray, threads: int) -> FloatArray:
        return 0 - self._by_law(times, _log_survival, threads)

    def time_of_hazard(self, hazard: FloatArray, threads: int) -> FloatArray:
        """The inverse of `cumulative_hazard`."""
        return self._by_law(hazard, core.times_of_hazard, threads)

    def _by_law(self, values: FloatArray, method: Any, threads: int) -> FloatArray:
        result = np.empty(values.shape)
        for law, end in zip(self._laws, self._ends, strict=True):
            columns = slice(end - law._layout.size, end)
            part = values[..., columns]
            result[..., columns] = method(law._native, law._layout.cases(part.shape), part, threads)
        return result


def _log_survival(law: Any, *arguments: Any) -> Any:
    return law.evaluate(Quantity.logsf, *arguments)
