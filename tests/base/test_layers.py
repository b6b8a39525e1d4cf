"""The layout of docs/architecture.md, proved from the sources.

Every import counts, also one inside a function or under TYPE_CHECKING.
"""

import ast
import graphlib
import importlib.util
import re

import pytest

from support import ROOT

PACKAGE, CPP = ROOT / "python" / "firstpassage", ROOT / "cpp"
# These are below every folder. The rest of the package's top level is above them all.
FOUNDATIONS = {"_core", "_exports", "_version"}


def layers(language):
    """The rank of each folder: its place in the page's table for that language."""
    page = (ROOT / "docs" / "architecture.md").read_text()
    table = re.search(rf"^\| {re.escape(language)}.*?\n\n", page, re.MULTILINE | re.DOTALL)[0]
    cells = [row.split("|")[1] for row in table.strip().splitlines()[2:]]
    return {folder: rank for rank, folder in enumerate(re.findall(r"`(\w+)/`", " ".join(cells)))}


def imports(source, package, modules):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            origin = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                yield name if (name := f"{origin}.{alias.name}") in modules else origin


def python_graph():
    paths = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
        for path in [*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.pyi")]
    }
    modules = {name.removesuffix(".__init__") for name in paths}
    return {
        name.removesuffix(".__init__"): modules.intersection(
            imports(path.read_text(), name.rpartition(".")[0], modules)
        )
        for name, path in paths.items()
    }


def cpp_graph():
    return {
        path.relative_to(CPP).as_posix(): re.findall(r'^#\s*include "(.*)"', path.read_text(), re.M)
        for path in CPP.rglob("*.[ch]pp")
    }


def upward(graph, rank):
    return [(user, used) for user in graph for used in graph[user] if rank(used) > rank(user)]


def test_hidden_imports_are_found():
    source = "if TYPE_CHECKING:\n from ..b import Name\ndef f():\n from . import c\n import p.d"
    assert set(imports(source, "p.a", {"p.a.c"})) == {"p.b", "p.a.c", "p.d"}


@pytest.mark.parametrize("make_graph", [python_graph, cpp_graph])
def test_nothing_depends_on_itself(make_graph):
    graph = make_graph()
    assert sum(map(len, graph.values())) > len(graph) > 100
    # A cycle raises, with its members. A file that does not exist would add to the order.
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(graph)


def test_python_folders_depend_only_on_those_above():
    ranks = layers("Python")
    assert set(ranks) == {path.parent.name for path in PACKAGE.glob("*/__init__.py*")}

    def rank(module):
        part = f"{module}.".split(".")[1]
        return ranks["_base"] if part in FOUNDATIONS else ranks.get(part, len(ranks))

    assert upward(python_graph(), rank) == []


def test_cpp_folders_depend_only_on_those_above():
    ranks = layers("C++")
    assert set(ranks) == {path.name for path in CPP.iterdir() if path.is_dir()}
    assert upward(cpp_graph(), lambda file: ranks[file.split("/")[0]]) == []


def test_only_the_bindings_know_python():
    pattern = re.compile(r"#\s*include <(pybind11/|Python\.h)")
    users = {file for file in cpp_graph() if pattern.search((CPP / file).read_text())}
    assert {file.split("/")[0] for file in users} == {"bindings"}
