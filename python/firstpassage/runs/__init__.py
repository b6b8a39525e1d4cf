"""Runs over files and clusters: their checkpoints, records and results."""

from ._api import curve_table, cva_table, pd_table, read_losses, read_portfolio, run_portfolio

__all__ = ["curve_table", "cva_table", "pd_table", "read_losses", "read_portfolio", "run_portfolio"]
