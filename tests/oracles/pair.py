"""An independent oracle for the joint law of two hitting times.

It shares no code and no quadrature with the library.

- Without drift, the density and the probabilities at equal times are the closed Bessel series of
  Metzler (2010) and Zhou (2001), in mpmath with as many digits as they cancel.
- At a correlation of +-1 the motion is one-dimensional, and the law is a single integral.
- Otherwise the density of the first exit from the wedge is integrated by adaptive Lobatto rules,
  with SciPy's Bessel functions and plain images in extended precision.
"""

import math

import mpmath as mp
import numpy as np
from scipy import special

import firstpassage as fp
from oracles.laws import log_uniform
from oracles.memory import remembered

TITLE = "Two correlated names"
DOMAIN = (
    "distances of 0.001 to 10 sigma, on either side; drifts of up to 30 sigma, either way; "
    "correlations anywhere, to within 1e-8 of +-1, and at +-1; times from a hundredth of the "
    "larger squared distance to infinity; values down to 1e-250"
)
SMALLEST = 1e-250

# Gauss-Lobatto: a rule without the end points can overlook a step next to one.
_LEGENDRE = np.polynomial.Legendre.basis(12)
_NODES = np.r_[-1, _LEGENDRE.deriv().roots(), 1]
_WEIGHTS = 2 / (12 * 13 * _LEGENDRE(_NODES) ** 2)
_LONG_PI = 4 * np.arctan(np.longdouble(1))


def _find_peaks(log_f, low, high):
    """Narrow each range to where its integrand is within exp(-36) of its peak."""
    low, high, peak = low.copy(), high.copy(), np.empty(len(low))
    open_ = np.arange(len(low))
    for _ in range(40):
        at = low[open_, None] + (high - low)[open_, None] * np.linspace(0, 1, 41)
        values = np.nan_to_num(log_f(at, open_), nan=-np.inf, neginf=-np.inf)
        peak[open_] = top = values.max(axis=1)
        kept = values >= (top - 36 - 0.01 * np.maximum(-top - 1000, 0))[:, None]
        first, last, rows = kept.argmax(axis=1), 40 - kept[:, ::-1].argmax(axis=1), range(len(at))
        low[open_] = at[rows, np.maximum(first - 1, 0)]
        high[open_] = at[rows, np.minimum(last + 1, 40)]
        open_ = open_[last - first < 16]
        if not open_.size:
            break
    return low, high, peak


def log_integrals(log_f, low, high, tolerance):
    """The logs of many integrals. `log_f(x, which)` takes a row of x for each of `which`."""
    low, high, peak = _find_peaks(log_f, *np.atleast_1d(low, high))
    live = np.flatnonzero(peak > -680)
    total = np.where(peak > -680, 0.0, 1.0)

    def gauss(a, b, which):
        x = (a + b)[:, None] / 2 + (b - a)[:, None] / 2 * _NODES
        return np.exp(log_f(x, which) - peak[which, None]) @ _WEIGHTS * (b - a) / 2

    edges = low[live, None] + (high - low)[live, None] * np.linspace(0, 1, 6)
    a, b, which = edges[:, :-1].ravel(), edges[:, 1:].ravel(), np.repeat(live, 5)
    whole = gauss(a, b, which) if live.size else a
    for _ in range(60):
        if not which.size:
            return peak + np.log(total)
        assert which.size < 500 * len(low), "the oracle's quadrature stalled"
        middle = (a + b) / 2
        a, b, both = np.r_[a, middle], np.r_[middle, b], np.r_[which, which]
        halves = gauss(a, b, both)
        refined = halves.reshape(2, -1).sum(axis=0)
        size = total + np.bincount(which, refined, len(total))
        done = np.abs(refined - whole) <= tolerance * size[which]
        total += np.bincount(which[done], refined[done], len(total))
        again = np.r_[~done, ~done]
        a, b, which, whole = a[again], b[again], both[again], halves[again]
    raise AssertionError("the oracle's quadrature stalled")


def log_pdf(t, d, m):
    return np.log(d) - 1.5 * np.log(t) - (d + m * t) ** 2 / (2 * t) - math.log(2 * math.pi) / 2


def log_cdf(t, d, m):
    if np.all(t == np.inf):
        return -2 * d * max(m, 0)
    root = np.sqrt(t)
    below, above = (d + m * t) / root, (d - m * t) / root
    # exp(-2 d m) Phi(-above), with the exponents merged where they would cancel.
    merged = np.log(special.erfcx(np.abs(above) / math.sqrt(2)) / 2) - below**2 / 2
    mirror = np.where(above > 0, merged, special.log_ndtr(-above) - 2 * d * m)
    return np.logaddexp(special.log_ndtr(-below), mirror)


