"""Counterparty risk on a trade whose stock moves with the seller's credit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base import _checks, _limits
from ..._base._broadcast import Layout
from ..._base._errors import ConvergenceError
from ..._base._immutable import Immutable
from ..._base._runtime import thread_count
from ..._base._types import ArrayLike, FloatArray, Shape, Values
from ..._core import counterparty as core
from ..._core.counterparty import Figure
from ..._core.law import Quantity
from ...laws._foreign import as_law
from ...laws._plot import axes_or_new
from .._rates import TENOR, YIELD, Rate
from . import _terms

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from ...processes.levy._levy_process import LevyProcess

_TERMS = ("loading", "spot", "strike", "maturity", "rate", "dividend", "recovery", "payoff")
_MOST_LEGEND_ENTRIES = 10
_TIME = _checks.Domain("at least 0", lambda x: ~(x < 0))
_LARGEST_LOG_MONEYNESS = 500  # leaves room below the overflow of exp
_FIGURE_NAMES = {
    Figure.default_free_value: "the default-free value",
    Figure.mean_exposure: "the mean exposure behind the CVA",
    Figure.independent_exposure: "the mean exposure behind the independent CVA",
    Figure.exposure: "the exposure",
}


class CounterpartyRisk(Immutable):
    """The exposure and CVA of one trade or an array of them, as `counterparty_call` gives them.

    Every amount is discounted to time 0. It is computed when it is first asked for, and raises
    `ConvergenceError` then if it is out of reach.

    Parameters
    ----------
    driver, curve, z_sigma, z_process, loading
        The model, as for `counterparty_call`.
    spot, strike, maturity, rate, dividend, recovery, payoff
        The trade, likewise.
    threads : int, optional
        By default, `get_threads()`. It is the default of each method that takes `threads`.
    """

    _unstored = ("threads",)

    def __init__(
        self,
        *,
        driver: LevyProcess[Any],
        curve: Any,
        z_sigma: ArrayLike | None = None,
        loading: ArrayLike,
        spot: ArrayLike,
        strike: ArrayLike,
        maturity: ArrayLike,
        rate: Rate = 0.0,
        dividend: ArrayLike = 0.0,
        recovery: ArrayLike = 0.0,
        payoff: ArrayLike = "call",
        z_process: LevyProcess[Any] | None = None,
        threads: int | None = None,
    ) -> None:
        self.driver = _terms.levy_process("driver", driver)
        self.curve = as_law("curve", curve)
        self.z_sigma = (
            None if z_sigma is None else _checks.parameter("z_sigma", z_sigma, _checks.POSITIVE)
        )
        self.loading = _checks.parameter("loading", loading)
        self.spot = _checks.parameter("spot", spot, _checks.POSITIVE)
        self.strike = _checks.parameter("strike", strike, _checks.POSITIVE)
        self.maturity = _checks.parameter("maturity", maturity, TENOR)
        self.rate = _terms.interest(rate)
        self.dividend = _checks.parameter("dividend", dividend, YIELD)
        self.recovery = _checks.parameter("recovery", recovery, _checks.PROBABILITY)
        self.payoff = _terms.payoff_names(payoff)
        self.z_process = z_process
        self._threads = threads
        noise = _terms.own_noise(self.z_sigma, z_process)
        parts = {
            "driver": self.driver._layout,
            "curve": self.curve._layout,
            "z_sigma" if z_process is None else "z_process": noise._layout,
            **{name: getattr(self, name) for name in _TERMS},
        }
        # Single values and a zero curve serve every trade.
        self._layout = Layout.of(**{k: v for k, v in parts.items() if getattr(v, "shape", ())})
        self._figures: dict[Figure, FloatArray] = {}
        self._prepare(noise)

    def _prepare(self, noise: LevyProcess[Any]) -> None:
        layout = self._layout
        sources = (self.driver._layout, noise._layout, self.curve._layout)
        drivers, _, curves = cases = np.array([s.cases(layout.shape).ravel() for s in sources])
        loading, spot, strike, maturity, dividend, recovery = map(
            layout.flatten,
            (self.loading, self.spot, self.strike, self.maturity, self.dividend, self.recovery),
        )
        rate = layout.flatten(_terms.zero_rate(self.rate, self.maturity))
        side, is_forward = map(layout.flatten, _terms.payoff_terms(self.payoff))
        threads = thread_count(self._threads)
        hazard = 0 - self.curve._native.evaluate(Quantity.logsf, curves, maturity, threads)
        _terms.check_decay_rate(self.driver, drivers, hazard, maturity, layout)
        _terms.check_loading(self.driver, drivers, loading, layout)

        with np.errstate(over="ignore", divide="ignore"):
            # Near the money, the difference keeps digits that the ratio would round away.
            is_near = np.abs(spot - strike) < strike / 2
            moneyness = np.where(is_near, np.log1p((spot - strike) / strike), np.log(spot / strike))
            moneyness += (rate - dividend) * maturity
            self._unit = strike * np.exp(-rate * maturity)
        in_range = np.abs(moneyness) < _LARGEST_LOG_MONEYNESS
        layout.refuse(
            ~(in_range & _checks.POSITIVE.contains(self._unit)),
            "the forward price over the strike, or the discounted strike, is too large or too "
            "small to compute with{where}; check spot, strike, rate and dividend",
            argument="strike",
        )
        self._default_probability = -np.expm1(-hazard)
        self._expected_share_lost = (1 - recovery) * self._default_probability
        terms = np.array([hazard, loading, maturity, moneyness, side, is_forward])
        self._native = core.Trades(
            self.driver._native, noise._native, self.curve._native, cases.T, terms.T
        )

    @property
    def shape(self) -> Shape:
        """The broadcast shape of the arguments."""
        return self._layout.shape

    @property
    def cva(self) -> Values:
        """The expected loss from the seller's default, net of recovery."""
        return self._layout.wrap(self._expected_share_lost * self._figure(Figure.mean_exposure))

    @property
    def independent_cva(self) -> Values:
        """The CVA if the stock kept its law, but the default were independent of it."""
        exposure = self._figure(Figure.independent_exposure)
        return self._layout.wrap(self._expected_share_lost * exposure)

    @property
    def default_free_value(self) -> Values:
        """The value of the trade with a seller that cannot default."""
        return self._layout.wrap(self._figure(Figure.default_free_value).copy())

    @property
    def default_probability(self) -> Values:
        """The probability that the seller defaults by maturity."""
        return self._layout.wrap(self._default_probability.copy())

    def exposure(self, t: ArrayLike, *, threads: int | None = None) -> Values:
        """What the seller is expected to owe if it defaults at `t`, before recovery.

        `t` broadcasts against the trades. After maturity the exposure is 0.
        """
        _checks.array("t", t, _TIME)
        layout, cases, times = self._layout.against("the trades", t=t)
        return layout.wrap(self._evaluate(Figure.exposure, cases, times, threads))

    def table(self, times: ArrayLike, *, threads: int | None = None) -> pd.DataFrame:
        """`exposure` and `default_probability` at the `times`, by trade if there are several."""
        import pandas as pd

        t = _checks.vector("times", times, _checks.NON_NEGATIVE)
        trades, grid = self._by_trade(t)
        curves = self.curve._layout.cases(self.shape).ravel()[trades]
        index: pd.Index[Any] = pd.Index(t, name="t")
        if self.shape:
            index = pd.MultiIndex.from_product([self._layout.labels("trade"), index])
        probability = self.curve._native.evaluate(Quantity.cdf, curves, grid, thread_count(threads))
        exposure = self._evaluate(Figure.exposure, trades, grid, threads)
        return pd.DataFrame({"exposure": exposure, "default_probability": probability}, index=index)

    def plot(self, times: ArrayLike | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw each trade's exposure against the time of default. Needs the extra `plot`.

        Parameters
        ----------
        times : array_like, optional
            By default, a grid up to each trade's maturity.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        """
        if times is None:
            # The profile starts like the square root of time, so the points are denser there.
            t = self._layout.flatten(self.maturity)[:, None] * np.linspace(0, 1, 101) ** 2
        else:
            t = _checks.vector("times", times, _checks.NON_NEGATIVE)
        trades, grid = self._by_trade(t)
        exposure = self._evaluate(Figure.exposure, trades, grid, None)
        ax = axes_or_new(ax)
        lines = ax.plot(grid.reshape(-1, t.shape[-1]).T, exposure.reshape(-1, t.shape[-1]).T)
        if 1 < len(lines) <= _MOST_LEGEND_ENTRIES:
            labels = self._layout.labels("trade")
            names = [str(label).replace("$", r"\$") for label in labels]
            ax.legend(lines, names, title=labels.name)
        ax.set(xlabel="time of default", ylabel="discounted exposure given default")
        ax.update_datalim([(0, 0)], updatex=False)
        ax.autoscale_view()
        return ax

    def _by_trade(self, t: FloatArray) -> tuple[Any, FloatArray]:
        """The trade and the time of each cell in a table with a row for each trade."""
        shape = (self._layout.size, t.shape[-1])
        _limits.check_output("a table", shape)
        return Layout((shape[0], 1)).cases(shape).ravel(), Layout(shape).flatten(t)

    def _figure(self, figure: Figure) -> FloatArray:
        # Python 3.11's cached_property has one lock for all objects, so threads would take turns.
        if figure not in self._figures:
            trades = self._layout.cases(self.shape).ravel()
            self._figures[figure] = self._evaluate(figure, trades, np.zeros(trades.size), None)
        return self._figures[figure]

    def _evaluate(
        self, figure: Figure, cases: Any, times: FloatArray, threads: int | None
    ) -> FloatArray:
        count = thread_count(self._threads if threads is None else threads)
        result = self._native.evaluate(figure, cases, times, count)
        if not isinstance(result, tuple):
            amounts: FloatArray = result * self._unit[cases]
            return amounts
        k, reason = result
        where = self._layout.locate(tuple(map(int, np.unravel_index(int(cases[k]), self.shape))))
        when = f" for t = {float(times[k])!r}" if figure == Figure.exposure else ""
        raise ConvergenceError(f"{_FIGURE_NAMES[figure]}{where}{when} is out of reach: {reason}")


def counterparty_call(
    *,
    driver: LevyProcess[Any],
    curve: Any,
    z_sigma: ArrayLike | None = None,
    loading: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    rate: Rate = 0.0,
    dividend: ArrayLike = 0.0,
    recovery: ArrayLike = 0.0,
    payoff: ArrayLike = "call",
    z_process: LevyProcess[Any] | None = None,
    threads: int | None = None,
) -> CounterpartyRisk:
    """The risk in an option or a forward, bought from a seller whose credit moves with the stock.

    The seller's distance to default follows the driver, on a clock that gives its default time the
    law of the curve. The logarithm of the stock moves by `loading` times the driver, plus noise of
    its own. All arguments broadcast together, and Series keep their labels.

    Parameters
    ----------
    driver : BrownianMotion or JumpDiffusion
        The process behind the seller's distance to default.
    curve : law
        The law of the seller's default time, such as a `SurvivalCurve`.
    z_sigma : array_like, optional
        The volatility of the stock's own Brownian noise. Give this or `z_process`.
    loading : array_like
        How far the logarithm of the stock moves with the driver. A negative loading lifts the stock
        as the seller weakens, which is wrong-way risk for a call.
    spot, strike : array_like
        The price of the stock now, and that of the trade.
    maturity : array_like
        In years.
    rate : array_like or (times, rates)
        Flat, continuously compounded interest rates, or one zero curve.
    dividend : array_like
        The continuous dividend yield.
    recovery : array_like
        The share of what it owes that the seller pays on default.
    payoff : {"call", "put", "forward", "short_forward"} or array_like of them
        What is bought.
    z_process : JumpDiffusion, optional
        The stock's own noise, if it has jumps.
    threads : int, optional
        By default, `get_threads()`.

    Returns
    -------
    CounterpartyRisk
        It has the CVA, with and without the dependence, and the exposure over time.

    Raises
    ------
    InputError
        If the curve is too risky for the driver, or the jumps leave the stock with no mean.

    Examples
    --------
    >>> risk = fp.counterparty_call(
    ...     driver=fp.BrownianMotion(drift=-0.5),
    ...     curve=fp.SurvivalCurve([5], [0.03]),
    ...     z_sigma=0.2,
    ...     loading=-0.1,
    ...     spot=100,
    ...     strike=100,
    ...     maturity=2,
    ... )
    >>> round(risk.cva, 3), round(risk.independent_cva, 3)
    (1.114, 0.732)
    """
    return CounterpartyRisk(**locals())
