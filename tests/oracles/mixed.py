"""Hitting times from a random start, in mpmath.

Two constructions have a known answer: the exponential law from a quasi-stationary start, and the
target of `random_start`. From any other gamma law the start is averaged out in the Laplace
transform, which is then inverted. The remaining SciPy laws go through tanh-sinh quadrature.
"""

import itertools

import mpmath as mp
import numpy as np
from scipy import stats

import firstpassage as fp
from oracles import levy, starts
from oracles.laws import curves_beside, log_uniform
from oracles.memory import remembered
from oracles.parabola import invert

TITLE = "Hitting time from a random start"
DOMAIN = (
    "the quasi-stationary starts and those of `random_start` above; Brownian motion (sigma from "
    "1e-4 to 10, drift 0 or from 0.001 to 10 either way) from gamma laws that begin at the barrier "
    "or beyond it, and from eight other SciPy families, on one side of it or both; jump diffusions "
    "from gamma laws of shape 0.001 to 30; t from 1e-8 to 1e8 times the typical time or wider, "
    "except with jumps and a gamma law, where it is from 0.001 to 1000 times"
)
KINDS = {"stationary": 0.1, "target": 0.35, "gamma": 0.4, "quadrature": 0.1, "jumps": 0.05}

# For each SciPy family: ranges of its shapes, its standard density, and the edges of its pieces.
FAMILIES = {
    "norm": ([], mp.npdf, lambda: [-mp.inf, 0, mp.inf]),
    "uniform": ([], lambda x: 1, lambda: [0, 1]),
    "laplace": ([], lambda x: mp.exp(-abs(x)) / 2, lambda: [-mp.inf, 0, mp.inf]),
    "triang": ([(0.01, 0.99)], lambda x, c: 2 * min(x / c, (1 - x) / (1 - c)), lambda c: [0, c, 1]),
    "lognorm": ([(0.01, 2)], lambda x, s: mp.npdf(mp.log(x), 0, s) / x, lambda s: [0, 1, mp.inf]),
    "pareto": ([(0.5, 10)], lambda x, b: b * x ** (-b - 1), lambda b: [1, 2, mp.inf]),
    "weibull_min": (
        [(0.7, 10)],
        lambda x, c: c * x ** (c - 1) * mp.exp(-min(x**c, 1e30)),
        lambda c: [0, 1, mp.inf],
    ),
    "beta": (
        [(0.7, 20), (0.7, 20)],
        lambda x, a, b: x ** (a - 1) * (1 - x) ** (b - 1) / mp.beta(a, b),
        lambda a, b: [0, a / (a + b), 1],
    ),
}
DRAWN_FAMILIES = list(FAMILIES)
# A nearly certain delay defeats the inversion for a gamma start, and quadrature takes over.
FAMILIES["gamma"] = (
    [],
    lambda x, a: x ** (a - 1) * mp.exp(-x) / mp.gamma(a),
    lambda a: [0, a, mp.inf],
)


def random_case(rng):
    kind = str(rng.choice(list(KINDS), p=list(KINDS.values())))
    if kind == "stationary":
        hazard = log_uniform(rng, rng.choice([1e-20, 0.01]), rng.choice([10, 10, 2000, 1e15]))
        return {"kind": kind, **starts.random_driver(rng), "hazard": hazard}
    if kind == "jumps":
        return {"kind": kind, **_random_jump_case(rng)}
    if kind == "target":
        mixture = starts.random_mixture(rng)
        shape, rate = mixture["shapes"][0], mixture["rates"][0]
        t = starts.random_point(rng, shape / rate, shape**0.5 / rate, rate)
        return {
            "kind": kind,
            "mixture": mixture,
            "slope": starts.random_slope(rng, mixture),
            "t": t,
        }

    drift = float(rng.choice([0, -1, -1, 1]) * log_uniform(rng, 1e-3, 10))
    sigma, scale = log_uniform(rng, rng.choice([1e-4, 0.1]), 10), log_uniform(rng, 1e-3, 100)
    loc = float(rng.choice([0, scale * log_uniform(rng, 1e-3, 100)]))
    if kind == "gamma":
        family, shapes = (
            str(rng.choice(["gamma", "ours"])),
            starts.random_mixture(rng)["shapes"][:1],
        )
        loc, distance = loc * (family == "gamma"), loc + scale * max(shapes[0], 0.1)
    else:
        family, distance = str(rng.choice(DRAWN_FAMILIES)), loc + scale
        shapes = [log_uniform(rng, *limits) for limits in FAMILIES[family][0]]
        loc = loc if rng.random() < 0.7 else -scale * rng.uniform(0, 2)
    spread = rng.choice([1.1, 10, 1e3, 1e8])
    t = distance / (abs(drift) + sigma**2 / distance) * log_uniform(rng, 1 / spread, spread)
    start = {"family": family, "shapes": shapes, "loc": loc, "scale": scale}
    return {"kind": kind, "drift": drift, "sigma": sigma, "start": start, "t": t}


