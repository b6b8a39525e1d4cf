"""Runs as containers and mixed clusters treat them."""

import fcntl
import os
import signal
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

import firstpassage as fp
from firstpassage._base import _cgroups, _runtime
from firstpassage.io import _output
from firstpassage.runs import _lock, _pd
from support import ROOT, python


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "200000 100000"}, 2),
        (
            {
                "cpu.max": "max 100000",
                "pods/a/cpu.max": "150000 100000",
                "pods/cpu.max": "800000 100000",
            },
            2,
        ),
        ({"pods/cpu.max": "50000 100000", "pods/a/cpu.max": "max 100000"}, 1),
        ({"cpu,cpuacct/cpu.cfs_quota_us": "300000", "cpu,cpuacct/cpu.cfs_period_us": "100000"}, 3),
        ({"cpu/docker/cpu.cfs_quota_us": "-1", "cpu/docker/cpu.cfs_period_us": "100000"}, None),
        ({"cpu.max": "garbled"}, None),
    ],
)
def test_quotas_of_control_groups(tmp_path, files, cores):
    groups = {"../../../proc/self/cgroup": "4:memory:/x\n3:cpu,cpuacct:/docker\n0::/pods/a\n"}
    for name, content in (groups | files).items():
        path = Path(os.path.normpath(tmp_path / "sys/fs/cgroup" / name))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content)
    assert _cgroups.cpu_quota(str(tmp_path)) == cores


