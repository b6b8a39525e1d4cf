"""The peak of a log likelihood that is a sum over observations, and its curvature.

The outer product of the observations' scores (Berndt, Hall, Hall and Hausman, 1974) gives a
curvature from first derivatives alone, and with it every parameter's scale. Steps with it lead
near the peak from afar. Newton's steps finish, and give the observed information.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._base._differences import derivatives
from .._base._errors import ConvergenceError
from .._base._types import BoolArray, FloatArray

# In standard errors, each given the other parameters.
_SCORE_STEP = 1e-3
_CURVATURE_STEP = 0.03
# Of the rise in the log likelihood that a step promises.
_NEAR = 0.5
_TOLERANCE = 1e-7
_STALLED_AT_PEAK = 1e-3  # a search that fails with more than this left has met an edge

_LEAST_EIGENVALUE = 1e-9
"""Of the information with a unit diagonal. Below it, parameters cannot be told apart."""
_LEAST_CHANGE = 1e-12
"""Relative to the log likelihoods. A smaller one may be rounding, and the step is widened."""
_WIDENINGS = 100.0 ** np.arange(4)
_JUST_PAST = 1e-12
_MOST_STEPS = 300
_MOST_HALVINGS = 50


Logs = Callable[[FloatArray], FloatArray | None]
"""Gives each observation's log likelihood, or None at an impossible point."""


