"""Whether importance sampling's standard errors are honest: `python bench/honesty.py [SEEDS]`.

Over many seeds, (estimate - truth) / standard error should have a spread of 1. The truth of the
Gaussian copula is a recursion. First passage has none, and is held against the pooled seeds.
"""

import sys
from pathlib import Path

import numpy as np

import firstpassage as fp

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from oracles.portfolio import BOOKS, HORIZON, SolvedBook

LEVEL = 0.999
SCENARIOS = {"gaussian_copula": 20_000, "first_passage": 4000}
FIRST_PASSAGE_BOOKS = ("one factor", "two unrelated sectors", "correlation 0.02")


def spread(estimates: list[fp.Estimate], truth: np.ndarray | float) -> np.ndarray:
    """The root mean square of the scores, in which a bias shows too."""
    return np.sqrt(np.mean([((x.value - truth) / x.standard_error) ** 2 for x in estimates], 0))


def study(solved: SolvedBook, model: str, seeds: int) -> list[str]:
    book, options = solved.book, {"model": model, "method": "importance"}
    count = SCENARIOS[model]
    runs = [book.losses(count, HORIZON, seed, **options) for seed in range(seeds)]
    tables = [book.contributions(count, HORIZON, seed, LEVEL, **options) for seed in range(seeds)]
    parts = [fp.Estimate(t.expected_shortfall, t.expected_shortfall_error) for t in tables]
    shortfalls = [run.expected_shortfall(LEVEL) for run in runs]
    if model == "gaussian_copula":
        quantile, shortfall = solved.value_at_risk(LEVEL), solved.expected_shortfall(LEVEL)
        chance, contributions = solved.exceedance(quantile), solved.contributions(LEVEL)
    else:
        quantile = np.median([run.value_at_risk(LEVEL).value for run in runs])
        shortfall = np.mean([x.value for x in shortfalls])
        chance = np.mean([run.exceedance(quantile).value for run in runs])
        contributions = np.mean([x.value for x in parts], axis=0)
    by_name = spread(parts, contributions)
    quantiles = [run.value_at_risk(LEVEL) for run in runs]
    covered = np.mean([abs(x.value - quantile) <= 2 * x.standard_error for x in quantiles])
    return [
        f"{spread(shortfalls, shortfall):.2f}",
        f"{spread([run.exceedance(quantile) for run in runs], chance):.2f}",
        f"{np.median(by_name):.2f} ({by_name.min():.2f} to {by_name.max():.2f})",
        f"{covered:.0%}",
    ]


def main() -> None:
    seeds = int(sys.argv[1]) if sys.argv[1:] else 200
    print("| Book | Model | Shortfall | Exceedance | Contributions | VaR covered |")
    print("|---|---|--:|--:|--:|--:|")
    cases = [(name, "gaussian_copula", "Copula") for name in BOOKS]
    cases += [(name, "first_passage", "First passage") for name in FIRST_PASSAGE_BOOKS]
    for name, model, words in cases:
        cells = [name.capitalize(), words, *study(BOOKS[name], model, seeds)]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
