"""A portfolio from its files."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import _checks
from .._base._errors import InputError
from ..credit._portfolio import Portfolio
from ..credit._rates import Rate, discount_curve
from ._market import read_matrix, read_zero_curve
from ._quotes import read_quotes
from ._reading import FileOptions, Inputs
from ._words import plural


@dataclass(frozen=True)
class Book:
    portfolio: Portfolio
    assumptions: list[str]
    inputs: Inputs


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def is_table(value: object) -> bool:
    return is_path(value) or _checks.is_frame(value)


def load_rate(rate: Any, options: FileOptions) -> tuple[Rate, Inputs]:
    """A rate as it is given, or the zero curve in a table."""
    inputs: Inputs = {}
    if is_table(rate):
        rate, table = read_zero_curve(rate, options.for_side_file())
        inputs["rate"] = table.source
    discount_curve(rate)  # a bad rate is refused here, or it would be blamed on the quotes
    return rate, inputs


def describe_rate(rate: Any) -> str:
    flat = not isinstance(rate, tuple | list) and np.ndim(rate) == 0
    discount = f"a flat rate of {100 * rate:.10g}%" if flat else "the zero curve"
    return f"Curves are fitted to the spreads at {discount}."


def load_book(
    source: Any,
    corr: Any,
    *,
    loadings: Any = None,
    notional: Any = None,
    recovery: Any,
    rate: Any,
    repair: bool,
    spread_unit: str | None,
    options: FileOptions,
    threads: int | None,
) -> Book:
    needs_loadings = corr is None and loadings is None
    quotes = read_quotes(
        source,
        options,
        spread_unit,
        recovery,
        with_notional=notional is None,
        with_loadings=needs_loadings,
    )
    rate, inputs = load_rate(rate, options)
    inputs["book"] = quotes.source
    if needs_loadings and (loadings := quotes.loadings) is None and len(quotes.names) > 1:
        raise InputError(
            f"{quotes.label} has no column headed loading, so give a correlation: --corr "
            "with a number or a matrix file (corr= in Python)"
        )
    if is_path(corr):
        corr, table = read_matrix(corr, quotes.names, options.for_side_file())
        inputs["corr"] = table.source

    curves = quotes.curves(rate, threads)
    notional = quotes.notional if notional is None else notional
    portfolio = Portfolio(curves, corr, quotes.recovery, notional, loadings=loadings, repair=repair)
    assumptions = [_describe_correlation(portfolio), describe_rate(rate), *quotes.assumptions]
    return Book(portfolio, assumptions, inputs)


def _describe_correlation(book: Portfolio) -> str:
    if book.loadings is not None:
        words = f"Correlations come from loadings on {plural(book.loadings.shape[1], 'factor')}"
    elif isinstance(book.corr, float):
        words = f"Every correlation is {book.corr:.10g}"
    else:
        words = "Correlations come from a matrix"
    if book.largest_repair:
        words += f", repaired by changes of up to {book.largest_repair:.3g}"
    return words + "."
