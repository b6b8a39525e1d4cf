"""NumPy broadcasting that carries pandas labels along."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from . import _checks, _limits
from ._errors import InputError, refusal
from ._types import BoolArray, FloatArray, Shape, Values

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import NDArray

Scalar = TypeVar("Scalar", bound=np.generic)


@dataclass(frozen=True)
class Layout:
    """The shape of a result, and its labels if an input had any."""

    shape: Shape = ()
    index: pd.Index[Any] | None = None
    columns: pd.Index[Any] | None = None

    @classmethod
    def of(cls, **arguments: object) -> Layout:
        """The layout that arrays, pandas objects and other layouts broadcast to."""
        # Scalars change nothing, and most calls have at most one argument that is not one.
        every = ((k, cls._of_one(v)) for k, v in arguments.items() if not isinstance(v, float))
        parts = {name: part for name, part in every if part.shape}
        if len(parts) <= 1:
            only = next(iter(parts.values()), cls())
            _limits.check_output("a result", only.shape)
            return only
        try:
            shape = np.broadcast_shapes(*(part.shape for part in parts.values()))
        except ValueError:
            shapes = ", ".join(f"{name} {p.shape}" for name, p in parts.items())
            raise InputError(f"these shapes do not broadcast together: {shapes}") from None
        _limits.check_output("a result", shape)

        # Broadcasting is by position, so labels that meet on the last axis have to agree.
        labelled = {name: p for name, p in parts.items() if p.index is not None}
        last_axes = [(name, p._last_axis()) for name, p in labelled.items() if p.shape[-1] > 1]
        for name, labels in last_axes[1:]:
            if not labels.equals(last_axes[0][1]):
                raise InputError(
                    f"{last_axes[0][0]} and {name} have different labels, or the same labels in "
                    "another order; align them first, or pass plain arrays"
                )
        return next((p for p in labelled.values() if p.shape == shape), cls(shape))

    @classmethod
    def _of_one(cls, value: Any) -> Layout:
        if isinstance(value, Layout):
            return value
        if _checks.is_series(value):
            return cls(value.shape, value.index)
        if _checks.is_frame(value):
            return cls(value.shape, value.index, value.columns)
        return cls(np.shape(value))

    def _last_axis(self) -> Any:
        return self.index if self.columns is None else self.columns

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def flatten(self, value: object) -> FloatArray:
        """One value for each position of the layout, in row-major order."""
        return stretched(np.asarray(value, dtype=np.float64), self.shape).ravel()

    def column(self, value: object) -> FloatArray:
        """Like `flatten`, but a single value stays one."""
        array = np.asarray(value, dtype=np.float64)
        return array.ravel() if array.size == 1 else self.flatten(array)

    def cases(self, shape: Shape) -> np.ndarray[Any, np.dtype[np.uint64]]:
        """The flat position in this layout behind each position of a larger `shape`."""
        return stretched(np.arange(self.size, dtype=np.uint64).reshape(self.shape), shape)

    def against(self, noun: str, **points: object) -> tuple[Any, ...]:
        """Broadcast arguments against these parameter sets, which an error calls `noun`.

        The result is the common layout, then the flat `cases`, then each argument flattened.
        """
        arrays = {k: _checks.as_floats(k, x) for k, x in points.items() if type(x) is not float}
        layout = Layout.of(**{k: labelled(points[k], x) for k, x in arrays.items()}, **{noun: self})
        columns = map(layout.flatten, (points | arrays).values())
        return layout, self.cases(layout.shape).ravel(), *columns

    def sample_cases(self, size: Shape) -> np.ndarray[Any, np.dtype[np.uint64]]:
        """`cases` for a user's `size`, which has to end with this layout's shape."""
        try:
            return self.cases(size)
        except ValueError:
            raise refusal(
                "size",
                f"{size} must end with the shape of the parameters, {self.shape}; "
                f"size={(*size, *self.shape)} draws that many for each parameter set",
            ) from None

    def labels(self, noun: str) -> pd.Index[Any]:
        """One for each flat position: those of the input, or else numbers under this name."""
        import pandas as pd

        if self.index is None or len(self.shape) != 1:
            return pd.RangeIndex(self.size, name=noun)
        return self.index.to_flat_index() if isinstance(self.index, pd.MultiIndex) else self.index

    def locate(self, position: tuple[int, ...]) -> str:
        """Words for a position, for use in an error."""
        labelled = None if self.index is None else self.wrap(np.empty(self.shape))
        return _checks.locate(labelled, position)

    def refuse(
        self, wrong: BoolArray, complaint: str, *values: object, argument: str | None = None
    ) -> None:
        """Raise for the first wrong position, with the values there in the complaint's `{}`.

        Arrays may be flat, or broadcast to the layout. The words for the position go at the end,
        unless the complaint has a `{where}` for them.
        """
        if wrong.any() and self.size:
            position = _checks.first_true(self._shaped(wrong))
            shown = (float(self._shaped(value)[position]) for value in values)
            template = complaint if "{where}" in complaint else complaint + "{where}"
            message = template.format(*shown, where=self.locate(position))
            raise InputError(message, argument=argument, position=position)

    def _shaped(self, value: object) -> NDArray[Any]:
        array = np.asarray(value)
        is_whole = array.size == self.size
        return array.reshape(self.shape) if is_whole else stretched(array, self.shape)

    def wrap(self, values: FloatArray) -> Values:
        """Flat or shaped results as the user expects them: a float, an array or pandas."""
        values = values.reshape(self.shape)
        if self.index is None:
            return values if self.shape else float(values)
        import pandas as pd

        if self.columns is None:
            return pd.Series(values, index=self.index, copy=False)
        return pd.DataFrame(values, index=self.index, columns=self.columns, copy=False)


def labelled(argument: object, values: object) -> object:
    """What decides an argument's layout: itself if it has labels, and otherwise its values."""
    return argument if _checks.is_labelled(argument) else values


def stretched(array: NDArray[Scalar], shape: Shape) -> NDArray[Scalar]:
    """`np.broadcast_to`, without its cost when there is nothing to do."""
    return array if array.shape == shape else np.broadcast_to(array, shape)


def sample_shape(size: Any) -> Shape:
    """The shape meant by a `size` argument."""
    lengths = size if isinstance(size, tuple | list) else (size,)
    shape = tuple(_checks.integer("size", length) for length in lengths)
    _limits.check_output("a sample", shape)
    return shape
