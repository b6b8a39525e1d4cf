from .._base._types import FloatArray
from .law import Law

class SurvivalCurve(Law):
    def __init__(self, times: FloatArray, rates: FloatArray) -> None: ...

class DiscountCurve:
    def __init__(self, times: FloatArray, zero_rates: FloatArray) -> None: ...

def bootstrap(
    tenors: FloatArray,
    spreads: FloatArray,
    recovery: FloatArray,
    discount: DiscountCurve,
    threads: int,
) -> tuple[FloatArray, list[tuple[int, int, float]]]: ...
def par_spreads(
    law: Law, tenors: FloatArray, discount: DiscountCurve, threads: int
) -> FloatArray: ...
