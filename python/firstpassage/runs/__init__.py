"""Runs over files and clusters: their checkpoints, records and results."""

from ._api import cva_table, pd_table, read_losses, read_portfolio, run_portfolio

__all__ = ["cva_table", "pd_table", "read_losses", "read_portfolio", "run_portfolio"]
