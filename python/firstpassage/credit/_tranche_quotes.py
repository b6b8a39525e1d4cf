"""Market quotes of tranches: how far a price misses them, and the correlations that they imply."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._base import _checks
from .._base._errors import InputError, refusal
from .._base._types import ArrayLike, FloatArray
from .._core import exact as core
from ._book import SHARE, Book
from ._exact import Tranches, tranche_labels
from ._frailty import NO_FRAILTY
from ._rates import Rate

SPREAD = _checks.Domain("a fraction from 0 to 10 (0.05 for 500 bp)", lambda x: (x >= 0) & (x <= 10))
UPFRONT = _checks.Domain("a fraction of the tranche (0.3 for 30%)", lambda x: np.abs(x) <= 2)

_PRICE_ERROR = 1e-7  # relative: a quote this near the end of its range is on it
_USUAL_CORRELATION = 0.9  # prices above it take longer, so the search looks below it first


class NoBaseCorrelation(InputError):
    """The price of a tranche from 0 does not depend on the correlation."""


class Quotes(NamedTuple):
    """The buyer of each tranche pays its upfront, per unit of the tranche, and its spread."""

    attach: FloatArray
    detach: FloatArray
    years: FloatArray
    spreads: FloatArray
    upfronts: FloatArray

    @classmethod
    def of(
        cls,
        book: Book,
        attach: ArrayLike | None,
        detach: ArrayLike,
        spreads: ArrayLike | None,
        upfronts: ArrayLike | None,
        maturity: Any,
    ) -> Quotes:
        """From a user's arguments. With no `attach`, the tranches adjoin from 0."""
        if spreads is None:
            raise InputError("give spreads: each tranche's par spread, or its upfront's coupon")
        tops = _checks.vector("detach", detach, SHARE)
        if attach is None:
            attach = np.append(0.0, tops[:-1])
            if (tops <= attach).any():
                raise refusal("detach", f"must ascend from above 0, but is {tops.tolist()}")
        layout, (low, high, running, paid, years) = book._tranche_terms(
            *(attach, detach if _checks.is_series(detach) else tops, maturity),
            spreads=(spreads, SPREAD),
            upfronts=(0.0 if upfronts is None else upfronts, UPFRONT),
        )
        if layout.shape != tops.shape:
            raise InputError(
                "spreads, upfronts and maturity must be one value, or one for each of the "
                f"{tops.size} tranches, but have shape {layout.shape}"
            )
        return cls(low, high, years, running, paid)

    @property
    def widths(self) -> FloatArray:
        return self.detach - self.attach

    @property
    def labels(self) -> list[str]:
        return tranche_labels(*self[:3])

    def miss_unit(self, annuity: FloatArray) -> FloatArray:
        """The value to the buyer at which a quote is missed by 100%.

        An upfront is judged by its own size, or by a year's coupon if that is larger.
        """
        by_upfront = np.maximum(abs(self.upfronts), self.spreads) * self.widths
        return np.where(self.upfronts == 0, self.spreads * annuity, by_upfront)

    def out_of_reach(self, k: int, ends: FloatArray, given: str = "") -> InputError:
        """`ends` has the legs of tranche k at the two ends of its range, a pair in each row."""
        (protection, annuity), spread, upfront = ends.T, self.spreads[k], self.upfronts[k]
        if upfront == 0:
            with np.errstate(divide="ignore"):
                low, high = np.sort(1e4 * np.maximum(protection, 0) / np.maximum(annuity, 0))
            quote, reach = f"{1e4 * spread:.6g} bp", f"spreads from {low:.6g} to {high:.6g} bp"
        else:
            low, high = np.sort(100 * (protection - spread * annuity) / self.widths[k])
            quote = f"{100 * upfront:.6g}% upfront with {1e4 * spread:.6g} bp"
            reach = f"upfronts from {low:.6g}% to {high:.6g}%"
        return InputError(
            f"no correlation reaches the quote of {quote} for the {self.labels[k]} tranche: "
            f"{given}correlations from 0 to 1 give {reach}"
        )


