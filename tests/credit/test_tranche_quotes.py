"""Base correlations, fits and deltas."""

import re

import numpy as np
import pandas as pd
import pytest

import firstpassage as fp
from credit.books import EXACT, FRAILTIES, changed, flat_book, random_curves, uneven_book
from support import reference

ATTACH, DETACH = np.array([0, 0.03, 0.07, 0.1, 0.15]), np.array([0.03, 0.07, 0.1, 0.15, 0.3])


def itraxx(date):
    """The book, the quotes as arguments, and their table."""
    rows = pd.DataFrame([vars(row) for row in reference("itraxx_tranches") if row.date == date])
    spread, rate = rows.index_spread[0], rows.rate[0]
    book = fp.Portfolio(fp.SurvivalCurve.from_cds([5], np.full((125, 1), spread), 0.4, rate), 0.3)
    quotes = {"detach": rows.detach, "spreads": rows.spread, "upfronts": rows.upfront}
    return book, quotes | {"maturity": 5, "rate": rate}, rows


def repriced(book, rows, **how):
    """The equity tranche's upfront and the others' spreads, over their quotes."""
    price = book.tranche(rows.attach, rows.detach, 5, rows.rate[0], **how)
    upfront, spreads = price.upfront(0.05), price.spread
    quotes = np.append(rows.upfront[0], rows.spread[1:])
    return tuple(
        np.append(getattr(upfront, part)[0], getattr(spreads, part)[1:]) / quotes
        for part in ("value", "standard_error")
    )


@pytest.mark.parametrize("date", ["2007-01-31", "2008-01-31"])
def test_base_correlations_of_itraxx(date):
    book, quotes, rows = itraxx(date)
    np.testing.assert_allclose(book.base_correlations(**quotes), rows.base_correlation, atol=1e-5)


@pytest.mark.parametrize("corr", [0, 0.25, 0.97, 1])
def test_quotes_from_one_correlation_imply_it_whatever_the_books_own(corr):
    book = changed(uneven_book(), corr=corr, notional=2, recovery=0.3, valuation_date="2025-10-23")
    upfronts = book.tranche(ATTACH, DETACH, "5Y", 0.02, **EXACT).upfront(0.01).value
    other = changed(book, corr=0.5, frailty=FRAILTIES["three states"])
    implied = other.base_correlations(DETACH, 0.01, upfronts, "2030-12-20", 0.02)
    np.testing.assert_allclose(implied, corr, atol=2e-5)


def test_a_quote_out_of_reach_is_refused_with_the_range():
    book, quotes, _ = itraxx("2008-01-31")
    ends = [changed(book, corr=c).tranche(0, 0.03, 5, 0.05, **EXACT).upfront(0.05) for c in (1, 0)]
    for method in (book.base_correlations, book.fit_tranches):
        with pytest.raises(fp.InputError, match="95% upfront with 500 bp for the 0-3%") as error:
            method(**quotes | {"upfronts": [0.95, 0, 0, 0, 0]})
        reach = re.search(r"upfronts from (\S+)% to (\S+)%", str(error.value)).groups()
        np.testing.assert_allclose(np.array(reach, float), [100 * end for end in ends], rtol=1e-5)
    with pytest.raises(
        fp.InputError, match="9000 bp for the 6-9%.*quotes below it.*spreads from 0 to"
    ):
        book.base_correlations(**quotes | {"spreads": [0.05, 0.03169, 0.9, 0.014, 0.00736]})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"detach": [3, 6, 9, 12, 22]}, r"detach must be a fraction of the book \(0.03 for 3%\)"),
        ({"detach": [0.03, 0.09, 0.06, 0.12, 0.22]}, "detach must ascend"),
        ({"spreads": [500, 317, 212, 140, 74]}, r"0.05 for 500 bp"),
        ({"upfronts": [30.98, 0, 0, 0, 0]}, r"0.3 for 30%"),
        ({"spreads": None}, "give spreads"),
        ({"spreads": [0.05, 0.03]}, "do not broadcast"),
        ({"maturity": [[3], [5]]}, "one for each of the 5 tranches"),
    ],
)
def test_bad_quotes(change, words):
    book, quotes, _ = itraxx("2008-01-31")
    for method in (book.base_correlations, book.fit_tranches):
        with pytest.raises(fp.InputError, match=words):
            method(**quotes | change)


