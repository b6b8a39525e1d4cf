"""When does this process first hit that barrier?

The names exported here are the public interface; every module below is private.
"""

from typing import TYPE_CHECKING

from . import _exports
from ._base import _runtime
from ._version import __version__ as __version__

if TYPE_CHECKING:
    from ._base._errors import ConvergenceError, InputError
    from ._base._estimate import Estimate
    from ._base._runtime import get_threads, instruction_set, set_threads
    from .credit._cds import cds_spread, cds_upfront
    from .credit._curve import SurvivalCurve
    from .credit._grid_loss import GridLossDistribution
    from .credit._loss import LossDistribution
    from .credit._portfolio import Portfolio
    from .credit._swap import SwapPrice
    from .credit._tally import Tally
    from .credit._tranche_fit import TrancheFit
    from .credit.counterparty import CounterpartyRisk, counterparty_call
    from .inverse import (
        DiscreteFrailty,
        FrailtyModel,
        GammaMixture,
        MatchedBarrier,
        MatchedModel,
        PassageFit,
        RootGammaMixture,
        fit_passage_times,
        match_barrier,
        match_curve,
        random_start,
    )
    from .laws._law import Law
    from .processes._brownian import BrownianMotion, BrownianMotionFit
    from .processes._geometric import GeometricBrownianMotion, GeometricBrownianMotionFit
    from .processes._noisy_reports import FilteredLaw
    from .processes.barriers import Barrier, ExitTime
    from .processes.joint import CorrelatedBrownianMotion
    from .processes.levy import JumpDiffusion
    from .processes.ou import OrnsteinUhlenbeck, OrnsteinUhlenbeckFit
    from .runs import curve_table, cva_table, pd_table, read_losses, read_portfolio, run_portfolio
else:
    # Hidden from type checkers, which would otherwise accept any misspelt name.
    def __getattr__(name: str) -> object:
        if name in _exports.MODULE_OF:
            globals()[name] = _exports.load(name)
        elif name in _exports.SUBPACKAGES:
            _exports.load_all()
        else:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "Barrier",
    "BrownianMotion",
    "BrownianMotionFit",
    "ConvergenceError",
    "CorrelatedBrownianMotion",
    "CounterpartyRisk",
    "DiscreteFrailty",
    "Estimate",
    "ExitTime",
    "FilteredLaw",
    "FrailtyModel",
    "GammaMixture",
    "GeometricBrownianMotion",
    "GeometricBrownianMotionFit",
    "GridLossDistribution",
    "InputError",
    "JumpDiffusion",
    "Law",
    "LossDistribution",
    "MatchedBarrier",
    "MatchedModel",
    "OrnsteinUhlenbeck",
    "OrnsteinUhlenbeckFit",
    "PassageFit",
    "Portfolio",
    "RootGammaMixture",
    "SurvivalCurve",
    "SwapPrice",
    "Tally",
    "TrancheFit",
    "cds_spread",
    "cds_upfront",
    "counterparty_call",
    "curve_table",
    "cva_table",
    "fit_passage_times",
    "get_threads",
    "instruction_set",
    "match_barrier",
    "match_curve",
    "pd_table",
    "random_start",
    "read_losses",
    "read_portfolio",
    "run_portfolio",
    "set_threads",
]

_runtime.limit_instruction_set()
