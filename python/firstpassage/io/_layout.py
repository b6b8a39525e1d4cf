"""Which columns of a table give its names' credit, and whether its tenors run across or down."""

from __future__ import annotations

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from .._base import _dates
from .._base._errors import InputError
from ._reading import Block, Rows, as_text, key
from ._repeats import group_codes
from ._roles import given_meaning, meaning_of
from ._roster import name_column
from ._sheet import Sheet
from ._tenors import header_unit, spelled_years

log = logging.getLogger("firstpassage")

_ROLE_OF = {"par": "spread", "conventional": "conventional", "upfront": "upfront"}
_TIME_ROLES = "tenor", "maturity", "horizon"
_QUOTE_WORDS = ".*(?:spread|quote|cds|premium|bps?$).*"
_NO_NAME = (
    f"{_QUOTE_WORDS}|.*(?:rates?|yield|price|prob.*|survival|factor)|bid|ask|offer|mid|last|pv"
)


@dataclass
class Layout:
    name: int | None
    tenor: int | None
    """None where the tenors run across, in the headers."""
    columns: dict[str, list[int]]
    """By kind: those of `QUOTES` that the table has, or else "hazard" or "pd". None for ratings."""

    @property
    def is_quoted(self) -> bool:
        return bool(self.columns.keys() & _ROLE_OF)


def find_layout(sheet: Sheet) -> Layout:
    layout = _fitted(sheet) or _quotes(sheet) or _probabilities(sheet)
    if layout is None and not sheet.options.first_reading and unpivot(sheet):
        layout = _quotes(sheet)
    if layout is None:
        raise _no_credit(sheet)
    return layout


def find_ratings_layout(sheet: Sheet) -> Layout:
    """In a table of ratings, a rating is the name, and a bare tenor heads probabilities."""
    ratings = [*sheet.having("rating"), *sheet.having("name")][:1]
    for column in sheet.having("name"):
        sheet.meanings[column] = None
    for column in (
        ratings or [i for i in sheet.table.matching("") if not _holds_tenors(sheet, i)][:1]
    ):
        sheet.meanings[column] = meaning_of("name")
    unpivot(sheet)
    for column in sheet.having("year", "spread"):
        if "spread" not in sheet.meaning(column).key:
            sheet.meanings[column] = sheet.meaning(column)._replace(role="pd")
    if not sheet.having("name"):
        raise sheet.table.lacks("headed rating")
    if (layout := _probabilities(sheet)) is None:
        raise sheet.table.lacks(
            "of default probabilities under a header such as 1Y, and no pair of columns horizon "
            "and pd (--column gives a header such a role)"
        )
    return layout


def _tenors_across(sheet: Sheet, role: str) -> list[int]:
    """The preferred column of each tenor that the headers of this role state."""
    by_tenor: dict[float, list[int]] = {}
    for column in sheet.having(role):
        if (years := sheet.meaning(column).years) is not None:
            by_tenor.setdefault(years, []).append(column)
    for first, *others in by_tenor.values():
        if others and sheet.meaning(first).rank == sheet.meaning(others[0]).rank:
            raise sheet.table.error(
                f"the columns {sheet.table.listed([first, others[0]])} are for the same tenor; to "
                f"pass over the second, give {sheet.naming('ignore', others[0])}"
            )
    return sorted(columns[0] for columns in by_tenor.values())


def _without_tenor(sheet: Sheet, role: str) -> list[int]:
    columns = [i for i in sheet.having(role) if sheet.meaning(i).years is None]
    sheet.one_of(columns, f"the {role}")
    sheet.used -= {*columns}  # until some name's credit is read from it
    return columns[:1]