def test_a_tranche_that_ends_past_all_losses_has_no_base_correlation():
    with pytest.raises(fp.InputError, match="3-100% tranche has no base correlation"):
        flat_book(50, 0.01, 0.3).base_correlations([0.03, 1], [0.1, 0.003])


@pytest.mark.filterwarnings("error")
def test_three_states_match_the_quotes_of_2008():
    book, quotes, rows = itraxx("2008-01-31")
    fit = book.fit_tranches(**quotes)
    np.testing.assert_allclose(repriced(fit.book, rows, **EXACT)[0], 1, rtol=1e-6)
    table = fit.table()
    assert list(table.index) == ["0-3%", "3-6%", "6-9%", "9-12%", "12-22%"]
    np.testing.assert_allclose(table.fitted_spread, rows.spread, rtol=1e-6)
    np.testing.assert_allclose(table.fitted_upfront, rows.upfront, atol=1e-6)
    assert fit.book == changed(book, corr=fit.corr, frailty=fit.frailty)
    assert [line.get_label() for line in fit.plot().lines] == ["fit", "quote"]


def test_the_quotes_of_2007_are_missed_with_a_warning():
    book, quotes, rows = itraxx("2007-01-31")
    with pytest.warns(UserWarning, match=r"misses 5 of 5 quotes: 0-3% by \+1\d") as caught:
        fit = book.fit_tranches(**quotes)
    assert caught[0].filename == __file__
    misses = repriced(fit.book, rows, **EXACT)[0] - 1
    assert np.all(np.abs(misses) < [0.2, 0.07, 0.07, 0.07, 0.07])
    np.testing.assert_allclose(fit.table().miss, misses, rtol=1e-9)


@pytest.mark.filterwarnings("error")
def test_the_first_passage_fit_reprices_2008_on_fresh_scenarios():
    book, quotes, rows = itraxx("2008-01-31")
    fit = book.fit_tranches(**quotes, model="first_passage", scenarios=32_000, seed=1)
    ratios, errors = repriced(fit.book, rows, scenarios=200_000, seed=2)
    assert np.all(np.abs(ratios - 1) < 3 * errors)
    assert np.all((fit.table().miss_error > 0) & (fit.table().miss_error < errors))


@pytest.mark.filterwarnings("error")
def test_the_first_passage_fit_takes_up_what_sets_it_apart_from_the_copula():
    book, terms = fp.Portfolio(random_curves(10, level=0.1), 0.6, depth=2), (0, 0.1, 5, 0.03)
    quote = book.tranche(*terms, scenarios=300_000, seed=1).spread.value
    options = {"rate": 0.03, "states": 1, "scenarios": 50_000, "seed": 2}
    copula = book.fit_tranches([0.1], quote, **options)
    passage = book.fit_tranches([0.1], quote, model="first_passage", **options)
    assert abs(passage.corr - 0.6) < 0.006 < abs(copula.corr - 0.6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("corr", "values", "probabilities"),
    [
        (0.05, [1, 8, 80], [0.89, 0.1, 0.01]),
        (0.2, [1, 6, 60], [0.91, 0.08, 0.01]),
        (0.11, [1, 8, 170], [0.7, 0.27, 0.03]),
        (0.15, [1, 30], [0.96, 0.04]),
        (0.7, [1], [1]),
    ],
)
def test_known_states_are_recovered(corr, values, probabilities):
    frailty, curves = fp.DiscreteFrailty(values, probabilities), random_curves(100, level=0.006)
    truth = fp.Portfolio(curves, corr, frailty=frailty, valuation_date="2025-10-23")
    coupons = [0.05, 0.05, 0.01, 0.01, 0.01]
    upfronts = truth.tranche(ATTACH, DETACH, 5, 0.03, **EXACT).upfront(coupons).value
    start = changed(truth, corr=None, loadings=0.3, frailty=None)
    fit = start.fit_tranches(DETACH, coupons, upfronts, rate=0.03, states=len(values))
    found = fit.frailty or fp.DiscreteFrailty(1, 1)
    assert fit.corr == pytest.approx(corr, rel=1e-3)
    np.testing.assert_allclose([found.values, found.probabilities], [values, probabilities], 1e-3)


