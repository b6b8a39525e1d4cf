"""The Brownian hitting law from the textbook formulas, in arithmetic wide enough to cancel."""

import mpmath as mp

import firstpassage as fp

TITLE = "Brownian hitting time"
DOMAIN = (
    "distance 1e-10 to 1e4 and drift 1e-12 to 1e4 (either way, or zero) in units of sigma, sigma "
    "1e-3 to 1e3, times from 1e-4 of the typical one to 1e4 times it"
)


def random_case(rng):
    sigma = 10 ** rng.uniform(-3, 3)
    distance = 10 ** rng.choice([rng.uniform(-10, 4), rng.uniform(-1, 1)])
    speed = 10 ** rng.choice([rng.uniform(-12, 4), rng.uniform(-2, 1)])
    drift = rng.choice([-1, -1, 0, 1]) * speed
    typical = rng.choice([distance**2, distance / speed, speed**-2])
    side = rng.choice([-1, 1])
    return {
        "drift": float(side * drift * sigma),
        "sigma": float(sigma),
        "start": float(side * distance * sigma),
        "barrier": 0.0,
        "t": float(typical * 10 ** rng.choice([rng.uniform(-4, 4), rng.normal(0, 0.3)])),
    }


@mp.workdps(100)
def exact(drift, sigma, start, barrier, t):
    gap, t = mp.mpf(start) - barrier, mp.mpf(t)
    d, m = abs(gap) / sigma, mp.sign(gap) * drift / sigma
    a, mirrored = (d + m * t) / mp.sqrt(t), mp.exp(-2 * d * m) * mp.ncdf((m * t - d) / mp.sqrt(t))
    pdf, cdf, sf = d * mp.npdf(a) / t**1.5, mp.ncdf(-a) + mirrored, mp.ncdf(a) - mirrored
    return {
        "pdf": pdf,
        "cdf": cdf,
        "sf": sf,
        "hazard": pdf / sf,
        "logpdf": mp.log(pdf),
        "logcdf": mp.log(cdf) if cdf < 0.5 else mp.log1p(-sf),
        "logsf": mp.log(sf) if sf < 0.5 else mp.log1p(-cdf),
    }


@mp.workdps(100)
def summaries(drift, sigma, start, barrier, t):
    """What does not depend on the time, and the transform at 1 / t."""
    gap = mp.mpf(start) - barrier
    d, m = abs(gap) / sigma, mp.sign(gap) * drift / sigma
    values = {"hit_probability": mp.exp(-d * (m + abs(m)))}
    if m < 0:
        values |= {"mean": d / -m, "var": d / -(m**3)}
    return values, mp.exp(-d * (m + mp.sqrt(m**2 + 2 * mp.mpf(1 / t))))


def compare(case):
    process = fp.BrownianMotion(drift=case["drift"], sigma=case["sigma"])
    law, t, truth = process.hitting_time(case["start"], case["barrier"]), case["t"], exact(**case)
    pairs = {name: (getattr(law, name)(t), value) for name, value in truth.items()}
    for name, tail, sign in [("ppf", truth["cdf"], 1), ("isf", truth["sf"], -1)]:
        # Skip levels whose rounding alone moves the time; otherwise allow for it to first order.
        if 1e-300 < tail < 0.5 and tail < 100 * t * truth["pdf"]:
            with mp.workdps(100):
                time = t + sign * (float(tail) - tail) / truth["pdf"]
            pairs[name] = (getattr(law, name)(float(tail)), time)
    values, transform = summaries(**case)
    pairs |= {name: (getattr(law, name)(), value) for name, value in values.items()}
    return pairs | {"laplace": (law.laplace(1 / t), transform)}
