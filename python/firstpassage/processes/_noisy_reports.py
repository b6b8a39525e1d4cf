"""Hitting times given noisy reports of the process."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from .._base import _checks
from .._base._broadcast import Layout
from .._base._errors import refusal
from .._base._runtime import thread_count
from .._base._types import FloatArray, Parameter, Values
from .._core import filter as core
from ..laws._law import Law
from ..laws._plot import axes_or_new
from ._process import ascending_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

_PLOT_POINTS, _PLOT_DEVIATIONS = 601, 5
_LOG_LIKELIHOOD, _MEAN, _VARIANCE = range(3)  # the rows of `Filters.summaries`


class ObservableLaw(Law):
    """The hitting time of a diffusion from a known start, which reports can update."""

    start: Parameter
    barrier: Parameter

    def given(
        self,
        times: ArrayLike,
        values: ArrayLike,
        noise_sd: ArrayLike,
        *,
        threads: int | None = None,
    ) -> FilteredLaw:
        """The law given `values[k] = X(times[k]) + noise`, and no hit up to the last time.

        The noise is Gaussian and independent. `noise_sd` is one number or one for each report.
        Axes of `values` and `noise_sd` before the last broadcast against the law's shape.
        """
        return FilteredLaw.__new__(FilteredLaw)._begin(self, times, values, noise_sd, threads)

    def _filters(self) -> core.Filters:
        raise NotImplementedError

    def _refuse_start_on_barrier(self, consequence: str) -> None:
        on_barrier = self._layout.flatten(self.start) == self._layout.flatten(self.barrier)
        complaint = "the start is on the barrier{where}, so " + consequence
        self._layout.refuse(on_barrier, complaint, argument="start")


class FilteredLaw(Law):
    """A hitting time given noisy reports, and survival up to the last of them.

    Time stays absolute: `sf` is 1 up to `times[-1]`. `log_likelihood` is the logarithm of the joint
    density of all the values and of that survival.
    """

    def __init__(
        self, law: ObservableLaw, times: ArrayLike, values: ArrayLike, noise_sd: ArrayLike
    ) -> None:
        if not isinstance(law, ObservableLaw):
            raise refusal(
                "law",
                "must be the hitting time of a BrownianMotion or an OrnsteinUhlenbeck from a "
                f"fixed start, but is of type {type(law).__name__}",
            )
        self._begin(law, times, values, noise_sd, None)

    def given(
        self,
        times: ArrayLike,
        values: ArrayLike,
        noise_sd: ArrayLike,
        *,
        threads: int | None = None,
    ) -> FilteredLaw:
        """The law given these later reports too. The earlier ones are not worked through again."""
        new = Reports(self._layout, times, values, noise_sd)
        if new.times[0] < self.times[-1]:
            raise refusal(
                "times",
                f"must not be before the last report, at {float(self.times[-1])!r}, "
                f"but begin at {float(new.times[0])!r}",
            )
        filters = new.update(self._filters, self._layout, threads)
        history = (
            np.concatenate([self.times, new.times]),
            np.concatenate([new.spread(self.values), new.values], axis=-1),
            np.concatenate([new.spread(self.noise_sd), new.noise_sd], axis=-1),
        )
        return FilteredLaw.__new__(FilteredLaw)._finish(self.law, *history, filters, new.layout)

    def state_pdf(self, x: ArrayLike) -> Values:
        """The density of the process at the time of the last report."""
        points = _checks.as_floats("x", x)
        layout = Layout.of(x=x, **{"the law": self._layout})
        cases = self._layout.cases(layout.shape).ravel()
        return layout.wrap(self._filters.state_pdf(cases, layout.flatten(points)))

    def state_mean(self) -> Values:
        """The mean of `state_pdf`."""
        return self._layout.wrap(self._filters.summaries()[_MEAN])

    def state_std(self) -> Values:
        """The standard deviation of `state_pdf`."""
        return self._layout.wrap(np.sqrt(self._filters.summaries()[_VARIANCE]))

    def plot_state(self, ax: Axes | None = None) -> Axes:
        """Draw `state_pdf`, with the barrier and the last report. Needs the extra `plot`."""
        ax = axes_or_new(ax)
        mean, reach = np.asarray(self.state_mean()), _PLOT_DEVIATIONS * np.asarray(self.state_std())
        x = np.linspace(mean - reach, mean + reach, _PLOT_POINTS)
        density = self.state_pdf(x).reshape(_PLOT_POINTS, -1)
        x = x.reshape(_PLOT_POINTS, -1)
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
        for line, name in zip(lines, self._legend_names(), strict=False):
            line.set_label(name)

        # A mark far from the density would squeeze it into a spike.
        margin = (x.max() - x.min()) / 2
        marks = (
            ("barrier", self.law.barrier, "black", "-"),
            ("last report", self.values[..., -1], "gray", "--"),
        )
        for label, levels, color, style in marks:
            level, *others = np.unique(levels)
            if not others and x.min() - margin <= level <= x.max() + margin:
                ax.axvline(level, label=label, color=color, linestyle=style, linewidth=1)
        if ax.get_legend_handles_labels()[0]:
            ax.legend()
        ax.set(xlabel=f"state at time {self.times[-1]:g}", ylabel="density", ylim=(0, None))
        return ax

    def _begin(
        self,
        law: ObservableLaw,
        times: ArrayLike,
        values: ArrayLike,
        noise_sd: ArrayLike,
        threads: int | None,
    ) -> FilteredLaw:
        law._refuse_start_on_barrier("no path survives to be reported")
        new = Reports(law._layout, times, values, noise_sd)
        filters = new.update(law._filters(), law._layout, threads)
        return self._finish(law, new.times, new.values, new.noise_sd, filters, new.layout)

    def _finish(
        self,
        law: ObservableLaw,
        times: FloatArray,
        values: FloatArray,
        noise_sd: FloatArray,
        filters: core.Filters,
        layout: Layout,
    ) -> FilteredLaw:
        for history in (times, values, noise_sd):
            history.flags.writeable = False
        self.law = law
        self.times = times
        self.values = values
        self.noise_sd = noise_sd
        self.log_likelihood: Values = layout.wrap(filters.summaries()[_LOG_LIKELIHOOD])
        self._filters = filters
        super().__init__(filters.law(), layout)
        return self


def _in_order_of(law: Layout, rows: ArrayLike) -> ArrayLike:
    """Rows go by position, unless they are a DataFrame's and bear the labels of the law."""
    is_labelled = law.index is not None and law.columns is None and law.index.is_unique
    if is_labelled and _checks.is_frame(rows) and Counter(rows.index) == Counter(law.index):
        return rows.loc[law.index]
    return rows


