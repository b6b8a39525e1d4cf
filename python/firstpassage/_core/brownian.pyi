from .._base._types import FloatArray
from .law import Law

class HittingLaw(Law):
    def __init__(
        self, drift: FloatArray, sigma: FloatArray, start: FloatArray, barrier: FloatArray
    ) -> None: ...

class RandomDriftLaw(Law):
    def __init__(
        self,
        drift: FloatArray,
        sigma: FloatArray,
        start: FloatArray,
        barrier: FloatArray,
        drift_sd: FloatArray,
    ) -> None: ...

def paths(
    drift: FloatArray,
    sigma: FloatArray,
    start: FloatArray,
    times: FloatArray,
    seed: int,
    threads: int,
) -> FloatArray: ...
