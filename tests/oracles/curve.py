"""Survival curves and CDS legs from their definitions, in 40 digits."""

import datetime
import itertools

import mpmath as mp
import numpy as np

import firstpassage as fp

TITLE = "Survival curves"
DOMAIN = (
    "1 to 6 knots up to 12 years, hazard rates 1e-9 to 5, interest rates -3% to 15%; for "
    "the bootstraps, the error is that of the last quote when the oracle reprices the curve. "
    "Standard contracts are traded on any day from 2005 to 2040, and the error of an upfront is "
    "relative to the sum of its two legs"
)


def random_case(rng):
    knots = rng.integers(1, 7)
    times = np.cumsum(rng.choice([0.25, 0.5, 1, 2, 0.1, 0.77], knots))
    return {
        "times": times.tolist(),
        "hazard_rates": (10 ** (rng.uniform(-8, -0.3) + rng.uniform(-1, 1, knots))).tolist(),
        "rate": float(rng.uniform(-0.03, 0.15)),
        "t": float(times[-1] * rng.uniform(0.01, 1.3)),
        "date": str(np.datetime64("2005-01-01") + rng.integers(36 * 365)),
        "coupon": float(rng.choice([0.0025, 0.01, 0.05])),
    }


def _integrated(times, rates, t):
    edges = [0, *times[:-1], mp.inf]
    spans = (max(min(t, mp.mpf(b)) - a, 0) for a, b in itertools.pairwise(edges))
    return mp.fsum(rate * span for rate, span in zip(rates, spans, strict=True))


@mp.workdps(40)
def par_spread(times, hazard_rates, rate, t, recovery=0.4):
    def weight(u):
        return mp.exp(-_integrated(times, hazard_rates, u) - mp.mpf(rate) * u)

    cuts = sorted({0, t, *(u for u in [*times, *np.arange(0, t, 0.25).tolist()] if u < t)})
    protection = annuity = 0
    for a, b in itertools.pairwise(map(mp.mpf, cuts)):
        hazard = hazard_rates[min(np.searchsorted(times, float(b)), len(times) - 1)]
        decay, paid = mp.mpf(hazard) + rate, mp.floor(4 * a) / 4
        defaults = hazard * (weight(a) - weight(b)) / decay
        protection += defaults
        annuity += (hazard * ((a - paid) * weight(a) - (b - paid) * weight(b)) + defaults) / decay
        if b == t or b % 0.25 == 0:
            annuity += (b - paid) * weight(b)
    return (1 - mp.mpf(recovery)) * protection / (annuity * 365 / 360)


def standard_schedule(date, maturity):
    """The periods, the days accrued and the day of settlement, counted from the date.

    A period is its first day, its day of payment and the days that it accrues.
    """
    today, last = np.datetime64(date, "D"), np.datetime64(maturity, "D")
    months = np.arange(today.astype("M8[Y]") - 1, last.astype("M8[Y]") + 1, dtype="M8[M]")[2::3]
    coupons = np.busday_offset(months.astype("M8[D]") + 19, 0, roll="forward")
    edges = np.append(coupons[(coupons >= coupons[coupons <= today][-1]) & (coupons < last)], last)
    paid = (np.busday_offset(edges[1:], 0, roll="forward") - today).astype(int).tolist()
    days = (edges - today).astype(int).tolist()
    periods = [
        (a, p, b - a + (b == days[-1]))
        for a, b, p in zip(days, days[1:], paid, strict=False)
        if b > 1 or b == days[-1]
    ]
    settlement = np.busday_offset(today, 3, roll="backward") - today
    return periods, 1 - periods[0][0], int(settlement.astype(int))


def standard_legs(date, maturity, discount, sf, expect, day=1 / 365):
    """The clean legs. `expect(a, b, c, d)` is the integral of (c + d t) discount dF over (a, b]."""
    periods, accrued, settlement = standard_schedule(date, maturity)
    protection = expect(0, (maturity - date).days * day, 1, 0)
    premiums = sum(
        accrual * day * discount(p * day) * sf((p - 1) * day)
        + expect(max(a - 1, 0) * day, (p - 1) * day, (1.5 - a) * day, 1)
        for a, p, accrual in periods
    )
    at_settlement = discount(settlement * day)
    return protection / at_settlement, (premiums / at_settlement / day - accrued) / 360


