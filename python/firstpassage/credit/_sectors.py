"""Sectors as factor loadings.

A name's normal is sqrt(corr) times its sector's factor plus a normal of its own. With the factors'
correlation matrix written as R R', a name's loadings are sqrt(corr) times its sector's row of R.
"""

from __future__ import annotations

import math
import reprlib
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._base import _checks, _limits
from .._base._errors import InputError, refusal
from .._base._labels import Names, by_name, numbered
from .._base._types import FloatArray
from .._core.sampling import FactorModel
from ..processes._correlation import correlation_matrix


def sector_loadings(
    sectors: Iterable[Hashable], corr: float, sector_corr: Any, *, repair: bool = False
) -> tuple[FloatArray, float]:
    """Loadings for names with these sectors, and the most that `repair` changed `sector_corr`.

    Two names have the correlation `corr` within a sector, and `corr` times that of their sectors'
    factors otherwise. `sector_corr` is one number, a DataFrame labelled by sector, or a matrix with
    the sectors in the order in which they first appear.
    """
    labels = _labels(sectors)
    if None in labels:
        position = labels.index(None)
        raise refusal("sectors", f"has no label at position {position}", (position,))
    within = _checks.scalar("corr within a sector", corr, _checks.PROBABILITY)
    distinct, sector = numbered(labels)
    _checks.integer("the number of sectors", len(distinct), 1, _limits.SECTORS)
    factors = _factorise(_sector_matrix(sector_corr, distinct), repair)
    rows = math.sqrt(within) * factors.loadings()[:, : factors.factors if within else 0]
    return rows[sector], factors.largest_repair


def sector_of_each(sectors: Any, count: int, names: Names) -> tuple[Hashable, ...]:
    """A label for each name, or None where it is missing. A Series or dict is matched by name."""
    import pandas as pd

    if isinstance(sectors, Mapping):
        sectors = pd.Series(dict(sectors), dtype=object)
    labels = _labels(by_name("sectors", sectors, names))
    if len(labels) != count:
        raise refusal(
            "sectors", f"must have a label for each of the {count} names, but has {len(labels)}"
        )
    return labels


def sector_depth(
    sectors: Sequence[Hashable], loadings: FloatArray, factors: FactorModel
) -> int | None:
    """The bridge depth that loadings by sector need, if that is less than the default.

    A large book has too many pairs to search, so loadings of both signs are taken to mean negative
    correlations, which need more depth. But R can have both signs where R R' is positive, and its
    rows are few enough to search.
    """
    default = factors.default_depth(None)
    if default == factors.default_depth(0):
        return None
    distinct, sector = numbered(sectors)
    rows = loadings[np.unique(sector, return_index=True)[1]]
    if len(distinct) > _limits.SECTORS or not np.array_equal(rows[sector], loadings):
        return None
    needed = factors.default_depth(float((rows @ rows.T).min()))
    return needed if needed < default else None


def _labels(sectors: Any) -> tuple[Hashable, ...]:
    import pandas as pd

    wrong = refusal("sectors", f"must be a list of labels, not {reprlib.repr(sectors)}")
    if isinstance(sectors, str | bytes | Mapping | set) or getattr(sectors, "ndim", 1) != 1:
        raise wrong
    try:
        labels = np.fromiter(sectors.tolist() if hasattr(sectors, "tolist") else sectors, object)
        labels[pd.isna(labels)] = None
        hash(result := tuple(labels))
    except TypeError:
        raise wrong from None
    return result


def _sector_matrix(sector_corr: Any, sectors: list[Hashable]) -> FloatArray:
    if _checks.as_floats("sector_corr", sector_corr).ndim:
        return correlation_matrix(len(sectors), sector_corr, sectors, "sector_corr", "sector")
    between = _checks.scalar("sector_corr", sector_corr, _checks.CORRELATION)
    return np.where(np.eye(len(sectors), dtype=bool), 1.0, between)


def _factorise(matrix: FloatArray, repair: bool) -> FactorModel:
    try:
        return FactorModel.from_matrix(matrix, repair)
    except InputError:
        raise refusal(
            "sector_corr",
            f"among {len(matrix)} sectors is not positive semidefinite: its smallest "
            f"eigenvalue is {np.linalg.eigvalsh(matrix)[0]:.10g}. Pass repair=True (--repair on "
            "the command line) to drop the negative eigenvalues",
        ) from None
