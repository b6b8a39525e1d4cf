"""The one reader behind every command: CSV, TSV, Parquet, workbooks and DataFrames."""

from ._cells import as_label, as_numbers, as_text, is_blank, is_numeric
from ._headers import folded, key
from ._numbers import parse_column
from ._open import open_table
from ._table import Block, FileOptions, Inputs, Rows, Table, Totals
