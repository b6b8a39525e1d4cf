"""The Ornstein-Uhlenbeck process, free or reflected."""

from ._process import OrnsteinUhlenbeck, OrnsteinUhlenbeckFit

__all__ = ["OrnsteinUhlenbeck", "OrnsteinUhlenbeckFit"]
