"""The reflected Ornstein-Uhlenbeck hitting law beside grid solvers, and the cost of its filter."""

import logging
from collections.abc import Callable

import numpy as np
from scipy import linalg, signal, stats

import firstpassage as fp
from harness import Race, case

# The example of Li, Wang and Yang.
KAPPA, THETA, SIGMA, WALL, START, BARRIER = 0.25, 0.5, 0.2, 1.0, 0.8, 0.5
HORIZON, POINTS = 10.0, 200
TIMES = np.arange(1, POINTS + 1) * HORIZON / POINTS


def new_law() -> fp.Law:
    return fp.OrnsteinUhlenbeck(KAPPA, THETA, SIGMA, 0, WALL).hitting_time(START, BARRIER)


def exact_density() -> np.ndarray:
    return np.asarray(new_law().pdf(TIMES, threads=1))


Solver = Callable[[np.ndarray], np.ndarray]


def banded_solver(bands: np.ndarray) -> Solver:
    return lambda right: linalg.solve_banded((1, 1), bands, right, check_finite=False)


def factorised_solver(bands: np.ndarray) -> Solver:
    *factors, _ = linalg.lapack.dgttrf(bands[2, :-1], bands[1], bands[0, 1:])
    solve: Callable[..., tuple[np.ndarray, int]] = linalg.lapack.dgttrs
    return lambda right: solve(*factors, right)[0]


def crank_nicolson_density(solver: Callable[[np.ndarray], Solver]) -> np.ndarray:
    """The backward equation for survival on a 200 x 200 grid, after one damped step."""
    x, dx = np.linspace(BARRIER, WALL, POINTS + 1, retstep=True)
    diffusion, advection = SIGMA**2 / (2 * dx**2), KAPPA * (THETA - x[1:]) / (2 * dx)
    below, above = diffusion - advection, diffusion + advection
    below[-1] = 2 * diffusion
    generator = np.array([np.roll(above, 1), np.full(POINTS, -2 * diffusion), np.roll(below, -1)])
    dt, identity = HORIZON / POINTS, np.array([[0.0], [1.0], [0.0]])
    implicit, damping = (solver(identity - step * generator) for step in (dt / 2, dt / 8))
    at_start = round((START - BARRIER) / dx) - 1

    survival, density = np.ones(POINTS), np.empty(POINTS)
    for step in range(POINTS):
        if step == 0:
            for _ in range(8):
                survival = damping(survival)
        else:
            survival = 2 * implicit(survival) - survival
        left, middle, right = survival[at_start - 1 : at_start + 2]
        density[step] = 2 * diffusion * middle - below[at_start] * left - above[at_start] * right
    return density


def pyddm_density(steps_per_point: int, cells: int) -> np.ndarray:
    """PyDDM has no wall, so it solves the process unfolded about the wall, between two barriers."""
    import pyddm

    pyddm.set_log_level(logging.ERROR)
    width = WALL - BARRIER
    model = pyddm.gddm(
        drift=lambda x: -np.sign(np.round(x, 12)) * KAPPA * (THETA - WALL + np.abs(x)),
        noise=SIGMA,
        bound=width,
        starting_position=(WALL - START) / width,
        mixture_coef=0,
        dx=width / cells,
        dt=HORIZON / POINTS / steps_per_point,
        T_dur=HORIZON,
    )
    solution = model.solve()
    density = solution.pdf("correct") + solution.pdf("error")
    return np.asarray(density[steps_per_point::steps_per_point])


def errs_by(stated: float) -> Callable[[np.ndarray, np.ndarray], None]:
    """The peer's largest absolute error is the one in its label."""

    def check(ours: np.ndarray, peer: np.ndarray) -> None:
        error = np.abs(ours - peer).max()
        assert stated / 1.5 < error < stated * 1.5, error

    return check


WORK = "Reflected OU density, new model, 200 points"


@case(WORK, unit="model", peer="SciPy Crank-Nicolson, 200 x 200 (error 3e-03)", target=10)
def beside_crank_nicolson() -> Race:
    return Race(exact_density, lambda: crank_nicolson_density(banded_solver), errs_by(3e-3))


@case(WORK, unit="model", peer="the same Crank-Nicolson, factorised once with LAPACK")
def beside_factorised_crank_nicolson() -> Race:
    return Race(exact_density, lambda: crank_nicolson_density(factorised_solver), errs_by(3e-3))


def race_pyddm(steps_per_point: int, cells: int, error: float) -> None:
    peer = f"PyDDM, {POINTS * steps_per_point:,} x {cells} (error {error:.0e})"
    case(WORK, unit="model", peer=peer)(
        lambda: Race(exact_density, lambda: pyddm_density(steps_per_point, cells), errs_by(error))
    )


race_pyddm(1, 50, 3e-2)
race_pyddm(10, 200, 3e-3)
race_pyddm(100, 500, 3e-4)


@case("Filter, 100 noisy reports", unit="report", peer="the same filter, 10 reports", target=0.7)
def filter_cost_is_linear() -> Race:
    times = 0.25 * np.arange(1, 101)
    values = np.random.default_rng(1).normal(0.75, 0.06, times.size)
    law = fp.OrnsteinUhlenbeck(KAPPA, THETA, SIGMA, 0, WALL).hitting_time(START, BARRIER)

    def the_rest_agree(long: fp.FilteredLaw, short: fp.FilteredLaw) -> None:
        assert short.given(times[10:], values[10:], 0.05).log_likelihood == long.log_likelihood

    return Race(
        lambda: law.given(times, values, 0.05),
        lambda: law.given(times[:10], values[:10], 0.05),
        the_rest_agree,
        units=100,
        peer_units=10,
    )