class Reports:
    """Validated reports, with a row of values and of noise levels for each parameter set."""

    def __init__(
        self, law: Layout, times: ArrayLike, values: ArrayLike, noise_sd: ArrayLike
    ) -> None:
        _checks.vector("times", times, _checks.POSITIVE)
        self.times = ascending_times(times)
        values, noise_sd = _in_order_of(law, values), _in_order_of(law, noise_sd)
        seen = np.atleast_1d(_checks.array("values", values))
        noise = np.atleast_1d(_checks.array("noise_sd", noise_sd, _checks.POSITIVE))
        count = self.times.size
        for name, array, allowed in (("values", seen, {count}), ("noise_sd", noise, {1, count})):
            if array.shape[-1] not in allowed:
                raise refusal(
                    name,
                    f"must have one entry for each of the {count} times on its last axis, "
                    f"but has shape {array.shape}",
                )
        self.layout = Layout.of(
            **{"the law": law, "rows of values": seen[..., 0], "rows of noise_sd": noise[..., 0]}
        )
        self.values = self.spread(seen)
        self.noise_sd = np.broadcast_to(noise, self.values.shape)

    def spread(self, rows: FloatArray) -> FloatArray:
        return np.broadcast_to(rows, (*self.layout.shape, rows.shape[-1]))

    def update(self, filters: core.Filters, layout: Layout, threads: int | None) -> core.Filters:
        cases = layout.cases(self.layout.shape).ravel()
        return filters.observe(cases, self.times, self.values, self.noise_sd, thread_count(threads))
