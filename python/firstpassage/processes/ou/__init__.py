"""The Ornstein-Uhlenbeck process, free or reflected."""

from .._noisy_reports import FilteredLaw
from ._fit import OrnsteinUhlenbeckFit
from ._process import OrnsteinUhlenbeck

__all__ = ["FilteredLaw", "OrnsteinUhlenbeck", "OrnsteinUhlenbeckFit"]
