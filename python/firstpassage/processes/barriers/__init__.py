"""Two barriers, and barriers that move."""

from ._barrier import Barrier
from ._exit import ExitSide, ExitTime, MovingHittingTime

__all__ = ["Barrier", "ExitSide", "ExitTime", "MovingHittingTime"]
