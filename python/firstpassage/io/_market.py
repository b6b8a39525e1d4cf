"""Correlation matrices and zero curves from files."""

from __future__ import annotations

import logging
from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa

from .._base import _checks, _limits
from .._base._types import FloatArray
from ..credit._rates import YIELD
from . import _tenors
from ._reading import (
    Block,
    FileOptions,
    Table,
    as_label,
    folded,
    is_blank,
    open_table,
    parse_column,
    recogniser,
)

log = logging.getLogger("firstpassage")

_RATE = f"(?:zero|spot)?(?:rates?|yield|zero){_tenors.UNIT}"
_FRACTION = YIELD._replace(description="from -1 to 1, as in 0.03 or 3%")
# A bare rate above this is more often a small percentage than a large fraction.
_LARGEST_USUAL_RATE = 0.2
# Portfolio allows for rounding, and says the rest.
_NEAR_CORRELATION = _checks.Domain("between -1 and 1", lambda x: np.abs(x) < 1.001)


def read_zero_curve(
    source: Any, options: FileOptions
) -> tuple[tuple[FloatArray, FloatArray], Table]:
    """Times and continuous zero rates."""
    with open_table(source, recogniser(*_tenors.TENOR, _RATE), options) as table:
        tenor, rate = table.find("the tenor", *_tenors.TENOR), table.find("the rate", _RATE)
        if tenor is None or rate is None:
            raise table.lacks("headed tenor" if tenor is None else "headed rate or zero_rate")
        block = table.whole(_limits.QUOTE_ROWS)
    header = table.headers[rate]
    times = _tenors.tenor_column(block, tenor, _checks.NON_NEGATIVE)
    rates = block.numbers(rate, _FRACTION, per=_tenors.per_unit(header))
    block.raise_faults()
    largest = np.abs(rates[~block.peek(rate).scaled]).max(initial=0)
    if largest > _LARGEST_USUAL_RATE and _tenors.header_unit(header) is None:
        log.warning(
            f"{table.label}: rates are read as fractions, so {largest:g} is {100 * largest:g}%. "
            "If they are percentages, head the column rate (%)."
        )
    return (times, rates), table


def read_matrix(source: Any, names: list[str], options: FileOptions) -> tuple[Any, Table]:
    """A correlation matrix as a DataFrame in the order of `names`.

    It may cover more names than these, in any order, and leave one triangle and the diagonal empty.
    """
    import pandas as pd

    _checks.integer("the number of names for a matrix", len(names), 1, _limits.MATRIX_NAMES)
    wanted = set(map(folded, names))
    with open_table(source, lambda cell: folded(cell) in wanted, options) as table:
        block = table.whole(_limits.MATRIX_NAMES)
    if (matrix := _unlabelled(block, names)) is None:
        columns = _positions(table, "column", table.headers, names)
        others = (i for i in range(len(table.headers)) if folded(table.headers[i]) not in wanted)
        labels = next((x for i in others if wanted & set(map(folded, x := block.text(i)))), None)
        if labels is None:  # then the rows follow the header
            labels = [header for header in table.headers if header]
            if len(labels) != len(block):
                raise table.error(
                    f"there are {len(labels)} columns but {len(block)} rows, and no column of names"
                )
        matrix = _cells(block, columns)[_positions(table, "row", labels, names)]
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal(), nan=1.0))
    if (empty := np.isnan(matrix)).any():
        i, j = _checks.first_true(empty)
        raise table.error(f"there is no correlation of {names[i]!r} with {names[j]!r}")
    return pd.DataFrame(matrix, index=names, columns=names, copy=False), table


def _cells(block: Block, columns: list[int]) -> FloatArray:
    matrix = np.column_stack([block.numbers(i, _NEAR_CORRELATION, blank=np.nan) for i in columns])
    block.raise_faults()
    return matrix


def _unlabelled(block: Block, names: list[str]) -> FloatArray | None:
    """A bare square of numbers, whose first row the reader has taken for the header."""
    table = block.table
    columns = [i for i, c in enumerate(block.rows.columns) if not is_blank(c).all()]
    top = parse_column(pa.array([table.headers[i] for i in columns]), table.decimals)
    if top.faults or len(columns) != len(block) + 1 or not np.all(np.abs(top.values) <= 1):
        return None
    if len(columns) != len(names):
        raise table.error(
            f"a matrix without labels must have a row for each of the {len(names)} names, "
            f"but has {len(columns)}"
        )
    log.info("%s has no labels, so it is taken to be in the order of the book.", table.label)
    return np.vstack([top.values, _cells(block, columns)])


def _positions(table: Table, what: str, labels: list[str], names: list[str]) -> list[int]:
    """Where each name stands among the labels. Case counts only where it tells names apart."""
    spell = folded if len(set(map(folded, names))) == len(names) else as_label
    counts = Counter(map(spell, labels))
    for name in names:
        if (count := counts[spell(name)]) != 1:
            amount = "more than one" if count else "no"
            raise table.error(
                f"there is {amount} {what} for {name!r}, but a correlation matrix needs one for "
                "each name of the book"
            )
    position = {spell(text): i for i, text in enumerate(labels)}
    return [position[spell(name)] for name in names]
