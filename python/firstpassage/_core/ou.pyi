from .._base._types import CaseArray, FloatArray
from .law import Law

class HittingLaw(Law):
    def spectrum(self, count: int, threads: int) -> FloatArray: ...

class Processes:
    def __init__(
        self,
        kappa: FloatArray,
        theta: FloatArray,
        sigma: FloatArray,
        lower: FloatArray,
        upper: FloatArray,
    ) -> None: ...
    def hitting_law(
        self, cases: CaseArray, start: FloatArray, barrier: FloatArray
    ) -> HittingLaw: ...
    def densities(
        self,
        cases: CaseArray,
        elapsed: FloatArray,
        start: FloatArray,
        end: FloatArray,
        as_logs: bool,
        threads: int,
    ) -> FloatArray: ...
    def paths(
        self,
        times: FloatArray,
        cases: CaseArray,
        start: FloatArray,
        seed: int,
        threads: int,
    ) -> FloatArray: ...
