"""The options that commands share, and how their text becomes values.

Each dataclass is a group of options, which `_groups` spreads out in its order.
"""

from __future__ import annotations

import decimal
import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._base import _checks
from .._base._errors import InputError

if TYPE_CHECKING:
    from ..io._book import BookRequest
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
Threads = Annotated[
    int | None,
    option("N", "Threads. [default: all that it may use, or on a cluster 1 for each task]"),
]
Scheduler = Annotated[str | None, option("ADDRESS", "Run on the workers of this Dask scheduler.")]
Plot = Annotated[Path | None, output("FILE", "Draw the result into a .png, .svg or .pdf file.")]
Overwrite = Annotated[bool, flag("--overwrite", "Discard what an earlier run left at --out.")]
RefusedNames = Annotated[
    Path | None, output("FILE", "Leave out the names that cannot be fitted, and list them here.")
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
Seed = Annotated[
    int | None, option("N", "Of the random numbers. [default: a fresh one, which is shown]")
]


@dataclass
class Files:
    sheet: Annotated[str | None, option("NAME", "The sheet of FILE, if it is a workbook.")] = None
    encoding: Annotated[
        str | None, option("NAME", "The code page of text files, such as cp1251.")
    ] = None
    decimal: Annotated[
        str | None, option(".|,", "The decimal mark, where a file leaves it open.")
    ] = None

    def options(self) -> FileOptions:
        from ..io._reading import FileOptions

        return FileOptions(**vars(self))


@dataclass(kw_only=True)
class Notation:
    spread_unit: Annotated[
        str | None,
        option("UNIT", "bp, percent or fraction, for spreads that state none. [default: bp]"),
    ] = None
    files: Files


@dataclass
class Credit:
    date: Annotated[
        str | None,
        option(
            "DATE|none",
            "The valuation date: quotes are then for the ISDA standard contract, and a history "
            "gives that day's. [default: the file's date, if it has just one]",
        ),
    ] = None
    date_format: Annotated[
        str | None, option("FORMAT", "Such as %d/%m/%Y, for dates that could be read in two ways.")
    ] = None
    quote: Annotated[
        str | None,
        option("KIND", "par, conventional or upfront: the quotes to fit, if that is open."),
    ] = None
    coupon: Annotated[
        str | None,
        option("C", "The running coupon of upfronts or conventional spreads: 100bp, or 1%."),
    ] = None
    where: Annotated[
        list[str] | None,
        option("HEADER=VALUE", "Keep these rows, in each file that has the column. Repeatable."),
    ] = None
    column: Annotated[
        list[str] | None,
        option(
            "ROLE=HEADER", "Give a header a role, such as name, 5Y, notional or ignore. Repeatable."
        ),
    ] = None
    ratings: Annotated[
        Path | None, option("FILE", "Cumulative default probabilities by rating and horizon.")
    ] = None

    def options(self, notation: Notation) -> ReadingOptions:
        from ..io._reading_options import COUPON, ReadingOptions

        if (coupon := number("--coupon", self.coupon)) is not None:
            domain = COUPON._replace(description="written as 100bp, 1% or 0.01")
            _checks.scalar("--coupon", coupon, domain)
        return ReadingOptions(
            *(notation.files.options(), notation.spread_unit, self.date, self.date_format),
            quote=self.quote and self.quote.lower(),
            coupon=coupon,
            where=_pairs("--where", self.where, "Tier=SNRFOR"),
            columns=_pairs("--column", self.column, '"notional=Face amount"'),
        )


@dataclass(kw_only=True)
class Book:
    rate: Annotated[
        str, option("R|FILE", "The rate at which curves are fitted: 0.03, 3%, or a zero curve.")
    ] = "0"
    recovery: Annotated[
        str | None, option("R", "One recovery for all. [default: FILE's column, or 40%]")
    ] = None
    credit: Credit
    positions: Annotated[
        Path | None,
        option("FILE", "What is held: name, signed notional, recovery or LGD, maturity."),
    ] = None

    def request(
        self,
        file: Path,
        notation: Notation,
        horizon: float | None,
        refused: Path | None,
        **more: Any,
    ) -> BookRequest:
        """`more` has the threads, and how the names move together."""
        from ..io._book import BookRequest
        from ..io._holdings import Needs

        rate, recovery = number_or_file("--rate", self.rate), number("--recovery", self.recovery)
        needs = Needs(recovery, horizon=horizon, carry_on=refused is not None)
        options, ratings = self.credit.options(notation), self.credit.ratings
        return BookRequest(file, options, needs, rate, ratings, self.positions, **more)


@dataclass
class Stream:
    out: Annotated[
        Path | None,
        output(
            "FILE",
            "Write a .csv, .tsv or .parquet file, and resume if interrupted. "
            "[default: CSV to stdout]",
        ),
    ] = None
    refused: Annotated[
        Path | None, output("FILE", "Carry on past bad rows, and write them here with the reasons.")
    ] = None
    overwrite: Overwrite = False
    plot: Plot = None
    threads: Threads = None
    scheduler: Scheduler = None


def recorded(request: BookRequest, **others: Any) -> dict[str, Any]:
    """The options of a book as the record of a run has them. A file is known by its hash."""
    options, needs = request.options, request.needs
    settings = {
        "rate": request.rate,
        "recovery": needs.recovery,
        "spread_unit": options.spread_unit,
    }
    settings |= options.recorded | vars(options.files) | others
    return {name: "file" if isinstance(x, Path) else x for name, x in settings.items()}


def _pairs(name: str, texts: list[str] | None, example: str) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for text in texts or ():
        left, equals, right = text.partition("=")
        if not (equals and left.strip()):
            raise InputError(f"{name} takes two sides, as in {name} {example}, not {text!r}")
        pairs.setdefault(left, []).append(right)
    return pairs


def number(name: str, text: str | None) -> float | None:
    """`0.3`, `30%` or `100bp`. None is an option that was not given."""
    if text is None:
        return None
    try:
        digits = text.strip().lower()
        for unit, power in (("%", -2), ("bp", -4), ("bps", -4)):
            if digits.endswith(unit):
                return float(decimal.Decimal(digits.removesuffix(unit)).scaleb(power))
        return float(digits)
    except (ValueError, ArithmeticError):
        raise InputError(f"{name} must be a number such as 0.3 or 30%, not {text!r}") from None


def number_or_file(name: str, text: str | None) -> float | Path | None:
    try:
        return number(name, text)
    except InputError as error:
        if not (path := Path(str(text))).expanduser().exists():
            raise InputError(f"{error}, or else a file, but there is none of that name") from None
        return path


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


def horizon(text: str) -> float:
    return _checks.scalar("--horizon", years("--horizon", text), _checks.POSITIVE)


def choice(name: str, text: str, options: Collection[str]) -> Any:
    """In any case, and with hyphens for underscores."""
    return _checks.choice(name, text.lower().replace("-", "_"), options)
