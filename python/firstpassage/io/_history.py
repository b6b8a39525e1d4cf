"""A table's date, and one day's rows of a history."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._base._errors import InputError
from .._base._types import BoolArray, IntArray
from ._repeats import group_codes
from ._sheet import Sheet
from ._words import listing, log, option, plural, quoted


def pick_day(sheet: Sheet, keys: Sequence[int], *, sets_date: bool = False) -> None:
    """Keep the valuation date's rows, if the same `keys` (name, tenor) stand under several dates.

    With `sets_date`, a table of one date gives the valuation date, unless the user gave one.
    """
    # Beside a size, a trade date is the day on which a position was opened.
    roles = ("date",) if sheet.having("notional") else ("date", "trade date")
    if not (columns := sheet.having(*roles)):
        return
    column, today = columns[0], sheet.calendar.today
    cells, codes = sheet.block.labels(column)
    where = f"{sheet.label}, column {quoted(sheet.table.headers[column] or 'of dates')}"
    sets_date = sets_date and today is None and not sheet.options.undated
    try:
        dates = sheet.calendar.dates(cells, where)
    except InputError:
        if sets_date or _is_history(sheet, keys, codes):
            raise
        return  # nothing hangs on these dates, and the column is reported as unused
    sheet.used.add(column)
    # A day has one number however it is spelled, and so has each cell that is no date.
    days = np.array([date.toordinal() if date else k for k, date in enumerate(dates)])[codes]
    known = sorted({date for date in dates if date})
    unread = [cell for cell, date in zip(cells, dates, strict=True) if cell and not date]

    if len(known) + len(unread) > 1 and _is_history(sheet, keys, days):
        if None in dates:
            row = int(np.argmax(codes == dates.index(None)))
            raise sheet.table.error(
                f"the rows are dates of a history, but {sheet.block.place(row)} has "
                f"{quoted(cells[codes[row]])} where a date such as 2026-12-18 is needed. To take "
                f"rows by their text, give {option('--where', f'date={cells[0]}')} "
                "(where= in Python)"
            )
        if today is None or today not in known:
            raise _no_such_day(sheet, column, known)
        _keep_day(sheet, column, keys, days == today.toordinal())
    elif sheet.options.undated or not (known or unread):
        return
    elif len(known) == 1 and not unread and (today or sets_date):
        if today not in (None, known[0]):
            log.warning("%s is of %s, but is read as of %s.", sheet.label, known[0], today)
        sheet.calendar = replace(sheet.calendar, today=today or known[0])
    else:
        holds = f"{quoted(unread[0])}, which is no date" if unread else plural(len(known), "date")
        remedy = "" if today else "; for a valuation date, give --date YYYY-MM-DD (date= in Python)"
        log.warning("%s has %s, and is not used%s.", where, holds, remedy)


def _no_such_day(sheet: Sheet, column: int, known: list[datetime.date]) -> InputError:
    today = sheet.calendar.today
    lack = f", with none for {today}" if today else ""
    remedy = f"--where date={known[-1]}" if sheet.options.undated else f"--date {known[-1]}"
    return sheet.table.error(
        f"the rows are a history of {plural(len(known), 'date')}, from {known[0]} to {known[-1]}"
        f"{lack}. Choose a day, as with {remedy} (date= in Python){_if_held_at_once(sheet, column)}"
    )


def _if_held_at_once(sheet: Sheet, column: int) -> str:
    """Positions with their opening dates look like a history."""
    if not sheet.having("notional"):
        return ""
    return f". If all its rows are held at once, give {sheet.naming('ignore', column)}"


def _is_history(sheet: Sheet, keys: Sequence[int], days: IntArray) -> bool:
    if (days == days[0]).all():
        return False
    groups = group_codes(*(sheet.block.labels(i)[1] for i in keys), np.zeros_like(days))
    return bool(group_codes(groups, days).max() > groups.max())


def _keep_day(sheet: Sheet, dates: int, keys: Sequence[int], rows: BoolArray) -> None:
    for column in [i for i in keys if i in sheet.having("name")]:
        names, owners = sheet.block.labels(column)
        if absent := [names[i] for i in np.setdiff1d(owners, owners[rows])]:
            log.warning(
                f"{sheet.label}: leaving out {plural(len(absent), 'name')} with no row for "
                f"{sheet.calendar.today}: {listing(absent)}."
            )
    if remedy := _if_held_at_once(sheet, dates):
        others = plural(int(np.count_nonzero(~rows)), "row")
        log.warning(f"{sheet.label}: leaving out {others} of other days{remedy}.")
    sheet.keep(rows)
