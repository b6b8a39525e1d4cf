"""Levenberg and Marquardt's least squares within a box, from many starts at once.

SciPy's solvers take one start a call, and would spend far longer in Python than on cheap residuals.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._base._types import FloatArray

Residuals = Callable[[FloatArray], FloatArray]
"""From a row for each point, to a row of residuals for each."""

Box = tuple[FloatArray, FloatArray]
"""The lowest and the highest value of each coordinate."""

_DIFFERENCE = 1e-4
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 1e-2, 1e-14, 1e2
_TRIED_DAMPINGS = np.array([0.03, 1, 30])  # times the last one that did best
_LONGEST_STEP = 2.0
_STALLED = 1e-3  # a relative fall in the sum of squares that ends a descent


def descend(
    residuals: Residuals, starts: FloatArray, bounds: Box, steps: int, enough: float
) -> tuple[FloatArray, FloatArray]:
    """The ends of the descents and their root mean square residuals, from the best to the worst.

    All stop once one is below `enough`. Each coordinate should matter on a scale of about 1.
    """
    points, values = starts.copy(), residuals(starts)
    damping, active = np.full(len(points), _FIRST_DAMPING), np.arange(len(points))
    for _ in range(steps):
        if not active.size or _sizes(values).min() < enough:
            break
        dampings = damping[active, np.newaxis] * _TRIED_DAMPINGS
        trials = _trials(residuals, points[active], values[active], dampings, bounds)
        tried = _at(residuals, trials)
        best = np.arange(active.size), _sizes(tried).argmin(axis=1)
        fall = 1 - (_sizes(tried[best]) / _sizes(values[active])) ** 2
        better = fall > 0
        points[active[better]], values[active[better]] = trials[best][better], tried[best][better]
        held_back = better & (best[1] == 0) & (dampings[:, 0] > _LEAST_DAMPING)
        damping[active] = np.where(better, dampings[best], dampings[:, -1] * _TRIED_DAMPINGS[-1])
        goes_on = np.where(better, held_back | (fall > _STALLED), damping[active] < _MOST_DAMPING)
        damping = np.maximum(damping, _LEAST_DAMPING)
        active = active[goes_on]
    order = np.argsort(_sizes(values), kind="stable")
    return points[order], _sizes(values)[order]


def _trials(
    residuals: Residuals, points: FloatArray, values: FloatArray, dampings: FloatArray, bounds: Box
) -> FloatArray:
    """Where a step from each point leads with each of its dampings."""
    (low, high), identity = bounds, np.eye(points.shape[1])
    nudged = _at(residuals, points[:, np.newaxis] + _DIFFERENCE * identity)
    slopes = (nudged - values[:, np.newaxis]) / _DIFFERENCE
    gradient = np.einsum("bpr,br->bp", slopes, values)
    is_free = ~(((points <= low) & (gradient > 0)) | ((points >= high) & (gradient < 0)))
    left, singular, right = np.linalg.svd(slopes * is_free[..., np.newaxis], full_matrices=False)
    gains = singular[:, np.newaxis] / (singular[:, np.newaxis] ** 2 + dampings[..., np.newaxis])
    origin = points[:, np.newaxis]

    def step_against(misses: FloatArray) -> FloatArray:
        step = -(gains * (misses @ right.swapaxes(1, 2))) @ left.swapaxes(1, 2)
        return np.asarray(step / np.maximum(abs(step).max(-1, keepdims=True) / _LONGEST_STEP, 1))

    straight = np.clip(origin + step_against(values[:, np.newaxis]), low, high)
    # A second step undoes what the slopes did not foresee, and so follows a valley round its bend.
    surprise = _at(residuals, straight) - values[:, np.newaxis] - (straight - origin) @ slopes
    return np.asarray(np.clip(straight + step_against(surprise), low, high))


def _at(residuals: Residuals, points: FloatArray) -> FloatArray:
    return residuals(points.reshape(-1, points.shape[-1])).reshape(*points.shape[:-1], -1)


def _sizes(values: FloatArray) -> FloatArray:
    return np.asarray(np.sqrt(np.mean(np.square(values), axis=-1)))
