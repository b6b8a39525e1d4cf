"""A book's fitted curves as a table, which reads back as the same curves."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from .._base._dates import DAYS_A_YEAR
from .._base._runtime import thread_count
from .._base._types import FloatArray
from ..credit._quotations import QuotedSwaps
from ._book import BookRequest
from ._files import Files
from ._holdings import Holdings
from ._words import log

_USUAL_COUPON = 0.01


def curve_table(request: BookRequest) -> tuple[pa.Table, Files, Holdings]:
    """A row for each quote, and what the table was made from."""
    files, held = request.holdings()
    assert files.credit is not None
    coupon, threads = request.options.coupon, thread_count(request.threads)
    quotes, curves = held.credit.quotes, held.credit.curves
    recovery = held.fit_recovery if files.credit.layout.is_quoted else held.recovery
    coupons = np.full(quotes.values.shape, _USUAL_COUPON if coupon is None else coupon)
    if quotes.coupons is not None:
        coupons = np.where(np.isnan(quotes.coupons), coupons, quotes.coupons)

    def implied(kind: str) -> FloatArray:
        terms = quotes.contract, quotes.maturities, kind, None if kind == "par" else coupons
        return QuotedSwaps(*terms, recovery, files.rate, threads).quotes(curves)

    figures = {
        "hazard": curves.hazard_rates,
        "pd": curves._by_case("cdf", curves.times, threads),
        **{kind: implied(kind) for kind in {"par", "upfront", *quotes.kinds} - {"hazard", "pd"}},
    }
    name, knot = cells = np.nonzero(~np.isnan(quotes.values))
    kind = quotes.kind_of[name]
    repriced = np.choose(kind, [figures[k][cells] for k in quotes.kinds])

    columns: dict[str, Any] = {"name": pa.array(list(map(str, curves.names or ()))).take(name)}
    if (date := files.credit.sheet.calendar.today) is not None:
        columns["date"] = pa.repeat(date, name.size)
    columns["tenor"] = pa.array(quotes.tenors[knot], from_pandas=True)
    if quotes.contract.date is not None:
        days = np.round(quotes.maturities[knot] * DAYS_A_YEAR).astype(np.int64)
        columns["maturity"] = np.datetime64(quotes.contract.date) + days
    columns |= {
        "horizon_years": curves.times[knot],
        "hazard_rate": figures["hazard"][cells],
        "default_probability": figures["pd"][cells],
        "par_spread_bp": 1e4 * figures["par"][cells],
        "upfront": figures["upfront"][cells],
        "coupon_bp": 1e4 * coupons[cells],
        "quotation": pa.array(quotes.kinds).take(kind),
        "quote": quotes.values[cells],
        "repricing_error": repriced - quotes.values[cells],
    }
    by_name: dict[str, Any] = {"recovery": recovery}
    if held.positions is not None:
        log.warning(
            "The table holds the curves but not the positions: give those with --positions."
        )
    else:
        by_name["notional"] = np.broadcast_to(held.notional, len(curves))
    if not np.array_equal(held.recovery, recovery):
        by_name["lgd"] = 1 - held.recovery
    if held.sectors is not None:
        by_name["sector"] = np.array(held.sectors)
    if held.loadings is not None:
        by_name |= {f"loading_{k}": column for k, column in enumerate(held.loadings.T, 1)}
    columns |= {header: values[name] for header, values in by_name.items()}
    return pa.table(columns), files, held
