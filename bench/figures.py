"""The measurements that the manual quotes: `python bench/figures.py [STUDY ...] [--write]`."""

from __future__ import annotations

import argparse
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

import firstpassage as fp
import pages
from books import INDEX, INDEX_FILE

ATTACH, DETACH = [0, 0.03, 0.07, 0.1, 0.15], [0.03, 0.07, 0.1, 0.15, 0.3]
EXACT = {"model": "gaussian_copula", "method": "exact"}
STATES = fp.DiscreteFrailty([1, 8, 80], [0.89, 0.1, 0.01])
HUGE_STATE = fp.DiscreteFrailty([1, 8, 1e5], [0.89, 0.108, 0.002])
GAMMA = fp.GammaMixture(1, 0.5, 0.5)
FRAILTIES = {"States of 1, 8 and 80": STATES, "A state of 100,000": HUGE_STATE, "Gamma": GAMMA}

# A study yields the headers of its table, and then its rows.
Table = Iterator[Sequence[str]]


def index(corr: float = 0.3, **options: Any) -> fp.Portfolio:
    return fp.Portfolio(fp.read_portfolio(INDEX_FILE, corr=corr).curves, corr, **options)


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    begin = time.process_time()
    result = call()
    return time.process_time() - begin, result


def percent(value: float, error: float) -> str:
    return f"{value:.2%} ({100 * error:.2f})"


def sampler_bias() -> Table:
    def law(rho: float, distance: float) -> Any:
        return fp.CorrelatedBrownianMotion(corr=rho).hitting_times(distance, 0)

    def sampled(method: str, rho: float, distance: float, horizon: float) -> tuple[str, str]:
        exact = law(rho, distance).joint_cdf(horizon, horizon)
        if method == "euler":
            late = law(rho, distance + 0.5826 * np.sqrt(horizon / 6400))
            bias = late.joint_cdf(horizon, horizon) / exact - 1
        pairs = {"euler": 2000, "bridge": 2_000_000}.get(method, 5_000_000)
        seconds, draws = timed(partial(law(rho, distance).rvs, pairs, horizon, method, seed=1))
        hits = np.isfinite(draws).all(axis=1) / exact
        error = hits.std() / np.sqrt(pairs)
        shown = f"{bias:.1%}" if method == "euler" else percent(hits.mean() - 1, error)
        return shown, pages.duration(seconds / pairs)

    yield "`method`", "Bias, common", "Bias, rare", "Time a pair, common", "Time a pair, rare"
    for method in "exact", "bridge", "copula", "euler":
        common, rare = sampled(method, 0.5, np.log(5), 10), sampled(method, 0.3, 1.96, 1)
        yield f'`"{method}"`', common[0], rare[0], common[1], rare[1]


def portfolio_depth() -> Table:
    horizons, chunk = (5, 1), 20_000

    def pairs(depth: int | None) -> np.ndarray:
        book, starts = index(depth=depth), range(0, 200_000, chunk)
        runs = (book.default_times(chunk, 5, 1, first=k) for k in starts)
        counts = np.hstack([[(np.asarray(x) <= t).sum(axis=1) for t in horizons] for x in runs])
        return counts * (counts - 1) / 2

    yield f"{INDEX} defaults by year", "Difference", "Standard error"
    for t, usual, deep in zip(horizons, pairs(None), pairs(9), strict=True):
        gaps = (usual - deep) / deep.mean()
        yield str(t), f"{gaps.mean():.2%}", f"{gaps.std() / np.sqrt(gaps.size):.2%}"


def frailty_depth() -> Table:
    yield f"{INDEX} with the frailty", "Equity tranche", "Most senior", "Most standard errors"
    for name, frailty in FRAILTIES.items():
        usual, deep = (
            index(frailty=frailty, depth=depth)
            .tranche(ATTACH, DETACH, 5, 0.03, 100_000, seed)
            .spread
            for seed, depth in enumerate([None, 7])
        )
        gap = usual.value / deep.value - 1
        error = np.hypot(usual.standard_error, deep.standard_error) / deep.value
        yield name, *(percent(gap[k], error[k]) for k in (0, -1)), f"{max(abs(gap) / error):.1f}"


def frailty_gain() -> Table:
    def gain(book: fp.Portfolio, model: str, scenarios: int = 20_000, level: float = 0.999) -> str:
        loss = book.losses(scenarios, 5, 1, model=model, method="importance")
        excess = np.maximum(loss.losses - loss.value_at_risk(level).value, 0) / (1 - level)
        plain = loss.probabilities.value @ excess**2 - (loss.probabilities.value @ excess) ** 2
        ratio = plain / scenarios / loss.expected_shortfall(level).standard_error ** 2
        return f"{float(f'{ratio:.2g}'):,g}"

    mild = fp.GammaMixture([0.6, 0.4], [0.9, 5], [1, 0.5])
    few = fp.Portfolio(index().curves[:30], 0.03, frailty=mild)
    yield "Book", "First passage", "Copula"
    for name, book in (
        (f"{INDEX} at correlation 0.05, with states of 1, 8 and 80", index(0.05, frailty=STATES)),
        ("30 of its names at correlation 0.03, with a gamma mixture", few),
    ):
        yield name, gain(book, "first_passage"), gain(book, "gaussian_copula")


def uneven_index() -> fp.Portfolio:
    rng, names = np.random.default_rng(1), len(index())
    return index(recovery=rng.uniform(0.1, 0.7, names), notional=rng.uniform(1, 5, names))


