"""The law given a hit, and the transform up to a time."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import firstpassage as fp

AWAY = fp.BrownianMotion(0.2, 0.5).hitting_time(1, 0)
TOWARDS = stats.invgauss(1 / (2 * 0.4), scale=4)


@pytest.mark.parametrize(
    "law", [AWAY, fp.JumpDiffusion(0.2, 0.5).hitting_time(1, 0)], ids=["closed form", "any law"]
)
def test_given_a_hit_the_drift_is_reversed(law):
    given, t = law.given_hit(), [0.05, 3, 60, 2000]
    for name in ("pdf", "cdf", "sf"):
        np.testing.assert_allclose(getattr(given, name)(t), getattr(TOWARDS, name)(t), rtol=1e-9)
    np.testing.assert_allclose([given.mean(), given.var()], TOWARDS.stats(), rtol=1e-9)
    assert TOWARDS.sf(given.isf(1e-30)) == pytest.approx(1e-30, rel=1e-8)
    assert given.given_hit() is given


def test_a_hit_too_rare_for_doubles():
    assert fp.BrownianMotion(100).hitting_time(10, 0).given_hit().mean() == 0.1
    side = fp.BrownianMotion(1000).exit_time(0.5, 0, 1).lower
    assert side.hit_probability() == 0
    assert side.given_hit().mean() == pytest.approx(0.5 / 1000, rel=1e-12)


def test_a_curve_whose_defaults_end():
    given = fp.SurvivalCurve([2, 3], [0.3, 0.0]).given_hit()
    exact = stats.truncexpon(0.6, scale=1 / 0.3)
    np.testing.assert_allclose(given.sf([1, 1.9999, 2, 5]), exact.sf([1, 1.9999, 2, 5]), rtol=1e-9)
    np.testing.assert_allclose([given.mean(), given.var()], exact.stats(), rtol=1e-10)
    assert given.ppf(1) == 2


@pytest.mark.parametrize("s", [-2, -0.03, 0, 0.05, 40, 1e4])
def test_the_transform_up_to_a_time(s):
    until = np.array([0, 1e-6, 0.7, 5, 150])
    expected = 0.3 / (0.3 + s) * -np.expm1(-(0.3 + s) * until)
    np.testing.assert_allclose(fp.SurvivalCurve([1], [0.3]).laplace(s, until=until), expected, 1e-9)


@pytest.mark.parametrize("s", [-0.5, 0.05, 30])
def test_a_payment_at_the_hit_of_a_defective_law(s):
    for until in (0.05, 5, 200):
        exact, _ = integrate.quad(
            lambda t: np.exp(-s * t) * AWAY.pdf(t), 0, until, points=[0.04], epsabs=0, limit=200
        )
        assert AWAY.laplace(s, until=until) == pytest.approx(exact, rel=1e-8)


def test_atoms_labels_and_edges():
    steady = fp.JumpDiffusion(-1, 0).hitting_time(2, 0)
    for s in (0.1, -0.1):
        np.testing.assert_allclose(
            steady.laplace(s, until=[1.9, 2, 9]), np.exp(-2 * s) * np.array([0, 1, 1])
        )
    assert fp.BrownianMotion().hitting_time(0, 0).laplace(3, until=0) == 1
    values = AWAY.laplace(0.1, until=pd.Series({"a": -1, "b": np.nan, "c": np.inf}))
    pd.testing.assert_series_equal(values, pd.Series({"a": 0, "b": np.nan, "c": AWAY.laplace(0.1)}))
