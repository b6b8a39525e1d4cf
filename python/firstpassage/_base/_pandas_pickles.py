"""Series and DataFrames pickled as plain data: pandas's own pickles change with its releases."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from . import _checks

Column = tuple[Any, Any]
"""A NumPy array, and the name of the pandas type to give it, if it needs one."""
Axis = list[tuple[Column, Hashable]]
"""The labels and the name of each level."""


def storable(value: Any) -> Any:
    """`value`, with stand-ins that are unpickled as the Series and DataFrames in it."""
    if type(value) is dict:
        return {key: storable(item) for key, item in value.items()}
    if type(value) in (tuple, list):
        return type(value)(map(storable, value))
    return _StandIn(value) if _checks.is_labelled(value) else value


def restore_series(values: Column, index: Axis, name: Hashable) -> Any:
    import pandas as pd

    return pd.Series(values[0], _index(index), values[1], name)


def restore_frame(values: list[Column], index: Axis, columns: Axis) -> Any:
    import pandas as pd

    parts = {k: pd.Series(array, dtype=dtype) for k, (array, dtype) in enumerate(values)}
    return pd.DataFrame(parts).set_axis(_index(index)).set_axis(_index(columns), axis=1)


# The path that stored pickles name.
restore_series.__module__ = restore_frame.__module__ = "firstpassage._pandas_pickles"


class _StandIn:
    def __init__(self, data: Any) -> None:
        self.data = data

    def __reduce__(self) -> tuple[Any, ...]:
        axes = [
            [(_column(axis.get_level_values(k)), name) for k, name in enumerate(axis.names)]
            for axis in self.data.axes
        ]
        if self.data.ndim == 1:
            return restore_series, (_column(self.data), *axes, self.data.name)
        return restore_frame, ([_column(column) for _, column in self.data.items()], *axes)


def _column(values: Any) -> Column:
    dtype = values.dtype
    if isinstance(dtype, np.dtype):
        return values.to_numpy(), None
    if dtype.name in ("category", "interval"):  # their names do not describe them
        return np.asarray(values), None
    if dtype.name.startswith(("period", "datetime")):
        return values.astype(str).to_numpy(dtype=object), dtype.name
    return values.to_numpy(dtype=object, na_value=None), None if dtype == "str" else dtype.name


def _index(axis: Axis) -> Any:
    import pandas as pd

    levels = [
        pd.Index(array, dtype, name=name, tupleize_cols=False) for (array, dtype), name in axis
    ]
    return levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)
