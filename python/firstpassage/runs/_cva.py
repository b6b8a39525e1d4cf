"""The CVA of trades, one a row, against the curves of their counterparties."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base import _checks
from .._base._errors import InputError, refusal
from .._base._types import BoolArray, FloatArray, IntArray
from ..credit._curve import SurvivalCurve
from ..credit._rates import TENOR, YIELD
from ..credit._stacking import stack_curves
from ..credit.counterparty._risk import counterparty_call
from ..credit.counterparty._terms import PAYOFFS
from ..io._arguments import Argument, Choice, Columns, Number
from ..io._credit import CreditTable
from ..io._files import Files, is_path, is_table
from ..io._holdings import fit_recoveries, usual_recovery
from ..io._positions import recoveries
from ..io._reading import Block, Table
from ..io._reading_options import ReadingOptions
from ..io._refusals import remedies, tell_of_spared
from ..io._roles import NAME_HEADERS
from ..io._roster import UNNAMED
from ..io._tenors import Calendar, periods_a_year, time_column
from ..io._unused import currency_notes, tell_of_unused
from ..io._words import log
from ..processes._brownian import BrownianMotion
from ._cases import Calculation
from ._models import JUMPS, jump_diffusion
from ._plots import Sample, plot_cva
from ._record import FIRST_READING, READING


@dataclass(frozen=True)
class _Maturity(Number):
    """Years, a tenor such as `18M`, or a date."""

    calendar: Calendar = field(default_factory=Calendar)

    def read(self, block: Block, column: int) -> FloatArray:
        if not block.peek(column).faults:
            return super().read(block, column)
        per_year = periods_a_year(block.table.headers[column])
        years = time_column(block, column, self.calendar, per_year).years
        block.refuse(years <= 0, column, "must lie ahead")
        return years


class _Rate(Number):
    """A trade's own rate. A gap among these may be an oversight, so the first gets a warning."""

    warned = False

    def read(self, block: Block, column: int) -> FloatArray:
        rates = super().read(block, column)
        gaps = (row for row in np.flatnonzero(np.isnan(rates)).tolist() if row not in block.faults)
        if not self.warned and (row := next(gaps, None)) is not None:
            self.warned = True
            log.warning(
                f"{block.table.label}, {block.place(row)}: this trade has no rate, so like any "
                "other such it takes that of --rate (rate= in Python)."
            )
        return rates


_TERMS: dict[str, Argument] = {
    "loading": Number(),
    "spot": Number(_checks.POSITIVE),
    "strike": Number(_checks.POSITIVE),
    "maturity": _Maturity(TENOR),
    "dividend": Number(YIELD, 0.0),
    "recovery": Number(_checks.PROBABILITY, 0.0),
    "payoff": Choice(tuple(PAYOFFS), "one of " + ", ".join(PAYOFFS), "call"),
}
_MODEL: dict[str, Argument] = {
    "drift": Number(),
    "sigma": Number(_checks.NON_NEGATIVE, 1.0),
    "z_sigma": Number(_checks.POSITIVE),
    **JUMPS,
    **{f"z_{name}": argument for name, argument in JUMPS.items()},
}


class _CurveRow(Choice):
    """A name, which becomes its row among the curves. One call serves any mix of them."""

    def kinds(self, values: IntArray) -> BoolArray:
        return np.zeros(len(values), bool)

    def select(self, values: IntArray | None, rows: Any) -> Any:
        return 0 if values is None else values[rows]


