"""The refusal of a table in which no credit was found, with the options that may find it."""

from __future__ import annotations

import re
from collections.abc import Iterator

from .._base._errors import InputError
from ._reading import key
from ._roles import TIME_ROLES
from ._sheet import Sheet
from ._tenors import tenor_within

_KINDS = {
    "pd": (".*(?:pd|defaultprob).*", "default probabilities"),
    "upfront": (".*upfront.*", "upfronts"),
    "conventional": (".*(?:conv|quotedspread).*", "conventional spreads"),
    "spread": (".*(?:spread|quote|cds|premium|mid|last).*|.*bps?", "par spreads"),
}
"""For each role, the words that hint at it and its name in a message."""
_MOST_REMEDIES = 4


def no_credit(sheet: Sheet) -> InputError:
    error = sheet.table.lacks(
        "of spreads under a header such as 5Y or spread_5y_bp, no pair of columns tenor and "
        "spread, and none of upfronts or default probabilities"
    )
    return InputError(". ".join([str(error), *list(_remedies(sheet))[:_MOST_REMEDIES]]))


def _remedies(sheet: Sheet) -> Iterator[str]:
    table, has_tenors = sheet.table, bool(sheet.having(*TIME_ROLES))
    if sheet.having("rating"):
        yield "To go by the ratings, give their default probabilities with --ratings FILE"
    figures = [i for i in sheet.unused() if sheet.holds_numbers(i)]
    if dates := [i for i in figures if sheet.calendar.are_dates([table.headers[i]])]:
        yield f"If {table.listed(dates)} are maturities, give an earlier --date YYYY-MM-DD"
        return
    if sheet.having("date") and not sheet.having("name") and len(figures) > 1 and not has_tenors:
        yield "If the headers are names, add the tenor to each, as in ACME 5Y"
        return

    stated = {i: tenor for i in figures if not has_tenors and (tenor := _tenor(sheet, i))}
    for role, (_, words) in _KINDS.items():
        columns = [i for i in figures if _role(sheet, i, i in stated) == role]
        # A whole curve goes in one piece of advice, so that none of its tenors is lost.
        curve = {stated[i]: i for i in reversed(columns) if i in stated}
        if chosen := sorted(curve.values()):
            options = " ".join(sheet.naming(_with_tenor(role, stated[i]), i) for i in chosen)
            yield f"If {table.listed(chosen)} holds {words}, give {options}"
        for column in (i for i in columns if i not in stated):
            header = table.listed([column])
            if has_tenors or role == "pd":
                span = "" if has_tenors else "one-year "
                yield f"If {header} holds {span}{words}, give {sheet.naming(role, column)}"
                continue
            remedy = sheet.naming(_with_tenor(role, "5Y"), column)
            yield f"If {header} holds five-year {words}, give {remedy}"
            for date in sheet.having("date")[:1]:
                remedy = sheet.naming("maturity", date)
                yield f"If {table.listed([date])} holds their maturities, give {remedy}"


def _tenor(sheet: Sheet, column: int) -> str | None:
    if column in sheet.having("year"):
        return f"{sheet.meaning(column).years:g}Y"
    return found[0] if (found := tenor_within(sheet.table.headers[column])) else None


def _role(sheet: Sheet, column: int, has_tenor: bool) -> str | None:
    header = key(sheet.table.headers[column])
    hinted = (role for role, (words, _) in _KINDS.items() if re.fullmatch(words, header))
    return next(hinted, "spread" if has_tenor else None)


def _with_tenor(role: str, tenor: str) -> str:
    return tenor if role == "spread" else f"{role} {tenor}"
