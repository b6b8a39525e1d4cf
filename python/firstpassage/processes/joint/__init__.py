"""Correlated Brownian motions, and the joint law of their hitting times."""

from ._correlated_brownian import CorrelatedBrownianMotion

__all__ = ["CorrelatedBrownianMotion"]
