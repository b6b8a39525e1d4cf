"""Starts past a barrier, in `hitting_time` and in tables of cases."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import firstpassage as fp
from support import assert_frequency

NEURON = fp.OrnsteinUhlenbeck(0.1, 25, 0.1**0.5)
KOU = fp.JumpDiffusion.kou(-0.1, 0.2, intensity=2, p_up=0.3, up_rate=9, down_rate=5)
FIRM = fp.BrownianMotion(-0.1, 0.5)


def test_rare_starts_past_the_barrier_no_longer_ruin_the_mean():
    with warnings.catch_warnings(action="error"):
        law = NEURON.hitting_time(stats.norm(0, 2), 15, side="upper")
        FIRM.hitting_time(stats.expon(), 0)
    assert law.mean() == pytest.approx(9.10985204798, rel=1e-11)


@pytest.mark.parametrize(("process", "barrier"), [(NEURON, 15), (FIRM, 1e3)])
def test_a_start_on_both_sides_warns_however_little_is_there(process, barrier):
    with pytest.warns(UserWarning, match="side='lower' or side='upper'") as caught:
        process.hitting_time(stats.norm(0, 2), barrier)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("process", [FIRM, KOU])
def test_starts_past_the_barrier_are_an_atom_at_zero(process):
    start = stats.norm(0.3, 0.4)
    law, past = process.hitting_time(start, 0, side="lower"), start.cdf(0)

    def average(ask):
        return integrate.quad(lambda x: ask(process.hitting_time(x, 0)) * start.pdf(x), 0, 5)[0]

    assert law.cdf(0) == pytest.approx(past, rel=1e-14)
    assert law.ppf(past / 2) == 0 < law.ppf(1.1 * past)
    assert law.cdf(1) == pytest.approx(past + average(lambda x: x.cdf(1)), rel=1e-8)
    assert law.pdf(1) == pytest.approx(average(lambda x: x.pdf(1)), rel=1e-8)
    assert law.mean() == pytest.approx(average(fp.Law.mean), rel=1e-8)
    assert_frequency(np.sum(law.rvs(4000, seed=1) == 0), 4000, past)


@pytest.mark.parametrize("process", [FIRM, NEURON, KOU])
def test_fixed_starts(process):
    start = pd.Series({"under": -0.5, "over": 0.5})
    plain = process.hitting_time(start, 0).cdf(1)
    assert process.hitting_time(start, 0, side="lower").cdf(1).to_dict() == {**plain, "under": 1}
    assert process.hitting_time(start, 0, side="upper").cdf(1).to_dict() == {**plain, "over": 1}
    with pytest.raises(fp.InputError, match="side must be one of 'lower', 'upper'"):
        process.hitting_time(start, 0, side="below")


def test_columns_of_pd(tmp_path):
    file = tmp_path / "cases.csv"
    file.write_text(
        "drift,sigma,start,barrier,barrier_side,lower_barrier,upper_barrier,barrier_date\n"
        + "".join(
            f"-0.1,0.5,{cells},x\n"
            for cells in ("-1,0,Lower,,", "-1,0,,,", "-1,0,upper,,", "1,,,0,2", "-1,,,0,", "1,,,,2")
        )
    )
    up, both = FIRM.hitting_time(-1, 0).cdf(2), FIRM.exit_time(1, 0, 2).cdf(2)
    np.testing.assert_allclose(
        fp.pd_table(file, horizons=[2]).pd_2, [1, up, up, both, 1, up], 1e-14
    )


def test_pd_of_two_barriers_for_the_other_models():
    ends = {"start": [0.1], "lower_barrier": -0.2, "upper_barrier": 0.5}
    cases = pd.DataFrame({"kappa": 1, "theta": 0, "sigma": 0.3, **ends})
    expected = fp.OrnsteinUhlenbeck(1, 0, 0.3).exit_time(0.1, -0.2, 0.5).cdf(1)
    assert fp.pd_table(cases, model="ou", horizons=[1]).pd_1[0] == expected
    jumps = {"intensity": 2, "p_up": 0.3, "up_rate": 9, "down_rate": 5}
    cases = pd.DataFrame({"drift": -0.1, "sigma": 0.2, **jumps, **ends})
    expected = KOU.exit_time(0.1, -0.2, 0.5).cdf(1)
    assert fp.pd_table(cases, model="jump", horizons=[1]).pd_1[0] == expected


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({}, "headed barrier"),
        ({"barrier": np.nan}, "barrier is blank"),
        ({"barrier": 0, "barrier_side": "below"}, "must be lower, upper or blank"),
        ({"barrier": 0, "upper_barrier": 2}, "barrier must be blank where"),
        ({"lower_barrier": 0, "barrier_side": "upper"}, "barrier_side must be blank"),
        ({"lower_barrier": 3, "upper_barrier": 2}, "must begin below upper_barrier"),
    ],
)
def test_bad_columns_of_pd(columns, words):
    with pytest.raises(fp.InputError, match=words):
        fp.pd_table(pd.DataFrame({"start": [1.0], **columns}))
