"""Parquet files and DataFrames, whose columns have types that must survive the way through."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import IO, TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ._cells import as_cell
from ._numbers import MACHINE
from ._table import FileOptions, Rows, Table

if TYPE_CHECKING:
    import pandas as pd

BLOCK_ROWS = 2**17

_UNNAMED_INDEX = "__index_level_0__"
_TELLING_INDEX = "string", "date", "datetime", "datetime64"


def read_parquet(file: IO[bytes], label: str, options: FileOptions) -> Table:
    # With a buffer, a row group of any size is read piece by piece.
    parquet = pq.ParquetFile(file, buffer_size=2**20, pre_buffer=False)
    kinds = ((f.metadata or {}).get(b"ARROW:extension:name", b"") for f in parquet.schema_arrow)
    if any(name.startswith(b"pandas.") for name in kinds):
        _register_pandas_types()
        parquet = pq.ParquetFile(file, buffer_size=2**20, pre_buffer=False)
    schema, length = parquet.schema_arrow, parquet.metadata.num_rows
    described, ranges = _pandas_description(schema, length)

    def blocks() -> Iterator[Rows]:
        done = 0
        for batch in parquet.iter_batches(BLOCK_ROWS, use_threads=False):
            rows = np.arange(done, done := done + len(batch))
            indices = [pa.array(index.start + index.step * rows) for index in ranges.values()]
            yield Rows([*map(_without_views, batch.columns), *indices], rows + 1, {}, done / length)
        if not done:
            kinds = [*schema.types, *[pa.int64()] * len(ranges)]
            yield Rows([_without_views(pa.nulls(0, kind)) for kind in kinds], np.arange(0), {}, 1.0)

    headers = ["" if name == _UNNAMED_INDEX else name.strip() for name in [*schema.names, *ranges]]
    table = Table(label, headers, blocks(), options.decimals(MACHINE), "row {}".format)
    table.pandas_types = {
        i: described[name] for i, name in enumerate(schema.names) if name in described
    }
    return table


def _register_pandas_types() -> None:
    """Arrow knows periods and intervals once pandas has handed it one."""
    import pandas as pd

    pa.array(pd.PeriodIndex([], freq="D").array)


def _pandas_description(schema: pa.Schema, length: int) -> tuple[dict[str, Any], dict[str, range]]:
    """What pandas noted of each column, and an index of evenly spaced numbers, which has none."""
    try:
        noted = schema.pandas_metadata or {}
        columns = {column["field_name"]: column for column in noted.get("columns", [])}
        indices = (index for index in noted.get("index_columns", []) if isinstance(index, dict))
        ranges = {x["name"]: range(x["start"], x["stop"], x["step"]) for x in indices}
    except (ValueError, LookupError, TypeError, AttributeError):  # another program's notes
        return {}, {}
    # One of another length was left behind by a program that cut the table.
    return columns, {
        _UNNAMED_INDEX if name is None else str(name): index
        for name, index in ranges.items()
        if len(index) == length
        and name not in schema.names
        and (name is not None or index != range(length))
    }


def _without_views(column: pa.Array) -> pa.Array:
    """Arrow cannot select rows of these types."""
    plain = {"string_view": pa.large_string(), "binary_view": pa.large_binary()}
    if (kind := plain.get(str(column.type))) is not None:
        return column.cast(kind)
    if hasattr(column.type, "value_field") and (kind := plain.get(str(column.type.value_type))):
        return pa.array(column.to_pylist(), pa.large_list(kind))
    return column


def with_pandas_types(table: pa.Table, source: Table, headers: Mapping[int, str]) -> pa.Table:
    """`table`, with pandas's notes on those columns of `source` that it has under these headers."""
    columns = [
        source.pandas_types[i] | {"name": header, "field_name": header}
        for i, header in headers.items()
        if i in source.pandas_types
    ]
    noted = {"index_columns": [], "column_indexes": [], "columns": columns}
    return table.replace_schema_metadata({"pandas": json.dumps(noted)}) if columns else table


def to_frame(table: pa.Table) -> pd.DataFrame:
    """Whole numbers with gaps stay whole: as floats they would lose their last digits."""
    import pandas as pd

    frame: pd.DataFrame = table.to_pandas()
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_integer(column.type) and frame[name].dtype == np.float64:
            nullable = str(column.type).replace("uint", "UInt").replace("int", "Int")
            frame[name] = pd.api.types.pandas_dtype(nullable).__from_arrow__(column)  # type: ignore[union-attr]
    return frame


def read_frame(frame: pd.DataFrame, options: FileOptions) -> Table:
    """The frame's columns, and then its index if that has a name or holds text or dates."""
    index = frame.index
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    named = [x for x in levels if x.name is not None or x.inferred_type in _TELLING_INDEX]
    parts: list[Any] = [column for _, column in frame.items()]
    parts += [level for level in named if level.name not in frame.columns]
    headers = ["" if part.name is None else str(part.name).strip() for part in parts]
    columns = list(map(_to_arrow, parts))

    def blocks() -> Iterator[Rows]:
        for begin in range(0, max(len(frame), 1), BLOCK_ROWS):
            end = min(begin + BLOCK_ROWS, len(frame))
            cells = [column[begin:end] for column in columns]
            yield Rows(cells, np.arange(begin, end), {}, end / max(len(frame), 1))

    def place(row: int) -> str:
        return f"row {str(index[row])!r}"

    return Table("the DataFrame", headers, blocks(), options.decimals(MACHINE), place)


def _to_arrow(values: Any) -> pa.Array:
    try:
        array = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # cells of several kinds
        cells = (x.tolist() if isinstance(x, np.ndarray) else x for x in values)
        array = pa.array(list(map(as_cell, cells)), mask=np.asarray(values.isna()))
    return _without_views(array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array)
