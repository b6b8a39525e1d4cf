"""The public names, each imported when it is first used: a program pays for what it calls."""

from __future__ import annotations

import functools
import importlib
import os
import threading
from typing import Any

NAMES_BY_MODULE = {
    "._base._errors": ("ConvergenceError", "InputError"),
    "._base._estimate": ("Estimate",),
    "._base._runtime": ("get_threads", "instruction_set", "set_threads"),
    ".laws._law": ("Law",),
    ".processes._brownian": ("BrownianMotion", "BrownianMotionFit"),
    ".processes._geometric": ("GeometricBrownianMotion", "GeometricBrownianMotionFit"),
    ".processes._noisy_reports": ("FilteredLaw",),
    ".processes.barriers._barrier": ("Barrier",),
    ".processes.barriers._exit": ("ExitTime",),
    ".processes.joint._process": ("CorrelatedBrownianMotion",),
    ".processes.levy._jump_diffusion": ("JumpDiffusion",),
    ".processes.ou._process": ("OrnsteinUhlenbeck", "OrnsteinUhlenbeckFit"),
    ".inverse._barrier": ("MatchedBarrier", "match_barrier"),
    ".inverse._factors": ("DiscreteFrailty",),
    ".inverse._fit": ("PassageFit", "fit_passage_times"),
    ".inverse._frailty": ("FrailtyModel",),
    ".inverse._gamma": ("GammaMixture", "RootGammaMixture"),
    ".inverse._match": ("MatchedModel", "match_curve"),
    ".inverse._random_start": ("random_start",),
    ".credit._cds": ("cds_spread", "cds_upfront"),
    ".credit._curve": ("SurvivalCurve",),
    ".credit._grid_loss": ("GridLossDistribution",),
    ".credit._loss": ("LossDistribution",),
    ".credit._portfolio": ("Portfolio",),
    ".credit._swap": ("SwapPrice",),
    ".credit._tally": ("Tally",),
    ".credit._tranche_fit": ("TrancheFit",),
    ".credit.counterparty._risk": ("CounterpartyRisk", "counterparty_call"),
    ".runs._book_api": ("curve_table", "read_losses", "read_portfolio", "run_portfolio"),
    ".runs._case_api": ("cva_table", "pd_table"),
}
MODULE_OF = {name: module for module, names in NAMES_BY_MODULE.items() for name in names}
SUBPACKAGES = ("credit", "inverse", "laws", "processes", "runs")

# Two threads that import a package and one of its modules at once can deadlock, and so can the
# child of a fork that lands in the middle of an import.
_importing = threading.RLock()
os.register_at_fork(
    before=_importing.acquire, after_in_parent=_importing.release, after_in_child=_importing.release
)


def load(name: str) -> Any:
    with _importing:
        return getattr(importlib.import_module(MODULE_OF[name], __package__), name)


@functools.cache
def load_all() -> None:
    for name in MODULE_OF:
        load(name)