def exact_cdf(t, d, m):
    d, m = mp.mpf(d), mp.mpf(m)
    if t == math.inf:
        return mp.exp(-2 * d * max(m, 0))
    root = mp.sqrt(t)
    return mp.ncdf(-(d + m * t) / root) + mp.exp(-2 * d * m) * mp.ncdf((m * t - d) / root)


def _time_scale(v, end, time):
    """s, time - s and log(ds / dv), for 1 / s = 1 / end + exp(-v)."""
    s = 1 / (1 / end + np.exp(-v))
    wait = np.inf if time == np.inf else time - end + end / (1 + np.exp(v) / end)
    return s, wait, 2 * np.log(s) - v


def _time_range(name, end, count):
    d, m = name
    top = 75.0 if end == np.inf else math.log(end) + 40
    return np.full(count, math.log(d * d / (2000 + 4 * abs(d * m)))), np.full(count, top)


class Wedge:
    """The exit through the first name's face, at time s and radius r."""

    def __init__(self, first, second, rho):
        self.first, self.second = first, second
        (d1, m1), (d2, m2), rho = *np.array([first, second], np.longdouble), np.longdouble(rho)
        c = np.sqrt((1 - rho) * (1 + rho))
        a = (d2 - rho * d1) / c
        self.alpha, self.theta = np.arctan2(c, -rho), np.arctan2(d1, a)
        self.c, self.a, self.b, self.r0 = map(float, (c, a, (m2 - rho * m1) / c, np.hypot(a, d1)))
        self.nu = nu = _LONG_PI / self.alpha

        u = np.exp(np.arange(-36, 2, 0.1, dtype=np.longdouble))
        self.decay = (2 * np.sinh(u / 2) ** 2 + 2 * np.cos(self.theta / 2) ** 2).astype(float)
        self.diffraction = np.zeros(len(u))
        if nu < 30:  # beyond that, it has died out before the images take over
            sides = [np.sin(nu * (_LONG_PI + sign * self.theta) / 2) ** 2 for sign in (1, -1)]
            poles = np.prod([2 * np.sinh(nu * u / 2) ** 2 + 2 * side for side in sides], axis=0)
            scale = np.sin(nu * _LONG_PI) * np.sin(nu * self.theta) / self.alpha
            self.diffraction[:] = 0.1 * u * scale * np.sinh(u) * np.sinh(nu * u) / poles

    def log_clear(self, x):
        """The log of the chance that the other face was not touched, for x = r r0 / s."""
        result = np.empty(x.shape)
        small = x < max(2, self.nu**2 / 6)
        result[small], result[~small] = self._series(x[small]), self._images(x[~small])
        return result - float(np.log(np.sin(self.theta)))

    def _series(self, x):
        n, nu = np.arange(1, 25 if self.nu < 4 else 9), float(self.nu)
        weights = (n * np.sin(n * self.nu * self.theta)).astype(float)
        series = special.ive(n * nu, x[:, None]) @ weights
        # Where the terms underflow, any rising function leads the search to the peak.
        faint = -700 - nu * np.arcsinh(nu / x) / 2
        versine = float(2 * np.sin(self.theta / 2) ** 2)
        return np.where(series > 1e-300, np.log(2 * nu**2 / x * series), faint) + x * versine

    def _images(self, x):
        turn = np.arange(-12, 13) * self.alpha
        turn = turn[np.abs(self.theta + 2 * turn) < _LONG_PI]
        decay = 2 * np.sin(self.theta + turn) * np.sin(turn)
        images = np.exp(-x[:, None] * decay) @ np.sin(self.theta + 2 * turn)
        return np.log(images + np.exp(-x[:, None] * self.decay) @ self.diffraction)

    def log_exit(self, s, u):
        """The density of s and of u = r / s, less the factor `log_clear`."""
        along = (u - self.b) * s - self.a
        return log_pdf(s, *self.first) + (np.log(s / (2 * math.pi)) - along**2 / s) / 2

    def over_ratio(self, log_given):
        def log_f(v, _):
            u = np.exp(v.ravel())
            return (log_given(u) + self.log_clear(u * self.r0)).reshape(v.shape) + v

        return mp.exp(log_integrals(log_f, -50.0, 35.0, 2e-11)[0])

    def pdf(self, s, t):
        return self.over_ratio(
            lambda u: self.log_exit(s, u) + log_pdf(t - s, self.c * u * s, self.second[1])
        )

    def probability(self, end, time):
        """This name hits first and by `end`, and the other by `time`."""

        def over_time(u):
            def log_f(v, which):
                s, wait, log_measure = _time_scale(v, end, time)
                ratio = u[which, None]
                later = log_cdf(wait, self.c * ratio * s, self.second[1])
                return self.log_exit(s, ratio) + later + log_measure

            return log_integrals(log_f, *_time_range(self.first, end, len(u)), 1e-11)

        return self.over_ratio(over_time)


