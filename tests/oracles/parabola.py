"""Laplace inversion in mpmath, for transforms whose singularities all lie on the real axis.

The trapezoid rule runs along a parabola through the saddle point, so a far tail needs no more
digits than the centre. The step is halved until the result stands still.
"""

import mpmath as mp


def _saddle(height, x):
    """Where `height` is least from 1 / x on, by golden sections in the logarithm."""
    low, high = -mp.log(x), 120 - mp.log(x)
    shrink = (mp.sqrt(5) - 1) / 2
    inner = low + shrink * (high - low)
    least = height(mp.exp(inner))
    for _ in range(40):
        probe = high - shrink * (high - low)
        if (value := height(mp.exp(probe))) < least:
            high, inner, least = inner, probe, value
        else:
            low, high = high, probe
    return mp.exp(inner)


def invert(log_transform, focus, x, digits=18):
    """The density, cdf and survival at x. The rightmost singularity lies at `focus` <= 0."""
    with mp.workdps(digits + 25):
        x = mp.mpf(x)

        def height(reach):
            return reach * x + log_transform(focus + reach).real

        reach = _saddle(height, x)
        bend = (height(reach * 1.0001) + height(reach * 0.9999) - 2 * height(reach)) * 1e8
        width = 1 / mp.sqrt(max(bend, 4))
        # The probabilities have a pole at zero. Left of it, the integral is the cdf less its limit.
        if abs(focus + reach) < width * reach:
            reach = -focus * (1 + width)

        def sums(first, step):
            density = tail = 0
            for k in range(20_000):
                z = mp.mpc(1, first + k * step)
                s = focus + reach * z * z
                term = mp.exp(s * x + log_transform(s)) * z * (1 if z.imag else 0.5)
                density, tail = density + term.real, tail + (term / s).real
                if abs(term) < min(abs(density), abs(tail * s)) / 10**digits:
                    return mp.matrix([density, tail]) * (2 * reach * step / mp.pi)
            raise ArithmeticError("the integrand does not decay along the parabola")

        step = width / 4
        total = sums(0, step)
        for _ in range(6):
            previous, total, step = total, (total + sums(step / 2, step)) / 2, step / 2
            if all(abs(a / b - 1) < 1e-13 for a, b in zip(previous, total, strict=True)):
                pdf, tail = total
                if focus + reach > 0:
                    return {"pdf": pdf, "cdf": tail, "sf": 1 - tail}
                hit = mp.exp(log_transform(mp.mpf(0)).real)
                return {"pdf": pdf, "cdf": hit + tail, "sf": (1 - hit) - tail}
    raise ArithmeticError("the trapezoid rule did not converge")
