import io
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import firstpassage as fp
from firstpassage.runs import _pd, _plots
from firstpassage.runs._pd import DefaultProbabilities
from support import ROOT

pytestmark = pytest.mark.usefixtures("small_chunks")
EXACT = dict.fromkeys(["pd_1", "pd_3", "pd_5"], float)


def cases(rows=40):
    rng = np.random.default_rng(1)
    columns = {"drift": (-0.1, 0.1), "sigma": (0.2, 0.5), "start": (0.3, 1)}
    drawn = {name: rng.uniform(*span, rows).round(2) for name, span in columns.items()}
    return pd.DataFrame({"name": [f"{i:04d}" for i in range(rows)], **drawn, "barrier": 0.0})


def closed_form(table, t):
    x, mu, scale = table.start, table.drift, table.sigma * np.sqrt(t)
    reflected = np.exp(-2 * mu * x / table.sigma**2) * norm.cdf((mu * t - x) / scale)
    return norm.cdf((-x - mu * t) / scale) + reflected


def read(text):
    return pd.read_csv(io.StringIO(text), dtype={"name": str}, converters=EXACT)


def test_frame_keeps_its_rows_and_labels():
    table = cases().set_index("name").iloc[::-1]
    result = fp.pd_table(table, horizons=[0.5, 10])
    assert list(result) == [*table, "pd_0.5", "pd_10"]
    assert "pd_10" not in table
    pd.testing.assert_series_equal(
        result.pd_10, closed_form(table, 10), check_names=False, rtol=1e-12, atol=0
    )
    assert list(fp.pd_table(table[:0])) == [*table, "pd_1", "pd_3", "pd_5"]


@pytest.mark.parametrize(("model", "table"), [("jump", "levy_hitting"), ("ou", "rou_hitting")])
def test_reference_tables(model, table):
    path = ROOT / "tests" / "reference" / f"{table}.csv"
    rows = pd.read_csv(path)
    for t, alike in rows.groupby("t"):
        result = fp.pd_table(alike, model, t)
        np.testing.assert_allclose(result.iloc[:, -1], alike.cdf, rtol=1e-8)


@pytest.mark.parametrize("model", ["brownian", "ou", "jump"])
def test_examples(run, model):
    path = ROOT / "examples" / f"pd_{model}.csv"
    result = read(run("pd", path, "--model", model, "--plot", "pd.svg").out)
    assert (np.diff(result[["pd_1", "pd_3", "pd_5"]]) > 0).all()
    assert result.pd_5.tolist() == fp.pd_table(path, model).pd_5.tolist()
    assert result.name[0] in Path("pd.svg").read_text()
    if model != "brownian":
        assert f"belong to the model '{model}'" in run("pd", path, code=2).err


def test_ways_to_give_jumps(write):
    fixed = {"drift": 0.1, "sigma": 0.3, "intensity": 2.0, "p_up": 0.0}
    law = fp.JumpDiffusion(**fixed, down_weights=[0.25, 0.75], down_rates=[2.5, 9])
    weights = [[0.25, 0.75], "0.25 0.75", "[0.25, 0.75]", "0,25 0,75", np.array([0.25, 0.75])]
    table = pd.DataFrame({**fixed, "start": 1, "barrier": 0, "down_weights": weights})
    table["down_rates"] = [[2.5, 9]] * len(table)
    assert set(fp.pd_table(table, "jump").pd_3) == {law.hitting_time(1, 0).cdf(3)}

    kou = write("drift,sigma,intensity,P Up,up_rate,down_rate,start,barrier\n0,1,2,30%,4,5,1,0\n")
    expected = fp.JumpDiffusion.kou(0, 1, 2, 0.3, 4, 5).hitting_time(1, 0).cdf(1)
    assert fp.pd_table(kou, "jump").pd_1[0] == expected


@pytest.mark.parametrize("source", ["csv", "continental", "quoted", "parquet"])
@pytest.mark.parametrize("out", ["out.csv", "out.parquet"])
def test_files_stream(run, source, out):
    table = cases()
    if source == "parquet":
        table.to_parquet("cases")
    else:
        if source == "quoted":
            table["name"] += ',\n"x"\n'
        dialect = {"sep": ";", "decimal": ","} if source == "continental" else {}
        table.to_csv("cases", index=False, **dialect)
    assert "Wrote 40 rows" in run("pd", "cases", "--out", out, "--plot", "pd.png").err
    result = read(Path(out).read_text()) if out == "out.csv" else pd.read_parquet(out)
    pd.testing.assert_frame_equal(result, fp.pd_table(table), check_dtype=False, check_exact=True)
    assert set(os.listdir()) == {"cases", "pd.png", out, *["out.csv.json"] * (out == "out.csv")}


