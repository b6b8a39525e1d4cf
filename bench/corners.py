"""Time every method of every law on random ordinary parameters, to find calls that are slow.

python bench/corners.py [WORD ...] [--sets N] [--write]
"""

from __future__ import annotations

import argparse
import math
import signal
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import firstpassage as fp
import pages

AIM = 20
"""No ordinary call should take more than this many times its method's median."""
PATIENCE = 1.0
"""The CPU seconds after which a call is stopped."""
PAGE = "timings.md", "bench/corners.py"
LEVELS = np.linspace(0.005, 0.995, 100)
TENORS = (1, 3, 5, 7, 10)
Random = np.random.Generator


class Setting(NamedTuple):
    """A start and a barrier, and each process as one kind of user would fit it."""

    field: str
    start: float
    barrier: float
    drift: float
    sigma: float
    kappa: float
    theta: float

    @property
    def gap(self) -> float:
        return self.start - self.barrier

    def brownian(self) -> fp.BrownianMotion:
        return fp.BrownianMotion(self.drift, self.sigma)

    def ou(self, **walls: float) -> fp.OrnsteinUhlenbeck:
        return fp.OrnsteinUhlenbeck(self.kappa, self.theta, self.sigma, **walls)

    def reflected(self) -> fp.OrnsteinUhlenbeck:
        return self.ou(**{"upper" if self.gap > 0 else "lower": self.start + self.gap / 2})

    def kou(self, random: Random) -> fp.JumpDiffusion:
        """Between one and twenty jumps on the way, each a small share of it."""
        pace = abs(self.drift / self.gap) + (self.sigma / self.gap) ** 2
        rates = log_uniform(random, 3, 50, 2) / abs(self.gap)
        intensity = pace * log_uniform(random, 1, 20)
        return fp.JumpDiffusion.kou(self.drift, self.sigma, intensity, random.random(), *rates)

    def hit(self, process: Any) -> fp.Law:
        return process.hitting_time(self.start, self.barrier)

    def hit_from_a_law(self, process: Any, random: Random) -> fp.Law:
        spread = abs(self.gap) * random.uniform(0.03, 0.25)
        starts = stats.norm(self.start, spread), stats.uniform(self.start - spread, 2 * spread)
        side = "lower" if self.gap > 0 else "upper"
        return process.hitting_time(starts[random.integers(2)], self.barrier, side=side)

    def leave(self, process: Any, random: Random) -> Any:
        other = self.start + self.gap * random.uniform(0.5, 2)
        return process.exit_time(self.start, *sorted([self.barrier, other]))

    def hit_moving(self, process: Any, random: Random) -> fp.Law:
        knots = self.hit(process).given_hit().median() * np.array([0, 0.5, 1, 2])
        levels = self.barrier + self.gap * random.uniform(-0.2, 0.4, 4)
        return process.hitting_time(self.start, fp.Barrier(knots, levels))

    def filtered(self, process: Any, random: Random) -> fp.Law:
        """Five reports, early enough for survival to be likely."""
        law = self.hit(process)
        times = min(law.ppf(0.01), 5) * np.linspace(0.2, 1, 5)
        noise = self.sigma * math.sqrt(times[0]) * log_uniform(random, 0.3, 3)
        path = process.sample_paths(times, self.start, seed=random)
        return law.given(times, path + noise * random.standard_normal(5), noise)


def log_uniform(random: Random, low: float, high: float, size: int | None = None) -> Any:
    return np.exp(random.uniform(math.log(low), math.log(high), size))


def firm(random: Random) -> Setting:
    """The logarithm of assets over debt, in years."""
    start, sigma, kappa = (
        log_uniform(random, *ends) for ends in [(0.2, 2), (0.08, 0.5), (0.03, 1)]
    )
    theta = sigma / math.sqrt(2 * kappa) * random.uniform(-1, 5)
    return Setting("firm", start, 0, random.uniform(-0.06, 0.06), sigma, kappa, theta)


def neuron(random: Random) -> Setting:
    """Millivolts and milliseconds, from below the threshold to far above it."""
    kappa, sigma = log_uniform(random, 0.03, 0.2), log_uniform(random, 0.1, 2)
    theta = max(random.uniform(10, 30), 15 - 3 * sigma / math.sqrt(2 * kappa))
    return Setting("neuron", 0, 15, kappa * theta / 2, sigma, kappa, theta)


