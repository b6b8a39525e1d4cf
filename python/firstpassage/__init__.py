"""When does this process first hit that barrier?

The names exported here are the public interface; every module below is private.
"""

from typing import TYPE_CHECKING

from . import _exports
from ._base import _runtime
from ._version import __version__ as __version__

if TYPE_CHECKING:
    from ._base._errors import ConvergenceError as ConvergenceError
    from ._base._errors import InputError as InputError
    from ._base._estimate import Estimate as Estimate
    from ._base._runtime import get_threads as get_threads
    from ._base._runtime import instruction_set as instruction_set
    from ._base._runtime import set_threads as set_threads
    from .credit._cds import cds_spread as cds_spread
    from .credit._cds import cds_upfront as cds_upfront
    from .credit._curve import SurvivalCurve as SurvivalCurve
    from .credit._grid_loss import GridLossDistribution as GridLossDistribution
    from .credit._loss import LossDistribution as LossDistribution
    from .credit._portfolio import Portfolio as Portfolio
    from .credit._swap import SwapPrice as SwapPrice
    from .credit._tally import Tally as Tally
    from .credit._tranche_fit import TrancheFit as TrancheFit
    from .credit.counterparty._risk import CounterpartyRisk as CounterpartyRisk
    from .credit.counterparty._risk import counterparty_call as counterparty_call
    from .inverse._barrier import MatchedBarrier as MatchedBarrier
    from .inverse._barrier import match_barrier as match_barrier
    from .inverse._factors import DiscreteFrailty as DiscreteFrailty
    from .inverse._fit import PassageFit as PassageFit
    from .inverse._fit import fit_passage_times as fit_passage_times
    from .inverse._frailty import FrailtyModel as FrailtyModel
    from .inverse._gamma import GammaMixture as GammaMixture
    from .inverse._gamma import RootGammaMixture as RootGammaMixture
    from .inverse._match import MatchedModel as MatchedModel
    from .inverse._match import match_curve as match_curve
    from .inverse._random_start import random_start as random_start
    from .laws._law import Law as Law
    from .processes._brownian import BrownianMotion as BrownianMotion
    from .processes._brownian import BrownianMotionFit as BrownianMotionFit
    from .processes._geometric import GeometricBrownianMotion as GeometricBrownianMotion
    from .processes._geometric import GeometricBrownianMotionFit as GeometricBrownianMotionFit
    from .processes._noisy_reports import FilteredLaw as FilteredLaw
    from .processes.barriers._barrier import Barrier as Barrier
    from .processes.barriers._exit import ExitTime as ExitTime
    from .processes.joint._process import CorrelatedBrownianMotion as CorrelatedBrownianMotion
    from .processes.levy._jump_diffusion import JumpDiffusion as JumpDiffusion
    from .processes.ou._process import OrnsteinUhlenbeck as OrnsteinUhlenbeck
    from .processes.ou._process import OrnsteinUhlenbeckFit as OrnsteinUhlenbeckFit
    from .runs._book_api import curve_table as curve_table
    from .runs._book_api import read_losses as read_losses
    from .runs._book_api import read_portfolio as read_portfolio
    from .runs._book_api import run_portfolio as run_portfolio
    from .runs._case_api import cva_table as cva_table
    from .runs._case_api import pd_table as pd_table
else:
    __all__ = sorted(_exports.MODULE_OF)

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


_runtime.limit_instruction_set()
