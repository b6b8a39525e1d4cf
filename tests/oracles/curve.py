"""Survival curves and CDS legs from their definitions, in 40 digits."""

import itertools

import mpmath as mp
import numpy as np

import firstpassage as fp

TITLE = "Survival curves"
CASES = 2000
DOMAIN = (
    "1 to 6 knots up to 12 years, hazard rates 1e-9 to 5, interest rates -3% to 15%; for "
    "`from_cds`, the error is that of the last quote when the oracle reprices the curve"
)


def random_case(rng):
    knots = rng.integers(1, 7)
    times = np.cumsum(rng.choice([0.25, 0.5, 1, 2, 0.1, 0.77], knots))
    return {
        "times": times.tolist(),
        "hazard_rates": (10 ** (rng.uniform(-8, -0.3) + rng.uniform(-1, 1, knots))).tolist(),
        "rate": float(rng.uniform(-0.03, 0.15)),
        "t": float(times[-1] * rng.uniform(0.01, 1.3)),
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
        "cds_spread": (fp.cds_spread(curve, t, rate=interest), par_spread(**case)),
        "from_cds": (quotes[-1], par_spread(times, fitted, interest, times[-1])),
    }
