"""Reference tables, statistical assertions and other tools that the tests share."""

import csv
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

ROOT = Path(__file__).parent.parent


def _parse(cell):
    try:
        numbers = [float(word) for word in cell.split()]
    except ValueError:
        return cell
    return numbers[0] if len(numbers) == 1 else numbers


def reference(name):
    """The rows of a table in tests/reference. A cell is a float, a list of floats or text."""
    with (ROOT / "tests" / "reference" / f"{name}.csv").open() as file:
        rows = csv.DictReader(file)
        return [SimpleNamespace(**{k: _parse(v) for k, v in row.items()}) for row in rows]


def each_row(name):
    """Run a test once for each `row` of a reference table, named by its line."""
    rows = reference(name)
    return pytest.mark.parametrize("row", rows, ids=[f"line{i + 2}" for i in range(len(rows))])


def assert_frequency(hits, trials, probability, sigmas=4.5):
    """Binomial counts lie within so many standard errors of their probabilities."""
    probability = np.asarray(probability)
    error = np.sqrt(trials * probability * (1 - probability))
    excess = np.abs(np.asarray(hits) - trials * probability)
    # Rare events are skewed to the right of the normal law: allow them three more counts.
    slack = np.where(error > 0, 3, 0)
    assert np.all(excess <= sigmas * error + slack), (np.asarray(hits) / trials, probability)


def relative_error(ours, truth):
    """Against an mpmath value. Below the range of doubles only the underflow is asked for."""
    if abs(truth) > 1e308:
        return 0.0 if np.isinf(ours) else np.inf
    error = float(abs(ours - truth) / max(abs(truth), 1e-300))
    return np.inf if np.isnan(error) else error


def assert_sweep(oracle, cases, tolerance, seed=0):
    """Every quantity agrees with a module in tests/oracles on so many random cases."""
    rng, compared = np.random.default_rng(seed), 0
    for _ in range(cases):
        case = oracle.random_case(rng)
        for name, (ours, truth) in oracle.compare(case).items():
            assert relative_error(ours, truth) < tolerance, (name, case, ours, truth)
            compared += 1
    assert compared >= cases, "the oracle left out too much"


def python(code, *arguments, **environment):
    """Run code in a new interpreter."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, timeout=120
    )


def market_data(name):
    """The path of a market data file. These are not ours to ship, so tests skip without them."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is not beside this checkout")
    return path
