import datetime
import math
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import firstpassage as fp
from support import ROOT

fit = fp.OrnsteinUhlenbeck.fit
BAND = {"lower": 0.0, "upper": 1.0}
TRUTH = fp.OrnsteinUhlenbeck(4.0, 0.7, 0.6, **BAND)
TRUE_VALUES = np.array([4.0, 0.7, 0.6])


def scores(result):
    table = result.table()
    return ((table["estimate"] - TRUE_VALUES) / table["standard_error"]).to_numpy()


@pytest.fixture(scope="module")
def dated():
    dates = pd.bdate_range("2020-01-01", periods=1200)[np.arange(1200) % 7 < 3]
    years = (dates - dates[0]).days / 365.25
    return pd.Series(TRUTH.sample_paths(years, 0.5, seed=4), index=dates)


def test_without_bounds_it_is_the_autoregression():
    path = fp.OrnsteinUhlenbeck(2, 1, 0.5).sample_paths(0.2 * np.arange(800), 1.0, seed=1)
    (slope, intercept), covariance = np.polyfit(path[:-1], path[1:], 1, cov="unscaled")
    variance = np.var(path[1:] - slope * path[:-1])
    kappa = -math.log(slope) / 0.2
    result = fit(path, dt=0.2)
    exact = [kappa, intercept / (1 - slope), math.sqrt(2 * kappa * variance / (1 - slope**2))]
    np.testing.assert_allclose(result.table()["estimate"], exact, rtol=1e-5)
    error = math.sqrt(variance * covariance[0, 0]) / (0.2 * slope)
    assert result.standard_errors["kappa"] == pytest.approx(error, rel=1e-3)
    assert result.log_likelihood == pytest.approx(
        -799 / 2 * math.log(2 * math.pi * math.e * variance)
    )


def test_the_standard_errors_are_the_scatter_of_the_estimates():
    # To first order, the error of an estimate is the sum of each move's score times the covariance.
    # Many simulated series thus give its scatter at the cost of one fit.
    times = 0.05 * np.arange(1000)
    result = fit(TRUTH.sample_paths(times, 0.5, seed=2), dt=0.05, **BAND)
    assert np.all(np.abs(scores(result)) < 3.5)
    estimates = result.table()["estimate"].to_numpy()
    paths = result.process.sample_paths(times, 0.5, size=6, seed=3)

    def logs(values):
        process = fp.OrnsteinUhlenbeck(*values, **BAND)
        return process.transition_logpdf(paths[:, 1:], 0.05, paths[:, :-1]).ravel()

    slopes = np.array(
        [(logs(estimates + h) - logs(estimates - h)) / 2e-5 for h in 1e-5 * np.eye(3)]
    )
    assert np.all(np.abs(slopes.sum(axis=1)) < 3.5 * np.sqrt((slopes**2).sum(axis=1)))
    scatter = np.sqrt(np.diag(np.linalg.inv(slopes @ slopes.T / len(paths))))
    np.testing.assert_allclose(result.standard_errors, scatter, rtol=0.15)


@pytest.mark.parametrize(("bounds", "series"), [({}, 120), (BAND, 12)], ids=["free", "band"])
def test_confidence_intervals_cover(bounds, series):
    # Each series spans 240 / kappa, which leaves kappa a bias of about a sixth of its error.
    process = fp.OrnsteinUhlenbeck(*TRUE_VALUES, **bounds)
    paths = process.sample_paths(0.1 * np.arange(600), 0.7, size=series, seed=5)
    errors = np.array([scores(fit(path, dt=0.1, **bounds)) for path in paths])
    for level in (0.68, 0.95):
        covered = (np.abs(errors) < stats.norm.isf((1 - level) / 2)).sum(axis=0)
        low, high = stats.binom.interval(0.998, series, level)
        assert np.all((low <= covered) & (covered <= high)), (level, covered)
    low, high = stats.chi2.interval(0.998, series)
    squares = (errors**2).sum(axis=0)
    assert np.all((low < squares) & (squares < high)), squares


@pytest.mark.parametrize("sigma", [1e-4, 1e-7])
def test_a_relaxation_with_little_noise(sigma):
    times = np.cumsum(np.random.default_rng(0).exponential(0.05, 200))
    path = fp.OrnsteinUhlenbeck(2, 1, sigma).sample_paths(times, 10.0, seed=1)
    table = fit(path, dt=np.diff(times)).table()
    assert np.all(np.abs(table["estimate"] - [2, 1, sigma]) < 3.5 * table["standard_error"])
    assert np.all(table["standard_error"] < 2 * sigma)


def test_dates_may_have_different_offsets_from_utc(dated):
    aware = dated.iloc[:150].tz_localize("UTC")
    zones = [datetime.timezone(datetime.timedelta(hours=k % 2)) for k in range(150)]
    mixed = [date.astimezone(zone) for date, zone in zip(aware.index, zones, strict=True)]
    assert fit(aware.set_axis(mixed), clock="calendar") == fit(dated.iloc[:150], clock="calendar")


