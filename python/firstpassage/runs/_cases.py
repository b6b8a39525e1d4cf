"""Tables with one case a row: their columns become arguments, and bad rows are told apart."""

from __future__ import annotations

import difflib
import functools
import itertools
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base._chunks import map_chunks
from .._base._errors import ConvergenceError, InputError
from .._base._types import FloatArray, IntArray
from ..io._arguments import Argument, Columns, Number
from ..io._reading import Block, Inputs, Table, Totals, key
from ..io._tenors import UNIT, per_unit
from ..io._words import log
from ._checkpoint import Arrays
from ._plots import Sample
from ._record import READING

_ALIKE = 0.8
"""The likeness from which a header may be a mistyped name."""
_SYNONYMS = {
    "drift": "mu|.*drift",
    "sigma": "vol|volatility|assetvol(atility)?|.*sigma",
    "lower": "floor",
    "upper": "cap|ceiling",
    "dividend": "q|divs?(yield)?",
    "rate": "r|(interest|riskfree|discount)(rate)?",
    "recovery": "rr|rec(rate)?|lgd",
    "payoff": "optiontype|putcall|callput",
}


Mapper = Callable[..., Iterator[Arrays]]
"""`map_chunks`, or one that keeps its results."""


class Task(NamedTuple):
    columns: Columns
    rows: IntArray
    """Those whose cells are sound."""
    length: int


class Calculation(ABC):
    """Results for each row of a table. It travels to a cluster's workers, so it must pickle."""

    command: str
    aliases: Mapping[str, tuple[str, ...]] = {}
    """Other headers for an argument, as patterns in order of preference."""
    results: list[str]
    chunk_rows: int
    """Few enough for a chunk to take seconds at most, and little memory."""
    parameters: dict[str, Any]
    inputs: Inputs
    reading: int = READING
    """For the record of a run: its settings, its other files, and how those were read."""

    @property
    @abstractmethod
    def arguments(self) -> Mapping[str, Argument]:
        """The columns that it reads. They are not stored, as their domains do not pickle."""

    @abstractmethod
    def evaluate(self, columns: Columns) -> FloatArray:
        """A row of results for each case. They share their choices, blanks and list lengths."""

    @abstractmethod
    def plot(self, sample: Sample) -> Any:
        """Axes that show the results."""

    def _patterns(self, name: str) -> tuple[str, ...]:
        unit = UNIT if isinstance(self.arguments[name], Number) else ""
        return key(name) + unit, *self.aliases.get(name, ())

    @functools.cached_property
    def _known_headers(self) -> str:
        return "|".join(pattern for name in self.arguments for pattern in self._patterns(name))

    def recognises(self, header: str) -> bool:
        return bool(re.fullmatch(self._known_headers, key(header)))

    def locate(self, table: Table) -> dict[str, int]:
        """The column of each argument that the table has."""
        found, defaults = {}, []
        others = [i for i in table.matching(".+") if not self.recognises(table.headers[i])]
        for name, argument in self.arguments.items():
            if (column := table.find(name, *self._patterns(name))) is not None:
                found[name] = column
            elif argument.default is None:
                raise table.lacks(f"headed {name}")
            elif alike := [i for i in others if _resembles(table.headers[i], name)]:
                raise table.error(
                    f"there is no column headed {name}, but {table.listed(alike[:1])} may be meant "
                    f"for it; head it {name} if so, and otherwise rename it or add that column"
                )
            elif not argument.may_be_blank:
                defaults.append(f"{name} is {argument.default}")
        if defaults:
            log.info("%s: for want of a column, %s.", table.label, " and ".join(defaults))
        replaced = [i for i, header in enumerate(table.headers) if header in self.results]
        if unused := [i for i in table.matching(".+") if i not in (*found.values(), *replaced)]:
            log.info("%s: passing through %s.", table.label, table.listed(unused))
        if replaced:
            log.info("%s: the results replace %s.", table.label, table.listed(replaced))
        return found

    def solve(self, task: Task, *, carry_on: bool) -> Arrays:
        """The results, the rows that the library refused, its reasons and their arguments."""
        values = np.full((task.length, len(self.results)), np.nan)
        groups = (self._fill(values, task.columns, rows) for rows in self._alike(task))
        refusals = [r for group in groups for r in itertools.islice(group, None if carry_on else 1)]
        rows, *words = ([refusal[k] for refusal in refusals] for k in range(3))
        return [values, np.array(rows, np.int64), *np.array(words, np.str_)]

    def _alike(self, task: Task) -> list[IntArray]:
        """The sound rows, in groups that one call can serve."""
        every = (self.arguments[name].kinds(x) for name, x in task.columns.items())
        kinds = [kind for kind in every if kind.any()]
        if not kinds or not task.rows.size:
            return [task.rows] if task.rows.size else []
        rows = task.rows[np.lexsort([kind[task.rows] for kind in kinds])]
        changes = np.any([np.diff(kind[rows]) != 0 for kind in kinds], axis=0)
        return np.split(rows, np.flatnonzero(changes) + 1)

    def _fill(
        self, values: FloatArray, columns: Columns, rows: IntArray
    ) -> Iterator[tuple[int, str, str]]:
        """Evaluate the rows together, halving them until each refused one stands alone."""
        try:
            values[rows] = self.evaluate(self._select(columns, rows))
        except (InputError, ConvergenceError) as error:
            if rows.size == 1:
                yield int(rows[0]), str(error), getattr(error, "argument", None) or ""
            else:
                for half in np.array_split(rows, 2):
                    yield from self._fill(values, columns, half)

    def _select(self, columns: Columns, rows: IntArray) -> Columns:
        # One row is given as scalars, so that an error speaks of no position.
        which = rows[0] if rows.size == 1 else rows
        return {name: a.select(columns.get(name), which) for name, a in self.arguments.items()}


