"""A run's finished chunks, from which it resumes."""

from __future__ import annotations

import itertools
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._base._chunks import Chunk, map_chunks
from ..io._output import atomic, write_json, writing
from ..io._words import log, plural
from ._record import RECORD, Record, read_record, require_same_run

Arrays = Sequence[np.ndarray[Any, Any]]
Progress = Callable[[float], object]
"""Is told the share of the work that is done."""


class Checkpoint:
    """A folder with a run's record and a file for each finished chunk."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def begin(self, record: Record) -> None:
        """Start the run, or check that it is the one already begun."""
        if (old := read_record(self.folder)) is not None:
            require_same_run(self.folder, old, record)
        else:
            self.discard_chunks()
            write_json(self.folder / RECORD, record)

    def discard_chunks(self) -> None:
        for pattern in ("chunk-*.npz", ".chunk-*.npz.partial"):
            for path in self.folder.glob(pattern):
                path.unlink()

    def is_empty(self) -> bool:
        return not any(self.folder.glob("chunk-*.npz"))

    def discard_chunk(self, index: int) -> None:
        self._path(index).unlink(missing_ok=True)

    def discard(self) -> None:
        self.discard_chunks()
        (self.folder / RECORD).unlink(missing_ok=True)

    def map(
        self, work: Callable[[Chunk], Arrays], chunks: Iterable[Chunk], client: Any
    ) -> Iterator[Arrays]:
        """`map_chunks`, which keeps each result and does not repeat the ones already kept."""
        remaining, done = iter(chunks), 0
        for chunk in remaining:
            if (kept := self.load(done)) is None:
                remaining = itertools.chain([chunk], remaining)
                break
            yield kept
            done += 1
        if done:
            log.info("Resumed from %s in %s.", plural(done, "finished chunk"), self.folder)
        for index, arrays in enumerate(map_chunks(work, remaining, client), done):
            self.save(index, arrays)
            yield arrays

    def save(self, index: int | str, arrays: Arrays) -> None:
        with atomic(path := self._path(index)) as file, writing(path):
            np.savez(file, *arrays)

    def load(self, index: int | str) -> Arrays | None:
        """A chunk's result, unless it is absent or fails its checksum."""
        try:
            with self._path(index).open("rb") as file, np.load(file) as archive:
                return list(archive.values())
        except (FileNotFoundError, NotADirectoryError, EOFError, ValueError, zipfile.BadZipFile):
            return None

    def _path(self, index: int | str) -> Path:
        return self.folder / f"chunk-{index:0>6}.npz"
