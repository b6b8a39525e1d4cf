"""Matched and frailty models, against closed forms in mpmath.

With `start=`, the library finds its clock by inverting the process's law, and then reads that law
on the clock. Any monotone law would give the curve back. So the process's own oracle is read at the
library's clock, and must give the curve too. The library takes its hazard from the curve, so the
oracle does not: it multiplies the process's hazard by the measured speed of the clock.

Joint survival is the factor's Laplace transform at the summed hazards.
"""

import mpmath as mp
import numpy as np
from scipy import stats

import firstpassage as fp
from oracles import brownian, levy, mixed, starts
from oracles.laws import curves_beside, log_uniform

TITLE = "Matched curves and frailty"
DOMAIN = (
    "half `match_curve(...).hitting_time()`, for Brownian motion and jump diffusions from "
    "quasi-stationary, fixed and (Brownian only) gamma starts; half `FrailtyModel.joint_sf` for 1 "
    "to 5 names, with gamma mixtures, discrete factors and five SciPy families, plain, with "
    "matched marginals or as a function; stepped and Weibull curves, with cumulative hazards from "
    "1e-15 to 500"
)

# For each SciPy family: the range of its parameter, the law, and its Laplace transform.
FACTORS = {
    "poisson": ((1e-3, 300), stats.poisson, lambda h, m: mp.exp(m * mp.expm1(-h))),
    "geometric": ((0.01, 1), stats.geom, lambda h, p: p / (mp.expm1(h) + p)),
    "uniform": (
        (1e-3, 1e3),
        lambda b: stats.uniform(0, b),
        lambda h, b: -mp.expm1(-b * h) / (b * h),
    ),
    "levy": ((1e-3, 1e3), lambda c: stats.levy(0, c), lambda h, c: mp.exp(-mp.sqrt(2 * c * h))),
    "inverse Gaussian": (
        (0.01, 100),
        stats.invgauss,
        lambda h, m: mp.exp((1 - mp.sqrt(1 + 2 * m * m * h)) / m),
    ),
}


def random_curve(rng):
    """A curve, and a time by which it has gathered some cumulative hazard."""
    hazard, t = (
        log_uniform(rng, rng.choice([1e-15, 0.01]), rng.choice([3, 500])),
        log_uniform(rng, 0.01, 100),
    )
    if rng.random() < 0.5:
        shape = log_uniform(rng, 0.3, 10)
        return {"t": t, "shape": shape, "scale": t / hazard ** (1 / shape)}
    knots = np.sort(t * rng.uniform(0, 2, rng.integers(1, 5)))
    rates = [hazard / t * log_uniform(rng, 0.01, 1) for _ in knots]
    return {"t": t, "times": knots.tolist(), "rates": rates}


def make_curve(curve, power=1.0):
    """The law whose survival is the curve's to this power."""
    if "shape" in curve:
        return stats.weibull_min(
            curve["shape"], scale=curve["scale"] / power ** (1 / curve["shape"])
        )
    return fp.SurvivalCurve(curve["times"], power * np.array(curve["rates"]))


def hazards(curve):
    """The hazard at the curve's time, and its integral."""
    t = mp.mpf(curve["t"])
    if "shape" in curve:
        total = (t / curve["scale"]) ** curve["shape"]
        return curve["shape"] * total / t, total
    begins, ends = [0, *curve["times"][:-1]], [*curve["times"][:-1], mp.inf]
    steps = [
        (r, mp.fsub(min(b, t), a))
        for a, b, r in zip(begins, ends, curve["rates"], strict=True)
        if a < t
    ]
    return steps[-1][0], mp.fdot(steps)


def random_case(rng):
    if rng.random() < 0.5:
        case = {"curve": random_curve(rng), **starts.random_driver(rng)}
        process, distance = case["process"], log_uniform(rng, 1e-3, 30)
        if process["sigma"] == 0 or rng.random() < 0.6:
            return case
        if process["intensity"] > 0 or rng.random() < 0.5:
            return case | {"start": distance}
        shape = log_uniform(rng, 0.1, 100)
        law = {"family": str(rng.choice(["gamma", "ours"])), "shapes": [shape], "loc": 0.0}
        return case | {"start": law | {"scale": distance / shape}}

    case = {"curves": [random_curve(rng) for _ in range(rng.integers(1, 6))]}
    family = str(rng.choice(["gamma", "gamma", "gamma", "discrete", "discrete", *FACTORS]))
    if family in FACTORS:
        return case | {"family": family, "parameter": log_uniform(rng, *FACTORS[family][0])}
    mixture = starts.random_mixture(rng)
    means = [log_uniform(rng, 0.01, 100) for _ in mixture["rates"]]
    mixture["rates"] = np.divide(mixture["shapes"], means).tolist()
    forms = ["plain", "matched", "function"] if family == "discrete" else ["plain", "matched"]
    return case | {"family": family, "mixture": mixture, "form": str(rng.choice(forms))}


