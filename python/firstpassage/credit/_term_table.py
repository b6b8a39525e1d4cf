"""Values by curve and time, as all the constructors of a curve take them."""

from __future__ import annotations

import reprlib
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import _checks
from .._base._errors import refusal
from .._base._types import FloatArray
from ._rates import by_time

Labels = Iterable[Hashable] | None


@dataclass(frozen=True)
class TermTable:
    """A row of `values` for each curve, sorted by `times`, which is one row or one for each."""

    times: FloatArray
    values: FloatArray
    names: tuple[Hashable, ...] | None
    single: bool

    @staticmethod
    def of(times: Any, name: str, given: Any, domain: _checks.Domain, names: Labels) -> TermTable:
        """Check the times, and the values that were `given` as the argument of this `name`."""
        t = np.atleast_1d(_checks.array("times", times, _checks.POSITIVE))
        rows, single = as_rows("times", t, name, given)
        t, rows = by_time("times", _in_label_order(t, given), rows)
        table = TermTable(t, rows, curve_names(names, given, len(rows)), single)
        table.require(name, rows, domain)
        return table

    def require(
        self, name: str, values: FloatArray, domain: _checks.Domain, exempt: Any = False
    ) -> None:
        """Refuse, by its place in the table, a value that is outside the domain."""
        if not (allowed := domain.contains(values) | exempt).all():
            row, column = _checks.first_true(~allowed)
            found = f"{float(values[row, column])!r} for {self.place(row, column)}"
            position = (column,) if self.single else (row, column)
            raise refusal(name, f"must be {domain.description}, but is {found}", position)

    def when(self, row: int, column: int) -> str:
        """Words for a time, for use in an error."""
        return f"{np.broadcast_to(self.times, self.values.shape)[row, column]:g} years"

    def curve(self, row: int) -> str:
        """Words for a curve, for use in an error."""
        if self.names is not None:
            return repr(str(self.names[row]))
        return "the curve" if self.single else f"the curve in row {row}"

    def place(self, row: int, column: int) -> str:
        return f"{self.curve(row)} at {self.when(row, column)}"


def as_rows(time_name: str, times: FloatArray, name: str, given: Any) -> tuple[FloatArray, bool]:
    """A copy of the values with a row for each curve, and whether they are of a single one."""
    v = np.atleast_1d(_checks.as_floats(name, given))
    if v.ndim > 2 or times.shape not in (v.shape, v.shape[-1:]) or v.shape[-1] == 0:
        raise refusal(
            name,
            f"must have one value for each of {time_name} (at least one), and a "
            f"row for each curve, but the shapes are {v.shape} and {times.shape}",
        )
    return np.array(v, ndmin=2), v.ndim == 1


def curve_names(names: Labels, given: Any, count: int) -> tuple[Hashable, ...] | None:
    """The names that were passed, or else those of pandas values."""
    if names is None and _checks.is_frame(given):
        names = given.index
    elif names is None and _checks.is_series(given) and isinstance(given.name, str):
        names = [given.name]
    if names is None:
        return None
    listed = [names] if isinstance(names, str) else names
    try:
        result = tuple(name.item() if isinstance(name, np.generic) else name for name in listed)
        distinct = len(set(result))
    except TypeError:
        raise refusal("names", f"must be a list of labels, not {reprlib.repr(names)}") from None
    if len(result) != count:
        raise refusal("names", f"must have one entry for each of {count} curves, not {len(result)}")
    if distinct < count:
        twice = Counter(result).most_common(1)[0][0]
        raise refusal("names", f"must all differ, but {twice!r} stands more than once")
    return result


def _in_label_order(times: FloatArray, values: Any) -> FloatArray:
    """The time of each column: its label, if pandas values are labelled by these very times."""
    if _checks.is_labelled(values):
        labels = np.asarray(values.axes[-1])
        if labels.dtype.kind in "iuf" and np.array_equal(np.sort(labels), np.sort(times)):
            return labels.astype(np.float64)
    return times
