"""The Ornstein-Uhlenbeck laws in arbitrary precision.

Transforms come from one power series in exact integer arithmetic, checked against mpmath's Kummer
functions, and are inverted with more digits until they settle. The library's stepping, asymptotic
series, eigenfunctions and choice of method play no part.
"""

import cmath
import math

from gmpy2 import mpz
from mpmath import mp, mpc, mpf

import firstpassage as fp
from oracles.laws import log_uniform
from oracles.memory import remembered

TITLE = "Ornstein-Uhlenbeck hitting time"
DOMAIN = (
    "barrier within 12 stationary standard deviations of theta, hit from either side; start 1e-7 "
    "to 15 of them away; a wall at the start, up to 30 beyond it, or none; kappa from 1e-6 to 100; "
    "times from a cdf of about 1e-100 to a survival of about 1e-40"
)
DIGITS = 16
DEPTH = 50
MAX_DEPTH = 5000


def growth(s, origin, points):
    """The farthest step to a point, rounded up to a few bits, and the log of the largest term."""
    farthest = float(max((z - origin for z in points), key=abs)) or 0.1 / math.sqrt(1 + abs(s))
    mantissa, exponent = math.frexp(farthest)
    span = math.ldexp(math.copysign(int(256 * abs(mantissa)) + 1, mantissa), exponent - 8)
    return span, abs(span) * (abs(float(origin)) + abs(span) / 2 + math.sqrt(abs(complex(s))))


def fixed(x, bits):
    return mpz(int(mp.ldexp(x, bits)))


def power_series(s, origin, points, slope=None):
    """The solution of u'' - z u' = s u that is 1 at the origin, as far as the points.

    It is flat there, unless a function gives its slope. Such a solution may decay: it gets twice
    the guard bits. The terms are long integers, but the factors between them are short and exact.
    """
    span, size = growth(s, origin, points)
    factors = [mp.fmul(x, span**2, exact=True) for x in (1, s.real, s.imag)]
    factors.append(mp.fmul(origin, span, exact=True))
    short = max(mp.prec + 60, *(-x.exp for x in factors))
    square, pull, twist, drift = (fixed(x, short) for x in factors)
    smallness = max(0, -mp.mag(s * span**2)) + max(0, -mp.mag(span))
    bits = mp.prec + int((3 if slope else 1.5) * size) + 20 + smallness
    with mp.workprec(bits):
        rise = slope() * span if slope else mpc(0)
    terms = [(fixed(1, bits), 0), (fixed(rise.real, bits), fixed(rise.imag, bits))]
    (a, b), (c, d) = terms
    push = drift
    while abs(a) + abs(b) + abs(c) + abs(d) > 8:
        for k in range(len(terms), len(terms) + 8):
            divisor = k * (k - 1)
            real = ((push * c + pull * a - twist * b) >> short) // divisor
            imaginary = ((push * d + pull * b + twist * a) >> short) // divisor
            a, b, c, d = c, d, real, imaginary
            terms.append((c, d))
            pull += square
            push += drift

    def horner(coefficients, x):
        real = imaginary = 0
        for a, b in reversed(coefficients):
            real, imaginary = a + (real * x >> short), b + (imaginary * x >> short)
        return mpc((real, -bits), (imaginary, -bits))

    @mp.workprec(short)
    def evaluate(z, slope=False):
        x = fixed((z - origin) / span, short)
        if slope:
            return horner([(k * a, k * b) for k, (a, b) in enumerate(terms)][1:], x) / span
        return horner(terms, x)

    return evaluate


def from_wall(s, wall, points, side=1):
    """The solution that is flat at a wall above the points, or below them if `side` is -1.

    A wall too far off to matter is brought nearer.
    """
    nearest = max(points) if side == 1 else min(points)
    z, rate, room, enough = float(nearest), complex(s), float(abs(wall - nearest)), 0.45 * mp.prec
    distance = decay = 0.0
    while decay < enough and distance < room:
        separation = cmath.sqrt((z + side * distance) ** 2 + 4 * rate).real
        stride = 1 / (separation + 2)
        if side * z + distance > 0 or rate.real > 1 or abs(rate.imag) > 1:
            decay += stride * separation
        distance += stride
    if distance >= room:
        return power_series(s, wall, points)
    origin = nearest + side * distance
    if growth(s, origin, points)[1] < 2 * growth(s, 0, points)[1] + 20:
        return power_series(s, origin, points)

    def slope():
        """Of the parabolic-cylinder function at zero."""
        return -side * mp.sqrt(2) * mp.exp(mp.loggamma((s + 1) / 2) - mp.loggamma(s / 2))

    return power_series(s, 0, points, slope)