class Cva(Calculation):
    command = "cva"
    chunk_rows = 1024

    def __init__(
        self,
        curves: Any,
        rate: Any,
        ratings: Any,
        options: ReadingOptions,
        threads: int,
        *,
        curve_recovery: bool,
    ) -> None:
        """`curves` are a table to fit at `rate`, or else survival curves."""
        self.threads, self.origin = threads, "the curves"
        book = curves if is_table(curves) else None
        files = Files(options, main=False, book=book, ratings=ratings, rate=rate)
        self.rate, self.calendar = files.rate, Calendar(options.date, options.date_format)
        self.inputs = {"curves" if role == "book" else role: f for role, f in files.inputs.items()}
        self.curve_recovery = bool(curve_recovery)
        self.recoveries: FloatArray | None = None
        self.limits: dict[int, tuple[float, str]] = {}
        """For each curve with a fault, how far it is sound and what is wrong beyond."""
        if files.credit is not None:
            curves = self._fit(files, files.credit)
        elif curve_recovery:
            raise refusal(
                "curve_recovery", "needs a table of quotes: a SurvivalCurve has no recovery"
            )
        self.curves = stack_curves(curves)
        numbers = range(len(self.curves)) if len(self.curves) > 1 else [UNNAMED]
        self.names = tuple(map(str, self.curves.names or numbers))
        if len(set(self.names)) < len(self.names):
            raise InputError("the names of the curves must differ as text")
        self.aliases = {
            "curve": ("curve(?:name|id)", "counterparty(?:name|id)?", "seller", *NAME_HEADERS),
            "loading": ("rho",),
            "maturity": ("maturity(?:in)?years",),
        }
        self.results = ["cva", "independent_cva", "default_free_value", "default_probability"]
        self.parameters = {
            "rate": "file" if is_path(rate) else rate,
            "spread_unit": options.spread_unit,
            "valuation_date": self.calendar.today and self.calendar.today.isoformat(),
            "curve_recovery": self.curve_recovery or None,
            **options.recorded,
        }
        self.reading = FIRST_READING if options.first_reading else READING

    def _fit(self, files: Files, table: CreditTable) -> SurvivalCurve:
        """A faulty curve refuses only the trades that need it."""
        sheet, roster = table.sheet, table.roster
        self.origin, self.calendar = sheet.label, sheet.calendar
        notes, fitted = files.describe_fit(), fit_recoveries(table)
        if fitted is None:
            fitted = usual_recovery(len(roster))
            notes += [f"Recovery is {fitted[0]:.0%} for every name."] * table.layout.is_quoted
        self.recoveries = fitted
        if (self.curve_recovery or not table.layout.is_quoted) and (found := recoveries(roster)):
            self.recoveries = roster.per_name(*found)
        credit = table.fit(np.arange(len(roster)), fitted, self.rate, self.threads)
        faults = [fault for _, fault in sorted(credit.faults.items())]
        if not credit.reach.any():
            _checks.refuse_all([fault.message for fault in faults], remedies(faults))
        tell_of_spared(faults, "That stops only a trade that needs it.")
        self.limits = {
            name: (credit.reach[name], ". ".join(filter(None, (fault.message, fault.remedy))))
            for name, fault in credit.faults.items()
        }
        notes += currency_notes(sheet, np.ones(len(sheet.block), bool), of_amounts=False)
        chosen = ("quote", "coupon") if sheet.options.quote else ()
        tell_of_unused(sheet, ["notional", "side", *chosen])
        log.info(" ".join([f"{self.origin}:", *notes]))
        return credit.curves

    @property
    def arguments(self) -> Mapping[str, Argument]:
        only = self.names[0] if len(self.names) == 1 else None
        return {
            "curve": _CurveRow(self.names, f"a name in {self.origin}", only),
            **_MODEL,
            **_TERMS,
            "maturity": _Maturity(TENOR, calendar=self.calendar),
            "rate": _Rate(YIELD, math.nan, may_be_blank=True),
        }

    def locate(self, table: Table) -> dict[str, int]:
        found = super().locate(table)
        if self.names == (UNNAMED,) and "curve" in found:
            log.info(
                f"{table.label}: the one curve has no name, so it serves every trade whatever "
                f"stands under {table.listed([found.pop('curve')])}."
            )
        if table.matching("rho") == [found["loading"]]:
            log.warning("%s: rho is read as the loading, which is no correlation.", table.label)
        if self.curve_recovery and "recovery" in found:
            log.info("%s: the curves' recoveries replace its own.", table.label)
            del found["recovery"]
        elif "recovery" not in found and not self.curve_recovery and self.recoveries is not None:
            shown = [f"{100 * r:.4g}%" for r in np.unique(self.recoveries) if r > 0]
            if shown:
                log.warning(
                    f"{table.label} has no column of recoveries, so a default loses all: the "
                    f"curve's recovery of {' to '.join(dict.fromkeys([shown[0], shown[-1]]))} is "
                    "not used for the loss. To use it, give --curve-recovery (curve_recovery=True "
                    "in Python)."
                )
        if "rate" not in found:
            log.info("%s: for want of a column, rate is that of the curves.", table.label)
        return found

    def evaluate(self, columns: Columns) -> FloatArray:
        rows, times = columns["curve"], self.curves.times
        for row, maturity in np.broadcast(rows, columns["maturity"]) if self.limits else ():
            reach, fault = self.limits.get(int(row), (np.inf, ""))
            if maturity > reach:
                raise InputError(f"this curve cannot be fitted: {fault}", argument="curve")
        if self.curve_recovery and self.recoveries is not None:
            columns = columns | {"recovery": self.recoveries[rows]}
        knots = times[rows] if times.ndim == 2 else times
        risk = counterparty_call(
            driver=_process(columns["drift"], columns["sigma"], columns, ""),
            z_process=_process(0.0, columns["z_sigma"], columns, "z_"),
            curve=SurvivalCurve(knots, self.curves.hazard_rates[rows]),
            rate=self.rate if columns["rate"] is None else columns["rate"],
            threads=self.threads,
            **{name: columns[name] for name in _TERMS},
        )
        return np.column_stack([getattr(risk, name) for name in self.results])

    def plot(self, sample: Sample) -> Any:
        return plot_cva(sample)


def _process(drift: Any, sigma: Any, columns: Columns, prefix: str) -> Any:
    jumps = {name: columns[prefix + name] for name in JUMPS}
    if all(value is None for value in jumps.values()):
        return BrownianMotion(drift, sigma)
    try:
        return jump_diffusion(drift=drift, sigma=sigma, **jumps)
    except InputError as error:
        if not prefix or error.argument not in JUMPS:
            raise
        # Such a message opens with its argument, whose column has the prefix.
        complaint = f"{prefix}{error} (the columns of the stock's own jumps begin with {prefix})"
        raise InputError(complaint, argument=prefix + error.argument) from None
