import numpy as np
from numpy.typing import NDArray

from .._base._types import FloatArray
from .law import Law
from .ou import HittingLaw

class Filters:
    @staticmethod
    def of_ou(law: HittingLaw) -> Filters: ...
    @staticmethod
    def of_brownian(
        drift: FloatArray, sigma: FloatArray, start: FloatArray, barrier: FloatArray
    ) -> Filters: ...
    def with_start(self, start: Law, cases: NDArray[np.uint64]) -> Filters: ...
    def observe(
        self,
        cases: NDArray[np.uint64],
        times: FloatArray,
        values: FloatArray,
        noise: FloatArray,
        threads: int,
    ) -> Filters: ...
    def law(self) -> Law: ...
    def state_pdf(self, cases: NDArray[np.uint64], x: FloatArray) -> FloatArray: ...
    def summaries(self) -> FloatArray: ...
