import subprocess
import sys
import time
from types import SimpleNamespace

import pytest

from firstpassage.cli import _commands
from firstpassage.credit import _scenarios
from firstpassage.io._reading import _open, _text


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
    monkeypatch.setattr(_open, "BLOCK_ROWS", 7)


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
