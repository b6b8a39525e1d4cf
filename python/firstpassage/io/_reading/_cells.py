"""Columns of any type as text, and their empty cells."""

from __future__ import annotations

import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._base._types import BoolArray


def is_numeric(kind: pa.DataType) -> bool:
    return bool(pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_null(kind))


def as_label(cell: str) -> str:
    return unicodedata.normalize("NFC", cell.replace("\0", "").strip())


def is_blank(column: pa.Array) -> BoolArray:
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        blank = pc.equal(pc.utf8_trim(column, " \t\r\n\0\x1a\xa0"), "").fill_null(True)
    else:
        blank = column.is_null(nan_is_null=True)
    return np.asarray(blank, dtype=bool)


def as_text(column: pa.Array) -> pa.Array:
    """Any column as text, a list as its entries with spaces between."""
    try:
        if hasattr(column.type, "value_field"):
            return pc.binary_join(column.cast(pa.list_(pa.string())), " ")
        return column.cast(pa.string())
    except pa.ArrowException:
        return pa.array([None if x is None else str(x) for x in column.to_pylist()], pa.string())
