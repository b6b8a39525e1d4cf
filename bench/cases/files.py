"""Reading a large book, beside the simulation that it is read for."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import firstpassage as fp
from books import DATE, write_positions
from harness import Race, case

WORK = "Reading a million positions on 100,000 issuers"
FOLDER = tempfile.TemporaryDirectory()


@cache
def files() -> tuple[Path, Path]:
    return write_positions(Path(FOLDER.name), 100_000, 1_000_000)


def read() -> fp.Portfolio:
    return fp.read_portfolio(files()[0], 0.3, positions=files()[1], date=DATE)


@case(WORK, unit="book", peer="1,000 of its scenarios", target=1)
def beside_scenarios() -> Race:
    book = read()

    def agree(ours: fp.Portfolio, loss: fp.LossDistribution) -> None:
        mean = loss.expected_loss
        assert abs(ours.exact_expected_loss(5) - mean.value) < 4 * mean.standard_error

    return Race(read, lambda: book.losses(1000, 5, seed=1), agree, rounds=1)


@case(WORK, unit="book", peer="`pandas.read_csv` alone, with no checks or fit")
def in_pandas() -> Race:
    def peer() -> pd.DataFrame:
        pd.read_csv(files()[0])
        held = pd.read_csv(files()[1], thousands=",", parse_dates=["maturity"])
        return held.assign(recovery=held["recovery"].str[:-1].astype(float) / 100)

    def agree(ours: fp.Portfolio, held: pd.DataFrame) -> None:
        np.testing.assert_allclose(ours.notional, held.groupby("issuer")["notional"].sum(), 1e-9)

    files()  # written outside the time
    return Race(read, peer, agree, rounds=1)
