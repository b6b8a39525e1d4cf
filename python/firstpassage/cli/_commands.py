"""The `firstpassage` command. Each subcommand imports what it needs, so that --help is quick."""

from __future__ import annotations

import json
import logging
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from .._base import _checks
from .._base._chunks import task_threads
from .._base._errors import ConvergenceError, InputError
from ..io._words import plural
from . import _options as opt
from ._terminal import cluster, messages_to_stderr, progress_bar, say, saying_how_to_resume

if TYPE_CHECKING:
    from ..io._reading import FileOptions
    from ..runs._cases import Calculation

log = logging.getLogger("firstpassage")

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from .. import __version__, instruction_set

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


@app.command()
def portfolio(
    file: opt.File,
    corr: Annotated[
        str | None,
        opt.option("RHO|FILE", "One correlation, or a matrix. Needed unless FILE has loadings."),
    ] = None,
    horizon: Annotated[str, opt.option("YEARS", "How far to simulate: 5, or 18M.")] = "5",
    scenarios: Annotated[str, opt.option("N", "How many scenarios; 1e6 works too.")] = "100000",
    seed: Annotated[
        int | None, opt.option("N", "Of the random numbers. [default: a fresh one, which is shown]")
    ] = None,
    model: Annotated[
        str, opt.option("NAME", "first_passage or gaussian_copula.")
    ] = "first_passage",
    rate: Annotated[
        str, opt.option("R|FILE", "The rate at which curves are fitted: 0.03, 3%, or a zero curve.")
    ] = "0",
    recovery: Annotated[
        str | None, opt.option("R", "One recovery for all. [default: FILE's column, or 40%]")
    ] = None,
    repair: Annotated[
        bool, opt.flag("--repair", "Replace an indefinite matrix with a valid one near it.")
    ] = False,
    levels: Annotated[
        str, opt.option("Q,...", "The levels of VaR and expected shortfall.")
    ] = "0.99,0.999",
    as_json: Annotated[bool, opt.flag("--json", "Print one JSON object, not the report.")] = False,
    out: Annotated[
        Path | None, opt.output("DIR", "Write results here, and resume if interrupted.")
    ] = None,
    events: Annotated[bool, opt.flag("--events", "Write every default to --out too.")] = False,
    overwrite: opt.Overwrite = False,
    plot: opt.Plot = None,
    threads: opt.Threads = None,
    scheduler: opt.Scheduler = None,
    spread_unit: opt.SpreadUnit = None,
    sheet: opt.Sheet = None,
    encoding: opt.Encoding = None,
    decimal: opt.Decimal = None,
) -> None:
    """Simulate the losses of a book of CDS quotes.

    FILE has one name a row: a name or ticker, spreads under headers such as 5Y or spread_5y_bp,
    and optional recovery, notional and loading columns. Or it has one quote a row: name, tenor
    and spread.

    \b
    Example:
      firstpassage portfolio book.csv --corr 0.3 --horizon 5 --scenarios 1e6 --seed 1
    """
    from .._base._chunks import scenario_range
    from ..credit._portfolio import MODELS, Model
    from ..io._book import load_book
    from ..io._reading import FileOptions
    from ..runs._plots import prepare_plot, save_plot
    from ..runs._portfolio_run import Destination, simulate
    from ..runs._summary import summary
    from ._report import report, warn_of_thin_tails

    count = len(scenario_range(opt.count("--scenarios", scenarios)))
    years = _checks.scalar("--horizon", opt.years("--horizon", horizon), _checks.POSITIVE)
    chosen = cast(Model, _checks.choice("--model", model.lower().replace("-", "_"), MODELS))
    qs = opt.levels(levels)
    if seed is not None and seed < 0:
        raise InputError(f"--seed must be at least 0, but is {seed}")
    if events and out is None:
        raise InputError("--events needs --out, the folder to write them to")
    if plot is not None:
        prepare_plot(plot)

    settings: dict[str, Any] = {
        "corr": None if corr is None else opt.number_or_file("--corr", corr),
        "rate": opt.number_or_file("--rate", rate),
        "recovery": None if recovery is None else opt.number("--recovery", recovery),
        "repair": repair,
        "spread_unit": spread_unit,
    }
    options = FileOptions(sheet, encoding, decimal)
    book = load_book(file, **settings, options=options, threads=threads)
    if years > (last := book.portfolio.curves.times.max()):
        log.info(
            "No quote goes beyond %s, so the last hazard rates carry on.", plural(last, "year")
        )
    destination = None
    if out is not None:
        recorded = {name: "file" if isinstance(x, Path) else x for name, x in settings.items()}
        destination = Destination(out, events, overwrite, qs, book.inputs, recorded | vars(options))
    bar = progress_bar("Simulating")
    with saying_how_to_resume(out), cluster(scheduler) as client, bar as progress:
        loss = simulate(
            book.portfolio,
            count,
            years,
            seed,
            chosen,
            out=destination,
            threads=threads,
            client=client,
            progress=progress,
        )

    warn_of_thin_tails(loss, qs)
    if as_json:
        log.info(" ".join(book.assumptions))
    print(json.dumps(summary(loss, qs)) if as_json else report(loss, book.assumptions, qs))
    if plot is not None:
        title = f"{file.name}: {plural(len(book.portfolio), 'name')}, {plural(count, 'scenario')}"
        save_plot(loss.plot(levels=qs), plot, title)


@app.command()
def pd(
    file: opt.File,
    model: Annotated[str, opt.option("NAME", "brownian, ou or jump.")] = "brownian",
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
      ou        kappa, theta, sigma, and optionally lower, upper
      jump      drift, sigma, intensity, p_up, and either up_rate, down_rate or the lists
                up_weights, up_rates, down_weights, down_rates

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
        Path, opt.option("FILE", "The counterparties' CDS quotes, laid out as for portfolio.")
    ],
    rate: Annotated[
        str,
        opt.option(
            "R|FILE", "Fits the curves, and serves trades with no rate: 0.03, 3%, or a zero curve."
        ),
    ] = "0",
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
    from ..runs._cva import Cva

    options = FileOptions(sheet, encoding, decimal)
    discount = opt.number_or_file("--rate", rate)
    calculation = Cva(curves, discount, spread_unit, options, task_threads(threads, scheduler))
    _stream(file, calculation, options, out, refused, overwrite, plot, scheduler)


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
    """Exits with 0 on success, 2 for bad input, 130 after Ctrl-C and 1 for any other failure."""
    try:
        with messages_to_stderr():
            app(arguments, prog_name="firstpassage")
    except (InputError, ImportError, ConvergenceError, OSError, MemoryError) as error:
        say(f"error: {str(error) or 'out of memory'}")
        sys.exit(2 if isinstance(error, InputError | ImportError) else 1)
