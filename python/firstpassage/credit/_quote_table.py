"""A user's tenors, quotes and coupons, checked and matched to each other."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import _checks
from .._base._errors import InputError, refusal
from .._base._labels import Names, by_name, per_name
from .._base._types import FloatArray, Shape
from ._contract import Contract, as_tenors, is_spot
from ._quotations import QuotedSwaps, show_quote
from ._rates import Rate
from ._term_table import Labels, TermTable, as_rows, curve_names

COUPON = _checks.Domain("a fraction from 0 to 1 (0.01 for 100 bp)", lambda x: (x >= 0) & (x <= 1))


@dataclass(frozen=True)
class QuoteTable(TermTable):
    """Quotes whose `times` are the years to their maturities."""

    contract: Contract
    tenors: np.ndarray[Any, Any]
    """As the user wrote them."""
    quote: str
    coupons: FloatArray | None

    @classmethod
    def read(
        cls,
        valuation_date: Any,
        tenors: Any,
        quote: str,
        given: Any,
        coupons: Any,
        names: Labels,
        missing: str,
    ) -> QuoteTable:
        """From the arguments of `from_cds`. `given` are the spreads, or else the upfronts."""
        if quote == "par" and coupons is not None:
            raise InputError('par spreads have no coupons; pass quote="conventional" or no coupons')
        if quote != "par" and coupons is None:
            raise InputError(f"{quote} quotes need their coupons, such as coupons=0.01 for 100 bp")
        gaps = _checks.choice("missing", missing, ("raise", "skip")) == "skip"
        contract = Contract.on(valuation_date)
        argument = "upfronts" if quote == "upfront" else "spreads"
        written = np.atleast_1d(as_tenors(tenors))
        years = np.atleast_1d(contract.maturities(tenors))
        values, single = as_rows("tenors", years, argument, given)
        names = curve_names(names, given, len(values))
        # Released calls with plain years take columns that are labelled otherwise by position.
        strict = contract.date is not None or written.dtype.kind != "f"
        if (order := _label_order(argument, given, contract, years, strict=strict)) is not None:
            values = values[:, order]
        if coupons is not None:
            curves = () if single else values.shape[:1]
            coupons = each_coupon("coupons", coupons, curves, names, contract, years, values.shape)

        ended = years <= 0
        if ended.any():
            passed = ended & np.vectorize(is_spot)(written) if strict else np.zeros_like(ended)
            passed = np.atleast_2d(passed).all(axis=0)
            contract.refuse_ended(tenors, ended if passed.all() else ended & ~passed)
        if ended.any() or not (years[..., 1:] > years[..., :-1]).all():
            # Contracts that have ended come first, and are left out.
            order = np.argsort(years)[..., np.atleast_2d(ended)[0].sum() :]
            years, written, values = (_pick(x, order) for x in (years, written, values))
            coupons = None if coupons is None else _pick(coupons, order)

        table = cls(years, values, names, single, contract, written, quote, coupons)
        table._check(argument, gaps=gaps)
        return table

    def fit(self, recovery: Any, rate: Rate, threads: int | None) -> tuple[FloatArray, FloatArray]:
        """The knots and the hazard rates that reprice every quote."""
        quote, values = self.quote, self.values
        recovery = per_name("recovery", recovery, _checks.BELOW_ONE, len(values), self.names)
        swaps = QuotedSwaps(self.contract, self.times, quote, self.coupons, recovery, rate, threads)
        hazards, refusals = swaps.fit(values)
        _checks.refuse_all(
            f"the quote of {show_quote(quote, values[row, k])} for {self.place(row, k)} {why}"
            for row, k, why in refusals
        )
        return self.contract.knots(self.times), hazards

    def when(self, row: int, column: int) -> str:
        return self.contract.describe(np.broadcast_to(self.tenors, self.values.shape)[row, column])

    def _check(self, argument: str, *, gaps: bool) -> None:
        if (repeated := np.atleast_2d(self.times[..., 1:] == self.times[..., :-1])).any():
            row, column = _checks.first_true(repeated)
            raise refusal("tenors", f"must all differ, but {self.when(row, column)} stands twice")
        unquoted = np.isnan(self.values)
        domain = _checks.FINITE if self.quote == "upfront" else _checks.NON_NEGATIVE
        self.require(argument, self.values, domain, unquoted if gaps else False)
        if unquoted.any():
            empty = np.flatnonzero(unquoted.all(axis=1)).tolist()
            _checks.refuse_all([f"{self.curve(row)} has no quote at any tenor" for row in empty])
        if self.coupons is not None:
            self.require("coupons", self.coupons, COUPON, unquoted)


def each_coupon(
    argument: str,
    given: Any,
    curves: Shape,
    names: Names,
    contract: Contract,
    maturities: FloatArray,
    shape: Shape,
) -> FloatArray:
    """Coupons in the `shape` of the quotes, which is that of the curves followed by the tenors'.

    They are given as one number, one for each curve, one for each tenor or one for each quote.
    """
    if isinstance(given, Mapping):
        import pandas as pd

        given = pd.Series(given)
    tenors = shape[len(curves) :]
    column, row = curves + (1,) * len(tenors), (1,) * len(curves) + tenors
    by_tenor = _label_order(argument, given, contract, maturities, strict=True)
    if _checks.is_frame(given) and len(curves) == 1:
        given = by_name(argument, given, names)
    coupons = _checks.as_floats(argument, given)
    if by_tenor is not None:
        coupons = coupons[..., by_tenor]

    # Is it a list for the curves, or for the tenors? Labels say so, or else its length.
    for_curves = coupons.size > 1 and coupons.shape == curves
    for_tenors = coupons.shape == tenors
    if _checks.is_series(given) and not _has_default_labels(given):
        is_named = names is not None and all(name in given.index for name in names)
        if by_tenor is not None:
            for_curves = for_curves and is_named
        elif is_named:
            coupons = _checks.as_floats(argument, by_name(argument, given, names))
            for_curves, for_tenors = True, False
        elif any(isinstance(label, str) for label in given.index):
            raise refusal(
                argument,
                f"must be labelled by all the curves' names or by the tenors, but has "
                f"the labels {', '.join(map(str, given.index[:5]))}; pass a list to go by position",
            )
    if for_curves and for_tenors:
        raise refusal(
            argument,
            f"could be one for each curve or one for each tenor; label it, or give it "
            f"the shape {column} for the first or {row} for the second",
        )
    if for_curves:
        coupons = coupons.reshape(column)
    try:
        return np.broadcast_to(coupons, shape)
    except ValueError:
        raise refusal(
            argument,
            f"must be one number, or one for each curve, each tenor or each quote, "
            f"but has shape {np.shape(given)} where the quotes have {shape}",
        ) from None


def _label_order(
    argument: str, given: Any, contract: Contract, maturities: FloatArray, *, strict: bool
) -> np.ndarray[Any, Any] | None:
    """The column of each maturity, if the last axis of pandas values is labelled by these tenors.

    With `strict`, other tenors as labels may not put a column under the wrong maturity.
    """
    if not _checks.is_labelled(given) or maturities.ndim != 1:
        return None
    labels = given.axes[-1]
    if len(labels) != maturities.size or _has_default_labels(given):
        return None
    try:
        labelled = contract.maturities(labels)
    except InputError:
        return None
    if np.array_equal(np.sort(labelled), np.sort(maturities)):
        return np.argsort(labelled)[np.argsort(np.argsort(maturities))]
    misplaced = np.isin(labelled, maturities) & (labelled != maturities)
    if strict and labels.dtype.kind != "i" and misplaced.any():
        raise refusal(
            argument,
            f"is labelled {', '.join(map(str, labels))}, which are not the tenors; "
            "pass its labels as the tenors, or a plain array to go by position",
        )
    return None


def _has_default_labels(given: Any) -> bool:
    """Whether the last axis is labelled 0, 1, 2 and so on, which names nothing."""
    return list(given.axes[-1]) == list(range(given.shape[-1]))


def _pick(array: np.ndarray[Any, Any], order: np.ndarray[Any, Any]) -> np.ndarray[Any, Any]:
    return array[..., order] if order.ndim == 1 else np.take_along_axis(array, order, axis=-1)
