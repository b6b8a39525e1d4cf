"""Every example in the README, the manual and examples/ runs, and prints what it is said to."""

import re
import runpy
import shlex
import sys

import matplotlib.pyplot as plt
import pytest

from firstpassage.cli import _commands
from support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
TUTORIALS = [page for page in PAGES if page.parent.name == "tutorials"]
OTHER_PAGES = [page for page in PAGES if page not in TUTORIALS]
SCRIPTS = [path for path in sorted(ROOT.glob("examples/*.py")) if not path.stem.startswith("make_")]


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def python_blocks(page):
    return blocks(page, "python")


def commands(program):
    lines = (
        line for page in OTHER_PAGES for block in blocks(page, "sh") for line in block.splitlines()
    )
    split = (shlex.split(line, comments=True) for line in lines)
    return [words[1:] for words in split if words[:1] == [program]]


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.fixture(autouse=True)
def _in_a_copy_of_the_checkout(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("page", [*filter(python_blocks, OTHER_PAGES)], ids=name_of)
def test_python_blocks_run(page):
    namespace = {}
    for number, block in enumerate(python_blocks(page), start=1):
        exec(compile(block, f"{page.name}, example {number}", "exec"), namespace)
    assert "fp" in namespace


def output_of_command(words, capsys):
    with pytest.raises(SystemExit) as stop:
        _commands.main(words)
    printed = capsys.readouterr()
    assert stop.value.code == 0, printed.err
    return printed.out


@pytest.mark.parametrize("page", TUTORIALS, ids=name_of)
def test_tutorials_print_what_they_show(page, capsys):
    steps = re.findall(
        r"^```(python|sh)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?",
        page.read_text(),
        re.DOTALL | re.MULTILINE,
    )
    assert sum(bool(shown) for *_, shown in steps) == len(blocks(page, "text")) > 0
    namespace = {}
    for language, code, shown in steps:
        if language == "python":
            exec(code, namespace)
            printed = capsys.readouterr().out
        else:
            printed = output_of_command(shlex.split(code)[1:], capsys)
        if shown or language == "python":
            assert printed.split() == shown.split(), f"{code}\nnow prints\n\n{printed}"


@pytest.fixture
def scheduler():
    """In place of the one that the manual starts by hand, which would need a fixed port."""
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, processes=False, **options) as cluster:
        yield cluster.scheduler_address


@pytest.mark.parametrize("words", commands("firstpassage"), ids=" ".join)
def test_commands_print_a_result(words, request, capsys):
    if "--scenarios" in words:
        words[words.index("--scenarios") + 1] = "5000"
    if "--scheduler" in words:
        words[words.index("--scheduler") + 1] = request.getfixturevalue("scheduler")
    assert re.search(r"\d\.\d", output_of_command(words, capsys))


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.name)
def test_scripts_print_a_result(script, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    printed = capsys.readouterr().out
    assert re.search(r"\d\.\d", printed)
    assert not re.search(r"\bnan\b", printed)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), (path, anchor)