def process_at(process, start, reading):
    """The curves of the process's own hitting time, or None where its oracle is too slow."""
    motion = {"drift": process["drift"], "sigma": process["sigma"], "start": start, "t": reading}
    if isinstance(start, dict):
        return mixed.exact_by_kind("gamma", motion)[0]
    if process["intensity"] == 0:
        return brownian.exact(barrier=0, **motion)
    case = process | {"start": start, "barrier": 0.0, "t": reading}
    return levy.exact_curves(case) if levy.is_affordable(levy.Passage(case), reading) else None


def clock_speed(model, curve):
    """By central differences of sixth order in the logarithms, which stay clear of the knots."""
    t = curve["t"]
    step = min([2e-3, *(abs(np.log(knot / t)) / 100 for knot in curve.get("times", []))])
    readings = model.clock(t * np.exp(step * np.arange(-3, 4)))
    slope = np.log(readings / readings[3]) @ [-1, 9, -45, 0, 45, -9, 1] / (60 * step)
    return slope * readings[3] / t


def compare_matched(case):
    curve, t = make_curve(case["curve"]), case["curve"]["t"]
    hazard, total = hazards(case["curve"])
    exact = {"pdf": hazard * mp.exp(-total), "cdf": -mp.expm1(-total), "sf": mp.exp(-total)}
    if start := case.get("start"):
        given = mixed.make_start(**start) if isinstance(start, dict) else start
        model = fp.match_curve(starts.make_process(case["process"]), curve, start=given)
        pairs = curves_beside(model.hitting_time(), t, exact)
        if not (own := process_at(case["process"], start, float(model.clock(t)))):
            return {}
        tail = "cdf" if exact["cdf"] < 0.5 else "sf"
        pairs["process on the clock"], rate = (own[tail], exact[tail]), own["pdf"] / own["sf"]
    else:
        process, start, rate = starts.quasi_stationary(case)
        model = fp.match_curve(process, curve, start=start)
        pairs = curves_beside(model.hitting_time(), t, exact)
        pairs["clock"] = model.clock(t), total / rate
    speed = clock_speed(model, case["curve"])
    return pairs | {"hazard": (model.hitting_time().hazard(t), rate * speed)}


def factor_and_transform(case):
    if case["family"] in FACTORS:
        _, law, transform = FACTORS[case["family"]]
        return law(case["parameter"]), lambda h: transform(h, mp.mpf(case["parameter"]))
    mixture, terms = case["mixture"], starts.components(case["mixture"])
    if case["family"] == "gamma":
        return fp.GammaMixture(**mixture), lambda h: sum(w * (1 + h / r) ** -k for w, k, r in terms)
    factor = fp.DiscreteFrailty(np.divide(mixture["shapes"], mixture["rates"]), mixture["weights"])
    return factor, lambda h: sum(w * mp.exp(-h * k / r) for w, k, r in terms)


def baseline(transform, total):
    """The hazard at which the transform is exp(-total), by bisection in its logarithm."""
    low, high = mp.log(total) - 10, mp.log(total) + 10 + 1001 * total
    for _ in range(75):
        middle = (low + high) / 2
        is_short = -mp.log(transform(mp.exp(middle))) < total
        low, high = (middle, high) if is_short else (low, middle)
    return mp.exp(middle)


def compare_frailty(case):
    (factor, transform), form = factor_and_transform(case), case.get("form")
    totals = [hazards(curve)[1] for curve in case["curves"]]
    if form == "matched":
        totals = [baseline(transform, total) for total in totals]

    def curves(power=1.0):
        return [make_curve(curve, power) for curve in case["curves"]]

    given = curves if form == "function" else curves()
    model = fp.FrailtyModel(fp.BrownianMotion(-1), given, factor, match_marginals=form == "matched")
    return {"joint_sf": (model.joint_sf([c["t"] for c in case["curves"]]), transform(sum(totals)))}


@mp.workdps(50)
def compare(case):
    return compare_frailty(case) if "family" in case else compare_matched(case)