def _random_jump_case(rng):
    while True:
        process, shape = levy.random_process(rng, 2), starts.random_mixture(rng, 30)["shapes"][0]
        distance = log_uniform(rng, 1e-3, 10)
        passage = levy.Passage(process | {"start": distance, "barrier": 0.0})
        t = passage.typical_time() * log_uniform(rng, *[(0.1, 10), (1e-3, 1e3)][rng.integers(2)])
        if passage.count and passage.log_size(t) > -30:
            family, scale = str(rng.choice(["gamma", "ours"])), distance / max(shape, 1)
            start = {"family": family, "shapes": [shape], "loc": 0.0, "scale": scale}
            return {"process": process, "start": start, "t": t}


def make_start(family, shapes, loc, scale):
    if family == "ours":
        return fp.GammaMixture(1, shapes, 1 / scale)
    return getattr(stats, family)(*shapes, loc=loc, scale=scale)


class PassageFromGamma(levy.Passage):
    def __init__(self, process, shape, scale):
        super().__init__(process | {"start": shape * scale, "barrier": 0.0})
        self.shape, self.scale = shape, scale

    def decay(self, root):
        return (1 + root * self.scale) ** -self.shape

    def atom(self):
        return 0, 0

    def log_size(self, t):
        return 0


@remembered
def exact_jumps(process, start, t):
    passage = PassageFromGamma(process, *start["shapes"], start["scale"])
    with mp.workdps(60):
        return (
            passage.law(t),
            {"laplace": passage.transform(mp.mpf(1 / t)).real},
            passage.summaries(),
        )


@remembered
def exact_gamma(drift, sigma, start, t):
    with mp.workdps(70):
        drift, variance = mp.mpf(drift), mp.mpf(sigma) ** 2
        shape, loc, scale = map(mp.mpf, (*start["shapes"], start["loc"], start["scale"]))

        def log_transform(q):
            root = (drift + mp.sqrt(drift**2 + 2 * variance * q)) / variance
            return -root * loc - shape * mp.log(1 + root * scale)

        focus = -(drift**2) / (2 * variance)
        if drift * scale < -variance:
            focus = (drift + variance / scale / 2) / scale
        summaries = {"hit_probability": mp.exp(log_transform(0))}
        if drift < 0:
            mean = (loc + shape * scale) / -drift
            summaries = {"mean": mean, "var": (mean * variance + shape * scale**2) / drift**2}
        laplace = {"laplace": mp.exp(log_transform(mp.mpf(1 / t)))}
        return invert(log_transform, focus, t, 32), laplace, summaries


@remembered
def exact_quadrature(drift, sigma, start, t):
    _, density, edges = FAMILIES[start["family"]]
    shapes, loc, scale = start["shapes"], start["loc"], start["scale"]

    def integrands(z):
        with mp.workdps(50):
            x, root = loc + scale * z, sigma * mp.sqrt(t)
            d, travel = abs(x) / root, mp.sign(x) * drift * t / root
            if d + abs(travel) > 1e15:
                return [0, 0, density(z, *shapes)]
            mirrored = mp.exp(-2 * d * travel) * mp.ncdf(travel - d)
            near, far = (small := mp.ncdf(-abs(d + travel))), 1 - small
            below, above = (near, far) if d + travel > 0 else (far, near)
            weight = density(z, *shapes)
            return [
                weight * y
                for y in (d * mp.npdf(d + travel) / t, below + mirrored, above - mirrored)
            ]

    with mp.workdps(30):
        cuts = [mp.mpf(edge) for edge in edges(*shapes)]
        barrier, front = -mp.mpf(loc) / scale, -(loc + mp.mpf(drift) * t) / scale
        peak = _likeliest_start(drift, sigma, start, t)
        cuts += [z for z in (barrier, front, peak) if cuts[0] < z < cuts[-1]]
        return dict(
            zip(["pdf", "cdf", "sf"], _tanh_sinh(integrands, sorted(set(cuts))), strict=True)
        )


