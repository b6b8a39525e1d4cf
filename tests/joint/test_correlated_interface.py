import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import firstpassage as fp
from support import assert_frequency

CORR = np.array([[1, 0.6, -0.3], [0.6, 1, 0.1], [-0.3, 0.1, 1]])


@pytest.fixture
def three():
    process = fp.CorrelatedBrownianMotion([0.0, -0.3, 0.2], [1.0, 2.0, 0.5], CORR)
    return process.hitting_times([1.0, 2.0, -0.5], 0.0)


def test_times_broadcast_and_keep_labels(pair):
    law = pair((1.0, 1.5), -0.1, 0.4)
    grid = law.joint_cdf([[1.0], [2.0]], [1.0, 2.0, 3.0], threads=2)
    assert grid.shape == (2, 3)
    assert grid[1, 2] == law.joint_cdf(2, 3)
    assert isinstance(law.pdf(1, 2), float)
    t = pd.Series([1.0, 2.0], index=["1y", "2y"])
    assert law.joint_sf(t, 3.0).index.equals(t.index)
    assert_array_equal(law.count_probabilities(t).loc["2y"], law.count_probabilities(2.0))


@pytest.mark.parametrize("quantity", ["pdf", "joint_cdf", "joint_sf"])
def test_all_pairs_at_once(three, quantity):
    t1, t2 = [1.0, 2.0], [3.0, 0.5]
    matrices = getattr(three, quantity)(t1, t2, pairwise=True)
    for i, j in np.ndindex(3, 3):
        assert_array_equal(matrices[:, i, j], getattr(three.pair(i, j), quantity)(t1, t2))
    with pytest.raises(fp.InputError, match=r"two names, not 3.*pair\(i, j\)"):
        getattr(three, quantity)(1.0, 2.0)


def test_default_correlation_matrix(three):
    matrices = three.default_correlation([1.0, 5.0])
    assert_array_equal(matrices, matrices.transpose(0, 2, 1))
    # The third barrier lies above, which turns its correlations round.
    assert_array_equal(np.sign(matrices[0]), [[1, 1, 1], [1, 1, -1], [1, -1, 1]])
    assert_allclose(matrices[1, 0, 2], three.pair(0, 2).default_correlation(5.0)[0, 1], rtol=1e-12)


def test_copula_matrix_of_many_names_matches_single_pairs():
    rng = np.random.default_rng(1)
    process = fp.CorrelatedBrownianMotion(loadings=rng.uniform(0.3, 0.7, 200))
    law = process.hitting_times(rng.uniform(1, 2.5, 200), 0.0)
    matrix = law.copula_corr()
    assert_array_equal(matrix, matrix.T)
    for i, j in rng.integers(200, size=(8, 2)):
        assert_allclose(matrix[i, j], law.pair(i, j).copula_corr()[0, 1], atol=2e-6)


def test_copula_matrix_of_many_drifting_names_matches_single_pairs():
    # Half a million pairs, in three families.
    process = fp.CorrelatedBrownianMotion(drift=np.tile([-0.05, -0.2], 500), corr=0.3)
    law = process.hitting_times(np.tile([1.0, 2.0], 500), 0.0)
    matrix = law.copula_corr()
    for i, j in (0, 998), (1, 999), (4, 7), (7, 10):
        assert_allclose(matrix[i, j], law.pair(i, j).copula_corr()[0, 1], atol=1e-9)


def test_copula_matrix_is_interpolated_in_the_distances_of_drifting_names():
    process = fp.CorrelatedBrownianMotion(drift=[-0.2] + [0.0] * 30, corr=0.3)
    law = process.hitting_times([3.0, *np.linspace(1.0, 1.5, 30)], 0.0)
    matrix = law.copula_corr()
    for j in 1, 12, 30:
        assert_allclose(matrix[0, j], law.pair(0, j).copula_corr()[0, 1], atol=2e-6)


