"""Books whose names have knots of their own, which the samplers do not cut at."""

import numpy as np
import pytest

import firstpassage as fp
from credit.books import MODELS
from support import assert_frequency


def ragged_curves(names, knots=8):
    """Hazards that jump a great deal, and are 0 on some stretches."""
    rng = np.random.default_rng(1)
    return [
        fp.SurvivalCurve(np.sort(rng.uniform(0, 5, knots)), rng.choice([0, 0.02, 0.1, 0.5], knots))
        for _ in range(names)
    ]


@pytest.mark.parametrize("model", MODELS)
def test_every_curve_is_kept_at_all_times(model):
    certain = fp.SurvivalCurve([1.234, 5], [0.3, 1e100])
    book, n = fp.Portfolio([*ragged_curves(20), certain], 0.4), 30_000
    times = book.default_times(n, 5, 1, model=model)
    for t in (0.1, 0.9, 1.234, 1.2341, 2.77, 4.4, 5):
        assert_frequency((times <= t).sum(axis=0), n, book.curves.cdf(t))
    for curve, column in zip(ragged_curves(20), times.T, strict=False):
        assert np.all(curve.hazard(column[np.isfinite(column)]) > 0)


def test_names_depend_on_each_other_as_when_cut_at_every_knot():
    curves, n = ragged_curves(20), 100_000
    # The first four names alone have few enough knots.
    alone, among = (
        fp.Portfolio(some, 0.6).default_times(n, 5, seed)[:, :4]
        for seed, some in enumerate([curves[:4], curves])
    )
    for t in (1, 5):
        pairs = [(x <= t).T.astype(float) @ (x <= t) / n for x in (alone, among)]
        assert np.all(np.abs(pairs[0] - pairs[1]) <= 4 * np.sqrt(2 * pairs[0] / n))
