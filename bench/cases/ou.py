"""Ornstein-Uhlenbeck hitting laws beside grid, spectral and integral-equation solvers."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy import interpolate, linalg, signal

import firstpassage as fp
from checks import against
from harness import Race, case
from oracles.ou import hitting

# The example of Li, Wang and Yang.
KAPPA, THETA, SIGMA, WALL, START, BARRIER = 0.25, 0.5, 0.2, 1.0, 0.8, 0.5
HORIZON, POINTS = 10.0, 200
TIMES = np.arange(1, POINTS + 1) * HORIZON / POINTS


@cache
def oracle(
    kappa: float, theta: float, sigma: float, wall: float, start: float, barrier: float, t: float
) -> dict[str, float]:
    process = {"kappa": kappa, "theta": theta, "sigma": sigma, "lower": -np.inf, "upper": wall}
    values = hitting(**process, start=start, barrier=barrier, t=t, log_pdf=0, log_sf=0)
    return {name: float(value) for name, value in values.items()}


def crank_nicolson_density() -> np.ndarray:
    """The backward equation for survival on a 200 x 200 grid, after one damped step."""
    x, dx = np.linspace(BARRIER, WALL, POINTS + 1, retstep=True)
    diffusion, advection = SIGMA**2 / (2 * dx**2), KAPPA * (THETA - x[1:]) / (2 * dx)
    below, above = diffusion - advection, diffusion + advection
    below[-1] = 2 * diffusion

    def implicit_step(dt: float) -> Callable[[np.ndarray], np.ndarray]:
        diagonal = np.full(POINTS, 1 + 2 * dt * diffusion)
        *factors, _ = linalg.lapack.dgttrf(-dt * below[1:], diagonal, -dt * above[:-1])
        return lambda right: linalg.lapack.dgttrs(*factors, right)[0]

    implicit, damping = implicit_step(TIMES[0] / 2), implicit_step(TIMES[0] / 8)
    at_start = round((START - BARRIER) / dx) - 1
    survival, stencils = np.ones(POINTS), np.empty((POINTS, 3))
    for step in range(POINTS):
        if step == 0:
            for _ in range(8):
                survival = damping(survival)
        else:
            survival = 2 * implicit(survival) - survival
        stencils[step] = survival[at_start - 1 : at_start + 2]
    return stencils @ [-below[at_start], 2 * diffusion, -above[at_start]]


def collocated_modes(
    kappa: float, theta: float, sigma: float, start: float, wall: float, n: int
) -> tuple[np.ndarray, np.ndarray]:
    """Survival's rates and their shares, on n Chebyshev points from a barrier at 0 to the wall."""
    x = wall * (1 - np.cos(np.linspace(0, np.pi, n))) / 2
    weights = (-1.0) ** np.arange(n) * np.r_[0.5, np.ones(n - 2), 0.5]
    slope = weights / weights[:, None] / (x[:, None] - x + np.eye(n))
    slope -= np.diag(slope.sum(axis=1))
    generator = sigma**2 / 2 * slope @ slope + kappa * (theta - x)[:, None] * slope
    extend = np.vstack([np.zeros(n - 2), np.eye(n - 2), -slope[-1, 1:-1] / slope[-1, -1]])
    rates, modes = np.linalg.eig(generator[1:-1] @ extend)
    at_start = weights / (start - x)
    shares = (at_start @ extend @ modes) / at_start.sum() * np.linalg.solve(modes, np.ones(n - 2))
    return rates, shares


def collocated_density() -> np.ndarray:
    theta, start, wall = (x - BARRIER for x in (THETA, START, WALL))
    rates, shares = collocated_modes(KAPPA, theta, SIGMA, start, wall, 24)
    return -(np.exp(TIMES[:, None] * rates) @ (rates * shares)).real


def race_density(peer: Callable[[], np.ndarray], limit: float) -> Race:
    at = [*range(6), 9, 19, 49, 199]
    truth = [oracle(KAPPA, THETA, SIGMA, WALL, START, BARRIER, t)["pdf"] for t in TIMES[at]]
    process = partial(fp.OrnsteinUhlenbeck, KAPPA, THETA, SIGMA, 0, WALL)
    return Race(
        lambda: process().hitting_time(START, BARRIER).pdf(TIMES),
        peer,
        against(truth, limit, at=at, scale=max(truth)),
    )


