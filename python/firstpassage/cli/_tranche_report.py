"""The figures of the `tranches` command, as text and as JSON."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..credit._portfolio import Portfolio
from ..io._frailty import describe_frailty, plain_frailty
from ..io._words import plural
from ._report import aligned, source, wrapped

if TYPE_CHECKING:
    import pandas as pd


_DELTA = (
    "Delta is the buyer's gain, in basis points of the tranche, if every name's spread widens by "
    "one. --out and --json have each name's part."
)


def tranche_report(
    book: Portfolio, pricing: dict[str, Any], notes: list[str], prices: pd.DataFrame, is_fit: bool
) -> str:
    """In plain ASCII, so that it survives any log file."""
    maturities = prices["maturity"].unique()
    term = "" if len(maturities) > 1 else f", maturity {_maturity(maturities[0])}"
    heading = [f"{plural(len(prices), 'tranche')} of {plural(len(book), 'name')}{term}"]
    if pricing:
        heading.append(source(pricing["model"], pricing.get("scenarios", 0), pricing.get("seed")))
    if is_fit:
        heading.append(f"The fitted correlation is {book.corr:.4g}.")
        heading += [describe_frailty(book.frailty)] if book.frailty else []
    heading += notes
    if book.refused:
        heading.append(f"The figures leave out {plural(len(book.refused), 'refused name')}.")

    columns = _columns(prices)
    shown = {title: cells for title, cells in columns.items() if any(cells)}
    rows = [list(shown), *map(list, zip(*shown.values(), strict=True))]
    sections = [wrapped(heading), aligned(rows)]
    if "Delta" in shown:
        sections.append(wrapped([_DELTA]))
    return "\n\n".join("\n".join(lines) for lines in sections)


def _columns(prices: pd.DataFrame) -> dict[str, list[str]]:
    """A price is shown as its quote is: as an upfront if it has a coupon, and else as a spread."""
    rows = prices.to_dict("records")

    def price(row: Any, upfront: str, spread: str) -> str:
        if math.isnan(row["coupon_bp"]):
            return _figure(row.get(spread), "{:,.2f} bp")
        return _figure(row.get(upfront), "{:.3%}")

    has_errors = np.any(prices.get("model_par_spread_error_bp", 0) > 0)
    errors = [price(row, "model_upfront_error", "model_par_spread_error_bp") for row in rows]
    return {
        "Tranche": [row["tranche"] for row in rows],
        "Coupon": [_figure(row["coupon_bp"], "{:,.6g} bp") for row in rows],
        "Quote": [price(row, "upfront_fraction", "spread_bp") for row in rows],
        "Model": [price(row, "model_upfront", "model_par_spread_bp") for row in rows],
        "Error": errors if has_errors else [],
        "Miss": [_figure(row.get("miss"), "{:+z.2%}") for row in rows],
        "Base corr.": [_figure(row["base_correlation"], "{:.4f}") for row in rows],
        "Delta": [
            _figure(1e4 * row.get("delta", math.nan) / (row["detach"] - row["attach"]), "{:z.3f}")
            for row in rows
        ],
    }


def _figure(value: float | None, form: str) -> str:
    return "" if value is None or math.isnan(value) else form.format(value)


def _maturity(value: str | float) -> str:
    return value if isinstance(value, str) else plural(value, "year")


def tranche_summary(
    book: Portfolio, pricing: dict[str, Any], prices: pd.DataFrame, deltas: pd.DataFrame | None
) -> dict[str, Any]:
    """What is not a finite number is None."""
    summary: dict[str, Any] = {"names": len(book), **pricing}
    if book.valuation_date is not None:
        summary["valuation_date"] = book.valuation_date.isoformat()
    if pricing and isinstance(book.corr, float):
        summary["corr"] = book.corr
    if book.frailty is not None:
        summary["frailty"] = plain_frailty(book.frailty)
    summary["tranches"] = [
        {name: _finite(value) for name, value in row.items()} for row in prices.to_dict("records")
    ]
    if deltas is not None:
        rows = zip(deltas.index, deltas.to_numpy().tolist(), strict=True)
        summary["deltas"] = {str(name): list(map(_finite, row)) for name, row in rows}
    return summary


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value
