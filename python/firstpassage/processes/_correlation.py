"""The three ways to give a correlation: one number, a matrix, or factor loadings."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._base import _checks, _limits
from .._base._errors import InputError, refusal
from .._base._labels import Names, by_name, positions
from .._base._types import FloatArray
from .._core.sampling import FactorModel

# What a matrix may be off by from rounding alone.
_ROUNDING = 1e-10


class Correlation(NamedTuple):
    """The validated argument, in the order of the names, and the core's form of it."""

    corr: float | FloatArray | None
    loadings: FloatArray | None
    factors: FactorModel


def correlation(
    count: int, corr: Any, loadings: Any, *, repair: bool = False, names: Names = None
) -> Correlation:
    """Check a correlation among `count` names. Labelled input is put in the order of `names`."""
    _checks.integer("the number of names", count, 1, _limits.NAMES)
    if corr is None and loadings is None and count == 1:
        corr = 0.0
    require_one_form(corr, loadings)
    if loadings is not None:
        rows = _loadings(count, by_name("loadings", loadings, names), names)
        return Correlation(None, rows, FactorModel.from_loadings(rows))
    if _checks.as_floats("corr", corr).ndim == 0:
        rho = _checks.scalar("corr", corr, _checks.CORRELATION)
        return Correlation(rho, None, _equal_correlation(count, rho, repair))
    matrix = correlation_matrix(count, corr, names)
    if count > 1 and np.all((matrix == matrix[0, 1]) | np.eye(count, dtype=bool)):
        return Correlation(matrix, None, _equal_correlation(count, float(matrix[0, 1]), repair))
    try:
        return Correlation(matrix, None, FactorModel.from_matrix(matrix, repair))
    except InputError as error:  # the core knows no argument by name
        error.argument = "corr"
        raise


def require_one_form(corr: Any, loadings: Any) -> None:
    if (corr is None) == (loadings is None):
        raise InputError("give either corr (a number or a matrix) or loadings: one, and not both")


def _equal_correlation(count: int, rho: float, repair: bool) -> FactorModel:
    if rho >= 0 or count <= 2:
        loadings = np.full((count, 1 if rho else 0), math.sqrt(abs(rho)))
        loadings[1:] *= math.copysign(1, rho)
        return FactorModel.from_loadings(loadings)
    if (smallest := 1 + (count - 1) * rho) < -_ROUNDING and not repair:
        raise refusal(
            "corr",
            f"= {rho} among {count} names is not positive semidefinite: the smallest "
            f"eigenvalue is {smallest:.10g}. It must be at least {-1 / (count - 1):.10g}",
        )
    _check_matrix_size(count)
    matrix = np.full((count, count), rho)
    np.fill_diagonal(matrix, 1.0)
    return FactorModel.from_matrix(matrix, repair)


def _check_matrix_size(count: int) -> None:
    if count > _limits.MATRIX_NAMES:
        raise InputError(
            f"a correlation matrix of {count:,} names is above the limit of "
            f"{_limits.MATRIX_NAMES:,}; give loadings or one positive correlation"
        )


def correlation_matrix(
    count: int, corr: Any, names: Names, argument: str = "corr", noun: str = "name"
) -> FloatArray:
    """A symmetric matrix with a unit diagonal, in the order of `names`. It may be indefinite."""
    _check_matrix_size(count)
    if _checks.is_frame(corr):
        if names is not None:
            corr = corr.iloc[positions(argument, corr.index, names, noun)]
        if names is not None or set(corr.index) == set(corr.columns):
            corr = corr.iloc[:, positions(argument, corr.columns, names or list(corr.index), noun)]
    if np.shape(corr) != (count, count):
        raise refusal(
            argument,
            f"must be one number or a {count} x {count} matrix, but has shape {np.shape(corr)}",
        )
    in_range = _checks.Domain("between -1 and 1", lambda x: np.abs(x) <= 1 + _ROUNDING)
    matrix = _checks.array(argument, corr, in_range)
    if (wrong := np.abs(matrix.diagonal() - 1) > _ROUNDING).any():
        (i,) = _checks.first_true(wrong)
        where = _checks.locate(corr, (i, i))
        raise refusal(
            argument, f"must have 1 on its diagonal, but has {matrix[i, i]}{where}", (i, i)
        )
    if (wrong := np.abs(matrix - matrix.T) > _ROUNDING).any():
        i, j = _checks.first_true(wrong)
        raise refusal(
            argument,
            f"must be symmetric, but has {matrix[i, j]}{_checks.locate(corr, (i, j))} "
            f"and {matrix[j, i]}{_checks.locate(corr, (j, i))}",
            (i, j),
        )
    matrix = np.clip((matrix + matrix.T) / 2, -1, 1)
    np.fill_diagonal(matrix, 1.0)
    matrix.flags.writeable = False
    return matrix


def _loadings(count: int, loadings: Any, names: Names) -> FloatArray:
    rows = _checks.array("loadings", loadings)
    if rows.ndim > 2 or rows.shape[:1] not in ((), (count,)):
        raise refusal(
            "loadings",
            f"must have a row for each of the {count} names and a column for each "
            f"factor, but has shape {rows.shape}",
        )
    if rows.ndim < 2:
        rows = np.broadcast_to(rows.reshape(-1, 1), (count, 1))
    explained = np.einsum("ij,ij->i", rows, rows)
    if (wrong := explained > 1 + _ROUNDING).any():
        (i,) = _checks.first_true(wrong)
        name = f"row {i}" if names is None else repr(names[i])
        raise InputError(
            f"the squares of a name's loadings must sum to at most 1, but for {name} they sum to "
            f"{explained[i]:.10g}",
            argument="loadings",
            position=(i,),
        )
    return rows