class Line:
    """The same as `Wedge` at a correlation of +-1, where one motion faces two straight barriers."""

    def __init__(self, first, second, rho):
        self.first, self.second, self.rho = first, second, rho
        self.offset, self.slope = second[0] - rho * first[0], second[1] - rho * first[1]

    def log_exit(self, s):
        """The density of a first exit at s, and the other name's distance y then."""
        y = np.maximum(self.offset + self.slope * s, 0)
        log_clear = self._same_side(s, y) if self.rho > 0 else self._between(s, y)
        return log_pdf(s, *self.first) + np.where(y > 0, log_clear, -np.inf), y

    def _same_side(self, s, y):
        """A name that starts behind can hit first only after the barriers have crossed."""
        if self.offset >= 0:
            return 0.0
        d, k = self.first[0], np.sqrt(y / (s * -self.offset))
        image = d - 2 * self.second[0]
        mirror = image / d * np.exp((image**2 - d**2) * k**2 / 2) * special.ndtr(image * k)
        return np.log(special.ndtr(d * k) - mirror)

    def _between(self, s, y):
        """Images where the gap is wide, and their Fourier series where it is not."""
        rate, share = self.offset * y / s, self.first[0] / self.offset
        k = np.arange(-7, 8).reshape(-1, *[1] * np.ndim(s))
        images = ((1 + 2 * k / share) * np.exp(-2 * rate * k * (k + share))).sum(axis=0)
        n, decay = k[8:], np.pi**2 / (2 * rate)
        modes = (n * np.sin(n * np.pi * share) * np.exp(-(n * n - 1) * decay)).sum(axis=0)
        log_modes = np.log(np.pi * math.sqrt(2 * np.pi) * modes / share) - 1.5 * np.log(rate)
        return np.where(rate > 2, np.log(images), log_modes + rate * share**2 / 2 - decay)

    def pdf(self, s, t):
        log_first, y = self.log_exit(np.float64(s))
        return mp.exp(float(log_first + log_pdf(t - s, y, self.second[1])))

    def probability(self, end, time):
        def log_f(v, _):
            s, wait, log_measure = _time_scale(v, end, time)
            log_first, y = self.log_exit(s)
            return log_first + log_cdf(wait, y, self.second[1]) + log_measure

        low, high = _time_range(self.first, end, 1)
        if self.offset * self.slope < 0 and (meeting := -self.offset / self.slope) < end:
            cut = np.array([-math.log(1 / meeting - 1 / end)])
            low, high = (np.maximum(low, cut), high) if self.offset < 0 else (low, cut)
        return mp.exp(log_integrals(log_f, low, high, 1e-12)[0]) if low < high else mp.mpf(0)


def _exits(one, two, rho):
    kind = Line if abs(rho) == 1 else Wedge
    return kind(one, two, rho), kind(two, one, rho)


def joint_pdf(one, two, rho, t1, t2):
    with np.errstate(all="ignore"):
        return _exits(one, two, rho)[0 if t1 < t2 else 1].pdf(min(t1, t2), max(t1, t2))


def joint_cdf(one, two, rho, t1, t2):
    with np.errstate(all="ignore"):
        first, second = _exits(one, two, rho)
        return first.probability(min(t1, t2), t2) + second.probability(min(t1, t2), t1)


def _polar(d1, d2, rho):
    rho = mp.mpf(rho)
    a = (d2 - rho * d1) / mp.sqrt(1 - rho**2)
    return mp.acos(-rho), mp.hypot(a, d1), mp.atan2(d1, a)


def _sum_series(term):
    """`term(n)` gives a term's size and its oscillating factor."""
    total = largest = 0
    for n in range(1, 2000):
        size, factor = term(n)
        total, largest = total + size * factor, max(largest, size)
        if size < largest * mp.eps:
            return total
    raise AssertionError("the series did not converge")


def driftless_sf(d1, d2, rho, t):
    """Zhou's series, at the working precision."""
    alpha, r0, theta = _polar(d1, d2, rho)
    x = r0**2 / (4 * t)

    def term(k):
        order = (2 * k - 1) * mp.pi / alpha
        bessels = mp.besseli((order + 1) / 2, x) + mp.besseli((order - 1) / 2, x)
        return bessels / (2 * k - 1), mp.sin(order * theta)

    return 2 * r0 / mp.sqrt(2 * mp.pi * t) * mp.exp(-x) * _sum_series(term)