def volterra_density(theta: float, sigma: float, step: float, count: int) -> np.ndarray:
    """A neuron's density at step, 2 step, ..., from the integral equation of the second kind of
    Buonocore, Nobile and Ricciardi, by the trapezoid rule as one triangular solve."""
    t = step * np.arange(1, count + 1)

    def flux(origin: float) -> np.ndarray:
        gap = THRESHOLD - theta - (origin - theta) * np.exp(-LEAK * t)
        variance = -np.expm1(-2 * LEAK * t) * sigma**2 / (2 * LEAK)
        speed = LEAK * (theta - THRESHOLD) + sigma**2 * gap / variance
        return np.asarray(speed * stats.norm.pdf(gap, scale=np.sqrt(variance)))

    kernel = np.r_[1, step * flux(THRESHOLD)[:-1]]
    return np.asarray(signal.lfilter([1], kernel, flux(0)))


LEAK, THRESHOLD, WEAK_NOISE = 0.1, 15.0, 0.1**0.5
VOLTERRA = "SciPy Volterra solver, 1,000 steps (error under 2e-02)"


@case("Weak-noise neuron, log-likelihood of 1,000 intervals", unit="model", peer=VOLTERRA)
def neuron_likelihood() -> Race:
    def law() -> fp.Law:
        return fp.OrnsteinUhlenbeck(LEAK, 20, WEAK_NOISE).hitting_time(0, THRESHOLD)

    intervals, step = law().rvs(1000, seed=1), 0.025

    def peer() -> np.ndarray:
        density = volterra_density(20, WEAK_NOISE, step, 1000)
        return np.log(np.interp(intervals, step * np.arange(1, 1001), density))

    return Race(
        lambda: law().logpdf(intervals, threads=1),
        peer,
        lambda ours, theirs: np.testing.assert_allclose(ours, theirs, atol=0.02),
    )


@case("Weak-noise neurons, a median for each theta", unit="neuron", peer=VOLTERRA)
def neuron_medians() -> Race:
    thetas, step = np.linspace(19, 25, 50), 0.02

    def median(theta: float) -> float:
        cdf = step * np.cumsum(volterra_density(theta, WEAK_NOISE, step, 1000))
        return float(np.interp(0.5, cdf, step * (np.arange(1000) + 1.5)))

    process = fp.OrnsteinUhlenbeck(LEAK, thetas, WEAK_NOISE)
    return Race(
        lambda: process.hitting_time(0, THRESHOLD).ppf(0.5, threads=1),
        lambda: [median(theta) for theta in thetas],
        lambda ours, theirs: np.testing.assert_allclose(ours, theirs, rtol=1e-4),
        units=thetas.size,
    )


def modal_cdf(
    kappa: float, theta: float, sigma: float, start: float, wall: float, t: np.ndarray, n: int
) -> np.ndarray:
    """The modes of a Chebyshev collocation on n points, between a barrier at 0 and the wall."""
    x = wall * (1 - np.cos(np.linspace(0, np.pi, n))) / 2
    weights = (-1.0) ** np.arange(n) * np.r_[0.5, np.ones(n - 2), 0.5]
    slope = weights / weights[:, None] / (x[:, None] - x + np.eye(n))
    slope -= np.diag(slope.sum(axis=1))
    generator = sigma**2 / 2 * slope @ slope + kappa * (theta - x)[:, None] * slope
    extend = np.vstack([np.zeros(n - 2), np.eye(n - 2), -slope[-1, 1:-1] / slope[-1, -1]])
    rates, modes = np.linalg.eig(generator[1:-1] @ extend)
    at_start = weights / (start - x)
    shares = (at_start @ extend @ modes) / at_start.sum() * np.linalg.solve(modes, np.ones(n - 2))
    return np.asarray(1 - (np.exp(t[:, None] * rates) @ shares).real)


def race_firms(kind: str, upper: float, peer_wall: float, points: int) -> None:
    @case(
        f"{kind} OU default curves, 10,000 firms at 5 horizons",
        unit="firm",
        peer=f"NumPy Chebyshev collocation, {points} points (error under 1e-04)",
    )
    def firms() -> Race:
        ranges = [(0.05, 0.5), (0.3, 1.5), (0.15, 0.4), (0.3, 1.5)]
        sets = np.random.default_rng(0).uniform(*np.transpose(ranges), size=(10_000, 4))
        kappa, theta, sigma, start = sets.T[..., None]
        process = fp.OrnsteinUhlenbeck(kappa, theta, sigma, upper=upper)
        horizons = np.array([1.0, 3, 5, 7, 10])
        return Race(
            lambda: process.hitting_time(start, 0).cdf(horizons, threads=1),
            lambda: [
                modal_cdf(k, m, s, x, peer_wall, horizons, points) for k, m, s, x in sets[:200]
            ],
            lambda ours, theirs: np.testing.assert_allclose(ours[:200], theirs, atol=1e-4),
            units=len(sets),
            peer_units=200,
        )


race_firms("Reflected", 2.0, 2.0, 28)
race_firms("Free", np.inf, 4.0, 48)
