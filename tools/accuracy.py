"""Sweep every law against its oracle in tests/oracles, for the tables in the manual."""

from __future__ import annotations

import argparse
import importlib
import os
import re
import shutil
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console
from rich.progress import track

import firstpassage as fp

ROOT = Path(__file__).parent.parent
ORACLE_VALUES = ROOT / "build" / "oracle-values"
sys.path[:0] = [str(ROOT / "tests"), str(ROOT / "bench")]

from harness import write_section  # noqa: E402
from support import relative_error  # noqa: E402


def published() -> list[str]:
    """The oracles that have a table in the manual."""
    return re.findall(r"<!-- make accuracy: (\w+) -->", (ROOT / "docs" / "accuracy.md").read_text())


def run_case(module: str, number: int) -> tuple[Any, dict[str, float] | None]:
    """A case and its errors, or None if the library declined it."""
    oracle = importlib.import_module(f"oracles.{module}")
    case = oracle.random_case(np.random.default_rng([2026, number]))
    try:
        return case, {name: relative_error(*pair) for name, pair in oracle.compare(case).items()}
    except fp.ConvergenceError:
        return case, None
    except Exception as error:
        error.add_note(f"in case {number}: {case}")
        raise


def section(module: str, count: int | None, processes: int | None) -> list[str]:
    oracle = importlib.import_module(f"oracles.{module}")
    count = count or oracle.CASES
    with ProcessPoolExecutor(processes, initializer=fp.set_threads, initargs=(1,)) as pool:
        pending = pool.map(run_case, repeat(module), range(count), chunksize=5)
        results = list(track(pending, module, total=count, console=Console(stderr=True)))
    by_quantity = defaultdict(list)
    for number, (case, errors) in enumerate(results):
        if errors is None:
            print(f"declined case {number}: {case}", file=sys.stderr)
        for name, error in (errors or {}).items():
            by_quantity[name].append((error, number))

    declined = sum(errors is None for _, errors in results)
    lines = [
        f"### {oracle.TITLE}",
        "",
        f"{count:,} cases, of which {declined} raised `ConvergenceError`. Domain: {oracle.DOMAIN}.",
        "",
        "| Quantity | Values | Median | 99th percentile | Worst |",
        "|---|--:|--:|--:|--:|",
    ]
    for name, found in by_quantity.items():
        levels = np.quantile([error for error, _ in found], [0.5, 0.99, 1], method="higher")
        shown = " | ".join(f"{level:.0e}" if level else "0" for level in levels)
        lines.append(f"| `{name}` | {len(found):,} | {shown} |")
        _, worst = max(found)
        print(f"worst {name} in case {worst}: {results[worst][0]}", file=sys.stderr)
    return lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("oracles", nargs="*", help="the sweeps to run; by default all")
    parser.add_argument("--cases", type=int, help="instead of each sweep's own number")
    parser.add_argument("--processes", type=int, help="by default one a core")
    parser.add_argument("--fresh", action="store_true", help="forget the oracles' kept values")
    parser.add_argument("--write", action="store_true", help="update docs/accuracy.md")
    options = parser.parse_args()
    os.environ["FIRSTPASSAGE_ORACLE_VALUES"] = str(ORACLE_VALUES)
    for module in options.oracles or published():
        if options.fresh:
            shutil.rmtree(ORACLE_VALUES / "joblib" / "oracles" / module, ignore_errors=True)
        lines = section(module, options.cases, options.processes)
        print(*lines, "", sep="\n", flush=True)
        if options.write:
            write_section("accuracy.md", f"make accuracy: {module}", lines)


if __name__ == "__main__":
    main()
