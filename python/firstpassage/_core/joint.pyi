from enum import IntEnum

from .._base._types import FloatArray
from .sampling import FactorModel, Sampler

class PairQuantity(IntEnum):
    pdf = 0
    cdf = 1
    sf = 2
    exactly_one = 3
    default_correlation = 4

class PairLaw:
    def __init__(self, names: FloatArray, rho: float) -> None: ...
    def evaluate(
        self, quantity: PairQuantity, t1: FloatArray, t2: FloatArray, threads: int
    ) -> FloatArray: ...

def evaluate_pairs(
    pairs: FloatArray, quantity: PairQuantity, t1: FloatArray, t2: FloatArray, threads: int
) -> FloatArray: ...
def copula_correlations(
    names: FloatArray, correlations: FloatArray, threads: int
) -> FloatArray: ...
def mirror_factors(factors: FactorModel, signs: FloatArray) -> FactorModel: ...
def exact_sampler(law: PairLaw, horizon: float) -> Sampler: ...

class Bridge:
    def __init__(
        self,
        factors: FactorModel,
        names: FloatArray,
        horizon: float,
        depth: int | None,
        tolerance: float | None,
    ) -> None: ...
    def sampler(self) -> Sampler: ...
    def times_given_ends(self, seed: int, first: int, ends: FloatArray) -> FloatArray: ...

def copula_sampler(
    factors: FactorModel, names: FloatArray, law: PairLaw | None, horizon: float
) -> Sampler: ...
def euler_sampler(
    factors: FactorModel, names: FloatArray, horizon: float, steps: int
) -> Sampler: ...