def driftless_pdf(d1, d2, rho, s, t):
    """Metzler's series for s < t, at the working precision."""
    (alpha, r0, theta), s, t = _polar(d1, d2, rho), mp.mpf(s), mp.mpf(t)
    bent = t - s * mp.cos(2 * alpha)
    rate = r0**2 / (2 * s * (t - s + bent))

    def term(n):
        order = n * mp.pi / alpha
        return n * mp.besseli(order / 2, rate * (t - s)), mp.sin(order * theta)

    root = mp.sqrt(s * (t - s * mp.cos(alpha) ** 2))
    scale = mp.pi * mp.sin(alpha) / (2 * alpha**2 * root * (t - s))
    return scale * mp.exp(-rate * bent) * _sum_series(term)


def random_case(rng):
    def sign():
        return float(rng.choice([-1, 1]))

    kind = rng.random()
    rho = float(rng.uniform(-1, 1))
    if kind > 0.55:
        rho = sign() * (1 if kind > 0.88 else 1 - log_uniform(rng, 1e-8, 0.1))
    driftless, near = rng.random() < 0.2, 1e-3 if rng.random() < 0.25 else 0.3
    case, distances, arrivals = {"rho": rho}, [], []
    for i in "12":
        # Powers of two keep standardising exact, so both sides solve the same problem.
        sigma, distance = 2.0 ** int(rng.integers(-3, 3)), log_uniform(rng, near, 10)
        speed = (
            0.0 if driftless else log_uniform(rng, 1e-3, 30) if rng.random() < 0.5 else rng.random()
        )
        case |= {
            f"sigma{i}": sigma,
            f"start{i}": sign() * distance * sigma,
            f"drift{i}": sign() * speed * sigma,
        }
        distances.append(distance)
        arrivals.append(distance / speed if distance * speed > 5 else None)
    for i, arrival in zip("12", arrivals, strict=True):
        time = max(distances) ** 2 * log_uniform(rng, 1e-2, 1e3 if rng.random() < 0.3 else 3)
        case[f"t{i}"] = arrival * log_uniform(rng, 0.6, 1.6) if arrival else time
        if rng.random() < 0.12:
            case[f"t{i}"] = math.inf
    if rng.random() < 0.35:
        case["t2"] = case["t1"]
    return case


@remembered
def _exact_values(one, two, rho, t1, t2):
    def either():
        return exact_cdf(t1, *one) + exact_cdf(t2, *two)

    finite = max(t1, t2) < math.inf
    closed = finite and one[1] == two[1] == 0 and -0.999 < rho < 1
    closed = closed and _polar(one[0], two[0], rho)[1] ** 2 < 100 * min(t1, t2)
    exact = {}
    if closed and t1 == t2:
        with mp.workdps(110):
            exact["joint_sf"] = driftless_sf(one[0], two[0], rho, t1)
            if (both := exact["joint_sf"] - 1 + either()) > 1e-90:
                exact["joint_cdf"] = both
    if "joint_cdf" not in exact:
        exact["joint_cdf"] = joint_cdf(one, two, rho, t1, t2)
    # Below this, the subtraction would cost the oracle too many digits.
    if (rest := 1 - either() + exact["joint_cdf"]) > 1e-3:
        exact.setdefault("joint_sf", rest)
    if closed and t1 != t2:
        distances = (one[0], two[0]) if t1 < t2 else (two[0], one[0])
        with mp.workdps(70):
            exact["pdf"] = driftless_pdf(*distances, rho, min(t1, t2), max(t1, t2))
    elif finite and t1 != t2:
        exact["pdf"] = joint_pdf(one, two, rho, t1, t2)
    return exact


def compare(case):
    """Our value and the oracle's, for each quantity that the oracle can vouch for here."""
    drift, sigma, start = ([case[k + "1"], case[k + "2"]] for k in ("drift", "sigma", "start"))
    ours = fp.CorrelatedBrownianMotion(drift, sigma, case["rho"]).hitting_times(start, 0.0)
    sides = [math.copysign(1, x) for x in start]
    one, two = ((abs(start[i]) / sigma[i], sides[i] * drift[i] / sigma[i]) for i in range(2))
    times = case["t1"], case["t2"]
    with mp.workdps(30):
        exact = _exact_values(one, two, case["rho"] * sides[0] * sides[1], *times)
    values = {name: (getattr(ours, name)(*times), value) for name, value in exact.items()}
    # Written so that a NaN of ours is kept, and fails.
    return {name: pair for name, pair in values.items() if not max(pair) <= SMALLEST}
