"""A table as every source delivers it: headers, then blocks of rows that know their lines."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..._base import _checks
from ..._base._errors import InputError
from ..._base._labels import numbered
from ..._base._types import BoolArray, FloatArray, IntArray
from .._words import listing, quoted
from ._cells import as_label, as_text, is_blank
from ._headers import key
from ._numbers import MARKS, Decimals, Numbers, parse_column, parse_lists

_MOST_HEADERS_LISTED = 24
_SUM, _MEAN = "(grand|sub)?totals?|sum|summe|gesamt", "average|avg|mean"
_ROUNDING_OF_TOTALS = 1e-3
_UNIT_WORD = (
    "(?:in|per)?(?:bps?|basispoints?|pct|percent|fraction|decimal|(?:year|yr|month)s?)(?:pa)?"
)


Inputs = dict[str, dict[str, str | None]]
"""The name and hash of each file, by its role."""


@dataclass(frozen=True)
class FileOptions:
    """What the user says about a file, where the file itself may not."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None

    def decimals(self, otherwise: Decimals) -> Decimals:
        if self.decimal is None:
            return otherwise
        return MARKS[_checks.choice("decimal", self.decimal, MARKS)]

    def for_side_file(self) -> FileOptions:
        """For the curves, rates or matrix beside the main file, whose sheet `sheet` names."""
        return replace(self, sheet=None)


class Rows(NamedTuple):
    columns: list[pa.Array]
    lines: IntArray
    misfits: dict[int, str]
    """What is wrong with each row that is no row of the table, such as one of another width."""
    progress: float
    """The share of the source that has been read."""

    @classmethod
    def of_cells(cls, rows: Sequence[Sequence[str]], lines: Iterable[int], width: int) -> Rows:
        columns = [
            pa.array([row[i] if i < len(row) else "" for row in rows], pa.string())
            for i in range(width)
        ]
        return cls(columns, np.fromiter(lines, np.int64), {}, 1.0)

    def split(self, size: int, progress_before: float) -> Iterator[Rows]:
        """Pieces of at most `size` rows, and always at least one."""
        count = max(len(self.lines), 1)
        for begin in range(0, count, size):
            end = min(begin + size, count)
            misfits = {r - begin: reason for r, reason in self.misfits.items() if begin <= r < end}
            progress = progress_before + (self.progress - progress_before) * end / count
            columns = [column[begin:end] for column in self.columns]
            yield Rows(columns, self.lines[begin:end], misfits, progress)

    def take(self, rows: IntArray) -> Rows:
        return Rows([c.take(rows) for c in self.columns], self.lines[rows], {}, self.progress)

    def cells(self, row: int) -> list[str]:
        return [as_text(column[row : row + 1])[0].as_py() or "" for column in self.columns]

    def without_blanks(self) -> Rows:
        filled = np.zeros(len(self.lines), bool)
        filled[list(self.misfits)] = True
        for column in self.columns:
            if filled.all():
                return self
            filled |= ~is_blank(column)
        position = np.cumsum(filled) - 1
        misfits = {int(position[row]): reason for row, reason in self.misfits.items()}
        columns = [column.filter(pa.array(filled)) for column in self.columns]
        return Rows(columns, self.lines[filled], misfits, self.progress)


