"""The laws of a start, from their Laplace transforms in mpmath.

The gamma family is inverted numerically, with no incomplete gamma or Bessel function. The
quasi-stationary transform is rational: its poles come from the expanded polynomial, at 150 digits.
"""

import mpmath as mp
import numpy as np

import firstpassage as fp
from oracles import levy
from oracles.laws import curves_beside, log_uniform
from oracles.memory import remembered
from oracles.parabola import invert

TITLE = "Laws of a start"
DOMAIN = (
    "`GammaMixture`, `RootGammaMixture` and `random_start` (a fifth each) with 1 to 3 components, "
    "shapes from 0.001 to 1e6, rates from 1e-6 to 1e6, weights down to 1e-12 and slopes from the "
    "least possible to 10,000 times that; `quasi_stationary` for Brownian motion and the jump "
    "diffusions above, at 1e-9 to 1 times the largest rate; points from 1e-30 times the mean to "
    "tails far below the range of doubles"
)


def random_mixture(rng, most_shape=1e6):
    count, scale = rng.choice([1, 1, 2, 3]), log_uniform(rng, 1e-4, 1e4)
    weights = np.array([log_uniform(rng, rng.choice([0.1, 1e-12]), 1) for _ in range(count)])
    shapes = [
        rng.choice([rng.integers(1, 7) / 2, *(log_uniform(rng, *x) for x in ranges)])
        for ranges in [((0.1, 30), (1e-3, most_shape))] * count
    ]
    return {
        "weights": (weights / weights.sum()).tolist(),
        "shapes": [float(shape) for shape in shapes],
        "rates": [scale * log_uniform(rng, 0.01, 100) for _ in range(count)],
    }


def random_slope(rng, mixture):
    excess = rng.choice([0, log_uniform(rng, 1e-14, 0.1), log_uniform(rng, 0.1, 1e4)])
    # Just above the rounded root, so that the two rates are real.
    return float(np.sqrt(2 * max(mixture["rates"])) * (1 + 5e-16 + excess))


def random_point(rng, mean, deviation, tail_rate):
    """Close to zero, in the bulk, or far out in the tail."""
    early = mean * log_uniform(rng, rng.choice([1e-3, 1e-30]), 1)
    central = abs(mean + deviation * rng.normal(0, rng.choice([1, 10])))
    late = mean + log_uniform(rng, 1, rng.choice([1000, 1000, 1e15])) / tail_rate
    return float(rng.choice([early, central, late]))


def random_driver(rng):
    """A process that drifts down and can rise, with a share of its largest decay rate."""
    while True:
        process = levy.random_process(rng)
        if rng.random() < 0.25:
            process |= {"intensity": 0.0}
        passage = rising(process)
        if passage.count and passage.mean() < -1e-9 * abs(passage.drift):
            break
    near_one = 1 - log_uniform(rng, 1e-14, 0.1)
    share = rng.choice([1, near_one, rng.uniform(0.05, 0.95), log_uniform(rng, 1e-9, 0.1)])
    return {"process": process, "share": float(share)}


def rising(process):
    return levy.Passage(process | {"start": 0.0, "barrier": 1.0})


def make_process(process):
    if process["intensity"] == 0:
        return fp.BrownianMotion(process["drift"], process["sigma"])
    return fp.JumpDiffusion(**process)


@mp.workdps(150)
def largest_rate(process):
    """Minus the minimum of the exponent, by bisection on its slope."""
    passage = rising(process)
    drift, variance, poles = passage.drift, mp.mpf(passage.sigma) ** 2, passage.poles
    low, high = mp.mpf(0), mp.mpf(min(passage.up_rates, default=1e12))
    for _ in range(170):
        z = (low + high) / 2
        slope = drift + variance * z + sum(c * r / (r - z) ** 2 for c, r in poles)
        low, high = (z, high) if slope < 0 else (low, z)
    return -z * (drift + variance * z / 2 + sum(c / (r - z) for c, r in poles))


def quasi_stationary(driver):
    """The library's process and start, and the exact rate that was asked for."""
    process, rate = make_process(driver["process"]), largest_rate(driver["process"])
    if driver["share"] > 1 - 1e-12:
        return process, process.quasi_stationary(), rate
    rate = float(driver["share"] * rate)
    return process, process.quasi_stationary(rate), mp.mpf(rate)


