import enum

from .._base._types import CaseArray, FloatArray
from .curves import DiscountCurve
from .law import Law
from .levy import Processes

class Figure(enum.IntEnum):
    default_free_value = 0
    mean_exposure = 1
    independent_exposure = 2
    exposure = 3

class Trades:
    def __init__(
        self,
        drivers: Processes,
        noises: Processes,
        curves: Law,
        cases: CaseArray,
        terms: FloatArray,
    ) -> None: ...
    def evaluate(
        self, figure: Figure, cases: CaseArray, times: FloatArray, threads: int
    ) -> FloatArray | tuple[int, str]: ...

def moment_ranges(processes: Processes) -> FloatArray: ...
def needed_drift(processes: Processes, case: int, decay_rate: float) -> float: ...
def discount_factors(discount: DiscountCurve, times: FloatArray) -> FloatArray: ...
