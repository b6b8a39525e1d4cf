"""The path by which pickles name the functions that rebuild pandas objects. It must never move."""

from ._base._pandas_pickles import restore_frame, restore_series

__all__ = ["restore_frame", "restore_series"]
