"""The questions that every law answers."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import _checks, _limits
from .._base._broadcast import Layout, labelled, sample_shape, stretched
from .._base._errors import InputError, refusal
from .._base._immutable import Immutable
from .._base._runtime import seed_key, thread_count
from .._base._types import ArrayLike, FloatArray, Seed, Shape, Values
from .._core import law as core
from .._core.law import Quantity
from . import _plot
from ._expect import expectation

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_HIGHEST_MOMENT = 100


class Law(Immutable):
    """The law of a random time, for one parameter set or an array of them.

    The methods mean what they do on a frozen `scipy.stats` distribution. Their argument broadcasts
    against `shape`: scalars give a float, and a Series gives a Series. A law may be defective,
    with mass `1 - hit_probability()` at infinity. Where a method takes `threads`, the default is
    `get_threads()`, and the result does not depend on it.

    Raises
    ------
    InputError
        From any method, if an argument is not numeric or does not broadcast.
    ConvergenceError
        From any method, if it cannot reach its accuracy.

    Examples
    --------
    >>> law = fp.BrownianMotion(drift=-0.1, sigma=0.3).hitting_time(start=1.0, barrier=0.0)
    >>> law.cdf([1, 5]).round(4)
    array([0.0025, 0.345 ])
    >>> round(law.mean(), 4)
    10.0
    """

    def __init__(self, native: core.Law, layout: Layout) -> None:
        self._native = native
        self._layout = layout

    @property
    def shape(self) -> Shape:
        """The broadcast shape of the parameters."""
        return self._layout.shape

    def pdf(self, t: ArrayLike, *, threads: int | None = None) -> Values:
        """The density at `t`."""
        return self._evaluate(Quantity.pdf, "t", t, threads)

    def logpdf(self, t: ArrayLike, *, threads: int | None = None) -> Values:
        """The logarithm of `pdf` at `t`."""
        return self._evaluate(Quantity.logpdf, "t", t, threads)

    def cdf(self, t: ArrayLike, *, threads: int | None = None) -> Values:
        """The probability of a hit by `t`."""
        return self._evaluate(Quantity.cdf, "t", t, threads)

    def logcdf(self, t: ArrayLike, *, threads: int | None = None) -> Values:
        """The logarithm of `cdf` at `t`."""
        return self._evaluate(Quantity.logcdf, "t", t, threads)

    def sf(self, t: ArrayLike, *, threads: int | None = None) -> Values:
        """The probability of no hit by `t`, accurate also where it is tiny."""
        return self._evaluate(Quantity.sf, "t", t, threads)

    def logsf(self, t: ArrayLike, *, threads: int | None = None) -> Values:
        """The logarithm of `sf` at `t`."""
        return self._evaluate(Quantity.logsf, "t", t, threads)

    def hazard(self, t: ArrayLike, *, threads: int | None = None) -> Values:
        """The rate of hits at `t` among the survivors: `pdf / sf`."""
        return self._evaluate(Quantity.hazard, "t", t, threads)

    def ppf(self, q: ArrayLike, *, threads: int | None = None) -> Values:
        """The time at which `cdf` reaches `q`: `inf` if it never does, NaN outside [0, 1]."""
        return self._evaluate(Quantity.ppf, "q", q, threads)

    def isf(self, q: ArrayLike, *, threads: int | None = None) -> Values:
        """The time at which `sf` falls to `q`: `inf` if it never does, NaN outside [0, 1]."""
        return self._evaluate(Quantity.isf, "q", q, threads)

    def laplace(
        self, s: ArrayLike, *, until: ArrayLike = math.inf, threads: int | None = None
    ) -> Values:
        """The mean of `exp(-s T)`, to which a time that is infinite adds nothing.

        Parameters
        ----------
        s : array_like
            The rate of discount. With an interest rate, the result is the value of 1 paid at the
            hit.
        until : array_like
            A hit after this time adds nothing either.
        """
        if isinstance(until, float) and until == math.inf:
            return self._evaluate(Quantity.laplace, "s", s, threads)
        layout, cases, rates, ends = self._layout.against("the law", s=s, until=until)
        given, count = self._native_given_hit(), thread_count(threads)
        return layout.wrap(self._native.laplace_until(given, cases, rates, ends, count))

    def given(
        self,
        times: ArrayLike,
        values: ArrayLike,
        noise_sd: ArrayLike,
        *,
        threads: int | None = None,
    ) -> Law:
        """The law given noisy reports of the process, which only some laws have.

        Parameters
        ----------
        times, values, noise_sd : array_like
            When each report was made, what it said, and the standard deviation of its noise.

        Raises
        ------
        InputError
            Unless this is the hitting time of a diffusion at one fixed barrier.
        """
        raise InputError(
            "noisy reports need the hitting time of a diffusion at one fixed barrier, with no "
            f"jumps and no drift_sd, but this law is a {type(self).__name__}"
        )

    def given_hit(self) -> Law:
        """The law of the time given that it is finite: this law itself, unless it is defective."""
        is_proper = np.all(self.logsf(math.inf) == -math.inf)
        return self if is_proper else GivenHit(self)

    def hit_probability(self, *, threads: int | None = None) -> Values:
        """The probability that the time is finite."""
        return self._layout.wrap(self._native.hit_probability(thread_count(threads)))

    def mean(self, *, threads: int | None = None) -> Values:
        """The mean, which is `inf` for a defective law."""
        return self._layout.wrap(self._native.mean(thread_count(threads)))

    def var(self, *, threads: int | None = None) -> Values:
        """The variance, which is `inf` for a defective law."""
        return self._layout.wrap(self._native.variance(thread_count(threads)))

    def std(self, *, threads: int | None = None) -> Values:
        """The standard deviation."""
        return self.var(threads=threads) ** 0.5

    def median(self, *, threads: int | None = None) -> Values:
        """The time by which a hit is as likely as not."""
        return self.ppf(0.5, threads=threads)

    def support(self) -> tuple[Values, Values]:
        """The first and the last time at which a hit can happen: `ppf(0)` and `ppf(1)`."""
        return self.ppf(0.0), self.ppf(1.0)

    def interval(
        self, confidence: ArrayLike, *, threads: int | None = None
    ) -> tuple[Values, Values]:
        """The times with the probability `confidence` between them, and equal tails outside."""
        tail = (1 - _checks.parameter("confidence", confidence, _checks.PROBABILITY)) / 2
        return self.ppf(tail, threads=threads), self.isf(tail, threads=threads)

    def moment(self, order: int, *, threads: int | None = None) -> Values:
        """The mean of `T ** order`, for a whole `order`. It is `inf` for a defective law."""
        power = _checks.integer("order", order, 0, _HIGHEST_MOMENT)
        if power in (1, 2):
            mean = self.mean(threads=threads)
            with np.errstate(over="ignore"):
                return mean if power == 1 else self.var(threads=threads) + mean * mean
        origin, unit = self._layout.flatten(0.0), self._layout.flatten(1.0)
        return self._layout.wrap(self._native.moment(power, origin, unit, thread_count(threads)))

    def stats(
        self, moments: str = "mv", *, threads: int | None = None
    ) -> Values | tuple[Values, ...]:
        """The mean, variance, skewness and excess kurtosis, or some of them.

        Parameters
        ----------
        moments : str
            Any of the letters `m`, `v`, `s` and `k`.

        Returns
        -------
        float, array or tuple of them
            Those that were asked for, always in the order above; a single one stands alone. The
            skewness and the kurtosis are NaN unless the variance is positive and finite.
        """
        if not isinstance(moments, str) or not moments or set(moments) - set("mvsk"):
            raise refusal("moments", f"must be made of the letters m, v, s and k, not {moments!r}")
        found = {"m": self.mean(threads=threads)}
        if moments != "m":
            found["v"] = self.var(threads=threads)
        for letter, order, normal_value in (("s", 3, 0), ("k", 4, 3)):
            if letter in moments:
                mean, deviation = map(self._layout.flatten, (found["m"], found["v"] ** 0.5))
                values = self._native.moment(order, mean, deviation, thread_count(threads))
                found[letter] = self._layout.wrap(values - normal_value)
        chosen = tuple(values for letter, values in found.items() if letter in moments)
        return chosen if len(chosen) > 1 else chosen[0]

    def entropy(self, *, threads: int | None = None) -> Values:
        """The differential entropy, `-E logpdf(T)`.

        An atom of probability `p`, such as the chance of no hit, adds `-p log p`.
        """
        return self._layout.wrap(self._native.entropy(thread_count(threads)))

    def expect(
        self,
        func: Callable[[float], float] | None = None,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
        conditional: bool = False,
        *,
        points: ArrayLike = (),
        **tolerances: float,
    ) -> Values:
        """The mean of `func(T)`, to which a time outside `[lb, ub]` adds nothing.

        Parameters
        ----------
        func : callable, optional
            Takes one time and returns one number; by default, the time itself. If the law is
            defective and there is no `ub`, no hit counts as `func(inf)`.
        lb, ub : array_like, optional
            The first and the last time that count.
        conditional : bool
            Whether to divide by the probability of that range.
        points : array_like
            Times at which `func` jumps or has a corner. Without them, a feature that is much
            narrower than the law can be missed.
        **tolerances
            SciPy's `epsabs`, `epsrel` and `limit` are accepted and have no effect: a smooth
            function gets about ten digits.

        Examples
        --------
        >>> law = fp.SurvivalCurve([1], [0.5])
        >>> round(law.expect(lambda t: min(t, 2), points=[2]), 6)
        1.264241
        """
        if unknown := tolerances.keys() - {"epsabs", "epsrel", "limit"}:
            raise TypeError(f"expect() got an unexpected keyword argument {unknown.pop()!r}")
        return expectation(self._native, self._layout, func, lb, ub, conditional, points)

    def rvs(
        self,
        size: int | Shape | None = None,
        seed: Seed = None,
        *,
        random_state: Seed = None,
        threads: int | None = None,
    ) -> Values:
        """Random times, `inf` where there is no hit.

        Parameters
        ----------
        size : int or tuple, optional
            As in SciPy, the shape of the whole result, so it ends with the law's `shape`.
        seed, random_state : int, numpy.random.Generator or RandomState, optional
            Two names for one argument; the second is SciPy's.
        """
        layout = self._layout if size is None else Layout(sample_shape(size))
        cases, key = self._layout.sample_cases(layout.shape), seed_key(seed, random_state)
        return layout.wrap(self._native.draw(cases, key, thread_count(threads), 0))

    def table(self, times: ArrayLike, *, threads: int | None = None) -> pd.DataFrame:
        """`pdf`, `cdf`, `sf` and `hazard` at the `times`, by parameter set if there are several."""
        import pandas as pd

        t = np.atleast_1d(_checks.as_floats("times", times))
        if t.ndim != 1:
            raise refusal("times", f"must be a list of numbers, but has shape {t.shape}")
        index: pd.Index[Any] = pd.Index(t, name="t")
        if self.shape:
            index = pd.MultiIndex.from_product([self._case_labels(), index])
        columns = ("pdf", "cdf", "sf", "hazard")
        return pd.DataFrame({c: self._by_case(c, t, threads).ravel() for c in columns}, index=index)

    def plot(
        self,
        times: ArrayLike | None = None,
        *,
        quantity: str = "cdf",
        label: str | Sequence[str] | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw a quantity against time, a line for each parameter set. Needs the extra `plot`.

        A time that has a probability of its own is marked with it.

        Parameters
        ----------
        times : array_like, optional
            By default, a grid over the bulk of the hits.
        quantity : {"cdf", "sf", "pdf", "hazard"}
            What to draw.
        label : str or list of str, optional
            The law's name in the legend, or one for each parameter set.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        """
        _checks.choice("quantity", quantity, _plot.AXIS_LABELS)
        names = self._legend_names(label)
        atoms = _plot.atoms_to_mark(self._native, self._layout.size)
        t = self._plot_times() if times is None else _checks.vector("times", times)
        if times is None:
            t = _plot.with_steps(t, atoms)
        return _plot.draw_lines(ax, quantity, t, self._by_case(quantity, t), names, atoms)

    def _evaluate(self, quantity: Quantity, name: str, x: ArrayLike, threads: int | None) -> Values:
        if isinstance(x, float) and threads is None and not self._layout.shape:
            return self._native.evaluate_scalar(quantity, x)
        points = _checks.as_floats(name, x)
        layout = Layout.of(**{name: labelled(x, points), "the law": self._layout})
        cases, points = self._layout.cases(layout.shape), stretched(points, layout.shape)
        return layout.wrap(self._native.evaluate(quantity, cases, points, thread_count(threads)))

    def _native_given_hit(self) -> core.Law:
        """A subclass may know the law given a hit better than from its own tails."""
        return self._native.given_hit()

    def _by_case(self, quantity: str, x: FloatArray, threads: int | None = None) -> FloatArray:
        """A row of values at all of `x` for each parameter set."""
        shape = (self._layout.size, x.size)
        _limits.check_output("a table", shape)
        cases = Layout((shape[0], 1)).cases(shape)
        points = np.broadcast_to(x, shape)
        return self._native.evaluate(Quantity[quantity], cases, points, thread_count(threads))

    def _case_labels(self) -> pd.Index[Any]:
        return self._layout.labels("case")

    def _legend_names(self, label: str | Sequence[str] | None = None) -> list[str]:
        return _plot.legend_names(self._layout.size, self._case_labels, label)

    def _plot_times(self) -> FloatArray:
        before, hit = (self._layout.flatten(self.cdf(t)) for t in (self.ppf(0.0), math.inf))
        shares = before + np.outer(_plot.FRAME_LEVELS, hit - before)
        quantiles = self.ppf(shares.reshape(-1, *self.shape))
        return _plot.frame(self._layout.flatten(self.ppf(0.0)), np.reshape(quantiles, shares.shape))


class GivenHit(Law):
    """A defective law, given that its time is finite."""

    def __init__(self, law: Law) -> None:
        self.law = law
        law._layout.refuse(
            np.asarray(law.logcdf(math.inf)) == -math.inf,
            "there is no law given a hit, as the probability of one is 0",
        )
        super().__init__(law._native_given_hit(), law._layout)
