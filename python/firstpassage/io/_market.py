"""Correlation matrices and zero curves from files."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa

from .._base import _checks, _limits
from .._base._types import FloatArray
from ..credit._rates import YIELD
from ._history import pick_day
from ._reading import (
    Block,
    FileOptions,
    Table,
    as_label,
    folded,
    is_blank,
    open_table,
    parse_column,
)
from ._roles import TIME_ROLES
from ._sheet import Sheet
from ._tenors import UNITS
from ._words import log

_FRACTION = YIELD._replace(description="from -1 to 1, as in 0.03 or 3%")
# A bare rate above this is more often a small percentage than a large fraction.
_LARGEST_USUAL_RATE = 0.2
# Portfolio allows for rounding, and says the rest.
_NEAR_CORRELATION = _checks.Domain("between -1 and 1", lambda x: np.abs(x) < 1.001)


def read_zero_curve(sheet: Sheet) -> tuple[FloatArray, FloatArray]:
    """Times and continuous zero rates."""
    tenors = sorted(sheet.having(*TIME_ROLES), key=sheet.is_later)
    tenor, rate = sheet.one_of(tenors, "the tenor"), sheet.take("rate")
    if tenor is None:
        raise sheet.table.lacks("headed tenor")
    if rate is None:
        named = sheet.table.matching(".*(?:rate|yield|zero|mid).*")
        raise sheet.lacks("headed rate or zero_rate", "rate", named)
    pick_day(sheet, [tenor])
    block, meaning = sheet.block.fresh(), sheet.meaning(rate)
    times = sheet.times(block, tenor).years
    block.refuse(times < 0, tenor, "is before the valuation date")
    rates = block.numbers(rate, _FRACTION, per=UNITS[meaning.unit or "fraction"])
    remedy = f"If they are percentages, give {sheet.naming('rate (%)', rate)}"
    bare = np.abs(block.peek(rate).values[~block.peek(rate).scaled]) * (meaning.unit is None)
    largest = np.nanmax(bare, initial=0)
    remedies = [remedy] if 1 < largest <= 100 else []
    _checks.refuse_all(map(block.complaint, sorted(block.faults)), remedies)
    if largest > _LARGEST_USUAL_RATE:
        log.warning(
            f"{sheet.label}: rates are read as fractions, so {largest:g} is {100 * largest:g}%. "
            f"{remedy}."
        )
    if re.search("yield|swap|par|ois", meaning.key) and not re.search("zero|spot", meaning.key):
        log.warning(
            f"{sheet.label}: the yields under {sheet.table.listed([rate])} are taken as "
            "continuously compounded zero rates."
        )
    return times, rates


def read_matrix(source: Any, names: list[str], files: FileOptions, noun: str) -> tuple[Any, Table]:
    """A correlation matrix as a DataFrame in the order of `names`.

    It may cover more names than these, in any order, and leave one triangle and the diagonal empty.
    """
    import pandas as pd

    _checks.integer(f"the number of {noun}s for a matrix", len(names), 1, _limits.MATRIX_NAMES)
    wanted = set(map(folded, names))
    with open_table(source, lambda cell: folded(cell) in wanted, files) as table:
        block = table.whole(_limits.MATRIX_NAMES)
    if (matrix := _unlabelled(block, names, noun)) is None:
        columns = _positions(table, "column", table.headers, names, noun)
        others = (i for i in range(len(table.headers)) if folded(table.headers[i]) not in wanted)
        labels = next((x for i in others if wanted & set(map(folded, x := block.text(i)))), None)
        if labels is None:  # then the rows follow the header
            labels = [header for header in table.headers if header]
            if len(labels) != len(block):
                raise table.error(
                    f"there are {len(labels)} columns but {len(block)} rows, and no column of names"
                )
        matrix = _cells(block, columns)[_positions(table, "row", labels, names, noun)]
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


def _unlabelled(block: Block, names: list[str], noun: str) -> FloatArray | None:
    """A bare square of numbers, whose first row the reader has taken for the header."""
    table = block.table
    columns = [i for i, c in enumerate(block.rows.columns) if not is_blank(c).all()]
    top = parse_column(pa.array([table.headers[i] for i in columns]), table.decimals)
    if top.faults or len(columns) != len(block) + 1 or not np.all(np.abs(top.values) <= 1):
        return None
    if len(columns) != len(names):
        raise table.error(
            f"a matrix without labels must have a row for each of the {len(names)} {noun}s, "
            f"but has {len(columns)}"
        )
    log.info("%s has no labels, so it is taken to be in the order of the book.", table.label)
    return np.vstack([top.values, _cells(block, columns)])


def _positions(
    table: Table, what: str, labels: list[str], names: list[str], noun: str
) -> list[int]:
    """Where each name stands among the labels. Case counts only where it tells names apart."""
    spell = folded if len(set(map(folded, names))) == len(names) else as_label
    counts = Counter(map(spell, labels))
    for name in names:
        if (count := counts[spell(name)]) != 1:
            amount = "more than one" if count else "no"
            raise table.error(
                f"there is {amount} {what} for {name!r}, but a correlation matrix needs one for "
                f"each {noun} of the book"
            )
    position = {spell(text): i for i, text in enumerate(labels)}
    return [position[spell(name)] for name in names]
