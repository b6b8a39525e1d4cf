"""Where the density of another library's law is not smooth, which it has no way to tell us."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._base._types import FloatArray

_TAILS = np.array([1e-9, 1e-6, 1e-4, 1e-3, 0.01, 0.05, 0.2, 0.4])
_TOLERANCE = 1e-14
_SMOOTH_HALVINGS = 6
_MOST_HALVINGS = 50
_MOST_PIECES = 1000


@np.errstate(all="ignore")
def find_kinks(call: Callable[[str, FloatArray], FloatArray]) -> FloatArray:
    """The jumps, corners and narrow peaks of a density, given a way to call the law's methods.

    A quadrature can step over a narrow bin of a histogram, but the cdf cannot. So each piece on
    which the two disagree is halved. A smooth piece soon agrees, and the others close in on a kink.
    """
    nodes, weights = np.polynomial.legendre.leggauss(12)
    ends = call("ppf", np.array([0.0, 1.0]))
    edges = np.unique(call("ppf", np.concatenate([_TAILS, 1 - _TAILS])))
    edges = edges[(ends[0] < edges) & (edges < ends[1])]
    low, high, kinks = edges[:-1], edges[1:], [np.empty(0)]
    for halvings in range(_MOST_HALVINGS):
        # So many pieces mean that the cdf is noisy, and tells nothing.
        if not 0 < low.size <= _MOST_PIECES:
            break
        middle, half = (low + high) / 2, (high - low) / 2
        points = middle[:, None] + half[:, None] * nodes
        density = np.exp(call("logpdf", points.ravel())).reshape(points.shape)
        excess = half * (density @ weights) - (call("cdf", high) - call("cdf", low))
        rounding = 1e-15 * np.abs(middle) * density.max(axis=1)
        is_rough = np.abs(excess) > _TOLERANCE + rounding
        if halvings > _SMOOTH_HALVINGS:
            # The left halves come first. Where both agree, the search for a kink has ended.
            kinks.append(high[: low.size // 2][~is_rough.reshape(2, -1).any(axis=0)])
        low = np.concatenate([low[is_rough], middle[is_rough]])
        high = np.concatenate([middle[is_rough], high[is_rough]])
    return np.sort(np.concatenate(kinks))
