"""Broadcasting, labels, errors, tables and plots of counterparty risk."""

import pickle
import re
import runpy
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import firstpassage as fp
from support import ROOT

KOU = fp.JumpDiffusion.kou(-0.2, 0.8, 1.0, 0.3, 4.0, 2.5)
CURVE = fp.SurvivalCurve([1, 3], [0.01, 0.03])
TERMS = {"z_sigma": 0.2, "loading": -0.2, "spot": 100, "strike": 105, "maturity": 3, "rate": 0.03}
FIGURES = ("cva", "independent_cva", "default_free_value", "default_probability")


def trade(**changes):
    return fp.counterparty_call(**({"driver": KOU, "curve": CURVE} | TERMS | changes))


def labelled(*values):
    return pd.Series(values, index=pd.Index(["a", "b"], name="deal"))


def test_scalars_give_floats():
    risk = trade()
    assert risk.shape == ()
    assert {type(getattr(risk, name)) for name in FIGURES} | {type(risk.exposure(1))} == {float}


@pytest.mark.parametrize("threads", [1, 3])
def test_a_trade_does_not_depend_on_its_neighbours(threads):
    rng = np.random.default_rng(0)
    options = {
        "z_sigma": [0.2, 0.25],
        "loading": [-0.2, 0.0, 0.3],
        "spot": [100.0, 90.0],
        "strike": [60.0, 100.0, 105.0, 400.0],
        "maturity": [0.5, 3.0],
        "rate": [0.0, 0.03],
        "dividend": [0.0, 0.01],
        "recovery": [0.0, 0.4],
        "payoff": ["call", "put"],
    }
    terms = {name: rng.choice(values, 40) for name, values in options.items()}
    drifts, hazards = rng.choice([-0.2, -0.3], 40), rng.choice([0.01, 0.02], (40, 1))

    def build(k):
        driver = fp.JumpDiffusion.kou(drifts[k], 0.8, 1.0, 0.3, 4.0, 2.5)
        own = {name: values[k] for name, values in terms.items()}
        return trade(driver=driver, curve=fp.SurvivalCurve([1], hazards[k]), threads=threads, **own)

    book, singles = build(slice(None)), [build(k) for k in range(40)]
    for name in FIGURES:
        assert getattr(book, name).tolist() == [getattr(single, name) for single in singles]
    assert book.exposure(0.4).tolist() == [single.exposure(0.4) for single in singles]


def test_shapes_broadcast():
    risk = trade(strike=[90, 100, 110], loading=[[-0.2], [0.2]], payoff=["put", "call", "put"])
    assert risk.cva.shape == risk.shape == (2, 3)
    assert risk.cva[1, 0] == trade(strike=90, loading=0.2, payoff="put").cva
    assert risk.exposure(np.ones((4, 1, 1))).shape == (4, 2, 3)
    assert trade(strike=[]).cva.shape == trade(payoff=[]).cva.shape == (0,)


