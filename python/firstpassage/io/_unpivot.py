"""Tables whose headers are names, days or maturities, rewritten with a row for each quote."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from ._reading import Block, Rows, as_numbers, as_text, is_numeric, key
from ._roles import CREDIT_ROLES, TIME_ROLES, given_meaning, meaning_of
from ._sheet import Sheet
from ._tenors import header_unit, spelled_years, tenor_within

_NO_NAME = re.compile(
    ".*(?:spread|quote|premium|rates?$|yield|price|probab|survival|factor|change).*|"
    "bid|ask|offer|mid|(?:px)?last|pv|cds.*|bps?|today|yesterday|senior|sub|open|close|high|low"
)
_ROLE_OF = {"names": "name", "days": "date", "tenors": "tenor", "maturities": "maturity"}
_FACTS = "recovery", "lgd", "notional", "loading", "sector", "currency", "coupon"
"""What a row among the tenors may give for each name."""


def unpivot(sheet: Sheet) -> list[str]:
    """Rewrite the sheet if its headers are data, and say so. If not, there is nothing to say."""
    if sheet.having(*CREDIT_ROLES):
        return []
    block, headers = sheet.block, sheet.table.headers
    if not sheet.having(*TIME_ROLES):
        for column in filter(sheet.holds_tenors, sheet.table.matching("")[:1]):
            sheet.meanings[column] = given_meaning("tenor", "")
    quotes = [
        i
        for i in sheet.unused()
        if (sheet.meanings[i] is None or i in sheet.having("year"))
        and (sheet.holds_numbers(i) or not block.filled(i).any())
    ]
    if not quotes or not (data := _data_in(sheet, [headers[i] for i in quotes])):
        return []
    note = f"The headers {sheet.table.listed(quotes)} are read as {' and '.join(data)}."
    _melt(sheet, quotes, {_ROLE_OF[what]: values for what, values in data.items()})
    return [note]


def _data_in(sheet: Sheet, headers: list[str]) -> dict[str, list[str]]:
    """What these headers give, of all that the other columns do not."""
    has_names, has_tenors = bool(sheet.having("name")), bool(sheet.having(*TIME_ROLES))
    spelled = ["" if header.isdigit() and len(header) < 8 else header for header in headers]
    dates, today = sheet.calendar.dates(spelled, f"{sheet.label}, the header"), sheet.calendar.today
    if all(dates):
        ahead = today is not None and all(date and date > today for date in dates)
        return {"days": headers} if has_tenors else {"maturities": headers} if ahead else {}
    if has_names or any(_NO_NAME.fullmatch(key(header)) for header in headers):
        return {}
    if has_tenors:
        return {"names": headers}
    parts = [found for header in headers if (found := tenor_within(header)) and found[1]]
    if sheet.having("date") and len(parts) == len(headers):  # as in ACME CDS USD SR 5Y
        return {"names": [rest for _, rest in parts], "tenors": [tenor for tenor, _ in parts]}
    return {}


def _melt(sheet: Sheet, quotes: list[int], data: dict[str, list[str]]) -> None:
    block, headers = sheet.block, sheet.table.headers
    labels = block.text(sheet.having(*TIME_ROLES)[0]) if list(data) == ["name"] else []
    facts = {row: text for row, text in enumerate(labels) if _is_fact(text)}
    rows = np.setdiff1d(np.arange(len(block)), list(facts))
    across, down = np.repeat(np.arange(len(quotes)), len(rows)), np.tile(rows, len(quotes))
    originals = [block.rows.columns[i] for i in quotes]
    convert = as_numbers if all(is_numeric(column.type) for column in originals) else as_text
    cells = pa.concat_arrays(list(map(convert, originals)))

    brackets = (re.search(r"[(\[].*", headers[i]) for i in quotes)
    unit, *others = {found and header_unit(found[0]) for found in brackets}
    added = {role: pa.array(values).take(across) for role, values in data.items()}
    header = "quote" if others or not unit else f"quote ({unit})"
    added[header] = cells.take(across * len(block) + down)
    added |= {text: cells.take(across * len(block) + row) for row, text in facts.items()}

    carried, source = [i for i in range(len(headers)) if i not in quotes], block.rows.take(down)
    table = replace(sheet.table, headers=[*(headers[i] for i in carried), *added])
    columns = [*(source.columns[i] for i in carried), *added.values()]
    sheet.block = Block(table, Rows(columns, source.lines, {}, 1.0))
    sheet.meanings = [*(sheet.meanings[i] for i in carried), *map(meaning_of, added)]
    sheet.used = {k for k, i in enumerate(carried) if i in sheet.used}


def _is_fact(label: str) -> bool:
    meaning = meaning_of(label)
    return meaning is not None and meaning.role in _FACTS and spelled_years(label) is None
