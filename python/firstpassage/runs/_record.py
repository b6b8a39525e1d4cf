"""The record of a run: what it was asked to do, and whether another run is the same."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from .._base._errors import InputError
from .._base._runtime import instruction_set
from .._version import __version__
from ..io._reading import Inputs
from ..io._words import log

RESULT_FORMAT = 2
FIRST_READING, READING = 1, 2
"""How input files are understood. A run finishes under the reading that it began with."""
RECORD = "run.json"
_LONGEST_VALUE, _HASH_DIGITS_SHOWN = 40, 12

Record = dict[str, Any]


def input_paths(inputs: Inputs) -> set[Path]:
    return {Path(str(source["file"])).expanduser().resolve() for source in inputs.values()}


def new_record(
    command: str, inputs: Inputs, parameters: dict[str, Any], reading: int = READING
) -> Record:
    return {
        "format": RESULT_FORMAT,
        "version": __version__,
        "reading": reading,
        "command": command,
        "inputs": inputs,
        "parameters": parameters,
        "instruction_set": instruction_set(),
    }


def read_record(folder: Path) -> Record | None:
    path = folder / RECORD
    try:
        record: Record = json.loads(path.read_bytes())
        if record["format"] <= RESULT_FORMAT:
            _identity(record)
            return record
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(f"{path} is not the record of a firstpassage run") from None
    raise InputError(
        f"{path} has format {record['format']}, but this release reads formats up to "
        f"{RESULT_FORMAT}; upgrade firstpassage"
    )


def began_under_first_reading(folder: Path) -> bool:
    record = read_record(folder)
    return record is not None and record.get("reading", FIRST_READING) == FIRST_READING


def tell_of_first_reading(folder: Path) -> None:
    log.warning(
        f"the run in {folder} began under an earlier release, so its files are read as they were "
        "then. This release understands more of them; to start afresh, give --overwrite "
        "(overwrite=True in Python)."
    )


def _identity(record: Record) -> dict[str, Any]:
    """What two runs must share to be one run. The paths, machine and release may change."""
    hashes = {f"the {role} file's hash": f["sha256"] for role, f in record["inputs"].items()}
    parameters = json.loads(json.dumps(record["parameters"]))
    return {"the command": record["command"], **hashes, **parameters}


def is_same_run(folder: Path, record: Record) -> bool:
    old = read_record(folder)
    return old is not None and not _changes(old, record)


def _changes(old: Record, new: Record) -> list[str]:
    before, now = _identity(old), _identity(new)
    changed = (name for name in before | now if before.get(name) != now.get(name))
    return [f"{n} was {_brief(before.get(n))} and is {_brief(now.get(n))}" for n in changed]


def require_same_run(folder: Path, old: Record, new: Record) -> None:
    if changes := _changes(old, new):
        raise InputError(
            f"{folder} holds a run with other input, so this one cannot resume from it: "
            f"{'; '.join(changes)}. Choose another --out, or give --overwrite to start afresh "
            "(out= and overwrite=True in Python)"
        )


def _brief(value: Any) -> str:
    text = "not given" if value is None else str(value)
    return text if len(text) < _LONGEST_VALUE else text[:_HASH_DIGITS_SHOWN] + "..."
