"""Counterparty risk against the reference table."""

import pytest

import firstpassage as fp
from support import each_row


def risk_of(row, **changes):
    if row.intensity == 0:
        driver = fp.BrownianMotion(row.drift, row.sigma)
    else:
        jumps = (row.up_weights, row.up_rates, row.down_weights, row.down_rates)
        driver = fp.JumpDiffusion(row.drift, row.sigma, row.intensity, row.p_up, *jumps)
    terms = ("z_sigma", "spot", "strike", "maturity", "rate", "dividend")
    curve = fp.SurvivalCurve(row.hazard_times, row.hazard_rates)
    arguments = {name: getattr(row, name) for name in terms} | {"loading": row.rho} | changes
    return fp.counterparty_call(driver=driver, curve=curve, **arguments)


@each_row("cva_call")
def test_reference(row):
    risk = risk_of(row)
    assert risk.cva == pytest.approx(row.loss, rel=2e-11, abs=0)
    assert risk.exposure(row.t) == pytest.approx(row.exposure, rel=2e-11, abs=0)
