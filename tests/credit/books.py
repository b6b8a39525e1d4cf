"""Synthetic books for the tests."""

import numpy as np

import firstpassage as fp

MODELS = ["first_passage", "gaussian_copula"]


def random_curves(names, seed=0, level=0.03):
    rng = np.random.default_rng(seed)
    hazards = level * rng.lognormal(0, 0.8, (names, 1)) * rng.uniform(0.5, 2, (names, 3))
    return fp.SurvivalCurve([1, 3, 5], hazards)


def flat_book(names, hazard, corr, **options):
    return fp.Portfolio(fp.SurvivalCurve([5], np.full((names, 1), hazard)), corr, **options)


def uneven_book(names=12, corr=0.4):
    rng = np.random.default_rng(1)
    recovery, notional = rng.uniform(0.1, 0.7, names), rng.uniform(1, 5, names)
    return fp.Portfolio(random_curves(names), corr, recovery, notional)


def hedged_book(names=12):
    """Longs and shorts with several maturities. The last name has no position."""
    rng, rows = np.random.default_rng(2), 5 * names
    positions = {
        "name": rng.permutation(np.arange(rows) % (names - 1)),
        "notional": rng.uniform(-4, 5, rows),
        "recovery": rng.choice([np.nan, 0, 0.25, 0.7], rows),
        "maturity": rng.choice([0, 0.5, 1, 2.5, 2.5, 4, 5, 7, np.nan], rows),
    }
    return fp.Portfolio(random_curves(names, level=0.06), 0.4, positions=positions)


def assert_errors_match_spread(estimates, low=0.75, high=1.33):
    """The reported standard errors are about the deviation of the values over the seeds."""
    spread = np.std([x.value for x in estimates], axis=0, ddof=1)
    reported = np.sqrt(np.mean([np.square(x.standard_error) for x in estimates], axis=0))
    assert np.all((low * spread < reported) & (reported < high * spread)), reported / spread


FRAILTIES = {
    "none": None,
    "three states": fp.DiscreteFrailty([1, 8, 80], [0.89, 0.1, 0.01]),
    "a state of 1e5": fp.DiscreteFrailty([1, 7, 1e5], [0.98, 0.015, 0.005]),
    "gamma mixture": fp.GammaMixture([0.6, 0.4], [0.9, 5], [1, 0.5]),
}
EXACT = {"model": "gaussian_copula", "method": "exact"}


def changed(book, **arguments):
    return fp.Portfolio(**book._arguments() | arguments)
