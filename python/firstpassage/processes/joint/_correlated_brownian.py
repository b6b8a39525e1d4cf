"""Correlated Brownian motions with drift."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..._base import _checks
from ..._base._errors import InputError
from ..._base._immutable import Immutable
from ..._base._labels import by_name
from .._correlation import Correlation, correlation
from ._hitting_times import JointHittingTimes
from ._names import Labels, count_names, first_labels

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class CorrelatedBrownianMotion(Immutable):
    """The processes `X_i(t) = X_i(0) + drift_i * t + sigma_i * W_i(t)`, one for each name.

    The `W_i` have the correlation `corr`, which is one number or a matrix; or give `loadings`, with
    a row for each name and a column for each factor. An indefinite matrix is refused unless
    `repair` is set. Pandas arguments are matched by label.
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
        if (corr is None) == (loadings is None):
            raise InputError("give either corr (a number or a matrix) or loadings, and not both")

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
        """The joint law of each name's first time at its barrier, on either side of its start.

        If every argument so far is a single number, there are two names.
        """
        return JointHittingTimes(self, start, barrier)

    def _correlation(self, count: int) -> Correlation:
        if count == (self._count or 2):
            return self._checked
        return correlation(count, self.corr, self.loadings, repair=self.repair)


def _as_given(checked: Any, given: Any, labels: Labels, *, square: bool) -> Any:
    """A checked correlation in the form it came in: a number, an array, or labelled."""
    if _checks.is_series(given) or _checks.is_frame(given):
        import pandas as pd

        index = pd.Index(list(labels or ()))
        return pd.DataFrame(checked, index=index, columns=index if square else None)
    single = _checks.as_floats("corr", given)
    return checked if single.ndim else float(single)
