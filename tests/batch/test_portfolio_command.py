import json
import sys

import numpy as np
import pytest

import firstpassage as fp
from firstpassage._base import _limits
from support import ROOT, python

BOOK = ROOT / "examples" / "synthetic_book.csv"
SMALL = "name,1Y,5Y\nA,100,150\nB,300,350\nC,50,90\n"


def test_json_is_the_library_s_result(run):
    done = run("portfolio", BOOK, "--corr", "30%", "--scenarios", "2,000", "--seed", 1, "--json")
    result, book = json.loads(done.out), fp.read_portfolio(BOOK, 0.3)
    loss = book.losses(2000, 5, seed=1)
    assert (result["names"], result["scenarios"], result["seed"]) == (125, 2000, 1)
    assert result["expected_loss"] == vars(loss.expected_loss)
    assert result["value_at_risk"]["0.99"] == vars(loss.value_at_risk(0.99))
    assert result["expected_shortfall"]["0.999"] == vars(loss.expected_shortfall(0.999))
    assert result["count_probabilities"]["value"] == loss.count_probabilities.value.tolist()
    exact = np.sum((1 - book.recovery) * book.curves.cdf(5))
    assert abs(loss.expected_loss.value - exact) < 4 * loss.expected_loss.standard_error


def test_options_reach_the_model(run, write):
    path = write(SMALL)
    options = "--corr 0.2 --horizon 18M --model gaussian-copula --rate 3% --recovery 0.1 --json"
    result = json.loads(run("portfolio", path, *options.split(), "--threads", 1).out)
    book = fp.read_portfolio(path, 0.2, rate=0.03, recovery=0.1)
    loss = book.losses(100_000, 1.5, result["seed"], model="gaussian_copula")
    assert result["expected_loss"]["value"] == loss.expected_loss.value


def test_report(run, write):
    path = write(SMALL)
    text = run("portfolio", path, "--corr", 0.3, "--seed", 2, "--scenarios", 5000).out
    loss = fp.read_portfolio(path, 0.3).losses(5000, 5, seed=2)
    assert "basis points" in text
    assert "Recovery is 40%" in text
    rows = {line.split("  ")[0]: line.split("  ", 1)[-1].split() for line in text.splitlines()}
    for title, estimate in {
        "Expected loss": loss.expected_loss,
        "VaR 99%": loss.value_at_risk(0.99),
        "Expected shortfall 99.9%": loss.expected_shortfall(0.999),
    }.items():
        shown = list(map(float, rows[title][:2]))
        assert shown == pytest.approx([estimate.value, estimate.standard_error], abs=1e-5)
    assert rows["2"][0] == f"{loss.count_probabilities.value[2]:.2%}"


@pytest.mark.parametrize("quotes", [SMALL, "name,5Y,notional\nA,0,0\n"])
def test_one_scenario(run, write, quotes):
    command = "portfolio", write(quotes), "--corr", 0, "--scenarios", 1
    assert "1 scenario of" in run(*command).out
    assert json.loads(run(*command, "--json").out, parse_constant=pytest.fail)["scenarios"] == 1


def test_the_user_is_told_what_the_figures_rest_on(run, write):
    command = "portfolio", write(SMALL), "--corr", 0.3, "--scenarios"
    assert not run(*command, "1e4").err
    thin = run(*command, 9999).err
    assert "fewer than 10 scenarios lie beyond the level 99.9%" in thin
    assert "need 10,000 scenarios" in thin
    assert "No quote goes beyond 5 years" in run(*command, 10, "--horizon", "5Y6M").err


