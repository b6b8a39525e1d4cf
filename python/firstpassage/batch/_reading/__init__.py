"""The one reader behind every command: CSV, TSV, Parquet, Excel and DataFrames."""

from ._open import open_table
from ._table import Block, FileOptions, Table, Totals

__all__ = ["Block", "FileOptions", "Table", "Totals", "open_table"]
