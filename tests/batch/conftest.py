import re
import shlex
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest

from firstpassage.cli import _commands
from firstpassage.credit import _scenarios
from firstpassage.io._reading import _text, _typed
from firstpassage.runs import _portfolio_run


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder, and insist on its exit code."""
    monkeypatch.chdir(tmp_path)

    def command(*words, code=0):
        with pytest.raises(SystemExit) as stop:
            _commands.main([str(word) for word in words])
        out, err = capsys.readouterr()
        assert stop.value.code == code, err
        return SimpleNamespace(out=out, err=err)

    return command


@pytest.fixture
def write(tmp_path):
    def file(content, name="input.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return file


@pytest.fixture
def small_chunks(monkeypatch):
    """Many chunks and blocks from little work."""
    monkeypatch.setattr(_scenarios, "_CHUNK_SCENARIOS", (500, 500))
    monkeypatch.setattr(_text, "_BLOCK_CHARACTERS", 200)
    monkeypatch.setattr(_typed, "BLOCK_ROWS", 7)


@pytest.fixture
def start():
    """Start `python -m ...` processes, all of which end with the test."""
    started = []

    def process(*words):
        command = [sys.executable, "-m", *map(str, words)]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        started.append(subprocess.Popen(command, **quiet))
        return started[-1]

    yield process
    for child in started:
        child.kill()
        child.wait()


@pytest.fixture
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, "timed out"
            time.sleep(0.005)

    return wait


@pytest.fixture
def job(run, monkeypatch):
    """Run `portfolio`. Its output comes with the book that it simulated, and the exact loss."""

    def portfolio(file, *words, code=0):
        simulated, simulate = [], _portfolio_run.simulate

        def watched(book, scenarios, horizon, *others, **keywords):
            simulated[:] = book, book.exact_expected_loss(horizon)
            return simulate(book, scenarios, horizon, *others, **keywords)

        with monkeypatch.context() as patch:
            patch.setattr(_portfolio_run, "simulate", watched)
            settings = "--corr", 0.3, "--scenarios", 1000, "--levels", 0.9, "--seed", 1
            done = run("portfolio", file, *settings, *words, code=code)
        done.book, done.loss = simulated or (None, None)
        return done

    return portfolio


@pytest.fixture
def advice():
    """The first run of options in a message, as a shell would split them."""

    def options(message, flag):
        value = r"""(?:"[^"]*"|'[^']*'|\S*[^\s.,;])"""
        return shlex.split(re.search(rf"{flag} {value}(?: --[\w-]+ {value})*", message)[0])

    return options
