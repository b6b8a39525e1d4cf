"""A law keeps its work between calls, which threads, forks and signal handlers all share."""

import multiprocessing
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import firstpassage as fp

PROCESS = fp.OrnsteinUhlenbeck(0.25, 0.5, 0.2, 0, 1)


def test_threads_fill_the_caches_together():
    shared, alone = (PROCESS.hitting_time(0.8, 0.5) for _ in range(2))

    def work(law):
        return np.concatenate([*law.spectrum(100), law.ppf(np.linspace(0.01, 0.99, 50))])

    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal([*pool.map(work, [shared] * 4)], [work(alone)] * 4)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_while_another_thread_fills_a_cache():
    law = PROCESS.hitting_time(0.8, 0.5).given(1, 0.7, 0.05)
    busy = threading.Thread(target=law.ppf, args=[[0.3, 0.6]])
    busy.start()
    busy.join(0.02)
    child = multiprocessing.get_context("fork").Process(target=law.ppf, args=[0.3])
    child.start()
    child.join(60)
    child.kill()
    busy.join()
    assert child.exitcode == 0


def test_a_signal_handler_may_use_the_law_that_it_interrupts():
    law, answers = PROCESS.hitting_time(0.8, 0.5), []

    def handler(*_):
        answers.append(law.sf(1.0))
        raise KeyboardInterrupt

    previous = signal.signal(signal.SIGVTALRM, handler)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.1)
        with pytest.raises(KeyboardInterrupt):
            law.spectrum(100_000)
    finally:
        signal.signal(signal.SIGVTALRM, previous)
    assert answers == [PROCESS.hitting_time(0.8, 0.5).sf(1.0)]
