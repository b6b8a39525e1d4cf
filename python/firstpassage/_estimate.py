"""A simulated figure with its standard error."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._immutable import Immutable
from ._types import FloatArray, Values


class Estimate(Immutable):
    """A simulated figure, or an array of them. `float(x)` and `numpy.asarray(x)` give the value."""

    def __init__(self, value: Values, standard_error: Values) -> None:
        self.value = value
        self.standard_error = standard_error

    def __float__(self) -> float:
        return float(self.value)

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else repr(self)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> FloatArray:
        return np.array(self.value, dtype=dtype)

    def __len__(self) -> int:
        return len(self.value)

    def __bool__(self) -> bool:
        return bool(self.value)

    def __getitem__(self, key: Any) -> Estimate:
        return Estimate(self.value[key], self.standard_error[key])
