import datetime
import itertools
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import firstpassage as fp
from credit.books import MODELS, assert_errors_match_spread, flat_book, hedged_book, uneven_book
from support import assert_frequency

CURVES = fp.SurvivalCurve([5], [[0.1], [0.2], [0.3]], names=["A", "B", "C"])
each_model = pytest.mark.parametrize("model", MODELS)


def loss_by_name(book, scenarios, horizon=5, **options):
    held = book.positions
    row = held.name.cat.codes.to_numpy()
    times = book.default_times(scenarios, horizon, **options)[:, row]
    hit = times <= np.minimum(held.maturity.to_numpy(), horizon)
    return hit * (held.notional * (1 - held.recovery)).to_numpy() @ np.eye(len(book))[row]


def test_positions_are_completed_and_netted():
    table = {
        "name": ["C", "A", "C", "C"],
        "notional": [0.1, 5, 0.2, -0.3],
        "recovery": [0.5, None, np.nan, 1],
        "maturity": [2, np.nan, np.inf, 0],
    }
    book = fp.Portfolio(CURVES, 0.3, [0.1, 0.2, 0.3], positions=pd.DataFrame(table))
    assert book.notional.tolist() == [5, 0, 0]
    assert book.recovery.tolist() == [0.1, 0.2, 0.3]
    assert book.positions.to_dict("list") == table | {
        "recovery": [0.5, 0.1, 0.3, 1],
        "maturity": [2, np.inf, np.inf, 0],
    }
    categorical = book.positions.assign(name=pd.Categorical(table["name"], ["Z", "C", "A"]))
    assert book == fp.Portfolio(CURVES, 0.3, book.recovery, positions=categorical)
    assert book != fp.Portfolio(CURVES, 0.3, book.recovery, positions=categorical[:3])
    assert fp.Portfolio(CURVES, 0.3).positions is None


def test_what_a_book_keeps_survives_a_pickle():
    book = fp.Portfolio(
        CURVES,
        0.3,
        positions={"name": ["B", "B"], "notional": [2, -1], "maturity": 3},
        sectors={"C": "banks", "B": np.nan, "A": "energy"},
        valuation_date="23 Oct 2025",
        refused={"D": "no quote"},
    )
    again = pickle.loads(pickle.dumps(book))
    assert again == book
    assert again.sectors == ("energy", None, "banks")
    assert again.valuation_date == datetime.date(2025, 10, 23)
    assert "refused={'D': 'no quote'}" in repr(again)
    plain = fp.Portfolio(CURVES, 0.3)
    assert (plain.sectors, plain.valuation_date, plain.refused) == (None, None, {})
    assert repr(plain).endswith("notional=[1.0, 1.0, 1.0], repair=False)")


@pytest.mark.parametrize(
    ("positions", "message"),
    [
        ([("A", 1)], "a DataFrame or a dict .* not a list"),
        ({"name": ["A"]}, r"just the columns name and notional.* has \['name'\]"),
        ({"name": ["A"], "notional": [1], "LGD": [0.5]}, "but has .*'LGD'"),
        ({"name": ["A"], "notional": [1, 2]}, "one length"),
        ({"name": ["A", "X", "Y"], "notional": 1}, "the name 'X' and 1 more, which no curve has"),
        ({"name": ["A", None], "notional": 1}, "no name at label '1'"),
        ({"name": ["A", "B"], "notional": [1, np.nan]}, "notional of positions .* label '1'"),
        ({"name": ["A"], "notional": 1, "recovery": 40}, "recovery of positions .* is 40"),
        ({"name": ["A"], "notional": 1, "maturity": -1}, "maturity of positions .* 0 years"),
        ({"name": ["A"], "notional": 1, "maturity": "2030-01-01"}, "must be a real number"),
    ],
)
def test_bad_positions(positions, message):
    with pytest.raises(fp.InputError, match=message):
        fp.Portfolio(CURVES, 0.3, positions=positions)


def test_positions_replace_notional():
    book = uneven_book()
    table = {"name": range(12), "notional": book.notional, "maturity": 5}
    same = fp.Portfolio(book.curves, book.corr, book.recovery, positions=table)
    assert same.losses(2000, 5, seed=1) == book.losses(2000, 5, seed=1)
    with pytest.raises(fp.InputError, match="either notional or positions"):
        fp.Portfolio(book.curves, 0.3, notional=1.0, positions=table)
    empty = fp.Portfolio(CURVES, 0.3, positions={"name": [], "notional": []})
    assert empty.losses(100, seed=1).losses.tolist() == [0]


