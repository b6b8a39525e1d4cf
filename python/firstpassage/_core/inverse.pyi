from collections.abc import Callable

from .._base._types import CaseArray, FloatArray
from .law import Law

class GammaMixture(Law):
    def __init__(self, weights: FloatArray, shapes: FloatArray, rates: FloatArray) -> None: ...
    def draw_logs(self, seed: int, first: int, count: int, threads: int) -> FloatArray: ...

class TimeChangedLaw(Law):
    def __init__(
        self,
        target: Law,
        passage: Law,
        target_cases: CaseArray,
        passage_cases: CaseArray,
        decay_rate: FloatArray,
    ) -> None: ...
    def readings(self, cases: CaseArray, t: FloatArray, threads: int) -> FloatArray: ...

class Frailty:
    def __init__(self, weights: FloatArray, means: FloatArray, shapes: FloatArray) -> None: ...
    def averaged_hazard(self, log_baseline: FloatArray, threads: int) -> FloatArray: ...
    def log_baseline(self, hazard: FloatArray, threads: int) -> FloatArray: ...

def times_of_hazard(law: Law, cases: CaseArray, hazard: FloatArray, threads: int) -> FloatArray: ...
def random_start(target: GammaMixture, slope: float) -> Law: ...
def mixed_law(
    passages: Callable[[CaseArray, FloatArray, FloatArray], Law],
    tail_decay: Callable[[int, float], float],
    start: Law,
    members: CaseArray,
    start_cases: CaseArray,
    barrier: FloatArray,
    drift: FloatArray,
    sigma: FloatArray,
    intensity: FloatArray,
    safe_side: float,
    is_geometric: bool,
) -> Law: ...
