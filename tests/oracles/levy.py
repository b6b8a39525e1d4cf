"""The hitting law of a jump diffusion in multiple precision, sharing no method with the core.

Roots are matrix eigenvalues polished by Newton's method on a polynomial. The whole transform is
inverted in Re q > 0 by Euler summation (Abate and Whitt), with as many digits as the tail needs.
"""

import math

import mpmath as mp
import numpy as np

import firstpassage as fp
from oracles.laws import curves_beside, log_uniform
from oracles.memory import remembered

TITLE = "Jump-diffusion hitting time"
DOMAIN = (
    "0 to 3 exponential terms a side (up to 6 in one case of 20), with rates from 0.3 to 300 and "
    "negative weights on a third of the sides; sigma 0 or from 0.001 to 3; drift 0, compensating "
    "the jumps, or from 0.001 to 3 either way; intensity from 1e-6 to 100; a barrier 1e-6 to 30 "
    "away on either side; t from 1e-6 to 1e6 times the typical time, down to values near 1e-60. "
    "Left out, as too slow for the oracle: t within a factor of 2 of an atom or of a peak narrower "
    "than 5%"
)

PROCESS = [
    "drift",
    "sigma",
    "intensity",
    "p_up",
    "up_weights",
    "up_rates",
    "down_weights",
    "down_rates",
]
SIGNIFICANT_DIGITS = 15


