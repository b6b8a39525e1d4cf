"""The plot of a filtered state."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..laws._plot import axes_or_new, legend_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._noisy_reports import FilteredLaw

_POINTS = 601
_DEVIATIONS = 5


def plot_state(seen: FilteredLaw, ax: Axes | None) -> Axes:
    ax = axes_or_new(ax)
    mean, reach = np.asarray(seen.state_mean()), _DEVIATIONS * np.asarray(seen.state_std())
    x = np.linspace(mean - reach, mean + reach, _POINTS)
    density = seen.state_pdf(x).reshape(_POINTS, -1)
    x = x.reshape(_POINTS, -1)
    # Nothing is drawn behind the barrier or a wall, except the drop to zero.
    near_mass = (density + np.roll(density, 1, axis=0) + np.roll(density, -1, axis=0)) > 0
    lines = ax.plot(np.where(near_mass, x, np.nan), density)
    if len(lines) == 1:
        lines[0].set_label("filtered state")
        ax.fill_between(
            x[:, 0],
            density[:, 0],
            where=near_mass[:, 0].tolist(),
            alpha=0.15,
            color=lines[0].get_color(),
        )
    for line, name in zip(lines, legend_names(seen), strict=False):
        line.set_label(name)

    # A mark far from the density would squeeze it into a spike.
    margin = (x.max() - x.min()) / 2
    marks = (
        ("barrier", seen.law.barrier, "black", "-"),
        ("last report", seen.values[..., -1], "gray", "--"),
    )
    for label, levels, color, style in marks:
        level, *others = np.unique(levels)
        if not others and x.min() - margin <= level <= x.max() + margin:
            ax.axvline(level, label=label, color=color, linestyle=style, linewidth=1)
    if ax.get_legend_handles_labels()[0]:
        ax.legend()
    ax.set(xlabel=f"state at time {seen.times[-1]:g}", ylabel="density", ylim=(0, None))
    return ax
