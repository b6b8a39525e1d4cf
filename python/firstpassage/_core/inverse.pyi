from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._base._types import FloatArray
from .law import Law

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
        safe_side: float,
        is_geometric: bool,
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
