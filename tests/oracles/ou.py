"""The Ornstein-Uhlenbeck laws in arbitrary precision.

Transforms come from one power series in exact integer arithmetic, checked against mpmath's Kummer
functions, and are inverted with more digits until they settle. The library's stepping, asymptotic
series, eigenfunctions and choice of method play no part.
"""

import cmath
import math

from mpmath import mp, mpc, mpf

import firstpassage as fp

TITLE = "Ornstein-Uhlenbeck hitting time"
CASES = 2000
DOMAIN = (
    "barrier within 12 stationary standard deviations of theta, hit from either side; start 1e-7 "
    "to 15 of them away; a wall at the start, up to 30 beyond it, or none; kappa from 1e-6 to 100; "
    "times from a cdf of about 1e-100 to a survival of about 1e-40"
)
DIGITS = 16
DEPTH = 50


def growth(s, origin, points):
    """The farthest step to a point, and the logarithm of the largest term on the way."""
    span = max((z - origin for z in points), key=abs) or mpf(1)
    return span, float(abs(span) * (abs(origin) + abs(span) / 2 + math.sqrt(abs(s))))


def power_series(s, origin, points, slope=lambda: mpc(0)):
    """The solution of u'' - z u' = s u that is 1 at the origin, as far as the points."""
    span, size = growth(s, origin, points)
    bits = mp.prec + int(1.5 * size) + 20 + max(0, -mp.mag(s * span**2)) + max(0, -mp.mag(span))

    def fixed(x):
        return int(mp.ldexp(x, bits))

    with mp.workprec(bits):
        drift, square = fixed(origin * span), fixed(span**2)
        pull, twist = fixed(s.real * span**2), fixed(s.imag * span**2)
        rise = slope() * span
        terms = [(fixed(1), 0), (fixed(rise.real), fixed(rise.imag))]
        (a, b), (c, d) = terms
        k = 0
        while abs(a) + abs(b) + abs(c) + abs(d) > 8:
            push, divisor = drift * (k + 1), (k + 1) * (k + 2)
            real = ((push * c + pull * a - twist * b) >> bits) // divisor
            imaginary = ((push * d + pull * b + twist * a) >> bits) // divisor
            a, b, c, d = c, d, real, imaginary
            terms.append((c, d))
            pull += square
            k += 1

        def horner(coefficients, x):
            real = imaginary = 0
            for a, b in reversed(coefficients):
                real, imaginary = a + (real * x >> bits), b + (imaginary * x >> bits)
            return mpc(mp.ldexp(real, -bits), mp.ldexp(imaginary, -bits))

        def evaluate(z, slope=False):
            x = fixed((z - origin) / span)
            if slope:
                return horner([(k * a, k * b) for k, (a, b) in enumerate(terms)][1:], x) / span
            return horner(terms, x)

    return mp.workprec(bits)(evaluate)


def from_wall(s, wall, points):
    """The solution that is flat at a wall. One too far off to matter is brought nearer."""
    side = 1 if wall >= max(points) else -1
    nearest = max(points) if side == 1 else min(points)
    z, distance, decay, rate = float(nearest), 0.0, 0.0, complex(s)
    while decay < 0.45 * mp.prec and distance < abs(wall - nearest):
        separation = cmath.sqrt((z + side * distance) ** 2 + 4 * rate).real
        stride = 1 / (separation + 2)
        if side * z + distance > 0 or rate.real > 1 or abs(rate.imag) > 1:
            decay += stride * separation
        distance += stride
    origin = nearest + side * min(distance, abs(wall - nearest))
    size_from_zero = growth(s, 0, points)[1]
    if distance < abs(wall - nearest) and 2 * size_from_zero + 20 < growth(s, origin, points)[1]:
        # The parabolic-cylinder solution, from its slope at zero. It decays, so it needs more bits.
        with mp.extraprec(int(1.5 * size_from_zero)):
            return power_series(
                s,
                mpf(0),
                points,
                lambda: -side * mp.sqrt(2) * mp.exp(mp.loggamma((s + 1) / 2) - mp.loggamma(s / 2)),
            )
    return power_series(s, origin, points)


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


