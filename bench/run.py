"""Time every case beside its peer, and print the table or write it into the manual."""

from __future__ import annotations

import argparse
import importlib
import os
import platform
import re
import sys
import time
from pathlib import Path

# Peers get one thread too; their libraries read this when they load.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
import scipy

import firstpassage as fp
from harness import CASES, Result, measure, write_section

HERE = Path(__file__).parent


def duration(seconds: float | None) -> str:
    if seconds is None:
        return ""
    scale, unit = next(
        pair for pair in [(1e9, "ns"), (1e6, "µs"), (1e3, "ms"), (1, "s")]
        if seconds * pair[0] < 999.5 or pair[1] == "s"
    )  # fmt: skip
    return f"{seconds * scale:.3g} {unit}"


def row(result: Result) -> str:
    case = result.case
    target = "" if case.target is None else f"{case.target:g}x"
    if case.target is not None and result.ratio < case.target:
        target += " (missed)"
    ratio = f"{float(f'{result.ratio:.3g}'):,g}x"
    times = [duration(t) for t in (result.ours, result.floor)]
    cells = [case.work, case.unit, *times, case.peer, duration(result.peer), ratio, target]
    return f"| {' | '.join(cells)} |"


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"{fp.instruction_set()}; Python {platform.python_version()}, NumPy {np.__version__}, "
        f"SciPy {scipy.__version__}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", default="", help="run the cases with this in their name")
    parser.add_argument("--write", action="store_true", help="update docs/performance.md")
    parser.add_argument("--cpu-time", action="store_true", help="for a machine that is busy")
    options = parser.parse_args()
    if options.write and options.only:
        parser.error("--write needs every case")

    fp.set_threads(1)
    for path in sorted((HERE / "cases").glob("*.py")):
        importlib.import_module(f"cases.{path.stem}")
    lines = [
        "| Work | Per | Ours | Floor | Peer | Peer's time | Ratio | Target |",
        "|---|---|--:|--:|---|--:|--:|--:|",
    ]
    print(*lines, sep="\n")
    clock = time.process_time if options.cpu_time else time.perf_counter
    for case in CASES:
        if options.only.lower() in case.work.lower():
            lines.append(row(measure(case, clock)))
            print(lines[-1], flush=True)
    print(machine(), file=sys.stderr)
    if options.write:
        write_section("performance.md", "make bench", [*lines, "", machine()])


if __name__ == "__main__":
    main()