def wear(random: Random) -> Setting:
    """Steady damage up to a limit, with little noise."""
    drift, limit = log_uniform(random, 0.05, 1), log_uniform(random, 10, 100)
    theta, sigma = limit * random.uniform(1.5, 10), drift * log_uniform(random, 0.01, 1)
    return Setting("wear", 0, limit, drift, sigma, drift / theta, theta)


def exchange_rate(random: Random) -> Setting:
    """A pegged rate inside its band, in years."""
    start, theta = random.uniform(7.76, 7.84, 2)
    sigma, kappa = log_uniform(random, 0.03, 0.15), log_uniform(random, 0.3, 5)
    return Setting("exchange rate", start, 7.85, random.uniform(-0.02, 0.02), sigma, kappa, theta)


def curve(random: Random) -> fp.SurvivalCurve:
    return fp.SurvivalCurve(TENORS, log_uniform(random, 1e-3, 0.2) * random.uniform(0.7, 1.5, 5))


def gammas(random: Random) -> fp.GammaMixture:
    return fp.GammaMixture([0.3, 0.7], log_uniform(random, 0.5, 20, 2), random.uniform(0.1, 2, 2))


def falling(setting: Setting, random: Random) -> fp.JumpDiffusion:
    return fp.JumpDiffusion.kou(
        -setting.sigma, setting.sigma, 1, 0.3, *log_uniform(random, 5, 30, 2) / setting.sigma
    )


FIELDS = firm, neuron, wear, exchange_rate
LAWS: dict[str, dict[str, Callable[[Setting, Random], fp.Law]]] = {
    "One barrier": {
        "Brownian": lambda s, r: s.hit(s.brownian()),
        "Random drift": lambda s, r: s.brownian().hitting_time(
            s.start, s.barrier, drift_sd=abs(s.drift) * r.random()
        ),
        "OU": lambda s, r: s.hit(s.ou()),
        "Reflected OU": lambda s, r: s.hit(s.reflected()),
        "Kou": lambda s, r: s.hit(s.kou(r)),
        "Kou given a hit": lambda s, r: s.hit(s.kou(r)).given_hit(),
    },
    "An uncertain position": {
        "Brownian, start law": lambda s, r: s.hit_from_a_law(s.brownian(), r),
        "OU, start law": lambda s, r: s.hit_from_a_law(s.ou(), r),
        "Kou, start law": lambda s, r: s.hit_from_a_law(s.kou(r), r),
        "Brownian, filtered": lambda s, r: s.filtered(s.brownian(), r),
        "OU, filtered": lambda s, r: s.filtered(s.ou(), r),
    },
    "Two barriers, and moving ones": {
        "Brownian exit": lambda s, r: s.leave(s.brownian(), r),
        "Brownian, one side": lambda s, r: s.leave(s.brownian(), r).upper.given_hit(),
        "OU exit": lambda s, r: s.leave(s.ou(), r),
        "Kou exit": lambda s, r: s.leave(s.kou(r), r),
        "Brownian, moving": lambda s, r: s.hit_moving(s.brownian(), r),
        "OU, moving": lambda s, r: s.hit_moving(s.ou(), r),
    },
    "Curves and the laws that match them": {
        "Curve": lambda s, r: curve(r),
        "Gamma mixture": lambda s, r: gammas(r),
        "Random start": lambda s, r: fp.random_start(gammas(r), slope=2.5),
        "Quasi-stationary": lambda s, r: falling(s, r).quasi_stationary(),
        "Matched": lambda s, r: fp.match_curve(falling(s, r), curve(r)).hitting_time(),
    },
}


