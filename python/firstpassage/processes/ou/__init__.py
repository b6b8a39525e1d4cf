"""The Ornstein-Uhlenbeck process, free or reflected."""

from ._process import OrnsteinUhlenbeck

__all__ = ["OrnsteinUhlenbeck"]
