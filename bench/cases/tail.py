"""The time to one standard error of the 99.9% shortfall, beside plain scenarios and NumPy.

Our side is a whole run, pilot included. The other side would take hours to reach the same error, so
a short run of it is scaled by the variance of one of its scenarios.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy.special import ndtri

import firstpassage as fp
from books import INDEX, INDEX_FILE
from checks import STANDARD_ERRORS
from firstpassage.credit._sectors import sector_loadings
from harness import Errors, Race, case

LEVEL, UNIT = 0.999, "equal error"
SHIFTED, PLAIN = "Tuned NumPy copula with a shift", "Our plain scenarios"
MODELS = {"first_passage": "first passage", "gaussian_copula": "Gaussian copula"}


@cache
def index() -> fp.Portfolio:
    return fp.read_portfolio(INDEX_FILE, corr=0.3, rate=0.05)


@cache
def loans() -> fp.Portfolio:
    """Synthetic: lognormal sizes, and lognormal default probabilities with a mean of 1%."""
    rng, count = np.random.default_rng(1), 100_000
    curves = fp.SurvivalCurve([1], 0.006 * rng.lognormal(0, 1, (count, 1)))
    sectors = np.sort(rng.integers(0, 20, count))
    loadings, _ = sector_loadings(sectors, corr=0.2, sector_corr=0.5)
    sizes = rng.lognormal(0, 1, count)
    return fp.Portfolio(curves, None, 0.55, sizes, loadings=loadings, sectors=sectors)


@dataclass(frozen=True, eq=False)
class Job:
    name: str
    book: Callable[[], fp.Portfolio]
    horizon: float
    aimed: dict[str, int]
    """The scenarios of our run, by model."""
    short: int
    """Those of the run that is scaled."""
    rounds: int

    def losses(self, model: str) -> fp.LossDistribution:
        return self.book().losses(self.aimed[model], self.horizon, 1, 0, model, method="importance")


JOBS = [
    Job(INDEX, index, 5, {"first_passage": 20_000, "gaussian_copula": 100_000}, 40_000, 3),
    Job("100,000 loans'", loans, 1, {"first_passage": 512, "gaussian_copula": 8192}, 512, 1),
]
result = cache(Job.losses)


def at_equal_error(relative: float) -> Errors:
    return Errors(*[f"± {relative:.2%}"] * 2)


def same_mean(job: Job, shortfall: fp.Estimate, *means: fp.Estimate) -> Errors:
    exact = job.book().exact_expected_loss(job.horizon)
    assert all(abs(mean.value - exact) < STANDARD_ERRORS * mean.standard_error for mean in means)
    return at_equal_error(shortfall.standard_error / shortfall.value)


def against_plain(job: Job, model: str) -> Race:
    # The weighted scenarios know a plain scenario's variance far better than a plain run would.
    loss = result(job, model)
    excess = np.maximum(loss.losses - loss.value_at_risk(LEVEL).value, 0) / (1 - LEVEL)
    variance = loss.probabilities.value @ excess**2 - (loss.probabilities.value @ excess) ** 2
    return Race(
        lambda: job.losses(model).expected_loss,
        lambda: job.book().losses(job.short, job.horizon, 1, 0, model).expected_loss,
        partial(same_mean, job, loss.expected_shortfall(LEVEL)),
        peer_units=job.short * loss.expected_shortfall(LEVEL).standard_error ** 2 / variance,
        rounds=job.rounds,
    )


def contributions(job: Job) -> Race:
    book, scenarios = job.book(), job.aimed["first_passage"]
    split = partial(book.contributions, horizon=job.horizon, seed=1, q=LEVEL)
    table = split(scenarios, method="importance")
    # A name that defaults in the share r of the tail has at least this variance a plain scenario.
    amount = book.notional * (1 - book.recovery)
    r = table.expected_shortfall / amount
    needed = amount**2 * r * (1 - r) / (1 - LEVEL) / table.expected_shortfall_error**2

    def add_up(ours: float, _: float) -> Errors:
        np.testing.assert_allclose(ours, result(job, "first_passage").expected_shortfall(LEVEL))
        return at_equal_error((table.expected_shortfall_error / table.expected_shortfall).median())

    return Race(
        lambda: split(scenarios, method="importance").expected_shortfall.sum(),
        lambda: split(job.short).expected_shortfall.sum(),
        add_up,
        peer_units=job.short / needed.fillna(0).median(),
        rounds=job.rounds,
    )


class NumpyCopula:
    """Thresholds in float32, no times, and the factors shifted in three scenarios of four.

    The shift is the point at the tail's depth where the mean loss is largest. Finding it is not
    timed.
    """

    DEPTH = 3.3

    def __init__(self, job: Job) -> None:
        book = job.book()
        loadings = book._factors.loadings()
        own = np.sqrt(1 - (loadings**2).sum(axis=1))
        self.thresholds = np.float32(ndtri(np.asarray(book.curves.cdf(job.horizon))) / own)
        self.amounts = np.float32(book.notional * (1 - book.recovery))
        scaled, self.shift = loadings / own[:, np.newaxis], np.zeros(loadings.shape[1])
        for _ in range(20):
            slope = (
                -(self.amounts * np.exp(-((self.thresholds - scaled @ self.shift) ** 2) / 2))
                @ scaled
            )
            self.shift = self.DEPTH * slope / np.linalg.norm(slope)
        # Names with the same loadings are neighbours, and share their common part.
        first = np.flatnonzero(np.append(True, np.diff(scaled, axis=0).any(axis=1)))
        self.rows, self.groups = scaled[first], list(map(slice, first, [*first[1:], None]))

    def __call__(self, scenarios: int) -> fp.Estimate:
        rng = np.random.Generator(np.random.SFC64(1))
        factors = rng.standard_normal((scenarios, self.shift.size))
        factors[scenarios // 4 :] += self.shift
        weights = 1 / (0.25 + 0.75 * np.exp(factors @ self.shift - self.shift @ self.shift / 2))
        common, losses = np.float32(factors @ self.rows.T), np.empty(scenarios)
        buffer = np.empty((max(2**16 // self.amounts.size, 1), self.amounts.size), np.float32)
        for begin in range(0, scenarios, len(buffer)):
            block = common[begin : begin + len(buffer)]
            normals = rng.standard_normal(dtype=np.float32, out=buffer[: len(block)])
            for k, group in enumerate(self.groups):
                normals[:, group] += block[:, k, np.newaxis]
            np.less(normals, self.thresholds, out=normals)
            losses[begin : begin + len(block)] = normals @ self.amounts
        order = np.argsort(-losses)
        quantile = losses[order[np.searchsorted(weights[order].cumsum(), scenarios * (1 - LEVEL))]]
        excess = weights * np.maximum(losses - quantile, 0) / (1 - LEVEL)
        variance = 0.25 * excess[: scenarios // 4].var() + 0.75 * excess[scenarios // 4 :].var()
        return fp.Estimate(quantile + excess.mean(), np.sqrt(variance / scenarios))


def against_numpy(job: Job, model: str) -> Race:
    peer = partial(NumpyCopula(job), 2 * job.short)
    errors = result(job, model).expected_shortfall(LEVEL).standard_error, peer().standard_error

    def agree(ours: fp.Estimate, theirs: fp.Estimate) -> Errors:
        models_differ = 0.03 * theirs.value * (model == "first_passage")
        assert abs(ours - theirs) < 4 * np.hypot(*errors) + models_differ
        return at_equal_error(ours.standard_error / ours.value)

    return Race(
        lambda: job.losses(model).expected_shortfall(LEVEL),
        peer,
        agree,
        peer_units=(errors[0] / errors[1]) ** 2,
        rounds=job.rounds,
    )


for job in JOBS:
    for model, words in MODELS.items():
        work = f"{job.name} 99.9% shortfall by importance sampling, {words}"
        target = 5 if model == "gaussian_copula" else None
        register = case(work, unit=UNIT, peer=SHIFTED, target=target, headline=True)
        register(partial(against_numpy, job, model))
        case(work, unit=UNIT, peer=PLAIN, target=100)(partial(against_plain, job, model))
    work = f"{job.name} median contribution by importance sampling, first passage"
    case(work, unit=UNIT, peer=PLAIN, target=25)(partial(contributions, job))


@case("Losses of 500 names with knots of their own", unit="name and scenario", peer="Common knots")
def own_knots() -> Race:
    rng, names, scenarios = np.random.default_rng(1), 500, 10_000
    hazards = 0.01 * rng.lognormal(0, 0.5, (names, 4))
    knots = np.sort(rng.uniform(0, 5, (names, 4)), axis=1)
    own = fp.Portfolio(list(map(fp.SurvivalCurve, knots, hazards)), 0.3)
    common = fp.Portfolio(fp.SurvivalCurve([1, 2, 3, 4], hazards), 0.3)

    def agree(*losses: fp.LossDistribution) -> None:
        for book, mean in zip((own, common), (loss.expected_loss for loss in losses), strict=True):
            assert abs(mean.value - book.exact_expected_loss(5)) < 5 * mean.standard_error

    runs = (partial(book.losses, scenarios, 5, seed=1) for book in (own, common))
    return Race(*runs, agree, units=names * scenarios)