def test_a_tilde_in_an_output_is_the_home_folder(run, write, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    done = run("portfolio", write(SMALL), "--corr", 0, "--scenarios", 10, "--out=~/results")
    assert fp.read_losses(tmp_path / "home" / "results").scenarios == 10
    assert "Wrote the results to" in done.err


def test_repair(run, write):
    matrix = write(",A,B,C\nA,1,.9,.9\nB,.9,1,-.9\nC,.9,-.9,1\n", "corr.csv")
    command = "portfolio", write(SMALL), "--corr", matrix, "--scenarios", 100
    assert "smallest eigenvalue" in run(*command, code=2).err
    assert "repaired by changes of up to" in run(*command, "--repair").out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "give a correlation"),
        ("--corr 1.5", "between -1 and 1"),
        ("--corr 0,3", "must be a number"),
        ("--corr 0.3 --scenarios 0", "at least 1"),
        ("--corr 0.3 --scenarios 1e15", "at most"),
        ("--corr 0.3 --scenarios many", "whole number"),
        ("--corr 0.3 --horizon -1", "--horizon must be positive"),
        ("--corr 0.3 --horizon 1Y,5Y", "'1Y,5Y' is not one time"),
        ("--corr 0.3 --horizon 1Y,6M", "'1Y,6M' is not one time"),
        ("--corr 0.3 --scenarios 1,5", "whole number"),
        ("--corr input.csv", "but a correlation matrix needs one"),
        ("--corr 0.3 --rate 5", "0.05 for 5%"),
        ("--corr 0.3 --seed -1", "--seed must be at least 0"),
        ("--corr 0.3 --model t", "'gaussian_copula'"),
        ("--corr 0.3 --levels 99", "as in 0.99 or 99%"),
        ("--corr 0.3 --threads 0", "error: threads must be"),
        ("--corr 0.3 --events", "--events needs --out"),
        ("--corr 0.3 --plot loss.txt", "must end in"),
        ("--corr 0.3 --encoding klingon", "encoding must be"),
        ("--corr 0.3 --out input.csv", "a file is in the way"),
        ("--corr 0.3 --out o --events --scenarios 1e12", "default events"),
    ],
)
def test_bad_input_exits_2(run, write, options, message):
    done = run("portfolio", write(SMALL), *options.split(), code=2)
    assert message in done.err
    assert not done.out


def test_missing_file_and_missing_extras(run, write, monkeypatch):
    assert "cannot read nowhere.csv: No such file" in run("portfolio", "nowhere.csv", code=2).err
    for module in ("distributed", "matplotlib", "python_calamine"):
        monkeypatch.setitem(sys.modules, module, None)
    command = "portfolio", write(SMALL), "--corr", 0
    assert "firstpassage[dask]" in run(*command, "--scheduler", "127.0.0.1:1", code=2).err
    assert "firstpassage[plot]" in run(*command, "--plot", "loss.png", code=2).err
    assert "firstpassage[excel]" in run("portfolio", write(b"PK\x03\x04"), code=2).err


def test_limits(write, monkeypatch):
    unequal = fp.Portfolio(fp.read_portfolio(BOOK, 0.3).curves, 0.3, notional=np.arange(125))
    with pytest.raises(fp.InputError, match="distinct losses"):
        unequal.losses(10**10)
    monkeypatch.setattr(_limits, "MATRIX_NAMES", 2)
    with pytest.raises(fp.InputError, match="names for a matrix must be at most 2"):
        fp.read_portfolio(write(SMALL), "never opened.csv")
    monkeypatch.setattr(_limits, "NAMES", 2)
    with pytest.raises(fp.InputError, match="names must be at most 2"):
        fp.read_portfolio(write(SMALL), 0.3)


def test_results_never_replace_the_input(run, write):
    path = write("name,5Y\nA,100\n", "names.csv")
    assert "replace the input" in run("portfolio", path, "--out", ".", "--overwrite", code=2).err
    assert path.read_text() == "name,5Y\nA,100\n"


def test_a_folder_must_be_a_path():
    with pytest.raises(fp.InputError, match="folder must be the path of a folder, not None"):
        fp.read_losses(None)


def test_the_report_fits_80_columns(run, write):
    done = run("portfolio", write("name,5Y\nA,100\n"), "--scenarios", 100, "--seed", 1)
    assert max(map(len, done.out.splitlines())) <= 80


def test_names_stay_text_in_the_terminal(run, write):
    path = write("name,5Y,[red]x\n[bold]\x1b[2J,10,\n[bold]\x1b[2J,10,\n")
    message = run("portfolio", path, code=2).err
    assert "[bold]\\x1b[2J" in message
    assert "\x1b" not in message


def test_progress_bar_is_for_terminals(run, write, monkeypatch):
    command = "portfolio", write(SMALL), "--corr", 0.3, "--scenarios", 100, "--json"
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("TTY_COMPATIBLE", "0")
    assert "Simulating" not in run(*command).err
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    done = run(*command)
    assert "100%" in done.err
    assert json.loads(done.out)["scenarios"] == 100


def test_plot(run, write, tmp_path):
    run("portfolio", write(SMALL, "$a$.csv"), "--corr", 0.3, "--plot", "new/loss.svg")
    assert "VaR 99.9%" in (tmp_path / "new" / "loss.svg").read_text()


def test_help_loads_no_model_and_no_reader():
    code = "import sys, firstpassage.cli._commands; print(*sys.modules)"
    loaded = set(python(code).stdout.split())
    assert "typer" in loaded
    assert not loaded & {"pandas", "pyarrow", "rich", "firstpassage.laws", "firstpassage.processes"}