class Ascent:
    def __init__(self, logs: Logs, names: list[str], low: FloatArray, high: FloatArray) -> None:
        self.logs, self.names, self.low, self.high = logs, np.array(names), low, high

    def climb(self, point: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The peak and its covariance, which is NaN for a parameter on a bound."""
        self._adopt_natural_bounds(point)
        steps = 1e-6 * np.where(point == 0, 1e-2, np.abs(point))
        is_near = False
        for _ in range(_MOST_STEPS):
            scores = self._scores(point, steps)
            gradient, outer = scores.sum(axis=1), scores @ scores.T
            is_held = np.where(gradient > 0, point >= self.high, point <= self.low)
            # A parameter that does nothing here may matter once the others have moved.
            is_idle = (np.diag(outer) == 0) & (self.low < self.high)
            free = ~(is_held | is_idle)
            units = np.diag(outer)[free] ** -0.5
            steps[free] = np.minimum(_SCORE_STEP * units, 100 * steps[free])
            slope = gradient[free] * units
            information = outer[np.ix_(free, free)] * np.outer(units, units)
            # Along a ridge the scores are exactly dependent, however the ridge bends.
            observed = information if is_near else None
            if is_near and _least_eigenvalue(information) > _LEAST_EIGENVALUE:
                observed = self._information(point, free, units)
            is_peaked = observed is not None and _least_eigenvalue(observed) > _LEAST_EIGENVALUE
            curvature = observed if observed is not None and is_peaked else information
            direction = np.linalg.solve(curvature + _LEAST_EIGENVALUE * np.eye(slope.size), slope)
            promise, step = slope @ direction / 2, np.zeros_like(point)
            step[free] = direction * units

            better = self._search(point, step) if promise > _TOLERANCE else None
            if better is None and is_near:
                if is_idle.any():
                    idle, where = " and ".join(self.names[is_idle]), self._shown(point)
                    raise ConvergenceError(f"the likelihood does not depend on {idle}, at {where}")
                if not (is_peaked and promise < _STALLED_AT_PEAK):
                    self._refuse_peak(point, free, observed)
                covariance = np.full((point.size, point.size), np.nan)
                covariance[np.ix_(free, free)] = np.linalg.inv(curvature) * np.outer(units, units)
                return point, covariance
            gain = 0.0 if better is None else better[1]
            point = point if better is None else better[0]
            is_near = promise < _NEAR or gain < _NEAR
        raise ConvergenceError(
            f"the likelihood was still rising after {_MOST_STEPS} steps, at {self._shown(point)}; "
            "try other initial values, or bounds"
        )

    def _adopt_natural_bounds(self, point: FloatArray) -> None:
        """Bound a parameter that may be 0 and no less, or 1 and no more.

        A step can slide along a bound. At an edge that is not known as one, it is only cut shorter
        and shorter, and the other parameters stall with it.
        """

        def is_possible(k: int, value: float) -> bool:
            return self._total(np.where(np.arange(point.size) == k, value, point)) > -np.inf

        def is_edge(k: int, end: float, past: float) -> bool:
            return not is_possible(k, past) and is_possible(k, end)

        for k, value in enumerate(point):
            if self.low[k] < 0 <= value and is_edge(k, 0, -_JUST_PAST):
                self.low[k] = 0
            if value <= 1 < self.high[k] and is_edge(k, 1, 1 + _JUST_PAST):
                self.high[k] = 1

    def _total(self, point: FloatArray) -> float:
        is_inside = np.all((self.low <= point) & (point <= self.high))
        logs = self.logs(point) if is_inside else None
        return -np.inf if logs is None else float(logs.sum())

    def _scores(self, point: FloatArray, steps: FloatArray) -> FloatArray:
        """A row for each parameter: central differences, or one-sided ones beside a limit."""
        centre = self.logs(point)
        assert centre is not None
        rows = np.zeros((point.size, centre.size))
        rounding = _LEAST_CHANGE * (1 + np.abs(centre).max())

        def beside(k: int, step: float) -> tuple[float, FloatArray]:
            moved = point.copy()
            moved[k] = np.clip(point[k] + step, self.low[k], self.high[k])
            logs = self.logs(moved)
            return (point[k], centre) if logs is None else (moved[k], logs)

        for k in np.flatnonzero(self.low < self.high).tolist():
            # A deviation acts through its square, so at 0 a short step is lost in rounding.
            for step in steps[k] * _WIDENINGS:
                (left, before), (right, after) = beside(k, -step), beside(k, step)
                if np.abs(after - before).max() > rounding:
                    rows[k] = (after - before) / (right - left)
                    break
        return rows

    def _information(
        self, point: FloatArray, free: BoolArray, units: FloatArray
    ) -> FloatArray | None:
        """Minus the Hessian, in these units. The differences keep inside the bounds."""
        for h in (_CURVATURE_STEP, _CURVATURE_STEP / 10):
            centre, margin = point.copy(), 1.01 * h * units
            centre[free] = np.clip(point[free], self.low[free] + margin, self.high[free] - margin)

            def loss(offset: FloatArray, centre: FloatArray = centre) -> float:
                moved = centre.copy()
                moved[free] += offset * units
                return -self._total(moved)

            with np.errstate(invalid="ignore"):
                hessian = derivatives(loss, np.zeros(units.size), h)[1]
            if np.isfinite(hessian).all():
                return hessian
        return None

    def _search(self, point: FloatArray, step: FloatArray) -> tuple[FloatArray, float] | None:
        """A higher point along a step that is cut off at the bounds, and how much higher it is."""

        def along(length: float) -> tuple[FloatArray, float]:
            moved = np.clip(point + length * step, self.low, self.high)
            return moved, self._total(moved) - height

        height, length = self._total(point), 1.0
        best = along(length)
        # Far from the peak the scores overstate the curvature, and the step is far too short.
        factor = 2.0 if best[1] > _NEAR else 0.5
        for _ in range(_MOST_HALVINGS):
            trial = along(length := length * factor)
            if best[1] > 0 and trial[1] <= best[1]:
                break
            best = trial
        return best if best[1] > 0 else None

    def _refuse_peak(self, point: FloatArray, free: BoolArray, observed: FloatArray | None) -> None:
        where = self._shown(point)
        if observed is None or _least_eigenvalue(observed) > _LEAST_EIGENVALUE:
            raise ConvergenceError(
                f"the likelihood has no smooth peak: it rises up to an edge near {where}; "
                "give bounds if a parameter has a limit there"
            )
        flattest = np.abs(np.linalg.eigh(observed)[1][:, 0])
        tied = ", ".join(self.names[free][flattest > 0.05 * flattest.max()])
        raise ConvergenceError(
            f"the likelihood has no clear peak near {where}: the times cannot tell {tied} apart; "
            "fix one of them in the model"
        )

    def _shown(self, point: FloatArray) -> str:
        return ", ".join(f"{k}={v:.6g}" for k, v in zip(self.names, point, strict=True))


def _least_eigenvalue(matrix: FloatArray) -> float:
    return float(np.linalg.eigvalsh(matrix).min(initial=np.inf))