@dataclass
class Table:
    label: str
    headers: list[str]
    rows: Iterator[Rows]
    decimals: Decimals
    place: Callable[[int], str]
    """Words for a line number."""
    sha256: str | None = None
    pandas_types: dict[int, dict[str, Any]] = field(default_factory=dict)
    """What a Parquet file's notes say of each column."""

    @property
    def source(self) -> dict[str, str | None]:
        """The file as the record of a run has it."""
        return {"file": self.label, "sha256": self.sha256}

    def error(self, complaint: str) -> InputError:
        return InputError(f"{self.label}: {complaint}")

    def matching(self, pattern: str) -> list[int]:
        """The columns whose header's key matches."""
        return [i for i, header in enumerate(self.headers) if re.fullmatch(pattern, key(header))]

    def find(self, what: str, *patterns: str) -> int | None:
        """The one column that matches the first of these patterns that any column does."""
        found = next(filter(None, map(self.matching, patterns)), [])
        if len(found) > 1:
            raise self.error(f"{what} stands in more than one column, {self.listed(found)}")
        return found[0] if found else None

    def listed(self, columns: Iterable[int]) -> str:
        return listing([self.headers[i] for i in columns], _MOST_HEADERS_LISTED)

    def lacks(self, what: str) -> InputError:
        return self.error(f"no column {what}; the headers are {self.listed(self.matching('.*'))}")

    def blocks(self, size: int) -> Iterator[Block]:
        """The rows, at most `size` at a time. There is at least one block, which may be empty."""
        progress = 0.0
        for count, rows in enumerate(self.rows):
            for k, piece in enumerate(rows.split(size, progress)):
                block = Block(self, piece)
                if count == k == 0:
                    block.refuse_units()
                yield block
            progress = rows.progress

    def whole(self, most_rows: int) -> Block:
        """All rows that are not blank, of which there must be some."""
        blocks, count = [], 0
        for rows in map(Rows.without_blanks, self.rows):
            blocks.append(rows)
            Block(self, rows).raise_faults()
            if (count := count + len(rows.lines)) > most_rows:
                raise self.error(f"there are more rows than the limit of {most_rows:,}")
        if not count:
            raise self.error("there are no rows below the header")
        parts = zip(*(rows.columns for rows in blocks), strict=True)
        lines = np.concatenate([rows.lines for rows in blocks])
        block = Block(self, Rows(list(map(pa.concat_arrays, parts)), lines, {}, 1.0))
        block.refuse_units()
        if block.footer():
            Totals().check(block, [block.peek(i).values for i in range(len(self.headers))])
        block.raise_faults()
        return block


