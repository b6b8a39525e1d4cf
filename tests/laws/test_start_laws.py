"""Laws mixed over a start, and what is read from tables of costly laws."""

import numpy as np
import pytest
from scipy import integrate, stats

import firstpassage as fp

OU = fp.OrnsteinUhlenbeck(0.25, 0.5, 0.2, lower=0, upper=1)
KOU = fp.JumpDiffusion.kou(0.02, 0.2, intensity=1, p_up=0.3, up_rate=12, down_rate=6)
NODES, WEIGHTS = np.polynomial.legendre.leggauss(40)


def gauss(edges):
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (NODES + 1)).ravel(), (half * WEIGHTS).ravel()


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("process", [OU, KOU, fp.BrownianMotion(-0.1, 0.3)])
def test_values_are_the_mean_over_fixed_starts(process, seed):
    random = np.random.default_rng(seed)
    low, width = random.uniform([0.35, 0.01], [0.6, 0.4])
    start = stats.beta(*random.integers(1, 6, 2), low, width)
    law, t = process.hitting_time(start, 0.3), 10 ** random.uniform(-1.5, 2, 4)
    x, weights = gauss(np.linspace(low, low + width, 7))
    fixed = process.hitting_time(x, 0.3)
    for name in ("pdf", "cdf", "sf"):
        expected = getattr(fixed, name)(t[:, None]) @ (weights * start.pdf(x))
        np.testing.assert_allclose(getattr(law, name)(t), expected, rtol=1e-10)


def test_a_narrow_second_mode_of_the_start_is_not_missed():
    start = fp.GammaMixture([1 - 1e-6, 1e-6], shapes=[50, 4e4], rates=[25, 1e5])
    motion = fp.BrownianMotion(-0.1, 0.3)
    parts = [
        motion.hitting_time(stats.gamma(shape, scale=1 / rate), 0).cdf(0.3)
        for shape, rate in zip(start.shapes, start.rates, strict=True)
    ]
    assert motion.hitting_time(start, 0).cdf(0.3) == pytest.approx(start.weights @ parts, rel=1e-9)


def test_a_value_does_not_depend_on_what_else_was_asked():
    def law(barrier):
        return KOU.hitting_time(stats.lognorm(0.3), barrier)

    alone, busy, batch = law(0), law(0), law([-0.2, 0])
    busy.ppf([1e-5, 0.2, 0.3])
    assert alone.ppf(0.25) == busy.ppf(0.25) == batch.ppf(0.25)[1]
    assert alone.cdf(3) == busy.cdf([1, 3])[1] == batch.cdf(3)[1]


def test_quantiles_beside_a_corner():
    # With no noise, the time is the start over the speed.
    still = fp.JumpDiffusion.kou(-2, 0, intensity=0, p_up=0.5, up_rate=9, down_rate=9)
    start, levels = stats.triang(0.3, 1, 2), [1e-9, 0.1, 0.3, 0.3001, 0.9, 1 - 1e-9]
    times = still.hitting_time(start, 0).ppf(levels)
    np.testing.assert_allclose(times, start.ppf(levels) / 2, rtol=1e-9)


@pytest.mark.parametrize(
    "law",
    [
        OU.hitting_time(0.8, 0.3),
        OU.hitting_time(0.301, 0.3),
        fp.OrnsteinUhlenbeck(0.1, 0, 0.05).hitting_time(0, -1.5),
        fp.OrnsteinUhlenbeck(0.5, -1, 0.01).hitting_time(1, 0),
        KOU.hitting_time(1, 0),
        OU.hitting_time(stats.uniform(0.6, 0.3), 0.3),
        fp.BrownianMotion(0.1, 0.3).hitting_time(stats.norm(1, 0.4), 0, side="lower"),
    ],
)
def test_spreads_from_a_table_are_those_of_the_plain_integrals(law):
    class Plain:
        """Another library's law is never tabulated."""

        cdf = staticmethod(lambda t: law.cdf(t) * (np.asarray(t) > 0))
        sf = staticmethod(lambda t: np.where(np.asarray(t) > 0, law.sf(t), 1.0))

    tenors = [0.25, 3, 10]
    spreads = fp.cds_spread(law, tenors, rate=0.05)
    np.testing.assert_allclose(spreads, fp.cds_spread(Plain(), tenors, rate=0.05), rtol=2e-9)
    annuity = integrate.quad(law.sf, 0, 3, points=[1e-4, 0.01, 1.4], epsabs=0, limit=200)[0]
    expected = 0.6 * law.cdf(3) / annuity * 360 / 365
    assert fp.cds_spread(law, 3, rate=0) == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize(("sigma", "centre"), [(1.7, 12), (0.014, 3)])
def test_means_where_the_density_is_infinite_at_time_zero(sigma, centre):
    law = fp.BrownianMotion(0.5, sigma).hitting_time(stats.norm(centre, 3), 15, side="upper")
    assert law.expect(lambda t: np.exp(-t)) == pytest.approx(law.laplace(1), rel=1e-9)
    assert law.expect(lambda t: t * t) == pytest.approx(law.moment(2), rel=1e-9)


def test_a_start_with_mass_beyond_the_range_of_doubles():
    motion, start = fp.BrownianMotion(-0.145, 0.3), stats.pareto(0.03)
    x, weights = gauss(np.linspace(1, 5, 9))
    hit = motion.hitting_time(x, 1).cdf(1) @ (weights * start.pdf(x))
    assert motion.hitting_time(start, 1).sf(1) == pytest.approx(1 - hit, rel=1e-11)