def _quotes(sheet: Sheet) -> Layout | None:
    tenors = sorted(
        sheet.having(*_TIME_ROLES), key=lambda i: (not sheet.is_given(i), sheet.is_later(i))
    )
    quotes = sheet.having(*_ROLE_OF.values())
    given = [i for i in quotes if sheet.is_given(i)]
    if not quotes or (not given and any(map(sheet.is_given, sheet.having("pd", "hazard")))):
        return None
    across = not tenors or any(sheet.meaning(i).years is not None for i in given or quotes)
    find = _tenors_across if across else _without_tenor
    columns = {kind: found for kind, role in _ROLE_OF.items() if (found := find(sheet, role))}
    if not columns:
        return None
    if (quote := sheet.options.quote) is not None:
        # A header such as 5Y or quote leaves its kind open.
        telling = "par|spread" if quote == "upfront" else "par"
        plain = [i for i in columns.get("par", []) if not re.search(telling, sheet.meaning(i).key)]
        if not (chosen := columns.get(quote) or plain):
            raise sheet.table.lacks(f"of {quote} quotes, which --quote asks for")
        columns = {quote: chosen}
    elif given:
        columns = {kind: found for kind, found in columns.items() if {*found} & {*given}}
    tenor = None if across else sheet.one_of(tenors, "the tenor")
    return Layout(name_column(sheet, issuers_first=False), tenor, columns)


def _fitted(sheet: Sheet) -> Layout | None:
    """The table that `firstpassage curves` writes. All else in it follows from its hazard rates."""
    if not (sheet.having("repricing error") and sheet.having("hazard") and sheet.having("horizon")):
        return None
    sheet.used |= {
        *sheet.having(*_TIME_ROLES, *_ROLE_OF.values(), "coupon", "pd", "repricing error")
    }
    sheet.used |= {*sheet.table.matching("quotation")}
    name = name_column(sheet, issuers_first=False)
    return Layout(name, sheet.take("horizon"), {"hazard": _without_tenor(sheet, "hazard")})


def _probabilities(sheet: Sheet) -> Layout | None:
    role = "pd" if sheet.having("pd") else "hazard"
    if not sheet.having(role):
        return None
    if sheet.options.quote is not None:
        raise sheet.table.lacks(f"of {sheet.options.quote} quotes, which --quote asks for")
    name = name_column(sheet, issuers_first=True)
    plain = _without_tenor(sheet, role)
    if (
        plain
        and not _tenors_across(sheet, role)
        and (horizon := _horizon(sheet, name, plain[0])) is not None
    ):
        return Layout(name, horizon, {role: plain})
    for column in plain:
        sheet.meanings[column] = sheet.meaning(column)._replace(years=1.0)
    return Layout(name, None, {role: _tenors_across(sheet, role)})


def _horizon(sheet: Sheet, name: int | None, values: int) -> int | None:
    """The column of the probabilities' horizons. Beside a size, a term is more often a loan's."""
    columns = sheet.having("horizon", "tenor")
    plain = [i for i in columns if sheet.is_given(i) or "horizon" in sheet.meaning(i).key]
    sized = bool(sheet.having("notional"))
    if not plain and (columns or not sized):
        cells = sheet.block.labels(values)[1]
        owners = sheet.block.labels(name)[1] if name is not None else np.arange(len(cells)) * sized
        if group_codes(owners, cells).max() > owners.max():  # some name has several probabilities
            columns = columns or [i for i in sheet.having("maturity") if not sheet.is_given(i)]
        elif sized:
            columns = []
    return sheet.one_of(plain or columns, "the horizon")


def _holds_tenors(sheet: Sheet, column: int) -> bool:
    return spelled_years(sheet.block.labels(column)[0][0]) is not None


