"""What a book holds: any number of positions on a name, each with its size, recovery and term."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._base import _checks
from .._base._errors import InputError, refusal
from .._base._types import FloatArray, IntArray
from .._core import portfolio as core

if TYPE_CHECKING:
    import pandas as pd

_DOMAINS = {
    "notional": _checks.FINITE,
    "recovery": _checks.Domain("between 0 and 1", lambda x: ~((x < 0) | (x > 1))),
    "maturity": _checks.Domain("at least 0 years", lambda x: ~(x < 0)),
}
_COLUMNS = "name and notional, and optionally recovery and maturity"


class Positions(NamedTuple):
    """Checked columns with no gaps. `name` is the row of the name's curve."""

    name: IntArray
    notional: FloatArray
    recovery: FloatArray
    maturity: FloatArray

    @classmethod
    def one_each(cls, notional: FloatArray, recovery: FloatArray) -> Positions:
        count = notional.size
        return cls(np.arange(count), notional, recovery, np.broadcast_to(np.inf, count))

    @classmethod
    def from_table(cls, table: Any, names: Sequence[Hashable], recovery: FloatArray) -> Positions:
        """From a DataFrame or a dict of columns. A missing recovery is the name's."""
        frame = _frame(table)
        name = _rows_of(frame["name"], names)
        given = {
            column: _checks.array(f"the {column} of positions", frame[column], domain)
            for column, domain in _DOMAINS.items()
            if column in frame
        }

        def filled(column: str, default: FloatArray) -> FloatArray:
            values = given.get(column)
            return default if values is None else np.where(np.isnan(values), default, values)

        return cls(
            name,
            given["notional"],
            filled("recovery", recovery[name]),
            filled("maturity", np.broadcast_to(np.inf, name.size)),
        )

    def table(self, names: list[Any]) -> pd.DataFrame:
        import pandas as pd

        # As objects, the rows of a name share one label, in a pickle too.
        labels = pd.Index(names, dtype=object, tupleize_cols=False)
        return pd.DataFrame(self._asdict() | {"name": pd.Categorical.from_codes(self.name, labels)})

    def net_notional(self, names: int) -> FloatArray:
        net = core.net_by_name(names, self.name, self.notional)
        net.flags.writeable = False
        return net

    def total_notional(self) -> float:
        """Longs less shorts."""
        if (self.notional >= 0).all():
            return float(self.notional.sum())
        return float(core.net_by_name(1, np.zeros_like(self.name), self.notional)[0])

    def exposures(self, names: int, horizon: float) -> core.Exposures:
        return core.Exposures(*self, names, horizon)

    def as_pool(self, names: Sequence[Hashable]) -> Positions:
        """As the shares of a pool that can be cut into tranches."""
        held = np.where(self.maturity > 0, self.notional, 0.0)
        if (short := np.unique(self.name[held < 0])).size:
            more = f" and {short.size - 1:,} more" if short.size > 1 else ""
            raise InputError(
                "a tranche needs a pool of long positions, but the book has a short on "
                f"{names[short[0]]!r}{more}"
            )
        if not held.any():
            raise InputError("a tranche needs a book with some notional, but all are 0")
        return self._replace(notional=held / held.sum())


def _frame(table: Any) -> pd.DataFrame:
    import pandas as pd

    if not isinstance(table, pd.DataFrame | Mapping):
        raise refusal(
            "positions",
            f"must be a DataFrame or a dict with the columns {_COLUMNS}, "
            f"not a {type(table).__name__}",
        )
    columns = list(table.keys())
    # A column that went unused, such as `LGD` or `Maturity`, would give wrong losses in silence.
    understood = {"name", "notional"} <= set(columns) <= set(Positions._fields)
    if not understood or len(set(columns)) < len(columns):
        raise refusal("positions", f"must have just the columns {_COLUMNS}, but has {columns}")
    try:
        return table if isinstance(table, pd.DataFrame) else pd.DataFrame(dict(table), copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"the columns of positions must be lists of one length: {error}") from None


def _rows_of(labels: pd.Series[Any], names: Sequence[Hashable]) -> IntArray:
    import pandas as pd

    try:
        codes, distinct = pd.factorize(labels)
    except TypeError as error:
        raise InputError(f"the names of positions must be labels: {error}") from None
    if (codes < 0).any():
        row = _checks.first_true(codes < 0)
        raise refusal("positions", f"has no name{_checks.locate(labels, row)}", row)
    row_of = {name: row for row, name in enumerate(names)}
    held = distinct.tolist()
    if unknown := [name for name in held if name not in row_of]:
        more = f" and {len(unknown) - 1:,} more" if len(unknown) > 1 else ""
        raise refusal("positions", f"has the name {unknown[0]!r}{more}, which no curve has")
    return np.array([row_of[name] for name in held], np.int64)[codes]
