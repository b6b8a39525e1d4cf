"""Files, clusters and the command line."""

from ._book import read_portfolio

__all__ = ["read_portfolio"]
