"""Pickles made by released versions open whole.

A release adds its own file with `python tests/base/test_kept_pickles.py`, and never changes one.
"""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import firstpassage as fp
from firstpassage import _exports
from firstpassage._base._immutable import Immutable

KEPT = Path(__file__).with_name("kept")


def samples():
    """One object of every class."""
    brownian = fp.BrownianMotion(drift=-0.4, sigma=0.8)
    labelled = fp.BrownianMotion(pd.Series({"a": -0.1, "b": 0.2}))
    band = fp.OrnsteinUhlenbeck(kappa=2, theta=0.5, sigma=0.2, lower=0, upper=1)
    kou = fp.JumpDiffusion.kou(-0.3, 0.5, intensity=2, p_up=0.3, up_rate=9, down_rate=5)
    curves = fp.SurvivalCurve([1, 5], [[0.01, 0.02], [0.05, 0.03]], names=["a", "b"])
    book = fp.Portfolio(curves, [[1, 0.3], [0.3, 1]], recovery=[0.4, 0.2], notional=[1, 3])
    gammas = fp.GammaMixture([0.3, 0.7], [1, 2.5], [0.2, 0.4])
    pair = fp.CorrelatedBrownianMotion(drift=[0.1, -0.1], sigma=1, corr=0.5)
    frailty = fp.DiscreteFrailty([0.5, 3], [0.8, 0.2])
    matched = fp.match_curve(kou, curves["a"])
    terms = {"z_sigma": 0.2, "loading": -0.1, "spot": 100, "strike": 90, "maturity": 2}
    return [
        labelled.hitting_time(1, 0),
        brownian.hitting_time(1, 0).given([0.5, 1], [0.9, 0.5], 0.3),
        brownian.hitting_time(gammas, 0),
        band.hitting_time(0.8, 0.5),
        fp.OrnsteinUhlenbeck.fit(band.sample_paths(np.arange(200) / 4, 0.5, seed=1), dt=0.25),
        kou.hitting_time(0.6, 0),
        kou.quasi_stationary(),
        fp.random_start(gammas, slope=1),
        fp.RootGammaMixture([1], [2], [1.5]),
        matched.hitting_time(),
        fp.FrailtyModel(kou, curves, frailty),
        pair.hitting_times([1, 2], 0),
        book,
        book.losses(1000, 5, seed=1),
        book.losses(1000, 5, seed=1, first=7, method="importance"),
        book.losses(100, 5, seed=1).tally,
        book.tranche([0, 0.1], [0.1, 1], scenarios=1000, seed=1),
        fp.counterparty_call(driver=kou, curve=curves["a"], **terms),
        *barrier_samples(),
        *geometric_samples(),
        *[brownian, band, kou, pair, curves, gammas, frailty, matched, fp.Estimate(1.5, 0.1)],
    ]


def barrier_samples():
    """Those in `barriers.pickle`."""
    brownian, barrier = fp.BrownianMotion(-0.4, 0.8), fp.Barrier([0, 1, 3], [-1, -0.5, -0.8])
    both = brownian.exit_time(0, -1, pd.Series({"a": 1.0, "b": 2.0}), drift_sd=0.5)
    times = brownian.hitting_time(1, 0).rvs(50, seed=1)
    return [
        barrier,
        both,
        both.upper,
        both.lower.given_hit(),
        fp.OrnsteinUhlenbeck(1, 0, 1).exit_time(0, barrier, fp.Barrier.from_function(np.exp)),
        brownian.hitting_time(0, barrier, side="lower"),
        brownian.hitting_time(1, 0, drift_sd=0.5),
        brownian.hitting_time(fp.GammaMixture([1], [2], [1]), 1, side="lower"),
        fp.match_barrier(brownian, fp.SurvivalCurve([1, 5], [0.01, 0.02]), times=[1, 5]),
        fp.BrownianMotion.fit(brownian.sample_paths(np.arange(50), seed=1), dt=1),
        fp.fit_passage_times(lambda v: fp.BrownianMotion(v).hitting_time(1, 0), times, {"v": -1}),
    ]


