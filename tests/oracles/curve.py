"""Survival curves and CDS legs from their definitions, in 40 digits."""

import itertools

import mpmath as mp
import numpy as np

import firstpassage as fp

TITLE = "Survival curves"
CASES = 2000
DOMAIN = "1 to 6 knots up to 12 years, hazard rates 1e-9 to 5, interest rates -3% to 15%"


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


@mp.workdps(40)
def compare(case):
    curve, t = fp.SurvivalCurve(case["times"], case["hazard_rates"]), case["t"]
    integrated = _integrated(case["times"], case["hazard_rates"], t)
    return {
        "cdf": (curve.cdf(t), -mp.expm1(-integrated)),
        "sf": (curve.sf(t), mp.exp(-integrated)),
        "cds_spread": (fp.cds_spread(curve, t, rate=case["rate"]), par_spread(**case)),
    }
