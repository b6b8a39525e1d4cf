import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import firstpassage as fp
from support import ROOT, reference

BOOK, TRADES = (ROOT / "examples" / name for name in ("synthetic_book.csv", "cva_trades.csv"))
TERMS = {"z_sigma": 0.2, "loading": -0.1, "spot": 100, "strike": 95, "maturity": 2}


def test_reference_table(caplog):
    table = pd.read_csv(ROOT / "tests" / "reference" / "cva_call.csv")
    curves = {
        f"row {i}": fp.SurvivalCurve(row.hazard_times, row.hazard_rates)
        for i, row in enumerate(reference("cva_call"))
    }
    result = fp.cva_table(table.assign(curve=list(curves)), curves)
    np.testing.assert_allclose(result.cva, table.loss, rtol=1e-8)
    assert "rho is read as the loading" in caplog.text


def test_example(run):
    run("cva", TRADES, "--curves", BOOK, "--rate", "3%", "--out", "cva.csv", "--plot", "cva.svg")
    result = pd.read_csv("cva.csv", index_col="trade")
    risk = fp.counterparty_call(
        driver=fp.JumpDiffusion.kou(-0.4, 0.8, 0.5, 0.3, 4, 2.5),
        curve=fp.read_portfolio(BOOK, 0, rate=0.03).curves["SYNTHETIC-003"],
        **TERMS | {"strike": 105, "maturity": 5, "payoff": "forward"},
        rate=0.03,
        dividend=0.01,
        recovery=0.4,
    )
    for figure in ("cva", "independent_cva", "default_free_value", "default_probability"):
        assert result[figure].iloc[-1] == pytest.approx(getattr(risk, figure), rel=1e-10)
    ratio = result.cva / result.independent_cva
    assert ratio["wrong-way call"] > 1 > ratio["right-way call"]
    assert set(json.loads(Path("cva.csv.json").read_text())["inputs"]) == {"cases", "curves"}
    assert "wrong-way put" in Path("cva.svg").read_text()


def test_one_curve_a_zero_curve_and_jumps_in_the_stock():
    curve, rate = fp.SurvivalCurve([5], [0.02]), ([1, 5], [0.01, 0.03])
    jumps = {"z_intensity": 1, "z_down_rate": 8, "payoff": "Short forward"}
    trades = pd.DataFrame([{"name": "a trade", "drift": -0.5, **TERMS, **jumps}])
    noise = fp.JumpDiffusion(0, 0.2, 1, down_weights=[1], down_rates=[8])
    terms = TERMS | {"z_sigma": None, "z_process": noise, "payoff": "short_forward"}
    risk = fp.counterparty_call(driver=fp.BrownianMotion(-0.5), curve=curve, rate=rate, **terms)
    assert fp.cva_table(trades, curve, rate=rate).cva[0] == pytest.approx(risk.cva, rel=1e-10)
    with pytest.raises(fp.InputError, match="z_intensity must be given"):
        fp.cva_table(trades.drop(columns="z_intensity"), curve)


def test_a_gap_among_the_rates_takes_the_common_one_with_a_warning(caplog):
    trades = pd.DataFrame({**TERMS, "drift": -0.5, "rate": [0.03, None, None, 0.01]})
    cva = fp.cva_table(trades, fp.SurvivalCurve([5], [0.02]), rate=0.03).cva
    assert cva[0] == cva[1] == cva[2] != cva[3]
    assert caplog.text.count("no rate") == 1
    assert "row '1': this trade has no rate" in caplog.text


def test_maturities_may_be_tenors():
    trades = pd.DataFrame({**TERMS, "drift": -0.5, "maturity": [1.5, "18M", "1.5 Yr"]})
    assert fp.cva_table(trades, fp.SurvivalCurve([5], [0.02])).cva.nunique() == 1


def test_many_trades_on_one_curve_are_plotted_as_points(run, write):
    trades = pd.DataFrame({**TERMS, "drift": -0.5, "strike": range(80, 110)})
    curves, path = write("5Y\n100\n", "curves.csv"), write(trades.to_csv(index_label="ticker"))
    done = run("cva", path, "--curves", curves, "--plot", "cva.svg")
    assert "serves every trade whatever stands under 'ticker'" in done.err
    assert "30 trades" in Path("cva.svg").read_text()


def test_refused_trades(run, write):
    trades = pd.DataFrame({"Ticker": ["na", "B", "0012", "0012"], **TERMS})
    trades["drift"] = [-0.5, -0.5, -0.01, -1]
    curves = write("name;5Y\nNA;100\n0012;900\n", "curves.csv")
    command = "cva", write(trades.to_csv(index=False)), "--curves", curves
    assert "line 3, column 'Ticker': 'B' must be a name in" in run(*command, code=2).err
    done = run(*command, "--refused", "refused.parquet")
    assert pd.read_csv(io.StringIO(done.out)).drift.tolist() == [-0.5, -1]
    assert "basis points" in done.err
    refused = pd.read_parquet("refused.parquet")
    assert refused.line.tolist() == [3, 4]
    assert "too risky for the driver:" in refused.reason[1]
