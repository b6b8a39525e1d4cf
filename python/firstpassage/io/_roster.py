"""The names of a table, and what is wrong with each.

A fault is kept with its name and the first time that it spoils. It stops only a job that needs that
name so far.
"""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._base import _checks, _limits
from .._base._types import BoolArray, FloatArray, IntArray
from ._reading import Block, folded
from ._roles import CASE_HEADER, ISSUER_HEADER
from ._sheet import Sheet

UNNAMED = "the curve"
"""The name of the only curve in a table that has no names."""


class Fault(NamedTuple):
    since: float
    message: str
    remedy: str = ""
    """An option that mends it, where leaving the name out would be the wrong cure."""
    is_fall: bool = False
    """Whether it is a default probability below an earlier one."""


Faults = dict[int, Fault]
"""The earliest of each name."""


def note(faults: Faults, name: int, fault: Fault) -> None:
    if name not in faults or fault.since < faults[name].since:
        faults[name] = fault


def name_column(sheet: Sheet, *, issuers_first: bool) -> int | None:
    """Where a row is a loan or a bond, its own name or number must not pass for its issuer's."""
    columns = sheet.having("name")
    known = [i for i in columns if sheet.is_given(i)]
    if issuers_first:
        known += [i for i in columns if re.fullmatch(ISSUER_HEADER, sheet.meaning(i).key)]
    known = known or [i for i in columns if sheet.meaning(i).in_first_reading]
    # pandas writes an index without a header.
    unheaded = [i for i in sheet.table.matching("") if sheet.meanings[i] is None]
    if not known and unheaded and sheet.block.peek(unheaded[0]).faults:
        sheet.used.add(unheaded[0])
        return unheaded[0]
    if not issuers_first:  # quotes with no name are one curve, whatever else stands beside them
        columns = [i for i in columns if not re.fullmatch(CASE_HEADER, sheet.meaning(i).key)]
        columns = [i for i in columns if len(sheet.block.labels(i)[0]) > 1]
    return sheet.one_of(known or columns, "the name")


class Roster:
    """The distinct `names` in their order, and in `owners` which of them each row belongs to."""

    def __init__(self, sheet: Sheet, column: int | None, *, numbered: bool = False) -> None:
        self.sheet, self.column = sheet, column
        self.faults: Faults = {}
        count = len(sheet.block)
        self.names: list[str] = [UNNAMED]
        self.owners: IntArray = np.zeros(count, np.int64)
        if column is not None:
            self.names, self.owners = sheet.block.labels(column)
        elif numbered:
            self.names, self.owners = [f"row {k + 1}" for k in range(count)], np.arange(count)
        _checks.integer(f"{sheet.label}: the number of names", len(self.names), 1, _limits.NAMES)
        if column is not None and "" in self.names:
            remedy = "Give each row its name, also where it is that of the row above"
            with self.reading(remedy=remedy) as block:
                is_blank = self.owners == self.names.index("")
                block.refuse(is_blank, column, "stands where a name is needed")

    def __len__(self) -> int:
        return len(self.names)

    @contextlib.contextmanager
    def reading(
        self, since: FloatArray | float = 0.0, rows: BoolArray | None = None, remedy: str = ""
    ) -> Iterator[Block]:
        """A block to read from. Its faults in these `rows` go to their names."""
        yield (block := self.sheet.block.fresh())
        times = np.broadcast_to(since, len(block))
        for row in sorted(block.faults):
            if rows is None or rows[row]:
                fault = Fault(float(times[row]), block.complaint(row), remedy)
                note(self.faults, int(self.owners[row]), fault)

    def any_row(self, rows: BoolArray) -> BoolArray:
        """For each name, whether any of its rows is among these."""
        return np.bincount(self.owners[rows], minlength=len(self)) > 0

    def per_name(self, column: int, by_row: FloatArray) -> FloatArray:
        """One value for each name, from rows that may be NaN and must not differ."""
        given = np.flatnonzero(~np.isnan(by_row))[::-1]
        values = np.full(len(self), np.nan)
        values[self.owners[given]] = by_row[given]
        expected = values[self.owners]
        with self.reading() as block:
            block.refuse(np.isnan(expected), column, "stands where a value is needed")
            differs = ~np.isnan(by_row) & (by_row != expected)
            block.refuse(differs, column, "differs from this name's first")
        return values

    def labels(self, column: int) -> list[str]:
        """One label for each name, such as its rating. Case and spacing make no difference."""
        cells, codes = self.sheet.block.labels(column)
        first: dict[str, float] = {"": np.nan}
        alike = np.array([first.setdefault(folded(cell), k) for k, cell in enumerate(cells)], float)
        chosen = np.nan_to_num(self.per_name(column, alike[codes]), nan=-1).astype(np.int64)
        return [cells[k] if k >= 0 else "" for k in chosen.tolist()]

    def refuse_respellings(self) -> None:
        """Where a name has several rows, a slip in one would split it into two names."""
        first: dict[str, int] = {}
        usual = [first.setdefault(folded(name), k) for k, name in enumerate(self.names)]
        slips = [k for k, other in enumerate(usual) if other != k]
        if not slips or self.column is None:
            return
        rows = np.unique(self.owners, return_index=True)[1].tolist()
        reason = "is nearly the name {!r}; spell them alike, or further apart".format
        with self.reading() as block:
            block.refuse_cells(self.column, {rows[k]: reason(self.names[usual[k]]) for k in slips})
        for name in slips:
            note(self.faults, usual[name], self.faults[name])
