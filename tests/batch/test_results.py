"""Result folders: what they hold, and how a run resumes."""

import errno
import hashlib
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

import firstpassage as fp
from firstpassage.credit import _scenarios
from firstpassage.credit._scenarios import Scenarios
from firstpassage.runs import _lock
from support import ROOT

KEPT = Path(__file__).parent / "kept"
QUOTES = "name,1Y,5Y,notional\n=SUM(A1),100,150,1.1\n0012,300,350,2.3\n@home,500,900,0.7\n"
COMMAND = "portfolio input.csv --corr 0.3 --scenarios 2001 --json --out out --events".split()  # noqa: SIM905

pytestmark = pytest.mark.usefixtures("small_chunks")


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_folder(run, write):
    path = write(QUOTES)
    printed = json.loads(run(*COMMAND, "--seed", 5).out)
    book = fp.read_portfolio(path, 0.3)
    assert fp.read_losses("out") == book.losses(2001, 5, seed=5)
    assert json.loads(Path("out/summary.json").read_text()) == printed

    record = json.loads(Path("out/run.json").read_text())
    assert (record["format"], record["version"]) == (2, fp.__version__)
    assert record["inputs"]["book"]["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()
    assert record["parameters"].items() >= {"seed": 5, "corr": 0.3, "horizon": 5}.items()
    assert json.loads(pq.read_schema("out/losses.parquet").metadata[b"firstpassage"]) == record

    events, times = pd.read_parquet("out/events.parquet"), book.default_times(2001, 5, seed=5)
    scenario, name = np.nonzero(np.isfinite(times))
    assert events.scenario.tolist() == scenario.tolist()
    assert events.name.tolist() == [book.names[i] for i in name]
    assert events.time.tolist() == times[scenario, name].tolist()
    for table in ("measures", "default_counts", "losses"):
        text = pyarrow.csv.read_csv(f"out/{table}.csv").to_pandas()
        pd.testing.assert_frame_equal(
            text, pd.read_parquet(f"out/{table}.parquet"), check_exact=True, check_dtype=False
        )
    for table in ("names", "events"):
        names = pd.read_csv(f"out/{table}.csv", dtype=str).name
        assert set(names) == {"'=SUM(A1)", "0012", "'@home"}


def test_a_full_disk_at_every_write_resumes_to_the_same_files(run, write, monkeypatch):
    write(QUOTES)
    monkeypatch.setattr(_scenarios, "_CHUNK_SCENARIOS", (1500, 1500))
    writes, sync = [], os.fsync
    monkeypatch.setattr(os, "fsync", writes.append)
    run(*COMMAND, "--seed", 5)
    whole = contents("out")

    for moment in range(len(writes)):
        room = iter(range(moment))

        def fill_up(_, room=room):
            if next(room, None) is None:
                raise OSError(errno.ENOSPC, "")

        monkeypatch.setattr(os, "fsync", fill_up)
        failed = run(*COMMAND, "--seed", 5, "--overwrite", code=1)
        assert "error: cannot write out" in failed.err
        assert "No space left on device" in failed.err
        for name, content in contents("out").items():
            assert name.startswith("chunk-") or content == whole[name]
        monkeypatch.setattr(os, "fsync", sync)
        run(*COMMAND, "--seed", 5)
        assert contents("out") == whole


@pytest.fixture
def interrupted(run, write, monkeypatch):
    """A run with no seed that Ctrl-C stopped after three chunks, and a list of later chunks."""
    write(QUOTES)
    simulated, chunk_events = [], Scenarios.chunk_events

    def watched(self, chunk):
        simulated.append(chunk.start)
        if simulated == [0, 500, 1000, 1500]:
            simulated.clear()
            raise KeyboardInterrupt
        return chunk_events(self, chunk)

    monkeypatch.setattr(Scenarios, "chunk_events", watched)
    assert "run the same command again" in run(*COMMAND, code=130).err
    return simulated


def test_resuming_skips_finished_chunks_and_keeps_the_seed(run, interrupted):
    with pytest.raises(fp.InputError, match="not finished"):
        fp.read_losses("out")
    done = run(*COMMAND, "--threads", 1)
    assert interrupted == [1500, 2000]
    assert "Resumed from 3 finished chunks" in done.err
    book, seed = fp.read_portfolio("input.csv", 0.3), json.loads(done.out)["seed"]
    assert fp.read_losses("out") == book.losses(2001, 5, seed)
    assert run(*COMMAND).out == done.out
    assert interrupted == [1500, 2000]


def test_a_damaged_chunk_is_done_again(run, interrupted):
    chunk = Path("out/chunk-000002.npz")
    damaged = bytearray(chunk.read_bytes())
    damaged[200] ^= 1
    chunk.write_bytes(damaged)
    run(*COMMAND)
    assert interrupted == [1000, 1500, 2000]


def test_changed_input_is_refused(run, write, interrupted):
    before = contents("out")
    assert "horizon was 5.0 and is 3.0" in run(*COMMAND, "--horizon", 3, code=2).err
    assert "seed was" in run(*COMMAND, "--seed", 1, code=2).err
    write(QUOTES.replace("350", "351"))
    assert "the book file's hash was" in run(*COMMAND, code=2).err
    assert contents("out") == before

    Path("out/mine.txt").write_text("keep")
    run(*COMMAND[:-1], "--overwrite")
    assert "mine.txt" in contents("out")
    assert not [name for name in contents("out") if name.startswith(("chunk", "events"))]


def test_other_people_s_files_and_runs_are_left_alone(run, write):
    write(QUOTES)
    with _lock.locked(Path("out")):
        assert "another run is writing" in run(*COMMAND, code=2).err
    Path("out/names.csv").write_text("mine")
    assert "is not from a run" in run(*COMMAND, code=2).err
    assert contents("out") == {"names.csv": b"mine"}


def test_from_python(write, tmp_path):
    book, out = fp.read_portfolio(write(QUOTES), 0.3), tmp_path / "out"
    assert fp.run_portfolio(book, 1200, seed=3, out=out) == book.losses(1200, seed=3)
    with pytest.raises(fp.InputError, match="portfolio_sha256 was"):
        fp.run_portfolio(fp.Portfolio(book.curves, 0.31), 1200, seed=3, out=out)
    record = out / "run.json"
    record.write_text(record.read_text().replace('"format": 2', '"format": 3'))
    with pytest.raises(fp.InputError, match="upgrade firstpassage"):
        fp.read_losses(out)


def test_a_killed_process_resumes(run, start, wait_for, monkeypatch, tmp_path):
    monkeypatch.undo()
    path, out = ROOT / "examples" / "synthetic_book.csv", tmp_path / "out"
    options = "--corr 0.3 --scenarios 300000 --seed 1 --model gaussian_copula --threads 1 --out"
    command = "portfolio", path, *options.split(), out
    process = start("firstpassage", *command)
    wait_for((out / "chunk-000000.npz").exists)
    process.kill()
    process.wait()
    assert "Resumed from" in run(*command).err
    book = fp.read_portfolio(path, 0.3)
    assert fp.read_losses(out) == book.losses(300_000, 5, seed=1, model="gaussian_copula")


@pytest.mark.parametrize("folder", sorted(KEPT.glob("*/")), ids=lambda folder: folder.name)
def test_folders_of_earlier_releases_are_read(folder):
    loss, figures = fp.read_losses(folder), json.loads((folder / "summary.json").read_text())
    assert (loss.scenarios, loss.seed) == (figures["scenarios"], figures["seed"])
    assert vars(loss.expected_loss) == pytest.approx(figures["expected_loss"], rel=1e-12)
    assert loss.value_at_risk(0.99).value == figures["value_at_risk"]["0.99"]["value"]


@pytest.mark.parametrize(
    "folder", sorted(KEPT.with_name("kept-unfinished").glob("*/")), ids=lambda folder: folder.name
)
def test_runs_begun_by_earlier_releases_are_finished(folder, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("firstpassage.runs._record.__version__", "99.0")
    book = fp.Portfolio(fp.SurvivalCurve([5], [[0.02], [0.05], [0.1]]), 0.3, notional=[1, 2, 4])
    method = json.loads((folder / "run.json").read_text())["parameters"].get("method", "plain")
    with caplog.at_level("INFO", "firstpassage"):
        out = shutil.copytree(folder, tmp_path / "out")
        loss = fp.run_portfolio(book, 2000, 5, out=out, method=method)
    assert "Resumed from 2 finished chunks" in caplog.text
    assert loss == book.losses(2000, 5, seed=1, method=method) == fp.read_losses(out)


def test_the_layout_is_that_of_the_kept_folder(run, write):
    write(QUOTES)
    run(*COMMAND)
    old, new = KEPT / "0.1.0", Path("out")
    for path in old.iterdir():
        if path.suffix == ".parquet":
            assert pq.read_schema(new / path.name).equals(pq.read_schema(path))
        elif path.suffix == ".json":
            assert (
                json.loads((new / path.name).read_text()).keys()
                >= json.loads(path.read_text()).keys()
            )
        else:
            assert list(pd.read_csv(new / path.name)) == list(pd.read_csv(path))
