"""Scaling over threads, and the cost of the import."""

import compileall
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from subprocess import check_call
from typing import Any

import numpy as np

import firstpassage as fp
from books import INDEX
from cases.credit import HORIZON, book
from harness import Race, case

ON_THE_WALL = {"rounds": 10, "clock": time.perf_counter}

two_threads = partial(case, peer="Itself on one thread", target=1.7)


def race_threads(call: Callable[..., Any], units: int) -> Race:
    two, one = partial(call, threads=2), partial(call, threads=1)
    return Race(two, one, np.testing.assert_equal, units, **ON_THE_WALL)


@two_threads(f"Two threads: {INDEX} losses", unit="scenario")
def losses() -> Race:
    return race_threads(partial(book().losses, 100_000, HORIZON, seed=1), 100_000)


@two_threads("Two threads: Brownian ppf", unit="point")
def quantiles() -> Race:
    q = np.random.default_rng(1).random(4_000_000)
    return race_threads(partial(fp.BrownianMotion(-0.3).hitting_time(1.6, 0).ppf, q), q.size)


def race_start(code: str) -> Race:
    # As pip does on installing; a checkout may have no bytecode.
    compileall.compile_dir(Path(fp.__file__).parent, quiet=1)
    ours, peer = ([sys.executable, "-c", source] for source in (code, "import numpy"))
    return Race(
        lambda: check_call(ours), lambda: check_call(peer), np.testing.assert_equal, **ON_THE_WALL
    )


@case("`import firstpassage`", unit="process", peer="`import numpy`")
def import_time() -> Race:
    return race_start("import firstpassage")


@case("`import firstpassage`, and a first cdf", unit="process", peer="`import numpy`")
def first_call() -> Race:
    return race_start("import firstpassage as fp; fp.BrownianMotion().hitting_time(1, 0).cdf(2)")
