from enum import IntEnum

from .._base._types import FloatArray
from .law import Law

class SurvivalCurve(Law):
    def __init__(self, times: FloatArray, rates: FloatArray) -> None: ...

class DiscountCurve:
    def __init__(self, times: FloatArray, zero_rates: FloatArray) -> None: ...

class CdsSchedule:
    def __init__(self, maturity: float, day: int | None) -> None: ...
    @property
    def maturity(self) -> float: ...
    @property
    def horizon(self) -> float: ...
    @property
    def knot(self) -> float: ...

class Quotation(IntEnum):
    par = ...
    conventional = ...
    upfront = ...

def days_to_maturity(day: int, months: int) -> int: ...
def bootstrap(
    quotation: Quotation,
    day: int | None,
    maturities: FloatArray,
    values: FloatArray,
    coupons: FloatArray,
    recovery: FloatArray,
    discount: DiscountCurve,
    threads: int,
) -> tuple[FloatArray, list[tuple[int, int, float, bool]]]: ...
def conventional_spreads(
    day: int | None,
    maturities: FloatArray,
    upfronts: FloatArray,
    coupons: FloatArray,
    recovery: FloatArray,
    discount: DiscountCurve,
    threads: int,
) -> FloatArray: ...
def cds_legs(
    law: Law, day: int | None, maturities: FloatArray, discount: DiscountCurve, threads: int
) -> tuple[FloatArray, FloatArray]: ...