@np.errstate(all="ignore")
def _likeliest_start(drift, sigma, start, t):
    """Roughly the standard start that most of the hits at t come from."""
    law, grid = getattr(stats, start["family"])(*start["shapes"]), np.geomspace(1e-12, 1e12, 300)
    z = np.concatenate([-grid[::-1], grid])
    for _ in range(4):
        heights = law.logpdf(z) - (start["loc"] + start["scale"] * z + drift * t) ** 2 / (
            2 * t * sigma**2
        )
        k = np.clip(np.nanargmax(heights), 1, z.size - 2)
        z = np.linspace(z[k - 1], z[k + 1], 101)
    return mp.mpf(z[50])


def _tanh_sinh(integrands, cuts):
    """Several positive integrals at once. Pieces are refined until all stand still."""

    def terms(low, high, u):
        y, speed = mp.exp(mp.pi * mp.sinh(u)), mp.pi * mp.cosh(u)
        with mp.workdps(70):
            if mp.isinf(high - low):
                z, weight = low + y if mp.isinf(high) else high - y, y
            else:
                z, weight = low + (high - low) * y / (1 + y), (high - low) * y / (1 + y) ** 2
        return np.array(integrands(z)) * (weight * speed)

    pieces = list(itertools.pairwise(cuts))
    sums = [sum(terms(*piece, mp.mpf(k) / 4) for k in range(-15, 16)) / 4 for piece in pieces]
    changes, counts = list(sums), [4] * len(pieces)
    while max(counts) < 2**13:
        total = sum(sums)
        unsettled = [i for i, change in enumerate(changes) if np.any(change > 1e-11 * total)]
        if not unsettled:
            return total
        for i in unsettled:
            n = counts[i] = 2 * counts[i]
            odd = range(1 - 15 * n // 4 // 2 * 2, 15 * n // 4, 2)
            finer = sums[i] / 2 + sum(terms(*pieces[i], mp.mpf(k) / n) for k in odd) / n
            sums[i], changes[i] = finer, abs(finer - sums[i])
    raise ArithmeticError("tanh-sinh quadrature did not converge")


def exact_by_kind(kind, arguments):
    if kind == "quadrature":
        return exact_quadrature(**arguments), {}
    try:
        curves, laplace, summaries = (exact_jumps if kind == "jumps" else exact_gamma)(**arguments)
    except ArithmeticError:
        if kind == "jumps":
            raise
        return exact_quadrature(**arguments), {}
    return curves, laplace | summaries


def law_and_truth(case):
    """The law, a time, the exact curves at that time, and the transform and summaries if known."""
    kind, t = case["kind"], case.get("t")
    if kind == "stationary":
        process, start, rate = starts.quasi_stationary(case)
        t = float(case["hazard"] / rate)
        sf = mp.exp(-rate * t)
        curves = {"pdf": rate * sf, "cdf": -mp.expm1(-rate * t), "sf": sf}
        rest = {"laplace": rate / (rate + 1 / t), "mean": 1 / rate, "var": rate**-2}
    elif kind == "target":
        process = fp.BrownianMotion(-case["slope"])
        start = fp.random_start(fp.GammaMixture(**case["mixture"]), case["slope"])
        curves = starts.exact_gamma_family("gamma", case["mixture"], t, 1 / t)
        rest = {name: curves[name] for name in ("laplace", "mean", "var")}
    else:
        start, arguments = make_start(**case["start"]), {k: case[k] for k in case if k != "kind"}
        if kind == "jumps":
            process = fp.JumpDiffusion(**case["process"])
        else:
            process = fp.BrownianMotion(case["drift"], case["sigma"])
        curves, rest = exact_by_kind(kind, arguments)
    return process.hitting_time(start, 0.0), t, curves, rest


def compare(case):
    with mp.workdps(50):
        law, t, curves, rest = law_and_truth(case)
    # A quantile costs a dozen integrals, so with jumps only every eighth case asks for one.
    quantiles = isinstance(law.process, fp.BrownianMotion) or hash(t) % 8 == 0
    pairs = curves_beside(law, t, curves, quantiles)
    for name, value in rest.items():
        pairs[name] = law.laplace(1 / t) if name == "laplace" else getattr(law, name)(), value
    return pairs
