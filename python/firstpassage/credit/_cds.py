"""Par spreads and upfronts of credit default swaps."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import _checks, _limits
from .._base._broadcast import Layout
from .._base._labels import by_name
from .._base._types import ArrayLike, FloatArray, Parameter, Values
from ..laws._foreign import as_law
from ..laws._law import Law
from ._contract import Contract, as_tenors
from ._quotations import Legs
from ._quote_table import COUPON, each_coupon
from ._rates import Rate


def cds_spread(
    law: Any,
    tenors: Any,
    recovery: ArrayLike = 0.4,
    rate: Rate = 0.0,
    valuation_date: Any = None,
    *,
    threads: int | None = None,
) -> Values:
    """The par spreads of credit default swaps, when the default time has a given law.

    Parameters
    ----------
    law : law
        A `SurvivalCurve`, a hitting time or a SciPy distribution. For a law that is conditional on
        reports, the contracts start at the last report.
    tenors : array_like
        Years, or labels such as "6M". With a `valuation_date`, also maturity dates.
    recovery : array_like
        The share of the notional that is recovered. It broadcasts against the law.
    rate : float or (times, rates)
        A flat, continuously compounded interest rate, or a zero curve.
    valuation_date : date or str, optional
        Makes the contract the ISDA standard one, and years Actual/365 from this date. Without it,
        premiums are paid every 0.25 years and accrue on Actual/360.
    threads : int, optional
        By default, `get_threads()`.

    Returns
    -------
    float, array or pandas object
        Fractions a year, in the law's shape followed by that of `tenors`.

    Raises
    ------
    InputError
        If a tenor is not understood, or its contract has ended.

    Examples
    --------
    >>> fp.cds_spread(fp.SurvivalCurve([5], [0.02]), ["1Y", "5Y"], rate=0.03).round(5)
    array([0.01188, 0.01188])
    """
    swaps = _Swaps(as_law("law", law), tenors, valuation_date, recovery=recovery)
    return swaps.wrap(swaps.legs(rate, threads).par_spreads(swaps.loss))


def cds_upfront(
    law: Any,
    tenors: Any,
    coupon: Any,
    recovery: ArrayLike = 0.4,
    rate: Rate = 0.0,
    valuation_date: Any = None,
    *,
    threads: int | None = None,
) -> Values:
    """The clean upfronts of credit default swaps that pay a running coupon.

    Parameters
    ----------
    law, tenors, recovery, rate, valuation_date, threads
        As for `cds_spread`.
    coupon : array_like
        A fraction a year: one number, one for each of the law's cases, one for each tenor, or one
        for each result. With a single tenor it broadcasts against the law.

    Returns
    -------
    float, array or pandas object
        The fractions of notional that the buyer pays, in the shape that `cds_spread` has.

    Raises
    ------
    InputError
        If a list of coupons would fit both the cases and the tenors, or as for `cds_spread`.

    Examples
    --------
    >>> round(fp.cds_upfront(fp.SurvivalCurve([5], [0.05]), "5Y", coupon=0.01, rate=0.03), 4)
    0.082
    """
    law = as_law("law", law)
    if single_tenor := not as_tenors(tenors).ndim:
        coupon = _by_case("coupon", coupon, COUPON, law)
    swaps = _Swaps(law, tenors, valuation_date, recovery, coupon if single_tenor else 0.0)
    if single_tenor:
        coupons = swaps.layout.flatten(coupon)[:, np.newaxis]
    else:
        cases, labels = swaps.layout.shape, swaps.layout.index
        names = None if labels is None or len(cases) != 1 else list(labels)
        each = each_coupon("coupon", coupon, cases, names, swaps.contract, swaps.years, swaps.shape)
        coupons = _checks.array("coupon", each, COUPON).reshape(swaps.loss.size, swaps.years.size)
    return swaps.wrap(swaps.legs(rate, threads).upfronts(swaps.loss, coupons))


class _Swaps:
    """A swap for each of a law's cases, as broadcast against its terms, and for each tenor."""

    def __init__(
        self, law: Law, tenors: Any, valuation_date: Any, recovery: Any, coupon: Parameter = 0.0
    ) -> None:
        self.law, self.tenors = law, tenors
        self.contract = Contract.on(valuation_date)
        self.years = self.contract.live_maturities(tenors)
        recovered = _by_case("recovery", recovery, _checks.PROBABILITY, law)
        self.layout = Layout.of(law=law._layout, recovery=recovered, coupon=coupon)
        self.shape = self.layout.shape + self.years.shape
        _limits.check_output("the quotes", self.shape)
        self.loss = 1 - self.layout.flatten(recovered)[:, np.newaxis]

    def legs(self, rate: Rate, threads: int | None) -> Legs:
        distinct, column = np.unique(self.years.ravel(), return_inverse=True)
        row = self.law._layout.cases(self.layout.shape).ravel()
        legs = Legs.of(self.contract, self.law, distinct, rate, threads)
        return Legs(*(leg[row][:, column] for leg in legs))

    def wrap(self, quotes: FloatArray) -> Values:
        layout, shape = self.layout, self.shape
        if not self.years.ndim:
            return layout.wrap(quotes)
        labels = self.tenors.index if _checks.is_series(self.tenors) else None
        if not layout.shape:
            return Layout(shape, labels).wrap(quotes)
        if layout.index is None or len(shape) != 2:
            return quotes.reshape(shape)
        import pandas as pd

        columns = pd.Index(as_tenors(self.tenors), name="tenor") if labels is None else labels
        return Layout(shape, layout.index, columns).wrap(quotes)


def _by_case(argument: str, value: Any, domain: _checks.Domain, law: Law) -> Parameter:
    """A term that broadcasts against the law. A Series or dict is matched to the law's labels."""
    if (labels := law._layout.index) is not None and labels.is_unique:
        import pandas as pd

        value = by_name(argument, pd.Series(value) if isinstance(value, dict) else value, [*labels])
        if _checks.is_series(value):
            value = value.set_axis(labels)
    return _checks.parameter(argument, value, domain)