@dataclass
class Block:
    """Rows of a table. Reading a column notes its faults, the first one for each row."""

    table: Table
    rows: Rows
    _parsed: dict[int, Numbers] = field(default_factory=dict)
    _labelled: dict[int, tuple[list[str], IntArray]] = field(default_factory=dict)
    faults: dict[int, str] = field(init=False)
    """By row, each as it follows the row's place in a message."""

    def __post_init__(self) -> None:
        self.faults = {row: f": {reason}" for row, reason in self.rows.misfits.items()}

    def __len__(self) -> int:
        return len(self.rows.lines)

    def fresh(self) -> Block:
        """The same rows, with none of the faults noted so far."""
        return Block(self.table, self.rows, self._parsed, self._labelled)

    def place(self, row: int) -> str:
        return self.table.place(int(self.rows.lines[row]))

    def complaint(self, row: int) -> str:
        return f"{self.table.label}, {self.place(row)}{self.faults[row]}"

    def reason(self, row: int) -> str:
        return self.faults[row].lstrip(",: ")

    def raise_faults(self) -> None:
        _checks.refuse_all(map(self.complaint, sorted(self.faults)))

    def blame(self, row: int, column: int | None, reason: str) -> None:
        where = "" if column is None else f", column {quoted(self.table.headers[column])}"
        self.faults.setdefault(row, f"{where}: {reason}")

    def refuse(self, wrong: BoolArray, column: int, reason: str) -> None:
        """Note a fault in these cells of a column. `reason` follows the cell's value."""
        self.refuse_cells(column, dict.fromkeys(np.flatnonzero(wrong).tolist(), reason))

    def refuse_cells(self, column: int, reasons: dict[int, str]) -> None:
        if reasons:
            cells = as_text(self.rows.columns[column].take(list(reasons))).to_pylist()
            for (row, reason), cell in zip(reasons.items(), cells, strict=True):
                shown = quoted(cell.strip()) if cell and cell.strip() else "an empty cell"
                self.blame(row, column, f"{shown} {reason}")

    def text(self, column: int) -> list[str]:
        """A column of labels. None is ever taken for a number or for a missing value."""
        labels, codes = self.labels(column)
        return [labels[code] for code in codes.tolist()]

    def labels(self, column: int) -> tuple[list[str], IntArray]:
        """A column's distinct labels as they first appear, and which of them each row has."""
        if column not in self._labelled:
            coded = as_text(self.rows.columns[column]).fill_null("").dictionary_encode()
            labels, merged = numbered(map(as_label, coded.dictionary.to_pylist()))
            self._labelled[column] = labels, merged[coded.indices.to_numpy()]
        return self._labelled[column]

    def peek(self, column: int) -> Numbers:
        """A column's numbers, without noting any fault."""
        if column not in self._parsed:
            self._parsed[column] = parse_column(self.rows.columns[column], self.table.decimals)
        return self._parsed[column]

    def filled(self, column: int) -> BoolArray:
        """Where a column holds a number, or something else that does not mean a missing one."""
        return self.peek(column).filled

    def numbers(
        self, column: int, domain: _checks.Domain, *, blank: float | None = None, per: float = 1
    ) -> FloatArray:
        """A column of numbers in a domain. Cells with no unit of their own are divided by `per`."""
        values, scaled, faults = self.peek(column)
        self.refuse_cells(column, faults)
        missing = np.isnan(values)
        if per != 1:
            values = np.where(scaled, values, values / per)
        wrong = ~(missing | domain.contains(values))
        self.refuse(wrong, column, f"must be {domain.description}")
        if blank is None:
            self.refuse(missing, column, "stands where a number is needed")
            return values
        return np.where(missing, blank, values)

    def lists(self, column: int, longest: int) -> FloatArray:
        """A column of lists of numbers, as a matrix whose short rows end in NaN."""
        matrix, faults = parse_lists(self.rows.columns[column], self.table.decimals, longest)
        self.refuse_cells(column, faults)
        return matrix

    def refuse_units(self) -> None:
        """Note a fault if the first of several rows has no number, but a unit above one."""
        first, second = map(self.rows.cells, (0, 1)) if len(self) > 1 else ([], [])
        is_number = [bool(re.match(r"\s*[-+.]?\d", cell)) for cell in second]
        above = [key(cell) for cell, number in zip(first, is_number, strict=True) if number]
        is_units = any(re.fullmatch(_UNIT_WORD, word) or (word and not first[0]) for word in above)
        if is_units and not re.search(r"\d", "".join(first)):
            reason = "the row holds no number; if it gives units, move them into the header"
            self.blame(0, None, reason)

    def footer(self) -> str | None:
        """A word in the last row, such as Total, that may mean it sums up the others."""
        cells = self.rows.cells(len(self) - 1)
        return next((c for c in cells if re.fullmatch(f"{_SUM}|{_MEAN}", key(c))), None)


class Totals:
    """Running sums of a table's columns. They tell a row of totals from a company called Total."""

    def __init__(self) -> None:
        self._sums = self._counts = np.zeros(1)

    def check(self, block: Block, columns: Sequence[FloatArray]) -> None:
        """Add the next block, and note a fault if its last row follows from all those above."""
        if not len(block):
            return
        finite = [x[np.isfinite(x)] for x in columns]
        with np.errstate(all="ignore"):
            self._sums = self._sums + np.array([x.sum() for x in finite])
            self._counts = self._counts + np.array([x.size for x in finite])
            if (title := block.footer()) is None:
                return
            last = np.array([x[-1] for x in columns])
            divisor = 1 if re.fullmatch(_SUM, key(title)) else self._counts - 1
            above = (self._sums - last) / divisor
        # Most of the row's figures must agree, but not all: a total may hold a weighted mean.
        telling = np.isfinite(last) & (last != 0) & (self._counts > 1)
        agrees = np.isclose(last, above, rtol=_ROUNDING_OF_TOTALS, atol=0)
        if 2 * agrees[telling].sum() > telling.sum():
            reason = f"the row {quoted(title)} sums up the rows above it; remove it"
            block.faults[len(block) - 1] = f": {reason}"
