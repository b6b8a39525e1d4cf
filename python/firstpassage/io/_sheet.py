"""A whole table whose columns have roles, cut down to the rows that the user asked for."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from .._base import _dates, _limits
from .._base._errors import InputError
from .._base._types import BoolArray
from ._reading import Block, Table, folded, key, open_table, parse_column
from ._reading_options import ReadingOptions
from ._roles import GIVEN, TIME_ROLES, Meaning, given_meaning, meaning_of
from ._tenors import Calendar, Times, look_like_months, periods_a_year, spelled_years, time_column
from ._words import listing, log, option, plural, quoted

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
                return given_meaning(given[-1], header)
            if given := [role for role, h in options.columns if key(h) == key(header) != ""]:
                return given_meaning(given[-1], header)
            found = meaning_of(header)
            is_known = found and (found.in_first_reading or not options.first_reading)
            return found if is_known else None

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
        self.refuse_rivals(columns, f"each give {what}, which stands in more than one column")
        self.used.update(columns[:1])
        return columns[0] if columns else None

    def refuse_rivals(self, columns: Sequence[int], clash: str) -> None:
        rivals = [i for i in columns if self.meaning(i).rank == self.meaning(columns[0]).rank]
        if len(rivals) > 1:
            complaint = f"the columns {self.table.listed(rivals)} {clash}"
            if len({key(self.table.headers[i]) for i in rivals}) > 1:
                others = " ".join(self.naming("ignore", i) for i in rivals[1:])
                complaint += f". To read the first, give {others} (columns= in Python)"
            raise self.table.error(complaint)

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

    def holds_numbers(self, column: int) -> bool:
        return not np.isnan(self.block.peek(column).values).all()

    def holds_tenors(self, column: int) -> bool:
        return spelled_years(self.block.rows.cells(0)[column].strip()) is not None

    def times(self, block: Block, column: int, *, open_ended: bool = False) -> Times:
        """A column of times. The unit of bare numbers is in its given role, or in its header."""
        header, role = self.table.headers[column], self.meaning(column).role
        per_year = periods_a_year(header)
        if self.is_given(column):
            units = re.findall("year|month|week|day", self.meaning(column).key + key(header))
            per_year = periods_a_year(units[0]) if units else None
        times = time_column(block, column, self.calendar, per_year, open_ended=open_ended)
        may_be_months = per_year is None and look_like_months(times.years)
        if may_be_months and not block.peek(column).faults:
            self._warn_of_months([column], [f"{role} (months)"])
        return times

    def warn_of_months(self, columns: Sequence[int]) -> None:
        """Of headers such as `pd_12`, whose bare numbers are read as years."""
        counts = np.array([self.meaning(i).years for i in columns])
        if all(self.meaning(i).is_bare for i in columns) and look_like_months(counts):
            self._warn_of_months(columns, [f"pd {count:g}M" for count in counts])

    def _warn_of_months(self, columns: Sequence[int], roles: Sequence[str]) -> None:
        log.warning(
            f"{self.label}: the times of {self.table.listed(columns)} are read as years. If they "
            f"are months, give {' '.join(map(self.naming, roles, columns))}."
        )

    def keep(self, rows: BoolArray) -> None:
        if not rows.all():
            self.block = Block(self.table, self.block.rows.take(np.flatnonzero(rows)))

    def headed(self, header: str) -> list[int]:
        """The columns that the user may mean: by their header, or else by a role with none."""
        by_role = (i for i, m in enumerate(self.meanings) if m and m.key == key(header))
        by_header = (i for i, h in enumerate(self.table.headers) if key(h) == key(header))
        return [*by_header] or [*by_role]

    def keep_where(self, where: Iterable[tuple[str, str]]) -> None:
        """Keep the rows that have, under each of these headers, one of its values."""
        wanted: dict[int, list[str]] = {}
        for header, value in where:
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
            log.info(f"{self.label}: --where keeps {len(self.block):,} of {plural(count, 'row')}.")

    def _matching(self, labels: list[str], value: str) -> BoolArray:
        """As text, or failing that as the same number or date in another spelling."""
        if (same := np.array([folded(label) == folded(value) for label in labels])).any():
            return same
        if len(dates := set(_dates.readings(value).values())) == 1:
            return np.array([date in dates for date in self.calendar.dates(labels, self.label)])
        numbers = parse_column(pa.array([value, *labels]), self.table.decimals).values
        return np.asarray(numbers[1:] == numbers[0])


def select_rows(sheets: Mapping[str, Sheet], options: ReadingOptions) -> None:
    """Apply `where` to the sheets, each under its role. A header may name one, as in `book:Ccy`."""
    conditions: dict[str, list[tuple[str, str]]] = {role: [] for role in sheets}
    for text, value in options.where:
        role, _, header = text.partition(":")
        if role in sheets and header:
            chosen = {role: sheets[role]}
        else:
            chosen, header = {r: s for r, s in sheets.items() if not _is_axis(r, s, text)}, text
        for role in (roles := _having_header("--where", header, chosen or sheets)):
            conditions[role].append((header, value))
        if {"book", "positions"} <= {*roles}:
            remedy = option("--where", f"book:{header}={value}")
            log.warning(
                f"{sheets['positions'].label} has a column {header!r} too, so --where selects "
                f"among the positions as well. For the book alone, give {remedy}."
            )
    for _, header in options.columns:
        _having_header("--column", header, sheets)
    for role, sheet in sheets.items():
        sheet.keep_where(conditions[role])


def _is_axis(role: str, sheet: Sheet, header: str) -> bool:
    """A choice of the book's tenors or ratings must not thin out a zero curve or a rating scale."""
    axes = sheet.having(*TIME_ROLES, "rating") if role in ("rate", "ratings") else []
    return any(column in axes for column in sheet.headed(header))


def _having_header(flag: str, header: str, sheets: Mapping[str, Sheet]) -> list[str]:
    """A header that no file has is a slip, and must not pass in silence."""
    if roles := [role for role, sheet in sheets.items() if sheet.headed(header)]:
        return roles
    found = (f"{s.label} has {s.table.listed(s.table.matching('.+'))}" for s in sheets.values())
    raise InputError(f"{flag} names the column {header!r}, which no file has; {'; '.join(found)}")
