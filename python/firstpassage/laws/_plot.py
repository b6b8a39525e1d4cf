"""Plots of laws."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._base import _checks
from .._base._runtime import import_extra
from .._base._types import FloatArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

    from ._law import Law

_LABELS = {
    "pdf": "density",
    "cdf": "probability of a hit",
    "sf": "survival probability",
    "hazard": "hazard rate",
}
_MOST_LEGEND_ENTRIES = 10


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        _, ax = import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")
        ax.grid(alpha=0.3)
    return ax


def legend_names(law: Law) -> list[str]:
    """A name for each parameter set, or none if there is just one, or too many to tell apart."""
    if not 1 < law._layout.size <= _MOST_LEGEND_ENTRIES:
        return []
    return [str(name).replace("$", r"\$") for name in law._case_labels()]


def plot_law(law: Law, times: ArrayLike | None, quantity: str, ax: Axes | None) -> Axes:
    label = _LABELS[_checks.choice("quantity", quantity, _LABELS)]
    t = law._plot_times() if times is None else _checks.vector("times", times)
    ax = axes_or_new(ax)
    lines = ax.plot(t, law._by_case(quantity, t).T)
    if names := legend_names(law):
        ax.legend(lines, names)
    ax.set(xlabel="time", ylabel=label)
    return ax


def telling_times(law: Law) -> FloatArray:
    """A grid over the bulk of the hits that do happen, cut short where the tail is heavy."""
    hit = np.asarray(law.hit_probability())
    begin, middle, end = (np.asarray(law.ppf(q * hit)) for q in (0.0, 0.5, 0.99))
    end = np.minimum(end, begin + 8 * (middle - begin))
    first = float(begin.min())
    last = float(end.max(initial=first, where=np.isfinite(end)))
    return np.linspace(first, last if last > first else first + 1, 401)
