"""What the oracles of laws share: random parameters, and the pairing of values with the truth."""

import mpmath as mp
import numpy as np

from support import relative_error


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


@mp.workdps(50)
def curves_beside(law, t, exact, quantiles=True):
    """The law's values at t, each beside the one that follows from an exact pdf, cdf and sf."""
    pdf, cdf, sf = exact["pdf"], exact["cdf"], exact["sf"]
    truth = {"pdf": pdf, "cdf": cdf, "sf": sf, "hazard": pdf / sf}
    tail, name, inverse, sign = min((cdf, "logcdf", "ppf", 1), (sf, "logsf", "isf", -1))
    if tail > 0:
        truth[name] = mp.log(tail)
    pairs = {name: (getattr(law, name)(t), value) for name, value in truth.items()}
    # Skip levels whose rounding alone moves the time; otherwise allow for it to first order.
    if quantiles and 1e-300 < tail < 1000 * t * pdf:
        pairs[inverse] = getattr(law, inverse)(float(tail)), t + sign * (float(tail) - tail) / pdf
    return pairs


def assert_matches(oracle, case, tolerance=1e-9):
    for name, (ours, truth) in oracle.compare(case).items():
        assert relative_error(ours, truth) < tolerance, (name, ours, truth)
