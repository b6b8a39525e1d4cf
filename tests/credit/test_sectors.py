import numpy as np
import pandas as pd
import pytest

import firstpassage as fp
from credit.books import flat_book
from firstpassage.credit._sectors import sector_loadings

SECTORS = ["tech", "banks", "tech", "energy", "banks"]
INDEX = np.array([0, 1, 0, 2, 1])
MATRIX = np.array([[1, 0.8, 0.7], [0.8, 1, 0.2], [0.7, 0.2, 1]])
INDEFINITE = np.array([[1, 0.9, -0.9], [0.9, 1, 0.8], [-0.9, 0.8, 1]])


@pytest.mark.parametrize(
    ("between", "factors"), [(0.5, 3), (0, 3), (1, 1), (-0.5, 2), (MATRIX, 3), (np.ones((3, 3)), 1)]
)
def test_loadings_give_the_correlations(between, factors):
    loadings, repair = sector_loadings(SECTORS, 0.3, between)
    expected = 0.3 * np.where(np.eye(3), 1, between)[np.ix_(INDEX, INDEX)]
    np.fill_diagonal(expected, 1)
    book = flat_book(5, 0.1, None, loadings=loadings)
    np.testing.assert_allclose(book.correlation_matrix(), expected, atol=1e-15)
    assert (loadings.shape, repair) == ((5, factors), 0)


def test_no_correlation_needs_no_factor():
    book = flat_book(5, 0.1, None, loadings=sector_loadings(SECTORS, 0, 0.5)[0])
    assert book.losses(100, seed=1) == flat_book(5, 0.1, 0.0).losses(100, seed=1)


def test_a_labelled_matrix_is_matched_by_sector():
    labels = ["tech", "banks", "energy"]
    frame = pd.DataFrame(MATRIX, labels, labels).reindex(["unused", *labels[::-1]])
    loadings, _ = sector_loadings(pd.Categorical(SECTORS), 0.3, frame)
    assert np.array_equal(loadings, sector_loadings(SECTORS, 0.3, MATRIX)[0])


def test_repair_is_that_of_corr():
    loadings, repair = sector_loadings(["a", "b", "c"], 1, INDEFINITE, repair=True)
    book = flat_book(3, 0.1, INDEFINITE, repair=True)
    np.testing.assert_allclose(loadings @ loadings.T, book.correlation_matrix(), atol=1e-14)
    assert repair == book.largest_repair > 0


@pytest.mark.parametrize(
    ("sectors", "corr", "between", "message"),
    [
        (SECTORS, -0.1, 0.5, "corr within a sector must be between 0 and 1"),
        (SECTORS, 0.3, 50, "sector_corr must be between -1 and 1"),
        (SECTORS, 0.3, -0.6, r"sector_corr among 3 sectors .* eigenvalue is -0\.2"),
        (SECTORS, 0.3, INDEFINITE, "sector_corr .* repair=True"),
        (SECTORS, 0.3, np.triu(MATRIX), "sector_corr must be symmetric"),
        (SECTORS, 0.3, np.eye(2), "sector_corr must be one number or a 3 x 3 matrix"),
        (SECTORS, 0.3, pd.DataFrame(1, ["tech"], ["tech"]), "no entry for the sector 'banks'"),
        (["a", np.nan], 0.3, 0.5, "no label at position 1"),
        ("tech", 0.3, 0.5, "a list of labels"),
        ([["a"], ["b"]], 0.3, 0.5, "a list of labels"),
        (range(1001), 0.3, 0.5, "the number of sectors must be at most 1,000"),
    ],
)
def test_bad_sectors(sectors, corr, between, message):
    with pytest.raises(fp.InputError, match=message):
        sector_loadings(sectors, corr, between)


def test_a_book_needs_a_sector_for_each_name():
    with pytest.raises(fp.InputError, match="each of the 4 names, but has 5"):
        flat_book(4, 0.1, 0.3, sectors=SECTORS)


@pytest.mark.parametrize(("between", "depth"), [(0.5, 4), (MATRIX, 4), (-0.45, 6)])
def test_only_negative_correlations_raise_the_depth(between, depth):
    sectors = SECTORS * 60
    terms = {"loadings": sector_loadings(sectors, 0.3, between)[0], "sectors": sectors}
    books = [flat_book(300, 0.05, None, depth=each, **terms) for each in (None, depth)]
    assert np.array_equal(*(book.default_times(50, seed=1) for book in books))
