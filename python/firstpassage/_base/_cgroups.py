"""The CPU quota of a Linux container, which the count of cores does not show."""

from __future__ import annotations

import contextlib
import functools
import math
import os
from collections.abc import Iterator


@functools.cache
def cpu_quota(root: str = "/") -> int | None:
    """The tightest quota on this process's control group or any above it, in cores rounded up."""
    quotas = []
    for folder in _groups(root):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # versions 2 and 1
            with contextlib.suppress(ValueError, ZeroDivisionError):  # no file, or a quota of "max"
                quota, period = " ".join(_read(folder, name) for name in files).split()
                quotas.append(math.ceil(int(quota) / int(period)))
    return min((quota for quota in quotas if quota > 0), default=None)


def _groups(root: str) -> Iterator[str]:
    """Each folder up to the top of the mount, which in a container is often the group itself."""
    for line in _read(root, "proc/self/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or "cpu" in controllers.split(","):
            parts = [part for part in path.split("/") if part]
            for mount in {controllers, "cpu" if controllers else ""}:
                for depth in range(len(parts) + 1):
                    yield os.path.join(root, "sys/fs/cgroup", mount, *parts[:depth])


def _read(folder: str, name: str) -> str:
    try:
        with open(os.path.join(folder, name)) as file:
            return file.read()
    except OSError:
        return ""
