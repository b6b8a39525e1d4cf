"""The names that a book holds, with their curves and positions: all but their correlation."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import _checks
from .._base._errors import InputError
from .._base._labels import per_name
from .._base._types import FloatArray, IntArray
from . import _positions, _refusals
from ._credit import Credit, CreditTable
from ._files import Files
from ._history import pick_day
from ._positions import Positions
from ._roster import Fault, Roster, note
from ._sheet import Sheet
from ._units import shares
from ._unused import currency_notes, tell_of_unused
from ._words import log

_DEFAULT_RECOVERY = 0.4
_RECOVERY = _checks.BELOW_ONE._replace(description="at least 0 and below 1, as in 0.4 or 40%")


@dataclass(frozen=True)
class Needs:
    """What the job asks of the files, and the arguments that replace their columns."""

    recovery: Any = None
    notional: Any = None
    horizon: float | None = None
    carry_on: bool = False
    loadings: bool = False
    sectors: bool = False

    @classmethod
    def of(cls, recovery: Any, notional: Any, horizon: float | None, errors: str) -> Needs:
        years = None if horizon is None else _checks.scalar("horizon", horizon, _checks.POSITIVE)
        carry_on = _checks.choice("errors", errors, ("raise", "report")) == "report"
        return cls(recovery, notional, years, carry_on)


@dataclass(frozen=True)
class Holdings:
    credit: Credit
    rows: IntArray
    """Each name's place among the `count` of the file."""
    count: int
    fit_recovery: FloatArray
    recovery: FloatArray
    notional: Any
    positions: Positions | None
    loadings: FloatArray | None
    sectors: list[str] | None
    refused: dict[str, str]
    notes: list[str]


def of_rows(value: Any, rows: IntArray, count: int, *, square: bool = False) -> Any:
    """An argument with no labels, for these of the `count` names of the file."""
    is_labelled = _checks.is_labelled(value) or isinstance(value, Mapping)
    if is_labelled or len(rows) == count or np.shape(value)[:1] != (count,):
        return value
    return np.asarray(value)[np.ix_(rows, rows) if square else rows]


def fit_recoveries(table: CreditTable) -> FloatArray | None:
    """Each name's recovery in the fit of its quotes, if a column gives it."""
    if not table.layout.is_quoted or (column := table.sheet.take("recovery")) is None:
        return None
    return table.roster.per_name(column, shares(table.roster, column, _checks.BELOW_ONE))


def usual_recovery(count: int) -> FloatArray:
    return np.full(count, _DEFAULT_RECOVERY)


def read_holdings(files: Files, needs: Needs, threads: int) -> Holdings:
    assert files.credit is not None
    return _Reader(files, files.credit, needs).holdings(threads)


