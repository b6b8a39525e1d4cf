"""Kou's jump diffusion in vectorised NumPy, for the peers that invert its transforms."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import special

# Tuned to ten digits, about the most that Euler summation gives in double precision.
DAMPING, TERMS, AVERAGED = 26.0, 22, 16
K = np.arange(TERMS + AVERAGED + 1)
EULER = special.bdtrc(np.maximum(K - TERMS, 0) - 1, AVERAGED, 0.5) * np.where(K, (-1) ** K, 0.5)


def euler_nodes(t: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """Nodes q and weights along a last axis: a real f(t) is the sum of weights * Re F(q)."""
    times = np.asarray(t)[..., None]
    return (DAMPING / 2 + 1j * np.pi * K) / times, np.exp(DAMPING / 2) * EULER / times


class Kou(NamedTuple):
    """Each parameter is a number or an array."""

    drift: Any
    sigma: Any
    intensity: Any
    p_up: Any
    up_rate: Any
    down_rate: Any

    def exponent(self, z: Any) -> Any:
        jumps = self.p_up / (self.up_rate - z) - (1 - self.p_up) / (self.down_rate + z)
        return z * (self.drift + self.sigma**2 / 2 * z + self.intensity * jumps)

    def roots(self, q: np.ndarray) -> np.ndarray:
        """The four roots of exponent = q along a first axis, ascending in the real part."""
        drift, sigma, intensity, p_up, up, down = self
        half, gap, product = sigma**2 / 2, up - down, up * down
        # The quartic (exponent - q) (up - z) (down + z) is -half z^4 plus these lower powers.
        lower = (
            half * gap - drift,
            half * product + drift * gap + intensity + q,
            drift * product + intensity * (p_up * down - (1 - p_up) * up) - q * gap,
            -q * product,
        )
        companion = np.zeros((*q.shape, 4, 4), q.dtype)
        for column, coefficient in enumerate(lower):
            companion[..., 0, column] = coefficient / half
        companion[..., [1, 2, 3], [0, 1, 2]] = 1
        return np.moveaxis(np.sort(np.linalg.eigvals(companion)), -1, 0)

    def as_mixture(self) -> dict[str, Any]:
        """The arguments of a general jump diffusion, which is what the oracles take."""
        common = dict(zip(self._fields[:4], self, strict=False))
        up = {"up_weights": [1], "up_rates": [self.up_rate]}
        return common | up | {"down_weights": [1], "down_rates": [self.down_rate]}
