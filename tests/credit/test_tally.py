"""Tallies, their ranges of scenarios, and runs that stop at a precision."""

import pickle

import numpy as np
import pytest

import firstpassage as fp
from credit.books import flat_book, uneven_book
from firstpassage.credit import _precision
from firstpassage.credit._scenarios import Scenarios

METHODS = ["plain", "importance"]
combine = fp.LossDistribution.combine


def without_range(loss):
    setting = {name: getattr(loss, name) for name in ("notional", "horizon", "seed", "model")}
    return fp.LossDistribution(loss.losses, loss.frequencies, loss.count_frequencies, **setting)


@pytest.mark.parametrize("method", METHODS)
def test_overlapping_ranges_are_refused(method):
    a, b, c, d = (uneven_book().losses(100, 5, 1, k, method=method) for k in (0, 100, 300, 350))
    total = combine([c, a, b])
    assert total.ranges == (range(200), range(300, 400))
    assert pickle.loads(pickle.dumps(total)).ranges == total.ranges
    with pytest.raises(fp.InputError, match="scenarios 0 to 99 are in more than one part"):
        combine([a, a])
    with pytest.raises(fp.InputError, match="scenarios 350 to 399"):
        combine([total, d])


def test_a_tally_with_no_range_combines_unchecked():
    loss = uneven_book().losses(100, 5, 1)
    old = without_range(loss)
    assert old == loss
    total = combine([old, old, loss])
    assert (total.scenarios, total.ranges) == (300, None)
    with pytest.raises(fp.InputError, match="more than one part"):
        combine([old, loss, loss])


def test_other_methods_and_aims_do_not_combine():
    aimed = uneven_book().losses(100, 5, 1, method="importance")
    for options in ({}, {"method": "importance", "levels": 0.9}):
        with pytest.raises(fp.InputError, match="must share"):
            combine([aimed, uneven_book().losses(100, 5, 1, 100, **options)])


def test_an_exact_law_has_no_errors():
    tally = fp.Tally.exact([-1, 0, 2, 10], [0.1, 0.6, 0.25, 0.05], [0.6, 0.35, 0.05])
    loss = fp.LossDistribution(
        tally=tally, notional=1, horizon=1, seed=None, model="gaussian_copula"
    )
    for estimate, truth in [
        (loss.expected_loss, 0.9),
        (loss.value_at_risk([0.05, 0.1, 0.7, 0.9, 0.95, 0.96]), [-1, -1, 0, 2, 2, 10]),
        (loss.expected_shortfall([0, 0.9]), [0.9, 6]),
        (loss.exceedance([5, -2, 0]), [0.05, 1, 0.3]),
        (loss.count_probabilities, [0.6, 0.35, 0.05]),
    ]:
        np.testing.assert_allclose(estimate.value, truth, rtol=1e-14)
        assert not np.any(estimate.standard_error)
    assert pickle.loads(pickle.dumps(loss)) == loss
    with pytest.raises(fp.InputError, match="cannot be combined"):
        combine([loss, loss])


def test_a_faulty_tally_is_refused():
    rows = {"value": [0, 1], "frequency": [3, 1]}
    for changes, words in [
        ({"losses": rows | {"value": [1, 0]}}, "losses must ascend"),
        ({"counts": rows | {"frequency": [1, 1]}}, "the same scenarios"),
        ({"names": 0}, "the largest of counts must be at most 0"),
        ({"method": "importance"}, "columns value, weight, stratum, frequency"),
        ({"ranges": [range(5)]}, "must hold the 4 scenarios"),
        ({"ranges": [(0, 4)]}, "ranges must be a list such as"),
    ]:
        with pytest.raises(fp.InputError, match=words):
            fp.Tally(**{"losses": rows, "counts": rows, "names": 1} | changes)


def test_a_weighted_tally_of_equal_names_stops_growing():
    book, options = flat_book(10, 0.02, 0.3), {"model": "gaussian_copula", "method": "importance"}
    few, many = (book.losses(n, 5, 1, **options).tally.losses.value.size for n in (10**5, 10**6))
    assert many < 1.5 * few < 10_000


def relative_error(loss, q):
    shortfall = loss.expected_shortfall(q)
    return shortfall.standard_error / shortfall.value


@pytest.mark.parametrize(("method", "precision"), [("plain", 0.003), ("importance", 0.0005)])
def test_a_run_stops_at_the_first_chunk_that_is_precise_enough(method, precision, monkeypatch):
    book = uneven_book(100)
    options = {"model": "gaussian_copula", "method": method, "levels": [0.9, 0.99]}
    loss = book.losses(10**9, 5, 1, precision=precision, threads=1, **options)
    assert loss == book.losses(loss.scenarios, 5, 1, **options)
    assert loss == book.losses(10**7, 5, 1, precision=precision, threads=3, **options)
    run = Scenarios.of(book, range(loss.scenarios), 5, 1, "gaussian_copula", 1, None).for_losses(
        0.1
    )
    *_, last = run.chunks()
    earlier = book.losses(last.start, 5, 1, **options)
    assert relative_error(loss, 0.99) <= precision < relative_error(earlier, 0.99)

    monkeypatch.setattr(_precision, "_CHEAP_ROWS", 0)
    sparing = book.losses(10**9, 5, 1, precision=precision, **options)
    assert loss.scenarios <= sparing.scenarios < 1.2 * loss.scenarios


def test_reaching_the_cap_warns_and_says_what_is_needed():
    with pytest.warns(UserWarning, match=r"cap of 2,000 .* allow about [\d,]+ scen") as caught:
        loss = uneven_book(50).losses(2000, 5, 1, method="importance", precision=1e-4)
    assert loss.scenarios == 2000
    assert caught[0].filename == __file__


def test_a_tail_that_was_never_seen_is_not_taken_for_precise():
    with pytest.warns(UserWarning, match="too thinly sampled"):
        flat_book(2, 1e-12, 0.3).losses(200_000, 5, 1, model="gaussian_copula", precision=0.1)
    assert (
        uneven_book(100).losses(10**6, 5, 1, 0, "gaussian_copula", precision=0.5).scenarios >= 10**5
    )
    assert flat_book(2, 0, 0.3).losses(10**9, precision=0.1).scenarios < 10**6
