"""Rows that say the same thing twice, and the options that would keep one of each."""

from __future__ import annotations

import re

import numpy as np

from .._base import _dates
from .._base._types import BoolArray, IntArray
from ._reading import key
from ._sheet import Sheet
from ._words import listing, log, option, plural

# What sets apart the contracts on one issuer. It is never part of the name: the issuer's contracts
# default together, and as names of their own they would not.
_TERMS_OF_CONTRACT = re.compile(
    ".*(?:tier|senior|subord|rank|ccy|currency|crncy|clause|restructuring|coupon|running|series|"
    "version|source|contributor|side|quotetype|date|snapshot|month|period|scenario).*"
)
_ONE_FOR_A_CURVE = "tier|seniority|ccy|currency|docclause|restructuring"
_SENIOR = re.compile("(?i)snr|sen(?!.*(?:non|sub))")


def group_codes(*columns: IntArray) -> IntArray:
    """Numbers from 0, equal for the rows that are equal in all these columns of whole numbers."""
    codes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        codes = np.unique(codes * (column.max(initial=0) + 1) + column, return_inverse=True)[1]
    return codes


def first_rows(groups: IntArray) -> IntArray:
    """For each row, the first row of its group."""
    _, firsts, group = np.unique(groups, return_index=True, return_inverse=True)
    return np.asarray(firsts[group])


def remedy_for_repeats(sheet: Sheet, rows: IntArray, groups: IntArray, owners: IntArray) -> str:
    """Advice, if columns such as a seniority tell apart all those `rows` that share a group."""
    block, headers = sheet.block, sheet.table.headers
    has_names = bool(sheet.used & {*sheet.having("name"), *sheet.table.matching("")})
    holds_positions = bool(sheet.having("notional"))
    candidates = []
    for column in {*sheet.unused(), *sheet.having("coupon")}:
        labels, codes = block.labels(column)
        is_term = bool(_TERMS_OF_CONTRACT.fullmatch(key(headers[column])))
        # Any column of figures would tell rows apart, but it has about as many values as rows.
        is_label = block.peek(column).faults or 2 * len(labels) <= len(codes)
        if is_term or (is_label and not (has_names and holds_positions)):
            candidates.append((not is_term, len(labels), column, labels, codes))
    telling = []
    groups = group_codes(groups)
    for candidate in sorted(candidates, key=lambda candidate: candidate[:3]):
        if (finer := group_codes(groups, candidate[-1][rows])).max() > groups.max():
            telling.append(candidate)
            groups = finer
    if groups.max() + 1 < len(rows):
        return "" if has_names else "No column is headed name or ticker"

    for may_be_name, _, column, labels, _ in telling:
        header = sheet.table.listed([column])
        if all(map(_dates.readings, labels)):
            return f"If {header} is the date of the quotes, give {sheet.naming('date', column)}"
        if may_be_name and not has_names:
            return f"If {header} holds the names, give {sheet.naming('name', column)}"

    # Of the combinations that occur, take that of the most names, and of those a senior one.
    combinations = group_codes(*(codes[rows] for *_, codes in telling))
    _, once_a_name = np.unique(group_codes(combinations, owners), return_index=True)
    names = np.bincount(combinations[once_a_name])
    best = rows[np.unique(combinations, return_index=True)[1][names == names.max()]]
    choices = [[labels[codes[row]] for *_, labels, codes in telling] for row in np.sort(best)]
    chosen = max(choices, key=lambda values: any(map(_SENIOR.match, values)))
    pairs = (f"{headers[c[2]]}={value}" for c, value in zip(telling, chosen, strict=True))
    values = " and by ".join(f"{sheet.table.listed([c[2]])} ({listing(c[3])})" for c in telling)
    lost = len(np.unique(owners)) - int(names.max())
    advice = (
        f"Such rows differ by {values}. Keep one row of each, as with {option('--where', *pairs)} "
        "(where= in Python)"
    )
    if lost:
        advice += f", which leaves out {plural(lost, 'name')} with no such row"
    if holds_positions:
        advice += ". To hold the other rows' notionals all the same, list them in --positions"
    return advice


def warn_of_mixed_contracts(sheet: Sheet, owners: IntArray, rows: BoolArray) -> None:
    """Senior and subordinated quotes make no curve together, though their tenors do not clash."""
    for column in sheet.table.matching(_ONE_FOR_A_CURVE) if rows.any() else ():
        labels, codes = sheet.block.labels(column)
        given = rows & np.array([bool(label) for label in labels])[codes]
        pairs = np.unique(owners[given] * len(labels) + codes[given]) // len(labels)
        if len(pairs) > len(np.unique(pairs)):
            header = sheet.table.headers[column]
            log.warning(
                f"{sheet.label}: a name's quotes differ in {header!r}, but make one curve. "
                f"To keep one kind, give {option('--where', f'{header}={labels[0]}')}."
            )
