"""The CVA of trades, one a row, against the curves of their counterparties."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base import _checks
from .._base._errors import InputError
from .._base._types import BoolArray, FloatArray, IntArray
from ..credit._curve import SurvivalCurve, stack_curves
from ..credit._rates import TENOR, YIELD
from ..credit.counterparty import counterparty_call
from ..credit.counterparty._terms import PAYOFFS
from ..io._arguments import Argument, Choice, Columns, Number
from ..io._book import describe_rate, is_path, is_table, load_rate
from ..io._quotes import NAME_HEADERS, UNNAMED, read_quotes
from ..io._reading import Block, FileOptions, Table
from ..io._tenors import tenor_column
from ..processes._brownian import BrownianMotion
from ._cases import Calculation
from ._models import JUMPS, jump_diffusion
from ._plots import Sample, plot_cva

log = logging.getLogger("firstpassage")


class _Maturity(Number):
    """Years, or a tenor such as `18M`."""

    def read(self, block: Block, column: int) -> FloatArray:
        spelled = block.peek(column).faults
        return tenor_column(block, column) if spelled else super().read(block, column)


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
        self, curves: Any, rate: Any, spread_unit: str | None, options: FileOptions, threads: int
    ) -> None:
        """`curves` are quotes to fit at `rate`, or else survival curves."""
        self.threads = threads
        self.rate, self.inputs = load_rate(rate, options)
        self.origin = "the curves"
        if is_table(curves):
            quotes = read_quotes(curves, options.for_side_file(), spread_unit)
            curves, self.origin = quotes.curves(self.rate, threads), quotes.label
            self.inputs["curves"] = quotes.source
            log.info(" ".join([f"{self.origin}:", describe_rate(self.rate), *quotes.assumptions]))
        self.curves = stack_curves(curves)
        count = self.curves.shape[0]
        self.names = tuple(
            map(str, self.curves.names or (range(count) if count > 1 else [UNNAMED]))
        )
        if len(set(self.names)) < len(self.names):
            raise InputError("the names of the curves must differ as text")
        self.aliases = {
            "curve": ("curve(?:name|id)", "counterparty(?:name|id)?", "seller", *NAME_HEADERS),
            "loading": ("rho",),
            "maturity": ("maturity(?:in)?years",),
        }
        self.results = ["cva", "independent_cva", "default_free_value", "default_probability"]
        self.parameters = {"rate": "file" if is_path(rate) else rate, "spread_unit": spread_unit}

    @property
    def arguments(self) -> Mapping[str, Argument]:
        only = self.names[0] if len(self.names) == 1 else None
        return {
            "curve": _CurveRow(self.names, f"a name in {self.origin}", only),
            **_MODEL,
            **_TERMS,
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
        if "rate" not in found:
            log.info("%s: for want of a column, rate is that of the curves.", table.label)
        return found

    def evaluate(self, columns: Columns) -> FloatArray:
        rows, times = columns["curve"], self.curves.times
        curve = SurvivalCurve(
            times[rows] if times.ndim == 2 else times, self.curves.hazard_rates[rows]
        )
        risk = counterparty_call(
            driver=_process(columns["drift"], columns["sigma"], columns, ""),
            z_process=_process(0.0, columns["z_sigma"], columns, "z_"),
            curve=curve,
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
        # The message must name the columns, and the stock's have a prefix.
        raise InputError(re.sub(rf"\b(?=({'|'.join(JUMPS)})\b)", prefix, str(error))) from None
