import numpy as np
import pytest
from scipy import stats

import firstpassage as fp
from credit.books import MODELS, assert_errors_match_spread, flat_book, uneven_book
from support import assert_frequency


def loss_by_name(book, scenarios, **options):
    defaults = np.isfinite(book.default_times(scenarios, 5, **options))
    return defaults * book.notional * (1 - book.recovery)


@pytest.mark.parametrize("model", MODELS)
def test_losses_summarise_the_default_times(model):
    book, n = uneven_book(), 10_000
    by_name = loss_by_name(book, n, seed=3, model=model)
    sample, loss = np.sort(by_name.sum(axis=1)), book.losses(n, 5, seed=3, model=model)
    assert float(loss.expected_loss) == pytest.approx(sample.mean(), rel=1e-13)
    assert loss.expected_loss.standard_error == pytest.approx(stats.sem(sample), rel=1e-12)
    for q, worst in [(0.07, 9300), (0.99, 100), (0.999, 10)]:
        assert float(loss.value_at_risk(q)) == pytest.approx(sample[-worst - 1], rel=1e-13)
        assert float(loss.expected_shortfall(q)) == pytest.approx(sample[-worst:].mean(), rel=1e-12)
    counts = np.bincount(np.count_nonzero(by_name, axis=1), minlength=len(book) + 1)
    assert np.array_equal(loss.count_probabilities, counts / n)
    assert loss.exceedance([0, 4.0]).value.tolist() == [np.mean(sample > 0), np.mean(sample > 4)]


def test_chunks_combine_to_the_whole():
    book = uneven_book()
    parts = [book.losses(n, 5, 1, first, threads=3) for first, n in [(777, 4223), (0, 777)]]
    assert fp.LossDistribution.combine(parts) == book.losses(5000, 5, 1, threads=1)
    with pytest.raises(fp.InputError, match="must share"):
        fp.LossDistribution.combine([parts[0], book.losses(10, 4, 1)])


def test_a_fresh_seed_is_reported():
    loss = uneven_book().losses(300)
    assert uneven_book().losses(300, seed=loss.seed) == loss


def test_independent_names_give_binomial_counts():
    loss = flat_book(30, 0.04, corr=0).losses(100_000, 5, seed=1)
    exact = stats.binom.pmf(np.arange(31), 30, -np.expm1(-0.2))
    assert_frequency(loss.count_frequencies, 100_000, exact)


def test_gaussian_copula_matches_one_factor_quadrature():
    names, rho, p = 40, 0.35, -np.expm1(-0.1)
    factor, weights = np.polynomial.hermite_e.hermegauss(150)
    given = stats.norm.cdf((stats.norm.ppf(p) - np.sqrt(rho) * factor) / np.sqrt(1 - rho))
    exact = stats.binom.pmf(np.arange(names + 1)[:, None], names, given) @ weights / weights.sum()
    loss = flat_book(names, 0.02, rho).losses(400_000, 5, seed=1, model="gaussian_copula")
    assert_frequency(loss.count_frequencies, 400_000, exact)


@pytest.mark.parametrize(
    "book", [uneven_book(), flat_book(40, 0.02, 0.4)], ids=["uneven", "lattice"]
)
def test_standard_errors_match_the_spread_over_seeds(book):
    runs = [book.losses(3000, 5, seed) for seed in range(120)]
    assert_errors_match_spread([run.expected_loss for run in runs])
    assert_errors_match_spread([run.value_at_risk([0.95, 0.99]) for run in runs])
    assert_errors_match_spread([run.expected_shortfall([0.95, 0.99]) for run in runs])
    assert_errors_match_spread([run.count_probabilities[:4] for run in runs])


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("q", [0, 0.9, 0.9937])
def test_contributions_sum_to_the_totals(model, q):
    for book in (uneven_book(), flat_book(9, 0.05, 0.3)):
        table, loss = book.contributions(4000, 5, 2, q, model), book.losses(4000, 5, 2, model=model)
        assert table.expected_loss.sum() == pytest.approx(float(loss.expected_loss), rel=1e-12)
        assert table.expected_shortfall.sum() == pytest.approx(
            loss.expected_shortfall(q).value, 1e-12
        )


def test_contributions_are_means_over_the_tail():
    book = uneven_book(30)
    by_name = loss_by_name(book, 2000, seed=1)
    table = book.contributions(2000, 5, seed=1, q=0.95, threads=3)
    worst = by_name[np.argsort(by_name.sum(axis=1))[-100:]]
    np.testing.assert_allclose(table.expected_loss, by_name.mean(axis=0), rtol=1e-12)
    np.testing.assert_allclose(table.expected_shortfall, worst.mean(axis=0), rtol=1e-12)


@pytest.mark.parametrize(
    "book", [uneven_book(), flat_book(6, 0.03, 0.4)], ids=["uneven", "lattice"]
)
def test_contribution_errors_match_the_spread_over_seeds(book):
    tables = [book.contributions(3000, 5, seed, q=0.95) for seed in range(120)]
    for column in ("expected_loss", "expected_shortfall"):
        assert_errors_match_spread([fp.Estimate(t[column], t[f"{column}_error"]) for t in tables])


def test_plot_marks_the_value_at_risk():
    loss = uneven_book().losses(5000, 5, seed=1)
    ax = loss.plot(levels=0.99)
    np.testing.assert_allclose(ax.lines[1].get_xydata(), [[loss.value_at_risk(0.99).value, 0.01]])
    assert loss.plot(ax=ax) is ax


def test_rounding_does_not_split_equal_losses():
    # In doubles, 0.1 + 0.2 is above 0.3. Ten times these notionals add up exactly.
    small, exact = (
        flat_book(3, 0.1, 0.3, recovery=0, notional=x) for x in ([0.1, 0.2, 0.3], [1, 2, 3])
    )
    assert small.losses(2000, seed=1).exceedance(0.3) == exact.losses(2000, seed=1).exceedance(3)
    tables = [book.contributions(2000, seed=1, q=0.7) for book in (small, exact)]
    np.testing.assert_allclose(10 * tables[0], tables[1], rtol=1e-12)
