"""A table's date, and one day's rows of a history."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._base._errors import InputError
from .._base._types import BoolArray, IntArray
from ._repeats import group_codes
from ._sheet import Sheet
from ._words import listing, option, plural, quoted

log = logging.getLogger("firstpassage")


def pick_day(sheet: Sheet, keys: Sequence[int], *, sets_date: bool = False) -> None:
    """Keep the valuation date's rows, if the same `keys` (name, tenor) stand under several dates.

    With `sets_date`, a table of one date gives the valuation date, unless the user gave one.
    """
    # Beside a size, a trade date is the day on which a position was opened.
    roles = ("date",) if sheet.having("notional") else ("date", "trade date")
    if not (columns := sheet.having(*roles)):
        return
    column, block, today = columns[0], sheet.block, sheet.calendar.today
    cells, codes = block.labels(column)
    where = f"{sheet.label}, column {quoted(sheet.table.headers[column] or 'of dates')}"
    if sum(map(bool, cells)) == 1 and sheet.options.undated:
        sheet.used.add(column)
        return
    try:
        dates = sheet.calendar.dates(cells, where)
    except InputError:
        if _is_history(sheet, keys, codes) or (sets_date and not (today or sheet.options.undated)):
            raise
        return  # nothing hangs on these dates, and the column is reported as unused
    days = np.array([date.toordinal() if date else 0 for date in dates])[codes]
    known = sorted({date for date in dates if date})
    unread = [cell for cell, date in zip(cells, dates, strict=True) if cell and not date]

    if _is_history(sheet, keys, codes if unread else days) and len(known) + len(unread) > 1:
        if unread or not days.all():
            row = int(np.argmin(days))
            raise sheet.table.error(
                f"the rows are dates of a history, but {block.place(row)} has "
                f"{quoted(cells[codes[row]])} where a date such as 2026-12-18 is needed. To take "
                f"rows by their text, give {option('--where', f'date={cells[0]}')} "
                "(where= in Python)"
            )
        if today not in known:
            remedy = f"--where date={known[-1]}" if sheet.options.undated else f"--date {known[-1]}"
            raise sheet.table.error(
                f"the rows are a history of {plural(len(known), 'date')}, from {known[0]} to "
                f"{known[-1]}{f', with none for {today}' * bool(today)}. Choose a day, as with "
                f"{remedy} (date= in Python)"
                + f". If all its rows are held at once, give {sheet.naming('ignore', column)}"
                * bool(sheet.having("notional"))
            )
        assert today is not None
        _keep_day(sheet, keys, days == today.toordinal())
    elif len(known) != 1 or unread or not (today or sets_date) or sheet.options.undated:
        if not sheet.options.undated:
            reason = (
                f"has {plural(len(known), 'date')}"
                if not unread
                else f"has {quoted(unread[0])}, which is no date"
            )
            remedy = (
                "" if today else "; for a valuation date, give --date YYYY-MM-DD (date= in Python)"
            )
            log.warning("%s %s, and is not used%s.", where, reason, remedy)
    elif today is None:
        sheet.calendar = replace(sheet.calendar, today=known[0])
    elif today != known[0]:
        log.warning("%s is of %s, but is read as of %s.", sheet.label, known[0], today)
    sheet.used.add(column)


def _is_history(sheet: Sheet, keys: Sequence[int], days: IntArray) -> bool:
    if (days == days[0]).all():
        return False
    groups = group_codes(*(sheet.block.labels(i)[1] for i in keys), np.zeros_like(days))
    return bool(group_codes(groups, days).max() > groups.max())


def _keep_day(sheet: Sheet, keys: Sequence[int], rows: BoolArray) -> None:
    for column in [i for i in keys if i in sheet.having("name")]:
        names, owners = sheet.block.labels(column)
        if absent := [names[i] for i in np.setdiff1d(owners, owners[rows])]:
            log.warning(
                f"{sheet.label}: leaving out {plural(len(absent), 'name')} with no row for "
                f"{sheet.calendar.today}: {listing(absent)}."
            )
    sheet.keep(rows)
