"""The `firstpassage` command. Each subcommand imports what it needs, so that --help is quick."""

from __future__ import annotations

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._base._chunks import task_threads
from .._base._errors import ConvergenceError, InputError
from .._base._runtime import instruction_set
from .._version import __version__
from . import _options as opt
from ._book_commands import curves, portfolio
from ._terminal import (
    cluster,
    messages_to_stderr,
    progress_bar,
    say,
    saying_how_to_resume,
    stopping_on_sigterm,
)
from ._tranches import tranches

if TYPE_CHECKING:
    from ..io._reading import FileOptions
    from ..runs._cases import Calculation

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"firstpassage {__version__} ({instruction_set()})")
        raise typer.Exit


@app.callback()
def overview(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the release."),
    ] = False,
) -> None:
    """First-passage times and correlated defaults, from files."""


app.command()(portfolio)
app.command()(curves)
app.command()(tranches)


@app.command()
def pd(
    file: opt.File,
    model: Annotated[str, opt.option("NAME", "brownian, gbm, ou or jump.")] = "brownian",
    horizons: Annotated[str, opt.option("T,...", "A column pd_T is added for each.")] = "1,3,5",
    out: opt.OutFile = None,
    refused: opt.Refused = None,
    overwrite: opt.Overwrite = False,
    plot: opt.Plot = None,
    threads: opt.Threads = None,
    scheduler: opt.Scheduler = None,
    sheet: opt.Sheet = None,
    encoding: opt.Encoding = None,
    decimal: opt.Decimal = None,
) -> None:
    """Add default probabilities to a table of cases.

    \b
    FILE has one case a row, with the columns start and barrier and those of the model:
      brownian  drift, sigma
      gbm       drift, sigma (geometric Brownian motion, for positive values)
      ou        kappa, theta, sigma, and optionally lower, upper
      jump      drift, sigma, intensity, p_up, and either up_rate, down_rate or the lists
                up_weights, up_rates, down_weights, down_rates

    \b
    A column barrier_side (lower or upper) makes a start past the barrier a default at once.
    In place of barrier, lower_barrier and upper_barrier give the probability of reaching either.

    \b
    Example:
      firstpassage pd cases.csv --model ou --horizons 6M,1,5 --out results.parquet
    """
    from ..io._reading import FileOptions
    from ..runs._pd import DefaultProbabilities

    times = [opt.years("--horizons", t) for t in horizons.split(",")]
    calculation = DefaultProbabilities(model.lower(), times, task_threads(threads, scheduler))
    options = FileOptions(sheet, encoding, decimal)
    _stream(file, calculation, options, out, refused, overwrite, plot, scheduler)


@app.command()
def cva(
    file: opt.File,
    curves: Annotated[
        Path, opt.option("FILE", "The counterparties' credit, laid out as for portfolio.")
    ],
    rate: Annotated[
        str,
        opt.option(
            "R|FILE", "Fits the curves, and serves trades with no rate: 0.03, 3%, or a zero curve."
        ),
    ] = "0",
    curve_recovery: Annotated[
        bool, opt.flag("--curve-recovery", "Let each trade recover what --curves says.")
    ] = False,
    date: opt.Date = None,
    date_format: opt.DateFormat = None,
    quote: opt.Quote = None,
    coupon: opt.Coupon = None,
    where: opt.Where = None,
    column: opt.Column = None,
    ratings: opt.Ratings = None,
    out: opt.OutFile = None,
    refused: opt.Refused = None,
    overwrite: opt.Overwrite = False,
    plot: opt.Plot = None,
    threads: opt.Threads = None,
    scheduler: opt.Scheduler = None,
    spread_unit: opt.SpreadUnit = None,
    sheet: opt.Sheet = None,
    encoding: opt.Encoding = None,
    decimal: opt.Decimal = None,
) -> None:
    """Add the CVA, with wrong-way risk, to a table of trades.

    \b
    FILE has one trade a row, with the columns
      curve     a name in --curves; the header may also be counterparty, name or ticker
      driver    drift, and optionally sigma and the jump columns of pd
      stock     z_sigma, loading, spot, and optionally dividend
      contract  strike, maturity, and optionally payoff, rate and recovery (0 if absent)

    \b
    Example:
      firstpassage cva trades.csv --curves book.csv --rate 3% --out cva.csv
    """
    from ..io._reading import FileOptions
    from ..runs._case_run import checkpoint_beside
    from ..runs._cva import Cva
    from ..runs._record import began_under_first_reading, tell_of_first_reading

    files = FileOptions(sheet, encoding, decimal)
    options = opt.reading(files, spread_unit, date, date_format, quote, coupon, where, column)
    if out is not None and not (overwrite or options.recorded or ratings or curve_recovery):
        begun = checkpoint_beside(out)
        if begun.load(0) is not None and began_under_first_reading(begun.folder):
            tell_of_first_reading(begun.folder)
            options = replace(options, first_reading=True)
    discount, count = opt.number_or_file("--rate", rate), task_threads(threads, scheduler)
    calculation = Cva(curves, discount, ratings, options, count, curve_recovery=curve_recovery)
    _stream(file, calculation, files, out, refused, overwrite, plot, scheduler)


def _stream(
    file: Path,
    calculation: Calculation,
    options: FileOptions,
    out: Path | None,
    refused: Path | None,
    overwrite: bool,
    plot: Path | None,
    scheduler: str | None,
) -> None:
    from ..runs._case_run import solve_file
    from ..runs._plots import prepare_plot, save_plot

    if plot is not None:
        prepare_plot(plot)
    bar = progress_bar("Computing", wanted=out is not None or not sys.stdout.isatty())
    with saying_how_to_resume(out), cluster(scheduler) as client, bar as progress:
        sample = solve_file(
            file,
            calculation,
            options,
            out=out,
            refused=refused,
            overwrite=overwrite,
            client=client,
            progress=progress,
        )
    if plot is not None:
        save_plot(calculation.plot(sample), plot, file.name)


def main(arguments: list[str] | None = None) -> None:
    """Exits with 0, or 2 for bad input, 130 after Ctrl-C, 143 after SIGTERM and otherwise 1."""
    try:
        with stopping_on_sigterm(), messages_to_stderr():
            app(arguments, prog_name="firstpassage")
    except (InputError, ImportError, ConvergenceError, OSError, MemoryError) as error:
        say(f"error: {str(error) or 'out of memory'}")
        sys.exit(2 if isinstance(error, InputError | ImportError) else 1)