class _Reader:
    def __init__(self, files: Files, table: CreditTable, needs: Needs) -> None:
        self.files, self.table, self.needs = files, table, needs
        self.sheet, self.roster = table.sheet, table.roster
        self.notes = files.describe_fit()
        self.strangers: dict[str, Fault] = {}
        self.sectors: list[str] | None = None
        if files.positions is not None and needs.notional is not None:
            raise InputError("give either positions or notional, and not both")

    def holdings(self, threads: int) -> Holdings:
        roster, needs = self.roster, self.needs
        fitted = fit_recoveries(self.table) if needs.recovery is None else None
        recovery, positions = self._positions()
        loadings = self._loadings()
        self._read_sectors(roster, np.arange(len(roster)))

        # A name's curve is needed up to the horizon, or until its last position ends.
        needed = np.zeros(len(roster))
        np.maximum.at(needed, positions.owner, np.nan_to_num(positions.maturity, nan=np.inf))
        if not (rows := np.flatnonzero(needed)).size:
            _refusals.refuse(self.strangers, any_left=False, carry_on=False, reach=0)
            raise InputError("every position has matured by the valuation date")
        needed = np.minimum(needed[rows], needs.horizon or np.inf)

        fitted, recovery = self._recoveries(fitted, recovery, rows, positions)
        credit = self.table.fit(rows, fitted, self.files.rate, threads)
        kept, refused = self._kept(credit, needed)
        rows = rows[kept]
        self._tell_of_columns(rows)

        place = np.full(len(roster), -1)
        place[rows] = np.arange(rows.size)
        positions = positions.renumbered(place)
        recovery, notional = recovery[kept], of_rows(needs.notional, *self._in_file(rows))
        is_plain = len(positions.owner) == rows.size and np.isnan(positions.maturity).all()
        if is_plain:
            _, sizes, own, _ = positions.take(np.argsort(positions.owner))
            recovery = np.where(np.isnan(own), recovery, own)
            notional = sizes if notional is None else notional
        elif notional is not None:
            raise InputError(
                f"notional gives each name one size, but {self.sheet.label} lists positions"
            )
        return Holdings(
            credit.of_names(kept),
            *self._in_file(rows),
            fitted[kept],
            recovery,
            notional,
            None if is_plain else positions,
            None if loadings is None else loadings[rows],
            self.sectors and [self.sectors[i] for i in rows.tolist()],
            refused,
            self.notes,
        )

    def _in_file(self, rows: IntArray) -> tuple[IntArray, int]:
        """The places of these names among all those of the file, and the number of those."""
        if (names := self.table.every_name) is None:
            return rows, len(self.roster)
        place = {name: k for k, name in enumerate(names)}
        return np.array([place[self.roster.names[i]] for i in rows.tolist()]), len(names)

    def _positions(self) -> tuple[FloatArray | None, Positions]:
        """What the names recover, if the main table says so, and what is held."""
        sheet, roster, layout = self.sheet, self.roster, self.table.layout
        found = _positions.recoveries(roster) if self.needs.recovery is None else None
        # Beside quotes, a maturity is more often that of the contract than of the position.
        ends = [i for i in sheet.having("maturity") if sheet.is_given(i) or not layout.is_quoted]
        has_own_sizes = self.files.positions is None and self.needs.notional is None
        if has_own_sizes and layout.tenor is None:
            return _positions.positions_by_row(roster, found, sheet.one_of(ends, "the maturity"))
        recovery = None if found is None else roster.per_name(*found)
        if self.files.positions is not None:
            return recovery, self._listed_positions(self.files.positions)
        if has_own_sizes and sheet.having("fit") and not sheet.having("notional"):
            log.warning(f"{sheet.label} has no sizes, so each name holds 1; see --positions.")
        size = sheet.take("notional") if has_own_sizes else None
        return recovery, _positions.positions_by_name(roster, size, layout.tenor)

    def _listed_positions(self, sheet: Sheet) -> Positions:
        if sheet.having("date"):
            pick_day(sheet, [_positions.issuers(sheet, self.roster.names)[0]])
        column, places = _positions.issuers(sheet, self.roster.names)
        issuers = Roster(sheet, column)
        found = _positions.recoveries(issuers)
        recovery = np.full(len(issuers.owners), np.nan) if found is None else found[1]
        maturity = sheet.one_of(sheet.having("maturity") or sheet.having("tenor"), "the maturity")
        held = _positions.read_positions(issuers, recovery, maturity)
        if not self.sheet.having("sector"):
            self._read_sectors(issuers, places)
        self._refuse_strangers(issuers, column, np.unique(held.owner[places[held.owner] < 0]))
        for issuer, fault in issuers.faults.items():
            if places[issuer] < 0:
                self.strangers[issuers.names[issuer]] = fault
            else:
                note(self.roster.faults, int(places[issuer]), fault)
        self.notes += currency_notes(sheet, np.ones(len(issuers.owners), bool), of_amounts=True)
        tell_of_unused(sheet, settled=["quote"])
        return held.renumbered(places)

    def _refuse_strangers(self, issuers: Roster, column: int, strangers: IntArray) -> None:
        """Those that are held but have no credit. The book may know them by another column."""
        if not strangers.size:
            return
        book, first = self.sheet, issuers.names[strangers[0]]
        others = (i for i in book.unused() if first in book.block.labels(i)[0])
        remedies = (
            f"To go by {book.table.listed([i])}, give {book.naming('name', i)}" for i in others
        )
        cut = ", as --where leaves it" if book.options.where else ""
        rows = np.unique(issuers.owners, return_index=True)[1][strangers].tolist()
        with issuers.reading(remedy=next(remedies, "")) as block:
            block.refuse_cells(column, dict.fromkeys(rows, f"is not a name in {book.label}{cut}"))

    def _loadings(self) -> FloatArray | None:
        roster, loadings = self.roster, []
        for column in sorted(self.sheet.having("loading")) if self.needs.loadings else ():
            self.sheet.used.add(column)
            with roster.reading() as block:
                by_row = block.numbers(column, _checks.CORRELATION, blank=np.nan)
            loadings.append(roster.per_name(column, by_row))
        return np.column_stack(loadings) if loadings else None

    def _read_sectors(self, roster: Roster, places: IntArray) -> None:
        """Sectors that the correlation does not need still serve as labels, if all are sound."""
        sheet = roster.sheet
        if not (columns := sheet.having("sector")):
            return
        if self.needs.sectors:
            sheet.used.add(columns[0])
        else:
            roster = Roster(sheet, roster.column, numbered=len(roster) > 1)
        labels = roster.labels(columns[0])
        if self.needs.sectors or not roster.faults:
            self.sectors = [""] * len(self.roster)
            for place, label in zip(places.tolist(), labels, strict=True):
                if place >= 0:
                    self.sectors[place] = label

    def _recoveries(
        self, fitted: FloatArray | None, lost: FloatArray | None, rows: IntArray, held: Positions
    ) -> tuple[FloatArray, FloatArray]:
        """These names' recoveries in the fit and in the loss."""
        given, usual = self.needs.recovery, usual_recovery(rows.size)
        if given is not None and not (np.ndim(given) or isinstance(given, Mapping)):
            usual[:] = _checks.scalar("recovery", given, _RECOVERY)
        elif given is not None:
            names = tuple(self.roster.names[i] for i in rows.tolist())
            given = of_rows(given, *self._in_file(rows))
            return (usual := per_name("recovery", given, _RECOVERY, rows.size, names)), usual
        percent, own = f"{100 * usual[0]:.10g}%", ~np.isnan(held.recovery)
        if lost is None and not own.all():
            whose = "where a position gives none" if own.any() else "for every name"
            self.notes.append(f"Recovery is {percent} {whose}.")
        if fitted is None and self.table.layout.is_quoted and (lost is not None or own.any()):
            self.notes.append(f"Quotes are fitted at a recovery of {percent}.")
        return usual if fitted is None else fitted[rows], usual if lost is None else lost[rows]

    def _kept(self, credit: Credit, needed: FloatArray) -> tuple[IntArray, dict[str, str]]:
        """The names whose curves go as far as they are needed, and why the others do not."""
        names, sound = credit.curves.names or (), credit.reach >= needed
        faults = sorted(credit.faults.items())
        why = "That lies beyond the times that are needed."
        if self.table.rated and self.needs.horizon is None:  # long histories of ratings often fall
            sound[[k for k, fault in faults if fault.is_fall]] = True
            why = "The hazard rate before it carries on."
        refused = {str(names[k]): fault for k, fault in faults if not sound[k]} | self.strangers
        reach = 0 if self.strangers else credit.reach[~sound].min(initial=np.inf)
        _refusals.refuse(
            refused,
            any_left=bool(sound.any()),
            carry_on=self.needs.carry_on,
            reach=math.floor(100 * reach) / 100 if refused else 0,
        )
        spared = list(dict.fromkeys(fault for k, fault in faults if sound[k]))
        _refusals.tell_of_spared(spared, why)
        return np.flatnonzero(sound), {name: fault.message for name, fault in refused.items()}

    def _tell_of_columns(self, rows: IntArray) -> None:
        sheet, needs, listed = self.sheet, self.needs, self.files.positions is not None
        sized = not listed and bool(sheet.used & set(sheet.having("notional")))
        self.notes += currency_notes(sheet, np.isin(self.roster.owners, rows), of_amounts=sized)
        settled = {
            "notional": listed or needs.notional is not None,
            "maturity": listed and self.table.layout.tenor is None,
            "recovery": needs.recovery is not None,
            "quote": sheet.options.quote is not None,
            "coupon": sheet.options.quote is not None or sheet.options.coupon is not None,
        }
        tell_of_unused(sheet, [topic for topic, is_settled in settled.items() if is_settled])
