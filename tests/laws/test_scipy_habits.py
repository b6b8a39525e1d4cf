"""The methods of a frozen SciPy law, and SciPy's new classes as arguments."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import firstpassage as fp

needs_new_classes = pytest.mark.skipif(
    not hasattr(stats, "make_distribution"), reason="SciPy 1.15 brought them"
)


def inverse_gaussian(drift, sigma, distance):
    shape = (distance / sigma) ** 2
    ours = fp.BrownianMotion(drift, sigma).hitting_time(0, distance)
    return ours, stats.invgauss(distance / drift / shape, scale=shape)


def with_atom():
    """Falls at speed 1 from 2, unless a jump comes first. Jumps go up only."""
    return fp.JumpDiffusion.kou(-1, 0, 0.5, p_up=1, up_rate=4, down_rate=1).hitting_time(2, 0)


@pytest.mark.parametrize("seed", range(12))
def test_summaries_are_those_of_scipy(seed):
    drift, sigma, distance = 10 ** np.random.default_rng(seed).uniform(-1.5, 1.5, 3)
    ours, theirs = inverse_gaussian(drift, sigma, distance)
    np.testing.assert_allclose(ours.stats("mvsk"), theirs.stats("mvsk"), rtol=1e-9, atol=1e-10)
    for order in range(5):
        assert ours.moment(order) == pytest.approx(theirs.moment(order), rel=1e-10)
    # In closed form, with the exponential integral E1 by way of Tricomi's U.
    mean, shape = distance / drift, (distance / sigma) ** 2
    mean_log = math.log(mean) - special.hyperu(1, 1, 2 * shape / mean)
    entropy = (1 + math.log(2 * math.pi / shape) + 3 * mean_log) / 2
    assert ours.entropy() == pytest.approx(entropy, abs=1e-9)
    assert ours.expect(math.log) == pytest.approx(mean_log, abs=1e-9)
    assert ours.support() == (0, np.inf)


def test_interval_keeps_both_tails():
    law = fp.SurvivalCurve([1], [0.5])
    np.testing.assert_allclose(law.interval([0.5, 0.9]), stats.expon(scale=2).interval([0.5, 0.9]))
    assert law.interval(1 - 2**-53)[1] == pytest.approx(2 * 54 * math.log(2))
    with pytest.raises(fp.InputError, match="confidence must be between 0 and 1"):
        law.interval(95)


def test_stats_come_in_scipys_order():
    law = fp.SurvivalCurve([1], [0.5])
    assert law.stats() == pytest.approx((2, 4))
    assert law.stats(moments="km") == pytest.approx((2, 6))
    assert law.stats("s") == pytest.approx(2)
    with pytest.raises(fp.InputError, match="letters"):
        law.stats("mean")
    with pytest.raises(fp.InputError, match="order"):
        law.moment(1.5)


def test_moments_that_do_not_exist():
    heavy, defective = fp.BrownianMotion([0, -1]).hitting_time(0, 1), np.array([False, True])
    assert np.all(heavy.moment(3) == np.inf)
    assert np.all(heavy.expect() == np.inf)
    assert np.isnan(heavy.stats("sk")).all()
    # Levy's law.
    assert heavy.entropy()[~defective] == pytest.approx(stats.levy.entropy(), rel=1e-10)
    assert heavy.expect(lambda t: t**0.25)[0] == pytest.approx(
        math.gamma(0.25) / 2**0.25 / math.sqrt(math.pi), rel=1e-9
    )


def test_expect_over_a_range():
    law = fp.SurvivalCurve([1], [0.5])
    assert law.expect(math.cos) == pytest.approx(0.2, rel=1e-9)
    assert law.expect(lb=[0, 3, 900], conditional=True) == pytest.approx([2, 5, 902], rel=1e-10)
    assert law.expect(lambda t: 1, 1, 2, epsabs=1e-3) == pytest.approx(law.sf(1) - law.sf(2))
    assert law.expect(lambda t: t > 4) == pytest.approx(law.sf(4), rel=1e-8)
    window = law.expect(lambda t: 5 < t < 5.001, points=[5, 5.001])
    assert window == pytest.approx(law.sf(5) - law.sf(5.001), rel=1e-8)
    assert law.expect(lb=2, ub=2) == law.expect(ub=-1) == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"func": 2}, "func must be a function"),
        ({"func": lambda t: np.log(t - 1)}, "func is NaN at t"),
        ({"func": lambda t: [t, t]}, "one number"),
        ({"func": math.cos}, "no value at infinity"),
        ({"lb": 2, "ub": 1}, "exceeds ub"),
        ({"ub": -1, "conditional": True}, "of probability 0"),
    ],
)
def test_expect_refuses(arguments, words):
    with pytest.raises(fp.InputError, match=words):
        fp.BrownianMotion(-1).hitting_time(0, 1).expect(**arguments)


def test_no_hit_counts_as_an_infinite_time():
    law = fp.SurvivalCurve([2, 3], [0.5, 0])
    assert law.expect(lambda t: min(t, 9)) == pytest.approx(2 + 5 / math.e)
    assert law.expect(lambda t: t * np.exp(-t)) == pytest.approx((1 - 4 / math.e**3) / 4.5)
    assert law.entropy() == pytest.approx((1 - 1 / math.e) * (1 + math.log(2)))


def test_atoms_count():
    law = with_atom()
    assert law.expect(lambda t: 1, 2, 2) == pytest.approx(math.exp(-1))
    assert law.expect(lambda t: math.exp(-t)) == pytest.approx(law.laplace(1), rel=1e-9)
    assert law.expect(lambda t: t * t) == pytest.approx(law.moment(2), rel=1e-9)
    at_once = fp.BrownianMotion().hitting_time(0, 0)
    assert (at_once.moment(3), at_once.entropy(), at_once.expect(math.exp)) == (0, 0, 1)


def test_labels_are_kept():
    law = fp.BrownianMotion(pd.Series({"a": 1.0, "b": 2.0})).hitting_time(0, 1)
    results = [*law.stats("sk"), *law.support(), *law.interval(0.9), law.moment(3)]
    for result in [*results, law.entropy(), law.expect()]:
        assert list(result.index) == ["a", "b"]
    np.testing.assert_allclose(results[0], 3 / np.sqrt([1, 2]))


def test_random_state_is_the_seed():
    law = fp.SurvivalCurve([1], [0.5])
    assert np.array_equal(law.rvs(size=5, random_state=7), law.rvs(5, seed=7))
    state = np.random.RandomState(1)
    first, second = law.rvs(random_state=state), law.rvs(random_state=state)
    assert second != first == law.rvs(random_state=np.random.RandomState(1))
    with pytest.raises(fp.InputError, match="not both"):
        law.rvs(seed=1, random_state=1)


@needs_new_classes
def test_new_classes_serve_as_frozen_ones_do():
    motion, curve = fp.BrownianMotion(-0.3), fp.SurvivalCurve([1], [[0.1], [0.2]])
    uniform = stats.Uniform(a=1, b=2), stats.uniform(1, 1)
    gamma = stats.make_distribution(stats.gamma)(a=2.0) * 3, stats.gamma(2, scale=3)
    weibull = stats.make_distribution(stats.weibull_min)(c=1.5), stats.weibull_min(1.5)
    uses = [
        (uniform, lambda x: motion.hitting_time(x, 0).cdf([1, 5])),
        (uniform, lambda x: motion.sample_paths([1], x, 3, seed=1)),
        (uniform, lambda x: fp.match_curve(motion, curve[0], start=x).sample_paths([1], 3, 1)),
        (uniform, lambda x: fp.FrailtyModel(motion, curve, x).joint_sf([1, 2])),
        (weibull, lambda x: fp.cds_spread(x, [1, 3])),
        (weibull, lambda x: fp.match_curve(motion, x).hitting_time().pdf(1)),
        (weibull, lambda x: fp.match_curve(motion, x).hitting_time().var()),
        (gamma, lambda x: fp.random_start(x, slope=1).mean()),
        (gamma, lambda x: fp.Portfolio(curve, 0.2, frailty=x).default_times(9, 5, seed=1)),
    ]
    if hasattr(stats, "Binomial"):
        counts = stats.Binomial(n=4, p=0.5), stats.binom(4, 0.5)
        uses.append((counts, lambda x: fp.FrailtyModel(motion, curve, x).joint_sf([1, 2])))
    for (new, frozen), use in uses:
        np.testing.assert_allclose(use(new), use(frozen), rtol=1e-9)


@needs_new_classes
def test_new_classes_need_their_parameters():
    with pytest.raises(fp.InputError, match="with its parameters"):
        fp.BrownianMotion().hitting_time(stats.Uniform, 0)
    with pytest.raises(fp.InputError, match="with its parameters"):
        fp.cds_spread(stats.Uniform, [1])
    with pytest.raises(fp.InputError, match="target must be a GammaMixture"):
        fp.random_start(stats.make_distribution(stats.weibull_min)(c=1.001), slope=3)


def test_plot_frames_the_mass():
    law = fp.BrownianMotion(0.5, 0.005).hitting_time(0, 30)
    t = law.plot().lines[0].get_xdata()
    assert law.cdf(t[0]) < 1e-3 > law.sf(t[-1])
    assert np.ptp(t) < 10 * law.std()
    assert fp.BrownianMotion(-0.1, 0.3).hitting_time(1, 0).plot().lines[0].get_xdata()[0] == 0


def test_plot_resolves_each_of_several_narrow_laws():
    law = fp.BrownianMotion([0.5, 5], 0.005).hitting_time(0, 30)
    for line in law.plot().lines:
        assert np.diff(line.get_ydata()).max() < 0.05


def test_plot_marks_atoms_and_takes_labels():
    ax = with_atom().plot(label="drifting")
    assert [text.get_text().strip() for text in ax.texts] == ["atom of 0.368"]
    t, cdf = ax.lines[0].get_data()
    assert np.diff(cdf)[np.searchsorted(t, 2) - 1] == pytest.approx(math.exp(-1))
    fp.BrownianMotion([1, 2]).hitting_time(0, 1).plot(label=["slow", "fast"], ax=ax)
    assert [text.get_text() for text in ax.get_legend().texts] == ["drifting", "slow", "fast"]
    with pytest.raises(fp.InputError, match="label must be one name"):
        with_atom().plot(label=["a", "b"])
