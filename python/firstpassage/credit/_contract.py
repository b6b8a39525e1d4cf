"""Which CDS contract is meant, and when its tenors mature."""

from __future__ import annotations

import contextlib
import datetime
import functools
import math
import numbers
import re
import reprlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import _checks
from .._base._dates import DAYS_A_YEAR, as_date, readings
from .._base._errors import InputError, refusal
from .._base._labels import numbered
from .._base._types import BoolArray, FloatArray
from .._core import curves as core
from ._rates import LONGEST_TENOR, TENOR

_EPOCH = datetime.date(1970, 1, 1)
_COUNT = r"(\d+\.?\d*|\.\d+) ?"
_LABEL = re.compile(f"(?=.)(?:{_COUNT}y(?:ears?|rs?)? ?)?(?:{_COUNT}m(?:onths?|ths?|os?)?)?")
_NOT_TOO_LONG = _checks.Domain(TENOR.description, lambda x: x <= LONGEST_TENOR)
_MONTH_ROUNDING = 1e-3  # so that 0.0833 years is a month


@dataclass(frozen=True)
class Contract:
    """The ISDA standard contract as traded on `date`, or without one the year-fraction contract."""

    date: datetime.date | None = None

    @classmethod
    def on(cls, valuation_date: object) -> Contract:
        """From a user's argument."""
        return cls(None if valuation_date is None else as_date("valuation_date", valuation_date))

    @functools.cached_property
    def day(self) -> int | None:
        """The date as the core takes it."""
        return None if self.date is None else self.date.toordinal() - _EPOCH.toordinal()

    def schedule(self, maturity: float) -> core.CdsSchedule:
        return core.CdsSchedule(maturity, self.day)

    def maturities(self, tenors: Any, name: str = "tenors") -> FloatArray:
        """The years to each tenor's maturity: at most 0 for a contract that has ended.

        A tenor is a label such as "5Y", the same as a number of years, or a maturity date.
        """
        given = as_tenors(tenors, name)
        if given.dtype.kind == "f":
            given = _checks.array(name, tenors, _NOT_TOO_LONG)
            if self.date is None:
                return given.copy()
        if given.dtype.kind == "O":
            try:
                cells, which = numbered(given.flat)
            except TypeError:
                raise _not_a_tenor(name, tenors) from None
        else:
            distinct, which = np.unique(given.ravel(), return_inverse=True)
            cells = list(distinct)
        years = np.array([self._maturity(cell, name) for cell in cells], dtype=np.float64)
        return np.take(years, which).reshape(given.shape)

    def live_maturities(self, tenors: Any, name: str = "tenors") -> FloatArray:
        """`maturities`, where a contract that has ended is an error."""
        years = self.maturities(tenors, name)
        self.refuse_ended(tenors, years <= 0, name)
        return years

    def refuse_ended(self, tenors: Any, ended: BoolArray, name: str = "tenors") -> None:
        if not ended.any():
            return
        position = _checks.first_true(ended.reshape(np.shape(tenors)))
        tenor, where = as_tenors(tenors, name)[position], _checks.locate(tenors, position)
        if self.date is None:
            raise refusal(name, f"must be {TENOR.description}, but is {tenor}{where}", position)
        raise refusal(
            name,
            f"must mature after the valuation date {self.date}, "
            f"but is {self.describe(tenor)}{where}",
            position,
        )

    def knots(self, maturities: FloatArray) -> FloatArray:
        """Where the bootstrap ends the hazard rate of each positive maturity.

        Maturities from a Saturday to a Monday are paid on the same day. Their knots are then
        neighbouring doubles, so that knots ascend strictly wherever maturities do.
        """
        if self.date is None:
            return maturities
        listed = np.ravel(maturities).tolist()
        knots, last = {}, 0.0
        for maturity in sorted(set(listed)):
            knot = self.schedule(maturity).knot
            knots[maturity] = last = max(knot, math.nextafter(last, math.inf))
        return np.array([knots[maturity] for maturity in listed]).reshape(np.shape(maturities))

    def maturity_date(self, maturity: float) -> datetime.date:
        assert self.date is not None
        return self.date + datetime.timedelta(round(maturity * DAYS_A_YEAR))

    def describe(self, tenor: Any) -> str:
        """Words for a valid tenor, for use in an error."""
        term = _term(tenor, "tenors")
        if isinstance(term, datetime.date):
            return str(term)
        words = f"{term:g} years" if isinstance(tenor, numbers.Real) else str(tenor)
        if self.date is None or term < 0:
            return words
        return f"{words} ({self.maturity_date(self._maturity(tenor, 'tenors'))})"

    def _maturity(self, tenor: Any, name: str) -> float:
        term = _term(tenor, name)
        if isinstance(term, datetime.date):
            if self.date is None:
                raise refusal(name, f"has the maturity {term}, which needs a valuation_date")
            years = (term - self.date).days / DAYS_A_YEAR
            if years > LONGEST_TENOR:
                raise refusal(name, f"must be at most {LONGEST_TENOR} years, but is {term}")
            return years
        if not term <= LONGEST_TENOR:
            raise refusal(name, f"must be {TENOR.description}, but is {tenor}")
        if self.day is None or term < 0:
            return term
        months = round(12 * term)
        if abs(12 * term - months) > _MONTH_ROUNDING:
            raise InputError(
                f"with a valuation date, {name} must be whole months (0.5 or '6M') or maturity "
                f"dates, but {tenor} is {12 * term:g} months"
            )
        return core.days_to_maturity(self.day, months) / DAYS_A_YEAR


def as_tenors(tenors: Any, name: str = "tenors") -> np.ndarray[Any, Any]:
    """A new array of doubles, dates or objects, in which each tenor is of the kind it was given."""
    try:
        array = np.asarray(tenors)
    except ValueError:
        raise _not_a_tenor(name, tenors) from None
    if array.dtype.kind in "biuf":
        return np.array(_checks.as_floats(name, tenors), order="C")
    if array.dtype.kind == "M":
        return array.astype("datetime64[D]")
    if array.dtype.kind not in "OU":
        raise _not_a_tenor(name, tenors)
    return np.array(tenors, dtype=object)


def is_spot(tenor: Any) -> bool:
    """Whether a valid tenor is 0M, which markets quote even while it has no contract."""
    return _term(tenor, "tenors") == 0


def _term(tenor: Any, name: str) -> float | datetime.date:
    """The years or the date that a tenor states."""
    text = str(tenor).strip().lower()
    if label := _LABEL.fullmatch(text):
        return float(label[1] or 0) + float(label[2] or 0) / 12
    if not isinstance(tenor, numbers.Number) and (hasattr(tenor, "ISO") or readings(text)):
        return as_date(name, tenor)
    if isinstance(tenor, numbers.Number | str):
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            return float(tenor)  # type: ignore[arg-type]
    raise _not_a_tenor(name, tenor)


def _not_a_tenor(name: str, value: object) -> InputError:
    shown = str(value) if isinstance(value, np.generic) else reprlib.repr(value)
    return refusal(
        name, f"must be years, labels such as '6M', '5Y' or '1Y6M', or maturity dates, not {shown}"
    )
