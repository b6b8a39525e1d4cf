"""The three ways to quote a CDS: hazard rates from quotes, and quotes from laws."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._base import _checks
from .._base._runtime import thread_count
from .._base._types import FloatArray
from .._core import curves as core
from ..laws._law import Law
from ._contract import Contract
from ._rates import Rate, discount_curve

QUOTES = ("par", "conventional", "upfront")


class Refusal(NamedTuple):
    """A name's first infeasible quote."""

    row: int
    column: int
    reason: str
    """The words that follow "the quote of X for NAME at TENOR"."""


class Legs(NamedTuple):
    """Per unit of loss and of coupon, clean and at cash settlement."""

    protection: FloatArray
    annuity: FloatArray

    @classmethod
    def of(
        cls, contract: Contract, law: Law, maturities: FloatArray, rate: Rate, threads: int | None
    ) -> Legs:
        """A row for each of the law's cases, and a column for each of the ascending maturities."""
        discount, threads = discount_curve(rate), thread_count(threads)
        return cls(*core.cds_legs(law._native, contract.day, maturities, discount, threads))

    def par_spreads(self, loss: FloatArray) -> FloatArray:
        """Infinite where no premium is paid, net of what is handed back."""
        with np.errstate(divide="ignore", over="ignore"):
            return loss * np.where(loss > 0, self.protection / np.maximum(self.annuity, 0), 0.0)

    def upfronts(self, loss: FloatArray, coupons: FloatArray) -> FloatArray:
        return loss * self.protection - coupons * self.annuity


class QuotedSwaps(NamedTuple):
    """A swap for each name and maturity, with all that links its quote to a curve."""

    contract: Contract
    maturities: FloatArray
    """Positive and ascending."""
    quote: str
    coupons: FloatArray | None
    """Names x maturities, like the quotes. Par spreads need none."""
    recovery: FloatArray
    rate: Rate
    threads: int | None

    def fit(self, values: FloatArray) -> tuple[FloatArray, list[Refusal]]:
        """The hazard rates, on `contract.knots(maturities)`, that reprice each name's quotes.

        NaN is no quote. A name stops at its first infeasible quote, and its last rate (or 0)
        carries on.
        """
        hazards, infeasible = core.bootstrap(core.Quotation[self.quote], *self._for_core(values))
        refusals, coupons = [], None if self.quote == "par" else self.coupons
        for row, column, bound, is_pinned in infeasible:
            if coupons is not None and np.isnan(coupons[row, column]):
                reason = "has no coupon"
            else:
                reason = _reason(self.quote, float(values[row, column]), bound, is_pinned)
            refusals.append(Refusal(row, column, reason))
        return hazards, refusals

    def quotes(self, curves: Law) -> FloatArray:
        """Those that the curves imply, with NaN where the coupon is NaN."""
        legs = Legs.of(self.contract, curves, self.maturities, self.rate, self.threads)
        loss = 1 - self.recovery[:, np.newaxis]
        if self.quote == "par":
            return legs.par_spreads(loss)
        assert self.coupons is not None
        upfronts = legs.upfronts(loss, self.coupons)
        if self.quote == "upfront":
            return upfronts
        return core.conventional_spreads(*self._for_core(upfronts))

    def _for_core(self, values: FloatArray) -> tuple[Any, ...]:
        contract, maturities, _, coupons, recovery, rate, threads = self
        coupons = np.empty(0) if coupons is None else coupons
        discount, count = discount_curve(rate), thread_count(threads)
        return contract.day, maturities, values, coupons, recovery, discount, count


def show_quote(quote: str, value: float, digits: int = 10) -> str:
    """A quote as a fraction, and in the market's unit."""
    scale, unit = (1e2, "%") if quote == "upfront" else (1e4, " bp")
    return f"{value:.{digits}g} ({value * scale:.{digits}g}{unit})"


def _reason(quote: str, value: float, bound: float, is_pinned: bool) -> str:
    if not math.isfinite(bound):
        return "cannot be matched by any hazard rate, given the quotes before it"
    if is_pinned:
        return (
            "matures too soon after the quote before it to have a hazard rate of its own, and that "
            f"quote implies {show_quote(quote, bound, 8)}; leave out one of the two"
        )
    if too_low := value < bound:
        reason = "needs a negative hazard rate; the lowest"
    else:
        reason = "is out of reach of any hazard rate; the highest"
    shown = _checks.rounded_bound(bound, upwards=too_low)
    return f"{reason} feasible quote at that tenor is {show_quote(quote, shown, 8)}"
