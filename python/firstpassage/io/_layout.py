"""Which columns of a table give its names' credit, and whether its tenors run across or down."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from ._no_credit import no_credit
from ._repeats import group_codes
from ._roles import TIME_ROLES, meaning_of
from ._roster import name_column
from ._sheet import Sheet
from ._unpivot import unpivot

_ROLE_OF = {"par": "spread", "conventional": "conventional", "upfront": "upfront"}
_ROUNDING_OF_TRANSITIONS = 0.005


@dataclass
class Layout:
    name: int | None
    tenor: int | None
    """None where the tenors run across, in the headers."""
    columns: dict[str, list[int]]
    """By kind: those of `QUOTES` that the table has, or "hazard" or "pd". Empty for ratings."""
    notes: list[str] = field(default_factory=list)

    @property
    def is_quoted(self) -> bool:
        return bool(self.columns.keys() & _ROLE_OF)


def find_layout(sheet: Sheet) -> Layout:
    notes = [] if sheet.options.first_reading else unpivot(sheet)
    if (layout := _fitted(sheet) or _quotes(sheet) or _probabilities(sheet)) is None:
        raise no_credit(sheet)
    layout.notes = notes
    return layout


def find_ratings_layout(sheet: Sheet) -> Layout:
    """In a table of ratings, a rating is the name, and a bare tenor heads probabilities."""
    unheaded = [i for i in sheet.table.matching("") if not sheet.holds_tenors(i)]
    ratings = [*sheet.having("rating"), *sheet.having("name"), *unheaded][:1]
    for column in [*sheet.having("name"), *ratings]:
        sheet.meanings[column] = meaning_of("name") if column in ratings else None
    _refuse_transitions(sheet, ratings)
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


def _refuse_transitions(sheet: Sheet, ratings: list[int]) -> None:
    figures = [i for i in sheet.unused() if i not in ratings and sheet.holds_numbers(i)]
    if len(figures) > 2 and len(sheet.block) > 1:
        sums = np.nansum([sheet.block.peek(i).values for i in figures], axis=0)
        if any(np.allclose(sums, one, rtol=_ROUNDING_OF_TRANSITIONS) for one in (1, 100)):
            raise sheet.table.error(
                "every row sums to 100%, as in a transition matrix, but --ratings takes cumulative "
                "default probabilities by horizon. For one year, keep the ratings and the column "
                "of defaults, and head that PD"
            )


def _columns(sheet: Sheet, role: str, *, across: bool, strict: bool = True) -> list[int]:
    """The preferred column of each tenor in the headers, or else the one of those with no tenor."""
    by_tenor: dict[float | None, list[int]] = {}
    for column in sheet.having(role):
        if ((years := sheet.meaning(column).years) is not None) == across:
            by_tenor.setdefault(years, []).append(column)
    for rivals in by_tenor.values() if strict else ():
        clash = "are for the same tenor" if across else f"each give the {role}"
        sheet.refuse_rivals(rivals, clash)
    return sorted(rivals[0] for rivals in by_tenor.values())


def _quotes(sheet: Sheet) -> Layout | None:
    quote, quotes = sheet.options.quote, sheet.having(*_ROLE_OF.values())
    given = [i for i in quotes if sheet.is_given(i)]
    if not quotes or (not given and any(map(sheet.is_given, sheet.having("pd", "hazard")))):
        return None
    _share_the_only_tenor(sheet, quotes)
    tenors = _tenor_columns(sheet)
    across = not tenors or any(sheet.meaning(i).years is not None for i in given or quotes)
    columns = {"par": _columns(sheet, "spread", across=across)}
    for kind in ("conventional", "upfront"):  # a clash matters only in what may be fitted
        strict = quote == kind or not columns["par"]
        columns[kind] = _columns(sheet, kind, across=across, strict=strict)
    if quote is not None and any(columns.values()):
        # A header such as 5Y or quote leaves its kind open.
        telling = "par|spread" if quote == "upfront" else "par"
        plain = [i for i in columns["par"] if not re.search(telling, sheet.meaning(i).key)]
        if not (chosen := columns[quote] or plain):
            raise sheet.table.lacks(f"of {quote} quotes, which --quote asks for")
        columns = {quote: chosen}
    wanted = set(given or quotes)
    if not (columns := {kind: found for kind, found in columns.items() if wanted & {*found}}):
        return None
    tenor = None if across else sheet.one_of(tenors, "the tenor")
    return Layout(name_column(sheet, issuers_first=False), tenor, columns)


def _share_the_only_tenor(sheet: Sheet, quotes: list[int]) -> None:
    """Beside `Spread 5Y` and no other tenor, `Upfront` is for five years too."""
    stated = {sheet.meaning(i).years for i in quotes} - {None}
    if len(stated) == 1 and not sheet.having("tenor"):
        for column in sheet.having("conventional", "upfront"):
            sheet.meanings[column] = sheet.meaning(column)._replace(years=next(iter(stated)))


def _tenor_columns(sheet: Sheet) -> list[int]:
    """In order of preference. Beside a size, a maturity that the user named is the position's."""
    ends = {i for i in sheet.having("maturity") if sheet.is_given(i) and sheet.having("notional")}
    columns = sheet.having(*TIME_ROLES)
    return sorted(columns, key=lambda i: (i in ends, not sheet.is_given(i), sheet.is_later(i)))


def _fitted(sheet: Sheet) -> Layout | None:
    """The table that `firstpassage curves` writes. All else in it follows from its hazard rates."""
    if not (sheet.having("fit") and sheet.having("hazard") and sheet.having("horizon")):
        return None
    sheet.used |= {*sheet.having(*TIME_ROLES, *_ROLE_OF.values(), "coupon", "pd", "fit")}
    columns = {"hazard": _columns(sheet, "hazard", across=False)}
    return Layout(name_column(sheet, issuers_first=False), sheet.take("horizon"), columns)


def _probabilities(sheet: Sheet) -> Layout | None:
    role = "pd" if sheet.having("pd") else "hazard"
    if not sheet.having(role):
        return None
    if sheet.options.quote is not None:
        raise sheet.table.lacks(f"of {sheet.options.quote} quotes, which --quote asks for")
    name, plain = name_column(sheet, issuers_first=True), _columns(sheet, role, across=False)
    is_long = plain and not _columns(sheet, role, across=True)
    if is_long and (horizons := _horizons(sheet, name, plain[0])):
        return Layout(name, sheet.one_of(horizons, "the horizon"), {role: plain})
    for column in plain:
        sheet.meanings[column] = sheet.meaning(column)._replace(years=1.0)
    return Layout(name, None, {role: _columns(sheet, role, across=True)})


def _horizons(sheet: Sheet, name: int | None, probabilities: int) -> list[int]:
    """The columns that may give the horizons of these probabilities, and not the end of a loan."""
    terms = sheet.having("horizon", "tenor")
    if named := [i for i in terms if sheet.is_given(i) or "horizon" in sheet.meaning(i).key]:
        return named

    def some_name_has_several() -> bool:
        values = sheet.block.labels(probabilities)[1]
        owners = np.zeros_like(values) if name is None else sheet.block.labels(name)[1]
        return bool(group_codes(owners, values).max() > owners.max())

    if sheet.having("notional"):
        return terms if terms and name is not None and some_name_has_several() else []
    maturities = [i for i in sheet.having("maturity") if not sheet.is_given(i)]
    return terms or (maturities if maturities and some_name_has_several() else [])
