"""What the oracles of exits share: Talbot's inversion, and the pairing of values with the truth."""

import gmpy2 as gm
import mpmath as mp
import numpy as np

from oracles.laws import curves_beside

SIDES = ("lower", "upper")


def to_mp(x):
    return mp.ldexp(*map(int, x.as_mantissa_exp())) if x else mp.mpf(0)


def talbot(transform, t, nodes):
    """The inverses of F and of F / s, for each F in the list that transform(s) returns."""
    radius, pdf, cdf = 2 * nodes / (5 * t), 0, 0
    for k in range(nodes):
        s, slope = gm.mpc(radius), 0.5
        if angle := gm.const_pi() * k / nodes:
            cot = gm.cot(angle)
            s, slope = radius * angle * gm.mpc(cot, 1), gm.mpc(1, angle + (angle * cot - 1) * cot)
        if s.real * t < -1.6 * nodes:
            break
        terms = np.array(transform(s)) * (gm.exp(s * t) * slope * radius / nodes)
        pdf, cdf = pdf + terms, cdf + terms / s
    return [x.real for x in pdf], [x.real for x in cdf]


def sides_from_transform(transform, t, nodes):
    """For each side, what `beside` needs. Curves that two contours disagree on are left out."""
    step = gm.mpfr(10) ** -35
    rough, (pdfs, cdfs) = talbot(transform, t, 3 * nodes // 4), talbot(transform, t, nodes)
    sides = []
    near_zero = zip(*(transform(gm.mpc(k * step)) for k in (1, 2, 3)), strict=True)
    for k, values in enumerate(near_zero):
        a, b, c = (gm.log(value.real) for value in values)
        whole = gm.exp(3 * a - 3 * b + c)
        side = {"probability": whole, "mean": (a - b) / step, "var": (a - 2 * b + c) / step**2}
        curves = {"pdf": pdfs[k], "cdf": cdfs[k], "tail": whole - cdfs[k]}
        others = rough[0][k], rough[1][k], whole - rough[1][k]
        if all(abs(x - y) < 1e-15 * x for x, y in zip(curves.values(), others, strict=True)):
            side |= curves
        side["laplace"] = transform(gm.mpc(1 / t))[k].real
        sides.append({name: to_mp(value) for name, value in side.items()})
    return sides


@mp.workdps(50)
def beside(both, t, sides):
    """The exit's values at t, each beside the truth. `sides` has a dict for each side."""
    pairs = {}
    if all("pdf" in side for side in sides):
        pdf, cdf, sf = (sum(side[name] for side in sides) for name in ("pdf", "cdf", "tail"))
        pairs |= curves_beside(both, t, {"pdf": pdf, "cdf": cdf, "sf": sf})
    for label, side in zip(SIDES, sides, strict=True):
        law = getattr(both, label)
        given = law.given_hit()
        questions = {
            "pdf": lambda law=law: law.pdf(t),
            "cdf": lambda law=law: law.cdf(t),
            "tail": lambda law=law, given=given: given.sf(t) * law.hit_probability(),
            "probability": law.hit_probability,
            "mean": given.mean,
            "var": given.var,
            "laplace": lambda law=law: law.laplace(1 / t),
        }
        pairs |= {f"{label} {name}": (questions[name](), value) for name, value in side.items()}
    return pairs
