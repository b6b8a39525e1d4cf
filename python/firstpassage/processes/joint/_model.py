"""Names in the form that the core works with."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base import _limits
from ..._base._errors import InputError
from ..._base._types import FloatArray, IntArray
from ..._core import joint as core
from ..._core.sampling import FactorModel
from .._correlation import Correlation
from ._names import Labels


@dataclass
class StandardModel:
    """Each name in units of its sigma, and mirrored if need be so that its barrier lies below."""

    motions: FloatArray
    """A row for each name: the distance to its barrier, and its drift away from it."""
    signs: FloatArray
    correlation: Correlation
    labels: Labels

    @property
    def count(self) -> int:
        return len(self.signs)

    def describe(self, name: int) -> str:
        return f"name {name if self.labels is None else self.labels[name]!r}"

    @cached_property
    def factors(self) -> FactorModel:
        return core.mirror_factors(self.correlation.factors, self.signs)

    @cached_property
    def pair_law(self) -> core.PairLaw:
        return core.PairLaw(self.motions, float(self.mirrored_matrix()[0, 1]))

    def correlations(self, names: IntArray) -> FloatArray:
        """The correlation matrix of some names' motions as the user gave them."""
        corr, loadings, factors = self.correlation
        if loadings is not None:
            matrix = np.clip(loadings[names] @ loadings[names].T, -1, 1)
        elif factors.largest_repair > 0:
            matrix = np.clip(factors.matrix()[np.ix_(names, names)], -1, 1)
        else:
            full = np.broadcast_to(np.asarray(corr), (self.count, self.count))
            matrix = full[np.ix_(names, names)]
        return np.where(names[:, None] == names, 1.0, matrix)

    def mirrored_matrix(self) -> FloatArray:
        if self.count > _limits.MATRIX_NAMES:
            raise InputError(
                f"a matrix of {self.count:,} names is above the limit of "
                f"{_limits.MATRIX_NAMES:,}; take the pairs you need with pair(i, j)"
            )

        return self.correlations(np.arange(self.count)) * self.signs * self.signs[:, None]

    def all_pairs(
        self, quantity: core.PairQuantity, t1: FloatArray, t2: FloatArray, threads: int
    ) -> FloatArray:
        """A matrix for each time. The diagonal holds each name paired with itself."""
        matrix = self.mirrored_matrix()
        symmetric = np.array_equal(t1, t2, equal_nan=True)
        i, j = np.tril_indices(self.count) if symmetric else np.indices(matrix.shape).reshape(2, -1)
        pairs = np.column_stack([self.motions[i], self.motions[j], matrix[i, j]])
        # A book often has few kinds of name, and then few distinct pairs.
        distinct, position = np.unique(pairs, axis=0, return_inverse=True)
        values = core.evaluate_pairs(distinct, quantity, t1, t2, threads)[position.ravel()].T
        result = np.empty((t1.size, *matrix.shape))
        result[:, j, i] = values
        result[:, i, j] = values
        return result