@each_model
def test_losses_follow_from_the_default_times(model):
    book, n = hedged_book(), 10_000
    sample = np.sort(loss_by_name(book, n, seed=3, model=model).sum(axis=1))
    loss = book.losses(n, 5, seed=3, model=model)
    np.testing.assert_allclose(np.repeat(loss.losses, loss.frequencies), sample, atol=1e-13)
    assert float(loss.expected_loss) == pytest.approx(sample.mean(), rel=1e-12)
    assert loss.expected_loss.standard_error == pytest.approx(stats.sem(sample), rel=1e-12)
    assert loss.value_at_risk(0.02) < 0 < loss.value_at_risk(0.99)
    for q, worst in [(0, n), (0.02, 9800), (0.99, 100)]:
        assert float(loss.expected_shortfall(q)) == pytest.approx(sample[-worst:].mean(), rel=1e-12)
    levels = np.array([-np.inf, -1, 0, 2, np.inf])
    assert np.array_equal(loss.exceedance(levels), (sample > levels[:, None]).mean(axis=1))
    parts = [book.losses(k, 5, 3, first, model, threads=3) for first, k in [(0, 77), (77, n - 77)]]
    assert fp.LossDistribution.combine(parts) == loss


@each_model
@pytest.mark.parametrize("horizon", [0.7, 5, 9])
def test_exact_expected_loss(model, horizon):
    book = hedged_book()
    terms = [
        size * (1 - recovery) * book.curves[name].cdf(min(maturity, horizon))
        for name, size, recovery, maturity in book.positions.itertuples(index=False)
    ]
    assert book.exact_expected_loss(horizon) == pytest.approx(sum(terms), rel=1e-13)
    mean = book.losses(50_000, horizon, seed=1, model=model).expected_loss
    assert abs(mean - sum(terms)) < 4 * mean.standard_error


def test_independent_names_match_enumeration_in_fractions():
    rows = [("A", "0.1", 2), ("A", "1000000.2", 9), ("B", "-1000000.3", 4), ("B", "0.2", 1)]
    rows += [("C", "-0.1", 9), ("C", "0.3", 2), ("C", "-0.2", 2)]
    table = pd.DataFrame(rows, columns=["name", "notional", "maturity"]).astype({"notional": float})
    exact, ends = {}, [1, 2, 4, 5, np.inf]
    chance = np.diff([curve.cdf([0, *ends]) for curve in CURVES])
    for when in itertools.product(range(5), repeat=3):
        end = dict(zip("ABC", np.take(ends, when), strict=True))
        loss = sum(Fraction(size) * 7 / 10 for name, size, last in rows if end[name] <= last)
        exact[loss] = exact.get(loss, 0) + chance[range(3), when].prod()
    loss = fp.Portfolio(CURVES, 0.0, 0.3, positions=table).losses(100_000, 5, seed=1)
    assert loss.losses.tolist() == [float(amount) for amount in sorted(exact)]
    assert_frequency(loss.frequencies, 100_000, np.array([exact[x] for x in sorted(exact)]))


@pytest.mark.parametrize("unit", [0.1, 1 / 3, 1e-9, 1e7 / 7, 1e18])
def test_cancelling_positions_leave_no_noise(unit):
    sizes = np.tile([1, 2, -3, 4, -1, -3], 4)
    book, whole = (
        flat_book(24, 0.1, 0.3, recovery=r, notional=x)
        for r, x in [(0.35, unit * sizes), (0, sizes)]
    )
    loss, exact = book.losses(5000, seed=1), whole.losses(5000, seed=1)
    assert loss.notional == 0
    assert np.array_equal(
        loss.exceedance(0.65 * unit * exact.losses), exact.exceedance(exact.losses)
    )
    assert np.count_nonzero(np.abs(loss.losses) < unit / 2) == 1
    for q in (0.05, 0.5, 0.9):
        tables = [each.contributions(5000, seed=1, q=q) for each in (book, whole)]
        np.testing.assert_allclose(tables[0] / (0.65 * unit), tables[1], rtol=1e-9, atol=1e-12)


@each_model
@pytest.mark.parametrize("q", [0, 0.03, 0.5, 0.9937])
def test_contributions_sum_to_the_totals(model, q):
    book = hedged_book()
    table, loss = book.contributions(4000, 5, 2, q, model), book.losses(4000, 5, 2, model=model)
    assert table.expected_loss.sum() == pytest.approx(float(loss.expected_loss), rel=1e-12)
    assert table.expected_shortfall.sum() == pytest.approx(loss.expected_shortfall(q).value, 1e-12)


def test_contributions_are_means_over_the_tail():
    book = hedged_book(40)
    by_name = loss_by_name(book, 5000, seed=1)
    table = book.contributions(5000, 5, seed=1, q=0.98, threads=3)
    worst = by_name[np.argsort(by_name.sum(axis=1))[-100:]]
    np.testing.assert_allclose(table.expected_loss, by_name.mean(axis=0), rtol=1e-11)
    np.testing.assert_allclose(table.expected_loss_error, stats.sem(by_name, ddof=0), rtol=1e-11)
    np.testing.assert_allclose(table.expected_shortfall, worst.mean(axis=0), rtol=1e-11)


