"""A book fitted to tranche quotes."""

from __future__ import annotations

import functools
import logging
import math
import warnings
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from .._base import _checks
from .._base._broadcast import Layout
from .._base._chunks import scenario_range
from .._base._errors import InputError
from .._base._immutable import Immutable
from .._base._runtime import seed_key
from .._base._types import ArrayLike, FloatArray, Seed
from ..inverse._factors import DiscreteFrailty
from ._book import Book
from ._frailty_search import Parameters, Search
from ._legs import SimulatedTranches
from ._scenarios import Scenarios
from ._swap import SwapPrice
from ._tranche_plot import plot_quotes
from ._tranche_quotes import Quotes, refuse_unreachable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Fitted = TypeVar("Fitted", bound=Book)

log = logging.getLogger("firstpassage")

MISSED = 0.005
"""A fit warns of a quote that it misses by more than this, and by three standard errors."""

_EXACT_ROUNDS, _EXACT_ENOUGH = 6, 1e-6
_SIMULATED_ROUNDS, _SIMULATED_ENOUGH = 2, 1e-3
_BATCHES = 64


class TrancheFit(Generic[Fitted], Immutable):
    """What `Portfolio.fit_tranches` found.

    Parameters
    ----------
    book : Portfolio
        The book with the fitted `corr` and `frailty`.
    model : str
        The model that was fitted.
    attach, detach, years, spreads, upfronts : array_like
        The ends, the maturity and the quote of each tranche.
    price : SwapPrice
        The legs of those tranches in the fitted book.
    seed : int, optional
        That of a first-passage fit's scenarios.
    """

    def __init__(
        self,
        book: Fitted,
        model: str,
        attach: ArrayLike,
        detach: ArrayLike,
        years: ArrayLike,
        spreads: ArrayLike,
        upfronts: ArrayLike,
        price: SwapPrice,
        seed: int | None = None,
    ) -> None:
        self.book, self.model, self.price, self.seed = book, model, price, seed
        columns = zip(Quotes._fields, (attach, detach, years, spreads, upfronts), strict=True)
        self._quotes = Quotes(*(_checks.vector(name, column) for name, column in columns))
        self.attach, self.detach, self.years, self.spreads, self.upfronts = self._quotes

    @property
    def corr(self) -> float:
        """The fitted correlation."""
        return float(self.book.corr)  # type: ignore[arg-type]

    @property
    def frailty(self) -> DiscreteFrailty | None:
        """The states, of which the mildest has the value 1. A fit of one state has none."""
        return self.book.frailty  # type: ignore[return-value]

    def table(self) -> pd.DataFrame:
        """Each quote beside its fit.

        Returns
        -------
        pandas.DataFrame
            A row for each tranche. `fitted_spread` is fair with the quoted upfront, and
            `fitted_upfront` with the quoted spread. `miss` is the relative error of the upfront
            where one is quoted, and otherwise of the spread; an upfront below a year's coupon is
            judged by that coupon. `miss_error` is its standard error.
        """
        return quotes_beside(self._quotes, self.price)

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the quotes and the fit as par spreads, and return the axes. Needs the extra `plot`.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        """
        return plot_quotes(self._quotes, {"fit": self.price}, ax)

    def __repr__(self) -> str:
        return (
            f"<TrancheFit of {self.attach.size} quotes in the {self.model} model: "
            f"corr={self.corr:.4g}, frailty={self.frailty}>"
        )


def quotes_beside(quotes: Quotes, price: SwapPrice) -> pd.DataFrame:
    import pandas as pd

    protection, annuity = np.asarray(price.protection), np.asarray(price.annuity)
    upfront = price.upfront(quotes.spreads)
    with np.errstate(divide="ignore", invalid="ignore"):
        per_upfront = quotes.widths / quotes.miss_unit(annuity)
        columns = {
            "attach": quotes.attach,
            "detach": quotes.detach,
            "maturity": quotes.years,
            "spread": quotes.spreads,
            "upfront": quotes.upfronts,
            "fitted_spread": (protection - quotes.upfronts * quotes.widths) / annuity,
            "fitted_upfront": upfront.value,
            "miss": (upfront.value - quotes.upfronts) * per_upfront,
            "miss_error": upfront.standard_error * per_upfront,
        }
    return pd.DataFrame(columns, pd.Index(quotes.labels, name="tranche"))


def fit_tranches(search: Search, model: str, scenarios: int, seed: Seed) -> TrancheFit[Any]:
    book, quotes, states = search.book, search.quotes, search.states
    simulates = model == "first_passage"
    batch, key = math.ceil(len(scenario_range(scenarios)) / _BATCHES), seed_key(seed)
    if (free := (quotes.spreads == 0) & (quotes.upfronts <= 0)).any():
        raise InputError(
            f"the {quotes.labels[int(free.argmax())]} tranche is quoted at no cost to its buyer; "
            "give it a spread or an upfront, or leave it out"
        )
    if (parameters := 2 * states - 1) > quotes.attach.size:
        log.warning(
            f"a fit of {states} states has {parameters} parameters, more than the quotes, so other "
            "fits with other tails match them as well."
        )
    point = search.rough_optimum()
    point = search.corrected(point, search.exact_legs, _EXACT_ROUNDS, _EXACT_ENOUGH)
    legs = search.tranches.estimates(search.copula(Parameters.at(point)))
    if np.abs(search.misses(legs[:, :2].T)).max() > MISSED:
        refuse_unreachable(book, quotes, search.rate, search.threads)
    if simulates:
        simulate = functools.partial(_simulated_legs, search, batch, key)
        point = search.corrected(
            point, lambda x: simulate(x)[:, :2].T, _SIMULATED_ROUNDS, _SIMULATED_ENOUGH
        )
        legs = simulate(point)
    price = SwapPrice._from_core(legs, quotes.widths, Layout(quotes.attach.shape))
    fitted = _book_with(book, Parameters.at(point))
    fit = TrancheFit(fitted, model, *quotes, price, key if simulates else None)
    _warn_of_misses(fit.table(), states)
    return fit


def _book_with(book: Fitted, parameters: Parameters, **more: Any) -> Fitted:
    corr, values, probabilities = parameters
    frailty = DiscreteFrailty(values, probabilities) if values.size > 1 else None
    changes: dict[str, Any] = {"corr": float(corr), "loadings": None, "frailty": frailty}
    return type(book)(**book._arguments() | changes | more)


def _simulated_legs(search: Search, batch: int, seed: int, point: FloatArray) -> FloatArray:
    """The first-passage legs with their variances and covariance, on the same scenarios each time.

    With no correlation the model is the copula, whose price is known. The same scenarios with no
    correlation are therefore a control variate, and one that shares all the frailty's noise. Most
    of the factor's noise goes with a second run in which the factor has the opposite sign.
    """
    book, parameters, span = search.book, Parameters.at(point), range(_BATCHES * batch)
    swaps = SimulatedTranches(book, search.quotes[:3], search.rate)
    if (depth := book.depth) is None:
        depth = _book_with(book, parameters)._factors.default_depth(None)

    def batch_legs(loading: float) -> FloatArray:
        trial = _book_with(book, parameters, corr=None, loadings=loading, depth=depth)
        run = Scenarios.of(trial, span, swaps.horizon, seed, "first_passage", search.threads, None)
        parts = (span[first : first + batch] for first in span[::batch])
        return np.array([swaps.legs(run.simulation(part))[:, :2] for part in parts])

    loading = math.sqrt(parameters.corr)
    known = search.tranches.legs(search.copula(parameters._replace(corr=np.zeros(()))))[:, 0].T
    legs, noise = (batch_legs(loading) + batch_legs(-loading)) / 2, batch_legs(0.0) - known
    centred = noise - noise.mean(axis=0)
    spread = np.square(centred).sum(axis=0)
    slope = np.divide((centred * legs).sum(axis=0), spread, np.zeros_like(spread), where=spread > 0)
    controlled = legs - np.clip(slope, 0, 1) * noise
    means = controlled.mean(axis=0)
    errors = controlled - means
    products = (errors[..., [0, 1, 0]] * errors[..., [0, 1, 1]]).sum(axis=0)
    return np.hstack([means, products / (_BATCHES * (_BATCHES - 2))])


def _warn_of_misses(table: pd.DataFrame, states: int) -> None:
    missed = table["miss"][~(table["miss"].abs() <= np.maximum(MISSED, 3 * table["miss_error"]))]
    if missed.size:
        misses = ", ".join(f"{label} by {miss:+.1%}" for label, miss in missed.items())
        warnings.warn(
            f"the best fit with states={states} misses {missed.size} of {len(table)} quotes: "
            f"{misses}. More states may fit better, unless the quotes disagree with the curves",
            stacklevel=4,
        )
