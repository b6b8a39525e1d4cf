"""Runs with importance sampling, a precision and contributions."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import firstpassage as fp
from firstpassage.credit._contributions import Replay
from firstpassage.credit._scenarios import Scenarios
from firstpassage.runs import _portfolio_run

BOOK = """name,5Y,notional,sector
Acme,100,1.1,Banks
Borealis,300,2.3,Energy
Cato,500,0.7,Banks
Dune,200,-0.5,Energy
Elm,150,1.9,Banks
Fir,90,1.3,Energy
"""
COMMAND = (
    *("portfolio", "input.csv", "--corr", 0.3, "--seed", 5, "--levels", "0.9,0.99"),
    *("--method", "importance", "--precision", "0.4%", "--contributions", "--out", "out"),
)
OPTIONS = {"seed": 5, "method": "importance"}

pytestmark = pytest.mark.usefixtures("small_chunks")


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_the_folder_holds_what_python_gives(run, write):
    book = fp.read_portfolio(write(BOOK), 0.3)
    printed = json.loads(run(*COMMAND, "--events", "--json").out)
    loss = book.losses(10**8, levels=[0.9, 0.99], precision=0.004, **OPTIONS)
    assert 2000 < loss.scenarios == printed["scenarios"] < 10**5
    assert printed["precision"] == {"asked": 0.004, "reached": True}
    assert fp.read_losses("out") == loss
    assert fp.read_losses("out").ranges == (range(loss.scenarios),)
    assert pd.read_csv("out/losses.csv").probability.sum() == pytest.approx(1)

    for by, file in [("name", "contributions"), ("sector", "sector_contributions")]:
        table = book.contributions(loss.scenarios, q=0.99, by=by, **OPTIONS)
        stored = pd.read_parquet(f"out/{file}.parquet")
        assert (
            stored[by].tolist() == table.index.tolist() == printed["contributions"][f"by_{by}"][by]
        )
        np.testing.assert_array_equal(stored.drop(columns=by), table)

    events = pd.read_parquet("out/events.parquet")
    lost = events.name.map(dict(zip(book.names, 0.6 * book.notional, strict=True)))
    mean = events.weight @ lost / loss.scenarios
    assert mean == pytest.approx(printed["expected_loss"]["value"], 1e-12)
    assert json.loads(run(*COMMAND, "--events", "--json").out) == printed


def test_the_report_and_the_plot(run, write):
    write(BOOK)
    text = run(*COMMAND, "--plot", "tail.svg").out
    for words in ("importance sampling", "reached the precision of 0.4%", "By sector", "Borealis"):
        assert words in text
    assert max(map(len, text.splitlines())) <= 80
    assert run(*COMMAND).out == text
    assert "by sector" in Path("tail.svg").read_text()
    plain = run("portfolio", "input.csv", "--corr", 0.3, "--scenarios", 2000, "--contributions").out
    assert "Shortfall 99.9%" in plain


@pytest.mark.parametrize(("owner", "work"), [(Scenarios, "chunk_tally"), (Replay, "chunk_sums")])
def test_an_interruption_in_either_pass_changes_nothing(owner, work, run, write, monkeypatch):
    write(BOOK)
    run(*COMMAND, "--threads", 1)
    whole, starts, original = contents("out"), [], getattr(owner, work)

    def watched(self, chunk):
        starts.append(chunk.start)
        if len(starts) == 3:
            raise KeyboardInterrupt
        return original(self, chunk)

    monkeypatch.setattr(owner, work, watched)
    run(*COMMAND, "--overwrite", code=130)
    assert "precision was 0.004 and is 0.01" in run(*COMMAND, "--precision", "1%", code=2).err
    run(*COMMAND, "--threads", 3)
    assert starts[3] == starts[2] > 0
    assert contents("out") == whole


def test_the_cap_gives_a_warning_each_time(run, write):
    write(BOOK)
    for _ in range(2):
        done = run(*COMMAND, "--scenarios", 1200)
        assert "warning: the precision of 0.4% was not reached" in done.err
        assert "fell short of" in done.out


def test_progress_shows_the_error_falling(write):
    book, shown = fp.read_portfolio(write(BOOK), 0.3), []

    def progress(share, words):
        shown.append((share, float(words.split()[1][:-2])))

    job = _portfolio_run.Job("importance", [0.99], 0.004, False, threads=1, progress=progress)
    _portfolio_run.simulate(book, 10**8, 5, 1, "first_passage", job)
    (first_share, first_error), *_, (last_share, last_error) = shown
    assert first_share < last_share == 1
    assert first_error > 0.4 >= last_error


def test_bad_options_are_named(run, write):
    write(BOOK)
    assert "--method must be one of" in run(*COMMAND, "--method", "smart", code=2).err
    assert "--precision must be above 0 and below 1" in run(*COMMAND, "--precision", 2, code=2).err


def test_an_old_run_with_many_knots_starts_over(tmp_path, caplog):
    knots = np.linspace(0.05, 5, 100)
    book = fp.Portfolio(fp.SurvivalCurve(knots, np.outer([1, 2, 3], 0.02 + knots / 100)), 0.3)
    out = shutil.copytree(Path(__file__).with_name("kept-many-knots"), tmp_path / "out")
    with caplog.at_level("INFO", "firstpassage"):
        assert fp.run_portfolio(book, 2000, 5, out=out) == book.losses(2000, 5, seed=1)
    assert "starting over" in caplog.text
