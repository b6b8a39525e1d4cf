"""Curves, portfolios and the products priced on them."""
