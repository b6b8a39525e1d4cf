"""Counterparty risk against the reference table, closed forms, identities and random sweeps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import firstpassage as fp
from oracles import counterparty, counterparty_jumps
from support import assert_sweep, each_row

BROWNIAN = fp.BrownianMotion(-0.4, 1.0)
KOU = fp.JumpDiffusion.kou(-0.2, 0.8, 1.0, 0.3, 4.0, 2.5)
SIGNED = fp.JumpDiffusion(-0.15, 0.25, 2, 0.45, [3, -3, 1], [8, 16, 24], [3, -6, 4], [5, 10, 15])
PURE_JUMP = fp.JumpDiffusion.kou(-0.3, 0.0, 1.0, 0.5, 6.0, 4.0)
RISING = fp.JumpDiffusion(0.1, 0.0, 2.0, down_weights=[1], down_rates=[4])
CURVE = fp.SurvivalCurve([1, 3], [0.01, 0.03])
TERMS = {"z_sigma": 0.2, "loading": -0.2, "spot": 100, "strike": 105, "maturity": 3, "rate": 0.03}
AT_THE_MONEY = {"strike": 100.0, "rate": 0.0, "dividend": 0.0}

extended_precision = pytest.mark.skipif(
    np.finfo(np.longdouble).eps > 1e-18, reason="needs extended precision"
)
every_driver = pytest.mark.parametrize(
    "driver",
    [BROWNIAN, KOU, SIGNED, PURE_JUMP, RISING],
    ids=["brownian", "kou", "signed", "pure-jump", "rising"],
)


def trade(driver=KOU, curve=CURVE, **changes):
    return fp.counterparty_call(driver=driver, curve=curve, **(TERMS | changes))


def close(ours, truth, rtol=1e-10):
    np.testing.assert_allclose(ours, truth, rtol=rtol, atol=0)


@each_row("cva_call")
def test_reference(row, every_isa):
    if row.intensity == 0:
        driver = fp.BrownianMotion(row.drift, row.sigma)
    else:
        jumps = (row.up_weights, row.up_rates, row.down_weights, row.down_rates)
        driver = fp.JumpDiffusion(row.drift, row.sigma, row.intensity, row.p_up, *jumps)
    names = ("z_sigma", "spot", "strike", "maturity", "rate", "dividend")
    curve = fp.SurvivalCurve(row.hazard_times, row.hazard_rates)
    risk = trade(driver, curve, loading=row.rho, **{name: getattr(row, name) for name in names})
    close(risk.cva, row.loss, 2e-11)
    close(risk.exposure(row.t), row.exposure, 2e-11)


def test_sweep_of_brownian_drivers():
    assert_sweep(counterparty, cases=10, tolerance=1e-9)


@extended_precision
def test_sweep_of_jump_drivers():
    assert_sweep(counterparty_jumps, cases=12, tolerance=1e-9)


@pytest.mark.parametrize(
    "changes",
    [
        {"strike": 1e7},
        {"strike": 1e-3, "payoff": "put"},
        {"z_sigma": 1e-7},
        {"z_sigma": 1e-7, "loading": 0.2, "strike": 120.0, "t": 3.0},
        {"maturity": 1e-6, "t": 5e-7, "strike": 100.1},
        {"maturity": 10.0, "loading": -0.9, "times": [1, 10]},
        {"maturity": 100.0, "loading": 1.0, "times": [1, 100], "payoff": "put"},
        {"hazard_rates": [1e-25, 1e-25]},
        {"hazard_rates": [0.08, 0.08]},
        {"hazard_rates": [0.0, 0.05], "t": 0.5},
        {"hazard_rates": [0.05, 0.0], "t": 2.0},
        {"hazard_rates": [0.0, 0.05], "payoff": "forward"},
        {"z_sigma": 1e-8, "payoff": "forward"},
        {"drift": -5.0, "sigma": 0.2, "loading": 0.3, "z_sigma": 0.01},
        # At the money, with a deviation so small that the payoff's residues cancel.
        AT_THE_MONEY | {"maturity": 1e-20, "t": 1e-20},
        AT_THE_MONEY | {"payoff": "short_forward", "t": 1e-20},
        AT_THE_MONEY | {"payoff": "forward", "t": 1e-20, "strike": 100 - 1e-6},
        # The default takes the stock below the strike, and only its own noise brings it back.
        AT_THE_MONEY | {"loading": 0.8, "z_sigma": 1e-9, "t": 3.0},
        # The same, where all of the CVA comes from the first 1e-14 of the time.
        AT_THE_MONEY | {"payoff": "forward", "loading": 1.0, "z_sigma": 1e-8, "t": 1e-16},
    ],
    ids=str,
)
def test_hard_brownian_cases(changes):
    usual = {"drift": -0.4, "sigma": 1.0, "times": [1, 3], "hazard_rates": [0.01, 0.03], "t": 2.0}
    case = TERMS | usual | {"dividend": 0.01, "payoff": "call"} | changes
    for ours, truth in counterparty.compare(case).values():
        assert truth > 0
        close(ours, truth, 1e-9)


def test_a_forward_near_the_money_is_an_integral_of_black_scholes_values():
    edges = np.r_[0, np.geomspace(1e-4, 0.25, 14), np.linspace(0.4, 1, 5)]
    x, weights = counterparty.gauss_panels(edges, order=16)
    curve, t = fp.SurvivalCurve([1], [0.02]), 5 * x**2
    strike = 100 * np.exp(np.outer([-1, 1], np.geomspace(1e-5, 2, 100)).ravel())
    deviation = 0.2 * np.sqrt(t)
    d = np.log(100 / strike)[:, None] / deviation + deviation / 2
    black = 100 * stats.norm.cdf(d) - strike[:, None] * stats.norm.cdf(d - deviation)
    risk = trade(curve=curve, loading=0, strike=strike, maturity=5, rate=0, payoff="forward")
    close(risk.cva, black @ (10 * x * weights * curve.pdf(t)))


@every_driver
@pytest.mark.parametrize(("payoff", "side"), [("call", 1), ("put", -1)])
@pytest.mark.parametrize("loading", [0.0, 1e-13])
def test_zero_loading_is_black_scholes_times_the_default_probability(driver, payoff, side, loading):
    strike = np.array([10.0, 80, 105, 300, 3000])
    forward, deviation = 100 * np.exp(0.02 * 3), 0.2 * np.sqrt(3)
    d = side * (np.log(forward / strike) / deviation + np.array([[0.5], [-0.5]]) * deviation)
    black = side * np.exp(-0.09) * (forward * stats.norm.cdf(d[0]) - strike * stats.norm.cdf(d[1]))
    risk = trade(driver, loading=loading, strike=strike, dividend=0.01, recovery=0.4, payoff=payoff)
    close(risk.default_free_value, black)
    close(risk.exposure(1.5), black)
    close(risk.cva, 0.6 * CURVE.cdf(3) * black)
    close(risk.independent_cva, risk.cva)


@every_driver
@pytest.mark.parametrize(("payoff", "loading"), [("call", -0.3), ("put", -0.3), ("call", 0.3)])
def test_cva_is_the_integral_of_the_exposure(driver, payoff, loading):
    risk = trade(driver, payoff=payoff, loading=loading)
    x, weights = np.polynomial.legendre.leggauss(20)
    x = (x + 1) / 2
    t, widths = np.append(x**2, 1 + 2 * x), np.append(x * weights, weights)
    close((risk.exposure(t) * CURVE.pdf(t)) @ widths, risk.cva, 1e-9)


@every_driver
@pytest.mark.parametrize(("payoff", "loading"), [("forward", -0.3), ("short_forward", 0.3)])
def test_a_forwards_cva_is_the_integral_of_its_exposure(driver, payoff, loading, every_isa):
    """The CVA takes that integral in the transform."""
    risk = trade(driver, payoff=payoff, loading=loading)
    x, weights = counterparty.gauss_panels(np.array([0, 0.03, 0.1, 0.3, 1]), order=16)
    t, widths = np.append(x**2, 1 + 2 * x), np.append(2 * x * weights, 2 * weights)
    close((risk.exposure(t) * CURVE.pdf(t)) @ widths, risk.cva, 1e-9)


def test_a_remote_strike_under_a_driver_that_nearly_slides():
    """The inversion in time needs wide segments. The values are from mpmath at 50 digits, by Euler
    sums in time inside the Fourier integral."""
    driver = fp.JumpDiffusion.kou(-0.8, 0.01, 0.1, 0.15, 4.5, 2.5)
    terms = {"z_sigma": 0.08, "loading": 0.3, "strike": 175, "maturity": 1, "rate": 0}
    risk = trade(driver, fp.SurvivalCurve([1], [0.002]), payoff="forward", **terms)
    close(risk.exposure([0.1, 0.2]), [2.46265608439166e-106, 1.98692497786335e-52], 1e-8)


def test_a_forward_with_no_noise_and_a_driver_that_slides():
    """The exposure has kinks when no fall at all, and the fall without a jump, reach the strike."""
    terms = {"z_sigma": 1e-8, "loading": 0.3, "strike": 101, "rate": 0, "payoff": "short_forward"}
    risk = trade(PURE_JUMP, fp.SurvivalCurve([3], [0.02]), **terms)
    kinks = np.log(100 / 101) / (PURE_JUMP.laplace_exponent(0.3) + np.array([0, 0.3 * 0.3]))
    t, weights = counterparty.gauss_panels(np.array([0, *kinks, 3]), order=16)
    close((risk.exposure(t) * 0.02 * np.exp(-0.02 * t)) @ weights, risk.cva, 1e-9)
    # With no noise of its own, the stock sees the curve only through its value at maturity.
    weibull = stats.weibull_min(1.5, scale=3 / 0.06 ** (1 / 1.5))
    close(trade(PURE_JUMP, weibull, **terms).cva, risk.cva, 1e-9)


@pytest.mark.parametrize(("z_sigma", "shape"), [(1e-4, 1.5), (1e-4, 0.7), (4e-4, 1.5)])
def test_a_forward_with_little_noise_on_a_curved_law(z_sigma, shape):
    """The noise blurs two kinks. The CVA of the last case is a quadrature, unlike the others."""
    terms = {"z_sigma": z_sigma, "loading": 0.3, "strike": 101, "rate": 0}
    curve = stats.weibull_min(shape, scale=3 / 0.06 ** (1 / shape))
    risk = trade(PURE_JUMP, curve, payoff="short_forward", **terms)
    speeds = PURE_JUMP.laplace_exponent(0.3) + np.array([[0], [0.3 * 0.3]])
    kinks = (np.log(100 / 101) + 7 * z_sigma * np.array([-1, 0, 1])) / speeds
    clock, weights = counterparty.gauss_panels(np.r_[0, np.sort(kinks, None), 3], order=12)
    exposure = risk.exposure(curve.isf(np.exp(-0.02 * clock)))
    close((exposure * 0.02 * np.exp(-0.02 * clock)) @ weights, risk.cva, 1e-9)


@pytest.mark.parametrize("driver", [KOU, PURE_JUMP], ids=["kou", "pure-jump"])
def test_more_noise_is_an_average_over_less(driver):
    """With little noise the Fourier integral is summed in bands, and with more it is not."""
    z = np.linspace(-8, 8, 161)
    deviation = np.sqrt((0.1**2 - 0.005**2) * 3)
    spots = 100 * np.exp(deviation * z - deviation**2 / 2)
    weights = stats.norm.pdf(z) * (z[1] - z[0])
    close(
        trade(driver, z_sigma=0.005, spot=spots).cva @ weights, trade(driver, z_sigma=0.1).cva, 1e-8
    )


@every_driver
@pytest.mark.parametrize("payoff", ["call", "forward"])
def test_exposure_is_continuous_at_both_ends(driver, payoff):
    risk = trade(driver, payoff=payoff)
    close(risk.exposure([1e-300, 1e-30, 1e-18]), risk.exposure(0.0), 1e-8)
    close(risk.exposure(3 - 1e-12), risk.exposure(3.0))


@every_driver
def test_the_largest_decay_rate_is_a_limit(driver):
    rates = driver.max_decay_rate() * np.array([[1 - 1e-12], [1], [1 + 1e-14]])
    risk = trade(driver, fp.SurvivalCurve([1], rates))
    close(risk.cva, risk.cva[1])
    close(risk.exposure(2.0), risk.exposure(2.0)[1])


@every_driver
def test_no_hazard_is_the_limit_of_a_small_flat_one(driver):
    risk = trade(driver, fp.SurvivalCurve([1], [[0.0], [1e-300], [1e-15]]))
    assert risk.cva[0] == risk.independent_cva[0] == 0
    close(risk.cva[1] * 1e285, risk.cva[2])
    close(risk.exposure(2.0), risk.exposure(2.0)[2])
    assert trade(driver, fp.SurvivalCurve([1], [0.0]), payoff="forward").cva == 0


@pytest.mark.parametrize(("payoff", "side"), [("call", 1), ("put", -1)])
def test_a_strike_that_only_a_rare_jump_can_reach(payoff, side):
    noise = fp.JumpDiffusion.kou(0, 0.02, 1e-14, 0.5, 5.0, 5.0)
    strike = 100 * np.exp(side)
    terms = {"z_sigma": None, "loading": 0, "maturity": 1, "rate": 0}
    risk = trade(z_process=noise, strike=strike, payoff=payoff, **terms)

    def after_jump(size):
        return 5 * np.exp(counterparty.log_black(side * (size - 1), 0.02, side) - 5 * size)

    with np.errstate(divide="ignore"):
        one_jump = integrate.quad(after_jump, 0.5, 12, points=[0.9, 1, 1.1], epsrel=1e-12)[0]
    close(risk.default_free_value, strike * 0.5e-14 * one_jump)


def test_exposure_beyond_reach_is_proportional_to_the_time_left_for_a_jump():
    left = 2.0 ** np.array([-38, -46])
    curve = fp.SurvivalCurve([1], [2**-6])
    risk = trade(curve=curve, loading=0.3, z_sigma=0.01, strike=300, maturity=1)
    close(*risk.exposure(1 - left) / left, 1e-5)
    assert 0 <= risk.exposure(1.0) < 1e-200


def test_negative_weights_leave_the_cva_smooth_in_the_intensity():
    """Such weights make roots complex, and can make them collide."""
    intensity = np.geomspace(0.05, 20, 41)
    jumps = (0.5, [3, -3, 1], [4, 8, 12], [3, -3, 1], [4, 8, 12])
    risk = trade(fp.JumpDiffusion(-1.0, 0.3, intensity, *jumps), loading=-0.1)
    smooth = np.polynomial.Chebyshev.fit(np.log(intensity), np.log(risk.cva), 24)
    close(risk.cva, np.exp(smooth(np.log(intensity))), 1e-9)


@extended_precision
@pytest.mark.parametrize("t", [0.07, 3.0])
def test_a_forward_whose_driver_slides_into_default(t):
    """Only its own noise gives it a value, and nearly all of the transform is of earlier times."""
    case = TERMS | AT_THE_MONEY | {"times": [3], "hazard_rates": [0.02], "t": t, "loading": 0.7}
    case |= {"driver": [-0.5, 0, 0.3, 0.5, [1], [4], [1], [2.5]], "z_sigma": 0.02, "strike": 108.0}
    case |= {"z_jumps": counterparty_jumps.NO_JUMPS, "payoff": "forward"}
    pairs = counterparty_jumps.compare(case)
    if "exposure" not in pairs and np.__version__.startswith("1."):
        pytest.skip("on the oldest NumPy and SciPy, the oracle cannot vouch for this value")
    close(*pairs["exposure"])


@extended_precision
def test_a_start_whose_rates_nearly_collide():
    noise = [0.25, 0.9, 1, [2, -1], [8, 16], [1], [1]]

    def dip(drift):
        """A minimum of the exponent beyond its poles is a double root."""
        psi = counterparty_jumps.Exponent(drift, *noise)
        return psi(optimize.brentq(psi.slope, 16.01, 100))

    drift = optimize.brentq(lambda drift: dip(drift) + 0.02001, -2, -0.3)
    case = TERMS | {"driver": [drift, *noise], "z_jumps": counterparty_jumps.NO_JUMPS, "t": 2.0}
    case |= {"times": [3], "hazard_rates": [0.02], "dividend": 0.0, "payoff": "call"}
    pairs = counterparty_jumps.compare(case)
    close(*pairs["cva"])
    close(*pairs["exposure"])


@pytest.mark.parametrize("drift", [-0.3, 0.1])
def test_a_vanishing_sigma_is_none(drift, every_isa):
    """It adds a root so distant that its square overflows."""
    driver = fp.JumpDiffusion.kou(drift, [0, 1e-100], 3.0, 0.3, 6.0, 4.0)
    risk = trade(driver)
    close(*risk.cva)
    close(*risk.exposure(2.0))


@pytest.mark.parametrize("loading", [-2.49999, 3.99999])
def test_beside_a_pole_the_mean_of_the_stock_is_all_in_its_tail(loading):
    risk = trade(loading=loading, payoff=["call", "put"])
    close(risk.default_free_value, [100, 105 * np.exp(-0.09)], 1e-9)
    close(risk.cva[1], risk.independent_cva[1], 1e-9)


def test_rescaling_the_driver_changes_nothing():
    scaled = fp.JumpDiffusion.kou(-200.0, 800.0, 1.0, 0.3, 0.004, 0.0025)
    close(trade(scaled, loading=-0.0002).cva, trade().cva)


@given(
    driver=st.sampled_from([BROWNIAN, KOU, SIGNED]),
    loading=st.floats(-1, 1),
    log_strike=st.floats(-3, 3),
    maturity=st.floats(0.01, 30),
    payoff=st.sampled_from(["call", "put"]),
)
def test_bounds_and_convexity(driver, loading, log_strike, maturity, payoff):
    strike = 100 * np.exp(log_strike) * np.array([0.9, 1, 1.1])
    risk = trade(driver, loading=loading, strike=strike, maturity=maturity, payoff=payoff)
    cva, slack = risk.cva, 1 + 1e-9
    assert np.all(cva >= 0)
    assert np.all(cva <= risk.default_free_value * slack)
    assert 2 * cva[1] <= (cva[0] + cva[2]) * slack
    if (loading < 0) == (payoff == "call"):
        assert np.all(cva * slack >= risk.independent_cva)
    else:
        assert np.all(cva <= risk.independent_cva * slack)
