"""Conversion to and from QuantLib's default curves. Our years are Actual/365 (Fixed)."""

from __future__ import annotations

import datetime
import itertools
import math
from typing import Any

import numpy as np

from .._base import _checks
from .._base._errors import InputError, refusal
from .._base._runtime import import_extra
from .._base._types import ArrayLike, FloatArray
from ..laws._law import Law

_DAYS_A_YEAR = 365
_LONGEST_SCAN_DAYS = 100 * _DAYS_A_YEAR
_FLAT_SCAN_DAYS = 50 * _DAYS_A_YEAR
_LEAST_SURVIVAL = 1e-200
_LEAP_CYCLE_DAYS = 4 * _DAYS_A_YEAR + 1
_LOG_SURVIVAL_ERROR = 1e-5
_EVEN_DAY_COUNTS = "Actual/365 (Fixed)", "Actual/360", "Actual/364", "Actual/365.25", "Actual/366"


def hazards_of(term_structure: Any, times: ArrayLike | None) -> tuple[FloatArray, FloatArray]:
    """The knots and hazard rates of a QuantLib curve."""
    ql = import_extra("QuantLib", "quantlib")
    if not hasattr(term_structure, "survivalProbability"):
        raise refusal(
            "term_structure",
            "must be a QuantLib default probability curve or a handle to one, "
            f"not {type(term_structure).__name__}",
        )
    try:
        today = term_structure.referenceDate()
        if times is not None:
            years = _checks.vector("times", times, _checks.POSITIVE)
            days = np.unique(np.maximum(np.round(years * _DAYS_A_YEAR), 1))
        elif isinstance(term_structure, ql.FlatHazardRate):
            days = np.array([_LEAP_CYCLE_DAYS], dtype=float)
        elif hasattr(term_structure, "dates"):
            days = _node_days(term_structure, today)
        else:
            days = _hidden_node_days(term_structure, today)
        if times is None and term_structure.dayCounter().name() not in _EVEN_DAY_COUNTS:
            days = _with_uneven_days(term_structure, today, days)
        survival = [term_structure.survivalProbability(today + int(day), True) for day in days]
    except RuntimeError as error:
        raise InputError(f"QuantLib could not evaluate term_structure: {error}") from error
    if min(survival) <= 0:
        raise refusal("term_structure", "reaches a survival of zero; pass times that end earlier")
    knots = days / _DAYS_A_YEAR
    steps = -np.diff(np.log(survival), prepend=0.0)
    # A flat stretch may come back a rounding error below zero.
    return knots, np.where(np.abs(steps) < 1e-15, 0.0, steps) / np.diff(knots, prepend=0.0)


def _node_days(term_structure: Any, today: Any) -> FloatArray:
    """The curve's own nodes, and more between those where its hazard is not constant."""
    nodes = [date - today for date in term_structure.dates() if date > today] or [_DAYS_A_YEAR]
    days: list[float] = []
    for begin, end in itertools.pairwise([0, *nodes]):
        pieces = 1
        if end - begin > 2:
            early, late = (term_structure.hazardRate(today + d, True) for d in (begin + 1, end - 1))
            # A chord misses by an eighth of its length times the change of slope.
            error = abs(late - early) * (end - begin) / _DAYS_A_YEAR / 8
            pieces = min(1 + int(math.sqrt(error / _LOG_SURVIVAL_ERROR)), end - begin)
        days.extend(np.linspace(begin, end, pieces + 1)[1:].round())
    return np.array(days)


def _with_uneven_days(term_structure: Any, today: Any, nodes: FloatArray) -> FloatArray:
    """More knots, for a day count such as Business/252 under which some days carry no hazard.

    Each round adds the day that is furthest from its chord, as in Douglas and Peucker's method.
    """
    last = int(nodes[-1]) if hasattr(term_structure, "dates") else _FLAT_SCAN_DAYS
    last = min(max(last, int(nodes[-1])), _LONGEST_SCAN_DAYS)
    days = np.arange(last + 1)
    survival = np.array(
        [term_structure.survivalProbability(today + day, True) for day in range(last + 1)]
    )
    logs = np.log(survival[survival > _LEAST_SURVIVAL])
    days = days[: logs.size]
    knots = np.union1d([0, days[-1]], nodes[nodes < days[-1]]).astype(int)
    while True:  # every round adds a day, or is the last
        error = np.abs(np.interp(days, knots, logs[knots]) - logs)
        worst = np.maximum.reduceat(error, knots)[np.searchsorted(knots, days, "right") - 1]
        if not (added := days[(error == worst) & (error > _LOG_SURVIVAL_ERROR)]).size:
            break
        knots = np.union1d(knots, added)
    # The last rate carries on, so it must be a mean over years and not that of a Sunday.
    beyond = min(knots[-1] + _LEAP_CYCLE_DAYS, type(today).maxDate() - today)
    return np.union1d([*knots[1:], beyond], nodes).astype(float)


def _hidden_node_days(term_structure: Any, today: Any) -> FloatArray:
    """A handle hides its nodes, so look for the days on which the hazard changes."""
    last = max(min(term_structure.maxDate() - today, _LONGEST_SCAN_DAYS), 1)
    while last > 1 and term_structure.survivalProbability(today + last, True) < _LEAST_SURVIVAL:
        last //= 2
    rates = np.array([term_structure.hazardRate(today + day + 1, True) for day in range(last)])
    changes = np.flatnonzero(np.abs(np.diff(rates)) > 1e-11 * rates[1:]) + 1
    # Curves differ on whether a node's own date has the rate before or after it: take both days.
    return np.unique([*changes, *(changes + 1), last]).astype(float)


def hazard_rate_curve(curve: Law, knots: FloatArray, reference_date: Any) -> Any:
    """QuantLib's form of a law whose hazard is constant between the knots, and after the last."""
    ql = import_extra("QuantLib", "quantlib")
    if isinstance(reference_date, datetime.date):
        reference_date = ql.Date(reference_date.day, reference_date.month, reference_date.year)
    if not isinstance(reference_date, ql.Date):
        raise refusal(
            "reference_date", f"must be a QuantLib.Date or a datetime.date, not {reference_date!r}"
        )
    # QuantLib's nodes are whole days. A knot inside a day gets a node on both sides, and that day
    # its mean hazard; one more day at the end carries the last rate into extrapolation.
    exact = np.round(knots * _DAYS_A_YEAR, 8)
    days = np.unique([0, *np.floor(exact), *np.ceil(exact), np.ceil(exact[-1]) + 1])
    if days[-1] > ql.Date.maxDate() - reference_date:
        raise InputError(f"the knot at {knots[-1]:g} years is past QuantLib's last date")
    years = days / _DAYS_A_YEAR
    rates = np.abs(np.diff(curve.logsf(years))) / np.diff(years)
    rates[-1] = curve.hazard(knots[-1])
    result = ql.HazardRateCurve(
        [reference_date + int(day) for day in days], [rates[0], *rates], ql.Actual365Fixed()
    )
    result.enableExtrapolation()
    return result