@pytest.mark.filterwarnings("error")
def test_a_fit_to_tranches_of_several_maturities_on_unequal_names():
    book = changed(uneven_book(25, 0.1), frailty=fp.DiscreteFrailty([1, 12], [0.9, 0.1]))
    attach, detach, years = [0, 0.2, 0.05, 0.3], [0.05, 0.3, 0.2, 1], [3, 3, 5, 5]
    spreads = book.tranche(attach, detach, years, **EXACT).spread.value
    fit = book.fit_tranches(detach, spreads, maturity=years, states=2, attach=attach)
    assert list(fit.table().index[:2]) == ["0-5% 3Y", "20-30% 3Y"]
    np.testing.assert_allclose([fit.corr, fit.frailty.values[1]], [0.1, 12], rtol=1e-3)


def central_deltas(book, name, terms, spreads):
    def value(shift):
        hazards = book.curves.hazard_rates + shift * (np.arange(len(book)) == name)[:, np.newaxis]
        moved = changed(book, curves=fp.SurvivalCurve(book.curves.times, hazards))
        price = moved.tranche(*terms, **EXACT)
        return price.protection - spreads * price.annuity.value

    return (value(1e-6) - value(-1e-6)) / 2e-6 * 1e-4 / (1 - book.recovery[name])


@pytest.mark.parametrize("frailty", FRAILTIES.values(), ids=FRAILTIES)
@pytest.mark.parametrize("corr", [0, 0.3, 0.8])
def test_deltas_agree_with_central_differences(corr, frailty):
    book = fp.Portfolio(random_curves(12), corr, [0.2, 0.4, 0.6] * 4, frailty=frailty)
    terms, spreads = ([0, 0.1, 0.3], [0.1, 0.3, 1], 5, 0.03), np.array([0.05, 0.01, 0.001])
    deltas = book.tranche_deltas(*terms[:2], spreads, *terms[2:])
    assert (deltas.shape, deltas.index.name) == ((12, 3), "name")
    assert list(deltas.columns) == ["0-10%", "10-30%", "30-100%"]
    for name in (0, 7):
        np.testing.assert_allclose(
            deltas.loc[name], central_deltas(book, name, terms, spreads), 1e-6
        )


def test_deltas_of_a_dated_book_of_positions_on_a_grid_at_par():
    rng = np.random.default_rng(0)
    positions = {"name": np.arange(10) % 5, "notional": rng.uniform(1, 3, 10)}
    book = fp.Portfolio(
        random_curves(6),
        loadings=[0.9, 0.5, -0.3, 0, 0.6, 0.5],
        positions=positions | {"maturity": rng.choice([1.5, 4, 9], 10)},
        valuation_date="2025-10-23",
        frailty=FRAILTIES["three states"],
    )
    terms = [0, 0.2], [0.2, 1], ["5Y", "3Y"], 0.03
    deltas = book.tranche_deltas(*terms[:2], maturity=terms[2], rate=terms[3])
    par = book.tranche(*terms, **EXACT).spread.value
    for name in range(5):
        np.testing.assert_allclose(deltas.loc[name], central_deltas(book, name, terms, par), 1e-6)
    assert np.abs(deltas.loc[5]).max() < 1e-18  # it is not held


@pytest.mark.parametrize("corr", [0, 0.5, 1])
def test_deltas_of_the_whole_book_are_those_of_single_names_even_with_no_hazard(corr):
    hazards = np.array([[0], [1e-12], [0.02], [0.02], [2]])
    book = fp.Portfolio(fp.SurvivalCurve([5], hazards), corr, frailty=FRAILTIES["three states"])
    low, high = (fp.cds_upfront(fp.SurvivalCurve([5], hazards + x), 5, 0.01) for x in (0, 1e-8))
    deltas = book.tranche_deltas([0, 0.3], [0.3, 1], 0.01).sum(axis=1)
    np.testing.assert_allclose(deltas, (high - low) / 1e-8 * 1e-4 / 0.6 / 5, rtol=1e-5)


def test_deltas_need_one_factor():
    with pytest.raises(fp.InputError, match="tranche_deltas needs one correlation"):
        uneven_book(4, -0.1).tranche_deltas(0, 0.1, 0.01)


def test_quotes_whose_labels_are_not_those_of_detach_are_refused():
    book, quotes, rows = itraxx("2008-01-31")
    with pytest.raises(fp.InputError, match="detach and spreads"):
        book.base_correlations(rows.detach, rows.spread[::-1], maturity=quotes["maturity"])
