"""The exit laws against the reference tables."""

import numpy as np
import pytest

import firstpassage as fp
from support import each_row

SIDES = ("lower", "upper")


@each_row("exit_brownian")
def test_brownian(row):
    process = fp.BrownianMotion(row.drift, row.sigma)
    both = process.exit_time(row.start, row.lower_barrier, row.upper_barrier, drift_sd=row.drift_sd)
    logs = {"logsf": both.logsf(row.t)}
    for side in SIDES:
        law = getattr(both, side)
        logs[f"logpdf_{side}"], logs[f"logcdf_{side}"] = law.logpdf(row.t), law.logcdf(row.t)
        logs[f"logtail_{side}"] = law.given_hit().logsf(row.t) + law.logcdf(np.inf)
        expected = [getattr(row, f"{name}_{side}") for name in ("probability", "mean")]
        np.testing.assert_allclose([law.hit_probability(), law.given_hit().mean()], expected, 1e-12)
        scalar = law.given_hit().logpdf(row.t) + law.logcdf(np.inf)
        assert scalar == pytest.approx(getattr(row, f"logpdf_{side}"), rel=1e-14, abs=1e-12)
    for name, value in logs.items():
        assert value == pytest.approx(getattr(row, name), rel=1e-14, abs=1e-12), name


def assert_row(both, row, tolerance, summaries=True):
    ours = {"sf": both.sf(row.t)}
    for side in SIDES:
        law = getattr(both, side)
        ours[f"pdf_{side}"], ours[f"cdf_{side}"] = law.pdf(row.t), law.cdf(row.t)
        if summaries:
            ours[f"probability_{side}"] = law.hit_probability()
            ours[f"mean_{side}"] = law.given_hit().mean()
    assert ours == pytest.approx({name: getattr(row, name) for name in ours}, rel=tolerance, abs=0)


@each_row("exit_ou")
def test_ornstein_uhlenbeck(row):
    process = fp.OrnsteinUhlenbeck(row.kappa, row.theta, row.sigma)
    assert_row(process.exit_time(row.start, row.lower_barrier, row.upper_barrier), row, 1e-9)


@each_row("exit_jump")
def test_jump_diffusion(row):
    names = ("up_weights", "up_rates", "down_weights", "down_rates")
    jumps = {name: getattr(row, name) or None for name in names}
    process = fp.JumpDiffusion(row.drift, row.sigma, row.intensity, row.p_up, **jumps)
    assert_row(process.exit_time(row.start, row.lower_barrier, row.upper_barrier), row, 1e-8)


@each_row("moving_barrier")
def test_moving_barriers(row):
    if row.process == "ou":
        process = fp.OrnsteinUhlenbeck(row.kappa, row.theta, row.sigma)
    else:
        process = fp.BrownianMotion(row.drift, row.sigma)
    levels = row.lower_barrier, row.upper_barrier
    barriers = [fp.Barrier(times=row.times, levels=each) for each in levels if each]
    if len(barriers) == 2:
        assert_row(process.exit_time(row.start, *barriers), row, 1e-9, summaries=False)
        return
    expected = [row.pdf_lower + row.pdf_upper, row.cdf_lower + row.cdf_upper, row.sf]
    # As a function, the same barrier takes another method, which has to find the kinks itself.
    for barrier in (barriers[0], fp.Barrier.from_function(barriers[0])):
        law = process.hitting_time(row.start, barrier)
        np.testing.assert_allclose([law.pdf(row.t), law.cdf(row.t), law.sf(row.t)], expected, 1e-9)
