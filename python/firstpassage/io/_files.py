"""The files of a book, opened together so that `where` and `columns` reach them all."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from .._base import _checks
from ..credit._rates import Rate, discount_curve
from ._credit import CreditTable
from ._market import read_matrix, read_zero_curve
from ._reading import Inputs
from ._reading_options import ReadingOptions
from ._roles import CREDIT_ROLES, TIME_ROLES
from ._sheet import Sheet, select_rows
from ._words import plural

_HELD = "name", "notional", "recovery", "lgd"
_TELLING_ROLES = {
    "book": (*_HELD, *TIME_ROLES, *CREDIT_ROLES, "rating", "loading"),
    "positions": (*_HELD, "maturity"),
    "ratings": (*TIME_ROLES, "rating", "spread", "pd"),
    "rate": (*TIME_ROLES, "rate"),
    "tranches": (*TIME_ROLES, "attach", "detach", "spread", "upfront", "coupon"),
}
"""The roles by which each file's header row is found."""


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def is_table(value: object) -> bool:
    return is_path(value) or _checks.is_frame(value)


class Files:
    """Each source is given under its role. Any but `rate` may be None or left out, and that may be
    a rate or a zero curve as well.

    `main` says whether the book is the file whose sheet the options name.
    """

    def __init__(self, options: ReadingOptions, *, main: bool = True, **given: Any) -> None:
        self._options, rate = options, given["rate"]
        sources = given | {"rate": rate if is_table(rate) else None}
        sheets = {
            role: Sheet.open(source, options, _TELLING_ROLES[role], main=main and role == "book")
            for role, source in sources.items()
            if source is not None
        }
        self.inputs: Inputs = {role: sheet.table.source for role, sheet in sheets.items()}
        self.positions, self.tranches = sheets.get("positions"), sheets.get("tranches")
        select_rows(sheets, options)
        self.credit = None
        if "book" in sheets:
            self.credit = CreditTable(sheets["book"], sheets.get("ratings"), self.positions)
            for sheet in sheets.values():
                sheet.calendar = sheets["book"].calendar
        self.rate: Rate = read_zero_curve(sheets["rate"]) if "rate" in sheets else rate
        discount_curve(self.rate)  # a bad rate is refused here, or it would be blamed on the quotes

    def matrix(self, role: str, source: Any, labels: list[str], noun: str) -> Any:
        """One more file: the correlations of these names or sectors."""
        matrix, table = read_matrix(source, labels, self._options.files.for_side_file(), noun)
        self.inputs[role] = table.source
        return matrix

    def describe_fit(self) -> list[str]:
        """What a report says of the contract and the rate."""
        assert self.credit is not None
        quotes, date = self.credit.quotes, self.credit.sheet.calendar.today
        if not self.credit.layout.is_quoted:
            source = "hazard rates" if quotes.kinds == ["hazard"] else "default probabilities"
            first, last = (plural(round(t, 2), "year") for t in quotes.maturities[[0, -1]])
            span = f"at {last}" if first == last else f"from {first} to {last}"
            dated = [f"Valuation date {date}."] if date else []
            return [*dated, f"Curves pass through the {source} {span}.", *quotes.notes]
        flat = not isinstance(self.rate, tuple | list) and np.ndim(self.rate) == 0
        discount = (
            f"a flat rate of {100 * np.asarray(self.rate):.10g}%" if flat else "the zero curve"
        )
        words = {"par": "spreads", "conventional": "conventional spreads", "upfront": "upfronts"}
        kinds = " and ".join(words[quotes.kinds[k]] for k in np.unique(quotes.kind_of))
        contract = (
            f"Valuation date {date}; quotes are for the ISDA standard contract."
            if date
            else "With no date, 5Y is 5.0 years. Against the standard contract, that can put "
            "default probabilities off by 10% or more (see --date)."
        )
        return [contract, f"Curves are fitted to the {kinds} at {discount}.", *quotes.notes]
