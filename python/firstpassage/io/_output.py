"""Files that appear whole or not at all, and tables in which text stays text."""

from __future__ import annotations

import contextlib
import errno
import json
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from .._base._errors import InputError
from ._reading import as_text, is_numeric

TABLE_SUFFIXES = (".csv", ".tsv", ".parquet")
_METADATA_KEY = b"firstpassage"

Write = Callable[[pa.Table], None]

# What a spreadsheet would run as a formula, unless it is a plain number.
_FORMULA = r"^(\s*[-+=@]|[\t\r])"
_SIGNED_NUMBER = r"^\s*[-+](\d[\d.,]*|\.\d+|inf)([eE][-+]?\d+)?%?\s*$"


class WriteError(OSError):
    """An OSError that names the file that the user asked for."""

    def __str__(self) -> str:
        return f"cannot write {self.filename}: {self.strerror}"


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except (WriteError, BrokenPipeError):
        raise
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise WriteError(error.errno, reason, str(path)) from error


def check_destination(path: Path, suffixes: tuple[str, ...]) -> None:
    """Refuse now what could only fail after the work is done."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"the name {path} must end in one of {', '.join(suffixes)}")
    if path.is_dir():
        raise InputError(f"{path} is a folder, where a file is to be written")
    make_folder(path.parent)


def make_folder(path: Path) -> None:
    with writing(path):
        try:
            path.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            raise InputError(f"{path} cannot be a folder: a file is in the way") from None


@contextlib.contextmanager
def atomic(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes its name only once it is complete and on disk."""
    target = path.resolve()
    if target.exists() and not target.is_file():  # a pipe or device must not be replaced
        with writing(path):
            device = target.open("wb")
        with _closing(device, path):
            yield device
        return
    partial = target.with_name(f".{target.name}.partial")
    try:
        with writing(path):
            file = partial.open("wb")
        with _closing(file, path):
            yield file
            with writing(path):
                file.flush()
                os.fsync(file.fileno())
        with writing(path):
            partial.replace(target)
            _sync_folder(target.parent)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def _sync_folder(folder: Path) -> None:
    """Until then, a power cut can undo a rename."""
    try:
        handle = os.open(folder, os.O_RDONLY)
    except PermissionError:  # a folder that may be written to, but not listed
        return
    try:
        os.fsync(handle)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # not every file system can
            raise
    finally:
        os.close(handle)


@contextlib.contextmanager
def _closing(file: Any, path: Path) -> Iterator[None]:
    """Close a file, without letting a second failure hide the first."""
    try:
        yield
    except BaseException:
        with contextlib.suppress(Exception):
            file.close()
        raise
    with writing(path):
        file.close()


def write_json(path: Path, data: Any) -> None:
    with atomic(path) as file, writing(path):
        file.write(json.dumps(data, indent=2).encode() + b"\n")


@contextlib.contextmanager
def table_writer(path: Path | None, record: dict[str, Any]) -> Iterator[Write]:
    """Write a table piece by piece, in the format that its name says, or else as CSV to stdout."""
    if path is None:
        yield _csv_writer(sys.stdout.buffer, ",", Path("to the standard output"))
    elif (suffix := path.suffix.lower()) != ".parquet":
        with atomic(path) as file:
            yield _csv_writer(file, "\t" if suffix == ".tsv" else ",", path)
    else:
        with atomic(path) as file, contextlib.ExitStack() as stack:
            writer = None

            def write(table: pa.Table) -> None:
                nonlocal writer
                with writing(path):
                    if writer is None:
                        ours = {_METADATA_KEY: json.dumps(record)}
                        schema = table.schema.with_metadata((table.schema.metadata or {}) | ours)
                        repeating = [f.name for f in schema if not pa.types.is_floating(f.type)]
                        writer = pq.ParquetWriter(file, schema, use_dictionary=repeating)
                        stack.enter_context(_closing(writer, path))
                    writer.write_table(table)

            yield write


def _csv_writer(file: IO[bytes], delimiter: str, path: Path) -> Write:
    first = True

    def write(table: pa.Table) -> None:
        nonlocal first
        terminal = file.isatty()
        headers = _inert(pa.array(table.column_names, pa.string()), terminal).to_pylist()
        columns = [_inert(column.combine_chunks(), terminal) for column in table.columns]
        options = pyarrow.csv.WriteOptions(include_header=first, delimiter=delimiter)
        buffer = pa.BufferOutputStream()
        pyarrow.csv.write_csv(pa.table(columns, names=headers), buffer, options)
        with writing(path):
            file.write(buffer.getvalue())
            file.flush()
        first = False

    return write


def _inert(column: pa.Array, terminal: bool) -> pa.Array:
    """Cells that neither a spreadsheet nor a terminal will act on."""
    if pa.types.is_dictionary(column.type):
        return _inert(column.dictionary, terminal).take(column.indices)
    if is_numeric(column.type):
        return column
    text = as_text(column)
    if terminal:
        text = pc.replace_substring_regex(text, r"[\x00-\x1f\x7f-\x9f]", "\ufffd")
    risky = pc.match_substring_regex(text, _FORMULA)
    if not pc.any(risky).as_py():
        return text
    risky = pc.and_not(risky, pc.match_substring_regex(text, _SIGNED_NUMBER))
    return pc.if_else(risky, pc.binary_join_element_wise("'", text, ""), text)