def transform(s, start, barrier, wall):
    u = from_wall(s, wall, (start, barrier))
    return u(start) / u(barrier)


def kummer_transform(s, start, barrier, wall):
    """The same from the even and the odd Kummer function, for a finite wall."""
    x = wall**2 / 2
    even_slope, odd_slope = s * wall * mp.hyp1f1(s / 2 + 1, 1.5, x), mp.hyp1f1((s + 1) / 2, 0.5, x)

    def u(z):
        even, odd = mp.hyp1f1(s / 2, 0.5, z**2 / 2), z * mp.hyp1f1((s + 1) / 2, 1.5, z**2 / 2)
        return odd_slope * even - even_slope * odd

    return u(start) / u(barrier)


def invert(transforms, constants, time, distance, expected_loss):
    """Invert transforms on one parabola, and add a constant to each.

    The error is about exp(-depth) times their size there. The depth starts at `DEPTH` plus the
    expected loss to cancellation, and grows until every result has `DIGITS` digits.
    """
    depth = DEPTH + max(0, int(expected_loss))
    while depth < MAX_DEPTH:
        with mp.workprec(int(1.7 * depth) + 20):
            saddle = distance / (2 * mp.sqrt(time))
            vertex = max(0.26 * mp.sqrt(depth), saddle)
            step = mp.pi * min(2 * vertex / depth, 0.5 / (mp.sqrt(depth / 2) + vertex - saddle))
            rows, peaks, is_negligible = [], {}, False
            while not is_negligible:
                q = mpc(vertex, len(rows) * step)
                weight = q * mp.exp(q * q) * (2 if rows else 1)
                rows.append([weight * value for value in transforms(q * q / time)])
                sizes = dict(enumerate(map(mp.mag, rows[-1])))
                peaks = {k: max(size, peaks.get(k, size)) for k, size in sizes.items()}
                is_negligible = all(sizes[k] < peaks[k] - 1.45 * depth for k in sizes)
            results, shortfall = [], 0
            for k, terms in enumerate(zip(*rows, strict=True)):
                even, odd = mp.fsum(terms[::2]).real, mp.fsum(terms[1::2]).real
                peak = mp.ldexp(1, peaks[k])
                error = (even - odd) ** 2 / peak + peak * mp.exp(-depth)
                unit = step / (mp.pi * time)
                results.append(constants[k] + (even + odd) * unit)
                size = abs(results[k]) / unit + peak * mp.eps
                shortfall = max(shortfall, float(mp.log(error / size)) + 2.3 * DIGITS)
        if shortfall == 0:
            return results
        depth += 8 + int(shortfall if shortfall < 28 else max(shortfall, 0.6 * depth))
    raise ArithmeticError("the inversion does not settle")


def standardise(kappa, theta, sigma, *points):
    scale = mp.sqrt(2 * mpf(kappa)) / sigma
    return scale, *((mpf(x) - theta) * scale for x in points)


def mirrored(kappa, theta, sigma, lower, upper, start, barrier):
    """The start, the barrier below it and the wall above it."""
    _, x, b, low, high = standardise(kappa, theta, sigma, start, barrier, lower, upper)
    return (x, b, high) if x > b else (-x, -b, -low)


@mp.workdps(60)
def hitting(*, t, log_pdf, log_sf, **problem):
    """The pdf, cdf and sf at t. The guesses at two logarithms only save retries."""
    start, barrier, wall = mirrored(**problem)
    kappa = mpf(problem["kappa"])
    time, distance = kappa * t, start - barrier

    def transforms(s):
        value = transform(s, start, barrier, wall)
        return [value, value / s, -value / s]

    loss = max(-log_sf, -log_pdf - math.log(t) - distance**2 / (4 * time))
    pdf, cdf, sf = invert(transforms, (0, 0, 1), time, distance, loss)
    return {"pdf": kappa * pdf, "cdf": cdf, "sf": sf, "hazard": kappa * pdf / sf}


