"""Columns of any type as text, and their empty cells."""

from __future__ import annotations

import unicodedata
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._base._types import BoolArray


def is_numeric(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind):
        return is_numeric(kind.value_type)
    tests = pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal, pa.types.is_null
    return any(test(kind) for test in tests)


def _decoded(column: pa.Array) -> pa.Array:
    return column.dictionary_decode() if pa.types.is_dictionary(column.type) else column


def as_numbers(column: pa.Array) -> pa.Array:
    """A numeric column as doubles. A decimal goes by its digits, which round to the nearest."""
    column = _decoded(column)
    digits = column.cast(pa.string()) if pa.types.is_decimal(column.type) else column
    return digits.cast(pa.float64(), safe=False)


def as_cell(value: object) -> str:
    """A value as text. A fourth decimal keeps 1.234 from being taken for 1234 under any mark."""
    if not isinstance(value, float | Decimal):
        return str(value)
    text = repr(float(value)) if isinstance(value, float) else f"{value.normalize():f}"
    text = text.removesuffix(".0")
    return text + "0" * (text[-4:-3] == "." and not -1 < value < 1)


def as_label(cell: str) -> str:
    return unicodedata.normalize("NFC", cell.replace("\0", "").strip())


def is_blank(column: pa.Array) -> BoolArray:
    column = _decoded(column)
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        blank = pc.equal(pc.utf8_trim(column, " \t\r\n\0\x1a\xa0"), "").fill_null(True)
    else:
        blank = column.is_null(nan_is_null=True)
    return np.asarray(blank, dtype=bool)


def as_text(column: pa.Array) -> pa.Array:
    """Any column as text, a list as its entries with spaces between."""
    column = _decoded(column)
    is_from_pandas = str(getattr(column.type, "extension_name", "")).startswith("pandas.")
    if is_from_pandas or pa.types.is_duration(column.type):
        cells = list(map(str, column.to_pandas()))
        return pa.array(cells, pa.string(), mask=np.asarray(column.is_null()))
    try:
        if hasattr(column.type, "value_field"):
            return pc.binary_join(column.cast(pa.list_(pa.string())), " ")
        return column.cast(pa.string())
    except pa.ArrowException:
        return pa.array([None if x is None else str(x) for x in column.to_pylist()], pa.string())
