"""The options that commands share, and how their text becomes values."""

from __future__ import annotations

import decimal
import math
import re
from pathlib import Path
from typing import Annotated, Any

import typer

from .._base import _checks
from .._base._errors import InputError


def option(metavar: str, explanation: str) -> Any:
    return typer.Option(metavar=metavar, help=explanation)


def output(metavar: str, explanation: str) -> Any:
    """A path to write. The shell leaves the tilde in `--out=~/results` alone."""
    return typer.Option(
        metavar=metavar, help=explanation, callback=lambda path: path and path.expanduser()
    )


def flag(name: str, explanation: str) -> Any:
    return typer.Option(name, help=explanation)


File = Annotated[Path, typer.Argument(metavar="FILE", help="CSV, TSV, Parquet or a workbook.")]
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
Plot = Annotated[Path | None, output("FILE", "Draw the result into a .png, .svg or .pdf file.")]
Overwrite = Annotated[bool, flag("--overwrite", "Discard what an earlier run left at --out.")]
OutFile = Annotated[
    Path | None,
    output(
        "FILE",
        "Write a .csv, .tsv or .parquet file, and resume if interrupted. [default: CSV to stdout]",
    ),
]
Refused = Annotated[
    Path | None, output("FILE", "Carry on past bad rows, and write them here with the reasons.")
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
    """`1000000`, `1,000,000`, `1_000_000` or `1e6`."""
    digits = text.replace(",", "") if re.fullmatch(r"\d{1,3}(,\d{3})+", text) else text
    try:
        if math.isfinite(value := float(digits)) and value.is_integer():
            return int(value)
    except ValueError:
        pass
    raise InputError(f"{name} must be a whole number such as 1000000 or 1e6, not {text!r}")


def levels(text: str) -> list[float]:
    """`0.99,0.999` or `99%,99.9%`."""
    domain = _checks.BELOW_ONE._replace(description="at least 0 and below 1, as in 0.99 or 99%")
    return [_checks.scalar("--levels", number("--levels", q), domain) for q in text.split(",")]


def years(name: str, text: str) -> float:
    """`5`, `5Y` or `6M`."""
    from ..io._tenors import spelled_years

    try:
        return spelled_years(text) or float(text)
    except ValueError:
        raise InputError(f"{name}: {text!r} is not one time such as 5, 5Y or 6M") from None
