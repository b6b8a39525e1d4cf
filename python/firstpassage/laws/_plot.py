"""Plots of laws."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._base._errors import refusal
from .._base._runtime import import_extra
from .._base._types import FloatArray
from .._core import law as core

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Atoms = list[list[tuple[float, float]]]
"""For each parameter set, the times that have a probability of their own, with it."""

AXIS_LABELS = {
    "pdf": "density",
    "cdf": "probability of a hit",
    "sf": "survival probability",
    "hazard": "hazard rate",
}
FRAME_LEVELS = (0.001, 0.5, 0.995)
"""The shares of the hits at whose times a plot begins, is centred and ends."""
_HEAVY_TAIL = 8
"""A plot ends at no more than this many times the span from its first level to the median."""
_MARGIN = 0.1
_POINTS = 401
_MOST_LINES_APART = 10
"""More lines than this cannot be told apart, so they get no legend, marks or grids of their own."""


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        _, ax = import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")
        ax.grid(alpha=0.3)
    return ax


def legend_names(
    count: int, cases: Callable[[], Iterable[object]], label: str | Sequence[str] | None
) -> list[str]:
    """Names for the first few of `count` lines: the user's label, and those of the cases."""
    if label is not None and not isinstance(label, str):
        if np.ndim(label) and len(label) != count:
            raise refusal("label", f"must be one name, or {count} of them, not {len(label)}")
        return [str(name) for name in np.atleast_1d(label)]
    if not 1 < count <= _MOST_LINES_APART:
        return [label] if label else []
    # Matplotlib would read "$" as mathematics, and leave out a name that begins with "_".
    names = [re.sub("^_", " _", str(name).replace("$", r"\$")) for name in cases()]
    return [f"{label}, {name}" for name in names] if label else names


def atoms_to_mark(law: core.Law, count: int) -> Atoms:
    return [law.atoms(case) for case in range(count)] if count <= _MOST_LINES_APART else []


def frame(origins: FloatArray, quantiles: FloatArray) -> FloatArray:
    """A grid over the bulk of the hits, from each set's times at FRAME_LEVELS.

    It starts at the origin unless that would leave a quarter of the plot empty.
    """
    if not origins.size:
        return np.linspace(0, 1, _POINTS)
    early, middle, late = np.where(np.isfinite(quantiles), quantiles, origins)
    late = np.where(middle > early, np.minimum(late, early + _HEAVY_TAIL * (middle - early)), late)
    # A law that is all in one atom has no width of its own.
    width = np.where(late > early, late - early, np.where(late > origins, late - origins, 1))
    first, last = np.maximum(early - _MARGIN * width, origins), late + _MARGIN * width
    begin, end = first.min(), last.max()
    if 4 * (begin - origins.min()) < end - origins.min():
        begin = origins.min()
    grids = [np.linspace(begin, end, _POINTS)]
    if 1 < origins.size <= _MOST_LINES_APART:
        grids += list(np.linspace(first, last, _POINTS // 4, axis=1))
    return np.unique(np.concatenate(grids))


def with_steps(times: FloatArray, atoms: Atoms) -> FloatArray:
    """The grid with both sides of each atom, so that the steps of the cdf are upright."""
    steps = np.array([time for own in atoms for time, _ in own])
    return np.unique(np.concatenate([times, steps, np.nextafter(steps, 0)]))


def draw_lines(
    ax: Axes | None, quantity: str, t: FloatArray, rows: FloatArray, names: list[str], atoms: Atoms
) -> Axes:
    ax = axes_or_new(ax)
    lines = ax.plot(t, rows.T)
    for line, name in zip(lines, names, strict=False):
        line.set_label(name)
    height = ax.get_xaxis_transform()
    for line, own in zip(lines, atoms, strict=False):
        for time, mass in own:
            if t.min() <= time <= t.max():
                color = line.get_color()
                ax.vlines(time, 0, 1, transform=height, colors=color, linestyles="dotted")
                words = f" atom of {mass:.3g} "
                ax.text(time, 1, words, transform=height, color=color, rotation=90, va="top")
    if names:
        ax.legend()
    ax.set(xlabel="time", ylabel=AXIS_LABELS[quantity])
    return ax
