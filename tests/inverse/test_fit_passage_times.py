"""Fits to observed times, and of Brownian motion to a series."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import firstpassage as fp


def wald(drift, distance):
    return fp.BrownianMotion(drift).hitting_time(0, distance)


def assert_cover(scores):
    """Errors over their standard errors are standard normal, for each parameter."""
    count = len(scores)
    assert np.all(np.abs(np.mean(scores, axis=0)) < 4.5 / count**0.5)
    assert np.all(np.abs(np.std(scores, axis=0) - 1) < 4 / (2 * count) ** 0.5)


@pytest.mark.parametrize("guess", [(1, 1), (100, 0.01), (0.01, 30)])
@pytest.mark.parametrize("unit", [1, 1e6])
def test_the_inverse_gaussian_has_closed_form_estimates(guess, unit):
    t = np.random.default_rng(1).wald(2, 9, 500) * unit
    distance = np.mean(1 / t - 1 / t.mean()) ** -0.5
    fit = fp.fit_passage_times(
        wald, t, {"drift": guess[0] / unit**0.5, "distance": guess[1] * unit**0.5}
    )
    table = fit.table()
    assert np.all(
        np.abs(table.estimate - [distance / t.mean(), distance]) < 2e-3 * table.standard_error
    )
    assert fit.standard_errors["distance"] == pytest.approx(distance / 1000**0.5, rel=1e-3)
    exact = stats.invgauss(t.mean() / distance**2, scale=distance**2).logpdf(t).sum()
    assert fit.log_likelihood == pytest.approx(exact, abs=1e-6)


def test_censored_exponential_times_with_a_scipy_model():
    t = np.random.default_rng(2).exponential(2, 300)
    late, seen = t > 3, np.minimum(t, 3)
    fit = fp.fit_passage_times(lambda scale: stats.expon(scale=scale), seen, {"scale": 1}, late)
    scale = seen.sum() / np.sum(~late)
    assert fit.parameters["scale"] == pytest.approx(scale, rel=1e-4)
    assert fit.standard_errors["scale"] == pytest.approx(scale / np.sum(~late) ** 0.5, rel=1e-3)


def test_errors_cover_with_sides_covariates_censoring_and_a_shift():
    strength, truth = np.tile([0.2, 0.6, 1.2], 400), {"gain": 1.5, "width": 1.6, "share": 0.45}

    def model(gain, width, share):
        return fp.BrownianMotion(gain * strength).exit_time(share * width, 0, width)

    scores = []
    for seed in range(40):
        t, upper = model(**truth).sample(seed=seed)
        late = t > 1.2
        if seed % 10 == 0:  # the other fits begin at the estimates from the sample before
            initial = {"gain": 0, "width": 1, "share": 0.5, "shift": 0.1}
        times, sides = np.minimum(t, 1.2) + 0.3, np.where(late, np.nan, upper)
        table = fp.fit_passage_times(model, times, initial, late, sides).table()
        initial = table.estimate.to_dict()
        scores.append((table.estimate - [*truth.values(), 0.3]) / table.standard_error)
    assert_cover(scores)


def test_times_that_never_came_count_for_a_defective_law():
    t = wald(-0.3, 1).rvs(2000, seed=1)
    table = fp.fit_passage_times(wald, t, {"drift": -1, "distance": 2}).table()
    assert np.all(np.abs(table.estimate - [-0.3, 1]) < 4 * table.standard_error)


def test_a_peak_on_a_bound_has_no_error():
    t = wald(1, 2).rvs(500, seed=1)
    with pytest.warns(UserWarning, match="on a bound of drift"):
        fit = fp.fit_passage_times(
            wald, t, {"drift": 0.2, "distance": 1}, bounds={"drift": (None, 0.5)}
        )
    fixed = fp.fit_passage_times(lambda distance: wald(0.5, distance), t, {"distance": 1})
    assert fit.parameters["drift"] == 0.5
    assert np.isnan(fit.standard_errors["drift"])
    np.testing.assert_allclose(
        fit.table().loc["distance"], fixed.table().loc["distance"], rtol=1e-3
    )


def test_parameters_that_the_times_cannot_tell_apart():
    t = wald(1, 2).rvs(500, seed=1)
    with pytest.raises(fp.ConvergenceError, match="cannot tell drift, sigma, distance apart"):
        fp.fit_passage_times(
            lambda drift, sigma, distance: fp.BrownianMotion(drift, sigma).hitting_time(
                0, distance
            ),
            t,
            {"drift": 1, "sigma": 1, "distance": 1},
        )
    with pytest.raises(fp.ConvergenceError, match="does not depend on spare"):
        fp.fit_passage_times(lambda drift, spare: wald(drift, 2), t, {"drift": 1, "spare": 1})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"times": [1, np.nan]}, "times must be at least 0"),
        ({"initial": {}}, "initial must be a dict"),
        ({"initial": {"drift": 1, "distance": 1, "shift": 1.5}}, "shift must begin below"),
        ({"censored": [0, 1]}, "do not broadcast"),
        ({"censored": True}, "every time is censored"),
        ({"upper": [1, 0, 1]}, "upper needs a model that gives an exit_time"),
        ({"upper": [1, 2, 1]}, "upper must be true or false"),
        ({"bounds": {"speed": (0, 1)}}, "bounds has 'speed'"),
        ({"bounds": {"drift": (2, 3)}}, "must lie between 2.0 and 3.0"),
        ({"model": lambda **_: 3}, "must be a law"),
        ({"model": lambda **_: wald([1, 2], 1)}, "one for each of the 3 times"),
    ],
)
def test_refusals(arguments, words):
    given = {"model": wald, "times": [1, 2, 3], "initial": {"drift": 1, "distance": 1}}
    with pytest.raises(fp.InputError, match=words):
        fp.fit_passage_times(**given | arguments)


def test_brownian_motion_from_a_series():
    times = np.cumsum(np.random.default_rng(1).uniform(0.01, 0.2, 300))
    paths = fp.BrownianMotion(0.3, 2).sample_paths(times, size=200, seed=1)
    fits = [fp.BrownianMotion.fit(pd.Series(path, times)) for path in paths]
    assert_cover([(fit.table().estimate - [0.3, 2]) / fit.standard_errors for fit in fits])
    process, gaps = fits[0].process, np.diff(times)
    logs = stats.norm.logpdf(np.diff(paths[0]), process.drift * gaps, process.sigma * gaps**0.5)
    assert fits[0].log_likelihood == pytest.approx(logs.sum(), rel=1e-12)
    with pytest.raises(fp.InputError, match="lies on a straight line"):
        fp.BrownianMotion.fit(np.arange(9) / 10, dt=0.1)


def varying_drift(drift, bound, start, drift_sd):
    return fp.BrownianMotion(drift).exit_time(start, -bound, bound, drift_sd=drift_sd)


@pytest.mark.parametrize("first_sd", [0.0, 0.5])
def test_the_search_slides_along_a_limit_of_the_model_and_leaves_it(first_sd):
    t, upper = varying_drift(1, 1, 0.1, 1).sample(1500, seed=1)
    guess = {"drift": 0, "bound": 1, "start": 0, "drift_sd": first_sd, "shift": 0.1}
    table = fp.fit_passage_times(varying_drift, t + 0.2, guess, upper=upper).table()
    assert np.all(np.abs(table.estimate - [1, 1, 0.1, 1, 0.2]) < 4 * table.standard_error)


def test_a_peak_on_a_limit_of_the_model_is_one_on_a_bound():
    t, upper = varying_drift(1, 1, 0.1, 0).sample(600, seed=0)
    guess = {"drift": 0, "bound": 1, "start": 0}
    with pytest.warns(UserWarning, match="on a bound of drift_sd"):
        fit = fp.fit_passage_times(varying_drift, t, guess | {"drift_sd": 0.5}, upper=upper)
    fixed = fp.fit_passage_times(lambda **p: varying_drift(**p, drift_sd=0), t, guess, upper=upper)
    assert fit.parameters == pytest.approx(fixed.parameters | {"drift_sd": 0}, abs=1e-4)