@pytest.mark.parametrize(
    "changes",
    [
        {"strike": labelled(90, 110)},
        {"z_sigma": labelled(0.1, 0.2)},
        {"rate": labelled(0.01, 0.02)},
        {"payoff": labelled("call", "put")},
        {"curve": fp.SurvivalCurve([1], [[0.01], [0.02]], names=["a", "b"])},
        {"driver": fp.BrownianMotion(labelled(-0.5, -1.0))},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_labels_are_kept(changes):
    risk = trade(**changes)
    for result in [risk.exposure(1.0), *(getattr(risk, name) for name in FIGURES)]:
        assert list(result.index) == ["a", "b"]
    assert pickle.loads(pickle.dumps(risk)) == risk


def test_times():
    exposure = trade().exposure(pd.Series([3, np.nan, 3.001, np.inf], index=list("wxyz")))
    assert exposure["w"] > 0
    assert np.isnan(exposure["x"])
    assert exposure["y"] == exposure["z"] == 0
    with pytest.raises(fp.InputError, match="t must be at least 0, but is -1.0 at label 'b'"):
        trade().exposure(labelled(1, -1))


def test_zero_curve():
    risk = trade(rate=([1, 3], [0.01, 0.03]), maturity=[1, 2, 3])
    flat = trade(rate=[0.01, 0.025, 0.03], maturity=[1, 2, 3])
    np.testing.assert_allclose(risk.cva, flat.cva, rtol=1e-12)
    assert pickle.loads(pickle.dumps(risk)) == risk
    assert trade(rate=([1], [0.03])).cva == pytest.approx(trade().cva, rel=1e-12)


@pytest.mark.parametrize("payoff", ["call", "forward"])
def test_any_law_serves_as_the_curve(payoff):
    terms = {"driver": fp.BrownianMotion(-0.4), "payoff": payoff}
    ours = trade(curve=fp.SurvivalCurve([1], [0.02]), **terms)
    assert trade(curve=stats.expon(scale=50), **terms).cva == pytest.approx(ours.cva, rel=1e-11)


@pytest.mark.parametrize(
    "curve",
    [stats.weibull_min(0.5, scale=300), fp.BrownianMotion().hitting_time(3.0, 0.0)],
    ids=["infinite-density", "flat-start"],
)
def test_forward_on_a_curved_law(curve):
    risk = trade(driver=fp.BrownianMotion(-0.4), curve=curve, payoff="forward")
    x, weights = np.polynomial.legendre.leggauss(80)
    t, widths = 3 * ((x + 1) / 2) ** 4, 6 * ((x + 1) / 2) ** 3 * weights
    assert risk.cva == pytest.approx((risk.exposure(t) * curve.pdf(t)) @ widths, rel=1e-9)


def test_forwards():
    risk = trade(payoff=["forward", "short_forward", "call", "put"], dividend=0.01)
    value = 100 * np.exp(-0.03) - 105 * np.exp(-0.09)
    np.testing.assert_allclose(risk.default_free_value[:2], [value, -value], rtol=1e-13)
    long, short, call, put = risk.exposure(2.0)
    assert long - short == pytest.approx(call - put, rel=1e-10)
    assert 0 < long < call
    assert 0 < short < put
    np.testing.assert_allclose(risk.exposure(3.0)[:2], risk.exposure(3.0)[2:], rtol=1e-10)


@pytest.mark.parametrize("driver", [fp.BrownianMotion(-0.4), KOU], ids=["brownian", "kou"])
def test_a_fair_forward_is_exposed_at_once_only_to_a_jump(driver):
    risk = trade(driver=driver, payoff=["forward", "short_forward"], strike=100, rate=0)
    long, short = risk.exposure(0.0)
    assert short == 0
    assert (long > 0) == (driver is KOU)


def test_results_cannot_be_changed():
    risk = trade(strike=[90, 110])
    for name in FIGURES:
        getattr(risk, name)[:] = -1
        assert np.all(getattr(risk, name) > 0)
    with pytest.raises(AttributeError, match="immutable"):
        risk.strike = 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"z_sigma": 0.0}, "z_sigma must be positive"),
        ({"z_sigma": None}, "neither was given"),
        ({"z_process": KOU}, "both were given"),
        ({"z_sigma": None, "z_process": 0.2}, "z_process must be a BrownianMotion or"),
        ({"z_sigma": None, "z_process": fp.JumpDiffusion(0, 0)}, "sigma of z_process must be"),
        ({"z_sigma": None, "z_process": fp.JumpDiffusion.kou(0, 1, 1, 0.5, 1, 2)}, "above 1"),
        ({"strike": labelled(90, -1)}, "strike must be positive.*-1.0 at label 'b'"),
        ({"spot": float("nan")}, "spot must be positive"),
        ({"maturity": 0.0}, "maturity must be above 0"),
        ({"recovery": 40}, "recovery must be between 0 and 1"),
        ({"rate": 3.0}, "rate must be a fraction"),
        ({"rate": pd.Series([0.01, 0.02], index=[0.5, 1.0])}, "indexed by time"),
        ({"payoff": "swap"}, "payoff must be one of 'call', 'put'"),
        ({"payoff": labelled("call", None)}, "payoff at label 'b' must be one of"),
        ({"loading": [0, -2.5]}, "between -2.5 and 4.*is -2.5 at position 1"),
        ({"strike": [1, 2], "spot": [1, 2, 3]}, r"spot \(3,\), strike \(2,\)"),
        ({"strike": 1e-300}, "too large or too small"),
        ({"driver": "kou"}, "driver must be a BrownianMotion or a JumpDiffusion, not str"),
        ({"driver": fp.JumpDiffusion(-1, 0)}, "driver must be able.*it can only fall"),
        ({"driver": fp.JumpDiffusion(0.001, 0, 0.02, 0, None, None, [1], [1])}, "no drift would"),
        ({"curve": 0.02}, "curve must be a law"),
        ({"curve": stats.uniform(0, 2)}, "leaves none at 3.0"),
        ({"threads": 0}, "threads"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input(changes, message):
    with pytest.raises(fp.InputError, match=message):
        trade(**changes)


@pytest.mark.parametrize(
    "make",
    [
        lambda drift: fp.BrownianMotion(drift, 0.7),
        lambda drift: fp.JumpDiffusion.kou(drift, 0.8, 1.0, 0.3, 4.0, 2.5),
        lambda drift: fp.JumpDiffusion.kou(drift, 0.0, 0.01, 1.0, 1.5, 1.0),
    ],
)
@pytest.mark.parametrize("drift", [-0.1, 0.5])
def test_a_risky_curve_is_told_both_rates_and_the_drift(make, drift):
    curve = fp.SurvivalCurve([1], [[0.0], [0.4]], names=["safe", "shaky"])
    with pytest.raises(fp.InputError, match="at label 'shaky'.* is 0.4,") as error:
        trade(driver=make(drift), curve=curve)
    found = re.search(r"max_decay_rate is (\S+); a drift of (\S+) or lower", str(error.value))
    largest, enough = map(float, found.groups())
    assert largest == pytest.approx(make(drift).max_decay_rate() if drift < 0 else 0)
    assert 0.4 <= make(enough).max_decay_rate() < 0.400001
    assert trade(driver=make(enough), curve=curve).cva["shaky"] > 0


def test_a_figure_out_of_reach_names_its_trade():
    risk = trade(loading=0.2, maturity=labelled(1, 1e-10))
    with pytest.raises(fp.ConvergenceError, match="CVA at label 'b' is out .* give or take"):
        _ = risk.cva
    with pytest.raises(fp.ConvergenceError, match="exposure at label 'b' for t = 1.0"):
        trade(z_sigma=labelled(0.2, 1e200)).exposure(1.0)


def test_a_worthless_trade_is_not_minus_zero():
    risk = trade(strike=[1e100, 1e-100, 100], rate=0, payoff=["call", "put", "short_forward"])
    for zeros in (risk.default_free_value, risk.cva[:2], risk.exposure(0.0)):
        assert zeros.tolist() == [0] * zeros.size
        assert not np.signbit(zeros).any()


def test_one_trade_does_not_wait_for_another():
    entered, finished = threading.Event(), threading.Event()

    class Waiting(fp.CounterpartyRisk):
        def _evaluate(self, *arguments):
            entered.set()
            assert finished.wait(20)
            return super()._evaluate(*arguments)

    waiting = Waiting(driver=KOU, curve=CURVE, **TERMS)
    with ThreadPoolExecutor(1) as pool:
        pending = pool.submit(getattr, waiting, "cva")
        assert entered.wait(20)
        cva = trade().cva
        finished.set()
        assert pending.result() == cva


@pytest.mark.parametrize("z_sigma", [1e6, 1e20])
def test_an_absurd_volatility_is_not_taken_for_an_answer(z_sigma):
    with pytest.raises(fp.ConvergenceError):
        _ = trade(z_sigma=z_sigma, strike=1e4).default_free_value


def test_an_underflow_is_not_taken_for_an_answer():
    with pytest.raises(fp.ConvergenceError, match="too small"):
        trade(driver=fp.BrownianMotion(-0.4), maturity=1e-300, strike=90).exposure(1e-300)


def test_table():
    single = trade().table([0.5, 2])
    assert single["exposure"].tolist() == trade().exposure([0.5, 2]).tolist()
    assert single["default_probability"].tolist() == CURVE.cdf([0.5, 2]).tolist()
    table = trade(strike=labelled(90, 105)).table([0.5, 2])
    assert table.index.names == ["deal", "t"]
    pd.testing.assert_frame_equal(table.loc["b"], single)


def test_plot():
    risk = trade(driver=fp.BrownianMotion(-0.4), maturity=labelled(1.0, 3.0))
    ax = risk.plot()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["a", "b"]
    assert [line.get_xdata()[-1] for line in ax.lines] == [1, 3]
    assert ax.lines[1].get_ydata()[-1] == risk.exposure(3.0)["b"]
    assert trade().plot([1, 2], ax=ax) is ax
    assert ax.lines[2].get_ydata().tolist() == trade().exposure([1, 2]).tolist()


def test_example(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr("sys.argv", ["wrong_way_risk.py", "--plot", str(tmp_path / "cva.png")])
    runpy.run_path(str(ROOT / "examples" / "wrong_way_risk.py"), run_name="__main__")
    assert "SYNTHETIC-001" in capsys.readouterr().out
    assert (tmp_path / "cva.png").stat().st_size > 0