def spoiled():
    lines = cases().to_csv(index=False).splitlines()
    lines[20] = "bad,0.1,-0.2,1,0"
    lines[25] = "worse,fast,0.2,1,0"
    lines[30] = "short,0.1"
    lines[35] = "blank,0.1,0.2,,0"
    return "\n".join(["Title", "", *lines])


def test_blocks_cut_into_chunks_keep_their_lines(run, write, monkeypatch):
    whole = run("pd", write(spoiled()), "--refused", "whole.csv")
    monkeypatch.setattr(_pd, "_CHUNK_VALUES", {"brownian": 1})
    monkeypatch.setattr(_pd, "_FEWEST_CHUNK_ROWS", 3)
    assert run("pd", "input.csv", "--refused", "cut.csv").out == whole.out
    assert Path("cut.csv").read_text() == Path("whole.csv").read_text()


def test_a_bad_row_stops_the_run(run, write):
    path, old = write(spoiled()), write("earlier result", "out.csv")
    message = run("pd", path, "--out", old, code=2).err
    assert "input.csv, line 23, column 'sigma': '-0.2' must be positive" in message
    assert old.read_text() == "earlier result"
    assert set(os.listdir()) == {"input.csv", "out.csv", "out.csv.chunks"}


def test_carrying_on(run, write):
    done = run("pd", write(spoiled()), "--refused", "refused.csv")
    assert "Refused 4 of 40 rows" in done.err
    assert read(done.out).pd_5.tolist() == fp.pd_table(cases().drop([19, 24, 29, 34])).pd_5.tolist()
    refused = pd.read_csv("refused.csv")
    assert refused.line.tolist() == [23, 28, 33, 38]
    assert refused.name.tolist() == ["bad", "worse", "short", "blank"]
    assert refused.reason[1] == "column 'drift': 'fast' is not a number"


def test_a_row_of_totals_is_no_case(run, write):
    path = write("name,start,barrier\nA,1,0.5\nB,2,0.25\nTotal,3,0.75\n")
    assert read(run("pd", path, "--refused", "refused.csv").out).name.tolist() == ["A", "B"]
    assert "sums up the rows above" in Path("refused.csv").read_text()


@pytest.mark.parametrize(("title", "reduce"), [("Total", "sum"), ("Average", "mean")])
def test_totals_are_found_below_many_blocks(title, reduce):
    table = cases()
    table.loc[40] = {"name": title, **table.drop(columns="name").agg(reduce)}
    refused = fp.pd_table(table, errors="report").refused.dropna()
    assert refused.to_dict() == {40: f"the row '{title}' sums up the rows above it; remove it"}


def test_a_company_called_total_is_a_case():
    table = pd.DataFrame({"name": ["A", "B", "Total"], "drift": 0, "start": 1, "barrier": 0})
    assert fp.pd_table(table).pd_1[2] == pytest.approx(2 * norm.cdf(-1))


def test_units_in_headers_and_output_that_reads_back(run, write):
    first = run("pd", write("Drift (bp),Sigma (%),start,barrier\n100,20,1,0\n100,20%,1,0\n")).out
    same = pd.DataFrame({"drift": [0.01] * 2, "sigma": 0.2, "start": 1})
    np.testing.assert_allclose(read(first).pd_5, closed_form(same, 5), rtol=1e-12)
    again = run("pd", write(first))
    assert again.out == first
    assert again.err.endswith("the results replace 'pd_1', 'pd_3', 'pd_5'.\n")
    assert "passing through" not in again.err


def test_the_sample_for_a_plot_is_evenly_spaced(monkeypatch):
    monkeypatch.setattr(_plots, "_MOST_POINTS", 30)
    sample = _plots.Sample()
    for part in np.array_split(np.arange(100), 33):
        sample.add(part, map(str, part))
    assert (sample.total, sample.results.tolist()) == (100, list(range(0, 100, 4)))
    assert sample.labels == list(map(str, range(25)))