def grid_error() -> Table:
    book = uneven_index()
    shortfall = book.losses(horizon=5, **EXACT).expected_shortfall(0.999)
    spread = book.tranche(ATTACH, DETACH, 5, 0.03, **EXACT).spread
    yield "Figure", "Estimated relative error"
    yield "The 99.9% shortfall", f"{shortfall.standard_error / shortfall.value:.0e}"
    yield "The worst of five tranche spreads", f"{max(spread.standard_error / spread.value):.0e}"


def tranche_cost() -> Table:
    def seconds(book: fp.Portfolio) -> float:
        price = partial(book.tranche, ATTACH, DETACH, 5, 0.03, **EXACT)
        return min(timed(price)[0] for _ in range(2))

    plain = seconds(index())
    yield "The book has", "Times the cost"
    for name, book in (
        ("Losses that need a grid", uneven_index()),
        ("A frailty with a state of 100,000", index(frailty=HUGE_STATE)),
        ("A gamma frailty", index(frailty=GAMMA)),
    ):
        yield name, f"{seconds(book) / plain:.0f}"


def random_fits() -> Table:
    rng, book = np.random.default_rng(1), index()

    def fit(model: str) -> tuple[float, float]:
        middle, chances = rng.uniform(3, 15), [rng.uniform(0.03, 0.3), rng.uniform(0.002, 0.03)]
        values = 1, middle, middle * rng.uniform(4, 20)
        frailty = fp.DiscreteFrailty(values, [1 - sum(chances), *chances])
        truth = index(rng.uniform(0.02, 0.4), frailty=frailty)
        quotes = truth.tranche(ATTACH, DETACH, 5, 0.03, **EXACT).spread.value
        search = partial(book.fit_tranches, DETACH, quotes, maturity=5, rate=0.03, model=model)
        with warnings.catch_warnings(action="ignore"):  # of a miss, which is counted
            seconds, found = timed(partial(search, seed=1))
        return seconds, found.table()["miss"].abs().max()

    yield "`model`", "Sets of quotes", "Within 0.5%", "Within 0.001%", "Median time"
    for model, count in ("gaussian_copula", 40), ("first_passage", 1):
        seconds, misses = np.transpose([fit(model) for _ in range(count)])
        within = (str(np.count_nonzero(misses < limit)) for limit in (5e-3, 1e-5))
        yield f'`"{model}"`', str(count), *within, pages.duration(np.median(seconds))


def slow_calls() -> Table:
    # Positions are in stationary standard deviations from theta.
    free, bounded = (fp.OrnsteinUhlenbeck(1, 0, np.sqrt(2), upper=x) for x in (np.inf, 15))
    times = np.linspace(1, 2, 10_000)
    firm = fp.BrownianMotion(0.02, 0.25)

    def density(barrier: float) -> Any:
        return free.hitting_time(0.9 * barrier, barrier).logpdf(1)

    def filtered(start: float, barrier: float, gap: float = 0.004) -> Any:
        return free.hitting_time(start, barrier).given([gap, 2 * gap], [start, start], 0.3)

    def first_report() -> Any:
        return firm.hitting_time(fp.GammaMixture(1, 4, 6), 0).given(0.5, 0.5, 0.15)

    calls = {
        "An Ornstein-Uhlenbeck `cdf`, at one time": lambda: free.hitting_time(0, 2).cdf(1),
        "The same at 10,000 nearby times": lambda: free.hitting_time(0, 2).cdf(times),
        **{
            f"A density from 90% of the way to a barrier {x:,} sd from `theta`": partial(density, x)
            for x in (25, 150, 5000)
        },
        "A transition density beside a bound 15 sd from `theta`": partial(
            bounded.transition_pdf, 14.9, 0.1, 14.8
        ),
        "Two daily reports on an Ornstein-Uhlenbeck process": partial(filtered, 0, 2),
        "Two yearly reports": partial(filtered, 0, 2, 1),
        "Two daily reports, and then `cdf` at one time": lambda: filtered(0, 2).cdf(1),
        "Those reports, and `cdf` at 10,000 nearby times": lambda: filtered(0, 2).cdf(times),
        "The same at one time, with the state 12 sd and the barrier 14 sd from `theta`": lambda: (
            filtered(12, 14).cdf(1)
        ),
        "A first report from a gamma start": first_report,
    }
    yield "Call", "CPU time"
    for name, call in calls.items():
        yield name, pages.duration(min(timed(call)[0] for _ in range(3)))


PAGES = {
    sampler_bias: "methods/correlated-brownian",
    portfolio_depth: "methods/portfolio",
    frailty_depth: "methods/frailty",
    frailty_gain: "methods/frailty",
    grid_error: "methods/tranches",
    tranche_cost: "methods/tranches",
    random_fits: "methods/tranches",
    slow_calls: "timings",
}


def main() -> None:
    studies = {study.__name__: study for study in PAGES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"by default all of {', '.join(studies)}")
    parser.add_argument("--write", action="store_true", help="update their tables in the manual")
    options = parser.parse_args()
    if unknown := set(options.studies) - studies.keys():
        parser.error(f"there is no study {', '.join(unknown)}")

    fp.set_threads(1)
    for name in options.studies or studies:
        columns, *rows = studies[name]()
        lines = [*pages.table_head(columns, columns[:1]), *map(pages.table_line, rows)]
        print(*lines, "", sep="\n", flush=True)
        if options.write:
            pages.write_section(f"{PAGES[studies[name]]}.md", f"figures: {name}", lines)


if __name__ == "__main__":
    main()
