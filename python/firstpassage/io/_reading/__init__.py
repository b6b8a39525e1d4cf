"""The one reader behind every command: CSV, TSV, Parquet, workbooks and DataFrames."""

from ._cells import as_label, as_numbers, as_text, is_blank, is_numeric
from ._headers import folded, key
from ._numbers import parse_column
from ._open import open_table
from ._table import Block, FileOptions, Inputs, Rows, Table, Totals
from ._typed import to_frame, with_pandas_types

__all__ = [
    "Block",
    "FileOptions",
    "Inputs",
    "Rows",
    "Table",
    "Totals",
    "as_label",
    "as_numbers",
    "as_text",
    "folded",
    "is_blank",
    "is_numeric",
    "key",
    "open_table",
    "parse_column",
    "to_frame",
    "with_pandas_types",
]