@mp.workdps(60)
def moments(**problem):
    """The mean and the variance, from the transform at a tiny imaginary argument."""
    start, barrier, wall = mirrored(**problem)
    climb = (min(barrier, 0) ** 2 - min(wall, 0) ** 2) / 2
    with mp.workdps(80 + int(climb)):
        h = mpf("1e-12") * mp.exp(-climb)
        cumulants = mp.log(transform(mpc(0, h), start, barrier, wall))
        unit = h * problem["kappa"]
        return {"mean": -cumulants.imag / unit, "var": -2 * cumulants.real / unit**2}


@mp.workdps(100)
def laplace(*, s, formula=transform, **problem):
    return formula(mpc(s) / problem["kappa"], *mirrored(**problem))


def random_case(rng):
    """Plain parameters, a time, and an argument for the transform."""
    barrier = rng.uniform(-1, 1) * rng.choice([1, 4, 12])
    distance = log_uniform(rng, 1e-7, 0.1) if rng.random() < 0.15 else log_uniform(rng, 0.1, 15)
    beyond = rng.choice([0, log_uniform(rng, 0.01, 30), math.inf], p=[0.1, 0.6, 0.3])
    width = distance + beyond

    # Rough scales: the earliest time of interest, and the slowest decay with and without a well.
    drift = max(barrier + distance / 2, 0)
    earliest = max(
        distance**2 / (900 + 2 * drift * distance), 2e-4 * max(1, abs(barrier)) ** 2 / 10
    )
    rate = 0.5 + max(barrier, 0) * (1 + barrier / 4) + (math.pi / 2 / width) ** 2
    earliest = min(earliest, 1 / rate) if width > 0.01 else 0.01 / rate
    climb = (min(barrier, 0) ** 2 - min(barrier + width, 0) ** 2) / 2
    latest = 60 / rate * (math.exp(climb) if rng.random() < 0.3 else 1)
    time = log_uniform(rng, earliest, max(latest, 2 * earliest))

    kappa, sigma, theta = log_uniform(rng, 1e-6, 100), log_uniform(rng, 0.01, 10), rng.normal()
    unit = sigma / math.sqrt(2 * kappa) * rng.choice([-1, 1])
    level, start, wall = (theta + unit * (barrier + d) for d in (0, distance, width))
    behind = level - unit * rng.choice([0, 1, math.inf])
    case = {
        "kappa": kappa,
        "theta": theta,
        "sigma": sigma,
        "lower": min(wall, behind),
        "upper": max(wall, behind),
        "start": start,
        "barrier": level,
        "t": time / kappa,
        "s": log_uniform(rng, 1e-3, 1e3) / max(time, 1e-2) * kappa,
    }
    return {name: float(value) for name, value in case.items()}


def law_of(case):
    process = fp.OrnsteinUhlenbeck(
        *(case[name] for name in ("kappa", "theta", "sigma", "lower", "upper"))
    )
    return process.hitting_time(case["start"], case["barrier"])


@remembered(ignore=["guesses"])
def truth(case, guesses):
    problem = {name: value for name, value in case.items() if name not in ("t", "s")}
    exact = hitting(t=case["t"], **guesses, **problem) | moments(**problem)
    return exact | {"laplace": laplace(s=case["s"], **problem).real}


def compare(case):
    """Our value and the oracle's, for each quantity."""
    law, t = law_of(case), case["t"]
    exact = truth(case, {"log_pdf": law.logpdf(t), "log_sf": law.logsf(t)})
    ours = {name: getattr(law, name)(t) for name in ("pdf", "cdf", "sf", "hazard")}
    ours |= {"mean": law.mean(), "var": law.var(), "laplace": law.laplace(case["s"])}
    pairs = {name: (value, exact[name]) for name, value in ours.items()}
    tail, inverse = ("cdf", "ppf") if exact["cdf"] < 0.5 else ("sf", "isf")
    # On a plateau between early hits and very late ones, a double does not pin down the time.
    if 1e-300 < exact[tail] < 100 * t * exact["pdf"]:
        pairs[inverse] = getattr(law, inverse)(float(exact[tail])), mpf(t)
    return pairs
