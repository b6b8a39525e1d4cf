"""The base of every public object: immutable, printable and picklable with a format version."""

from __future__ import annotations

import inspect
from typing import Any, ClassVar, Self

import numpy as np

from .. import _exports
from . import _checks
from ._errors import InputError
from ._pandas_pickles import storable

PICKLE_FORMAT = 2


class Immutable:
    """An object that is fully described by the keywords of its constructor.

    A subclass keeps each argument as an attribute of the same name, or overrides `_arguments`.
    Pickles hold the class's name and those arguments, never the core's state or a module path, so
    code can move and change without stranding them.
    """

    _classes: ClassVar[dict[str, type[Immutable]]] = {}

    _unstored: ClassVar[tuple[str, ...]] = ()
    """The constructor's arguments that are no part of the description."""

    def __init_subclass__(cls) -> None:
        if cls.__module__.startswith("firstpassage."):
            Immutable._classes[cls.__name__] = cls

    def _arguments(self) -> dict[str, Any]:
        names = inspect.signature(type(self)).parameters
        return {name: getattr(self, name) for name in names if name not in self._unstored}

    def __setattr__(self, name: str, value: object) -> None:
        if name in self.__dict__ or hasattr(type(self), name):
            raise AttributeError(f"{type(self).__name__} is immutable: make a new one")
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable: make a new one")

    def __repr__(self) -> str:
        shown = (f"{k}={_show(v)}" for k, v in self._arguments().items() if v is not None)
        return f"{type(self).__name__}({', '.join(shown)})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Immutable) or type(other) is not type(self):
            return NotImplemented
        return _same(self._arguments(), other._arguments())

    def __hash__(self) -> int:
        scalars = (v for v in self._arguments().values() if isinstance(v, float | Immutable))
        return hash((type(self), *scalars))

    def __copy__(self) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        cls = type(self)
        stored = cls.__name__ if Immutable._classes.get(cls.__name__) is cls else cls
        return restore, (PICKLE_FORMAT, stored, storable(self._arguments()))


def restore(version: int, cls: str | type[Immutable], arguments: dict[str, Any]) -> Immutable:
    """Rebuild a pickled object."""
    if version > PICKLE_FORMAT:
        raise InputError(
            f"this pickle has format {version}, but this release reads formats up to "
            f"{PICKLE_FORMAT}; upgrade firstpassage"
        )
    if isinstance(cls, str):
        _exports.load_all()
        cls = Immutable._classes[cls]
    return cls(**arguments)


restore.__module__ = "firstpassage._immutable"  # the path that stored pickles name


def _show(value: object) -> str:
    if isinstance(value, np.ndarray) or _checks.is_labelled(value):
        small = value.size <= 12
        return repr(np.asarray(value).tolist()) if small else f"<array of shape {value.shape}>"
    if isinstance(value, tuple | dict) and len(value) > 12:
        return f"<{len(value)} items>"
    return repr(value)


def _same(a: Any, b: Any) -> bool:
    if type(a) is not type(b):
        return False
    if isinstance(a, dict):
        return a.keys() == b.keys() and all(_same(a[key], b[key]) for key in a)
    if isinstance(a, tuple | list):
        return len(a) == len(b) and all(map(_same, a, b))
    if isinstance(a, np.ndarray):
        has_floats = np.asarray(a).dtype.kind == np.asarray(b).dtype.kind == "f"
        return np.array_equal(a, b, equal_nan=has_floats)
    return bool(a.equals(b) if hasattr(a, "equals") else a == b)
