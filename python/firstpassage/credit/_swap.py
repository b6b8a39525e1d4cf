"""The simulated legs of a basket or a tranche."""

from __future__ import annotations

import numpy as np

from .._base import _checks
from .._base._broadcast import Layout
from .._base._estimate import Estimate
from .._base._immutable import Immutable
from .._base._types import ArrayLike, FloatArray, Values


class SwapPrice(Immutable):
    """The legs of a basket or a tranche, or of an array of them from the same scenarios.

    On the standard contract both legs are valued at cash settlement, and the annuity is net of the
    accrued premium.

    Parameters
    ----------
    protection : Estimate
        The present value of the losses that are paid.
    annuity : Estimate
        The present value of the premiums at a spread of 1.
    covariance : float or array
        The covariance of those two estimates.
    notional : float or array
        The swap's size in the units of the legs: 1 for a basket, and for a tranche its share of the
        book.

    Examples
    --------
    >>> book = fp.Portfolio(fp.SurvivalCurve([5], [[0.02]] * 20), corr=0.3)
    >>> equity = book.tranche(0, 0.1, model="gaussian_copula", method="exact")
    >>> f"{equity.spread:.4f}, {equity.upfront(coupon=0.05):.4f}"
    '0.1074, 0.2232'
    """

    def __init__(
        self, protection: Estimate, annuity: Estimate, covariance: Values, notional: Values
    ) -> None:
        self.protection = protection
        self.annuity = annuity
        self.covariance = covariance
        self.notional = notional

    @classmethod
    def _from_core(cls, legs: FloatArray, notional: FloatArray, layout: Layout) -> SwapPrice:
        protection, annuity, protection_variance, annuity_variance, covariance = legs.T
        return cls(
            Estimate(layout.wrap(protection), layout.wrap(np.sqrt(protection_variance))),
            Estimate(layout.wrap(np.maximum(annuity, 0)), layout.wrap(np.sqrt(annuity_variance))),
            layout.wrap(covariance),
            layout.wrap(notional),
        )

    @property
    def spread(self) -> Estimate:
        """The par spread, as a fraction a year."""
        layout = Layout.of(swaps=self.notional)
        # Where the swap is wiped out at once, its annuity can round to zero.
        with np.errstate(divide="ignore", invalid="ignore"):
            annuity = np.asarray(self.annuity)
            par = np.where(self.protection.value == 0, 0.0, np.asarray(self.protection) / annuity)
            error = np.where(annuity == 0, np.inf, self._error_at(par) / annuity)
        return Estimate(layout.wrap(par), layout.wrap(error))

    def upfront(self, coupon: ArrayLike) -> Estimate:
        """The buyer's clean payment at a running `coupon`, for each unit of the swap's notional."""
        running = _checks.parameter("coupon", coupon, _checks.NON_NEGATIVE)
        layout = Layout.of(coupon=running, swaps=self.notional)
        rate, size = np.asarray(running), np.asarray(self.notional)
        value = np.asarray(self.protection) - rate * np.asarray(self.annuity)
        return Estimate(layout.wrap(value / size), layout.wrap(self._error_at(rate) / size))

    def _error_at(self, coupon: FloatArray) -> Values:
        """The standard error of protection less premiums."""
        premium_error = coupon * np.where(coupon == 0, 0.0, self.annuity.standard_error)
        squares = np.asarray(self.protection.standard_error) ** 2 + premium_error**2
        return np.sqrt(np.maximum(squares - 2 * coupon * np.asarray(self.covariance), 0))
