from collections.abc import Callable
from enum import IntEnum
from typing import TypeAlias

from .._base._types import BoolArray, CaseArray, FloatArray
from .law import Law
from .levy import Processes

_Barrier: TypeAlias = (
    FloatArray | tuple[FloatArray, FloatArray] | tuple[Callable[[FloatArray], FloatArray], float]
)

class Part(IntEnum):
    lower_side = 0
    upper_side = 1
    either = 2

class Exits:
    @staticmethod
    def of_brownian(
        size: int,
        drift: FloatArray,
        drift_sd: FloatArray,
        sigma: FloatArray,
        start: FloatArray,
        lower: FloatArray,
        upper: FloatArray,
    ) -> Exits: ...
    @staticmethod
    def of_diffusion(
        size: int,
        drift: FloatArray,
        kappa: FloatArray,
        theta: FloatArray,
        sigma: FloatArray,
        start: FloatArray,
        lower: _Barrier | None,
        upper: _Barrier | None,
        finds_side: bool,
        is_geometric: bool,
    ) -> Exits: ...
    @staticmethod
    def of_jumps(
        processes: Processes,
        cases: CaseArray,
        start: FloatArray,
        lower: FloatArray,
        upper: FloatArray,
    ) -> Exits: ...
    def side_logpdf(
        self, cases: CaseArray, times: FloatArray, upper: BoolArray, threads: int
    ) -> FloatArray: ...
    def sample(self, cases: CaseArray, seed: int, threads: int) -> tuple[FloatArray, BoolArray]: ...
    def law(self, part: Part, is_given: bool) -> Law: ...

def matched_levels(
    drift: float, kappa: float, times: FloatArray, log_survivals: FloatArray
) -> FloatArray: ...
