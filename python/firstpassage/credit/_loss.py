"""The distribution of a book's loss, and the figures of its tail."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import _checks
from .._base._broadcast import Layout
from .._base._errors import InputError, refusal
from .._base._estimate import Estimate
from .._base._immutable import Immutable
from .._base._types import ArrayLike, FloatArray, IntArray
from ..laws._plot import axes_or_new
from ._tally import Method, Tally

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ROUNDING = 1e-12
"""Losses this close, relatively, are one amount: 0.1 + 0.2 is not above 0.3."""

MODEL_NAMES = {"first_passage": "first passage", "gaussian_copula": "Gaussian copula"}
_MOST_PLOTTED_STEPS = 2000
_PAST_LEVELS = 20
"""How much rarer than its highest level a plot of weighted losses goes."""


def past_rounding(loss: ArrayLike, direction: int) -> FloatArray:
    """The highest (1) or lowest (-1) number that counts as the same amount as `loss`."""
    amount = np.asarray(loss, np.float64)
    return amount * (1 + direction * ROUNDING * np.sign(amount))


class LossDistribution(Immutable):
    """Undiscounted losses up to a horizon, in the currency of the notionals. A gain is negative.

    `Portfolio.losses` makes one. Every figure is an `Estimate`, with its standard error. All come
    from the tally, and tallies add up exactly, so a result does not depend on how its scenarios
    were split up.

    Parameters
    ----------
    losses : array_like, optional
        Each distinct loss, ascending.
    frequencies : array_like, optional
        The number of scenarios that had each. With the method "importance", scenarios differ in
        weight, so use `probabilities` instead.
    count_frequencies : array_like, optional
        The number of scenarios that had 0, 1, ... defaults.
    notional : float
        That of the book, longs less shorts.
    horizon : float
        In years.
    seed : int or None
        The seed that gives these scenarios again.
    model : {"first_passage", "gaussian_copula"}
        The model behind the losses.
    tally : Tally, optional
        Stands in place of the first three arguments.
    levels : list of float, optional
        The levels at which importance sampling aimed.

    Attributes
    ----------
    method : str
        How the losses were found: "plain", "importance" or "exact".
    scenarios : int
        The number of scenarios.
    ranges : tuple of range or None
        Their numbers, if those are known.

    Examples
    --------
    >>> book = fp.Portfolio(fp.SurvivalCurve([5], [[0.02]] * 20), corr=0.3)
    >>> loss = book.losses(model="gaussian_copula", method="exact")
    >>> f"{loss.value_at_risk(0.99):.2f}, {loss.expected_shortfall(0.99):.2f}"
    '6.60, 7.55'
    """

    _unstored = ("losses", "frequencies", "count_frequencies")

    def __init__(
        self,
        losses: ArrayLike | None = None,
        frequencies: ArrayLike | None = None,
        count_frequencies: ArrayLike | None = None,
        *,
        notional: float,
        horizon: float,
        seed: int | None,
        model: str,
        tally: Tally | None = None,
        levels: Iterable[float] | None = None,
    ) -> None:
        given = [x for x in (losses, frequencies, count_frequencies) if x is not None]
        if tally is None and len(given) == 3:
            tally = Tally.plain(given[0], given[1], given[2])
        elif given or not isinstance(tally, Tally):
            raise InputError("give either losses, frequencies and count_frequencies, or a tally")
        self.tally = tally
        self.notional = notional
        self.horizon = horizon
        self.seed = seed
        self.model = model
        self.levels = None if levels is None else tuple(sorted(set(map(float, levels))))
        self.method: Method = tally.method
        self.scenarios = tally.scenarios
        self.ranges = tally.ranges
        self.losses, self.frequencies = tally.losses.distinct

    @classmethod
    def combine(cls, parts: Iterable[LossDistribution]) -> LossDistribution:
        """Pool runs of one book over different scenarios.

        Parameters
        ----------
        parts : list of LossDistribution
            They share their seed and settings, and differ in `first`. A part whose range of
            scenarios is not known is taken on trust.

        Returns
        -------
        LossDistribution
            The same as one run over all their scenarios gives.

        Raises
        ------
        InputError
            If the settings differ, or the ranges overlap.

        Examples
        --------
        >>> curves = fp.SurvivalCurve([5], [[0.01], [0.02], [0.05]], names=["a", "b", "c"])
        >>> book = fp.Portfolio(curves, corr=0.3)
        >>> parts = [book.losses(500, seed=1, first=first) for first in (0, 500)]
        >>> fp.LossDistribution.combine(parts) == book.losses(1000, seed=1)
        True
        """
        if not (held := list(parts)):
            raise refusal("parts", "must hold at least one loss distribution")
        for part in held:
            if part._setting() != held[0]._setting():
                raise refusal(
                    "parts",
                    "must share names, notional, horizon, seed, model, method and levels, "
                    f"but have {held[0]._setting()} and {part._setting()}",
                )
        total: dict[str, Any] = {"tally": Tally._sum([part.tally for part in held])}
        return cls(**held[0]._arguments() | total)

    @property
    def expected_loss(self) -> Estimate:
        """The mean loss."""
        return Estimate(*self.tally.losses.sample.mean())

    def value_at_risk(self, q: ArrayLike) -> Estimate:
        """The smallest loss that is not exceeded with a probability of at least `q`."""
        return _at_levels(self.tally.losses.sample.value_at_risk, q)

    def expected_shortfall(self, q: ArrayLike) -> Estimate:
        """The mean loss over the worst share `1 - q` of the distribution."""
        return _at_levels(self.tally.losses.sample.expected_shortfall, q)

    @property
    def probabilities(self) -> Estimate:
        """The probability of each of `losses`."""
        return Estimate(*self.tally.losses.probabilities())

    @functools.cached_property
    def count_frequencies(self) -> IntArray:
        """The number of scenarios with exactly k defaults, for k from 0 to the number of names."""
        counts: IntArray = self.tally.by_count(self.tally.counts.distinct[1])
        counts.flags.writeable = False
        return counts

    @property
    def count_probabilities(self) -> Estimate:
        """The probability of exactly k defaults, for k from 0 to the number of names."""
        return Estimate(*map(self.tally.by_count, self.tally.counts.probabilities()))

    def exceedance(self, loss: ArrayLike) -> Estimate:
        """The probability of losing more than `loss`."""
        level = _checks.parameter("loss", loss, _checks.NUMBER)
        layout, amounts = Layout.of(loss=level), past_rounding(level, 1)
        figures = self.tally.losses.exceedances(amounts.ravel())
        return Estimate(*(layout.wrap(row.reshape(amounts.shape)) for row in figures))

    def plot(self, *, levels: ArrayLike = (0.99, 0.999), ax: Axes | None = None) -> Axes:
        """Draw the probability of exceeding each loss, and return the axes. Needs the extra `plot`.

        Parameters
        ----------
        levels : array_like
            The levels at which the value at risk is marked.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        """
        marked = _checks.array("levels", levels, _checks.BELOW_ONE).ravel()
        floor = 0.5 / max(self.scenarios, 1)
        losses = self.losses
        if self.method != "plain":
            # Weights reach much further than anyone asked, where the errors are no longer known.
            floor = (1 - max([*marked, *(self.levels or ()), 0.99])) / _PAST_LEVELS
            last = float(self.value_at_risk(1 - max(floor, 2e-16)))
            losses = losses[: np.searchsorted(losses, last) + 1]
        # With gains, start a little to the left of the largest, where every loss is larger.
        x = np.union1d([0.0, 1.02 * min(losses[0], 0.0)], losses)
        if x.size > _MOST_PLOTTED_STEPS:
            x = np.linspace(x[0], x[-1], _MOST_PLOTTED_STEPS)
        tail = self.exceedance(x)
        ax = axes_or_new(ax)
        (line,) = ax.step(
            x, np.maximum(tail.value, floor), where="post", label=MODEL_NAMES[self.model]
        )
        color = line.get_color()
        low, high = (np.maximum(tail.value + k * tail.standard_error, floor) for k in (-2, 2))
        ax.fill_between(x, low, high, step="post", color=color, alpha=0.2, linewidth=0)
        for q in marked:
            point = (float(self.value_at_risk(q)), 1 - q)
            ax.plot(*point, "o", color=color)
            text = f"VaR {100 * q:g}%: {point[0]:,.4g}"
            # Above the curve while there is room on the right, and else below it.
            has_room = point[0] - x[0] < 0.7 * (x[-1] - x[0])
            offset, align = ((7, 5), "left") if has_room else ((-7, -12), "right")
            ax.annotate(text, point, offset, textcoords="offset points", ha=align, c=color)
        if x[0] < 0:
            ax.axvline(0, color="0.6", linewidth=0.8, zorder=1)  # gains lie to its left
        ax.set(
            xlabel=f"loss within {self.horizon:g} {'year' if self.horizon == 1 else 'years'}",
            ylabel="probability of a larger loss",
            yscale="log",
            ylim=(2 * floor if self.scenarios != 1 else floor, 1),
        )
        ax.legend()
        return ax

    def __repr__(self) -> str:
        weighted = "weighted " if self.method == "importance" else ""
        source = f"{self.scenarios:,} {weighted}{self.model} scenarios"
        if self.method == "exact":
            source = f"the exact {self.model}"
        return (
            f"<LossDistribution of {source} to {self.horizon:g} years, "
            f"expected loss {self.expected_loss:.6g}>"
        )

    def _setting(self) -> tuple[object, ...]:
        book = self.tally.names, self.notional, self.horizon
        return *book, self.seed, self.model, self.method, self.levels


def _at_levels(measure: Callable[[float], tuple[float, float]], q: ArrayLike) -> Estimate:
    levels = _checks.parameter("q", q, _checks.BELOW_ONE)
    layout = Layout.of(q=levels)
    values, errors = np.reshape([measure(level) for level in layout.flatten(levels)], (-1, 2)).T
    return Estimate(layout.wrap(values), layout.wrap(errors))