def calls(law: fp.Law, is_firm: bool) -> dict[str, Callable[[fp.Law], Any]]:
    """What a user would ask of a law like this one."""
    levels = LEVELS * law.hit_probability()
    first, middle, last = law.ppf(levels[[0, 50, -1]])
    origin = law.ppf(0.0)
    times = origin + np.geomspace(max(first - origin, 1e-3 * (middle - origin)), last - origin, 100)
    asked: dict[str, Callable[[fp.Law], Any]] = {
        name: lambda law, name=name: getattr(law, name)(times)
        for name in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "hazard")
    }
    asked |= {
        "ppf": lambda law: law.ppf(levels),
        "isf": lambda law: law.isf(1 - levels),
        "rvs": lambda law: law.rvs(1000, seed=1),
        "laplace": lambda law: law.laplace(1 / middle),
        "laplace(until=)": lambda law: law.laplace(1 / middle, until=middle),
        "expect": lambda law: law.expect(lambda t: math.exp(-t / middle)),
        "entropy": lambda law: law.entropy(),
    }
    if law.sf(math.inf) == 0:  # the moments of a defective law are infinite, and cost nothing
        asked |= {name: lambda law, name=name: getattr(law, name)() for name in ("mean", "var")}
        asked |= {"moment": lambda law: law.moment(3), "stats": lambda law: law.stats("mvsk")}
    if is_firm:
        asked["cds_spread"] = lambda law: fp.cds_spread(law, TENORS, rate=0.03)
    return asked


def seconds(make: Callable[[], fp.Law], call: Callable[[fp.Law], Any]) -> float:
    """The time of a call on a new law, which has nothing cached; or infinity if it raises."""
    law, begin = make(), time.process_time()

    def check_patience(*_: object) -> None:
        if time.process_time() - begin > PATIENCE:
            raise TimeoutError

    signal.signal(signal.SIGALRM, check_patience)
    signal.setitimer(signal.ITIMER_REAL, PATIENCE, PATIENCE / 10)
    try:
        call(law)
    except TimeoutError:
        return PATIENCE
    except fp.ConvergenceError:
        return math.inf
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    return min(time.process_time() - begin, PATIENCE)


def measure(name: str, build: Callable[[Setting, Random], fp.Law], sets: int) -> dict[str, str]:
    """For each method, its median time and the worst as a multiple of that."""
    timings: dict[str, list[float]] = {}
    retries = {}
    for seed in range(sets):

        def make(seed: int = seed) -> fp.Law:
            random = np.random.default_rng(seed)
            return build(FIELDS[seed % len(FIELDS)](random), random)

        for method, call in calls(make(), seed % len(FIELDS) == 0).items():
            times = timings.setdefault(method, [])
            retries[method, len(times)] = seed, make, call
            times.append(seconds(make, call))
    cells = {}
    for method, times in timings.items():
        median = float(np.median(times))
        for k in np.flatnonzero([AIM * median < each < PATIENCE for each in times]):
            # A pause of the machine is not a slow case.
            times[k] = min(times[k], seconds(*retries[method, k][1:]))
        worst = max(times)
        excess = "raised" if worst == math.inf else f"{worst / median:.0f}x"
        if PATIENCE <= worst < math.inf:
            excess = f"over {excess}"
        if not worst <= AIM * median or worst >= PATIENCE:
            seed, make, _ = retries[method, int(np.argmax(times))]
            print(f"  {name}, {method}: {excess} of {pages.duration(median)} for set {seed}")
            excess = f"**{excess}**"
        cells[method] = (
            f"{pages.duration(median)}, {excess}" if median < PATIENCE else "**stopped**"
        )
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="time only the laws with one in their name")
    parser.add_argument("--sets", type=int, default=16, help="parameter sets for each law")
    parser.add_argument("--write", action="store_true", help="rewrite docs/timings.md")
    options = parser.parse_args()
    fp.set_threads(1)
    # A law that is not timed keeps its published column.
    published = "\n".join(pages.read_section(*PAGE)).split("## ")[1:]
    kept = {
        name: {row["Method"].strip("`"): row[name] for row in rows if row[name]}
        for rows in (pages.read_table(table.splitlines()) for table in published)
        for name in rows[0]
    }
    lines = [f"{options.sets} parameter sets for each law. {pages.machine()}"]
    for title, laws in LAWS.items():
        columns = {
            name: measure(name, build, options.sets)
            if not options.words or any(word in name for word in options.words)
            else kept.get(name, {})
            for name, build in laws.items()
        }
        methods = dict.fromkeys(method for cells in columns.values() for method in cells)
        lines += ["", f"## {title}", "", *pages.table_head(["Method", *columns], ["Method"])]
        for method in methods:
            row = (cells.get(method, "") for cells in columns.values())
            lines.append(pages.table_line([f"`{method}`", *row]))
    print(*lines, sep="\n")
    if options.write:
        pages.write_section(*PAGE, lines)


if __name__ == "__main__":
    main()
