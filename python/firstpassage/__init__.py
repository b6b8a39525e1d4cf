"""When does this process first hit that barrier?

The names exported here are the public interface; every module below is private.
"""

# ruff: noqa: F403
from . import _runtime
from ._errors import ConvergenceError, InputError
from ._estimate import Estimate
from ._runtime import get_threads, instruction_set, set_threads
from .batch import *
from .credit._cds import cds_spread
from .credit._curve import SurvivalCurve
from .credit._loss import LossDistribution
from .credit._portfolio import Portfolio
from .credit._swap import SwapPrice
from .credit.counterparty import *
from .laws._law import Law
from .processes._brownian import BrownianMotion
from .processes.joint import *
from .processes.levy import *
from .processes.ou import *

__version__ = "0.1.0"

__all__ = [
    "BrownianMotion",
    "ConvergenceError",
    "Estimate",
    "InputError",
    "Law",
    "LossDistribution",
    "Portfolio",
    "SurvivalCurve",
    "SwapPrice",
    "cds_spread",
    "get_threads",
    "instruction_set",
    "set_threads",
]

_runtime.limit_instruction_set()
