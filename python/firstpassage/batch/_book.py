"""A portfolio from a table of CDS quotes."""

from __future__ import annotations

import re
from typing import Any

from .. import _checks
from .._errors import InputError
from ..credit._curve import SurvivalCurve
from ..credit._portfolio import Portfolio

_TENOR = re.compile(r"(?:spread_)?(\d+)([ym])(?:_bp)?")


def read_portfolio(
    source: Any,
    corr: Any = None,
    *,
    recovery: float | None = None,
    rate: float = 0.0,
    repair: bool = False,
) -> Portfolio:
    """The book in a CSV file or DataFrame with one name a row and spreads in basis points."""
    import pandas as pd

    table = source if _checks.is_frame(source) else pd.read_csv(source)
    table = table.rename(columns=str.lower)
    table = table.set_index("name" if "name" in table else "ticker")
    found = {header: _TENOR.fullmatch(str(header)) for header in table}
    tenors = {h: int(m[1]) / (12 if m[2] == "m" else 1) for h, m in found.items() if m}
    if not tenors:
        raise InputError("no column holds spreads under a header such as 5Y or spread_5y_bp")
    recoveries = table.get("recovery", 0.4) if recovery is None else recovery
    curves = SurvivalCurve.from_cds(
        list(tenors.values()), table[list(tenors)] / 1e4, recoveries, rate, missing="skip"
    )
    loadings = table.get("loading") if corr is None else None
    notional = table.get("notional", 1.0)
    return Portfolio(curves, corr, recoveries, notional, loadings=loadings, repair=repair)
