"""An InputError says which argument is wrong, and where, without its message being read."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import firstpassage as fp

CURVES = fp.SurvivalCurve([1, 5], [[0.01, 0.02]] * 3)
INDEFINITE = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]
TRADE = {"z_sigma": 0.2, "loading": -0.1, "spot": 100, "strike": 95, "maturity": 2}
BAND = fp.OrnsteinUhlenbeck(1, 0, 1, lower=-1, upper=1)

FAULTS = [
    (lambda: fp.BrownianMotion(sigma=-1), "sigma", ()),
    (lambda: fp.BrownianMotion([[0, 1], [np.nan, 2]]), "drift", (1, 0)),
    (lambda: fp.BrownianMotion(sigma=pd.Series([1, 0], ["a", "b"])), "sigma", (1,)),
    (lambda: fp.BrownianMotion("fast"), "drift", None),
    (lambda: fp.BrownianMotion([0, 1], [1, 2, 3]), None, None),
    (lambda: fp.BrownianMotion().hitting_time(1, 0, side="left"), "side", None),
    (lambda: fp.BrownianMotion().exit_time(0, [-1, 2], 1), "lower_barrier", (1,)),
    (lambda: fp.BrownianMotion().sample_paths([1, 3, 2]), "times", (2,)),
    (lambda: fp.BrownianMotion([-1, 1]).cramer_root(), "drift", (1,)),
    (lambda: fp.BrownianMotion(-1).quasi_stationary([[0.1], [9]]), "decay_rate", (1, 0)),
    (lambda: BAND.hitting_time(0, [0.5, 0.7, 3]), "barrier", (2,)),
    (lambda: BAND.hitting_time(stats.norm(), 0), "start", None),
    (lambda: fp.JumpDiffusion(0, 1, 1, 1, [[1, 0], [1, 1]], [2, 3]), "up_weights", (1,)),
    (lambda: fp.SurvivalCurve([1, 5], [[0.1, 0.1], [0.1, -1]]), "hazard_rates", (1, 1)),
    (lambda: fp.cds_spread(CURVES, [1, -2]), "tenors", (1,)),
    (lambda: fp.Portfolio(CURVES, INDEFINITE), "corr", None),
    (lambda: fp.Portfolio(CURVES, 0.3, recovery=[0.4, 0.4, 2]), "recovery", (2,)),
    (lambda: fp.Portfolio(CURVES, 0.3).tranche([0, 0.2], 0.1), "attach", (1,)),
    (lambda: fp.Portfolio(CURVES, 0.3).losses(0), "scenarios", ()),
    (
        lambda: fp.counterparty_call(
            driver=fp.BrownianMotion([-1, -0.01]), curve=CURVES[0], **TRADE
        ),
        "curve",
        (1,),
    ),
]


@pytest.mark.parametrize(("call", "argument", "position"), FAULTS)
def test_the_argument_and_position_are_fields_that_pickle(call, argument, position):
    with pytest.raises(fp.InputError) as caught:
        call()
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value)), copy.copy(caught.value)):
        assert (type(error), error.args) == (fp.InputError, (str(caught.value),))
        assert (error.argument, error.position) == (argument, position)


def test_an_error_pickled_without_the_fields_opens():
    error = pickle.loads(b"cfirstpassage\nInputError\n(Vno\ntR.")
    assert (str(error), error.argument, error.position) == ("no", None, None)


def test_a_table_blames_the_argument_and_not_a_word_of_the_message():
    ends = {"start": 0, "lower_barrier": -1, "upper_barrier": 1}
    cases = pd.DataFrame({"sigma": [0, 1], "intensity": 1, "down_rate": 3, **ends})
    assert fp.pd_table(cases, "jump", errors="report").refused[0].startswith("column 'sigma': two")

    trades = pd.DataFrame([TRADE | {"drift": 0.5, "z_intensity": 1, "z_p_up": 0.5, "z_up_rate": 4}])
    (reason,) = fp.cva_table(trades, CURVES[0], errors="report").refused
    assert reason.startswith("z_down_weights and down_rates are empty")
    (reason,) = fp.cva_table(
        trades.assign(z_p_up=1, z_up_rates=5), CURVES[0], errors="report"
    ).refused
    assert reason.startswith("column 'z_up_rate': z_up_rate stands in place of")