@mp.workdps(40)
def curve_legs(times, hazard_rates, rate, date, maturity):
    def sf(u):
        return mp.exp(-_integrated(times, hazard_rates, u))

    def discount(u):
        return mp.exp(-mp.mpf(rate) * u)

    def expect(low, high, constant, slope):
        total = 0
        for a, b in itertools.pairwise([low, *(u for u in times if low < u < high), high]):
            hazard = hazard_rates[min(np.searchsorted(times, float((a + b) / 2)), len(times) - 1)]
            decay = mp.mpf(hazard) + rate
            for u, sign in ((mp.mpf(a), 1), (mp.mpf(b), -1)):
                weight = sign * hazard / decay * sf(u) * discount(u)
                total += weight * (constant + slope * (u + 1 / decay))
        return total

    return standard_legs(date, maturity, discount, sf, expect, 1 / mp.mpf(365))


def _compare_standard(times, hazard_rates, rate, t, date, coupon):
    date = datetime.date.fromisoformat(date)
    loss, terms = 1 - mp.mpf(0.4), (0.4, rate, date)

    def beside_its_legs(upfront, curve, maturity, coupon):
        """An upfront can vanish, so both sides get the size of the premium leg twice more."""
        protection, annuity = curve_legs(curve.times, curve.hazard_rates, rate, date, maturity)
        return upfront + 2 * coupon * annuity, loss * protection + coupon * annuity

    curve = fp.SurvivalCurve(times, hazard_rates)
    maturity, *quoted = (date + datetime.timedelta(1 + int(365 * u)) for u in [t, *times])
    protection, annuity = curve_legs(times, hazard_rates, rate, date, maturity)
    upfront = fp.cds_upfront(curve, maturity, coupon, *terms)
    # On the bootstrap's own knots, and at a coupon that outweighs negative interest, any curve's
    # upfronts are feasible.
    knots = [(standard_schedule(date, m)[0][-1][1] + 1) / 365 for m in quoted]
    quotes = fp.cds_upfront(fp.SurvivalCurve(knots, hazard_rates), quoted, 0.05, *terms)
    fitted = fp.SurvivalCurve.from_upfronts(quoted, quotes, 0.05, *terms)
    spread = fp.cds_spread(curve, maturity, *terms)
    return {
        "cds_spread, standard": (spread, loss * protection / annuity),
        "cds_upfront, standard": beside_its_legs(upfront, curve, maturity, coupon),
        "from_upfronts, standard": beside_its_legs(quotes[-1], fitted, quoted[-1], 0.05),
    }


def _moment(times, rates, power, s=0):
    """The mean of T^power exp(-s T), piece by piece."""
    total = 0
    for rate, (a, b) in zip(rates, itertools.pairwise([0, *times[:-1], mp.inf]), strict=True):
        decay = mp.mpf(rate) + s
        scale = rate * mp.exp(mp.mpf(rate) * a - _integrated(times, rates, mp.mpf(a)))
        total += scale * mp.gammainc(power + 1, decay * a, decay * b) / decay ** (power + 1)
    return total


@mp.workdps(40)
def compare(case):
    times, rates, t, interest = case["times"], case["hazard_rates"], case["t"], case["rate"]
    curve, integrated = fp.SurvivalCurve(times, rates), _integrated(times, rates, t)
    cdf, sf = -mp.expm1(-integrated), mp.exp(-integrated)
    pdf = rates[min(np.searchsorted(times, t), len(times) - 1)] * sf
    # The time of the level as it is rounded, to first order.
    if cdf < 0.5:
        quantile = {"ppf": (curve.ppf(float(cdf)), t + (float(cdf) - cdf) / pdf)}
    else:
        quantile = {"isf": (curve.isf(float(sf)), t - (float(sf) - sf) / pdf)}
    mean = _moment(times, rates, 1)
    quotes = [float(par_spread(times, rates, interest, tenor)) for tenor in times]
    fitted = fp.SurvivalCurve.from_cds(times, quotes, rate=interest).hazard_rates.tolist()
    return {
        "pdf": (curve.pdf(t), pdf),
        "cdf": (curve.cdf(t), cdf),
        "sf": (curve.sf(t), sf),
        **quantile,
        "mean": (curve.mean(), mean),
        "var": (curve.var(), _moment(times, rates, 2) - mean**2),
        "laplace": (curve.laplace(1 / t), _moment(times, rates, 0, 1 / t)),
        "cds_spread": (
            fp.cds_spread(curve, t, rate=interest),
            par_spread(times, rates, interest, t),
        ),
        "from_cds": (quotes[-1], par_spread(times, fitted, interest, times[-1])),
        **_compare_standard(**case),
    }