def geometric_samples():
    """Those in `geometric.pickle`."""
    firm = fp.GeometricBrownianMotion(0.05, pd.Series({"a": 0.2, "b": 0.3}))
    return [
        firm,
        firm.hitting_time(100, 60, drift_sd=0.1),
        firm.hitting_time(100, 60).given([0.5], [90], 0.1).given([1], [80], 0.2),
        fp.GeometricBrownianMotion.fit([100, 103, 99, 104, 108, 105], dt=0.25),
    ]


def figure(thing):
    """Numbers that show the object at work."""
    probes = {
        fp.Law: lambda: thing.cdf(2.0),
        fp.Portfolio: lambda: thing.correlation_matrix() @ (thing.notional * thing.recovery),
        fp.LossDistribution: lambda: thing.expected_shortfall(0.99).value,
        fp.Tally: lambda: [thing.scenarios, thing.ranges[0].stop, *thing.losses.value],
        fp.TrancheFit: lambda: [thing.corr, *thing.frailty.values, *thing.table().fitted_upfront],
        fp.SwapPrice: lambda: thing.spread.standard_error,
        fp.CounterpartyRisk: lambda: thing.cva,
        fp.FrailtyModel: lambda: thing.joint_sf([1, 2]),
        fp.MatchedModel: lambda: thing.clock(2),
        fp.OrnsteinUhlenbeckFit: lambda: [thing.log_likelihood, *thing.standard_errors],
        fp.CorrelatedBrownianMotion: lambda: thing.hitting_times(1, 0).joint_cdf(1, 2),
        fp.DiscreteFrailty: lambda: thing.values @ thing.probabilities,
        fp.MatchedBarrier: lambda: [thing(2.0), thing.worst_error],
        fp.Barrier: lambda: thing(2.0),
        fp.BrownianMotionFit: lambda: thing.table(),
        fp.GeometricBrownianMotionFit: lambda: thing.table(),
        fp.PassageFit: lambda: thing.table(),
        fp.Estimate: lambda: [thing.value, thing.standard_error],
    }
    if probe := next((call for cls, call in probes.items() if isinstance(thing, cls)), None):
        return np.ravel(probe()).tolist()
    if hasattr(thing, "joint_cdf"):
        return [thing.joint_cdf(1, 2)]
    return [np.asarray(thing.hitting_time(0.9, 0.1).cdf(2.0)).tolist()]


@pytest.mark.parametrize("path", sorted(KEPT.glob("*.pickle")), ids=lambda path: path.stem)
def test_released_pickles_give_their_figures(path):
    for thing, expected in pickle.loads(path.read_bytes()):
        np.testing.assert_allclose(figure(thing), expected, rtol=1e-9, err_msg=repr(thing))


def test_a_kept_book_of_positions_opens_whole():
    ((book, _),) = pickle.loads((KEPT / "positions.pickle").read_bytes())
    assert book == fp.Portfolio(
        fp.SurvivalCurve([1, 5], [[0.01, 0.02], [0.05, 0.03]], names=["a", "b"]),
        corr=0.3,
        positions={
            "name": ["b", "a", "b"],
            "notional": [3, -1, 2],
            "recovery": [0.2, None, None],
            "maturity": [2, 4, None],
        },
        sectors=["banks", "energy"],
        valuation_date="2025-10-23",
        refused={"c": "no quote"},
    )


def test_a_kept_frailty_and_grid_open_whole():
    (book, _), (loss, _), _ = pickle.loads((KEPT / "tranches.pickle").read_bytes())
    assert book.frailty == fp.DiscreteFrailty([1.0, 9.0], [0.9, 0.1])
    assert (loss.step, loss.value_at_risk(0.99).standard_error) == (0.5, 1.0)


def test_a_sample_of_every_class_is_kept():
    stored = [pair for path in KEPT.glob("*.pickle") for pair in pickle.loads(path.read_bytes())]
    _exports.load_all()
    bases = {base for cls in Immutable._classes.values() for base in cls.__mro__[1:]}
    leaves = {name for name, cls in Immutable._classes.items() if cls not in bases}
    # ForeignLaw holds another library's object, whose pickles are not ours to keep.
    assert leaves - {type(thing).__name__ for thing, _ in stored} == {"ForeignLaw"}


if __name__ == "__main__":
    with (KEPT / f"{fp.__version__}.pickle").open("xb") as file:
        pickle.dump([(thing, figure(thing)) for thing in samples()], file, protocol=4)
