"""Time and peak memory of the commands as a job grows, each run in a process of its own.

Needs Linux or macOS, some minutes, and 1.5 GB in the temporary folder. Exits with 1 if a run passes
its bound on memory.
"""

from __future__ import annotations

import argparse
import os
import runpy
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from multiprocessing.pool import Pool
from pathlib import Path
from typing import NamedTuple

from books import DATE, write_positions

EXAMPLES = Path(__file__).parent.parent / "examples"

# Names, scenarios and the most megabytes allowed. The first is all start-up.
BOOKS = [
    (100, 1, 500),
    (100, 100_000, 500),
    (100, 1_000_000, 500),
    (1_000, 100_000, 500),
    (10_000, 100_000, 500),
]
POSITIONS = 1_000_000, 100_000, 1000, 1000  # on so many issuers; scenarios; megabytes
# Whether the notionals differ, and the scenarios. Unequal ones make nearly every loss a new one,
# and the tally has a row for each.
IMPORTANCE = [(False, 10**5), (False, 10**6), (False, 10**7), (True, 10**5), (True, 10**6)]
IMPORTANCE_BOUND = 1000
CASES = [(1, 1000), (1_000_000, 1000), (10_000_000, 1000)]
START_UP_NOISE = 0.5  # seconds


class Usage(NamedTuple):
    cpu_seconds: float
    megabytes: float


def measure(*arguments: object) -> Usage:
    command = [sys.executable, "-m", "firstpassage", *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            sys.exit(log.read())
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Usage(usage.ru_utime + usage.ru_stime, peak_bytes / 1e6)


def write_book(path: Path, names: int, unequal: bool = False) -> None:
    """Copies of 100 names, so that books of every size have the same credit quality."""
    import numpy as np
    import pandas as pd

    hundred = runpy.run_path(str(EXAMPLES / "make_synthetic_book.py"))["synthetic_book"](100)
    copies = (hundred.assign(name=hundred["name"] + f"-{k}") for k in range(names // 100))
    book = pd.concat(copies)
    if unequal:
        book["notional"] = np.random.default_rng(1).lognormal(0, 1, names)
    book.to_csv(path, index=False)


def write_cases(path: Path, rows: int) -> None:
    """One row group, which is the hardest layout to stream."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.parquet as pq

    rng = np.random.default_rng(1)
    spans = {"drift": (-0.1, 0.1), "sigma": (0.1, 0.5), "start": (0.3, 2), "barrier": (-0.1, 0.1)}
    columns = {name: rng.uniform(*span, rows) for name, span in spans.items()}
    pq.write_table(pa.table({"id": np.arange(rows), **columns}), path, row_group_size=rows)


def report(job: str, usage: Usage, start_up: Usage, units: int, bound: int) -> bool:
    work = usage.cpu_seconds - start_up.cpu_seconds
    per_unit = work / units if work > START_UP_NOISE else None
    cells = [job, f"{usage.cpu_seconds:.1f} s", f"{per_unit * 1e9:.0f} ns" if per_unit else ""]
    print(f"| {' | '.join(cells)} | {usage.megabytes:.0f} MB |", flush=True)
    return usage.megabytes < bound


def plain(folder: Path, writer: Pool) -> Iterator[bool]:
    source, runs = folder / "book", []
    for names, scenarios, bound in BOOKS:
        writer.apply(write_book, (source, names))
        runs.append(
            measure("portfolio", source, "--corr", 0.3, "--scenarios", scenarios, "--seed", 1)
        )
        job = f"`portfolio`, {names:,} names x {scenarios:,}"
        yield report(job, runs[-1], runs[0], names * scenarios, bound)
    positions, issuers, scenarios, bound = POSITIONS
    quotes, held = writer.apply(write_positions, (folder, issuers, positions))
    options = "--positions", held, "--date", DATE, "--corr", 0.3, "--scenarios", scenarios
    job = f"`portfolio`, {positions:,} positions on {issuers:,} names x {scenarios:,}"
    yield report(job, measure("portfolio", quotes, *options), runs[0], issuers * scenarios, bound)


def importance(folder: Path, writer: Pool) -> Iterator[bool]:
    """In the copula, whose scenarios are quick. Both models keep the same tally."""
    source, names = folder / "book", 100
    options = "--corr", 0.3, "--seed", 1, "--model", "gaussian_copula", "--method", "importance"
    writer.apply(write_book, (source, names))
    start_up = measure("portfolio", source, *options, "--scenarios", 100)
    for unequal, scenarios in IMPORTANCE:
        writer.apply(write_book, (source, names, unequal))
        usage = measure("portfolio", source, *options, "--scenarios", scenarios)
        job = f"Importance sampling, {names} {'un' * unequal}equal names x {scenarios:,}"
        yield report(job, usage, start_up, names * scenarios, IMPORTANCE_BOUND)


def probabilities(folder: Path, writer: Pool) -> Iterator[bool]:
    source, runs = folder / "cases", []
    for rows, bound in CASES:
        writer.apply(write_cases, (source, rows))
        runs.append(measure("pd", source, "--out", folder / "out.parquet"))
        yield report(f"`pd`, Parquet rows: {rows:,}", runs[-1], runs[0], rows, bound)


JOBS = {"portfolio": plain, "importance": importance, "pd": probabilities}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", choices=JOBS, help="run one kind of job")
    only = parser.parse_args().only
    print("| Job | CPU time | Per name and scenario, or row | Peak memory |\n|---|--:|--:|--:|")
    within = []
    # A child starts with its parent's peak memory, so another process writes the inputs.
    with tempfile.TemporaryDirectory() as folder, Pool(1) as writer:
        for name in [only] if only else JOBS:
            within += JOBS[name](Path(folder), writer)
    sys.exit(not all(within))


if __name__ == "__main__":
    main()
