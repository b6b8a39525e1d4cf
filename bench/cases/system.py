"""Scaling over threads, and the cost of the import."""

import compileall
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import firstpassage as fp
from cases.credit import HORIZON, INDEX, book
from harness import Race, case

two_threads = partial(case, peer="itself on one thread", target=1.7)


def race_threads(call: Callable[..., Any], units: int) -> Race:
    return Race(lambda: call(threads=2), lambda: call(threads=1), np.testing.assert_equal, units)


@two_threads(f"Two threads: {INDEX} losses", unit="scenario")
def losses() -> Race:
    return race_threads(partial(book().losses, 100_000, HORIZON, seed=1), 100_000)


@two_threads("Two threads: Brownian ppf", unit="point")
def quantiles() -> Race:
    q = np.random.default_rng(1).random(4_000_000)
    return race_threads(partial(fp.BrownianMotion(-0.3).hitting_time(1.6, 0).ppf, q), q.size)


@case("import firstpassage", unit="process", peer="import numpy")
def import_time() -> Race:
    # As pip does on installing; a checkout may have no bytecode.
    compileall.compile_dir(Path(fp.__file__).parent, quiet=1)

    def start(module: str) -> int:
        return subprocess.run([sys.executable, "-c", f"import {module}"], check=True).returncode

    return Race(lambda: start("firstpassage"), lambda: start("numpy"), np.testing.assert_equal)
