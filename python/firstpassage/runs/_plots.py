"""The pictures that `--plot` draws."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._base._runtime import import_extra
from .._base._types import FloatArray
from ..io._output import atomic, check_destination, writing
from ..io._words import printable, shortened
from ..laws._plot import axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..credit._curve import SurvivalCurve
    from ._summary import Results

_MOST_LINES = 10
_MOST_BARS = 25
_MOST_CONTRIBUTIONS = 20
_LONGEST_LABEL = 30
_MOST_POINTS = 20_000


class Sample:
    """Evenly spaced rows from a stream of results, and the labels of the first few."""

    def __init__(self) -> None:
        self.total = 0
        self.labels: list[str] = []
        self._parts: list[FloatArray] = []
        self._stride = 1

    def add(self, results: FloatArray, labels: Iterable[str]) -> None:
        self.labels += itertools.islice(labels, _MOST_BARS - len(self.labels))
        self._parts.append(results[-self.total % self._stride :: self._stride].copy())
        self.total += len(results)
        while sum(map(len, self._parts)) > _MOST_POINTS:
            self._parts, self._stride = [self.results[::2].copy()], 2 * self._stride

    @property
    def results(self) -> FloatArray:
        return np.concatenate(self._parts)


def prepare_plot(path: Path | None) -> None:
    if path is not None:
        check_destination(path, (".png", ".svg", ".pdf"))
        import_extra("matplotlib", "plot").use("agg")


def save_plot(ax: Axes, path: Path, title: str) -> None:
    ax.set_title(_literal(title))
    figure = ax.get_figure()
    with atomic(path) as file, writing(path):
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=150)  # type: ignore[union-attr]
    import_extra("matplotlib.pyplot", "plot").close(figure)


def _literal(text: str) -> str:
    return printable(text).replace("$", r"\$")


def _tick(label: str) -> str:
    return _literal(shortened(label, _LONGEST_LABEL))


def plot_probabilities(horizons: FloatArray, sample: Sample) -> Axes:
    """A line for each of a few cases, or for many cases the spread at each horizon."""
    ax = axes_or_new(None)
    order = [k for k in np.argsort(horizons) if np.isfinite(horizons[k])]
    t, pds, total = horizons[order], sample.results[:, order], sample.total
    if 0 < total <= _MOST_LINES:
        ax.legend(ax.plot(t, pds.T, "o-"), list(map(_tick, sample.labels)))
    elif total:
        low, lower, median, upper, high = np.quantile(pds, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
        ax.vlines(t, low, high, linewidth=1.5, alpha=0.6, label="5% to 95% of the cases")
        ax.vlines(t, lower, upper, linewidth=8, alpha=0.4, label="25% to 75%")
        ax.plot(t, median, "o-", label=f"median of {total:,} cases")
        ax.legend(loc="upper left")
    ax.set(xlabel="horizon", ylabel="default probability", xlim=(0, None), ylim=(0, None))
    return ax


def plot_curves(curves: SurvivalCurve) -> Axes:
    sample, times = Sample(), np.append(0, curves.times)
    sample.add(curves._by_case("cdf", times, threads=1), map(str, curves.names or ()))
    return plot_probabilities(times, sample)


def plot_results(results: Results) -> Axes:
    """The tail of the loss, and beside it any contributions. Returns the axes of the tail."""
    from ._summary import labels_of, largest_contributions

    loss, levels, _, contributions = results
    if contributions is None:
        return loss.plot(levels=levels)
    tables = contributions.tables()
    widths = [6.4] + [4.2] * len(tables)
    _, (tail, *panels) = import_extra("matplotlib.pyplot", "plot").subplots(
        ncols=len(widths), figsize=(sum(widths), 4.8), width_ratios=widths, layout="constrained"
    )
    for ax, (kind, table) in zip(panels, tables.items(), strict=True):
        listed, rest = largest_contributions(table, _MOST_CONTRIBUTIONS)
        rows, label = np.arange(len(listed)), f"shortfall {100 * contributions.level:.10g}%"
        errors = 2 * listed["expected_shortfall_error"]
        ax.barh(rows, listed["expected_shortfall"], 0.7, xerr=errors, label=label)
        ax.barh(rows, listed["expected_loss"], 0.35, color="0.8", label="expected loss")
        ax.set_yticks(rows, [_tick(label or "(none)") for label in labels_of(listed)])
        ax.invert_yaxis()
        title = f"{len(listed)} largest of {len(table):,} {kind}s" if len(rest) else f"by {kind}"
        ax.set(xlabel="contribution", title=title, axisbelow=True)
    panels[0].figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower right", ncols=2
    )
    return loss.plot(levels=levels, ax=tail)


def plot_cva(sample: Sample) -> Axes:
    """Each trade's CVA beside what it would be if the stock ignored the counterparty's credit."""
    ax = axes_or_new(None)
    (cva, independent), total = sample.results.T[:2], sample.total
    if total <= _MOST_BARS:
        rows = np.arange(total)
        ax.barh(rows - 0.2, cva, 0.4, label="CVA")
        ax.barh(rows + 0.2, independent, 0.4, color="0.7", label="under independence")
        ax.set_yticks(rows, list(map(_tick, sample.labels)))
        ax.invert_yaxis()
        ax.set(xlabel="present value", axisbelow=True)
    else:
        shown = f"{len(cva):,} of " * (len(cva) < total) + f"{total:,} trades"
        ax.plot(independent, cva, ".", alpha=0.4, label=shown)
        ax.axline((0, 0), slope=1, color="0.5", linewidth=1, label="above: wrong-way risk")
        ax.set(xlabel="CVA under independence", ylabel="CVA")
    ax.legend()
    return ax
