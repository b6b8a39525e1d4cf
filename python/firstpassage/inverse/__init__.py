"""The inverse problem: a start and a clock that give a process a chosen law of default."""

from ._factors import DiscreteFrailty
from ._frailty import FrailtyModel
from ._gamma import GammaMixture, RootGammaMixture
from ._match import MatchedModel, match_curve
from ._random_start import random_start

__all__ = [
    "DiscreteFrailty",
    "FrailtyModel",
    "GammaMixture",
    "MatchedModel",
    "RootGammaMixture",
    "match_curve",
    "random_start",
]
