"""Validation of arguments, with errors that say which value is wrong and what is allowed."""

from __future__ import annotations

import operator
import reprlib
import sys
from collections.abc import Callable, Collection, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeGuard

import numpy as np

from ._errors import InputError, refusal
from ._types import BoolArray, FloatArray, Parameter

if TYPE_CHECKING:
    import pandas as pd

_MOST_COMPLAINTS = 10


class Domain(NamedTuple):
    """The values that an argument may take. NaN fails every comparison, so it is never one."""

    description: str
    contains: Callable[[FloatArray], BoolArray]


NUMBER = Domain("a number", lambda x: ~np.isnan(x))
FINITE = Domain("finite", np.isfinite)
POSITIVE = Domain("positive and finite", lambda x: (x > 0) & (x < np.inf))
NON_NEGATIVE = Domain("finite and at least 0", lambda x: (x >= 0) & (x < np.inf))
TIME = Domain("at least 0", lambda x: x >= 0)
PROBABILITY = Domain("between 0 and 1", lambda x: (x >= 0) & (x <= 1))
BELOW_ONE = Domain("at least 0 and below 1", lambda x: (x >= 0) & (x < 1))
CORRELATION = Domain("between -1 and 1", lambda x: np.abs(x) <= 1)


def _is_from_pandas(value: object, kind: str) -> bool:
    # Nobody holds one before pandas is imported, or while another thread is still importing it.
    return isinstance(value, getattr(sys.modules.get("pandas"), kind, ()))


def is_series(value: object) -> TypeGuard[pd.Series[Any]]:
    return "pandas" in sys.modules and _is_from_pandas(value, "Series")


def is_frame(value: object) -> TypeGuard[pd.DataFrame]:
    return "pandas" in sys.modules and _is_from_pandas(value, "DataFrame")


def is_labelled(value: object) -> TypeGuard[pd.Series[Any] | pd.DataFrame]:
    return is_series(value) or is_frame(value)


def as_floats(name: str, value: object) -> FloatArray:
    """Real numbers as an array of doubles, copied only if need be. Missing values become NaN."""
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O" and is_labelled(value):
            array = value.to_numpy(dtype=object, na_value=np.nan)
        is_text = array.dtype.kind == "O" and any(isinstance(x, str | bytes) for x in array.flat)
        if array.dtype.kind not in "biufO" or is_text or value is None:
            raise TypeError
        array = np.require(array, np.float64, "A")
    except (TypeError, ValueError, OverflowError):
        raise refusal(
            name, f"must be a real number or a regular array of them, not {reprlib.repr(value)}"
        ) from None
    mask = getattr(value, "_mask", None) if isinstance(value, np.ndarray) else None
    return array if mask is None else np.where(mask, np.nan, array)


def locate(value: object, position: tuple[int, ...]) -> str:
    """Words for a position in an argument: its label if it has one, and nothing for a scalar."""
    if is_series(value):
        return f" at label {str(value.index[position[0]])!r}"
    if is_frame(value):
        row, column = value.index[position[0]], value.columns[position[1]]
        return f" at row {str(row)!r}, column {str(column)!r}"
    if not position:
        return ""
    return f" at position {position[0] if len(position) == 1 else position}"


def rounded_bound(bound: float, *, upwards: bool) -> float:
    """A limit cut to eight digits for an error, towards the side on which it is itself allowed."""
    import decimal

    rounding = decimal.ROUND_CEILING if upwards else decimal.ROUND_FLOOR
    return float(decimal.Context(8, rounding).create_decimal(bound))


def first_true(mask: BoolArray) -> tuple[int, ...]:
    return tuple(int(i) for i in np.unravel_index(np.argmax(mask), np.shape(mask)))


def array(name: str, value: object, domain: Domain = FINITE) -> FloatArray:
    """A read-only copy of `value`, all of which lies in the domain."""
    result = np.array(as_floats(name, value), order="C")
    allowed = domain.contains(result)
    if not allowed.all():
        position = first_true(~allowed)
        found = f"{float(result[position])!r}{locate(value, position)}"
        raise refusal(name, f"must be {domain.description}, but is {found}", position)
    result.flags.writeable = False
    return result


def parameter(name: str, value: object, domain: Domain = FINITE) -> Parameter:
    """Like `array`, but a scalar becomes a float and a Series keeps its labels."""
    # Plain numbers skip the array machinery, which costs more than many a computation.
    is_plain = isinstance(value, float) or (type(value) is int and abs(value) < 2**53)
    if is_plain and domain.contains(number := np.asarray(value, dtype=np.float64)):
        return float(number)
    result = array(name, value, domain)
    if is_series(value):
        import pandas as pd

        return pd.Series(result, index=value.index, copy=False)
    return float(result) if result.ndim == 0 else result


def scalar(name: str, value: object, domain: Domain = FINITE) -> float:
    result = array(name, value, domain)
    if result.ndim:
        raise refusal(name, f"must be a single number, but has shape {result.shape}")
    return float(result)


def vector(name: str, value: object, domain: Domain = FINITE) -> FloatArray:
    """A non-empty list of numbers; a single number counts as a list of one."""
    result = np.atleast_1d(array(name, value, domain))
    if result.ndim != 1 or result.size == 0:
        raise refusal(name, f"must be a non-empty list of numbers, but has shape {result.shape}")
    return result


def integer(name: str, value: Any, minimum: int = 0, maximum: int = 2**63 - 1) -> int:
    """A whole number in a range. Floats such as 1e6 are welcome."""
    try:
        if isinstance(value, bool):
            raise TypeError
        whole = isinstance(value, float) and value.is_integer()
        result = int(value) if whole else operator.index(value)
    except TypeError:
        raise refusal(name, f"must be a whole number, not {reprlib.repr(value)}") from None
    if not minimum <= result <= maximum:
        bound = f"at least {minimum:,}" if result < minimum else f"at most {maximum:,}"
        raise refusal(name, f"must be {bound}, but is {result:,}", ())
    return result


def choice(name: str, value: object, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise refusal(name, f"must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value


def refuse_all(faults: Iterable[str], remedies: Iterable[str] = ()) -> None:
    """Raise one error for all that is at fault, so that a file can be mended in one go."""
    complaints = list(faults)
    if more := complaints[_MOST_COMPLAINTS:]:
        complaints = [*complaints[:_MOST_COMPLAINTS], f"and {len(more)} more like these"]
    if complaints:
        raise InputError("\n".join([*complaints, *remedies]))
