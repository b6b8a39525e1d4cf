"""Curves with any knots, stacked on one grid."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._base import _checks, _limits
from .._base._errors import refusal
from ..laws._law import Law
from ._curve import SurvivalCurve


def stack_curves(curves: Any) -> SurvivalCurve:
    """One curve a row, from a SurvivalCurve or a list, mapping or Series of them."""
    if isinstance(curves, SurvivalCurve) and curves.shape:
        return curves
    keyed = isinstance(curves, Mapping) or _checks.is_series(curves)
    is_alone = isinstance(curves, Law) or not isinstance(curves, Iterable)
    parts = [curve for _, curve in curves.items()] if keyed else [curves] if is_alone else [*curves]
    for position, part in enumerate(parts):
        if not isinstance(part, SurvivalCurve) or (keyed and part.shape):
            raise refusal(
                "curves",
                "must be a SurvivalCurve, or a list or dict of single ones, but has a "
                f"{type(part).__name__} at position {position}",
            )
    if not parts:
        raise refusal("curves", "must hold at least one curve")

    names = list(curves.keys()) if keyed else [n for part in parts for n in part.names or ()]
    knots = np.unique(np.concatenate([part.times.ravel() for part in parts]))
    count = sum(part._layout.size for part in parts)
    _limits.check_output("the hazard rates on a common grid", (count, knots.size))
    rates = np.concatenate([part._by_case("hazard", knots, threads=1) for part in parts])
    return SurvivalCurve(knots, rates, names if len(set(names)) == count or keyed else None)