class Fixed:
    """A complex number as two integers in units of 2^-point, much faster than mpmath's."""

    __slots__ = ("imag", "real")
    point = 0

    def __init__(self, real, imag):
        self.real, self.imag = real, imag

    @staticmethod
    def of(z):
        return Fixed(*(int(mp.ldexp(x, Fixed.point)) for x in (z.real, z.imag)))

    def mpc(self):
        return mp.mpc(mp.mpf((self.real, -self.point)), mp.mpf((self.imag, -self.point)))

    def bits(self):
        return max(self.real.bit_length(), self.imag.bit_length())

    def __add__(self, other):
        return Fixed(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other):
        return Fixed(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other):
        a, b, c, d = self.real, self.imag, other.real, other.imag
        return Fixed((a * c - b * d) >> Fixed.point, (a * d + b * c) >> Fixed.point)

    def __truediv__(self, other):
        a, b, c, d = self.real << Fixed.point, self.imag << Fixed.point, other.real, other.imag
        norm = c * c + d * d
        return Fixed((a * c + b * d) // norm, (b * c - a * d) // norm)


class Passage:
    """Passage over `level` > 0, after mirroring if the barrier lies below the start."""

    def __init__(self, case):
        side = 1 if case["barrier"] > case["start"] else -1
        self.level = abs(case["barrier"] - case["start"])
        self.drift, self.sigma = side * case["drift"], case["sigma"]
        intensity, p_up = mp.mpf(case["intensity"]), case["p_up"]
        shares = {"up": (p_up, side), "down": (mp.fsub(1, p_up, exact=True), -side)}
        self.poles = [
            (mp.fmul(mp.fmul(intensity, share, exact=True), weight, exact=True), sign * rate)
            for name, (share, sign) in shares.items()
            for weight, rate in zip(case[f"{name}_weights"], case[f"{name}_rates"], strict=True)
            if intensity * share * weight != 0
        ]
        self.up_rates = [rate for _, rate in self.poles if rate > 0]
        self.count = len(self.up_rates) + (self.sigma > 0 or self.drift > 0)

    def exponent(self, z):
        jumps = sum(float(c) / (rate - z) for c, rate in self.poles)
        return z * (self.drift + self.sigma**2 * z / 2 + jumps)

    def mean(self):
        return self.drift + sum(float(c) / rate for c, rate in self.poles)

    def typical_time(self):
        variance = self.sigma**2 + sum(2 * float(c) / rate**2 for c, rate in self.poles)
        return self.level / (abs(self.mean()) + variance / self.level)

    def log_size(self, t):
        """Chernoff's bound on the logarithm of the density, less its prefactor."""
        high = min(self.up_rates, default=1e12)
        low = max((rate for _, rate in self.poles if rate < 0), default=-1e12)
        steps = np.geomspace(1e-14, 0.5, 200)
        z = np.outer([high, low], np.concatenate([steps, 1 - steps]))
        return min(0, np.min(t * self.exponent(z) - z * self.level))

    def polynomials(self):
        """N and D, highest power first, with psi - q = (N - q D) / D."""
        Fixed.point = mp.mp.prec + 120

        def times(polynomial, rate):
            return [rate * a - b for a, b in zip([0, *polynomial], [*polynomial, 0], strict=True)]

        numerator, denominator = [mp.mpf(self.sigma) ** 2 / 2, mp.mpf(self.drift)], [0, mp.mpf(1)]
        for c, rate in self.poles:
            pairs = zip(times(numerator, rate), [0, *denominator], strict=True)
            numerator, denominator = [a + c * b for a, b in pairs], times(denominator, rate)
        return [*map(Fixed.of, [*numerator, 0])], [*map(Fixed.of, [0, *denominator])]

    def _rough_roots(self, q):
        """Eigenvalues of the rates, bordered by a row and column for the drift and for sigma."""
        rates = np.array([rate for _, rate in self.poles], float)
        pulls = np.array([float(c) * rate for c, rate in self.poles])
        n, killed = len(rates), q + sum(float(c) for c, _ in self.poles)
        order = 2 if self.sigma else 1 if self.drift else 0
        matrix = np.diag([*rates, *[0] * order]).astype(complex)
        if order == 0:
            matrix -= pulls / killed
        else:
            matrix[:n, n] = -1
            if order == 1:
                matrix[n] = np.append(-pulls, killed) / self.drift
            else:
                matrix[n, n + 1] = 1
                matrix[n + 1] = np.append(-pulls, [killed, -self.drift]) * 2 / self.sigma**2
        return sorted(np.linalg.eigvals(matrix), key=lambda z: -z.real)[: self.count]

    def transform(self, q, polynomials=None):
        """E exp(-q T), for Re q > 0."""
        numerator, denominator = polynomials or self.polynomials()
        q = Fixed.of(q)
        coefficients = [n - q * d for n, d in zip(numerator, denominator, strict=True)]
        roots = [_polish(coefficients, Fixed.of(z)) for z in self._rough_roots(complex(q.mpc()))]
        assert all(root.real > 0 for root in roots)
        rates, one, total = [Fixed.of(rate) for rate in self.up_rates], Fixed.of(1), 0
        for root in roots:
            above = below = one
            for rate in rates:
                above, below = above * (rate - root), below * rate
            for other in roots:
                if other is not root:
                    above, below = above * other, below * (other - root)
            total += (above / below).mpc() * self.decay(root.mpc())
        return total

    def decay(self, root):
        return mp.exp(-root * self.level)

    def atom(self):
        """The time at which the drift alone arrives, and the probability of that."""
        if self.sigma > 0 or self.drift <= 0:
            return 0, 0
        time = mp.mpf(self.level) / self.drift
        return time, mp.exp(-sum(c for c, _ in self.poles) * time)

    def summaries(self):
        """The probability of a hit and the moments, from the transform just right of zero."""
        # A drift that compensates the jumps leaves a mean whose very sign is rounding.
        if abs(self.mean()) <= 1e-9 * abs(self.drift):
            return {}
        with mp.workdps(140):
            step = mp.mpf(10) ** -40
            a, b, c = (mp.log(self.transform(k * step).real) for k in (1, 2, 3))
            hit = mp.exp(3 * a - 3 * b + c)
            if self.mean() < 0:
                return {"hit_probability": hit}
            return {"mean": (a - b) / step, "var": (a - 2 * b + c) / step**2}

    def law(self, t):
        """The density, cdf and survival probability at t."""
        digits = SIGNIFICANT_DIGITS + 5 + int(-self.log_size(t) / math.log(10))
        while True:
            with mp.workdps(int(1.5 * digits) + 20):
                pdf, cdf = self._invert(mp.mpf(t), digits)
                smallest = min(abs(pdf * t), abs(cdf), abs(1 - cdf))
                needed = SIGNIFICANT_DIGITS + 1 - int(mp.log10(smallest))
                if needed <= digits:
                    return {"pdf": pdf, "cdf": cdf, "sf": 1 - cdf}
            digits = needed + 5
            assert digits < 400

    def _invert(self, t, digits):
        damping, polynomials = digits * mp.log(10), self.polynomials()
        atom_time, atom = self.atom()
        sums, previous = [(0, 0)], None
        for count in (int(2.5 * digits * 1.2**k) for k in range(25)):
            for k in range(len(sums) - 1, count + 1):
                q = mp.mpc(damping / 2, k * mp.pi) / t
                term = self.transform(q, polynomials) - (atom and atom * mp.exp(-q * atom_time))
                term *= (-1) ** k * (1 if k else 0.5)
                sums.append((sums[-1][0] + term.real, sums[-1][1] + (term / q).real))
            order = count // 2
            weights = [math.comb(order, j) for j in range(order + 1)]
            scale = mp.exp(damping / 2) / 2**order / t
            pdf, cdf = (scale * mp.fdot(weights, x) for x in zip(*sums[-order - 1 :], strict=True))
            if (
                previous
                and abs(pdf - previous[0]) * t + abs(cdf - previous[1]) < mp.mpf(10) ** -digits
            ):
                return pdf, cdf + (atom if t >= atom_time else 0)
            previous = pdf, cdf
        raise ArithmeticError("Euler summation did not converge")


def _polish(coefficients, z):
    for _ in range(60):
        value, slope = coefficients[0], Fixed(0, 0)
        for coefficient in coefficients[1:]:
            slope, value = slope * z + value, value * z + coefficient
        step = value / slope
        z -= step
        if step.bits() < z.bits() - mp.mp.prec // 2 - 10:
            return z
    raise ArithmeticError("Newton's method did not converge")


def random_jumps(rng, terms):
    """Weights and rates: a mixture, or a sum of exponential variables, whose weights alternate."""
    rates = np.sort([log_uniform(rng, 0.3, 300) for _ in range(terms)])
    weights = rng.dirichlet(np.ones(terms)) if terms else rates
    if terms > 1 and rng.random() < 0.6:
        rates = rates[0] * np.cumprod([1, *rng.uniform(1.2, 3, terms - 1)])
        rates *= min(1, 300 / rates[-1])
        weights = np.array(
            [np.prod([r / (r - rate) for r in rates if r != rate]) for rate in rates]
        )
    return weights.tolist(), rates.tolist()


def random_process(rng, most_terms=3):
    up, down = (random_jumps(rng, n) for n in rng.integers(0, most_terms + 1, 2))
    if not up[0] and not down[0]:
        return random_process(rng, most_terms)
    p_up = float(rng.uniform(0.02, 0.98)) if up[0] and down[0] else float(bool(up[0]))
    intensity = log_uniform(rng, *((1e-6, 0.05) if rng.random() < 0.15 else (0.05, 100)))
    mean_jump = p_up * np.divide(*up).sum() - (1 - p_up) * np.divide(*down).sum()
    speed = log_uniform(rng, 1e-3, 3)
    drift = rng.choice([0, -intensity * mean_jump, speed, -speed], p=[0.1, 0.1, 0.4, 0.4])
    sigma = 0.0 if rng.random() < 0.2 else log_uniform(rng, 1e-3, 3)
    return dict(zip(PROCESS, (float(drift), sigma, intensity, p_up, *up, *down), strict=True))


def random_case(rng):
    """Plain parameters of a process, with a start, a barrier and a time `t`."""
    while True:
        case = random_process(rng, 6 if rng.random() < 0.05 else 3)
        gap = log_uniform(rng, *((1e-6, 0.01) if rng.random() < 0.15 else (0.01, 30)))
        case |= {"start": 0.0, "barrier": gap * float(rng.choice([-1, 1]))}
        passage = Passage(case)
        spread = rng.choice([10, 1e3, 1e6], p=[0.5, 0.3, 0.2])
        t = case["t"] = passage.typical_time() * log_uniform(rng, 1 / spread, spread)
        if passage.count and is_affordable(passage, t):
            return case


def is_affordable(passage, t):
    return passage.log_size(t) > -130 and not _is_near_a_front(passage, t)


def _is_near_a_front(passage, t):
    if passage.drift <= 0:
        return False
    arrival = passage.level / passage.drift
    is_sharp = passage.sigma * math.sqrt(arrival) < 0.05 * passage.level
    return is_sharp and 0.5 < t / arrival < 2


def hitting_law(case):
    process = fp.JumpDiffusion(**{name: case[name] for name in PROCESS})
    return process.hitting_time(case["start"], case["barrier"])


@remembered
def exact_curves(case):
    return Passage(case).law(case["t"])


def compare(case):
    """For each quantity, the library's value and the oracle's."""
    law, passage, t = hitting_law(case), Passage(case), case["t"]
    pairs = curves_beside(law, t, exact_curves(case))
    with mp.workdps(60):
        pairs["laplace"] = law.laplace(1 / t), passage.transform(mp.mpf(1 / t)).real
    return pairs | {name: (getattr(law, name)(), x) for name, x in passage.summaries().items()}
