"""Columns that were not read. One that plainly bears on the result gets a warning."""

from __future__ import annotations

import logging
import re
from collections.abc import Collection

import numpy as np

from .._base._types import BoolArray
from ._reading import folded, key
from ._sheet import Sheet
from ._words import listing

log = logging.getLogger("firstpassage")

_TOPICS = {
    "quote": ".*(?:spread|upfront|puf).*",
    "coupon": ".*(?:coupon|running).*",
    "notional": ".*(?:notional|nominal|exposure|face|principal|amount|balance|outstanding|"
    "marketvalue|holding|quantity).*|(?:ead|size|position|mv|par|qty).*|"
    "(?:index|portfolio)?weights?.*",
    "lgd": ".*(?:lgd|lossgiven|severity).*|loss.*",
    "recovery": ".*recov.*",
    "maturity": ".*(?:maturity|expir).*",
    "date": ".*(?<!up)date.*|asof.*",
    "side": "side|direction|longshort|buysell|protection.*|position|(?:instrument|product)type.*",
}
"""The words by which a header with no role may bear on each."""
_TOPIC_OF_ROLE = {
    **dict.fromkeys(("spread", "conventional", "upfront", "pd", "hazard"), "quote"),
    **dict.fromkeys(("tenor", "horizon"), "maturity"),
    "trade date": "date",
}
_NUMERIC = "notional", "lgd", "recovery"


def tell_of_unused(sheet: Sheet, settled: Collection[str] = ()) -> None:
    """On the `settled` topics an option has spoken, or the job needs nothing."""
    read = {_TOPIC_OF_ROLE.get(m.role, m.role) for i in sheet.used if (m := sheet.meanings[i])}
    read |= set(_NUMERIC[1:]) if read & set(_NUMERIC[1:]) else set()
    read |= {"date"} if sheet.calendar.today or sheet.options.undated else set()
    harmless, doubtful = [], []
    for column in sheet.unused():
        topic, has_role = _topic(sheet, column)
        is_answered = topic in read and (topic == "date" or not (has_role or topic == "quote"))
        if topic is None or topic in settled or is_answered:
            harmless.append(column)
        else:
            doubtful.append((column, _remedy(sheet, column, topic)))
    if harmless:
        log.info("%s: not using %s.", sheet.label, sheet.table.listed(harmless))
    if doubtful:
        columns, remedies = zip(*doubtful, strict=True)
        advice = "".join(f" {remedy}." for remedy in dict.fromkeys(remedies) if remedy)
        log.warning(
            f"{sheet.label}: not using {sheet.table.listed(columns)}, which may bear on the "
            f"result.{advice}"
        )
    last = max(sheet.table.matching(".+"), default=0)
    for column in range(last + 1, len(sheet.meanings)):
        if column not in sheet.used and not np.isnan(sheet.block.peek(column).values).all():
            log.warning(
                "%s: not using the numbers in column %d, which has no header.",
                sheet.label,
                column + 1,
            )


def _topic(sheet: Sheet, column: int) -> tuple[str | None, bool]:
    """What a column bears on, and whether its header says so beyond doubt."""
    if (meaning := sheet.meanings[column]) is not None:
        topic = _TOPIC_OF_ROLE.get(meaning.role, meaning.role)
        return topic if topic in _TOPICS else None, True
    header = key(sheet.table.headers[column])
    for topic in (topic for topic, words in _TOPICS.items() if re.fullmatch(words, header)):
        if topic not in _NUMERIC or not np.isnan(sheet.block.peek(column).values).all():
            return topic, False
    return None, False


def _remedy(sheet: Sheet, column: int, topic: str) -> str:
    role = meaning.role if (meaning := sheet.meanings[column]) else None
    header = sheet.table.listed([column])
    is_quoted = bool(sheet.used & set(sheet.having("spread")))
    if is_quoted and role in ("upfront", "conventional"):
        return f"To fit the {role} quotes instead of the spreads, give --quote {role}"
    if is_quoted and role == "coupon":
        return "If the spreads are conventional ones at that coupon, give --quote conventional"
    if topic == "side":
        return "A position is short only if its notional is negative"
    if topic == "maturity" and sheet.used & set(sheet.having("tenor", "maturity", "horizon")):
        return "" if sheet.calendar.today else "Maturity dates need a valuation date, from --date"
    if topic == "maturity":
        return f"If positions end at {header}, give {sheet.naming('maturity', column)}"
    if topic not in _NUMERIC or role in ("lgd", "recovery"):
        return ""
    values, scaled, _ = sheet.block.peek(column)
    unit = " (%)" if topic != "notional" and (values[~scaled] > 1).any() else ""
    if unit and (values[~scaled] > 100).any():
        return ""
    words = {"lgd": "loss given default"}.get(topic, topic)
    return f"If {header} is the {words}, give {sheet.naming(topic + unit, column)}"


def currency_notes(sheet: Sheet, rows: BoolArray, *, of_amounts: bool) -> list[str]:
    """A warning if these rows are in several currencies, and else what a report should say."""
    notes = []
    for column in sheet.having("currency"):
        sheet.used.add(column)
        labels, codes = sheet.block.labels(column)
        found = list(
            {folded(labels[k]): labels[k] for k in np.unique(codes[rows]) if labels[k]}.values()
        )
        if len(found) > 1:
            cost = (
                "amounts are added as they stand"
                if of_amounts
                else "all are discounted at one rate"
            )
            log.warning(f"{sheet.label} is in several currencies, {listing(found)}, but {cost}.")
        elif found:
            notes.append(f"{'Amounts' if of_amounts else 'Quotes'} are in {found[0]}.")
    return notes[:1]
