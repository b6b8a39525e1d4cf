from .._base._types import CaseArray, FloatArray
from .law import Law

class Processes:
    def __init__(
        self,
        drift: FloatArray,
        sigma: FloatArray,
        intensity: FloatArray,
        p_up: FloatArray,
        up_weights: FloatArray,
        up_rates: FloatArray,
        down_weights: FloatArray,
        down_rates: FloatArray,
    ) -> None: ...
    def constants(self, threads: int) -> FloatArray: ...
    def exponent(self, cases: CaseArray, z: FloatArray, threads: int) -> FloatArray: ...
    def wiener_hopf(
        self, cases: CaseArray, q: FloatArray, s: FloatArray, threads: int
    ) -> FloatArray: ...
    def paths(
        self,
        times: FloatArray,
        cases: CaseArray,
        start: FloatArray,
        barrier: FloatArray,
        seed: int,
        threads: int,
    ) -> FloatArray: ...
    def hitting_law(self, cases: CaseArray, start: FloatArray, barrier: FloatArray) -> Law: ...
    def quasi_stationary_law(self, cases: CaseArray, decay_rate: FloatArray) -> Law: ...

def negative_densities(weights: FloatArray, rates: FloatArray) -> FloatArray: ...
