"""Sweep every law against its oracle in tests/oracles, for the tables in the manual."""

from __future__ import annotations

import argparse
import importlib
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

import firstpassage as fp

ROOT = Path(__file__).parent.parent
sys.path[:0] = [str(ROOT / "tests"), str(ROOT / "bench")]

from harness import write_section  # noqa: E402
from support import relative_error  # noqa: E402

# The oracle's module, the title of its section, and how many cases it can afford.
SWEEPS = [
    ("brownian", "Brownian hitting time", 5000),
    ("curve", "Survival curves", 2000),
    ("ou", "Ornstein-Uhlenbeck hitting time", 1000),
    ("levy", "Jump-diffusion hitting time", 1000),
    ("pair", "Two correlated names", 1000),
    ("counterparty", "Counterparty risk, Brownian drivers", 1000),
    ("counterparty_jumps", "Counterparty risk, jump drivers", 100),
]


def run_case(module: str, number: int) -> tuple[Any, dict[str, float] | None]:
    """A case and its errors, or None if the library declined it."""
    oracle = importlib.import_module(f"oracles.{module}")
    case = oracle.random_case(np.random.default_rng([2026, number]))
    try:
        return case, {name: relative_error(*pair) for name, pair in oracle.compare(case).items()}
    except fp.ConvergenceError:
        return case, None


def section(module: str, title: str, count: int) -> list[str]:
    with ProcessPoolExecutor(initializer=fp.set_threads, initargs=(1,)) as pool:
        results = list(pool.map(run_case, repeat(module), range(count), chunksize=10))
    by_quantity = defaultdict(list)
    for case, errors in results:
        if errors is None:
            print(f"declined: {case}", file=sys.stderr)
        for name, error in (errors or {}).items():
            by_quantity[name].append((error, case))

    declined = sum(errors is None for _, errors in results)
    domain = importlib.import_module(f"oracles.{module}").DOMAIN.rstrip(".")
    lines = [
        f"### {title}",
        "",
        f"{count:,} cases, of which {declined} raised `ConvergenceError`. Domain: {domain}.",
        "",
        "| Quantity | Values | Median | 99th percentile | Worst |",
        "|---|--:|--:|--:|--:|",
    ]
    for name, found in by_quantity.items():
        levels = np.quantile([error for error, _ in found], [0.5, 0.99, 1], method="higher")
        lines.append(f"| `{name}` | {len(found):,} | {' | '.join(f'{x:.0e}' for x in levels)} |")
        print(f"worst {name}: {max(found, key=lambda pair: pair[0])}", file=sys.stderr)
    return lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("oracles", nargs="*", help="the sweeps to run; by default all")
    parser.add_argument("--cases", type=int, help="instead of each sweep's own number")
    parser.add_argument("--write", action="store_true", help="update docs/accuracy.md")
    options = parser.parse_args()
    for module, title, count in SWEEPS:
        if module in options.oracles or not options.oracles:
            lines = section(module, title, options.cases or count)
            print(*lines, "", sep="\n", flush=True)
            if options.write:
                write_section("accuracy.md", f"make accuracy: {module}", lines)


if __name__ == "__main__":
    main()
