"""The ISDA standard contract, against tables, QuantLib and quadrature."""

import numpy as np
import pytest

import firstpassage as fp
from firstpassage.credit._contract import Contract
from firstpassage.credit._quotations import implied_quotes
from support import each_row, reference

from_cds, from_upfronts = fp.SurvivalCurve.from_cds, fp.SurvivalCurve.from_upfronts


@each_row("isda_curve")
def test_three_quotations_of_one_curve(row):
    terms = row.recovery, row.rate, row.valuation_date
    contract = Contract.on(row.valuation_date)
    maturities = contract.maturities(row.tenors)
    assert str(contract.maturity_date(maturities[-1])) == row.last_maturity
    for curve in (
        from_cds(row.tenors, row.spreads, *terms),
        from_upfronts(row.tenors, row.upfronts, row.coupon, *terms),
        from_cds(row.tenors, row.conventional_spreads, *terms, "conventional", row.coupon),
    ):
        np.testing.assert_allclose(curve.cdf([1, 3, 5]), [row.pd_1, row.pd_3, row.pd_5], 1e-11)
        np.testing.assert_allclose(fp.cds_spread(curve, row.tenors, *terms), row.spreads, 1e-11)
        upfronts = fp.cds_upfront(curve, row.tenors, row.coupon, *terms)
        np.testing.assert_allclose(upfronts, row.upfronts, 1e-11)
        coupons, recovery = np.full((1, 6), row.coupon), np.array([row.recovery])
        conventional = implied_quotes(
            contract, curve, maturities, "conventional", coupons, recovery, row.rate, 1
        )
        np.testing.assert_allclose(conventional[0], row.conventional_spreads, 1e-11)


@each_row("isda_markit_upfronts")
def test_markit(row):
    zeros = reference("isda_markit_zero_rates")
    rate = [z.tenor for z in zeros], [z.zero_rate for z in zeros]
    terms = row.recovery, rate, row.valuation_date
    flat = from_cds(row.maturity, row.conventional_spread, *terms, "conventional", row.coupon)
    upfront = fp.cds_upfront(flat, row.maturity, row.coupon, *terms)
    assert upfront == pytest.approx(row.upfront, rel=1e-8, abs=0)
    again = from_upfronts(row.maturity, row.upfront, row.coupon, *terms)
    assert fp.cds_spread(again, row.maturity, *terms) == pytest.approx(
        row.conventional_spread, rel=1e-7
    )
