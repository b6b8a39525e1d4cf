import multiprocessing
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import firstpassage as fp
from support import python

BOOK = fp.Portfolio(fp.SurvivalCurve([5], np.full((50, 1), 0.02)), corr=0.3)


def simulate(seed):
    return BOOK.default_times(5000, 5, seed, threads=3)


def test_thread_setting():
    default = fp.get_threads()
    fp.set_threads(7)
    assert fp.get_threads() == 7
    fp.set_threads(None)
    assert fp.get_threads() == default >= 1
    with pytest.raises(fp.InputError, match="threads must be at least 1, but is 0"):
        fp.set_threads(0)


def test_calls_from_several_python_threads():
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal([*pool.map(simulate, range(8))], [*map(simulate, range(8))])


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_calls_after_fork():
    expected = simulate(1)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert np.array_equal(pool.apply_async(simulate, [1]).get(60), expected)


@pytest.mark.parametrize("threads", [1, 3])
def test_ctrl_c_stops_a_call_that_would_take_days(threads):
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    # That the timer fires at all shows that the GIL is free.
    timer = threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT])
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt):
            BOOK.tranche(0, 0.1, scenarios=10**12, threads=threads)
    finally:
        timer.join()
        signal.signal(signal.SIGINT, previous)
    assert np.array_equal(simulate(1), simulate(1))


EXIT_DURING_A_CALL = """
import sys, threading, time, numpy as np, firstpassage as fp

def work():
    started.set()
    while True:
        {call}

class SlowExit:
    def __del__(self, sleep=time.sleep):
        sleep(0.3)

book = fp.Portfolio(fp.SurvivalCurve([5], np.full((50, 1), 0.02)), corr=0.3)
sys.modules["slow_exit"], started = SlowExit(), threading.Event()
threading.Thread(target=work, daemon=True).start()
started.wait()
time.sleep(0.1)
"""


@pytest.mark.parametrize("call", ["book.losses(10**9, threads=2)", "book.curves.ppf(0.5)"])
def test_python_exits_cleanly_while_a_daemon_thread_computes(call):
    # A call that the exit cuts short cannot join its threads.
    sanitizer = os.environ.get("TSAN_OPTIONS", "") + ":report_thread_leaks=0"
    result = python(EXIT_DURING_A_CALL.format(call=call), TSAN_OPTIONS=sanitizer)
    assert (result.returncode, result.stderr) == (0, "")


def test_environment_caps_the_instruction_set():
    code = "import firstpassage as fp; print(fp.instruction_set())"
    assert python(code, FIRSTPASSAGE_SIMD="baseline").stdout.strip() == "baseline"
    assert "FIRSTPASSAGE_SIMD must be one of" in python(code, FIRSTPASSAGE_SIMD="mmx").stderr


@pytest.mark.skipif(not os.path.exists("/proc/cpuinfo"), reason="needs Linux's list of features")
def test_the_widest_instruction_set_is_the_processors():
    from firstpassage._core import runtime

    with open("/proc/cpuinfo") as info:
        flags = set(info.read().split())
    expected = "avx2" if flags >= {"avx2", "fma"} else "baseline"
    if flags >= {"avx2", "fma", "avx512f", "avx512cd", "avx512dq"}:
        expected = "avx512"
    assert runtime.widest_isa().name == expected
