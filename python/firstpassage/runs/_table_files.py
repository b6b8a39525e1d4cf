"""Tables that a command writes to files of their own, each with the record of its run."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from .._base._errors import InputError
from ..io._output import TABLE_SUFFIXES, check_destination, table_writer, write_json
from ..io._reading import Inputs
from ..io._words import log, plural
from ._record import Record, input_paths


def check_outputs(outputs: Iterable[Path | None], inputs: Inputs) -> None:
    taken = input_paths(inputs)
    for path in filter(None, outputs):
        check_destination(path, TABLE_SUFFIXES)
        if path.resolve() in taken:
            raise InputError(f"{path} is already an input or output of this run; name another file")
        taken.add(path.resolve())


@contextlib.contextmanager
def records_beside(outputs: list[Path], record: Record) -> Iterator[None]:
    """Parquet carries the record inside. A text file gets it beside itself once it is written."""
    yield
    for path in record_paths(outputs):
        write_json(path, record)


def record_paths(outputs: list[Path]) -> list[Path]:
    return [p.with_name(f"{p.name}.json") for p in outputs if p.suffix.lower() != ".parquet"]


def write_table(path: Path | None, table: pa.Table, record: Record) -> None:
    """To this file, or else to stdout."""
    with records_beside([path] if path else [], record), table_writer(path, record) as write:
        write(table)


def list_refused(path: Path, reasons: dict[Any, str], record: Record) -> None:
    check_outputs([path], record["inputs"])
    columns = {"name": list(reasons), "reason": list(reasons.values())}
    write_table(path, pa.table({h: pa.array(x, pa.string()) for h, x in columns.items()}), record)
    log.info("Refused %s; the reasons are in %s.", plural(len(reasons), "name"), path)