def _resembles(header: str, name: str) -> bool:
    """Whether a header may be an argument's name, mistyped or in other words."""
    typed, wanted = key(header), key(name)
    pattern = f"{wanted}.*|(?:{_SYNONYMS.get(name, wanted)}){UNIT}"
    is_typo = bool(difflib.get_close_matches(typed, [wanted], 1, _ALIKE))
    return is_typo or bool(re.fullmatch(pattern, typed))


class Solved(NamedTuple):
    block: Block
    inputs: dict[int, Any]
    """The numbers that were read, by column."""
    values: FloatArray
    """NaN in the rows of `block.faults`."""


def solve_table(
    table: Table, calculation: Calculation, client: Any, remedy: str, mapper: Mapper = map_chunks
) -> Iterator[Solved]:
    """Each block with its results.

    The first bad row raises, with the option that would carry on past it. With no such `remedy`
    left to give, the run does carry on.
    """
    carry_on = not remedy
    found = calculation.locate(table)
    arguments, totals = calculation.arguments, Totals()
    numeric = [name for name in found if isinstance(arguments[name], Number)]
    # Under a header such as `sigma (%)`, the output must keep the cells as they were written.
    plain = [name for name in numeric if per_unit(table.headers[found[name]]) == 1]
    # Blocks wait here while a cluster works on them. (`itertools.tee` would hold on to dozens.)
    waiting: list[tuple[Block, Task]] = []

    def tasks() -> Iterator[Task]:
        for block in table.blocks(calculation.chunk_rows):
            columns: Columns = {name: arguments[name].read(block, i) for name, i in found.items()}
            totals.check(block, [columns[name] for name in numeric])
            if carry_on:
                sound = np.delete(np.arange(len(block)), list(block.faults))
            else:
                sound = np.arange(min(block.faults, default=len(block)))
            waiting.append((block, task := Task(columns, sound, len(block))))
            yield task

    solve = functools.partial(calculation.solve, carry_on=carry_on)
    for values, rows, reasons, *faulty in mapper(solve, tasks(), client):
        block, task = waiting.pop(0)
        # The checkpoints of earlier releases hold no arguments.
        for row, reason, *argument in zip(rows.tolist(), reasons, *faulty, strict=True):
            block.blame(row, found.get(argument[0]) if argument else None, reason)
        if block.faults and not carry_on:
            complaint = block.complaint(min(block.faults))
            raise InputError(f"{complaint}. With {remedy} the other rows go ahead")
        yield Solved(block, {found[name]: task.columns[name] for name in plain}, values)
