"""Arguments with a value for each name, matched to the names by their labels."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from . import _checks
from ._errors import refusal
from ._types import FloatArray, IntArray

Names = Sequence[Hashable] | None


def per_name(
    argument: str, value: Any, domain: _checks.Domain, count: int, names: Names
) -> FloatArray:
    """One number for all names or one each, as an array. A Series or dict is matched by name."""
    if names is not None and isinstance(value, Mapping):
        import pandas as pd

        value = pd.Series(value)
    value = by_name(argument, value, names)
    shape = _checks.as_floats(argument, value).shape
    if shape not in ((), (1,), (count,)):
        raise refusal(
            argument,
            f"must be one number or one for each of the {count} names, but has shape {shape}",
        )
    if names is not None and shape == (count,):
        import pandas as pd

        value = pd.Series(_checks.as_floats(argument, value), index=list(names))
    return np.broadcast_to(_checks.array(argument, value, domain), count)


def by_name(argument: str, value: Any, names: Names) -> Any:
    """A Series or DataFrame with its rows in the order of `names`; anything else as it is."""
    if names is None or not _checks.is_labelled(value):
        return value
    return value.iloc[positions(argument, value.index, names)]


def require_one_order(**arguments: Any) -> None:
    """With no names to match by, rows go by position: refuse the same labels in two orders."""
    labelled = {k: v for k, v in arguments.items() if _checks.is_labelled(v)}
    for (first, a), (second, b) in itertools.combinations(labelled.items(), 2):
        if set(a.index) == set(b.index) and list(a.index) != list(b.index):
            raise refusal(
                first,
                f"and {second} have the same labels in another order; align them first, "
                "or give the curves their names",
            )


def positions(
    argument: str, labels: Any, names: Sequence[Hashable], noun: str = "name"
) -> list[int]:
    position = {label: i for i, label in enumerate(labels)}
    if len(position) < len(labels):
        twice = Counter(labels).most_common(1)[0][0]
        raise refusal(argument, f"has the label {twice!r} more than once")
    if missing := [name for name in names if name not in position]:
        if list(labels) == list(range(len(names))):
            return list(labels)  # pandas's default labels name nothing
        more = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
        raise refusal(argument, f"has no entry for the {noun} {missing[0]!r}{more}")
    return [position[name] for name in names]


def numbered(labels: Iterable[Hashable]) -> tuple[list[Any], IntArray]:
    """The distinct labels in the order of their first appearance, and each label's place there."""
    number: dict[Hashable, int] = {}
    numbers = [number.setdefault(label, len(number)) for label in labels]
    return list(number), np.array(numbers, np.int64)
