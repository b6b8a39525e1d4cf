"""The options that commands share, and how their text becomes values."""

from __future__ import annotations

import decimal
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._base import _checks
from .._base._errors import InputError

if TYPE_CHECKING:
    from ..io._reading import FileOptions
    from ..io._reading_options import ReadingOptions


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
    int | None,
    option("N", "Threads. [default: all that it may use, or on a cluster 1 for each task]"),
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
RefusedNames = Annotated[
    Path | None, output("FILE", "Leave out the names that cannot be fitted, and list them here.")
]
Rate = Annotated[
    str, option("R|FILE", "The rate at which curves are fitted: 0.03, 3%, or a zero curve.")
]
Recovery = Annotated[
    str | None, option("R", "One recovery for all. [default: FILE's column, or 40%]")
]
Date = Annotated[
    str | None,
    option(
        "DATE|none",
        "The valuation date: quotes are then for the ISDA standard contract, and a history gives "
        "that day's. [default: the file's date, if it has just one]",
    ),
]
DateFormat = Annotated[
    str | None, option("FORMAT", "Such as %d/%m/%Y, for dates that could be read in two ways.")
]
Quote = Annotated[
    str | None, option("KIND", "par, conventional or upfront: the quotes to fit, if that is open.")
]
Coupon = Annotated[
    str | None, option("C", "The running coupon of upfronts or conventional spreads: 100bp, or 1%.")
]
Where = Annotated[
    list[str] | None,
    option("HEADER=VALUE", "Keep these rows, in each file that has the column. Repeatable."),
]
Column = Annotated[
    list[str] | None,
    option(
        "ROLE=HEADER", "Give a header a role, such as name, 5Y, notional or ignore. Repeatable."
    ),
]
Ratings = Annotated[
    Path | None, option("FILE", "Cumulative default probabilities by rating and horizon.")
]
SectorCorr = Annotated[
    str | None,
    option("RHO|FILE", "Between the sectors' factors; --corr then holds within a sector."),
]
Repair = Annotated[bool, flag("--repair", "Replace an indefinite matrix with a valid one near it.")]
Json = Annotated[bool, flag("--json", "Print one JSON object, not the report.")]
Frailty = Annotated[
    Path | None, option("FILE", "States that scale all hazards, as tranches --fit writes them.")
]
Positions = Annotated[
    Path | None, option("FILE", "What is held: name, signed notional, recovery or LGD, maturity.")
]


def reading(
    files: FileOptions,
    spread_unit: str | None,
    date: str | None,
    date_format: str | None,
    quote: str | None,
    coupon: str | None,
    where: list[str] | None,
    column: list[str] | None,
) -> ReadingOptions:
    from ..io._reading_options import COUPON, ReadingOptions

    domain = COUPON._replace(description="written as 100bp, 1% or 0.01")
    return ReadingOptions.of(
        *(files, spread_unit, date, date_format),
        quote=quote and quote.lower(),
        coupon=None
        if coupon is None
        else _checks.scalar("--coupon", number("--coupon", coupon), domain),
        where=_pairs("--where", where, "Tier=SNRFOR"),
        columns=_pairs("--column", column, '"notional=Face amount"'),
    )


def _pairs(name: str, texts: list[str] | None, example: str) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for text in texts or ():
        left, equals, right = text.partition("=")
        if not (equals and left.strip()):
            raise InputError(f"{name} takes two sides, as in {name} {example}, not {text!r}")
        pairs.setdefault(left, []).append(right)
    return pairs


def number(name: str, text: str) -> float:
    """`0.3`, `30%` or `100bp`."""
    try:
        digits = text.strip().lower()
        for unit, power in (("%", -2), ("bp", -4), ("bps", -4)):
            if digits.endswith(unit):
                return float(decimal.Decimal(digits.removesuffix(unit)).scaleb(power))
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
