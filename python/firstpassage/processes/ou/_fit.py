"""Maximum likelihood on the exact transition density."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base._differences import derivatives
from ..._base._errors import ConvergenceError
from ..._base._types import FloatArray
from .._record import Record

if TYPE_CHECKING:
    import pandas as pd

Model = Callable[..., Any]
"""Makes the process from kappa, theta, sigma and its bounds."""

_NAMES = ["kappa", "theta", "sigma"]
# The next three are in standard errors.
_LEAST_KAPPA = 1e-6
_DIFFERENCE_STEP = 0.02
_TOLERANCE = 1e-3


class _Likelihood:
    """The likelihood in coordinates where it is nearly a standard normal's.

    They are kappa, the drift at the data's mean and log sigma, each in units of its rough standard
    error. Theta would not do: it runs off to infinity as kappa falls.
    """

    def __init__(self, model: Model, record: Record, threads: int | None) -> None:
        self.model = model
        self.record = record
        self.threads = threads
        gaps = record.gaps
        self.level = float(np.average(record.values[:-1], weights=gaps))
        offsets = record.values[:-1] - self.level
        kappa, drift, sigma = _fit_without_bounds(offsets, np.diff(record.values), gaps)
        information = [offsets**2 @ gaps / sigma**2, gaps.sum() / sigma**2, 2 * gaps.size]
        self.units = np.array(information) ** -0.5
        self.first_guess = (
            np.array([max(kappa, self.units[0]), drift, math.log(sigma)]) / self.units
        )

    def process(self, point: FloatArray) -> Any:
        kappa, drift, log_sigma = point * self.units
        theta = self.level + drift / kappa
        return self.model(kappa, theta, math.exp(log_sigma), self.record.lower, self.record.upper)

    def jacobian(self, point: FloatArray) -> FloatArray:
        """Of kappa, theta and sigma with respect to the coordinates."""
        kappa, drift, log_sigma = point * self.units
        rows = [[1, 0, 0], [-drift / kappa**2, 1 / kappa, 0], [0, 0, math.exp(log_sigma)]]
        return np.asarray(np.multiply(rows, self.units), dtype=np.float64)

    def loss(self, point: FloatArray) -> float:
        values, gaps = self.record.values, self.record.gaps
        logs = self.process(point).transition_logpdf(
            values[1:], gaps, values[:-1], threads=self.threads
        )
        return -float(logs.sum())


def _fit_without_bounds(
    offsets: FloatArray, moves: FloatArray, gaps: FloatArray
) -> tuple[float, float, float]:
    """Kappa, the drift at offset 0 and sigma. Given kappa, the other two are a regression's."""
    from scipy import optimize

    def regress(log_kappa: float) -> tuple[float, float, float]:
        kappa = math.exp(log_kappa)
        reach, spread = (-np.expm1(-rate * gaps) / rate for rate in (kappa, 2 * kappa))
        drifts, weights = moves / reach + kappa * offsets, reach**2 / spread
        drift = float(np.average(drifts, weights=weights))
        variance = float(np.mean(weights * (drifts - drift) ** 2)) + least_variance
        return math.log(variance) + float(np.log(spread).mean()), drift, math.sqrt(variance)

    least_variance = 1e-24 * float(np.mean(moves**2 / gaps))
    log_kappa = optimize.minimize_scalar(
        lambda log_kappa: regress(log_kappa)[0],
        bounds=(math.log(1e-3 / gaps.sum()), math.log(5 / np.median(gaps))),
        options={"xatol": 1e-10},
    ).x
    return math.exp(log_kappa), *regress(log_kappa)[1:]


def fit(model: Model, record: Record, threads: int | None) -> tuple[Any, pd.DataFrame, float, int]:
    """The arguments of a `ProcessFit`."""
    import pandas as pd
    from scipy import optimize

    likelihood = _Likelihood(model, record, threads)
    guess = likelihood.first_guess
    sigma_range = 12 / likelihood.units[2]
    point = optimize.minimize(
        likelihood.loss,
        guess,
        method="L-BFGS-B",
        bounds=[
            (_LEAST_KAPPA, None),
            (None, None),
            (guess[2] - sigma_range, guess[2] + sigma_range),
        ],
        options={"ftol": 0, "gtol": 1e-2, "eps": 1e-5, "maxiter": 200},
    ).x
    point, covariance = _polish(likelihood.loss, point)
    if point[0] <= _LEAST_KAPPA:
        drift, error = np.array([point[1], math.sqrt(covariance[1, 1])]) * likelihood.units[1]
        warnings.warn(
            "the series shows no mean reversion: the likelihood is greatest as kappa goes to 0. "
            "The fitted process is that limit, Brownian motion with the drift "
            f"{drift:.3g} +- {error:.2g} and the same bounds. Theta has no meaning alone",
            stacklevel=3,
        )
    jacobian = likelihood.jacobian(point)
    return (
        likelihood.process(point),
        pd.DataFrame(jacobian @ covariance @ jacobian.T, index=_NAMES, columns=_NAMES),
        -likelihood.loss(point),
        record.values.size,
    )


def _polish(
    loss: Callable[[FloatArray], float], point: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Newton's steps, which confirm that there is a peak: its place, and the inverse curvature."""
    for _ in range(8):
        # The differences must stay where kappa is positive.
        shift = np.array([max(2 * _DIFFERENCE_STEP - point[0], 0), 0, 0])
        gradient, hessian = derivatives(loss, point + shift, _DIFFERENCE_STEP)
        if np.linalg.eigvalsh(hessian)[0] < 1e-5:
            break
        gradient = gradient - hessian @ shift
        covariance = np.linalg.inv(hessian).astype(np.float64)
        step = covariance @ gradient
        if (overshoot := _LEAST_KAPPA - (point[0] - step[0])) > 0:
            step -= overshoot * covariance[0] / covariance[0, 0]
        point = point - step
        if overshoot > 0:
            point[0] = _LEAST_KAPPA
        if gradient @ step < _TOLERANCE**2:
            return point, covariance
        if gradient @ step > 1:
            break
    raise ConvergenceError(
        "the likelihood has no clear peak: the values may be too few, or too far apart in time to "
        "remember one another"
    )
