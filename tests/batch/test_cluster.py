"""Chunks give one result, whether they run here or on a real Dask cluster on loopback."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import firstpassage as fp
from firstpassage._base import _cluster
from firstpassage._core import runtime
from firstpassage.credit import _scenarios, _tally
from support import ROOT

BOOK = ROOT / "examples" / "synthetic_book.csv"


def small_book():
    curves = fp.SurvivalCurve([5.0], [[0.02], [0.05], [0.1], [0.2]], names=list("ABCD"))
    return fp.Portfolio(curves, 0.4, notional=[1, 1.7, 0.3, 2.9])


def test_swap_legs_pool_to_those_of_one_chunk(monkeypatch):
    price = small_book().tranche([0, 0.1], [0.1, 1], scenarios=2001, seed=1)
    monkeypatch.setattr(_scenarios, "_CHUNK_SCENARIOS", (500, 500))
    pooled = small_book().tranche([0, 0.1], [0.1, 1], scenarios=2001, seed=1)
    for leg in ("protection", "annuity", "spread"):
        for part in ("value", "standard_error"):
            expected = getattr(getattr(price, leg), part)
            np.testing.assert_allclose(getattr(getattr(pooled, leg), part), expected, rtol=1e-11)


def test_losses_do_not_depend_on_when_they_are_merged(monkeypatch):
    whole = small_book().losses(5000, seed=1)
    monkeypatch.setattr(_scenarios, "_CHUNK_SCENARIOS", (300, 300))
    monkeypatch.setattr(_tally, "_UNMERGED_ROWS", 10)
    assert small_book().losses(5000, seed=1) == whole


@pytest.mark.skipif(runtime.widest_isa().name != "avx512", reason="needs both instruction sets")
@pytest.mark.parametrize("model", ["first_passage", "gaussian_copula"])
def test_avx2_and_avx512_give_the_same_bits(model):
    before, times = runtime.active_isa(), []
    try:
        for isa in (runtime.Isa.avx2, runtime.Isa.avx512):
            runtime.set_active_isa(isa)
            times.append(fp.read_portfolio(BOOK, 0.3).default_times(1000, 5, seed=1, model=model))
    finally:
        runtime.set_active_isa(before)
    np.testing.assert_array_equal(*times)


def test_client_and_release_are_checked():
    with pytest.raises(fp.InputError, match="client must be a distributed.Client"):
        small_book().losses(10, client="tcp://127.0.0.1:8786")
    with pytest.raises(fp.InputError, match="the client has 0.0.0"):
        _cluster._receive("0.0.0", b"")


@pytest.mark.usefixtures("small_chunks")
def test_cluster(run, start, wait_for, tmp_path):
    distributed = pytest.importorskip("distributed")
    from distributed.diagnostics.plugin import SchedulerPlugin

    finished = []

    class Witness(SchedulerPlugin):
        def transition(self, key, start, finish, *args, **details):
            if (start, finish) == ("processing", "memory"):
                finished.append(details["worker"])

    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, scheduler_port=0, **local) as cluster:
        cluster.scheduler.add_plugin(Witness())
        address = cluster.scheduler_address
        options = "--host 127.0.0.1 --nthreads 1 --no-nanny --no-dashboard --dashboard-address"
        command = "distributed.cli.dask_worker", address, *options.split(), "127.0.0.1:0"
        workers = [start(*command, "--local-directory", tmp_path)]
        with distributed.Client(address, set_as_default=False) as client:
            book = small_book()
            for method, terms in [
                (book.losses, [1501]),
                (book.nth_to_default, [[1, 2], 5, 0.02, 1501]),
                (book.tranche, [0.1, 0.3, 5, 0.02, 1501]),
            ]:
                assert method(*terms, seed=1, client=client) == method(*terms, seed=1)
            for method in (book.contributions, book.default_events):
                assert method(1501, seed=1, client=client).equals(method(1501, seed=1))
            aimed = {"seed": 1, "method": "importance"}
            for method, terms, options in [
                (book.losses, [10**6], {"levels": 0.9, "precision": 0.002}),
                (book.nth_to_default, [4, 5, 0.02, 1501], {}),
            ]:
                here = method(*terms, **aimed, **options)
                assert method(*terms, **aimed, **options, client=client) == here
            for method in (book.contributions, book.default_events):
                assert method(1501, **aimed, client=client).equals(method(1501, **aimed))
            cases = pd.DataFrame({"sigma": np.linspace(-0.1, 1, 30), "start": 1, "barrier": 0})
            remote = fp.pd_table(cases, errors="report", client=client)
            assert remote.equals(fp.pd_table(cases, errors="report"))
            terms = {"drift": -0.5, "z_sigma": 0.2, "loading": -0.1, "spot": 1, "strike": 1}
            trades = pd.DataFrame({"curve": ["B", "A"], "maturity": 2, **terms})
            remote = fp.cva_table(trades, book.curves, client=client)
            assert remote.equals(fp.cva_table(trades, book.curves))

            (eldest,) = client.nthreads()
            workers.append(start(*command, "--local-directory", tmp_path))
            wait_for(lambda: len(cluster.scheduler.workers) == 2)

        job = "portfolio", BOOK, "--corr", 0.3, "--scenarios", 15_000, "--seed", 1, "--json"
        job += "--model", "gaussian_copula"
        finished.clear()

        def kill_one():
            """The worker that received the book dies with chunks in hand."""
            wait_for(lambda: len(finished) > 3)
            workers[finished[0] != eldest].kill()
            return len(finished)

        with ThreadPoolExecutor() as pool:
            killed_after = pool.submit(kill_one)
            done = run(*job, "--scheduler", address, "--out", "out")
        assert killed_after.result() < len(finished)
        assert len(set(finished)) == 2
        assert "2 workers" in done.err
    assert json.loads(done.out) == json.loads(run(*job).out)
