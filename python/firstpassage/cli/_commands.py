"""The `firstpassage` command. Each subcommand imports what it needs, so that --help is quick."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._base._chunks import task_threads
from .._base._errors import ConvergenceError, InputError
from .._base._runtime import instruction_set
from .._version import __version__
from . import _options as opt
from ._book_commands import curves, portfolio
from ._groups import with_groups
from ._terminal import messages_to_stderr, running, say, stopping_on_sigterm
from ._tranches import tranches

if TYPE_CHECKING:
    from ..runs._cases import Calculation

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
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


def pd(
    file: opt.File,
    model: Annotated[str, opt.option("NAME", "brownian, gbm, ou or jump.")] = "brownian",
    horizons: Annotated[str, opt.option("T,...", "A column pd_T is added for each.")] = "1,3,5",
    *,
    stream: opt.Stream,
    files: opt.Files,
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
    from ..runs._pd import DefaultProbabilities

    times = [opt.years("--horizons", t) for t in horizons.split(",")]
    threads = task_threads(stream.threads, stream.scheduler)
    _stream(file, DefaultProbabilities(model.lower(), times, threads), files, stream)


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
    *,
    credit: opt.Credit,
    stream: opt.Stream,
    notation: opt.Notation,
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
    from ..runs._case_run import checkpoint_beside
    from ..runs._cva import Cva
    from ..runs._record import began_under_first_reading, tell_of_first_reading

    options, ratings = credit.options(notation), credit.ratings
    if stream.out and not (stream.overwrite or options.recorded or ratings or curve_recovery):
        begun = checkpoint_beside(stream.out)
        if begun.load(0) is not None and began_under_first_reading(begun.folder):
            tell_of_first_reading(begun.folder)
            options = options.as_first_read()
    discount = opt.number_or_file("--rate", rate)
    threads = task_threads(stream.threads, stream.scheduler)
    calculation = Cva(curves, discount, ratings, options, threads, curve_recovery=curve_recovery)
    _stream(file, calculation, notation.files, stream)


def _stream(file: Path, calculation: Calculation, files: opt.Files, stream: opt.Stream) -> None:
    from ..runs._case_run import solve_file
    from ..runs._plots import prepare_plot, save_plot

    prepare_plot(stream.plot)
    outputs = stream.out, stream.refused, stream.overwrite
    has_room = stream.out is not None or not sys.stdout.isatty()
    with running("Computing", stream.out, stream.scheduler, has_room) as (client, progress):
        sample = solve_file(file, calculation, files.options(), *outputs, client, progress)
    if stream.plot is not None:
        save_plot(calculation.plot(sample), stream.plot, file.name)


@functools.cache
def _parser() -> Callable[..., object]:
    """Building it costs more than a small job, so a process that calls `main` again keeps it."""
    for command in (portfolio, curves, tranches, pd, cva):
        app.command()(with_groups(command))
    return typer.main.get_command(app)


def main(arguments: list[str] | None = None) -> None:
    """Exits with 0, or 2 for bad input, 130 after Ctrl-C, 143 after SIGTERM and otherwise 1."""
    try:
        with stopping_on_sigterm(), messages_to_stderr():
            _parser()(arguments, prog_name="firstpassage")
    except (InputError, ImportError, ConvergenceError, OSError, MemoryError) as error:
        say(f"error: {str(error) or 'out of memory'}")
        sys.exit(2 if isinstance(error, InputError | ImportError) else 1)
