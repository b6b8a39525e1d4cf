from .._base._types import FloatArray
from .law import Law

def hitting_law(
    drift: FloatArray, sigma: FloatArray, start: FloatArray, barrier: FloatArray
) -> Law: ...
def random_drift_law(
    drift: FloatArray,
    sigma: FloatArray,
    start: FloatArray,
    barrier: FloatArray,
    drift_sd: FloatArray,
) -> Law: ...
def paths(
    drift: FloatArray,
    sigma: FloatArray,
    start: FloatArray,
    times: FloatArray,
    seed: int,
    threads: int,
) -> FloatArray: ...
