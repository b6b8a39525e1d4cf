"""A simulated figure with its standard error."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ._immutable import Immutable
from ._types import FloatArray, Values

_Operator = Callable[["Estimate", Any], Values]


def _on_values(operation: Callable[[Any, Any], Any]) -> tuple[_Operator, _Operator]:
    """An operator that acts on the values, and its reflection."""

    def forward(self: Estimate, other: Any) -> Values:
        return operation(self.value, other.value if isinstance(other, Estimate) else other)

    def reflected(self: Estimate, other: Any) -> Values:
        return operation(other, self.value)

    return forward, reflected


class Estimate(Immutable):
    """A simulated figure, or an array of them. `float(x)` and `numpy.asarray(x)` give the value.

    Arithmetic and ordering act on the value and give plain numbers: figures from one simulation
    depend on each other, so their errors cannot be combined.

    Parameters
    ----------
    value : float, array or pandas.Series
        The figure.
    standard_error : float, array or pandas.Series
        Its standard error, in the same shape. It is 0 for an exact figure.

    Examples
    --------
    >>> loss = fp.Estimate(1.5, 0.1)
    >>> loss.value, loss.standard_error, 2 * loss
    (1.5, 0.1, 3.0)
    """

    def __init__(self, value: Values, standard_error: Values) -> None:
        self.value = value
        self.standard_error = standard_error

    @property
    def ndim(self) -> int:
        """The dimensions of the value. By this, pandas knows a single figure from a list."""
        return int(np.ndim(self.value))

    __add__, __radd__ = _on_values(operator.add)
    __sub__, __rsub__ = _on_values(operator.sub)
    __mul__, __rmul__ = _on_values(operator.mul)
    __truediv__, __rtruediv__ = _on_values(operator.truediv)
    __pow__, __rpow__ = _on_values(operator.pow)
    __lt__, __gt__ = _on_values(operator.lt)[0], _on_values(operator.gt)[0]
    __le__, __ge__ = _on_values(operator.le)[0], _on_values(operator.ge)[0]

    def __neg__(self) -> Values:
        return -self.value

    def __abs__(self) -> Values:
        return abs(self.value)

    def __round__(self, digits: int | None = None) -> Values:
        return np.round(self.value, digits or 0) if self.ndim else round(self.value, digits)

    def __float__(self) -> float:
        return float(self.value)

    def __format__(self, spec: str) -> str:
        if spec and self.ndim:
            return f"[{', '.join(format(part, spec) for part in self)}]"
        return format(self.value, spec) if spec else repr(self)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> FloatArray:
        return np.array(self.value, dtype=dtype)

    def __len__(self) -> int:
        return len(self.value)

    def __bool__(self) -> bool:
        return bool(self.value)

    def __iter__(self) -> Iterator[Estimate]:
        return map(Estimate, np.asarray(self.value), np.asarray(self.standard_error))

    def __getitem__(self, key: Any) -> Estimate:
        return Estimate(self.value[key], self.standard_error[key])
