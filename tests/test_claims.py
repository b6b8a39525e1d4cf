"""The checks behind the published tables can fail."""

import importlib
import math

import numpy as np
import pytest

import firstpassage as fp
from oracles import matched, starts
from support import ROOT, relative_error


@pytest.fixture
def load(monkeypatch):
    for folder in "bench", "tools":
        monkeypatch.syspath_prepend(ROOT / folder)
    return importlib.import_module


def test_a_biased_sampler_passes_only_with_its_known_bias(load):
    bias = load("checks").bias
    law = fp.CorrelatedBrownianMotion(corr=0.5).hitting_times(math.log(5), 0)
    exact, copula = (
        np.isfinite(law.rvs(200_000, 10, method, seed=1)).all(axis=1)
        for method in ("exact", "copula")
    )
    truth = law.joint_cdf(10, 10)
    assert "biased" not in bias(exact, truth)
    assert "biased" in bias(copula, truth, known=-0.031)
    with pytest.raises(AssertionError, match="a bias of"):
        bias(copula, truth)


def test_both_sides_of_a_race_are_held_against_the_truth(load):
    check = load("checks").against([2.0], peer_limit=1e-3, at=[0])
    assert check([2.0, 3.0], [2.0002, 3.0]) == ("0", "1e-04")
    for ours, peer in ([2.001, 3], [2.001, 3]), ([2, 3], [2, 3.1]), ([2, np.nan], [2, 3]):
        with pytest.raises(AssertionError, match="an error of"):
            check(ours, peer)


@pytest.mark.parametrize(
    ("errors", "fault"),
    [
        ({"pdf": 1e-12, "cdf": 0}, None),
        ({"pdf": 1e-8, "cdf": 0}, "pdf errs by 1.0e-08"),
        ({"pdf": 0, "cdf": math.nan}, "cdf errs by nan"),
        ({"pdf": 0}, "only 1 comparisons"),
        (None, "case 0 was declined"),
    ],
)
def test_a_sweep_fails_outside_its_limits(load, errors, fault):
    tool = load("accuracy")
    found = tool.faults(tool.Sweep(1, 1e-9, comparisons=2), [tool.Outcome("a case", errors)])
    assert fault in " ".join(found) if fault else not found


def test_each_published_sweep_has_the_cases_that_the_tool_runs(load):
    for name, sweep in load("accuracy").SWEEPS.items():
        text = " ".join(load("pages").read_section("accuracy.md", f"make accuracy: {name}"))
        assert f"are {sweep.cases:,} cases" in text, name
        assert f"threshold of {sweep.threshold:.0e}" in text, name


def test_the_matched_oracle_notices_a_wrong_monotone_law(monkeypatch):
    process = {"drift": -0.3, "sigma": 1.0, "intensity": 0.0}
    case = {"curve": {"t": 2.0, "shape": 1.5, "scale": 9.0}, "process": process, "start": 1.0}

    def errors():
        return {name: relative_error(*pair) for name, pair in matched.compare(case).items()}

    assert max(errors().values()) < 1e-10
    monkeypatch.setattr(starts, "make_process", lambda _: fp.BrownianMotion(-0.31))
    wrong = errors()
    assert wrong["cdf"] < 1e-10  # any such law gives the curve back
    assert min(wrong["process on the clock"], wrong["hazard"]) > 1e-4
