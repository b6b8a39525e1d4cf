"""Hitting times given noisy reports of the process."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import _checks
from .._base._broadcast import Layout
from .._base._errors import refusal
from .._base._runtime import thread_count
from .._base._types import ArrayLike, FloatArray, Parameter, Values
from .._core import filter as core
from ..laws._law import Law
from ..laws._plot import axes_or_new
from ._dynamics import ascending_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLOT_POINTS, _PLOT_DEVIATIONS = 601, 5
_LOG_LIKELIHOOD, _MEAN, _VARIANCE = range(3)  # the rows of `Filters.summaries`
_FINITE_OR_MISSING = _checks.Domain("finite, or NaN for no report", lambda x: ~np.isinf(x))
POSITIVE_OR_MISSING = _checks.Domain("positive and finite", lambda x: ~((x <= 0) | (x == np.inf)))


class ObservableLaw(Law):
    """The hitting time of a diffusion at a fixed barrier, which reports can update."""

    start: Any
    barrier: Parameter

    def given(
        self,
        times: ArrayLike,
        values: ArrayLike,
        noise_sd: ArrayLike,
        *,
        threads: int | None = None,
    ) -> FilteredLaw:
        """The law given reports `values[k] = X(times[k]) + noise`, and no hit up to the last time.

        Parameters
        ----------
        times : array_like
            The positive, ascending times of the reports. They may repeat.
        values : array_like
            The reports, along the last axis. Other axes broadcast against the law's shape. NaN
            means that nothing was reported, so only survival to that time is known.
        noise_sd : array_like
            The standard deviation of the independent normal noise: one positive number, or one
            for each report. It may be NaN where the value is.
        threads : int, optional
            By default, `get_threads()`.

        Returns
        -------
        FilteredLaw
            A law of the same absolute time, which also describes the process at the last report.

        Raises
        ------
        InputError
            If the reports are invalid, no start lies short of the barrier, or a random start lies
            on both sides of it and the law has no `side`.
        ConvergenceError
            If a report is too far from its prediction to be filtered accurately.

        Examples
        --------
        >>> law = fp.BrownianMotion(0.02, 0.25).hitting_time(0.6, 0)
        >>> seen = law.given([0.5, 0.75, 1], [0.5, np.nan, 0.3], noise_sd=0.15)
        >>> round(seen.sf(2), 4)
        0.8523
        """
        return FilteredLaw._after(self, times, values, noise_sd, threads)

    def _filters(self) -> core.Filters:
        """One for each parameter set, from a fixed start."""
        raise NotImplementedError

    def _first_filters(self) -> core.Filters:
        """The filters before any report, or an error if there can be none."""
        self._refuse_start_on_barrier("no path survives to be reported")
        return self._filters()

    def _refuse_start_on_barrier(self, consequence: str) -> None:
        on_barrier = self._layout.flatten(self.start) == self._layout.flatten(self.barrier)
        complaint = "the start is on the barrier{where}, so " + consequence
        self._layout.refuse(on_barrier, complaint, argument="start")


class FilteredLaw(Law):
    """A hitting time given noisy reports, and survival up to the last of them.

    It is made by `law.given`. Time stays absolute: `sf` is 1 up to `times[-1]`.

    Parameters
    ----------
    law : Law
        The hitting time before any report.
    times, values, noise_sd : array_like
        All the reports, as `given` takes them.

    Attributes
    ----------
    log_likelihood : float or array
        The logarithm of the joint density of the values and of survival to the last time.

    Raises
    ------
    InputError
        If the law cannot take reports, or they are invalid.

    Examples
    --------
    >>> seen = fp.BrownianMotion(0.02, 0.25).hitting_time(0.6, 0).given(1, 0.3, noise_sd=0.15)
    >>> seen.sf(1), round(seen.hazard(1), 4)
    (1.0, 0.0215)
    """

    law: ObservableLaw
    times: FloatArray
    values: FloatArray
    noise_sd: FloatArray
    _filters: core.Filters

    def __init__(
        self, law: ObservableLaw, times: ArrayLike, values: ArrayLike, noise_sd: ArrayLike
    ) -> None:
        if not isinstance(law, ObservableLaw):
            raise refusal(
                "law",
                "must be the hitting time of a BrownianMotion or an OrnsteinUhlenbeck at one "
                f"fixed barrier, but is of type {type(law).__name__}",
            )
        self._observe(law, times, values, noise_sd, None)

    def given(
        self,
        times: ArrayLike,
        values: ArrayLike,
        noise_sd: ArrayLike,
        *,
        threads: int | None = None,
    ) -> FilteredLaw:
        """The law given these later reports too. The earlier ones are not worked through again.

        Parameters
        ----------
        times : array_like
            The ascending times of the new reports, none before the last one so far.
        values : array_like
            The reports, along the last axis. Other axes broadcast against the law's shape. NaN
            means that nothing was reported, so only survival to that time is known.
        noise_sd : array_like
            The standard deviation of the independent normal noise: one positive number, or one
            for each report. It may be NaN where the value is.
        threads : int, optional
            By default, `get_threads()`.

        Returns
        -------
        FilteredLaw
            The same law as all the reports would give at once.

        Raises
        ------
        InputError
            If the reports are invalid, or too early.
        ConvergenceError
            If a report is too far from its prediction to be filtered accurately.

        Examples
        --------
        >>> law = fp.BrownianMotion(0.02, 0.25).hitting_time(0.6, 0)
        >>> law.given(0.5, 0.5, 0.15).given(1, 0.3, 0.15) == law.given([0.5, 1], [0.5, 0.3], 0.15)
        True
        """
        return self._after(self, times, values, noise_sd, threads)

    def state_pdf(self, x: ArrayLike) -> Values:
        """The density of the process at the time of the last report.

        Parameters
        ----------
        x : array_like
            Values of the process, which broadcast against the law's shape.

        Returns
        -------
        float or array
            The density, which is 0 past the barrier or a bound.

        Raises
        ------
        InputError
            If `x` is not numeric, or does not broadcast.

        Examples
        --------
        >>> seen = fp.BrownianMotion(0.02, 0.25).hitting_time(0.6, 0).given(1, 0.3, noise_sd=0.15)
        >>> seen.state_pdf([-0.1, 0.4]).round(3)
        array([0.   , 3.111])
        """
        layout, cases, points = self._layout.against("the law", x=x)
        return layout.wrap(self._filters.state_pdf(cases, points))

    def state_mean(self) -> Values:
        """The mean of the process at the time of the last report.

        Returns
        -------
        float or array
            One for each parameter set.

        Examples
        --------
        >>> seen = fp.BrownianMotion(0.02, 0.25).hitting_time(0.6, 0).given(1, 0.3, noise_sd=0.15)
        >>> round(seen.state_mean(), 4)
        0.3876
        """
        return self._layout.wrap(self._filters.summaries()[_MEAN])

    def state_std(self) -> Values:
        """The standard deviation of the process at the time of the last report.

        Returns
        -------
        float or array
            One for each parameter set.

        Examples
        --------
        >>> seen = fp.BrownianMotion(0.02, 0.25).hitting_time(0.6, 0).given(1, 0.3, noise_sd=0.15)
        >>> round(seen.state_std(), 4)
        0.1257
        """
        return self._layout.wrap(np.sqrt(self._filters.summaries()[_VARIANCE]))

    def plot_state(self, ax: Axes | None = None) -> Axes:
        """Draw `state_pdf`, with the barrier and the last report. Needs the extra `plot`.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn in.

        Examples
        --------
        >>> seen = fp.BrownianMotion(0.02, 0.25).hitting_time(0.6, 0).given(1, 0.3, noise_sd=0.15)
        >>> seen.plot_state().get_xlabel()
        'state at time 1'
        """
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
            shaded, color = near_mass[:, 0].tolist(), lines[0].get_color()
            ax.fill_between(x[:, 0], density[:, 0], where=shaded, alpha=0.15, color=color)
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

    @classmethod
    def _after(cls, prior: Law, *arguments: Any) -> FilteredLaw:
        """`prior.given(*arguments)`. The constructor would work through all earlier reports too."""
        seen = cls.__new__(cls)
        seen._observe(prior, *arguments)
        return seen

    def _observe(self, prior: Any, times: Any, values: Any, noise: Any, threads: Any) -> None:
        """Become the law `prior`, which may have reports of its own, given these."""
        before = prior._filters if isinstance(prior, FilteredLaw) else prior._first_filters()
        self._record(prior, new := Reports(prior._layout, times, values, noise))
        cases, count = prior._layout.cases(new.layout.shape).ravel(), thread_count(threads)
        self._filters = before.observe(cases, new.times, new.values, new.noise_sd, count)
        self.log_likelihood: Values = new.layout.wrap(self._filters.summaries()[_LOG_LIKELIHOOD])
        super().__init__(self._filters.law(), new.layout)

    def _record(self, prior: Any, new: Reports) -> None:
        """Keep the law before any report, and all the reports since."""
        times, values, noise_sd = new.times, new.values, new.noise_sd
        if isinstance(prior, FilteredLaw):
            if (first := float(times[0])) < (last := float(prior.times[-1])):
                complaint = f"must not be before the last report, at {last}, but begin at {first}"
                raise refusal("times", complaint)
            times = np.concatenate([prior.times, times])
            values = np.concatenate([new.spread(prior.values), values], axis=-1)
            noise_sd = np.concatenate([new.spread(prior.noise_sd), noise_sd], axis=-1)
            prior = prior.law
        times.flags.writeable = values.flags.writeable = noise_sd.flags.writeable = False
        self.law, self.times, self.values, self.noise_sd = prior, times, values, noise_sd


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
        seen = np.atleast_1d(_checks.array("values", values, _FINITE_OR_MISSING))
        noise = np.atleast_1d(_checks.array("noise_sd", noise_sd, POSITIVE_OR_MISSING))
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
        if (is_lacking := np.isnan(self.noise_sd) & ~np.isnan(self.values)).any():
            position = _checks.first_true(is_lacking)
            complaint = f"must be positive and finite, but is nan for report {position[-1]}"
            raise refusal("noise_sd", complaint, position)

    def spread(self, rows: FloatArray) -> FloatArray:
        return np.broadcast_to(rows, (*self.layout.shape, rows.shape[-1]))
