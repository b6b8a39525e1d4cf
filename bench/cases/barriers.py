"""Two barriers and moving barriers, beside the tools for drift-diffusion models and NumPy."""

import logging
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import mpmath as mp
import numpy as np
from scipy import linalg

import firstpassage as fp
from checks import against, bias, same_frequencies
from harness import Errors, Race, case
from oracles import exit_brownian

TRIALS, CHECKED = 1_000_000, 30


class Trials(NamedTuple):
    """Synthetic: a drift, a width and a start for each trial, and the time and side it drew."""

    drift: np.ndarray
    width: np.ndarray
    share: np.ndarray
    t: np.ndarray
    upper: np.ndarray

    def in_unit_strip(self) -> tuple[np.ndarray, ...]:
        """The time, the distance from the side that was hit, and the drift away from it."""
        drift = np.where(self.upper, -self.drift, self.drift) * self.width
        return self.t / self.width**2, np.where(self.upper, 1 - self.share, self.share), drift


@cache
def trials() -> Trials:
    rng = np.random.default_rng(1)
    drift, width = rng.normal(0.8, 1, TRIALS), rng.uniform(0.8, 2.5, TRIALS)
    share = rng.uniform(0.3, 0.7, TRIALS)
    exits = fp.BrownianMotion(drift).exit_time(share * width, 0, width)
    return Trials(drift, width, share, *exits.sample(seed=1))


def wfpt_log_densities(drift_sd: float) -> Callable[[], np.ndarray]:
    from hddm_wfpt import wfpt

    drift, width, share, t, upper = trials()
    signed, zeros = np.where(upper, t, -t), np.zeros(TRIALS)
    arguments = signed, drift, zeros + drift_sd, width, share, zeros, zeros, zeros, 1e-12
    return partial(wfpt.wiener_logp_array, *arguments)


def numpy_log_densities(drift_sd: float) -> Callable[[], np.ndarray]:
    """Five images at short times and three modes at long ones, a cache's worth at a time."""

    def of_block(block: Trials) -> np.ndarray:
        u, w, v = block.in_unit_strip()
        series, short = np.empty(u.size), u < 0.35
        images, time = w[short] + 2 * np.arange(-2, 3)[:, None], u[short]
        terms = images * np.exp(images**2 * (-0.5 / time))
        series[short] = terms.sum(axis=0) / (time * np.sqrt(2 * np.pi * time))
        k = np.pi * np.arange(1, 4)[:, None]
        series[~short] = (k * np.exp(-(k**2) / 2 * u[~short]) * np.sin(k * w[~short])).sum(axis=0)
        variance = (drift_sd * block.width) ** 2
        spread = 1 + variance * u
        tilt = (variance * w * w - 2 * v * w - v * v * u) / (2 * spread)
        return np.log(series / (block.width**2 * np.sqrt(spread))) + tilt

    blocks = list(map(Trials, *(np.array_split(column, 100) for column in trials())))
    return lambda: np.concatenate([*map(of_block, blocks)])


@cache
@mp.workdps(40)
def true_log_densities(drift_sd: float) -> list[float]:
    few = Trials(*(column[:CHECKED] for column in trials()))
    return [
        mp.log(exit_brownian.density(*map(mp.mpf, (u, w, v, drift_sd * width))) / width**2)
        for u, w, v, width in zip(*few.in_unit_strip(), few.width, strict=True)
    ]


def race_densities(peer: Callable[[float], Callable[[], np.ndarray]], drift_sd: float) -> Race:
    """Our time includes building the law from the arrays, as each step of a fit does."""
    drift, width, share, t, upper = trials()
    start = share * width

    def ours() -> np.ndarray:
        law = fp.BrownianMotion(drift).exit_time(start, 0.0, width, drift_sd=drift_sd)
        return law.side_logpdf(t, upper)

    check = against(true_log_densities(drift_sd), 1e-6, at=slice(CHECKED), scale=1)
    return Race(ours, peer(drift_sd), check, units=TRIALS)


for label, spread in (("", 0.0), (" and a random drift", 1.0)):
    work = f"Two-sided log densities, parameters per trial{label}"
    case(work, unit="trial", peer="The two series in NumPy", headline=not spread)(
        partial(race_densities, numpy_log_densities, spread)
    )
    case(work, unit="trial", peer="hddm-wfpt", target=10)(
        partial(race_densities, wfpt_log_densities, spread)
    )


