"""Time the work that is hardest for the library, in this build and in another one.

Both builds run this file, so the work uses only what version 0.1 had. Each timed call builds its
law anew. Where the other build is given less of the work, the times are compared for each unit.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
from scipy import stats

import firstpassage as fp
import pages
from firstpassage._core import runtime

OU = fp.OrnsteinUhlenbeck
SECONDS_A_TURN, MOST_CALLS = 0.5, 5
TENORS = [1, 3, 5, 7, 10]
CURVE = fp.SurvivalCurve([1, 3, 5], [0.01, 0.02, 0.035])
KOU = -0.2, 0.8, 1.0, 0.3, 4.0, 2.5
BUSY, SLOW = (-0.3, 0.2, 500, 0.5, 100, 100), (-0.001, 0.2, 3, 0.5, 10, 10)

Call = Callable[[], Any]


class Work(NamedTuple):
    prepare: Callable[[int], Call]
    """Does the set-up for so many units, and returns the call to time."""
    unit: str = "call"
    units: int = 1
    other_units: int | None = None
    """Fewer, where each costs the other build the same, and all would take it minutes."""
    target: float | None = None


def neuron(theta: Any = 20) -> fp.Law:
    return OU(0.1, theta, 0.1**0.5).hitting_time(0, 15)


def neuron_likelihood(count: int) -> Call:
    # Rounded, so that both builds get the same times.
    intervals = neuron().rvs(count, seed=1).round(3)
    return lambda: neuron().logpdf(intervals)


def thetas(count: int) -> np.ndarray:
    return np.random.default_rng(1).uniform(19, 25, count)


def neuron_medians(count: int) -> Call:
    return lambda: neuron(thetas(count)).ppf(0.5)


def neuron_draws(count: int) -> Call:
    return lambda: neuron(thetas(count)).rvs(seed=1)


def firms(upper: float, count: int) -> Call:
    ranges = [(0.05, 0.5), (0.3, 1.5), (0.15, 0.4), (0.3, 1.5)]
    sets = np.random.default_rng(0).uniform(*np.transpose(ranges), size=(count, 4))
    kappa, theta, sigma, start = sets.T[..., None]
    return lambda: OU(kappa, theta, sigma, upper=upper).hitting_time(start, 0).cdf(TENORS)


def kou_sets(count: int) -> Call:
    scales = np.random.default_rng(1).uniform(0.7, 1.3, (count, 8))
    *parameters, start, t = (scales * [*KOU, 2, 5]).T
    return lambda: fp.JumpDiffusion.kou(*parameters).hitting_time(start, 0).cdf(t)


def kou_curves(count: int) -> Call:
    t, starts = np.linspace(0.25, 10, 40), np.linspace(1, 3, count)[:, None]
    return lambda: kou().hitting_time(starts, 0).cdf(t)


def kou_draws(parameters: tuple[float, ...], count: int) -> Call:
    return lambda: fp.JumpDiffusion.kou(*parameters).hitting_time(1, 0).rvs(count, seed=1)


def reflected() -> fp.OrnsteinUhlenbeck:
    return OU(0.25, 0.5, 0.2, 0, 1)


def brownian() -> fp.BrownianMotion:
    return fp.BrownianMotion(-0.1, 0.25)


def kou() -> fp.JumpDiffusion:
    return fp.JumpDiffusion.kou(*KOU)


def pure_jumps() -> fp.JumpDiffusion:
    return fp.JumpDiffusion.kou(-0.2, 0.0, *KOU[2:])


def daily_reports(process: Call, count: int) -> Call:
    days = np.arange(1, count + 1) / 250
    values = 0.8 + 0.05 * (np.sin(6 * days) + np.random.default_rng(1).standard_normal(count))
    return lambda: process().hitting_time(0.8, 0.5).given(days, values, 0.05).log_likelihood


def spreads(law: Callable[[], fp.Law], _: int) -> Call:
    return lambda: fp.cds_spread(law(), TENORS)


def filtered_spreads(_: int) -> Call:
    """The filter is not timed, so each call takes a law that has answered nothing yet."""
    law = reflected().hitting_time(0.8, 0.5)
    fresh = [law.given([0.5, 1], [0.75, 0.7], 0.05) for _ in range(MOST_CALLS)]
    return lambda: fp.cds_spread(fresh.pop(), 5)


def matched() -> fp.Law:
    return fp.match_curve(kou(), CURVE).hitting_time()


def ou_from_uniform() -> fp.Law:
    return reflected().hitting_time(stats.uniform(0.6, 0.3), 0.5)


def kou_from_gamma() -> fp.Law:
    return kou().hitting_time(stats.gamma(4, scale=0.5), 0)


def quantiles(law: Callable[[], fp.Law], _: int) -> Call:
    return lambda: law().ppf(np.linspace(0.005, 0.995, 100))


def forward(driver: Call, _: int, z_sigma: float = 1e-6) -> Call:
    trade = {"loading": -0.2, "spot": 100, "strike": 100, "maturity": 5, "rate": 0.03}
    trade |= {"z_sigma": z_sigma, "payoff": "forward"}
    return lambda: fp.counterparty_call(driver=driver(), curve=CURVE, **trade).cva


def brownian_cdf_on_avx2(count: int) -> Call:
    t = np.random.default_rng(1).uniform(0.1, 20, count)
    if fp.instruction_set() == "avx512":
        runtime.set_active_isa(runtime.Isa.avx2)  # this work comes last
    return lambda: fp.BrownianMotion(-0.3).hitting_time(1.6, 0).cdf(t)


WORKS = {
    "Weak-noise neuron, `logpdf` at its draws": Work(neuron_likelihood, "time", 1000, target=100),
    "A `theta` for each neuron, one median each": Work(neuron_medians, "neuron", 200, 20, 100),
    "A `theta` for each neuron, one draw each": Work(neuron_draws, "draw", 200, 20, 100),
    "Reflected OU `cdf`, distinct sets": Work(partial(firms, 2.0), "set", 10_000, 3000, 10),
    "Free OU `cdf`, distinct sets": Work(partial(firms, np.inf), "set", 10_000, 3000, 10),
    "Kou `cdf`, distinct sets": Work(kou_sets, "value", 10_000, target=4),
    "Kou curves from many starts": Work(kou_curves, "curve", 50),
    "Daily reports, OU": Work(partial(daily_reports, reflected), "report", 250, target=50),
    "Daily reports, Brownian": Work(partial(daily_reports, brownian), "report", 250, target=20),
    "`cds_spread`, OU from a uniform start": Work(partial(spreads, ou_from_uniform), target=50),
    "`cds_spread`, filtered OU": Work(filtered_spreads, target=50),
    "`cds_spread`, matched Kou model": Work(partial(spreads, matched), target=50),
    "100 quantiles, OU from a uniform start": Work(partial(quantiles, ou_from_uniform), target=50),
    "100 quantiles, Kou from a gamma start": Work(partial(quantiles, kou_from_gamma), target=50),
    "Kou draws at intensity 500": Work(partial(kou_draws, BUSY), "draw", 10_000, target=10),
    "Kou draws at a mean change near 0": Work(partial(kou_draws, SLOW), "draw", 10_000, target=10),
    "Forward's CVA with almost no noise, Brownian": Work(partial(forward, brownian), target=30),
    "Forward's CVA with almost no noise, Kou": Work(partial(forward, kou), target=30),
    "Forward's CVA with little noise, jumps alone": Work(
        partial(forward, pure_jumps, z_sigma=1e-3), target=30
    ),
    "Brownian `cdf` on AVX2": Work(brownian_cdf_on_avx2, "point", 1_000_000),
}


def timed(work: Work, units: int) -> tuple[float, list[float]]:
    """The best seconds a unit, and the first results."""
    call, times = work.prepare(units), []
    while sum(times) < SECONDS_A_TURN and len(times) < MOST_CALLS:
        begin = time.process_time()
        result = call()
        times.append(time.process_time() - begin)
    return min(times) / units, np.ravel(result)[:1000].tolist()


def serve() -> None:
    """In the other build: time each work whose name arrives."""
    for line in sys.stdin:
        work = WORKS[line.strip()]
        print(json.dumps(timed(work, work.other_units or work.units)), flush=True)


def row(name: str, other: subprocess.Popen[str]) -> str:
    work = WORKS[name]
    print(name, file=other.stdin, flush=True)
    answer = other.stdout.readline() or sys.exit(f"the other build failed on: {name}")
    (was, theirs), (now, ours) = json.loads(answer), timed(work, work.units)
    difference = np.abs(np.divide(ours[: len(theirs)], theirs) - 1).max()
    target = f"{work.target}x{' (missed)' * (was / now < work.target)}" if work.target else ""
    times = pages.duration(was), pages.duration(now), pages.ratio(was / now)
    sizes = work.unit if work.units == 1 else f"{work.unit}, of {work.units:,}"
    compared = "" if work.unit == "draw" else f"{difference:.0e}"
    return pages.table_line([name, sizes, *times, target, compared])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the other build's interpreter")
    parser.add_argument("words", nargs="*", help="time the work with one of these in its name")
    parser.add_argument("--write", metavar="NAME", help="update the manual, naming the other build")
    options = parser.parse_args()
    if options.write and options.words:
        parser.error("--write needs all the work")

    columns = "Work", "Per", "Other build", "This build", "Speed-up", "Target", "Difference"
    lines = pages.table_head(columns, columns[:2])
    print(*lines, sep="\n")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([options.python, __file__, "--serve"], **pipes) as other:
        for name in WORKS:
            if any(word.lower() in name.lower() for word in options.words or [""]):
                lines.append(row(name, other))
                print(lines[-1], flush=True)
    if options.write:
        note = f"The other build is {options.write}. {pages.machine()}"
        pages.write_section("performance.md", "bench/against.py", [*lines, "", note])


if __name__ == "__main__":
    fp.set_threads(1)
    serve() if sys.argv[1:] == ["--serve"] else main()
