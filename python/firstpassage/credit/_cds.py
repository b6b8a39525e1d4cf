"""Par spreads of credit default swaps."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import _checks, _limits
from .._base._broadcast import Layout
from .._base._labels import by_name
from .._base._runtime import thread_count
from .._base._types import Values
from .._core import curves as core
from ..laws._foreign import as_law
from ._rates import TENOR, Rate, discount_curve

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def cds_spread(
    law: Any,
    tenors: ArrayLike,
    recovery: ArrayLike = 0.4,
    rate: Rate = 0.0,
    *,
    threads: int | None = None,
) -> Values:
    """Par spreads, as fractions a year, when the default time has this law.

    The result has the law's shape followed by that of `tenors`, and `recovery` broadcasts against
    the law. For a law that is conditional on reports, the contracts start at the last report.
    Premiums are paid quarterly in arrears on Act/360, with accrual paid at default.
    """
    law = as_law("law", law)
    years = _checks.array("tenors", tenors, TENOR)
    if (labels := law._layout.index) is not None and labels.is_unique:
        recovery = by_name("recovery", recovery, list(labels))
        if _checks.is_series(recovery):
            recovery = recovery.set_axis(labels)
    recovered = _checks.parameter("recovery", recovery, _checks.PROBABILITY)
    layout = Layout.of(law=law._layout, recovery=recovered)
    shape = layout.shape + years.shape
    _limits.check_output("the spreads", shape)

    distinct, column = np.unique(years.ravel(), return_inverse=True)
    rows = core.par_spreads(law._native, distinct, discount_curve(rate), thread_count(threads))
    loss = 1 - layout.flatten(recovered)[:, np.newaxis]
    rows = rows[law._layout.cases(layout.shape).ravel()][:, column]
    spreads = loss * np.where(loss > 0, rows, 0.0)

    if not years.ndim:
        return layout.wrap(spreads)
    tenor_labels = tenors.index if _checks.is_series(tenors) else None
    if not layout.shape:
        return Layout(shape, tenor_labels).wrap(spreads)
    if layout.index is None or len(shape) != 2:
        return spreads.reshape(shape)
    import pandas as pd

    columns = pd.Index(years, name="tenor") if tenor_labels is None else tenor_labels
    return Layout(shape, layout.index, columns).wrap(spreads)
