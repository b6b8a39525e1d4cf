"""The options that commands share, and how their text becomes values."""

from __future__ import annotations

import decimal
import math
from pathlib import Path
from typing import Annotated, Any

import typer

from .._errors import InputError


def option(metavar: str, explanation: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=explanation)


def flag(name: str, explanation: str) -> Any:
    return typer.Option(name, help=explanation)


File = Annotated[Path, typer.Argument(metavar="FILE", help="CSV, TSV, Parquet or Excel.")]
Rate = Annotated[
    str, option("R|FILE", "The rate at which curves are fitted: 0.03, 3%, or a zero curve.")
]
SpreadUnit = Annotated[
    str | None,
    option("UNIT", "bp, percent or fraction, for spreads that state none. [default: bp]"),
]
Sheet = Annotated[str | None, option("NAME", "The sheet of FILE, if it is a workbook.")]
Encoding = Annotated[str | None, option("NAME", "The code page of text files, such as cp1251.")]
Decimal = Annotated[str | None, option(".|,", "The decimal mark, where a file leaves it open.")]
Threads = Annotated[
    int | None, option("N", "Threads. [default: all cores, or on a cluster 1 for each task]")
]
Scheduler = Annotated[str | None, option("ADDRESS", "Run on the workers of this Dask scheduler.")]
Plot = Annotated[Path | None, option("FILE", "Draw the result into a .png, .svg or .pdf file.")]
Overwrite = Annotated[bool, flag("--overwrite", "Discard what an earlier run left at --out.")]
OutFile = Annotated[
    Path | None, option("FILE", "Write a .csv, .tsv or .parquet file, and resume if interrupted.")
]
Refused = Annotated[
    Path | None, option("FILE", "Carry on past bad rows, and write them here with the reasons.")
]


def number(name: str, text: str) -> float:
    """`0.3` or `30%`."""
    try:
        digits = text.strip()
        if digits.endswith("%"):
            return float(decimal.Decimal(digits[:-1]).scaleb(-2))
        return float(digits)
    except (ValueError, ArithmeticError):
        raise InputError(f"{name} must be a number such as 0.3 or 30%, not {text!r}") from None


def number_or_file(name: str, text: str) -> float | Path:
    try:
        return number(name, text)
    except InputError as error:
        if not Path(text).expanduser().exists():
            raise InputError(f"{error}, or else a file, but there is none of that name") from None
        return Path(text)


def count(name: str, text: str) -> int:
    """`1000000`, `1_000_000` or `1e6`."""
    try:
        if math.isfinite(value := float(text)) and value.is_integer():
            return int(value)
    except ValueError:
        pass
    raise InputError(f"{name} must be a whole number such as 1000000 or 1e6, not {text!r}")


def years(name: str, text: str) -> float:
    """`5`, `5Y` or `6M`."""
    from ._tenors import spelled_years

    try:
        return spelled_years(text) or float(text)
    except ValueError:
        raise InputError(f"{name} takes times such as 5, 5Y or 6M, not {text!r}") from None