@pytest.mark.parametrize(
    ("model", "header", "meant"),
    [
        ("brownian", "mu", "drift"),
        ("brownian", "Vol (%)", "sigma"),
        ("brownian", "sigam", "sigma"),
        ("ou", "lower_bound", "lower"),
    ],
)
def test_no_default_stands_in_beside_a_column_that_resembles_it(model, header, meant):
    own = {"kappa": 1, "theta": 0, "sigma": 1} if model == "ou" else {}
    table = pd.DataFrame([{"start": 1, "barrier": 2, header: 0.2, **own}])
    with pytest.raises(fp.InputError, match=f"no column headed {meant}, but"):
        fp.pd_table(table, model)
    assert fp.pd_table(table.assign(**{meant: 0.5}), model)[header][0] == 0.2


def test_refused_rows_keep_their_own_line_column(run, write):
    run("pd", write("line,start,barrier\nretail,x,0\n"), "--refused", "refused.csv")
    assert pd.read_csv("refused.csv").loc[0, ["input_line", "line"]].tolist() == ["retail", 2]


def test_nothing_but_bad_rows(run, write):
    path = write("start,barrier\nx,0\n")
    done = run("pd", path, "--refused", "refused.csv", "--out", "pd.parquet", "--plot", "pd.svg")
    assert "Refused 1 of 1 row" in done.err
    assert pd.read_parquet("pd.parquet").shape == (0, 5)


def test_rows_that_the_model_refuses():
    table = pd.DataFrame(
        {"kappa": 1, "theta": 0, "sigma": 1, "upper": 2, "barrier": 0}, list("abcde")
    )
    table["start"] = [1, 3, 1, 1, 4]
    with pytest.raises(fp.InputError, match=r"row 'b', column 'start': .*but is 3\.0\. With"):
        fp.pd_table(table, "ou")
    result = fp.pd_table(table, "ou", errors="report")
    assert result.refused.notna().tolist() == [False, True, False, False, True]
    assert result.pd_1.isna().equals(result.refused.notna())
    law = fp.OrnsteinUhlenbeck(1, 0, 1, upper=2).hitting_time(1, 0)
    assert result.pd_1["c"] == pytest.approx(law.cdf(1), rel=1e-12)


def test_an_interrupted_run_resumes(run, write, monkeypatch):
    write(cases().to_csv(index=False))
    run("pd", "input.csv", "--out", "whole.csv")
    calls, evaluate = [], DefaultProbabilities.evaluate

    def watched(self, columns):
        calls.append(np.size(columns["start"]))
        if len(calls) == 3:
            raise KeyboardInterrupt
        return evaluate(self, columns)

    monkeypatch.setattr(DefaultProbabilities, "evaluate", watched)
    command = "pd", "input.csv", "--out", "out.csv"
    run(*command, code=130)
    assert not Path("out.csv").exists()
    assert "horizons was 1,3,5 and is 2" in run(*command, "--horizons", 2, code=2).err
    assert "Resumed from 2 finished chunks" in run(*command).err
    assert sum(calls) - calls[2] == 40
    assert Path("out.csv").read_bytes() == Path("whole.csv").read_bytes()
    assert json.loads(Path("out.csv.json").read_text())["parameters"]["model"] == "brownian"


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("out", ["out.csv", "out.parquet"])
def test_full_disk(run, write, out):
    Path(out).symlink_to("/dev/full")
    done = run("pd", write(cases(400).to_csv()), "--out", out, code=1)
    assert f"cannot write {out}: No space left on device" in done.err


def test_formulas_stay_text_and_defaults_are_stated(run, write):
    done = run("pd", write("=head,code,start,barrier\n=1+1,-5,-1,0\n-2+3,+1e3,1,0\n"))
    assert done.out.startswith('"\'=head"')
    assert '\n"\'=1+1","-5",-1,0,' in done.out
    assert '\n"\'-2+3","+1e3",1,0,' in done.out
    assert "drift is 0.0 and sigma is 1.0" in done.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--model ou", "no column headed kappa"),
        ("--model heston", "model must be one of"),
        ("--horizons 1,12M", "must all differ"),
        ("--horizons 1,-1", "at least 0"),
        ("--horizons soon", "such as 5, 5Y or 6M"),
        ("--out out.xlsx", "must end in"),
        ("--out input.csv", "already an input"),
    ],
)
def test_bad_options(run, write, options, message):
    assert message in run("pd", write(cases().to_csv()), *options.split(), code=2).err