def random_case(rng):
    kind = str(rng.choice(["gamma", "root", "sum", "stationary"], p=[0.2, 0.2, 0.2, 0.4]))
    s = float(rng.choice([log_uniform(rng, 1e-6, 1e6), -rng.uniform(0, 0.99)]))
    if kind == "stationary":
        # The point and the argument of the transform are in units of the tail's rate.
        return {"kind": kind, **random_driver(rng), "x": random_point(rng, 2, 1, 1), "s": s}
    mixture = random_mixture(rng)
    case, k = {"kind": kind, "mixture": mixture}, rng.integers(len(mixture["rates"]))
    shape, rate = mixture["shapes"][k], mixture["rates"][k]
    if kind == "root":
        spread = rng.choice([100, 1e12])
        x = (max(shape, 0.1) / rate) ** 2 * log_uniform(rng, 1 / spread, spread)
        return case | {"x": x, "s": abs(s) / x}
    slowest = min(mixture["rates"])
    if kind == "sum":
        slope = case["slope"] = random_slope(rng, mixture)
        rate, slowest = rate / slope, slowest / slope
    return case | {"x": random_point(rng, shape / rate, shape**0.5 / rate, rate), "s": s * slowest}


def components(mixture):
    total = mp.fsum(mixture["weights"])
    return [(w / total, mp.mpf(k), mp.mpf(r)) for w, k, r in zip(*mixture.values(), strict=True)]


def mixed(weights, parts):
    return {name: mp.fdot(weights, [part[name] for part in parts]) for name in parts[0]}


@remembered
def exact_gamma_family(kind, mixture, x, s, slope=None):
    def component(shape, rate):
        if kind == "root":
            stages, digits = [], 32

            def log_transform(q):
                return -shape * mp.log(1 + mp.sqrt(2 * q) / rate)
        else:
            gap = slope and mp.sqrt(mp.mpf(slope) ** 2 - 2 * rate)
            stages, digits = [slope - gap, slope + gap] if slope else [rate], 20

            def log_transform(q):
                return -shape * sum(mp.log(1 + q / stage) for stage in stages)

        values = invert(log_transform, -min(stages, default=0), x, digits)
        values["laplace"] = mp.exp(log_transform(mp.mpf(s)))
        if stages:
            values["mean"] = sum(shape / stage for stage in stages)
            values["square"] = sum(shape / stage**2 for stage in stages) + values["mean"] ** 2
        return values

    with mp.workdps(60):
        terms = components(mixture)
        exact = mixed([weight for weight, _, _ in terms], [component(*t[1:]) for t in terms])
        if "mean" in exact:
            exact["var"] = exact.pop("square") - exact["mean"] ** 2
        return exact


@remembered
def exact_quasi_stationary(process, rate, x, s):
    """The values at `x` and `s` in units of the tail's rate, and those two points."""
    with mp.workdps(150):
        passage = rising(process)
        pairs = zip(*passage.polynomials(), strict=True)
        # A double root is parted by a hair.
        powers = [n.mpc() + rate * (1 - mp.mpf(10) ** -40) * d.mpc() for n, d in pairs]
        powers = np.trim_zeros(powers, "f")
        guesses = np.roots(np.array(powers, complex)) * (1 + 1e-9j)
        roots = mp.polyroots(powers[::-1], 400, extraprec=300, roots_init=guesses, asc=True)
        roots = sorted(roots, key=lambda z: -z.real)[: passage.count + 1]
        x, s, zeros = float(x / roots[-1].real), float(s * roots[-1].real), passage.up_rates

        def transform(s, poles):
            return mp.fprod(1 + s / z for z in zeros) / mp.fprod(1 + s / p for p in poles)

        terms = [transform(-r, [p for p in roots if p is not r]) * mp.exp(-r * x) for r in roots]
        mean, var = (
            sum(r**-n for r in roots) - sum(mp.mpf(z) ** -n for z in zeros) for n in (1, 2)
        )
        exact = {"pdf": mp.fdot(terms, roots), "cdf": 1 - sum(terms), "sf": sum(terms)}
        exact |= {"laplace": transform(mp.mpf(s), roots), "mean": mean, "var": var}
        return {name: value.real for name, value in exact.items()}, x, s


def compare(case):
    if case["kind"] == "stationary":
        _, law, rate = quasi_stationary(case)
        exact, x, s = exact_quasi_stationary(case["process"], rate, case["x"], case["s"])
    else:
        family = fp.RootGammaMixture if case["kind"] == "root" else fp.GammaMixture
        law, exact, x, s = (
            family(**case["mixture"]),
            exact_gamma_family(**case),
            case["x"],
            case["s"],
        )
        if case["kind"] == "sum":
            law = fp.random_start(law, case["slope"])
    pairs = curves_beside(law, x, exact) | {"laplace": (law.laplace(s), exact["laplace"])}
    return pairs | {n: (getattr(law, n)(), exact[n]) for n in ("mean", "var") if n in exact}
