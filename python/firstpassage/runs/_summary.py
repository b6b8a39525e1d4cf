"""The figures of a portfolio run, as plain data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._base._estimate import Estimate
from ..credit._book import Book
from ..credit._contributions import Contributions
from ..credit._grid_loss import GridLossDistribution
from ..credit._loss import LossDistribution
from ..credit._precision import StoppingRule
from ..io._frailty import plain_frailty

if TYPE_CHECKING:
    import pandas as pd


class Results(NamedTuple):
    loss: LossDistribution
    levels: Sequence[float]
    precision: StoppingRule | None = None
    contributions: Contributions | None = None


def summary(results: Results, book: Book) -> dict[str, Any]:
    """What `--json` prints."""
    loss, levels, rule, contributions = results
    counts = loss.count_probabilities
    return {
        "names": len(counts) - 1,
        "scenarios": loss.scenarios,
        "seed": loss.seed,
        "horizon": loss.horizon,
        "model": loss.model,
        "method": loss.method,
        **({"precision": {"asked": rule.precision, "reached": rule.is_met}} if rule else {}),
        **({"grid_step": loss.step} if isinstance(loss, GridLossDistribution) else {}),
        "notional": loss.notional,
        **({"valuation_date": str(book.valuation_date)} if book.valuation_date else {}),
        **({"frailty": plain_frailty(book.frailty)} if book.frailty else {}),
        **({"refused": len(book.refused)} if book.refused else {}),
        "expected_loss": _plain(loss.expected_loss),
        "value_at_risk": {repr(q): _plain(loss.value_at_risk(q)) for q in levels},
        "expected_shortfall": {repr(q): _plain(loss.expected_shortfall(q)) for q in levels},
        "count_probabilities": _plain(counts),
        **({"contributions": _plain_contributions(contributions)} if contributions else {}),
    }


def _plain_contributions(contributions: Contributions) -> dict[str, Any]:
    plain: dict[str, Any] = {"level": contributions.level}
    for kind, table in contributions.tables().items():
        plain[f"by_{kind}"] = {kind: labels_of(table)} | {
            measure: _plain(Estimate(table[measure], table[f"{measure}_error"]))
            for measure in ("expected_loss", "expected_shortfall")
        }
    return plain


def largest_contributions(table: pd.DataFrame, count: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows with the largest shortfalls of either sign, from the highest down, and the rest."""
    order = np.argsort(-table["expected_shortfall"].abs().to_numpy(), kind="stable")
    listed, rest = table.iloc[order[:count]], table.iloc[order[count:]]
    return listed.sort_values("expected_shortfall", ascending=False, kind="stable"), rest


def labels_of(table: pd.DataFrame) -> list[str]:
    """The names or sectors of a table of contributions as text. A missing sector is empty."""
    return ["" if label is None or label != label else str(label) for label in table.index]


def _plain(estimate: Estimate) -> dict[str, Any]:
    # JSON has no word for the infinite or undefined error of a single scenario.
    parts = {"value": estimate.value, "standard_error": estimate.standard_error}
    return {key: np.where(np.isfinite(x), x, np.array(None)).tolist() for key, x in parts.items()}


def measures(
    loss: LossDistribution, levels: Sequence[float]
) -> Iterator[tuple[str, float | None, Estimate]]:
    """Each risk measure's name, level and estimate."""
    yield "expected_loss", None, loss.expected_loss
    for q in levels:
        yield "value_at_risk", q, loss.value_at_risk(q)
        yield "expected_shortfall", q, loss.expected_shortfall(q)
