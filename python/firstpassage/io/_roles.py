"""What a header says of its column: its role, and any tenor and unit."""

from __future__ import annotations

import functools
import re
from typing import NamedTuple

from . import _tenors
from ._reading import key
from ._tenors import ANY_UNIT, COUNT, MONTHS, SPAN, UNIT, YEARS

TIME_ROLES = "tenor", "maturity", "horizon"
CREDIT_ROLES = "spread", "conventional", "upfront", "pd", "hazard"
GIVEN = -1
"""The rank of a role that the user gave."""

_SPREAD = f"(?:par|cds|mid|spreads?|quotes?|in|{ANY_UNIT})"
_IN_YEARS = f"s?(?:in)?(?:{YEARS}|{MONTHS})?"
_MONEY = (
    "(?:amount|amt|value|in|usd|eur|gbp|jpy|chf|cad|aud|k|mm?|mn|mio|bn|millions?|pct|percent)*"
)
_ISSUER = "issuer|entity|obligor|counterparty|company"
_PROBABILITY = "prob(?:ability|abilities|s)?"
_DEFAULT = (
    f"pds?|edf|default(?:{_PROBABILITY}|rates?|frequency|(?={ANY_UNIT}))|"
    f"{_PROBABILITY}(?:of)?default"
)


def _worded(core: str, fillers: str) -> str:
    """A header with this word, among others that change nothing and at most one tenor."""
    rest = f"(?:{fillers})*"
    return f"{rest}(?:{SPAN}{rest}(?:{core})|(?:{core})(?:{rest}{SPAN})?){rest}"


NAME_HEADERS = (
    "names?",
    "tickers?",
    f"(?:{_ISSUER})(?:name)?",
    "ref(?:erence)?entity",
    "curve",
    "symbol",
    "id",
)
CASE_HEADER = "case|label|(?:loan|facility)(?:id|no|number)?"
ISSUER_HEADER = f"(?:{_ISSUER}|borrower|debtor|customer|client|firm|ref(?:erence)?entity).*"