def test_errors_match_the_spread_over_seeds():
    book = hedged_book()
    tables = [book.contributions(3000, 5, seed, q=0.95)[:-1] for seed in range(120)]
    for column in ("expected_loss", "expected_shortfall"):
        assert_errors_match_spread([fp.Estimate(t[column], t[f"{column}_error"]) for t in tables])


def test_shorts_and_maturities_count_towards_the_limit_on_distinct_losses():
    shorts = flat_book(40, 0.1, 0.3, notional=-np.arange(1.0, 41))
    table = {"name": np.arange(80) // 2, "notional": 1 + np.arange(80) % 2 * np.arange(80)}
    ladder = flat_book(40, 0.1, 0.3, positions=table | {"maturity": [1, 2] * 40})
    for book in (shorts, ladder):
        with pytest.raises(fp.InputError, match="distinct losses"):
            book.losses(2**29)


def test_plot_shows_the_gains():
    loss = hedged_book(40).losses(5000, 5, seed=1)
    x, y = loss.plot().lines[0].get_data()
    assert x[0] < loss.losses[0] < 0
    assert y[0] == 1


@each_model
def test_tranches_lose_and_amortise_as_positions_default_and_mature(model):
    held = hedged_book().positions.assign(notional=lambda table: table.notional.abs())
    book = fp.Portfolio(hedged_book().curves, 0.4, positions=held)
    held = held[held.maturity > 0]
    share, recovery, maturity = held.notional / held.notional.sum(), held.recovery, held.maturity
    times = book.default_times(500, 4, seed=1, model=model)[:, held.name.cat.codes]
    hit = times <= np.minimum(maturity.to_numpy(), 4)
    leaves = np.minimum(np.where(hit, times, maturity), 4)
    order = np.argsort(leaves)
    lost = np.take_along_axis(hit * (share * (1 - recovery)).to_numpy(), order, 1).cumsum(axis=1)
    repaid = share.to_numpy()[order].cumsum(axis=1) - lost
    lasts = np.diff(np.sort(leaves), append=4)

    for low, high in [(0, 0.05), (0.05, 0.4), (0.4, 1)]:
        swap = book.tranche(low, high, 4, 0, 500, seed=1, model=model)
        gone = high - low - (np.clip(1 - repaid, low, high) - np.clip(lost, low, high))
        annuity = (4 * (high - low) - (gone * lasts).sum(axis=1).mean()) * 365 / 360
        assert float(swap.protection) == pytest.approx(
            np.mean(np.clip(lost[:, -1], low, high) - low), abs=1e-13
        )
        assert float(swap.annuity) == pytest.approx(annuity, rel=1e-11)


def test_a_tranche_refuses_shorts_by_name():
    book = fp.Portfolio(CURVES, 0.3, notional=[1, -1, -2])
    with pytest.raises(fp.InputError, match="a short on 'B' and 1 more"):
        book.tranche(0, 0.1)


@pytest.mark.parametrize("events", [False, True])
def test_a_result_folder_holds_the_same_losses(tmp_path, events):
    book = hedged_book()
    loss = fp.run_portfolio(book, scenarios=3000, horizon=5, seed=1, out=tmp_path, events=events)
    assert loss == fp.read_losses(tmp_path) == book.losses(3000, 5, seed=1)
    later = book.positions.assign(maturity=book.positions.maturity + 1)
    other = fp.Portfolio(book.curves, book.corr, book.recovery, positions=later)
    with pytest.raises(fp.InputError, match="portfolio"):
        fp.run_portfolio(other, scenarios=3000, horizon=5, seed=1, out=tmp_path, events=events)


def test_the_names_table_gives_the_recovery_of_the_net_notional(tmp_path):
    rows = [(0, 1, 0.4, 9), (0, 2, 0.4, 5), (1, 3, 0, 9), (1, 1, 1, 9), (2, 1, 0.4, 2)]
    rows += [(3, 1, 0.2, 9), (3, -1, 0.5, 9)]
    table = pd.DataFrame(rows, columns=["name", "notional", "recovery", "maturity"])
    fp.run_portfolio(flat_book(5, 0.1, 0.3, positions=table), scenarios=10, out=tmp_path)
    names = pd.read_parquet(tmp_path / "names.parquet")
    np.testing.assert_array_equal(names.notional, [3, 4, 1, 0, 0])
    np.testing.assert_array_equal(names.recovery, [0.4, 0.25, np.nan, np.nan, 0.4])