def invert(transforms, time, distance, depth=DEPTH):
    """Invert transforms on one parabola, to an error of about exp(-depth) times their size there.

    The depth grows until every result has `DIGITS` digits.
    """
    while True:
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
                results.append((even + odd) * step / (mp.pi * time))
                shortfall = max(shortfall, float(mp.log(error / abs(even + odd))) + 2.3 * DIGITS)
        if shortfall == 0:
            return results
        depth += 8 + int(shortfall if shortfall < 28 else max(shortfall, 0.6 * depth))


def standardise(kappa, theta, sigma, *points):
    scale = mp.sqrt(2 * mpf(kappa)) / sigma
    return scale, *((mpf(x) - theta) * scale for x in points)


def mirrored(kappa, theta, sigma, lower, upper, start, barrier):
    """The start, the barrier below it and the wall above it."""
    _, x, b, low, high = standardise(kappa, theta, sigma, start, barrier, lower, upper)
    return (x, b, high) if x > b else (-x, -b, -low)


@mp.workdps(60)
def hitting(*, t, smallest=1.0, **problem):
    """The pdf, cdf and sf at t. A guess at the `smallest` of sf and t * pdf only saves retries."""
    start, barrier, wall = mirrored(**problem)
    kappa = mpf(problem["kappa"])
    time, distance = kappa * t, start - barrier
    is_early = distance**2 > 40 * time and (start * mp.exp(-time) - barrier) ** 2 > 10 * time

    def transforms(s):
        value = transform(s, start, barrier, wall)
        return [value, value / s] + ([] if is_early else [(1 - value) / s])

    expected_loss = -math.log(max(smallest, 1e-300)) - float(distance**2 / (4 * time))
    pdf, cdf, *sf = invert(transforms, time, distance, DEPTH + max(0, int(expected_loss)))
    return {"pdf": kappa * pdf, "cdf": cdf, "sf": 1 - cdf if is_early else sf[0]}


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


@mp.workdps(60)
def transition(*, kappa, theta, sigma, lower, upper, start, t, x):
    """The transition density, from the Green function."""
    scale, first, last, low, high = standardise(kappa, theta, sigma, start, x, lower, upper)
    near, far = sorted((first, last))

    def green(s):
        left = from_wall(s, low, (near,)) if low < near else lambda z, slope=False: 1 - slope
        right = from_wall(s, high, (near, far))
        wronskian = left(near, True) * right(near) - left(near) * right(near, True)
        return [left(near) * right(far) / wronskian]

    (density,) = invert(green, mpf(kappa) * t, far - near)
    return density * mp.exp((near**2 - last**2) / 2) * scale


def log_uniform(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def random_case(rng):
    """Plain parameters and a time, drawn from `DOMAIN` with a NumPy generator."""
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
    }
    return {name: float(value) for name, value in case.items()}


def law_of(case):
    process = fp.OrnsteinUhlenbeck(
        *(case[name] for name in ("kappa", "theta", "sigma", "lower", "upper"))
    )
    return process.hitting_time(case["start"], case["barrier"])


def compare(case):
    """Our value and the oracle's, for each quantity that a double can hold."""
    problem = {name: value for name, value in case.items() if name != "t"}
    law = law_of(case)
    t = case["t"]
    ours = {
        "pdf": law.pdf(t),
        "cdf": law.cdf(t),
        "sf": law.sf(t),
        "mean": law.mean(),
        "var": law.var(),
    }
    exact = hitting(**case, smallest=min(ours["sf"], t * ours["pdf"])) | moments(**problem)
    return {name: (ours[name], v) for name, v in exact.items() if 1e-300 < v < 1e300}
