"""The one-factor copula of a small book, by listing every outcome. It shares no code with ours."""

import itertools

import numpy as np
from scipy import optimize, special, stats

import firstpassage as fp

FACTOR = np.arange(-12, 12.01, 0.1)


def states_of(frailty):
    """Values and probabilities. A gamma law gets the trapezoid rule in its logarithm."""
    if frailty is None:
        return np.ones(1), np.ones(1)
    if isinstance(frailty, fp.DiscreteFrailty):
        return frailty.values, frailty.probabilities
    values = np.exp(np.arange(-45, 6, 0.25))
    parts = zip(frailty.weights, frailty.shapes, frailty.rates, strict=True)
    density = sum(w * stats.gamma.pdf(values, a, scale=1 / b) for w, a, b in parts)
    return values, density * values * 0.25


def default_chances(book, name, t):
    """Given each state and factor, flattened."""
    values, probabilities = states_of(book.frailty)
    p = float(book.curves[name].cdf(t))
    if p in (0, 1):
        return np.full(values.size * FACTOR.size, p)
    log_baseline = optimize.brentq(
        lambda y: probabilities @ -np.expm1(-values * np.exp(y)) / p - 1, -80, 40, xtol=1e-14
    )
    level = special.ndtri(-np.expm1(-values * np.exp(log_baseline)))
    loading = np.sqrt(book.corr) if book.loadings is None else book.loadings[name, 0]
    return special.ndtr((level[:, None] - loading * FACTOR) / np.sqrt(1 - loading**2)).ravel()


def outcomes(book, t):
    """Each outcome's probability, and what each name has lost and repaid in it."""
    table = book.positions
    if table is None:
        table = fp.Portfolio(
            book.curves,
            0.0,
            book.recovery,
            positions={"name": book.names, "notional": book.notional},
        ).positions
    by_name = []
    for i, name in enumerate(book.names):
        size, recovery, maturity = table[table.name == name].iloc[:, 1:].to_numpy(float).T
        size = np.where(maturity > 0, size, 0)
        ends = sorted({*maturity[(maturity > 0) & (maturity < t)], t})
        chances = np.diff([default_chances(book, i, end) for end in ends], axis=0, prepend=0)
        rows = [(1 - chances.sum(axis=0), 0, size[maturity < t].sum())]
        for chance, end in zip(chances, ends, strict=True):
            lost = (size * (1 - recovery))[maturity >= end].sum()
            rows.append((chance, lost, size.sum() - lost))
        by_name.append(rows)
    weights = np.outer(states_of(book.frailty)[1], 0.1 * stats.norm.pdf(FACTOR)).ravel()
    listed = list(itertools.product(*by_name))
    probability = [weights @ np.prod([row[0] for row in rows], axis=0) for rows in listed]
    lost, repaid = np.array([[row[1:] for row in rows] for rows in listed]).T
    return np.array(probability), lost.T, repaid.T


def shortfall_by_name(book, t, q):
    probability, lost, _ = outcomes(book, t)
    total = lost.sum(axis=1).round(10)
    quantile = min(x for x in total if probability[total > x].sum() <= 1 - q)
    above, on = total > quantile, total == quantile
    share = (1 - q - probability[above].sum()) / probability[on].sum()
    return quantile, (probability * (above + share * on)) @ lost / (1 - q)


def tranche_legs(book, attach, detach, maturity, rate):
    """The year-fraction contract, by parts. Knots and maturities must lie on whole quarters."""
    attach, detach = np.asarray(attach), np.asarray(detach)
    held = book.notional.sum() if book.positions is None else _held(book.positions)

    def lost_and_left(t):
        probability, lost, repaid = outcomes(book, t)
        bottom = np.clip(lost.sum(axis=1)[:, None] / held, attach, detach)
        top = np.clip(1 - repaid.sum(axis=1)[:, None] / held, attach, detach)
        return probability @ (bottom - attach), probability @ (top - bottom)

    protection, annuity = np.exp(-rate * maturity) * lost_and_left(maturity)[0], 0
    for start in np.arange(0, maturity, 0.25):
        points, power = (20, 4) if start == 0 else (6, 1)
        x, w = np.polynomial.legendre.leggauss(points)
        for s, weight in zip((x + 1) / 2, w / 2, strict=True):
            t = start + 0.25 * s**power
            dt = 0.25 * power * s ** (power - 1) * weight * np.exp(-rate * t)
            lost, left = lost_and_left(t)
            protection = protection + rate * lost * dt
            annuity = annuity + 365 / 360 * left * (1 - rate * (t - start)) * dt
    return protection, annuity


def _held(positions):
    return positions.notional[positions.maturity > 0].sum()
