"""The figures of a portfolio run, as plain data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._base._estimate import Estimate
from ..credit._loss import LossDistribution
from ..credit._portfolio import Portfolio


def summary(loss: LossDistribution, levels: Sequence[float], book: Portfolio) -> dict[str, Any]:
    """What `--json` prints."""
    counts = loss.count_probabilities
    return {
        "names": len(counts) - 1,
        "scenarios": loss.scenarios,
        "seed": loss.seed,
        "horizon": loss.horizon,
        "model": loss.model,
        "notional": loss.notional,
        **({"valuation_date": str(book.valuation_date)} if book.valuation_date else {}),
        **({"refused": len(book.refused)} if book.refused else {}),
        "expected_loss": _plain(loss.expected_loss),
        "value_at_risk": {repr(q): _plain(loss.value_at_risk(q)) for q in levels},
        "expected_shortfall": {repr(q): _plain(loss.expected_shortfall(q)) for q in levels},
        "count_probabilities": _plain(counts),
    }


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