def _base_legs(
    book: Book, rate: Rate, threads: int | None
) -> Callable[[float, float, float], FloatArray]:
    """The legs of a tranche from 0 in the plain copula, by detachment, years and correlation."""

    @functools.cache
    def legs(detach: float, years: float, corr: float) -> FloatArray:
        if detach == 0:
            return np.zeros(2)
        loadings = np.full(len(book), math.sqrt(corr))
        copula = core.Copula(book.curves._native, loadings, NO_FRAILTY)
        terms = [np.array([term]) for term in (0.0, detach, years)]
        return Tranches(book, terms, rate, threads).legs(copula).ravel()

    return legs


def _value(quotes: Quotes, k: int, legs: FloatArray) -> float:
    """To the buyer of tranche k at its quote, with what is within the legs' error taken as 0."""
    premiums = quotes.spreads[k] * legs[1] + quotes.upfronts[k] * quotes.widths[k]
    value = float(legs[0] - premiums)
    return 0.0 if abs(value) <= _PRICE_ERROR * abs(legs[0]) else value


def refuse_unreachable(book: Book, quotes: Quotes, rate: Rate, threads: int | None) -> None:
    """Refuse a quote that no correlation and frailty can match, whatever the other quotes are.

    A tranche from 0 loses most when names are independent, and least when they move as one. Any
    other tranche is the difference of two such.
    """
    legs = _base_legs(book, rate, threads)
    for k, (low, high, years) in enumerate(zip(*quotes[:3], strict=True)):
        ends = np.array([legs(high, years, c) - legs(low, years, 1 - c) for c in (1.0, 0.0)])
        if _value(quotes, k, ends[0]) > 0 or _value(quotes, k, ends[1]) < 0:
            given = "" if low == 0 else "at its two ends, "
            raise quotes.out_of_reach(k, ends, given)


def base_correlations(book: Book, quotes: Quotes, rate: Rate, threads: int | None) -> FloatArray:
    if np.ptp(quotes.years) > 0:
        raise InputError("base correlations need one maturity for all the tranches")
    return np.fromiter(each_base_correlation(book, quotes, rate, threads), np.float64)


def each_base_correlation(
    book: Book, quotes: Quotes, rate: Rate, threads: int | None
) -> Iterator[float]:
    """In turn, for adjoining tranches from 0 with one maturity."""
    legs, below = _base_legs(book, rate, threads), np.zeros(2)
    for k, (detach, years) in enumerate(zip(quotes.detach, quotes.years, strict=True)):
        base_legs = functools.partial(legs, detach, years)
        corr = _implied(quotes, k, base_legs, below)
        below = base_legs(corr)
        yield corr


def _implied(
    quotes: Quotes, k: int, base_legs: Callable[[float], FloatArray], below: FloatArray
) -> float:
    """The correlation at which a tranche from 0, less the legs `below`, is fair at quote k."""
    from scipy.optimize import brentq

    def value(corr: float) -> float:
        return _value(quotes, k, base_legs(corr) - below)

    if np.allclose(base_legs(0.0), base_legs(_USUAL_CORRELATION), rtol=_PRICE_ERROR, atol=0):
        raise NoBaseCorrelation(
            f"the {quotes.labels[k]} tranche has no base correlation: the tranche from 0 to "
            f"{100 * quotes.detach[k]:g}% has the same price at every correlation, as it does "
            "when it takes all the book's losses"
        )
    for low, high in ((0.0, _USUAL_CORRELATION), (_USUAL_CORRELATION, 1.0)):
        if value(low) >= 0 >= value(high):
            return float(brentq(value, low, high, xtol=1e-10))
    ends = np.array([base_legs(corr) - below for corr in (0.0, 1.0)])
    raise quotes.out_of_reach(k, ends, "given the quotes below it, " * (k > 0))
