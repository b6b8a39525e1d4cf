"""Inverse problems: the start, clock, barrier or parameters that give a process a chosen law."""

from ._barrier import MatchedBarrier, match_barrier
from ._factors import DiscreteFrailty
from ._fit import PassageFit, fit_passage_times
from ._frailty import FrailtyModel
from ._gamma import GammaMixture, RootGammaMixture
from ._match import MatchedModel, match_curve
from ._random_start import random_start

__all__ = [
    "DiscreteFrailty",
    "FrailtyModel",
    "GammaMixture",
    "MatchedBarrier",
    "MatchedModel",
    "PassageFit",
    "RootGammaMixture",
    "fit_passage_times",
    "match_barrier",
    "match_curve",
    "random_start",
]
