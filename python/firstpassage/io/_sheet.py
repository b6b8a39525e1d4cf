"""A whole table whose columns have roles, cut down to the rows that the user asked for."""

from __future__ import annotations

import logging
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from .._base import _dates, _limits
from .._base._errors import InputError
from .._base._types import BoolArray
from ._reading import Block, Table, folded, key, open_table, parse_column
from ._reading_options import ReadingOptions
from ._roles import GIVEN, Meaning, given_meaning, meaning_of
from ._tenors import Calendar, Times, time_column
from ._words import listing, option, plural, quoted

log = logging.getLogger("firstpassage")

# A header that only later releases know counts for less in the search for the header row, so that
# it draws no file away from the row or sheet that was always read.
_LATER_HEADER = 0.5


@dataclass
class Sheet:
    block: Block
    options: ReadingOptions
    meanings: list[Meaning | None]
    calendar: Calendar
    used: set[int] = field(default_factory=set)

    @classmethod
    def open(
        cls, source: Any, options: ReadingOptions, roles: Collection[str], *, main: bool = False
    ) -> Sheet:
        """`roles` are those that tell its header row. `--sheet` is for the `main` file."""

        def meaning(header: str) -> Meaning | None:
            if given := [role for role, h in options.columns if folded(h) == folded(header)]:
                return given_meaning(given[0], header)
            if given := [role for role, h in options.columns if key(h) == key(header) != ""]:
                return given_meaning(given[0], header)
            found = meaning_of(header)
            return (
                found if found and (found.in_first_reading or not options.first_reading) else None
            )

        def recognise(header: str) -> float:
            if (found := meaning(header)) is None or found.role not in roles:
                return 0
            return 1 if found.in_first_reading or found.rank == GIVEN else _LATER_HEADER

        files = options.files if main else options.files.for_side_file()
        with open_table(source, recognise, files) as table:
            block = table.whole(_limits.QUOTE_ROWS)
        calendar = Calendar(options.date, options.date_format)
        sheet = cls(block, options, list(map(meaning, table.headers)), calendar)
        sheet.used = set(sheet.having("ignore"))
        for column in filter(sheet.is_later, sheet.having("notional")):
            values, _, words = block.peek(column)  # an exposure may also be High or Low
            if np.isnan(values).all() and (words or sheet.having("spread")):
                sheet.meanings[column] = None
        if not options.first_reading and not sheet.having("date"):
            for column in table.matching("")[:1]:  # pandas writes an index without a header
                if block.peek(column).faults and calendar.are_dates(block.labels(column)[0]):
                    sheet.meanings[column] = meaning_of("date")
        return sheet

    @property
    def table(self) -> Table:
        return self.block.table

    @property
    def label(self) -> str:
        return self.table.label

    def meaning(self, column: int) -> Meaning:
        found = self.meanings[column]
        assert found is not None
        return found

    def is_given(self, column: int) -> bool:
        return self.meaning(column).rank == GIVEN

    def is_later(self, column: int) -> bool:
        """Whether a column has its role by a header that the first release did not know."""
        return not (self.is_given(column) or self.meaning(column).in_first_reading)

    def having(self, *roles: str) -> list[int]:
        """The columns with any of these roles, the preferred ones first."""
        found = [(m.rank, i) for i, m in enumerate(self.meanings) if m and m.role in roles]
        return [i for _, i in sorted(found)]

    def one_of(self, columns: Sequence[int], what: str) -> int | None:
        """The first of these columns, which now counts as used. No other may have its rank."""
        if not columns:
            return None
        best = self.meaning(columns[0])
        if len(rivals := [i for i in columns if self.meaning(i).rank == best.rank]) > 1:
            choices = " or ".join(self.naming(best.role, i) for i in rivals[:3])
            raise self.table.error(
                f"{what} stands in more than one column, {self.table.listed(rivals)}"
                + f"; choose with {choices} (columns= in Python)" * (best.rank != GIVEN)
            )
        self.used.add(columns[0])
        return columns[0]

    def take(self, role: str) -> int | None:
        return self.one_of(self.having(role), f"the {role}")

    def naming(self, role: str, column: int) -> str:
        """The option that gives a column this role."""
        return option("--column", f"{role}={self.table.headers[column]}")

    def lacks(self, what: str, role: str, candidates: Sequence[int]) -> InputError:
        """The error for a missing column, with the option for each that may be it."""
        remedies = (
            f". If that is {self.table.listed([i])}, give {self.naming(role, i)} "
            "(columns= in Python)"
            for i in candidates[:2]
        )
        return InputError(f"{self.table.lacks(what)}{''.join(remedies)}")

    def unused(self) -> list[int]:
        return [i for i in self.table.matching(".+") if i not in self.used]

    def times(self, block: Block, column: int, *, may_be_blank: bool = False) -> Times:
        """A column of times. The unit of bare numbers is in its given role, or in its header."""
        meaning = self.meaning(column)
        header = self.table.headers[column]
        if meaning.rank == GIVEN:
            units = (
                u for text in (meaning.key, key(header)) for u in ("month", "year") if u in text
            )
            header = next(units, "")
        return time_column(block, column, self.calendar, header, may_be_blank=may_be_blank)

    def keep(self, rows: BoolArray) -> None:
        if not rows.all():
            self.block = Block(self.table, self.block.rows.take(np.flatnonzero(rows)))

    def headed(self, header: str) -> list[int]:
        """The columns that the user may mean: by their header, or else by a role with none."""
        by_role = (i for i, m in enumerate(self.meanings) if m and m.key == key(header))
        by_header = (i for i, h in enumerate(self.table.headers) if key(h) == key(header))
        return [*by_header] or [*by_role]

    def keep_where(self) -> None:
        """Keep the rows that have, under each header of `where`, one of its values."""
        wanted: dict[int, list[str]] = {}
        for header, value in self.options.where:
            for column in self.headed(header)[:1]:
                wanted.setdefault(column, []).append(value)
        count = len(self.block)
        for column, values in wanted.items():
            self.used.add(column)
            labels, codes = self.block.labels(column)
            matches = np.array([self._matching(labels, value) for value in values])
            if not matches.any():
                raise self.table.error(
                    f"no row{' that is left' * (len(self.block) < count)} has {listing(values)} "
                    f"under {self.table.listed([column])}, only {listing(labels)}"
                )
            for value in np.array(values)[~matches.any(axis=1)].tolist():
                log.warning("%s: no row has %s, which --where asks for.", self.label, quoted(value))
            self.keep(np.any(matches, axis=0)[codes])
        if wanted:
            log.info(
                "%s: --where keeps %s of %s.",
                self.label,
                f"{len(self.block):,}",
                plural(count, "row"),
            )

    def _matching(self, labels: list[str], value: str) -> BoolArray:
        """As text, or failing that as the same number or date in another spelling."""
        if (same := np.array([folded(label) == folded(value) for label in labels])).any():
            return same
        if len(dates := set(_dates.readings(value).values())) == 1:
            return np.array([date in dates for date in self.calendar.dates(labels, self.label)])
        numbers = parse_column(pa.array([value, *labels]), self.table.decimals).values
        return np.asarray(numbers[1:] == numbers[0])


def select_rows(sheets: Iterable[Sheet], options: ReadingOptions) -> None:
    """Apply `where`. A header that no file has is a slip, and must not pass in silence."""
    sheets = list(sheets)
    named = [("--where", h) for h, _ in options.where] + [
        ("--column", h) for _, h in options.columns
    ]
    for flag, header in named:
        if not any(sheet.headed(header) for sheet in sheets):
            found = (f"{s.label} has {s.table.listed(s.table.matching('.+'))}" for s in sheets)
            raise InputError(
                f"{flag} names the column {header!r}, which no file has; {'; '.join(found)}"
            )
    for sheet in sheets:
        sheet.keep_where()
