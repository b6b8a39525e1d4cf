import copy
import io
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis.extra.numpy import mutually_broadcastable_shapes

import firstpassage as fp
from firstpassage._base import _immutable

LAW = fp.BrownianMotion(drift=-0.3).hitting_time(1.0, 0.0)
DRIFTS = pd.Series({"a": -0.3, "b": 0.2})


@given(mutually_broadcastable_shapes(num_shapes=3, max_dims=3, min_side=0, max_side=3))
def test_shapes_broadcast_as_in_numpy(shapes):
    drift, start, t = (np.random.default_rng(1).uniform(0.1, 2, s) for s in shapes.input_shapes)

    def cdf(drift, start, t):
        return fp.BrownianMotion(drift).hitting_time(start, 0).cdf(t)

    assert np.shape(cdf(drift, start, t)) == shapes.result_shape
    assert np.array_equal(cdf(drift, start, t), np.vectorize(cdf, "d")(drift, start, t))


def test_broadcast_across_work_ranges():
    starts, t = np.linspace(1, 2, 7), np.linspace(0.1, 3, 3001)
    grid = fp.BrownianMotion().hitting_time(starts[:, None], 0).sf(t[::-1], threads=3)
    assert np.array_equal(
        grid, [fp.BrownianMotion().hitting_time(x, 0).sf(t)[::-1] for x in starts]
    )


@pytest.mark.parametrize("t", [2, 2.0, np.float32(2), np.array(2.0), np.int64(2)])
def test_scalars_give_floats(t):
    assert type(LAW.cdf(t)) is float
    assert LAW.cdf(t) == LAW.cdf([2.0])[0]


def test_pandas_labels_carry_over():
    t = pd.Series([1.0, None], index=["x", "y"], dtype="Float64")
    pd.testing.assert_series_equal(LAW.cdf(t), pd.Series({"x": LAW.cdf(1), "y": np.nan}))
    frame = pd.DataFrame({"p": [1, 2], "q": [3, 4]}, index=["x", "y"])
    pd.testing.assert_frame_equal(LAW.sf(frame), frame.map(LAW.sf))

    law = fp.BrownianMotion(DRIFTS).hitting_time(1, 0)
    for result in (law.cdf(1.0), law.mean(), law.rvs(seed=1)):
        assert list(result.index) == ["a", "b"]
    assert law.table([1, 2]).loc[("a", 2), "cdf"] == LAW.cdf(2)


def test_masked_values_are_missing():
    assert np.isnan(LAW.cdf(np.ma.array([1.0, 2.0], mask=[False, True]))).tolist() == [False, True]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fp.BrownianMotion(sigma=0), "sigma must be positive and finite, but is 0.0$"),
        (lambda: fp.BrownianMotion(sigma=[1, -2]), "sigma .* -2.0 at position 1"),
        (lambda: fp.BrownianMotion(sigma=DRIFTS), "sigma .* -0.3 at label 'a'"),
        (lambda: fp.BrownianMotion([[0, np.nan]]), r"drift .* nan at position \(0, 1\)"),
        (lambda: fp.BrownianMotion("0.1"), "drift must be a real number"),
        (lambda: fp.BrownianMotion(None), "drift must be a real number"),
        (lambda: fp.BrownianMotion([1, 2], [1, 2, 3]), r"drift \(2,\), sigma \(3,\)"),
        (lambda: fp.BrownianMotion().hitting_time(np.inf, 0), "start must be finite"),
        (lambda: fp.BrownianMotion(DRIFTS).hitting_time(DRIFTS[::-1], 1), "different labels"),
        (lambda: LAW.cdf(1j), "t must be a real number"),
        (lambda: LAW.cdf(np.timedelta64(1, "D")), "t must be a real number"),
        (lambda: LAW.cdf([[1], [1, 2]]), "t must be a real number"),
        (lambda: LAW.rvs(-1), "size must be at least 0"),
        (lambda: LAW.rvs(10**13), "above the limit"),
        (lambda: fp.BrownianMotion([1, 2]).hitting_time(1, 0).rvs(5), r"size=\(5, 2\)"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(fp.InputError, match=message):
        call()


def test_objects_are_immutable():
    drift = np.array([0.1, 0.2])
    process = fp.BrownianMotion(drift)
    drift[0] = 9
    assert process == fp.BrownianMotion([0.1, 0.2]) != fp.BrownianMotion([0.1, 0.3])
    with pytest.raises(AttributeError, match="immutable"):
        process.sigma = 2
    with pytest.raises(ValueError, match="read-only"):
        process.drift[0] = 9
    assert repr(process) == "BrownianMotion(drift=[0.1, 0.2], sigma=1.0)"


def test_a_pickle_from_the_future_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_immutable, "PICKLE_FORMAT", _immutable.PICKLE_FORMAT + 1)
        stored = pickle.dumps(LAW)
    with pytest.raises(fp.InputError, match="upgrade firstpassage"):
        pickle.loads(stored)


class WithoutPandas(pickle.Unpickler):
    def find_class(self, module, name):
        assert not module.startswith(("pandas", "pyarrow")), (module, name)
        return super().find_class(module, name)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(2),
        pd.Index(["b", "a"], name="ticker"),
        pd.Index(["b", None], dtype="string"),
        pd.Index([7, None], dtype="Int64"),
        pd.Index([("a", 1), ("b", 2)], tupleize_cols=False),
        pd.CategoricalIndex(["b", "a"]),
        pd.MultiIndex.from_tuples([("a", 1), ("b", 2)], names=["issuer", "tier"]),
        pd.date_range("2024-03-30", periods=2),
        pd.date_range("2024-03-31", periods=2, tz="Europe/Paris"),
        pd.period_range("2024Q1", periods=2, freq="Q"),
    ],
)
def test_pickles_hold_nothing_of_pandas(index):
    series = pd.Series([0.1, 0.2], index, name="drift")
    frame = pd.DataFrame({"x": series, "y": [1, 2]})
    for original in (fp.BrownianMotion(series).hitting_time(1, 0), fp.Estimate(series, frame)):
        again = WithoutPandas(io.BytesIO(pickle.dumps(original))).load()
        assert again == original == copy.deepcopy(original) == copy.copy(original)
    assert (again.value.name, again.value.index.names) == ("drift", index.names)
