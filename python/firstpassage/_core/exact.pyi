from enum import IntEnum

from .._base._types import FloatArray
from .curves import CdsSchedule, DiscountCurve, SurvivalCurve
from .inverse import Frailty
from .portfolio import Exposures

class Task(IntEnum):
    price = ...
    price_on_coarser_grid = ...
    search = ...
    differentiate = ...

class Copula:
    def __init__(self, curves: SurvivalCurve, loadings: FloatArray, frailty: Frailty) -> None: ...
    def losses(
        self, exposures: Exposures, horizon: float, coarser: bool, threads: int
    ) -> tuple[FloatArray, FloatArray, float]: ...
    def counts(self, horizon: float, threads: int) -> FloatArray: ...
    def tail_losses(
        self,
        exposures: Exposures,
        horizon: float,
        coarser: bool,
        quantile: float,
        share: float,
        threads: int,
    ) -> FloatArray: ...
    def tranches(
        self,
        pool: Exposures,
        attach: FloatArray,
        detach: FloatArray,
        schedule: CdsSchedule,
        discount: DiscountCurve,
        task: Task,
        threads: int,
    ) -> tuple[FloatArray, FloatArray, bool]: ...
    def baskets(
        self,
        recovery: FloatArray,
        ranks: FloatArray,
        schedule: CdsSchedule,
        discount: DiscountCurve,
        threads: int,
    ) -> tuple[FloatArray, FloatArray]: ...

class Sketch:
    def __init__(
        self,
        curves: SurvivalCurve,
        pool: Exposures,
        attach: FloatArray,
        detach: FloatArray,
        schedule: CdsSchedule,
        discount: DiscountCurve,
    ) -> None: ...
    def legs(
        self, corr: FloatArray, values: FloatArray, probabilities: FloatArray
    ) -> FloatArray: ...

def first_certain_default(curves: SurvivalCurve, horizon: float) -> int | None: ...
