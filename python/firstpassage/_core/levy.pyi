import numpy as np
from numpy.typing import NDArray

from .._base._types import FloatArray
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
    def exponent(self, cases: NDArray[np.uint64], z: FloatArray, threads: int) -> FloatArray: ...
    def wiener_hopf(
        self, cases: NDArray[np.uint64], q: FloatArray, s: FloatArray, threads: int
    ) -> FloatArray: ...
    def paths(
        self,
        times: FloatArray,
        cases: NDArray[np.uint64],
        start: FloatArray,
        barrier: FloatArray,
        seed: int,
        threads: int,
    ) -> FloatArray: ...

class HittingLaw(Law):
    def __init__(
        self,
        processes: Processes,
        cases: NDArray[np.uint64],
        start: FloatArray,
        barrier: FloatArray,
    ) -> None: ...

class QuasiStationaryLaw(Law):
    def __init__(
        self, processes: Processes, cases: NDArray[np.uint64], decay_rate: FloatArray
    ) -> None: ...

def negative_densities(weights: FloatArray, rates: FloatArray) -> FloatArray: ...
