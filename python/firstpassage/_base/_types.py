"""Type aliases shared by the package."""

from __future__ import annotations

import datetime
import os
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike as ArrayLike

if TYPE_CHECKING:
    import pandas as pd

FloatArray: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]
IntArray: TypeAlias = np.ndarray[Any, np.dtype[np.int64]]
BoolArray: TypeAlias = np.ndarray[Any, np.dtype[np.bool_]]
CaseArray: TypeAlias = np.ndarray[Any, np.dtype[np.uint64]]
Shape: TypeAlias = tuple[int, ...]
Seed: TypeAlias = "int | np.integer[Any] | np.random.Generator | np.random.RandomState | None"

Parameter: TypeAlias = "float | FloatArray | pd.Series[float]"
"""A validated argument, as an object keeps it."""

Values: TypeAlias = Any
"""A float, an array or a pandas object: which one depends on the shapes that were broadcast."""


# The arguments that say how to read a file.
PathLike: TypeAlias = str | os.PathLike[str]
SpreadUnit = Literal["bp", "percent", "fraction"]
DecimalMark = Literal[".", ","]
Quote = Literal["par", "conventional", "upfront"]
DateLike: TypeAlias = str | datetime.date
Errors = Literal["raise", "report"]
