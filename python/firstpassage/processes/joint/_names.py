"""Arguments with one value for each name, which may carry the names as labels."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from ..._base import _checks
from ..._base._errors import InputError, refusal

Labels = tuple[Hashable, ...] | None


def first_labels(*arguments: object) -> Labels:
    """The index of the first pandas object."""
    labelled = (x for x in arguments if _checks.is_labelled(x))
    return next((tuple(x.index) for x in labelled), None)


def count_names(known: int | None = None, **arguments: Any) -> int | None:
    """The number of names on which the arguments agree, unless all are single numbers."""
    lengths = {} if known is None else {"the process": known}
    for name, value in arguments.items():
        if np.ndim(value) > 1 or np.size(value) == 0:
            raise refusal(
                name,
                f"must be one number, or a list with one for each name, "
                f"but has shape {np.shape(value)}",
            )
        if np.ndim(value):
            lengths[name] = len(value)
    counts = set(lengths.values()) - {1} or set(lengths.values())
    if len(counts) > 1:
        given = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise InputError(f"the numbers of names differ: {given}")
    return counts.pop() if counts else None