def test_dates_give_uneven_gaps_in_years(dated):
    result = fit(dated, **BAND, clock="calendar")
    assert np.all(np.abs(scores(result)) < 3.5)
    gaps = np.diff(dated.index) / np.timedelta64(1, "D") / 365.25
    logs = result.process.transition_logpdf(dated.to_numpy()[1:], gaps, dated.to_numpy()[:-1])
    assert result.log_likelihood == pytest.approx(logs.sum(), rel=1e-12)
    assert pickle.loads(pickle.dumps(result)) == result


@pytest.mark.filterwarnings("ignore:the dates are business days")
def test_values_outside_the_band(dated):
    series = dated.iloc[:150].copy()
    series.iloc[[0, 40]] = 1.01
    with pytest.raises(fp.InputError, match="2 of its values do not: 1.01 at 2020-01-01, 1.01 at"):
        fit(series, **BAND)
    assert fit(series, **BAND, outside="clip") == fit(series.clip(0, 1), **BAND)
    dropped, expected = fit(series, **BAND, outside="drop"), fit(series[series <= 1], **BAND)
    assert dropped.observations == 148
    assert dropped.log_likelihood == pytest.approx(expected.log_likelihood, rel=1e-9)


def test_the_hong_kong_dollar_is_refused_by_date():
    rates = pd.read_csv(
        ROOT / "examples" / "ecb_hkd_per_usd.csv", index_col="date", parse_dates=True
    )
    with pytest.raises(fp.InputError, match="39 of its values do not: 7.7"):
        fit(rates["hkd_per_usd"], lower=7.75, upper=7.85)


def test_kappa_at_zero_and_at_infinity():
    rng = np.random.default_rng(0)
    growth = 1.005 ** np.arange(200) + 0.002 * rng.normal(size=200)
    with pytest.warns(UserWarning, match="no mean reversion"):
        limit = fit(growth, dt=1).process
    drift_error = limit.sigma / math.sqrt(199)
    assert limit.kappa * limit.theta == pytest.approx(
        np.diff(growth).mean(), abs=1e-3 * drift_error
    )
    assert limit.sigma == pytest.approx(np.diff(growth).std(), rel=1e-3 / math.sqrt(398))
    with pytest.raises(fp.ConvergenceError, match="no clear peak"):
        fit(np.diff(rng.normal(size=200)), dt=1)


@pytest.mark.parametrize(
    ("series", "options", "complaint"),
    [
        ([1, 2, 3, 2, 1], {}, "dt is needed"),
        ([1, 2, 3], {"dt": 1}, "at least 5"),
        ([1] * 9, {"dt": 1}, "must vary"),
        ([1, 2, np.nan, 2, 1], {"dt": 1}, "is nan at position 2"),
        ([1, 2, 3, 2, 1], {"dt": [1, 1]}, "one for each of the 4 gaps"),
        ([1, 2, 3, 2, 1], {"dt": 1, "outside": "wrap"}, "outside must be one of"),
        (pd.Series(range(5), index=[0.0, 1, 1, 2, 3]), {}, "must increase, but 1.0 follows 1.0"),
    ],
)
def test_bad_input(series, options, complaint):
    with pytest.raises(fp.InputError, match=complaint):
        fit(series, **options)


@pytest.mark.parametrize("model", [fp.OrnsteinUhlenbeck, fp.BrownianMotion])
def test_trading_time_leaves_out_the_weekends(model):
    step, days = 7 / 5 / 365.25, pd.bdate_range("2021-01-04", periods=300)
    path = fp.OrnsteinUhlenbeck(30, 0, 1).sample_paths(step * np.arange(300), seed=3)
    series, expected = pd.Series(path, days), model.fit(path, dt=step).table()
    for dated in (series, series.set_axis(days.date), series.tz_localize("Asia/Tokyo")):
        pd.testing.assert_frame_equal(model.fit(dated, clock="trading").table(), expected)

    with pytest.warns(UserWarning, match="business days.*clock='trading'") as caught:
        by_default = model.fit(series)
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        assert model.fit(series, clock="calendar") == by_default
        fp.BrownianMotion.fit(series.iloc[::5])  # weekly values lose no weekend


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"clock": "trading"}, "weekdays only.* 2021-01-02"),
        ({"clock": "business"}, "clock must be"),
        ({"clock": "trading", "dt": 1}, "cannot go with dt"),
        ({"clock": "trading", "series": pd.Series(np.arange(9), np.arange(9.0))}, "by dates"),
    ],
)
def test_a_clock_that_does_not_fit(arguments, complaint):
    series = pd.Series(np.sin(np.arange(9)), pd.date_range("2021-01-01", periods=9))
    with pytest.raises(fp.InputError, match=complaint):
        fit(**({"series": series} | arguments))
