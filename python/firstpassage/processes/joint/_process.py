"""Correlated Brownian motions with drift."""

from __future__ import annotations

from typing import Any

from ..._base import _checks
from ..._base._immutable import Immutable
from ..._base._labels import by_name
from ..._base._types import ArrayLike
from .._correlation import Correlation, correlation, require_one_form
from ._hitting_times import JointHittingTimes
from ._names import Labels, count_names, first_labels


class CorrelatedBrownianMotion(Immutable):
    """The processes `X_i(t) = X_i(0) + drift_i * t + sigma_i * W_i(t)`, one for each name.

    Pandas arguments are matched by label, and their labels become the names.

    Parameters
    ----------
    drift, sigma : array_like
        One number for all names, or one for each. `sigma` is positive.
    corr : array_like, optional
        The correlation of the `W_i`: one number for every pair, or a matrix.
    loadings : array_like, optional
        In place of `corr`, a row for each name and a column for each common factor.
    repair : bool
        Whether to drop the negative eigenvalues of an indefinite matrix, and not refuse it.

    Raises
    ------
    InputError
        If the numbers of names differ, or the correlation is not a valid one.

    Examples
    --------
    >>> pair = fp.CorrelatedBrownianMotion(drift=0, sigma=1, corr=0.5)
    >>> round(pair.hitting_times(start=[1, 2], barrier=0).joint_cdf(1, 1), 4)
    0.0328
    """

    def __init__(
        self,
        drift: ArrayLike = 0.0,
        sigma: ArrayLike = 1.0,
        corr: ArrayLike | None = None,
        *,
        loadings: ArrayLike | None = None,
        repair: bool = False,
    ) -> None:
        self._labels = labels = first_labels(drift, sigma, corr, loadings)
        self.drift = _checks.parameter("drift", by_name("drift", drift, labels))
        self.sigma = _checks.parameter("sigma", by_name("sigma", sigma, labels), _checks.POSITIVE)
        self.repair = bool(repair)
        require_one_form(corr, loadings)
        name, given = ("corr", corr) if loadings is None else ("loadings", loadings)
        rows = _checks.as_floats(name, given).shape[:1]
        count = count_names(drift=self.drift, sigma=self.sigma)
        if count in (None, 1):
            count = rows[0] if rows else count
        # With single numbers only, the start decides how many names there are.
        self._count = count
        self._checked = correlation(count or 2, corr, loadings, repair=self.repair, names=labels)
        kept = self._checked.corr if loadings is None else self._checked.loadings
        kept = _as_given(kept, given, labels, square=loadings is None)
        self.corr: Any = kept if loadings is None else None
        self.loadings: Any = None if loadings is None else kept

    def hitting_times(self, start: ArrayLike, barrier: ArrayLike) -> JointHittingTimes:
        """The joint law of each name's first time at its barrier.

        Parameters
        ----------
        start, barrier : array_like
            One number for all names, or one for each. A barrier may lie on either side of its
            start. If every argument so far is a single number, there are two names.

        Returns
        -------
        JointHittingTimes
            It has exact figures for pairs of names, and draws for any number.

        Examples
        --------
        >>> three = fp.CorrelatedBrownianMotion(corr=0.5).hitting_times([1, 1.5, 2], 0)
        >>> three.default_correlation(1).round(3)
        array([[1.   , 0.263, 0.19 ],
               [0.263, 1.   , 0.21 ],
               [0.19 , 0.21 , 1.   ]])
        """
        return JointHittingTimes(self, start, barrier)

    def _correlation(self, count: int) -> Correlation:
        if count == (self._count or 2):
            return self._checked
        return correlation(count, self.corr, self.loadings, repair=self.repair)


def _as_given(checked: Any, given: Any, labels: Labels, *, square: bool) -> Any:
    """A checked correlation in the form it came in: a number, an array, or labelled."""
    if _checks.is_labelled(given):
        import pandas as pd

        index = pd.Index(list(labels or ()))
        return pd.DataFrame(checked, index=index, columns=index if square else None)
    single = _checks.as_floats("corr", given)
    return checked if single.ndim else float(single)
