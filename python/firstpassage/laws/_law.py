"""The questions that every law answers."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import _checks, _limits
from .._base._broadcast import Layout, sample_shape, stretched
from .._base._errors import InputError
from .._base._immutable import Immutable
from .._base._runtime import seed_key, thread_count
from .._base._types import FloatArray, Seed, Shape, Values
from .._core import law as core
from .._core.law import Quantity

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike


class Law(Immutable):
    """The law of a random time, for one parameter set or an array of them.

    The methods mean what they do on a frozen `scipy.stats` distribution. Their argument broadcasts
    against `shape`: scalars give a float, and a Series gives a Series. A law may be defective,
    with mass `1 - hit_probability()` at infinity.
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
        """The logarithm of `pdf`."""
        return self._evaluate(Quantity.logpdf, "t", t, threads)

    def cdf(self, t: ArrayLike, *, threads: int | None = None) -> Values:
        """The probability of a hit by `t`."""
        return self._evaluate(Quantity.cdf, "t", t, threads)

    def logcdf(self, t: ArrayLike, *, threads: int | None = None) -> Values:
        """The logarithm of `cdf`."""
        return self._evaluate(Quantity.logcdf, "t", t, threads)

    def sf(self, t: ArrayLike, *, threads: int | None = None) -> Values:
        """The probability of no hit by `t`, accurate also where it is tiny."""
        return self._evaluate(Quantity.sf, "t", t, threads)

    def logsf(self, t: ArrayLike, *, threads: int | None = None) -> Values:
        """The logarithm of `sf`."""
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
        """The mean of `exp(-s T)`, to which a time after `until`, or none at all, adds nothing.

        With an interest rate for `s`, it is the value of 1 paid at the hit.
        """
        if isinstance(until, float) and until == math.inf:
            return self._evaluate(Quantity.laplace, "s", s, threads)
        rates, ends = _checks.as_floats("s", s), _checks.as_floats("until", until)
        layout = Layout.of(
            s=labelled(s, rates), until=labelled(until, ends), **{"the law": self._layout}
        )
        cases = self._layout.cases(layout.shape).ravel()
        points = layout.flatten(rates), layout.flatten(ends)
        given, count = self._native_given_hit(), thread_count(threads)
        return layout.wrap(self._native.laplace_until(given, cases, *points, count))

    def given_hit(self) -> Law:
        """The law of the time given that it is finite: this law itself, unless it is defective."""
        is_proper = not np.any(self.sf(math.inf))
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

    def rvs(
        self, size: int | Shape | None = None, seed: Seed = None, *, threads: int | None = None
    ) -> Values:
        """Random times, `inf` where there is no hit.

        As in SciPy, `size` is the shape of the whole result, so it ends with the law's `shape`.
        """
        layout = self._layout if size is None else Layout(sample_shape(size))
        cases = self._layout.sample_cases(layout.shape)
        return layout.wrap(self._native.draw(cases, seed_key(seed), thread_count(threads)))

    def table(self, times: ArrayLike, *, threads: int | None = None) -> pd.DataFrame:
        """`pdf`, `cdf`, `sf` and `hazard` by time, and by parameter set if there are several."""
        import pandas as pd

        t = np.atleast_1d(_checks.as_floats("times", times))
        if t.ndim != 1:
            raise InputError(f"times must be a list of numbers, but has shape {t.shape}")
        index: pd.Index[Any] = pd.Index(t, name="t")
        if self.shape:
            index = pd.MultiIndex.from_product([self._case_labels(), index])
        columns = ("pdf", "cdf", "sf", "hazard")
        return pd.DataFrame({c: self._by_case(c, t, threads).ravel() for c in columns}, index=index)

    def plot(
        self, times: ArrayLike | None = None, *, quantity: str = "cdf", ax: Axes | None = None
    ) -> Axes:
        """Draw a quantity against time, a line for each parameter set. Needs the extra `plot`."""
        from ._plot import plot_law

        return plot_law(self, times, quantity, ax)

    def _evaluate(self, quantity: Quantity, name: str, x: ArrayLike, threads: int | None) -> Values:
        if isinstance(x, float) and threads is None and not self._layout.shape:
            return self._native.evaluate_scalar(quantity, x)
        points = _checks.as_floats(name, x)
        layout = Layout.of(**{name: labelled(x, points), "the law": self._layout})
        cases, points = self._layout.cases(layout.shape), stretched(points, layout.shape)
        return layout.wrap(self._native.evaluate(quantity, cases, points, thread_count(threads)))

    def _native_given_hit(self) -> core.Law:
        """A subclass may know the law given a hit better than from its own tails."""
        return core.GivenHitLaw(self._native)

    def _by_case(self, quantity: str, x: FloatArray, threads: int | None = None) -> FloatArray:
        """A row of values at all of `x` for each parameter set."""
        shape = (self._layout.size, x.size)
        _limits.check_output("a table", shape)
        cases = Layout((shape[0], 1)).cases(shape)
        points = np.broadcast_to(x, shape)
        return self._native.evaluate(Quantity[quantity], cases, points, thread_count(threads))

    def _case_labels(self) -> pd.Index[Any]:
        import pandas as pd

        labels = self._layout.index
        if labels is None or len(self.shape) != 1:
            return pd.RangeIndex(self._layout.size, name="case")
        return labels.to_flat_index() if isinstance(labels, pd.MultiIndex) else labels

    def _plot_times(self) -> FloatArray:
        from ._plot import telling_times

        return telling_times(self)


class GivenHit(Law):
    """A defective law, given that its time is finite."""

    def __init__(self, law: Law) -> None:
        self.law = law
        law._layout.refuse(
            np.asarray(law.logcdf(math.inf)) == -math.inf,
            "there is no law given a hit, as the probability of one is 0",
        )
        super().__init__(law._native_given_hit(), law._layout)


def labelled(argument: object, values: object) -> object:
    """What decides an argument's layout: itself if it has labels, and otherwise its values."""
    return argument if _checks.is_series(argument) or _checks.is_frame(argument) else values
