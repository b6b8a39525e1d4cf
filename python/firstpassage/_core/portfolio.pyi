from typing import TypeAlias

from .._base._types import FloatArray, IntArray
from .curves import CdsSchedule, DiscountCurve, SurvivalCurve
from .inverse import Frailty
from .sampling import FactorModel, Sampler

def has_many_knots(curves: SurvivalCurve, horizon: float) -> bool: ...
def net_by_name(names: int, name: IntArray, amounts: FloatArray) -> FloatArray: ...
def expected_loss(
    name: IntArray,
    notional: FloatArray,
    recovery: FloatArray,
    maturity: FloatArray,
    curves: SurvivalCurve,
    horizon: float,
) -> float: ...

class Exposures:
    def __init__(
        self,
        name: IntArray,
        notional: FloatArray,
        recovery: FloatArray,
        maturity: FloatArray,
        names: int,
        horizon: float,
    ) -> None: ...
    def steps(self) -> tuple[IntArray, FloatArray]: ...

class Tranche:
    def __init__(self, attach: float, detach: float, schedule: CdsSchedule) -> None: ...

strata: int
_Outcomes: TypeAlias = tuple[FloatArray, FloatArray, FloatArray, IntArray]

class ScenarioSource:
    def remembered(self) -> ScenarioSource: ...
    @staticmethod
    def plain(sampler: Sampler) -> ScenarioSource: ...

class Book:
    def __init__(
        self,
        curves: SurvivalCurve,
        factors: FactorModel,
        frailty: Frailty | None,
        horizon: float,
        depth: int | None,
    ) -> None: ...
    def sampler(self) -> Sampler: ...
    def aimed(
        self, exposures: Exposures, levels: FloatArray, losses: FloatArray
    ) -> ScenarioSource: ...

class Simulation:
    def __init__(
        self, source: ScenarioSource, seed: int, first: int, scenarios: int, threads: int
    ) -> None: ...
    def outcomes(self, exposures: Exposures) -> _Outcomes: ...
    def losses_by_part(
        self,
        exposures: Exposures,
        sector: IntArray,
        scale: FloatArray,
        bounds: FloatArray,
        units: FloatArray,
        square_units: FloatArray,
        calibration: float,
        groups: int,
    ) -> IntArray: ...
    def events(self, exposures: Exposures) -> tuple[IntArray, IntArray, FloatArray, _Outcomes]: ...
    def baskets(
        self, recovery: FloatArray, swaps: list[Tranche], discount: DiscountCurve
    ) -> FloatArray: ...
    def tranches(
        self, pool: Exposures, swaps: list[Tranche], discount: DiscountCurve
    ) -> FloatArray: ...
