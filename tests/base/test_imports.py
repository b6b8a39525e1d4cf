"""Names are imported on first use, which has to be invisible but for the time it saves."""

import ast
import sys
from pathlib import Path

import pytest

import firstpassage as fp
from firstpassage import _exports
from support import ROOT, python


def loaded_by(code):
    result = python(f"import sys, firstpassage as fp; {code}; print(*sys.modules)")
    assert result.returncode == 0, result.stderr
    return set(result.stdout.split())


def test_a_law_loads_nothing_heavy_and_no_other_model():
    loaded = loaded_by("fp.BrownianMotion().hitting_time(1, 0).cdf([1])")
    assert "firstpassage.processes._brownian" in loaded
    assert not loaded & {"firstpassage.credit", "firstpassage.runs", "firstpassage.processes.ou"}


def test_no_name_loads_a_heavy_package():
    loaded = loaded_by("from firstpassage import *")
    assert "firstpassage.runs" in loaded
    assert not loaded & {"pandas", "scipy", "pyarrow", "matplotlib", "typer", "rich", "distributed"}


def test_type_checkers_see_the_names_that_are_loaded():
    block = next(n for n in ast.parse(Path(fp.__file__).read_text()).body if isinstance(n, ast.If))
    declared = {name.name: f".{line.module}" for line in block.body for name in line.names}
    assert declared == _exports.MODULE_OF
    assert sorted(declared) == sorted(fp.__all__)


def test_names_are_listed_before_they_are_loaded():
    loaded_by("assert set(fp.__all__) <= set(dir(fp)); fp.inverse._gamma.GammaMixture")
    with pytest.raises(AttributeError, match="module 'firstpassage' has no attribute 'Portfolios'"):
        _ = fp.Portfolios


def test_a_pickle_opens_before_any_name_is_used():
    code = "import pickle, sys; print(len(pickle.load(open(sys.argv[1], 'rb'))))"
    result = python(code, ROOT / "tests" / "base" / "kept" / "0.1.0.pickle")
    assert result.stdout == "25\n", result.stderr


def test_first_use_from_many_threads_at_once():
    loaded_by(
        "from concurrent.futures import ThreadPoolExecutor; sys.setswitchinterval(1e-6); "
        "[*ThreadPoolExecutor(32).map(lambda name: getattr(fp, name), fp.__all__)]"
    )


def test_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "QuantLib", None)
    with pytest.raises(ImportError, match=r"pip install 'firstpassage\[quantlib\]'"):
        fp.SurvivalCurve([5], [0.02]).to_quantlib(None)
