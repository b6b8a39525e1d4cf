"""The path by which pickles name the function that rebuilds them. It must never move."""

from ._base._immutable import restore

__all__ = ["restore"]