for solver, limit, peer in (
    (collocated_density, 1e-4, "Chebyshev collocation in NumPy, 24 points"),
    (crank_nicolson_density, 0.02, "Crank-Nicolson, 200 x 200, factorised once"),
):
    register = case("Reflected OU density at 200 times", unit="model", peer=peer, headline=True)
    register(partial(race_density, solver, limit))


def race_firms(upper: float, peer_wall: float, points: int) -> Race:
    ranges = [(0.05, 0.5), (0.3, 1.5), (0.15, 0.4), (0.3, 1.5)]
    sets = np.random.default_rng(0).uniform(*np.transpose(ranges), size=(10_000, 4))
    kappa, theta, sigma, start = sets.T[..., None]
    horizons, few, checked = np.array([1.0, 3, 5, 7, 10]), 200, 4

    def peer() -> list[np.ndarray]:
        modes = (collocated_modes(*firm, peer_wall, points) for firm in sets[:few])
        return [1 - (np.exp(horizons[:, None] * rates) @ shares).real for rates, shares in modes]

    truth = [
        [oracle(*firm[:3], upper, firm[3], 0, t)["cdf"] for t in horizons]
        for firm in sets[:checked].tolist()
    ]
    process = fp.OrnsteinUhlenbeck(kappa, theta, sigma, upper=upper)
    return Race(
        lambda: process.hitting_time(start, 0).cdf(horizons),
        peer,
        against(truth, 1e-4, at=slice(checked), scale=1),
        units=len(sets),
        peer_units=few,
        rounds=2,
    )


for kind, upper, peer_wall, points in ("Reflected", 2.0, 2.0, 28), ("Free", np.inf, 4.0, 48):
    work = f"{kind} OU default curves, 10,000 firms at 5 horizons"
    register = case(work, unit="firm", peer=f"Chebyshev collocation in NumPy, {points} points")
    register(partial(race_firms, upper, peer_wall, points))


LEAK, THRESHOLD, WEAK_NOISE = 0.1, 15.0, 0.1**0.5
STEP = 0.05
GRID = STEP * np.arange(1, 501)
VOLTERRA = "Volterra equation in SciPy, 500 steps"


def volterra_density(theta: float) -> np.ndarray:
    """A neuron's density on the grid, from the integral equation of the second kind of Buonocore,
    Nobile and Ricciardi, by the trapezoid rule as one triangular solve."""
    decay = np.exp(-LEAK * GRID)
    variance = (1 - decay**2) * WEAK_NOISE**2 / (2 * LEAK)

    def flux(origin: float) -> np.ndarray:
        gap = THRESHOLD - theta - (origin - theta) * decay
        speed = LEAK * (theta - THRESHOLD) + WEAK_NOISE**2 * gap / variance
        return speed * np.exp(-(gap**2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)

    return signal.lfilter([1], np.r_[1, STEP * flux(THRESHOLD)[:-1]], flux(0))


def neuron(theta: float | np.ndarray) -> fp.Law:
    return fp.OrnsteinUhlenbeck(LEAK, theta, WEAK_NOISE).hitting_time(0, THRESHOLD)


def true_neuron(theta: float, t: float) -> dict[str, float]:
    return oracle(LEAK, theta, WEAK_NOISE, np.inf, 0, THRESHOLD, t)


@case("Weak-noise neuron, log-likelihood of 1,000 intervals", unit="model", peer=VOLTERRA)
def neuron_likelihood() -> Race:
    intervals, at = np.sort(neuron(20).rvs(1000, seed=1)), [0, 999]
    truth = np.log([true_neuron(20, t)["pdf"] for t in intervals[at]])
    return Race(
        lambda: neuron(20).logpdf(intervals),
        lambda: np.log(interpolate.CubicSpline(GRID, volterra_density(20))(intervals)),
        against(truth, 0.02, at=at, scale=1),
    )


@case("Weak-noise neurons, a median for each theta", unit="neuron", peer=VOLTERRA)
def neuron_medians() -> Race:
    thetas, at = np.linspace(19, 25, 50), [0]

    def median(theta: float) -> float:
        return np.interp(0.5, STEP * np.cumsum(volterra_density(theta)), GRID + STEP / 2)

    def true_median(theta: float) -> float:
        """One step of Newton's method squares the error of ours."""
        near = float(neuron(theta).ppf(0.5))
        exact = true_neuron(theta, near)
        return near + (0.5 - exact["cdf"]) / exact["pdf"]

    return Race(
        lambda: neuron(thetas).ppf(0.5),
        lambda: [*map(median, thetas)],
        against([*map(true_median, thetas[at])], 1e-3, at=at),
        units=thetas.size,
    )