# In order of preference. The headers of the first reading stand apart, and come first, because runs
# that began under it must finish under it; see docs/upgrading.md.
_FIRST_READING = [
    *(("name", pattern) for pattern in NAME_HEADERS),
    ("spread", f"{_SPREAD}*{SPAN}{_SPREAD}*|(?=.*(?:spread|quote)){_SPREAD}+"),
    ("tenor", f"tenor{_IN_YEARS}"),
    ("tenor", f"term{_IN_YEARS}"),
    ("maturity", f"maturity{_IN_YEARS}"),
    ("horizon", f"time{_IN_YEARS}|years|months"),
    ("recovery", f"(?:recovery|recov|rec)(?:rates?)?{UNIT}|rr"),
    ("notional", "notional(?!(?:ccy|currency)$).*"),
    ("loading", "(?:factor)?loading.*"),
    ("rate", f"(?:zero|spot)?(?:rates?|yield|zero){UNIT}"),
]
_LATER = [
    ("name", "(?:borrower|debtor|customer|client|firm)(?:name)?|shortname"),
    ("name", f"(?:{_ISSUER}|borrower|debtor|customer|client|firm)(?:id|code|no|number)|redcode"),
    ("name", CASE_HEADER),
    ("spread", _worded("creditspreads?", _SPREAD)),
    ("conventional", _worded("conventional|(?:conv|quoted|flat)spreads?", _SPREAD)),
    (
        "upfront",
        _worded("upfronts?|p?uf|points|pts", f"(?!spread){_SPREAD}|points?|pts|fee|clean|premium"),
    ),
    ("coupon", _worded("coupons?|running|cpn|fixedrate", f"{_SPREAD}|fixed|standard|running|rate")),
    ("pd", _worded(_DEFAULT, f"cum(?:ulative)?|in|{ANY_UNIT}")),
    ("pd", rf"(?:cum(?:ulative)?)?(?:{_DEFAULT})(?:{YEARS})?(?P<years>\d{{1,3}}(?:\.\d+)?){UNIT}"),
    ("hazard", _worded("hazard(?:rates?)?", f"in|{ANY_UNIT}")),
    ("year", f"(?:{YEARS})?(?P<years>{COUNT}){UNIT}"),
    (
        "maturity",
        f"(?:final|remaining|residual|(?:time|years)to)?(?:maturity|expiry)(?:date|{_IN_YEARS})",
    ),
    (
        "maturity",
        "enddate|matdate|(?:scheduled)?termination(?:date)?|maturity(?:in)?(?:days|weeks)",
    ),
    ("horizon", f"(?:time)?horizon{_IN_YEARS}|year"),
    ("notional", f"(?:ead|exposureatdefault){_MONEY}"),
    ("notional", f"exposures?{_MONEY}"),
    ("notional", f"weights?{UNIT}"),
    ("lgd", f"(?:lgd|lossgivendefault){UNIT}"),
    ("rating", "ratings?"),
    (
        "rating",
        "(?:credit|simple|issuer|internal|sp|moodys|fitch)?(?:rating|grade)(?:class|grade)?",
    ),
    ("rating", "sp|moodys|fitch"),
    ("sector", "(?:gics)?sectors?(?:name)?"),
    ("sector", "industry(?:sector|group|name)?"),
    (
        "date",
        "(?:valuation|val|asof|business|cob|quote|pric(?:e|ing)|curve|report(?:ing)?)date|asof|cob",
    ),
    ("date", "dates?|datum|datetime|timestamp|snapshot(?:date)?"),
    ("trade date", "tradedate"),
    ("currency", "(?:notional|exposure|ead)?(?:ccy|currency|crncy)(?:code)?"),
    ("rate", f"(?:mid|ois|swap|par|zero|spot|discount|interest)+(?:rates?|yields?){UNIT}"),
    ("attach", f"attach(?:ment)?(?:points?)?{UNIT}"),
    ("detach", f"detach(?:ment)?(?:points?)?{UNIT}"),
    ("fit", "quotation|repricingerror"),
    ("ignore", "ignore"),
]
_PATTERNS = [(role, re.compile(pattern)) for role, pattern in _FIRST_READING + _LATER]
_BY_TENOR = (*CREDIT_ROLES, "coupon")
_UNIT_WORD = re.compile(f"%|(?<![a-z])(?:{ANY_UNIT})(?![a-z])")
# No header of quotes is this long, and the patterns' work grows faster than the length.
_LONGEST_KEY = 200


class Meaning(NamedTuple):
    role: str
    rank: int
    """Of several columns with one role, that of the lowest rank is read."""
    key: str
    years: float | None
    unit: str | None
    is_bare: bool = False
    """Whether the years are a number with no unit."""

    @property
    def in_first_reading(self) -> bool:
        return 0 <= self.rank < len(_FIRST_READING)


@functools.lru_cache(4096)
def meaning_of(header: str) -> Meaning | None:
    plain = key(header)
    for rank, (role, pattern) in enumerate(_PATTERNS if len(plain) <= _LONGEST_KEY else []):
        if match := pattern.fullmatch(plain):
            years = None
            if stated := match.groupdict().get("years"):
                years = float(stated)
            elif role in _BY_TENOR and re.search(r"\d", plain):
                years = _tenors.years(header)
            unit = _tenors.header_unit(header)
            if role == "upfront" and unit is None and re.search("point|pts|puf", plain):
                unit = "percent"
            if role == "notional" and not plain.startswith("weight"):
                unit = None  # as in `notional subportfolio`
            return Meaning(role, rank, plain, years, unit, bool(stated))
    return None


def given_meaning(role: str, header: str) -> Meaning | None:
    """The meaning of a header that the user gave a role. It keeps its unit if the role has none."""
    if (meaning := meaning_of(role)) is None:
        return None
    if meaning.unit is None and (word := _UNIT_WORD.search(header.casefold())):
        meaning = meaning._replace(unit=_tenors.header_unit(word[0]))
    if meaning.role == "upfront" and meaning.unit is None and re.search("(?i)point|pts", header):
        meaning = meaning._replace(unit="bp" if "basis" in key(header) else "percent")
    return meaning._replace(rank=GIVEN)
