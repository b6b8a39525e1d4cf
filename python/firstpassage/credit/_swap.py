"""The simulated legs of a basket or a tranche."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .. import _checks
from .._broadcast import Layout
from .._estimate import Estimate
from .._immutable import Immutable
from .._types import FloatArray, Values

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class SwapPrice(Immutable):
    """The legs of one swap, or of an array of them from the same scenarios.

    `protection` is the present value of the losses paid and `annuity` that of the premiums at a
    spread of 1; `covariance` is between those two estimates. `notional` is the swap's size in the
    units of the legs: 1 for a basket, and for a tranche its share of the book.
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
            Estimate(layout.wrap(annuity), layout.wrap(np.sqrt(annuity_variance))),
            layout.wrap(covariance),
            layout.wrap(notional),
        )

    @property
    def spread(self) -> Estimate:
        """The par spread, as a fraction a year."""
        par = self.protection.value / self.annuity.value
        return Estimate(par, self._error_at(par) / self.annuity.value)

    def upfront(self, coupon: ArrayLike) -> Estimate:
        """What the buyer pays today with this running coupon, per unit of the swap's notional."""
        running = _checks.parameter("coupon", coupon, _checks.NON_NEGATIVE)
        Layout.of(coupon=running, swaps=self.notional)
        value = self.protection.value - running * self.annuity.value
        return Estimate(value / self.notional, self._error_at(running) / self.notional)

    def _error_at(self, coupon: Values) -> Values:
        """The standard error of protection less premiums."""
        premium_error = coupon * np.where(coupon == 0, 0.0, self.annuity.standard_error)
        variance = (
            self.protection.standard_error**2 + premium_error**2 - 2 * coupon * self.covariance
        )
        error = np.sqrt(np.maximum(variance, 0))
        return error if np.ndim(error) else float(error)
