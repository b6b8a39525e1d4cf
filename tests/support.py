"""Reference tables and statistical assertions shared by the tests."""

import csv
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
