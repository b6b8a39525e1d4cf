"""Files that are damaged or far too large are refused, and never crash the reader."""

import gzip
import io
import random
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd
import pytest

import firstpassage as fp
import fuzzing
from firstpassage._base import _limits
from workbooks import xlsx

TOKENS = [
    b"",
    b",",
    b"\n",
    b"%",
    b"-",
    b"0",
    b"9" * 20,
    b'"',
    b".",
    b"e",
    b"Y",
    b"\xff",
    b" ",
    b"inf",
]


def mutated(sample, rng):
    for _ in range(rng.randint(1, 3)):
        at, source = (rng.randrange(len(sample) + 1) for _ in range(2))
        piece = rng.choice([rng.choice(TOKENS), sample[source : source + 6], rng.randbytes(1)])
        sample = sample[:at] + piece + sample[at + rng.choice([0, 1, 4]) :]
    return sample


@pytest.mark.parametrize("target", fuzzing.SAMPLES, ids=lambda target: target.__name__)
def test_seeded_mutations(target):
    rng = random.Random(1)
    for _ in range(300):
        target(mutated(rng.choice(fuzzing.SAMPLES[target]), rng))


def bomb():
    with ZipFile(buffer := io.BytesIO(xlsx(quotes=[["5Y"], [1]])), "a", ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(2**26 + 1))
    return buffer.getvalue()


def parquet(cell):
    return pd.DataFrame({"name": ["A", cell], "5Y": 100}).to_parquet()


LONG = "x" * (_limits.CELL_CHARACTERS + 1)
TOO_LARGE = {
    "line": (lambda: "name,5Y\nA," + "1" * 2**23, "a line above the limit of 4 MiB"),
    "packed line": (lambda: gzip.compress(b"x" * 2**23), "a line above the limit"),
    "cell": (lambda: f"name,5Y\nA,1\n{LONG},1\n", "line 3, column 'name': a cell is longer than"),
    "quoted cell": (
        lambda: f'name,5Y\nA,1\n "{LONG}",1\n',
        "line 3: field larger than field limit",
    ),
    "header": (lambda: f"{LONG},5Y\nA,1\n", "a cell is longer than"),
    "Parquet cell": (lambda: parquet(LONG), "row 2, column 'name': a cell is longer than"),
    "columns": (lambda: "name,5Y" + ",x" * 30_000 + "\nA,1\n", "more columns than the limit"),
    "gzip": (lambda: gzip.compress(b"5Y\n" + b"\n" * (2**26 + 2**20)), "500 times its size"),
    "workbook": (bomb, "500 times its size"),
}


@pytest.mark.parametrize("kind", TOO_LARGE)
def test_limits(write, kind):
    content, message = TOO_LARGE[kind]
    with pytest.raises(fp.InputError, match=message):
        fp.read_portfolio(write(content()), 0.3)


def test_the_longest_cell_and_the_widest_row_are_read(write):
    digits = "7" * _limits.CELL_CHARACTERS
    assert fp.read_portfolio(write(f"name,5Y,{digits}\n{digits},100,{digits}\n")).names == [digits]
    padding = "," * (_limits.COLUMNS - 2)
    assert fp.read_portfolio(write(f"name,5Y{padding}\nA,100{padding}\n")).names == ["A"]
