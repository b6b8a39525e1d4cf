"""Properties that every law has. A new law joins by adding a line to LAWS."""

import functools
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import firstpassage as fp
from firstpassage import _exports
from firstpassage._base._immutable import Immutable
from support import assert_frequency

BROWNIAN = fp.BrownianMotion(drift=-0.4, sigma=0.8)
BAND = fp.OrnsteinUhlenbeck(kappa=0.25, theta=0.5, sigma=0.2, lower=0, upper=1)
KOU = fp.JumpDiffusion.kou(-0.1, 0.2, intensity=2, p_up=0.3, up_rate=9, down_rate=5)
SIGNED = fp.JumpDiffusion(0.2, 0.3, 1, 0.4, [2, -1], [3, 6], [1.3, -0.3], [2, 5])
FIRM = fp.GeometricBrownianMotion(drift=-0.1, sigma=0.4)
CURVE = fp.SurvivalCurve([1, 3, 5], [0.1, 0.4, 0.2])
GAMMAS = fp.GammaMixture(weights=[0.3, 0.7], shapes=[1, 2.5], rates=[0.2, 0.4])
BARRIER = fp.Barrier([0, 20, 30], [-1.5, -0.5, -1])

LAWS = {
    "brownian": lambda: BROWNIAN.hitting_time(1, 0),
    "brownian, no drift": lambda: fp.BrownianMotion().hitting_time(0, 2),
    "brownian, defective": lambda: BROWNIAN.hitting_time(0, 0.5),
    "reflected ou": lambda: BAND.hitting_time(0.8, 0.5),
    "free ou": lambda: fp.OrnsteinUhlenbeck(kappa=2, theta=0, sigma=1).hitting_time(-0.5, 1),
    "kou": lambda: KOU.hitting_time(0.6, 0),
    "kou, defective": lambda: KOU.hitting_time(0, 0.2),
    "signed jumps": lambda: SIGNED.hitting_time(0, 0.7),
    "geometric": lambda: FIRM.hitting_time(100, 60),
    "geometric, defective": lambda: FIRM.hitting_time(100, 130),
    "geometric, random drift": lambda: FIRM.hitting_time(100, 60, drift_sd=0.1),
    "geometric, mixed start": lambda: FIRM.hitting_time(
        fp.GammaMixture(1, 400, 4), 5, side="lower"
    ),
    "geometric, filtered": lambda: FIRM.hitting_time(100, 60).given([0.5, 1], [90, 80], 0.1),
    "geometric exit, one side": lambda: FIRM.exit_time(100, 60, 150).upper,
    "geometric, moving barrier": lambda: FIRM.hitting_time(100, fp.Barrier([0, 30], [50, 70])),
    "curve": lambda: CURVE,
    "curve, defective": lambda: fp.SurvivalCurve([2, 3], [0.3, 0.0]),
    "filtered brownian": lambda: BROWNIAN.hitting_time(1, 0).given([0.5, 1], [0.9, 0.5], 0.3),
    "filtered ou": lambda: BAND.hitting_time(0.8, 0.5).given(0.5, 0.7, 0.1),
    "gamma mixture": lambda: GAMMAS,
    "random start": lambda: fp.random_start(GAMMAS, slope=1.0),
    "root gamma mixture": lambda: fp.RootGammaMixture([1], [2], [1.5]),
    "quasi-stationary brownian": lambda: BROWNIAN.quasi_stationary(),
    "quasi-stationary kou": lambda: KOU.quasi_stationary(0.1),
    "mixed start": lambda: BROWNIAN.hitting_time(GAMMAS, 0),
    "matched curve": lambda: fp.match_curve(BROWNIAN, CURVE).hitting_time(),
    "random drift": lambda: BROWNIAN.hitting_time(1, 0, drift_sd=0.5),
    "brownian exit": lambda: BROWNIAN.exit_time(0, -1, 0.7),
    "brownian exit, one side": lambda: BROWNIAN.exit_time(0, -1, 0.7, drift_sd=0.5).upper,
    "ou exit": lambda: BAND.exit_time(0.6, 0.3, 0.9),
    "ou exit, one side": lambda: BAND.exit_time(0.6, 0.3, 0.9).lower,
    "kou exit": lambda: KOU.exit_time(0, -0.5, 0.4),
    "signed jumps exit, one side": lambda: SIGNED.exit_time(0, -0.5, 0.7).lower,
    "moving barrier": lambda: BROWNIAN.hitting_time(0, BARRIER),
    "moving barrier, defective": lambda: fp.BrownianMotion(0.2).hitting_time(0, BARRIER),
    "moving barrier, ou": lambda: fp.OrnsteinUhlenbeck(1, 0, 1).hitting_time(0, BARRIER),
    "barrier by a function": lambda: (
        BROWNIAN.exit_time(0, -2, fp.Barrier.from_function(np.cos)).upper
    ),
    "side given a hit": lambda: BROWNIAN.exit_time(0, -1, 0.7).upper.given_hit(),
    "kou given a hit": lambda: KOU.hitting_time(0, 0.2).given_hit(),
}
FUNCTIONS = ["pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "hazard"]
LEVELS = np.array([1e-6, 0.01, 0.2, 0.5, 0.8, 0.99])


@functools.cache
def prepared(name):
    law = LAWS[name]()
    return law, law.ppf(LEVELS * law.hit_probability())


@pytest.fixture(params=LAWS)
def name(request):
    return request.param


@pytest.fixture
def law(name):
    return prepared(name)[0]


@pytest.fixture
def times(name):
    """The quantiles at LEVELS of the hits that happen."""
    return prepared(name)[1]


def test_every_class_of_law_is_here():
    _exports.load_all()
    classes = {cls for cls in Immutable._classes.values() if issubclass(cls, fp.Law)}
    tested = {base for make in LAWS.values() for base in type(make()).__mro__}
    # ForeignLaw only passes calls on to another library.
    assert {cls.__name__ for cls in classes - tested} == {"ForeignLaw"}


def test_tails_are_monotone_complementary_probabilities(law, times):
    t = np.linspace(times[0], 2 * times[-1], 25)
    cdf, sf = law.cdf(t), law.sf(t)
    assert np.all((cdf >= 0) & (cdf <= 1) & (sf >= 0) & (sf <= 1))
    assert np.all(np.diff(cdf) >= 0)
    np.testing.assert_allclose(cdf + sf, 1, rtol=1e-11)


def test_logarithms_and_hazard_agree_with_the_plain_values(law, times):
    for plain in ("pdf", "cdf", "sf"):
        logs = getattr(law, f"log{plain}")(times)
        np.testing.assert_allclose(np.exp(logs), getattr(law, plain)(times), rtol=1e-10)
    np.testing.assert_allclose(law.hazard(times), law.pdf(times) / law.sf(times), rtol=1e-10)


def test_quantiles_invert_the_tails(law, times):
    np.testing.assert_allclose(law.cdf(times), LEVELS * law.hit_probability(), rtol=1e-9)
    np.testing.assert_allclose(law.isf(law.sf(times[2:5])), times[2:5], rtol=1e-8)


def test_density_integrates_to_the_cdf(law, times):
    edges = np.union1d(times[1:5], np.clip(CURVE.times, times[1], times[4]))
    nodes, weights = np.polynomial.legendre.leggauss(24)
    half = np.diff(edges)[:, None] / 2
    masses = half * law.pdf(edges[:-1, None] + half * (nodes + 1)) @ weights
    np.testing.assert_allclose(masses, np.diff(law.cdf(edges)), rtol=1e-7)


def test_draws_follow_the_law_on_any_number_of_threads(law, times):
    draws = law.rvs(6000, seed=1, threads=1)
    assert np.array_equal(draws, law.rvs(6000, seed=1, threads=3))
    below = [np.count_nonzero(draws <= t) for t in [*times, 1e300]]
    assert_frequency(below, draws.size, np.append(LEVELS, 1) * law.hit_probability())


def test_python_threads_can_share_a_new_law(name, law, times):
    new = LAWS[name]()
    questions = [("sf", times), ("ppf", [0.01, 0.02]), ("sf", times), ("pdf", times[::-1])]
    with ThreadPoolExecutor(4) as pool:
        answers = [pool.submit(getattr(new, method), x) for method, x in questions]
    for (method, x), answer in zip(questions, answers, strict=True):
        assert np.array_equal(answer.result(), getattr(law, method)(x))


def test_moments_and_transform_agree_with_the_draws(law, times):
    draws, s = law.rvs(6000, seed=2), 1 / times[3]
    samples = [(np.exp(-s * draws), law.laplace(s))]
    if law.hit_probability() < 1:
        assert law.mean() == law.var() == np.inf
    elif np.isfinite(law.var()):
        samples += [(draws, law.mean()), ((draws - law.mean()) ** 2, law.var())]
    for sample, exact in samples:
        assert abs(sample.mean() - exact) < 4.5 * stats.sem(sample)
    assert law.laplace(0) == pytest.approx(law.hit_probability(), rel=1e-12)


def test_higher_moments_and_entropy_agree_with_the_draws(law, times):
    draws, hit = law.rvs(6000, random_state=3), law.hit_probability()
    draws, cap = draws[np.isfinite(draws)], times[3]
    samples = [
        (np.cos(draws / cap) * (draws <= cap), law.expect(lambda t: np.cos(t / cap), ub=cap) / hit),
        (-law.logpdf(draws[:300]), (law.entropy() - special.entr(law.sf(np.inf))) / hit),
    ]
    if hit < 1:
        assert law.moment(3) == np.inf
    elif np.isfinite(law.var()):
        samples.append((draws**3, law.moment(3)))
        assert law.expect() == pytest.approx(law.mean(), rel=1e-8)
    for sample, exact in samples:
        assert abs(sample.mean() - exact) < 5 * stats.sem(sample)


def test_edge_values_are_scipys(law):
    t, hit = [-np.inf, -1, np.inf, np.nan], law.hit_probability()
    np.testing.assert_array_equal(law.cdf(t), [0, 0, hit, np.nan])
    np.testing.assert_allclose(law.sf(t), [1, 1, 1 - hit, np.nan], rtol=1e-12)
    np.testing.assert_array_equal(law.pdf(t), [0, 0, 0, np.nan])
    np.testing.assert_array_equal(law.ppf([-0.1, 1, 1.1, np.nan]), [np.nan, np.inf, np.nan, np.nan])
    assert law.cdf(law.ppf(0)) == 0
    assert law.isf(1) == law.ppf(0)


def test_any_kind_of_array(law):
    t = np.array([2.0, 3.0, 4.0])
    frozen = t.copy()
    frozen.flags.writeable = False
    forms = [t.astype(np.int32), t.astype(">f4"), np.repeat(t[::-1], 2)[::-2], frozen, t.tolist()]
    expected = law.cdf(t)
    for form in forms:
        assert np.array_equal(law.cdf(form), expected)
    assert type(law.cdf(2)) is float
    assert law.cdf(2) == pytest.approx(expected[0], rel=1e-11)
    pd.testing.assert_series_equal(law.cdf(pd.Series(t, [*"abc"])), pd.Series(expected, [*"abc"]))
    for function in [*FUNCTIONS, "ppf", "isf", "laplace"]:
        assert getattr(law, function)(np.empty((0, 3))).shape == (0, 3)
    assert law.rvs(0).shape == (0,)


def test_pickle(law, times):
    again = pickle.loads(pickle.dumps(law))
    assert again == law
    assert np.array_equal(again.sf(times), law.sf(times))


def test_table_and_plot(law, times):
    assert np.array_equal(law.table(times).cdf, law.cdf(times))
    ax = law.plot(times, quantity="sf")
    assert np.array_equal(ax.lines[0].get_ydata(), law.sf(times))
