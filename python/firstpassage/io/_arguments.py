"""The kinds of column that a calculation takes its arguments from."""

from __future__ import annotations

import functools
from collections import Counter
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._base import _checks
from .._base._types import BoolArray, FloatArray, IntArray
from ._reading import Block, folded
from ._tenors import per_unit

Columns = dict[str, Any]
"""Arguments by name, each an array with a value or a list for every row."""


@dataclass(frozen=True)
class Number:
    """A column of numbers. With a default it may be absent, and if `may_be_blank`, so may cells.

    A default of NaN stands for an argument that is not given.
    """

    domain: _checks.Domain = _checks.FINITE
    default: float | None = None
    may_be_blank: bool = False

    def read(self, block: Block, column: int) -> FloatArray:
        blank, header = self.default if self.may_be_blank else None, block.table.headers[column]
        return block.numbers(column, self.domain, blank=blank, per=per_unit(header))

    def kinds(self, values: FloatArray) -> BoolArray:
        return np.isnan(values)

    def select(self, values: FloatArray | None, rows: Any) -> Any:
        chosen: Any = self.default if values is None else values[rows]
        return None if np.isnan(np.ravel(chosen)[0]) else chosen


@dataclass(frozen=True)
class NumberList:
    """A column of lists."""

    longest: int
    default: ClassVar[tuple[()]] = ()
    may_be_blank: ClassVar[bool] = True

    def read(self, block: Block, column: int) -> FloatArray:
        return block.lists(column, self.longest)

    def kinds(self, values: FloatArray) -> IntArray:
        return np.asarray(np.count_nonzero(~np.isnan(values), axis=-1))

    def select(self, values: FloatArray | None, rows: Any) -> Any:
        if values is None or not (terms := self.kinds(values[np.ravel(rows)[0]])):
            return None
        return values[rows, :terms]


@dataclass(frozen=True)
class Choice:
    """A column of words, each of which becomes its position among the options."""

    options: tuple[str, ...]
    description: str
    default: str | None = None
    may_be_blank: ClassVar[bool] = False

    def read(self, block: Block, column: int) -> IntArray:
        cells, position = block.text(column), self._positions
        found = {cell: position.get(cell, position.get(_typed(cell), -1)) for cell in set(cells)}
        chosen = np.array([found[cell] for cell in cells], np.int64)
        block.refuse(chosen < 0, column, f"must be {self.description}")
        return chosen

    @functools.cached_property
    def _positions(self) -> dict[str, int]:
        """Each option as it is spelled, and as it may be typed unless that fits another too."""
        typed = list(map(_typed, self.options))
        counts = Counter(typed)
        loose = {text: i for i, text in enumerate(typed) if counts[text] == 1}
        return loose | {option: i for i, option in enumerate(self.options)}

    def kinds(self, values: IntArray) -> IntArray | BoolArray:
        return values

    def select(self, values: IntArray | None, rows: Any) -> Any:
        return self.default if values is None else self.options[values[np.ravel(rows)[0]]]


def _typed(word: str) -> str:
    return folded(word.replace("_", " "))


Argument = Number | NumberList | Choice
"""`read` takes a column from a block. Rows can share a call to the library if their `kinds` are
equal, and `select` gives the argument for such rows: the default, if there is no column."""
