from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._types import FloatArray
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

def brownian_paths(
    drift: FloatArray,
    sigma: FloatArray,
    start: FloatArray,
    times: FloatArray,
    seed: int,
    threads: int,
) -> FloatArray: ...
def negative_densities(weights: FloatArray, rates: FloatArray) -> FloatArray: ...

class GammaMixture(Law):
    def __init__(self, weights: FloatArray, shapes: FloatArray, rates: FloatArray) -> None: ...
    def draw_logs(self, seed: int, first: int, count: int, threads: int) -> FloatArray: ...

class RandomStart(Law):
    def __init__(self, target: GammaMixture, slope: float) -> None: ...

class MixedLaw(Law):
    def __init__(
        self,
        passages: Callable[[NDArray[np.uint64], FloatArray, FloatArray], Law],
        tail_decay: Callable[[int, float], float],
        start: Law,
        members: NDArray[np.uint64],
        start_cases: NDArray[np.uint64],
        barrier: FloatArray,
        drift: FloatArray,
        sigma: FloatArray,
        intensity: FloatArray,
    ) -> None: ...

class TimeChangedLaw(Law):
    def __init__(
        self,
        target: Law,
        passage: Law,
        target_cases: NDArray[np.uint64],
        passage_cases: NDArray[np.uint64],
        decay_rate: FloatArray,
    ) -> None: ...
    def readings(self, cases: NDArray[np.uint64], t: FloatArray, threads: int) -> FloatArray: ...

class Frailty:
    def __init__(self, weights: FloatArray, means: FloatArray, shapes: FloatArray) -> None: ...
    def averaged_hazard(self, log_baseline: FloatArray, threads: int) -> FloatArray: ...
    def log_baseline(self, hazard: FloatArray, threads: int) -> FloatArray: ...

def times_of_hazard(
    law: Law, cases: NDArray[np.uint64], hazard: FloatArray, threads: int
) -> FloatArray: ...