def test_the_default_threads_keep_to_the_quota_or_the_environment(monkeypatch):
    monkeypatch.delenv("FIRSTPASSAGE_THREADS", raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(_runtime, "cpu_quota", lambda: 2)
    assert fp.get_threads() == 2
    monkeypatch.setenv("FIRSTPASSAGE_THREADS", "5")
    assert fp.get_threads() == 5
    monkeypatch.setenv("FIRSTPASSAGE_THREADS", "many")
    with pytest.raises(fp.InputError, match="FIRSTPASSAGE_THREADS must be a whole number"):
        fp.get_threads()


def test_a_call_while_pandas_is_half_imported():
    code = (
        "import sys, types, firstpassage as fp; "
        "sys.modules['pandas'] = types.ModuleType('pandas'); "
        "print(fp.BrownianMotion([0.0]).hitting_time(1, 0).cdf([1]).round(4))"
    )
    assert python(code).stdout == "[0.3173]\n"


def test_sigterm_is_an_interruption_with_its_own_exit_code(tmp_path, wait_for):
    options = "--corr 0.3 --scenarios 1e9 --model gaussian_copula --threads 1 --out"
    book, out = ROOT / "examples" / "synthetic_book.csv", tmp_path / "out"
    command = [sys.executable, "-m", "firstpassage", "portfolio", book, *options.split(), out]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_for((out / "chunk-000000.npz").exists)
            process.send_signal(signal.SIGTERM)
            assert "To resume, run the same command again" in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 143
    assert (out / "chunk-000000.npz").exists()
    assert not list(out.glob(".*"))


def test_the_lock_is_on_a_file_that_is_open_for_writing(tmp_path):
    with (tmp_path / ".lock").open("w") as other_host:
        fcntl.flock(other_host, fcntl.LOCK_EX)
        with pytest.raises(fp.InputError, match="another run"), _lock.locked(tmp_path):
            pass
        assert (tmp_path / ".lock").exists()
    with (
        _lock.locked(tmp_path),
        (tmp_path / ".lock").open("w") as late,
        pytest.raises(BlockingIOError),
    ):
        fcntl.flock(late, fcntl.LOCK_EX | fcntl.LOCK_NB)
    assert not list(tmp_path.iterdir())


def test_the_folder_is_synced_after_a_rename(tmp_path, monkeypatch):
    synced, path = [], tmp_path / "record.json"
    monkeypatch.setattr(
        os, "fsync", lambda h: synced.append((stat.S_ISDIR(os.fstat(h).st_mode), path.exists()))
    )
    _output.write_json(path, {})
    assert synced == [(False, False), (True, True)]


@pytest.fixture
def cases(write, monkeypatch):
    """A `pd` command of three chunks, whose last row has this sigma."""
    monkeypatch.setattr(_pd, "_FEWEST_CHUNK_ROWS", 2)
    monkeypatch.setitem(_pd._CHUNK_VALUES, "brownian", 1)
    return lambda sigma: (
        "pd",
        write("sigma,start,barrier\n" + "1,1,0\n" * 5 + f"{sigma},1,0\n"),
        "--out",
        "pd.csv",
    )


def test_no_failure_removes_finished_chunks(run, cases, monkeypatch):
    solve, calls = _pd.DefaultProbabilities.solve, []

    def failing(*arguments, **keywords):
        if len(calls) == 2:
            raise fp.InputError("a worker has another release")
        calls.append(1)
        return solve(*arguments, **keywords)

    with monkeypatch.context() as patch:
        patch.setattr(_pd.DefaultProbabilities, "solve", failing)
        run(*cases(1), code=2)
    assert "Resumed from 2 finished chunks" in run(*cases(1)).err
    assert not Path("pd.csv.chunks").exists()


def test_a_mended_file_starts_afresh_unasked(run, cases):
    run(*cases(-1), code=2)
    assert len(list(Path("pd.csv.chunks").glob("chunk-*"))) == 2
    assert "Resumed" not in run(*cases(2)).err
    assert pd.read_csv("pd.csv").sigma.tolist() == [1] * 5 + [2]


def test_tls_without_certificates(run, cases):
    assert "needs certificates" in run(*cases(1), "--scheduler", "tls://127.0.0.1:1", code=2).err


@pytest.mark.usefixtures("small_chunks")
def test_workers_that_lack_this_release_get_no_work(start, wait_for, tmp_path, monkeypatch, caplog):
    distributed = pytest.importorskip("distributed")
    book = fp.Portfolio(fp.SurvivalCurve([5], [[0.02], [0.1]]), 0.4)
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=0, processes=False, scheduler_port=0, **local
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        ThreadPoolExecutor() as pool,
    ):

        def wait_for_workers(count):
            wait_for(lambda: len(cluster.scheduler.workers) == count)

        def worker(package=None):
            """`package` is what the worker has in place of the library."""
            options = "--host 127.0.0.1 --nthreads 1 --no-nanny --no-dashboard --dashboard-address"
            preload = ["--preload", f"import sys; sys.modules['firstpassage'] = {package}\n"]
            return start(
                "distributed.cli.dask_worker",
                *(cluster.scheduler_address, *options.split(), "127.0.0.1:0"),
                *("--local-directory", tmp_path, *(preload if package else ())),
            )

        # A run outlives its only worker, says so, and is finished by one that joins later.
        first = worker()
        wait_for_workers(1)
        running = pool.submit(book.losses, 10_000, seed=1, client=client)
        wait_for(lambda: cluster.scheduler.tasks)
        first.kill()
        wait_for(lambda: "No worker is left" in caplog.text)
        cluster.scale(1)  # a worker in this process
        wait_for_workers(1)
        without = worker("None")
        wait_for_workers(2)
        assert running.result(timeout=120) == book.losses(10_000, seed=1)

        assert book.losses(3000, seed=1, client=client) == book.losses(3000, seed=1)
        assert "cannot import firstpassage" in caplog.text
        assert without.poll() is None
        cluster.scale(0)
        wait_for_workers(1)
        with pytest.raises(fp.InputError, match="no worker can take the work"):
            book.losses(3000, client=client)
        monkeypatch.setattr(fp, "__version__", "99.0")
        monkeypatch.setattr(
            client, "run", lambda *_, workers, **__: dict.fromkeys(workers, "0.1.0")
        )
        with pytest.raises(fp.InputError, match="has firstpassage 0.1.0, but the client has 99.0"):
            book.losses(3000, client=client)