def race_draws(per_trial: bool) -> Race:
    """The peer takes one parameter set, and draws from a grid of step 0.01."""
    from hddm_wfpt import wfpt

    drift, few, start, width = np.full(TRIALS, 1.0) if per_trial else 1.0, TRIALS // 5, 0.6, 1.5
    chance_of_upper = np.expm1(-2 * start) / np.expm1(-2 * width)
    mean = width * chance_of_upper - start

    def check(ours: tuple[np.ndarray, np.ndarray], peer: np.ndarray) -> Errors:
        for upper in ours[1], peer > 0:
            same_frequencies(upper, chance_of_upper)
        return Errors(bias(ours[0], mean), bias(np.abs(peer), mean))

    def peer() -> np.ndarray:
        np.random.seed(1)  # noqa: NPY002
        return wfpt.gen_rts_from_cdf(1.0, 0.0, width, start / width, 0.0, 0.0, 0.0, samples=few)

    return Race(
        lambda: fp.BrownianMotion(drift).exit_time(start, 0.0, width).sample(TRIALS, seed=1),
        peer,
        check,
        units=TRIALS,
        peer_units=few,
    )


for label, per_trial in (("", False), (", a drift per trial", True)):
    work, peer = f"Two-sided exact draws{label}", "hddm-wfpt, on a time grid"
    case(work, unit="draw", peer=peer, target=20)(partial(race_draws, per_trial))


DRIFT, START, HEIGHT, COLLAPSE, STEP = 0.7, 0.2, 1.5, 0.6, 0.01
TIMES = STEP * np.arange(1, 201)
Bound = Callable[[np.ndarray], np.ndarray]


def exponential(t: np.ndarray) -> np.ndarray:
    return HEIGHT * np.exp(-COLLAPSE * t)


def linear(t: np.ndarray) -> np.ndarray:
    return HEIGHT - COLLAPSE * t


def pyddm_densities(bound: Bound) -> np.ndarray:
    import pyddm

    pyddm.set_log_level(logging.ERROR)
    edge = (
        pyddm.BoundCollapsingExponential(B=HEIGHT, tau=COLLAPSE)
        if bound is exponential
        else pyddm.BoundCollapsingLinear(B=HEIGHT, t=COLLAPSE)
    )
    drift, start = pyddm.DriftConstant(drift=DRIFT), pyddm.ICPoint(x0=START)
    solution = pyddm.Model(drift, bound=edge, IC=start, dx=STEP, dt=STEP, T_dur=TIMES[-1]).solve()
    return np.array([solution.pdf(side)[1:] for side in ("error", "correct")])


def volterra_densities(bound: Bound, refinement: int = 1) -> np.ndarray:
    """Two integral equations of the second kind, by the trapezoid rule as a triangular solve."""
    step, count = STEP / refinement, TIMES.size * refinement
    t, side = np.repeat(step * np.arange(1, count + 1), 2), np.tile([-1.0, 1.0], count)
    level, slope = side * bound(t), side * bound(t + 1e-20j).imag * 1e20

    def flux(origin: np.ndarray | float, elapsed: np.ndarray) -> np.ndarray:
        speed = (level - origin) / elapsed
        return (speed - slope) * np.exp(-elapsed / 2 * (speed - DRIFT) ** 2) / np.sqrt(elapsed)

    weight, elapsed = side / np.sqrt(2 * np.pi), t - t[:, None]
    kernel = np.where(elapsed > 0, flux(level[:, None], np.abs(elapsed) + (elapsed == 0)), 0)
    system = (step * weight * kernel).T
    both = linalg.solve_triangular(system, weight * flux(START, t), lower=True, unit_diagonal=True)
    return both.reshape(-1, 2).T[:, refinement - 1 :: refinement]


@cache
def true_densities(bound: Bound) -> np.ndarray:
    """Richardson's extrapolation. The kernel vanishes like a square root, which sets the powers."""
    estimates = np.array([volterra_densities(bound, 2**k) for k in range(4)])
    for power in 1.5, 2.5, 3:
        estimates = estimates[1:] + np.diff(estimates, axis=0) / (2**power - 1)
    return estimates[0]


def race_collapse(bound: Bound, peer: Callable[[Bound], np.ndarray], limit: float) -> Race:
    def ours() -> np.ndarray:
        ends = fp.Barrier.from_function(lambda t: -bound(t)), fp.Barrier.from_function(bound)
        both = fp.BrownianMotion(DRIFT).exit_time(START, *ends)
        return np.array([both.lower.pdf(TIMES), both.upper.pdf(TIMES)])

    truth = true_densities(bound)
    return Race(ours, partial(peer, bound), against(truth, limit, scale=truth.max()))


for bound, solver, limit, target, peer in (
    (exponential, volterra_densities, 1e-3, None, "Volterra equations in NumPy, 200 steps"),
    (exponential, pyddm_densities, 0.1, 1, "PyDDM, 200 steps"),
    (linear, pyddm_densities, 1e-9, None, "PyDDM's series for this case"),
):
    work = f"Two-sided density, {bound.__name__} collapse, 200 times"
    case(work, unit="call", peer=peer, target=target)(partial(race_collapse, bound, solver, limit))
