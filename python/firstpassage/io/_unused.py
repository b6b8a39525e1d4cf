"""Columns that were not read. One that plainly bears on the result gets a warning."""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np

from .._base._types import BoolArray
from ._reading import as_text, folded, key
from ._roles import CREDIT_ROLES, TIME_ROLES
from ._sheet import Sheet
from ._words import listing, log

_TOPICS = {
    "quote": ".*(?:spread|upfront|puf).*|quote(?:type|kind|unit|convention)|units?|price",
    "coupon": ".*(?:coupon|running).*",
    "notional": ".*(?:notional|nominal|exposure|face|principal|amount|balance|outstanding|drawn|"
    "commitment|marketvalue|holding|quantity).*|(?:ead|size|position|mv|par|qty).*|"
    "(?:index|portfolio)?weights?.*",
    "lgd": ".*(?:lgd|lossgiven|severity).*|loss.*",
    "recovery": ".*recov.*",
    "maturity": ".*(?:maturity|expir).*",
    "date": ".*(?<!up)date.*|asof.*|month|period|quarter",
    "side": "side|direction|longshort|buysell|protection.*|(?:instrument|product)type.*",
}
"""The words by which a header with no role may bear on each."""
_TOPIC_OF_ROLE = {
    **dict.fromkeys(CREDIT_ROLES, "quote"),
    **dict.fromkeys(("tenor", "horizon"), "maturity"),
    "trade date": "date",
}
_SIDES = {"long", "short", "buy", "sell", "bought", "sold", "buyer", "seller"}
_INITIALS_OF_SIDES = {"b", "s"}, {"l", "s"}
_ROWS_SAMPLED = 100
_NUMERIC = "notional", "lgd", "recovery"


def tell_of_unused(sheet: Sheet, settled: Collection[str] = ()) -> None:
    """On the `settled` topics an option has spoken, or the job needs nothing."""
    # Once a size or a loss is read, a header that merely sounds like one is no cause for doubt.
    read = {m.role for i in sheet.used if (m := sheet.meanings[i]) and "weight" not in m.key}
    answered = {*_NUMERIC} & ({*read, "lgd", "recovery"} if read & {"lgd", "recovery"} else read)
    settled = {*settled, "date"} if sheet.options.undated else settled
    harmless, doubtful = [], []
    for column in sheet.unused():
        topic, has_role = _topic(sheet, column)
        if topic is None or topic in settled or (topic in answered and not has_role):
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
        if column not in sheet.used and sheet.holds_numbers(column):
            numbers = f"the numbers in column {column + 1}"
            log.warning(f"{sheet.label}: not using {numbers}, which has no header.")


def _topic(sheet: Sheet, column: int) -> tuple[str | None, bool]:
    """What a column bears on, and whether its header says so beyond doubt."""
    if (meaning := sheet.meanings[column]) is not None:
        topic = _TOPIC_OF_ROLE.get(meaning.role, meaning.role)
        return topic if topic in _TOPICS else None, True
    header = key(sheet.table.headers[column])
    for topic in (topic for topic, words in _TOPICS.items() if re.fullmatch(words, header)):
        if topic not in _NUMERIC or sheet.holds_numbers(column):
            return topic, False
    top = sheet.block.rows.columns[column][:_ROWS_SAMPLED]
    words = {folded(cell or "") for cell in as_text(top).to_pylist()} - {""}
    is_side = bool(words) and (words <= _SIDES or words in _INITIALS_OF_SIDES)
    return "side" if is_side else None, False


def _remedy(sheet: Sheet, column: int, topic: str) -> str:
    role = meaning.role if (meaning := sheet.meanings[column]) else None
    header = sheet.table.listed([column])
    is_quoted = bool(sheet.used & set(sheet.having("spread")))
    if is_quoted and role in ("upfront", "conventional"):
        return f"To fit the {role} quotes instead of the spreads, give --quote {role}"
    if is_quoted and role == "coupon":
        return "If the spreads are conventional ones at that coupon, give --quote conventional"
    if meaning is not None and role == "pd":
        return f"To go by the probabilities instead, give {sheet.naming(meaning.key, column)}"
    if topic == "side":
        return "A position is short only if its notional is negative"
    if topic == "date":
        return f"If {header} is the day of each row's figures, give {sheet.naming('date', column)}"
    has_tenors = bool(sheet.used & set(sheet.having(*TIME_ROLES)))
    if topic == "maturity" and has_tenors and not sheet.having("notional"):
        return "" if sheet.calendar.today else "Maturity dates need a valuation date, from --date"
    if topic == "maturity":
        remedy = f"If positions end at {header}, give {sheet.naming('maturity', column)}"
        if role is not None and sheet.used & set(sheet.having("pd")):
            remedy += f", and if it is the horizon of the PDs, {sheet.naming('horizon', column)}"
        return remedy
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
        present = filter(None, (labels[k] for k in np.unique(codes[rows])))
        found = list({folded(label): label for label in present}.values())
        if len(found) > 1:
            cost = "all are discounted at one rate"
            if of_amounts:
                cost = "amounts are added as they stand"
            log.warning(f"{sheet.label} is in several currencies, {listing(found)}, but {cost}.")
        elif found:
            notes.append(f"{'Amounts' if of_amounts else 'Quotes'} are in {found[0]}.")
    return notes[:1]
