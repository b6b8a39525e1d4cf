"""Open Source Risk Engine's market data, lines of date, key and value, as a table of CDS quotes.

    CDS/CREDIT_SPREAD/name/seniority/currency[/clause]/tenor[/coupon]
    RECOVERY_RATE/RATE/name[/seniority/currency[/clause]]

CDS/CONV_CREDIT_SPREAD is a conventional spread and CDS/PRICE an upfront. Values are fractions.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..._base._errors import InputError
from .._words import listing, log, quoted
from ._numbers import Decimals
from ._table import Rows, Table

_LINE = re.compile(
    r'"?(\d[\w./-]{5,10})[\s,;"]+([A-Z_]+/[A-Z_]+)/(.+?)"?(?:[\s,;]+"?([^\s,;"]*))?[\s,;"]*'
)
_CONTRACT = re.compile(r"([^/]+)((?:/[^/]*){0,3}?)/((?:\d+[YMWD])+)(?:/([\d.]+))?", re.IGNORECASE)
_QUOTES = {
    "CDS/CREDIT_SPREAD": "credit spread (fraction)",
    "CDS/CONV_CREDIT_SPREAD": "conventional spread (fraction)",
    "CDS/PRICE": "upfront (fraction)",
}
_RECOVERY = "RECOVERY_RATE/RATE"
_CURVE = "date", "name", "tier", "ccy", "doc clause"
_LINES_SAMPLED, _LONGEST_LINE = 20, 500


class _Quote(NamedTuple):
    line: int
    kind: str
    curve: tuple[str, ...]
    """The first few of `_CURVE`."""
    tenor: str
    coupon: str
    value: str


def _is_content(line: str) -> bool:
    return bool(line.strip(" \t\r\n,;\0\x1a")) and not line.lstrip(' \t"').startswith("#")


def _fields(line: str) -> re.Match[str] | None:
    return _LINE.fullmatch(line.strip()) if len(line) < _LONGEST_LINE else None


def is_market_data(lines: Sequence[str]) -> bool:
    sample = [line for line in lines[: 50 * _LINES_SAMPLED] if _is_content(line)][:_LINES_SAMPLED]
    return 2 * sum(bool(_fields(line)) for line in sample) > len(sample)


def read_market_data(lines: Iterable[str], label: str, decimals: Decimals) -> Table:
    quotes: list[_Quote] = []
    recoveries: dict[tuple[str, ...], str] = {}
    other_kinds: dict[str, None] = {}
    for number, line in enumerate(lines, 1):
        if not _is_content(line):
            continue
        place = f"{label}, line {number}: {quoted(line.strip())}"
        if not (fields := _fields(line)):
            if "/" in line:
                raise InputError(f"{place} is not a date, a key and a value")
            continue  # a title, or a header
        date, kind, rest, value = fields.groups("")
        if kind == _RECOVERY:
            if recoveries.setdefault((date, *rest.split("/")), value) != value:
                raise InputError(f"{place} differs from an earlier recovery of that name")
        elif kind not in _QUOTES:
            other_kinds[kind] = None
        elif contract := _CONTRACT.fullmatch(rest):
            name, terms, tenor, coupon = contract.groups("")
            curve = date, name, *terms.split("/")[1:]
            quotes.append(_Quote(number, kind, curve, tenor, coupon, value))
        else:
            raise InputError(f"{place} is not a date, a key that ends in a tenor, and a value")
    if not quotes:
        raise InputError(f"{label}: no line has a key that begins with {listing(list(_QUOTES))}")
    if other_kinds:
        tell = log.warning if re.search("HAZARD|RECOVERY", " ".join(other_kinds)) else log.info
        tell("%s: passing over the lines of %s.", label, listing(list(other_kinds)))

    quotes = _with_coupons(quotes)
    columns = {
        **{h: [(*q.curve, "", "", "")[k] for q in quotes] for k, h in enumerate(_CURVE)},
        "tenor": [q.tenor for q in quotes],
        **{h: [q.value * (q.kind == kind) for q in quotes] for kind, h in _QUOTES.items()},
        "coupon": [q.coupon for q in quotes],
        "recovery": [_recovery(recoveries, q.curve) for q in quotes],
    }
    columns = {header: cells for header, cells in columns.items() if any(cells)}
    cells = list(zip(*columns.values(), strict=True))
    rows = Rows.of_cells(cells, (q.line for q in quotes), len(columns))
    return Table(label, list(columns), iter([rows]), decimals, "line {}".format)


def _with_coupons(quotes: list[_Quote]) -> list[_Quote]:
    """A quote with no coupon gives way to a twin that has one, or takes its contract's own."""
    stated = {(q.kind, q.curve, q.tenor) for q in quotes if q.coupon}
    coupons = defaultdict(set)
    for quote in quotes:
        if quote.coupon:
            coupons[quote.curve, quote.tenor].add(quote.coupon)
    only = {contract: found.pop() for contract, found in coupons.items() if len(found) == 1}
    return [
        q._replace(coupon=q.coupon or only.get((q.curve, q.tenor), ""))
        for q in quotes
        if q.coupon or (q.kind, q.curve, q.tenor) not in stated
    ]


def _recovery(recoveries: dict[tuple[str, ...], str], curve: tuple[str, ...]) -> str:
    """That of the longest key which the curve's begins with."""
    keys = (curve[:length] for length in range(len(curve), 1, -1))
    return next((recoveries[key] for key in keys if key in recoveries), "")
