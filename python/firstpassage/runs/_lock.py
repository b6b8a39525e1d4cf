"""One run at a time in a folder, also between the hosts of a network file system."""

from __future__ import annotations

import contextlib
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path

from .._base._errors import InputError
from ..io._output import make_folder, writing

_LOCK_FILE = ".lock"


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make a folder and keep other runs out of it. The lock dies with the process.

    NFS shares only locks on files that are open for writing. The first release locked the folder
    itself, so that is locked too.
    """
    make_folder(folder)
    path = folder / _LOCK_FILE
    with contextlib.ExitStack() as stack:
        with writing(folder):
            stack.callback(os.close, handle := os.open(folder, os.O_RDONLY))
            is_ours = _lock(handle)
            if is_ours and os.access(folder, os.W_OK):  # a finished run may be read-only
                stack.callback(os.close, handle := os.open(path, os.O_RDWR | os.O_CREAT, 0o666))
                # The run before may have removed this file between our opening and locking it.
                is_ours = _lock(handle) and path.exists()
                is_ours = is_ours and os.path.samestat(os.fstat(handle), path.stat())
                if is_ours:
                    stack.callback(path.unlink, missing_ok=True)
        if not is_ours:
            raise InputError(f"another run is writing to {folder}")
        yield


def _lock(handle: int) -> bool:
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        pass  # some network file systems have no locks
    return True