def unpivot(sheet: Sheet) -> bool:
    """Give each quote a row, where the headers above the quotes are names, dates or maturities."""
    block, headers = sheet.block, sheet.table.headers
    if sheet.having("spread", "conventional", "upfront", "pd", "hazard"):
        return False
    free = [i for i in sheet.unused() if sheet.meanings[i] is None or sheet.having("year").count(i)]
    quotes = [
        i for i in free if not np.isnan(block.peek(i).values).all() or not block.filled(i).any()
    ]
    spelled = ["" if headers[i].isdigit() and len(headers[i]) < 8 else headers[i] for i in quotes]
    dates = sheet.calendar.dates(spelled, f"{sheet.label}, the header")
    tenors = sheet.having(*_TIME_ROLES) or [
        i for i in sheet.table.matching("") if _holds_tenors(sheet, i)
    ]
    today = sheet.calendar.today
    if not quotes or any(re.fullmatch(_NO_NAME, key(headers[i])) for i in quotes):
        return False
    if tenors and all(dates):
        role = "date"
    elif tenors and not sheet.having("name"):
        role = "name"
    elif not tenors and today and all(date and date > today for date in dates):
        role = "maturity"
    else:
        return False
    log.info(
        "%s: each of the headers %s is read as a %s.", sheet.label, sheet.table.listed(quotes), role
    )

    # Among the tenors, a row such as Recovery becomes a column.
    labels = block.text(tenors[0]) if role == "name" else [""] * len(block)
    facts = {row: text for row, text in enumerate(labels) if _is_fact(text)}
    rows = np.setdiff1d(np.arange(len(block)), list(facts))
    carried = [i for i in range(len(headers)) if i not in quotes]
    source = block.rows.take(np.tile(rows, len(quotes)))
    across = np.repeat(np.arange(len(quotes)), len(rows))
    cells = pa.concat_arrays([as_text(block.rows.columns[i]) for i in quotes])
    units = {header_unit(re.sub(r".*(?=[(\[])|.+", "", headers[i], count=1)) for i in quotes}
    added = {
        role: pa.array([headers[i] for i in quotes]).take(across),
        "quote" + f" ({units.pop()})" * (len(units) == 1 and None not in units): cells.take(
            across * len(block) + np.tile(rows, len(quotes))
        ),
        **{text: cells.take(across * len(block) + row) for row, text in facts.items()},
    }
    table = replace(sheet.table, headers=[*(headers[i] for i in carried), *added])
    columns = [*(source.columns[i] for i in carried), *added.values()]
    if not sheet.having(*_TIME_ROLES) and tenors:
        sheet.meanings[tenors[0]] = given_meaning("tenor", "")
    sheet.block = Block(table, Rows(columns, source.lines, {}, 1.0))
    sheet.meanings = [*(sheet.meanings[i] for i in carried), *map(meaning_of, added)]
    sheet.used = {k for k, i in enumerate(carried) if i in sheet.used}
    return True


def _is_fact(label: str) -> bool:
    roles = "recovery", "lgd", "notional", "loading", "sector", "currency", "coupon"
    return (meaning := meaning_of(label)) is not None and meaning.role in roles


def _no_credit(sheet: Sheet) -> InputError:
    table = sheet.table
    error = table.lacks(
        "of spreads under a header such as 5Y or spread_5y_bp, no pair of columns tenor and "
        "spread, and none of upfronts or default probabilities"
    )
    return InputError(". ".join([str(error), *_remedies(sheet)]))


def _remedies(sheet: Sheet) -> Sequence[str]:
    table, remedies = sheet.table, []
    has_tenors = bool(sheet.having(*_TIME_ROLES))
    words = {"spread": _QUOTE_WORDS, "upfront": ".*upfront.*", "pd": ".*(?:pd|defaultprob).*"}
    for column in sheet.unused():
        role = next((r for r in reversed(words) if column in table.matching(words[r])), None)
        if role is None or _dates.readings(sheet.block.labels(column)[0][0]):
            continue
        if np.isnan(sheet.block.peek(column).values).all():
            continue
        if sheet.having("conventional").count(column):
            role = "conventional"
        what = {
            "pd": "one-year default probabilities",
            "upfront": "upfronts",
            "spread": "par spreads",
        }
        holds = what.get(role, "conventional spreads")
        if not has_tenors and role != "pd":
            holds, role = f"five-year {holds}", f"{role} 5Y".removeprefix("spread ")
        remedies.append(
            f"If {table.listed([column])} holds {holds}, give {sheet.naming(role, column)}"
        )
    if sheet.having("rating"):
        remedies.append(
            "To go by the ratings, give their default probabilities with --ratings FILE"
        )
    return remedies[:4]
