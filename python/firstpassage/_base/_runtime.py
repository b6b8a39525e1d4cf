"""Threads, instruction sets, seeds and optional packages."""

from __future__ import annotations

import importlib
import os
from typing import Any

import numpy as np

from .._core import runtime
from . import _checks, _limits
from ._cgroups import cpu_quota
from ._errors import refusal
from ._types import Seed

_THREADS_VARIABLE = "FIRSTPASSAGE_THREADS"
_threads: int | None = None


def set_threads(n: int | None) -> None:
    """Set the number of threads for later calls. No result depends on it.

    Parameters
    ----------
    n : int or None
        At least 1. None restores the default.

    Raises
    ------
    InputError
        If `n` is not a whole number in range.

    Examples
    --------
    >>> fp.set_threads(2)
    >>> fp.get_threads()
    2
    >>> fp.set_threads(None)
    """
    global _threads
    _threads = None if n is None else _checks.integer("threads", n, 1, _limits.THREADS)


def get_threads() -> int:
    """The number of threads that a call uses unless it is given `threads=`.

    Returns
    -------
    int
        What `set_threads` set. Otherwise it is the environment variable FIRSTPASSAGE_THREADS, or
        else the cores that this process may use, within its container's CPU quota.

    Raises
    ------
    InputError
        If that variable is not a positive whole number.
    """
    if _threads is not None:
        return _threads
    if text := os.environ.get(_THREADS_VARIABLE, "").strip():
        count = int(text) if text.isdecimal() else text
        return _checks.integer(_THREADS_VARIABLE, count, 1, _limits.THREADS)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, cpu_quota() or _limits.THREADS)


def thread_count(threads: int | None) -> int:
    if threads is None:
        return get_threads()
    return _checks.integer("threads", threads, 1, _limits.THREADS)


def instruction_set() -> str:
    """The vector instructions in use.

    Returns
    -------
    str
        "avx512", "avx2" or "baseline" (SSE2 or NEON). It is the widest that the processor has,
        unless the environment variable FIRSTPASSAGE_SIMD named a narrower one at import.
    """
    return runtime.active_isa().name


def limit_instruction_set() -> None:
    """Apply the environment's cap on the instruction set, if it has one."""
    if cap := os.environ.get("FIRSTPASSAGE_SIMD"):
        isa = runtime.Isa[_checks.choice("FIRSTPASSAGE_SIMD", cap, runtime.Isa.__members__)]
        runtime.set_active_isa(min(isa, runtime.widest_isa()))


def seed_key(seed: Seed, random_state: Seed = None) -> int:
    """The generator's 64-bit key. Passed back as a seed, it gives the same draws again."""
    if random_state is not None:
        if seed is not None:
            raise refusal("random_state", "is another name for seed: give one of them, not both")
        seed = random_state
    if seed is None:
        # 53 bits survive any JSON reader, should the seed be reported.
        return int.from_bytes(os.urandom(8)) >> 11
    if isinstance(seed, int | np.integer) and not isinstance(seed, bool) and seed >= 0:
        if int(seed) < 2**64:
            return int(seed)
        return int(np.random.SeedSequence(int(seed)).generate_state(1, np.uint64)[0])
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**53))
    if isinstance(seed, np.random.RandomState):
        return int(seed.randint(2**53, dtype=np.int64))
    raise refusal(
        "seed", f"must be a non-negative integer, a numpy.random.Generator or None, not {seed!r}"
    )


def import_extra(module: str, extra: str) -> Any:
    """Import an optional package, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs the package {module.partition('.')[0]}, which comes with the extra "
            f"'{extra}': pip install 'firstpassage[{extra}]'",
            name=module,
        ) from error
