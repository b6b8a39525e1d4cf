"""Sweep every law against its oracle in tests/oracles, and fail if a sweep is out of bounds."""

from __future__ import annotations

import argparse
import importlib
import os
import shutil
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rich.console import Console
from rich.progress import track

import firstpassage as fp

ROOT = Path(__file__).parent.parent
ORACLE_VALUES = ROOT / "build" / "oracle-values"
sys.path[:0] = [str(ROOT / "tests"), str(ROOT / "bench")]

import pages  # noqa: E402
from support import relative_error  # noqa: E402


class Sweep(NamedTuple):
    cases: int
    threshold: float
    """No relative error may pass this."""
    comparisons: float
    """The fewest for each case, on average, so that a sweep cannot pass by leaving values out."""
    declined: float = 0
    """The largest share of the cases that may raise `ConvergenceError`."""


# By the name of the oracle's module.
SWEEPS = {
    "brownian": Sweep(5000, 1e-12, 10),
    "geometric": Sweep(2000, 1e-11, 4),
    "exit_brownian": Sweep(150, 1e-11, 19),
    "exit_ou": Sweep(40, 1e-11, 15),
    "exit_jump": Sweep(100, 1e-8, 17),
    "moving_barrier": Sweep(400, 1e-9, 5, declined=0.005),
    "curve": Sweep(2000, 1e-13, 12),
    "ou": Sweep(600, 1e-10, 7.5),
    "ou_transition": Sweep(2000, 1e-11, 1),
    "noisy_reports": Sweep(400, 1e-9, 7, declined=0.02),
    "levy": Sweep(300, 1e-9, 7.5),
    "starts": Sweep(3000, 1e-7, 8),
    "mixed": Sweep(400, 1e-7, 7.5, declined=0.005),
    "matched": Sweep(200, 1e-8, 3),
    "pair": Sweep(2000, 1e-8, 2),
    "counterparty": Sweep(2000, 1e-9, 3.8),
    "counterparty_jumps": Sweep(200, 1e-8, 2.4),
}


class Outcome(NamedTuple):
    case: Any
    errors: dict[str, float] | None
    """None if the library declined the case."""


def run_case(module: str, number: int) -> Outcome:
    oracle = importlib.import_module(f"oracles.{module}")
    case = oracle.random_case(np.random.default_rng([2026, number]))
    try:
        pairs = oracle.compare(case)
    except fp.ConvergenceError:
        return Outcome(case, None)
    except Exception as error:
        error.add_note(f"in case {number}: {case}")
        raise
    return Outcome(case, {name: relative_error(*pair) for name, pair in pairs.items()})


def run_sweep(module: str, count: int, processes: int | None) -> list[Outcome]:
    with ProcessPoolExecutor(processes, initializer=fp.set_threads, initargs=(1,)) as pool:
        pending = pool.map(run_case, repeat(module), range(count), chunksize=5)
        return list(track(pending, module, total=count, console=Console(stderr=True)))


def by_quantity(outcomes: list[Outcome]) -> dict[str, list[float]]:
    found = defaultdict(list)
    for outcome in outcomes:
        for name, error in (outcome.errors or {}).items():
            found[name].append(error)
    return found


def comparisons(outcomes: list[Outcome]) -> int:
    return sum(len(outcome.errors or {}) for outcome in outcomes)


def faults(sweep: Sweep, outcomes: list[Outcome]) -> list[str]:
    found = [
        f"{name} errs by {error:.1e}, above {sweep.threshold:g}, in case {number}: {case}"
        for number, (case, errors) in enumerate(outcomes)
        for name, error in (errors or {}).items()
        if not error <= sweep.threshold
    ]
    if (made := comparisons(outcomes)) < (needed := sweep.comparisons * len(outcomes)):
        found.append(f"only {made:,} comparisons were made, of the {needed:,.0f} needed")
    declined = {number: case for number, (case, errors) in enumerate(outcomes) if errors is None}
    if len(declined) > sweep.declined * len(outcomes):
        found += [f"case {number} was declined: {case}" for number, case in declined.items()]
    return found


def section(module: str, outcomes: list[Outcome]) -> list[str]:
    oracle = importlib.import_module(f"oracles.{module}")
    declined = sum(outcome.errors is None for outcome in outcomes)
    columns = "Quantity", "Values", "Median", "99th percentile", "Worst"
    lines = [
        f"### {oracle.TITLE}",
        "",
        f"There are {len(outcomes):,} cases and {comparisons(outcomes):,} comparisons, with a "
        f"threshold of {SWEEPS[module].threshold:.0e}. {declined or 'None'} of the cases raised "
        "`ConvergenceError`.",
        "",
        f"Domain: {oracle.DOMAIN}.",
        "",
        *pages.table_head(columns, columns[:1]),
    ]
    for name, errors in by_quantity(outcomes).items():
        levels = np.quantile(errors, [0.5, 0.99, 1], method="higher")
        shown = (f"{level:.0e}" if level else "0" for level in levels)
        lines.append(pages.table_line([f"`{name}`", f"{len(errors):,}", *shown]))
    return lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("oracles", nargs="*", help=f"by default all of {', '.join(SWEEPS)}")
    parser.add_argument("--cases", type=int, help="instead of each sweep's own number")
    parser.add_argument("--processes", type=int, help="by default one a core")
    parser.add_argument("--fresh", action="store_true", help="forget the oracles' kept values")
    parser.add_argument("--write", action="store_true", help="update docs/accuracy.md")
    options = parser.parse_args()
    if unknown := set(options.oracles) - SWEEPS.keys():
        parser.error(f"there is no sweep {', '.join(unknown)}")
    if options.write and options.cases:
        parser.error("the manual shows each sweep's own number of cases: change it in SWEEPS")

    os.environ["FIRSTPASSAGE_ORACLE_VALUES"] = str(ORACLE_VALUES)
    total, failures = 0, []
    for module in options.oracles or SWEEPS:
        if options.fresh:
            shutil.rmtree(ORACLE_VALUES / "joblib" / "oracles" / module, ignore_errors=True)
        outcomes = run_sweep(module, options.cases or SWEEPS[module].cases, options.processes)
        lines = section(module, outcomes)
        print(*lines, "", sep="\n", flush=True)
        if options.write:
            pages.write_section("accuracy.md", f"make accuracy: {module}", lines)
        total += comparisons(outcomes)
        failures += [f"{module}: {fault}" for fault in faults(SWEEPS[module], outcomes)]
    print(f"{total:,} comparisons, {len(failures)} faults.")
    sys.exit("\n".join(failures) or None)


if __name__ == "__main__":
    main()
