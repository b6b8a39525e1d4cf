"""Two barriers and moving barriers, beside the tools for drift-diffusion models."""

import logging
from functools import partial

import numpy as np
from scipy import stats

import firstpassage as fp
from harness import Race, case

TRIALS = 1_000_000
TIMES = np.arange(1, 201) / 100


def trials() -> tuple[np.ndarray, ...]:
    """Synthetic: a drift, a width and a start for each trial, and the time and side it drew."""
    rng = np.random.default_rng(1)
    drift, width = rng.normal(0.8, 1, TRIALS), rng.uniform(0.8, 2.5, TRIALS)
    share = rng.uniform(0.3, 0.7, TRIALS)
    return (
        drift,
        width,
        share,
        *fp.BrownianMotion(drift).exit_time(share * width, 0, width).sample(seed=1),
    )


def race_densities(drift_sd: float) -> Race:
    """Our time includes building the law from the arrays, as each step of a fit does."""
    from hddm_wfpt import wfpt

    drift, width, share, t, upper = trials()
    start, signed, zeros = share * width, np.where(upper, t, -t), np.zeros(TRIALS)
    spread = zeros + drift_sd

    def ours() -> np.ndarray:
        law = fp.BrownianMotion(drift).exit_time(start, 0.0, width, drift_sd=drift_sd)
        return law.side_logpdf(t, upper)

    return Race(
        ours,
        lambda: wfpt.wiener_logp_array(signed, drift, spread, width, share, *[zeros] * 3, 1e-12),
        partial(np.testing.assert_allclose, atol=1e-6),
        units=TRIALS,
    )


for label, spread in (("", 0.0), (" and a random drift", 1.0)):
    work = f"Two-sided log densities, parameters per trial{label}"
    case(work, unit="trial", peer="hddm-wfpt", target=10)(partial(race_densities, spread))


def race_draws(per_trial: bool) -> Race:
    """The peer takes one parameter set, and draws from a grid of step 0.01."""
    from hddm_wfpt import wfpt

    drift, few = np.full(TRIALS, 1.0) if per_trial else 1.0, TRIALS // 20

    def same_law(ours: tuple[np.ndarray, np.ndarray], peer: np.ndarray) -> None:
        assert stats.ks_2samp(np.where(ours[1], ours[0], -ours[0]), peer).statistic < 0.03

    return Race(
        lambda: fp.BrownianMotion(drift).exit_time(0.6, 0.0, 1.5).sample(TRIALS, seed=1),
        lambda: wfpt.gen_rts_from_cdf(1.0, 0.0, 1.5, 0.4, 0.0, 0.0, 0.0, samples=few),
        same_law,
        units=TRIALS,
        peer_units=few,
    )


for label, per_trial in (("", False), (", a drift per trial", True)):
    work, peer = f"Two-sided exact draws{label}", "hddm-wfpt, on a time grid"
    case(work, unit="draw", peer=peer, target=20)(partial(race_draws, per_trial))


def race_collapse(bound, step: float, error: float) -> Race:
    import pyddm

    pyddm.set_log_level(logging.ERROR)
    start = pyddm.ICPoint(x0=0.2)
    edge = (
        pyddm.BoundCollapsingExponential(B=1.5, tau=0.6)
        if bound is exponential
        else pyddm.BoundCollapsingLinear(B=1.5, t=0.6)
    )

    def ours() -> np.ndarray:
        ends = fp.Barrier.from_function(lambda t: -bound(t)), fp.Barrier.from_function(bound)
        both = fp.BrownianMotion(0.7).exit_time(0.2, *ends)
        return np.array([both.lower.pdf(TIMES), both.upper.pdf(TIMES)])

    def peer() -> np.ndarray:
        drift = pyddm.DriftConstant(drift=0.7)
        solution = pyddm.Model(drift, bound=edge, IC=start, dx=step, dt=step, T_dur=2).solve()
        every = round(0.01 / step)
        return np.array([solution.pdf(side)[every::every] for side in ("error", "correct")])

    def errs_by(ours: np.ndarray, peer: np.ndarray) -> None:
        worst = np.abs(ours - peer).max()
        assert error / 3 < max(worst, 1e-12) < 1.5 * error, worst

    return Race(ours, peer, errs_by)


def exponential(t: np.ndarray) -> np.ndarray:
    return 1.5 * np.exp(-0.6 * t)


def linear(t: np.ndarray) -> np.ndarray:
    return 1.5 - 0.6 * t


for bound, step, error, target, peer in (
    (exponential, 0.01, 6e-2, 1, "PyDDM, steps of 0.01 (error 6e-02)"),
    (exponential, 0.001, 6e-3, None, "PyDDM, steps of 0.001 (error 6e-03)"),
    (linear, 0.01, 1e-12, None, "PyDDM's series for this case"),
):
    work = f"Two-sided density, {bound.__name__} collapse, 200 times"
    case(work, unit="call", peer=peer, target=target)(partial(race_collapse, bound, step, error))
