"""Correlation matrices and zero curves from files."""

from __future__ import annotations

import logging
import re
from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa

from .. import _checks, _limits
from .._types import FloatArray
from . import _tenors
from ._reading import Block, FileOptions, Table, open_table
from ._reading._headers import folded, key
from ._reading._numbers import parse_column
from ._reading._table import is_blank, label

log = logging.getLogger("firstpassage")

_RATE = "(?:zero|spot)?(?:rates?|yield|zero)(?:in)?(?:pct|percent|bps?|fraction)?"
_FRACTION = _checks.Domain("from -1 to 1, as in 0.03 or 3%", _checks.CORRELATION.contains)
# Portfolio allows for rounding, and says the rest.
_NEAR_CORRELATION = _checks.Domain("between -1 and 1", lambda x: np.abs(x) < 1.001)


def read_zero_curve(
    source: Any, options: FileOptions
) -> tuple[tuple[FloatArray, FloatArray], str | None]:
    """Times and continuous zero rates, and the file's hash."""
    known = re.compile(f"{_tenors.TENOR}|{_RATE}")
    with open_table(source, lambda cell: bool(known.fullmatch(key(cell))), options) as table:
        tenor, rate = table.find("the tenor", _tenors.TENOR), table.find("the rate", _RATE)
        if tenor is None or rate is None:
            raise table.lacks("headed tenor" if tenor is None else "headed rate or zero_rate")
        block = table.whole(_limits.QUOTE_ROWS)
    per = _tenors.per_unit(table.headers[rate])
    curve = _tenors.tenor_column(block, tenor), block.numbers(rate, _FRACTION, per=per)
    block.raise_faults()
    return curve, table.sha256


def read_matrix(source: Any, names: list[str], options: FileOptions) -> tuple[Any, str | None]:
    """A correlation matrix as a DataFrame in the order of `names`, and the file's hash.

    It may cover more names than these, in any order, and may have one triangle left empty.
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
    if (empty := np.isnan(matrix)).any():
        i, j = _checks.first_true(empty)
        raise table.error(f"there is no correlation of {names[i]!r} with {names[j]!r}")
    return pd.DataFrame(matrix, index=names, columns=names, copy=False), table.sha256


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
    spell = folded if len(set(map(folded, names))) == len(names) else label
    counts = Counter(map(spell, labels))
    for name in names:
        if (count := counts[spell(name)]) != 1:
            raise table.error(f"there is {'more than one' if count else 'no'} {what} for {name!r}")
    position = {spell(text): i for i, text in enumerate(labels)}
    return [position[spell(name)] for name in names]
