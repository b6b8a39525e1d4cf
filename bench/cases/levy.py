"""Kou's hitting law beside a vectorised NumPy version of the usual method."""

import numpy as np
from scipy import interpolate, special

import firstpassage as fp
from checks import against, draws_from
from harness import Race, case
from kou import Kou, euler_nodes
from oracles.levy import Passage

KOU = Kou(drift=-0.2, sigma=0.8, intensity=1.0, p_up=0.3, up_rate=4.0, down_rate=2.5)
PEER, PEER_LIMIT = "Eigenvalues and Euler sums in NumPy", 1e-7


def numpy_cdf(kou: Kou, start: np.ndarray | float, t: np.ndarray) -> np.ndarray:
    """The chance of falling to 0. The parameters and the start broadcast with `t[:, None]`."""
    q, weights = euler_nodes(t)
    far, near, *_ = kou.roots(q)
    share = (1 + near / kou.down_rate) * far / (far - near)
    transform = share * np.exp(near * start) + (1 - share) * np.exp(far * start)
    return (transform * (weights / q)).real.sum(axis=-1)


def passage(kou: Kou, start: float) -> Passage:
    return Passage(kou.as_mixture() | {"start": float(start), "barrier": 0.0})


def true_cdf(kou: Kou, start: float, t: float) -> float:
    return float(passage(kou, start).law(t)["cdf"])


def our_cdf(kou: Kou, start: np.ndarray | float, t: np.ndarray) -> np.ndarray:
    return fp.JumpDiffusion.kou(*kou).hitting_time(start, 0.0).cdf(t)


@case("Kou default curve, 40 points", unit="curve", peer=PEER, target=10, headline=True)
def curve() -> Race:
    t, at = np.linspace(0.25, 10, 40), [0, 1, 3, 9, 19, 39]
    check = against([true_cdf(KOU, 2.0, x) for x in t[at]], PEER_LIMIT, at=at)
    return Race(lambda: our_cdf(KOU, 2.0, t), lambda: numpy_cdf(KOU, 2.0, t), check)


@case("Kou default curves, 40 points from 50 starts", unit="curve", peer=PEER, target=6)
def curves() -> Race:
    t, start = np.linspace(0.25, 10, 40), np.linspace(1, 3, 50)[:, None]
    at = [0, 0, 25, 25, 49, 49], [0, 39, 3, 19, 0, 39]
    truth = [true_cdf(KOU, start[i, 0], t[k]) for i, k in zip(*at, strict=True)]
    return Race(
        lambda: our_cdf(KOU, start, t),
        lambda: numpy_cdf(KOU, start[..., None], t),
        against(truth, PEER_LIMIT, at=at),
        units=start.size,
    )


@case("Kou cdf, 2,000 distinct parameter sets", unit="value", peer=PEER)
def distinct_sets() -> Race:
    rng, count, few, checked = np.random.default_rng(1), 2000, 200, 6
    sets = np.array(KOU) * rng.uniform(0.7, 1.3, (count, len(KOU)))
    start, t = rng.uniform(1, 3, count), rng.uniform(1, 10, count)
    truth = [true_cdf(Kou(*sets[k].tolist()), start[k], t[k]) for k in range(checked)]
    return Race(
        lambda: our_cdf(Kou(*sets.T), start, t),
        lambda: numpy_cdf(Kou(*sets[:few].T[..., None]), start[:few, None], t[:few]),
        against(truth, PEER_LIMIT, at=slice(checked)),
        units=count,
        peer_units=few,
    )


@case("Kou draws at intensity 500, 10,000 of them", unit="draw", peer="A spline through that cdf")
def draws() -> Race:
    kou, size = Kou(-0.3, 0.2, 500.0, 0.5, 100.0, 100.0), 10_000

    def peer() -> np.ndarray:
        t = np.geomspace(0.25, 30, 24)
        quantile = interpolate.CubicSpline(special.logit(numpy_cdf(kou, 1.0, t)), np.log(t))
        return np.exp(quantile(np.random.default_rng(1).logistic(size=size)))

    mean = float(passage(kou, 1.0).summaries()["mean"])
    return Race(
        lambda: fp.JumpDiffusion.kou(*kou).hitting_time(1.0, 0.0).rvs(size, seed=1),
        peer,
        draws_from(lambda times: [true_cdf(kou, 1.0, t) for t in times], [1.0, 3.0, 9.0], mean),
        units=size,
    )
