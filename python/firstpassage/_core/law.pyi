from collections.abc import Callable
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from .._base._types import FloatArray

class Quantity(IntEnum):
    pdf = 0
    logpdf = 1
    cdf = 2
    logcdf = 3
    sf = 4
    logsf = 5
    hazard = 6
    ppf = 7
    isf = 8
    laplace = 9

class Law:
    def evaluate(
        self, quantity: Quantity, cases: NDArray[np.uint64], x: FloatArray, threads: int
    ) -> FloatArray: ...
    def evaluate_scalar(self, quantity: Quantity, x: float) -> float: ...
    def draw(
        self, cases: NDArray[np.uint64], seed: int, threads: int, first: int = 0
    ) -> FloatArray: ...
    def log_expectations(
        self, count: int, log_values: Callable[[NDArray[np.uint64], FloatArray], FloatArray]
    ) -> FloatArray: ...
    def laplace_until(
        self, given: Law, cases: NDArray[np.uint64], s: FloatArray, until: FloatArray, threads: int
    ) -> FloatArray: ...
    def breakpoints(self, which: int, /) -> FloatArray: ...
    def atoms(self, which: int) -> list[tuple[float, float]]: ...
    def moment(
        self, order: int, centres: FloatArray, units: FloatArray, threads: int
    ) -> FloatArray: ...
    def entropy(self, threads: int) -> FloatArray: ...
    def expectation(
        self,
        which: int,
        low: float,
        high: float,
        corners: FloatArray,
        f: Callable[[FloatArray], FloatArray],
    ) -> float: ...
    def hit_probability(self, threads: int) -> FloatArray: ...
    def mean(self, threads: int) -> FloatArray: ...
    def variance(self, threads: int) -> FloatArray: ...

class GivenHitLaw(Law):
    def __init__(self, law: Law) -> None: ...

class ForeignLaw(Law):
    def __init__(
        self, call: Callable[..., object], breakpoints: Callable[[], FloatArray]
    ) -> None: ...
