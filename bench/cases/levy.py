"""Kou's hitting law beside a vectorised NumPy version of the usual method."""

from functools import partial

import numpy as np
from scipy import special, stats

import firstpassage as fp
from harness import Race, case

DRIFT, SIGMA, INTENSITY, P_UP, UP_RATE, DOWN_RATE = -0.2, 0.8, 1.0, 0.3, 4.0, 2.5
KOU = fp.JumpDiffusion.kou(DRIFT, SIGMA, INTENSITY, P_UP, UP_RATE, DOWN_RATE)
SMALL_JUMP_RATE = 100.0

# Tuned to ten digits, about the most that Euler summation gives in double precision.
DAMPING, TERMS, AVERAGED = 26.0, 22, 16
close = partial(np.testing.assert_allclose, rtol=1e-9, atol=1e-11)


def numpy_cdf(t: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The chance of falling to 0, by time and start: eigenvalue roots, then Euler summation."""
    k = np.arange(TERMS + AVERAGED + 1)
    q = (DAMPING / 2 + 1j * np.pi * k) / t[:, None]

    # The quartic (psi(-z) - q) (DOWN_RATE - z) (UP_RATE + z), highest power first.
    poles = np.polymul([-1, DOWN_RATE], [1, UP_RATE])
    jumps = INTENSITY * np.array([1, (1 - P_UP) * UP_RATE - P_UP * DOWN_RATE, 0])
    fixed = np.polyadd(np.polymul([SIGMA**2 / 2, -DRIFT, 0], poles), jumps)
    companion = np.zeros((*q.shape, 4, 4), complex)
    companion[..., 0, :] = (q[..., None] * np.append(0, poles) - fixed[1:]) / fixed[0]
    companion[..., [1, 2, 3], [0, 1, 2]] = 1
    roots = np.sort(np.linalg.eigvals(companion))
    near, far = roots[..., 2:3], roots[..., 3:]

    weight = (DOWN_RATE - near) / DOWN_RATE * far / (far - near)
    transform = weight * np.exp(-near * start) + (1 - weight) * np.exp(-far * start)
    euler = special.bdtrc(np.maximum(k - TERMS, 0) - 1, AVERAGED, 0.5) * np.where(k, (-1) ** k, 0.5)
    return np.asarray(np.exp(DAMPING / 2) / t[:, None] * (euler @ (transform / q[..., None]).real))


PEER = "NumPy eigenvalues and Euler sums"


@case("Kou default curve, 40 points", unit="curve", peer=PEER, target=10)
def curve() -> Race:
    t = np.linspace(0.25, 10, 40)
    return Race(
        lambda: KOU.hitting_time(2.0, 0.0).cdf(t),
        lambda: numpy_cdf(t, np.array([2.0]))[:, 0],
        close,
    )


@case("Kou default curves, 40 points from 50 starts", unit="curve", peer=PEER, target=6)
def curves() -> Race:
    t, start = np.linspace(0.25, 10, 40), np.linspace(1, 3, 50)
    return Race(
        lambda: KOU.hitting_time(start[:, None], 0.0).cdf(t).T,
        lambda: numpy_cdf(t, start),
        close,
        units=start.size,
    )


def numpy_draws(process: fp.JumpDiffusion, start: float, size: int) -> np.ndarray:
    """Times of falling to 0 for symmetric jumps, from jump to jump with a bridge test between.

    A crossing between two jumps is dated at the later one, which is close at a high intensity.
    """
    rng = np.random.default_rng(1)
    drift, sigma, intensity = float(process.drift), float(process.sigma), float(process.intensity)
    times, live, level = np.zeros(size), np.arange(size), np.full(size, start)
    while live.size:
        wait = rng.exponential(1 / intensity, live.size)
        end = level + drift * wait + sigma * np.sqrt(wait) * rng.standard_normal(live.size)
        crossed = 2 * level * end < sigma**2 * wait * rng.standard_exponential(live.size)
        times[live] += wait
        level = end + rng.laplace(0, 1 / SMALL_JUMP_RATE, live.size)
        stays = ~crossed & (level > 0)
        live, level = live[stays], level[stays]
    return times


@case("Kou draws at intensity 500", unit="draw", peer="NumPy, from jump to jump", target=10)
def draws() -> Race:
    process = fp.JumpDiffusion.kou(-0.3, 0.2, 500, 0.5, SMALL_JUMP_RATE, SMALL_JUMP_RATE)
    size = 10_000

    def same_law(ours: np.ndarray, peer: np.ndarray) -> None:
        assert stats.ks_2samp(ours, peer).pvalue > 1e-4

    return Race(
        lambda: process.hitting_time(1.0, 0.0).rvs(size, seed=1),
        lambda: numpy_draws(process, 1.0, size),
        same_law,
        units=size,
    )