def test_loadings_matrix_and_number_agree():
    loadings = np.full(3, 0.5)
    ways = {"loadings": loadings}, {"corr": 0.25}, {"corr": 0.25 + 0.75 * np.eye(3)}
    laws = [fp.CorrelatedBrownianMotion(**way).hitting_times([1, 2, 3], 0) for way in ways]
    for law in laws[1:]:
        assert_array_equal(law.default_correlation(2.0), laws[0].default_correlation(2.0))


def test_repaired_matrix_is_the_one_used():
    corr = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]
    with pytest.raises(fp.InputError, match="semidefinite"):
        fp.CorrelatedBrownianMotion(corr=corr)
    law = fp.CorrelatedBrownianMotion(corr=corr, repair=True).hitting_times(1.0, 0.0)
    assert_allclose(law.pair(0, 1).process.corr, 0.5)


def test_labels_are_matched(three):
    names = ["a", "b", "c"]
    process = fp.CorrelatedBrownianMotion(
        drift=pd.Series([0.0, -0.3, 0.2], names),
        sigma=pd.Series([0.5, 2.0, 1.0], names[::-1]),
        corr=pd.DataFrame(CORR, names, names).iloc[[1, 2, 0], [2, 0, 1]],
    )
    law = process.hitting_times(pd.Series({"b": 2.0, "a": 1.0, "c": -0.5}), 0.0)
    assert law.names == ("a", "b", "c")
    assert law.marginal("b") == law.marginal(1) == three.marginal(-2)
    frame = law.default_correlation(2.0)
    assert list(frame.columns) == names
    assert_array_equal(frame, three.default_correlation(2.0))
    assert pickle.loads(pickle.dumps(law)) == law
    assert law.pair("c", "a").names == ("c", "a")
    assert law.pair("c", "a").marginal("a") == law.marginal("a")
    assert law.pair("c", "a").joint_cdf(1, 2) == three.pair(2, 0).joint_cdf(1, 2)
    assert law.pair("a", "a").joint_cdf(1, 2) == law.marginal("a").cdf(1)
    for wrong in "d", np.array([0, 1]):
        with pytest.raises(fp.InputError, match="one of the names"):
            law.marginal(wrong)


@pytest.mark.parametrize("way", [{"corr": CORR}, {"corr": -0.2}, {"loadings": 0.5}])
def test_pickles_give_the_same_draws(way):
    law = fp.CorrelatedBrownianMotion(drift=-0.1, **way).hitting_times([1, 2, 3], 0)
    copy = pickle.loads(pickle.dumps(law))
    assert copy == law
    assert_array_equal(copy.rvs(20, seed=1), law.rvs(20, seed=1))


def test_one_name():
    law = fp.CorrelatedBrownianMotion(corr=0.3).hitting_times([1.0], 0.0)
    assert_allclose(law.count_probabilities(1.0), [0.682689492137, 0.317310507863])
    assert np.isfinite(law.rvs(10, seed=1)).sum() == 10
    assert_frequency((law.rvs(5000, method="exact", seed=1) <= 1).sum(), 5000, 0.317310507863)


@pytest.mark.parametrize(
    ("process", "start", "message"),
    [
        ({}, 1.0, "either corr"),
        ({"corr": 1.5}, 1.0, "corr must be between -1 and 1"),
        ({"corr": -0.6}, [1, 2, 3], "at least -0.5"),
        ({"corr": 0.1, "sigma": [1, 0]}, 1.0, "sigma must be positive.*position 1"),
        ({"corr": 0.1, "drift": [0, 0], "sigma": [1, 1, 1]}, 1.0, "drift has 2, sigma has 3"),
        ({"corr": CORR}, [1, 2], "the process has 3, start has 2"),
        ({"corr": [[1]]}, [1, 2], "2 x 2 matrix"),
        ({"corr": 0.1}, [[1, 2]], "start must be one number, or a list"),
        ({"corr": 0.1}, [1, np.nan], "start must be finite"),
        ({"corr": 0.1, "sigma": 1e-300}, [1, 1e300], "overflow for name 1"),
    ],
)
def test_bad_input(process, start, message):
    with pytest.raises(fp.InputError, match=message):
        fp.CorrelatedBrownianMotion(**process).hitting_times(start, 0.0)
