"""Holding both sides of a race against the truth, and stating their errors."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from harness import Check, Errors

OUR_LIMIT = 1e-9
STANDARD_ERRORS = 4.5  # chance passes this once in 150,000 figures


def size(error: float) -> str:
    return f"{error:.0e}" if error else "0"


def against(
    truth: ArrayLike,
    peer_limit: float,
    *,
    at: Any = ...,
    scale: float | None = None,
    our_limit: float = OUR_LIMIT,
) -> Check:
    """The worst error of each side at the points `at`, where an oracle gave the `truth`.

    Errors are relative to the truth, or else to `scale`. The sides must also agree with each other
    at all the points that the peer computed.
    """
    exact = np.array(truth, dtype=float)

    def worst(values: np.ndarray, right: np.ndarray, limit: float) -> float:
        error = np.max(np.abs(values - right) / (scale or np.abs(right)))
        assert error <= limit, f"an error of {error:.1e}, where {limit:.0e} is allowed"
        return error

    def check(our_result: ArrayLike, peer_result: ArrayLike) -> Errors:
        ours, peer = np.atleast_1d(our_result, peer_result)
        worst(peer, ours[: len(peer)], peer_limit)
        errors = worst(ours[at], exact, our_limit), worst(peer[at], exact, peer_limit)
        return Errors(*map(size, errors))

    return check


def bias(draws: ArrayLike, truth: float, known: float = 0.0) -> str:
    """The relative bias of the draws' mean, with its standard error.

    Raises unless that is within chance of the `known` bias. A known bias is shown as one.
    """
    ratios = np.asarray(draws, dtype=float) / truth
    found, error = ratios.mean() - 1, ratios.std() / np.sqrt(ratios.size)
    shown = f"{100 * found:+.2f}% ± {100 * error:.2f}"
    assert abs(found - known) < STANDARD_ERRORS * error, f"a bias of {shown}, not {known:.2%}"
    return f"{shown}, biased" if known else shown


def same_frequencies(events: np.ndarray, chances: ArrayLike) -> None:
    """Each column of events happens as often as its chance, within its standard error."""
    p = np.asarray(chances)
    scores = (events.mean(axis=0) - p) / np.sqrt(p * (1 - p) / len(events))
    # Many columns, and the skew of rare events, take one more standard error.
    assert np.all(np.abs(scores) < STANDARD_ERRORS + 1), np.abs(scores).max()


def draws_from(cdf: Callable[[np.ndarray], ArrayLike], times: ArrayLike, mean: float) -> Check:
    """Both sides' draws have this cdf at the times. The bias shown is that of their mean."""
    grid = np.asarray(times)

    def check(*samples: np.ndarray) -> Errors:
        for draws in samples:
            same_frequencies(draws[:, np.newaxis] <= grid, cdf(grid))
        return Errors(*(bias(draws, mean) for draws in samples))

    return check
