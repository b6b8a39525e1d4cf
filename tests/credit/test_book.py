import pickle
import re

import numpy as np
import pandas as pd
import pytest

import firstpassage as fp
from credit.books import flat_book, uneven_book

NAMES = ["A", "B", "C"]
CURVES = fp.SurvivalCurve([5], [[0.01], [0.02], [0.03]], names=NAMES)
MATRIX = np.array([[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]])
INDEFINITE = np.array([[1, 0.9, -0.9], [0.9, 1, 0.8], [-0.9, 0.8, 1]])


def test_labelled_input_is_matched_by_name():
    corr = pd.DataFrame(MATRIX, NAMES, NAMES).loc[["C", "A", "B"], ["B", "C", "A"]]
    book = fp.Portfolio(CURVES, corr, notional=pd.Series({"C": 3, "A": 1, "B": 2, "Z": 9}))
    assert book == fp.Portfolio(CURVES, MATRIX, notional=[1, 2, 3])
    np.testing.assert_allclose(book.correlation_matrix(), MATRIX, atol=1e-15)
    assert book.names == NAMES


@pytest.mark.parametrize("rank", [1, 2, 17, 60])
def test_a_matrix_of_any_rank_is_reproduced(rank):
    matrix = np.corrcoef(np.random.default_rng(rank).normal(size=(60, rank + 1)))
    book = flat_book(60, 0.01, matrix)
    np.testing.assert_allclose(book.correlation_matrix(), matrix, atol=1e-11)
    assert book._factors.factors == rank


def test_indefinite_matrix_is_refused_with_its_smallest_eigenvalue():
    with pytest.raises(fp.InputError, match="repair=True") as refusal:
        fp.Portfolio(CURVES, INDEFINITE)
    reported = float(re.search(r"eigenvalue is (\S+)\. ", str(refusal.value))[1])
    assert reported == pytest.approx(np.linalg.eigvalsh(INDEFINITE)[0], rel=1e-9)


def test_repair_drops_the_negative_eigenvalues():
    values, vectors = np.linalg.eigh(INDEFINITE)
    clipped = vectors * np.maximum(values, 0) @ vectors.T
    clipped /= np.sqrt(np.outer(clipped.diagonal(), clipped.diagonal()))
    book = fp.Portfolio(CURVES, INDEFINITE, repair=True)
    np.testing.assert_allclose(book.correlation_matrix(), clipped, atol=1e-13)
    assert book.largest_repair == pytest.approx(np.abs(clipped - INDEFINITE).max())
    assert fp.Portfolio(CURVES, MATRIX, repair=True).largest_repair == 0


def test_pickle_gives_the_same_scenarios():
    book = uneven_book()
    again = pickle.loads(pickle.dumps(book))
    assert again == book
    assert again.losses(500, 5, seed=1) == book.losses(500, 5, seed=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either corr"),
        ({"corr": 0.1, "loadings": 0.1}, "not both"),
        ({"corr": 30}, "corr must be between -1 and 1, but is 30"),
        ({"corr": -0.6}, r"smallest eigenvalue is -0\.2\. It must be at least -0\.5"),
        ({"corr": np.eye(2)}, "3 x 3 matrix"),
        ({"corr": 0.5 * MATRIX}, r"1 on its diagonal, but has 0.5 at position \(0, 0\)"),
        ({"corr": np.triu(MATRIX)}, "symmetric"),
        ({"corr": [[1, 1, 0], [1, 1, 0.5], [0, 0.5, 1]]}, "smallest eigenvalue"),
        ({"corr": pd.DataFrame(MATRIX, list("ABD"), list("ABD"))}, "no entry for the name 'C'"),
        ({"loadings": [[0.8, 0.1], [0.8, 0.8], [0, 0]]}, "for 'B' they sum to 1.28"),
        ({"loadings": [0.1, 0.2]}, "a row for each of the 3 names"),
        ({"corr": 0, "recovery": [0.4, 0.4, 40]}, "recovery .* 40.0 at label 'C'"),
        ({"corr": 0, "notional": [1, 2]}, "one for each of the 3 names"),
    ],
)
def test_bad_book(options, message):
    with pytest.raises(fp.InputError, match=message):
        fp.Portfolio(CURVES, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda book: book.losses(0), "scenarios must be at least 1"),
        (lambda book: book.losses(10.5), "scenarios must be a whole number"),
        (lambda book: book.losses(10, horizon=np.inf), "horizon must be positive and finite"),
        (lambda book: book.losses(10, model="t"), "model must be one of"),
        (lambda book: book.losses(10).value_at_risk(99), "q must be at least 0 and below 1"),
        (lambda book: book.default_times(10**11), "above the limit"),
        (lambda book: book.default_times(5, first=-1), "first must be at least 0"),
        (lambda book: book.nth_to_default(4), "from 1 to the number of names, 3"),
        (lambda book: book.tranche(3, 7), "0.03 for 3%"),
        (lambda book: book.tranche([0, 0.2], [0.1, 0.2]), "0.2 and 0.2 at position 1"),
        (lambda book: fp.Portfolio([], 0.1), "at least one curve"),
        (lambda book: fp.Portfolio([CURVES, 0.02], 0.1), "float at position 1"),
    ],
)
def test_bad_request(call, message):
    with pytest.raises(fp.InputError, match=message):
        call(fp.Portfolio(CURVES, 0.3))


def test_a_dict_is_matched_by_name():
    book = fp.Portfolio(CURVES, 0.3, notional={"C": 3, "A": 1, "B": 2})
    assert book.notional.tolist() == [1, 2, 3]


def test_nameless_curves_refuse_labels_in_two_orders():
    recovery = pd.Series([0.1, 0.2, 0.3], NAMES)
    with pytest.raises(fp.InputError, match="recovery and notional have the same labels"):
        flat_book(3, 0.1, 0.3, recovery=recovery, notional=recovery[::-1])


def test_a_hazard_that_overflows_is_refused_by_name():
    book = fp.Portfolio(fp.SurvivalCurve([5], [[0.1], [1e308]], names=["A", "B"]), 0.3)
    with pytest.raises(fp.InputError, match=r"cumulative hazard .* at label 'B'"):
        book.losses(10)
