"""The reflected Ornstein-Uhlenbeck hitting law beside grid solvers, and the cost of its filter."""

import logging
from collections.abc import Callable

import numpy as np
from scipy import linalg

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
