"""What the user says about the files of a book, checked."""

from __future__ import annotations

import copy
import re
from collections.abc import Iterable, Mapping
from typing import Any

from .._base import _checks
from .._base._dates import as_date
from .._base._errors import InputError, refusal
from ..credit._quotations import QUOTES
from ._reading import FileOptions
from ._roles import meaning_of
from ._tenors import UNITS, Calendar

Pairs = tuple[tuple[str, str], ...]

COUPON = _checks.Domain("from 0 to below 1, as in 0.01 for 100 bp", _checks.BELOW_ONE.contains)


class ReadingOptions:
    first_reading = False
    """Whether to know only the headers that the first release knew, to finish one of its runs."""

    def __init__(
        self,
        files: FileOptions,
        spread_unit: str | None,
        date: object,
        date_format: str | None,
        quote: str | None,
        coupon: float | None,
        where: Mapping[str, Any] | None,
        columns: Mapping[str, Any] | None,
    ) -> None:
        self.files, self.date_format = files, date_format
        if date_format is not None and not all(
            re.search(part, str(date_format)) for part in ("%d", "%[mbB]", "%[yY]")
        ):
            raise refusal(
                "date_format",
                f"must have a day, a month and a year, as %d/%m/%Y has, but is {date_format!r}",
            )
        self.undated = isinstance(date, str) and date.strip().lower() == "none"
        """Whether the user asked for year fractions, whatever dates the file has."""
        if isinstance(date, str) and not self.undated:
            date = Calendar(format=date_format).dates([date.strip()], "the date")[0] or date
        self.date = None if date is None or self.undated else as_date("the date", date)
        self.columns = _pairs("columns", columns, "{'notional': 'Face amount'}")
        """Roles and the headers that take them."""
        for role, header in self.columns:
            if meaning_of(role) is None:
                remedy = f"; the role comes first, so write {header}={role}"
                raise InputError(
                    f"{role!r} is no role that a column can take, such as name, 5Y, upfront, pd, "
                    f"notional, 'recovery (%)' or ignore{remedy if meaning_of(header) else ''}"
                )
        self.where = _pairs("where", where, "{'Tier': 'SNRFOR'}")
        """Headers and the values to keep under them."""
        if spread_unit is not None:
            _checks.choice("spread_unit", spread_unit, UNITS)
        self.spread_unit = spread_unit
        self.quote = None if quote is None else _checks.choice("quote", quote, QUOTES)
        self.coupon = None if coupon is None else _checks.scalar("coupon", coupon, COUPON)

    def as_first_read(self) -> ReadingOptions:
        earlier = copy.copy(self)
        earlier.first_reading = True
        return earlier

    @property
    def recorded(self) -> dict[str, Any]:
        """The options that were given, for the record of a run."""
        given = {
            "date": self.date and self.date.isoformat(),
            "date_format": self.date_format,
            "quote": self.quote,
            "coupon": self.coupon,
            "where": list(map("=".join, self.where)) or None,
            "columns": list(map("=".join, self.columns)) or None,
        }
        return {name: value for name, value in given.items() if value is not None}


def _pairs(name: str, mapping: Mapping[str, Any] | None, example: str) -> Pairs:
    if mapping is None:
        return ()
    if not isinstance(mapping, Mapping):
        raise refusal(name, f"must be a dict such as {example}, not {mapping!r}")
    return tuple(
        (str(label).strip(), str(value).strip())
        for label, values in mapping.items()
        for value in (
            values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
        )
    )
