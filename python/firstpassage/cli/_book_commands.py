"""The commands that take a book. Each imports what it needs, so that --help is quick."""

from __future__ import annotations

import json
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

from .._base import _checks
from .._base._errors import InputError
from ..io._words import plural
from . import _options as opt
from ._terminal import cluster, progress_bar, saying_how_to_resume, warnings_as_messages

if TYPE_CHECKING:
    from ..runs._record import Record

log = logging.getLogger("firstpassage")

_SCENARIOS, _CAP = 100_000, 100_000_000


def portfolio(
    file: opt.File,
    corr: Annotated[
        str | None,
        opt.option("RHO|FILE", "One correlation, or a matrix. Needed unless FILE has loadings."),
    ] = None,
    horizon: Annotated[str, opt.option("YEARS", "How far to simulate: 5, or 18M.")] = "5",
    scenarios: Annotated[
        str | None,
        opt.option("N", "How many scenarios, or the most with --precision. [default: 1e5, or 1e8]"),
    ] = None,
    method: Annotated[
        str, opt.option("NAME", "plain; importance, to aim at --levels; or exact, for the copula.")
    ] = "plain",
    precision: Annotated[
        str | None,
        opt.option("P", "Stop at this standard error of the highest level's shortfall: 0.2%."),
    ] = None,
    contributions: Annotated[
        bool, opt.flag("--contributions", "Split that shortfall by name and by sector.")
    ] = False,
    seed: Annotated[
        int | None, opt.option("N", "Of the random numbers. [default: a fresh one, which is shown]")
    ] = None,
    model: Annotated[
        str, opt.option("NAME", "first_passage or gaussian_copula.")
    ] = "first_passage",
    rate: opt.Rate = "0",
    recovery: opt.Recovery = None,
    date: opt.Date = None,
    date_format: opt.DateFormat = None,
    quote: opt.Quote = None,
    coupon: opt.Coupon = None,
    where: opt.Where = None,
    column: opt.Column = None,
    ratings: opt.Ratings = None,
    positions: opt.Positions = None,
    sector_corr: opt.SectorCorr = None,
    frailty: opt.Frailty = None,
    refused: opt.RefusedNames = None,
    repair: opt.Repair = False,
    levels: Annotated[
        str, opt.option("Q,...", "The levels of VaR and expected shortfall.")
    ] = "0.99,0.999",
    as_json: opt.Json = False,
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
    """Simulate the losses of a book.

    FILE gives each name's credit: CDS spreads or upfronts by tenor, default probabilities, or a
    rating to look up in --ratings. It has one name a row, with headers such as 5Y, upfront_5y or
    PD, or one quote a row, with name, tenor and spread. It may add notional or EAD, recovery or
    LGD, sector and loading columns. `firstpassage curves FILE` shows how it is understood.

    \b
    Examples:
      firstpassage portfolio book.csv --corr 0.3 --method importance --precision 0.2%
      firstpassage portfolio book.csv --corr 0.3 --horizon 5 --scenarios 1e6 --seed 1
      firstpassage portfolio quotes.csv --positions held.csv --date 2026-12-18 --corr 0.3
    """
    from .._base._chunks import scenario_range
    from ..credit._book import MODELS, Model
    from ..credit._precision import PRECISION
    from ..credit._scenarios import METHODS
    from ..credit._tally import Method
    from ..io._book import BookRequest
    from ..io._holdings import Needs
    from ..io._reading import FileOptions
    from ..runs._plots import plot_results, prepare_plot, save_plot
    from ..runs._portfolio_run import Destination, Wanted, simulate
    from ..runs._record import (
        began_under_first_reading,
        input_paths,
        new_record,
        tell_of_first_reading,
    )
    from ..runs._summary import summary
    from ..runs._table_files import check_outputs
    from ._report import report, warn_of_thin_tails

    count = _SCENARIOS if precision is None else _CAP
    if scenarios is not None:
        count = len(scenario_range(opt.count("--scenarios", scenarios)))
    years = _checks.scalar("--horizon", opt.years("--horizon", horizon), _checks.POSITIVE)
    chosen = cast(Model, _checks.choice("--model", model.lower().replace("-", "_"), MODELS))
    error = None if precision is None else opt.number("--precision", precision)
    wanted = Wanted(
        cast(Method, _checks.choice("--method", method.lower(), METHODS)),
        opt.levels(levels),
        None if error is None else _checks.scalar("--precision", error, PRECISION),
        contributions,
    )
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
    between = None if sector_corr is None else opt.number_or_file("--sector-corr", sector_corr)
    files = FileOptions(sheet, encoding, decimal)
    options = opt.reading(files, spread_unit, date, date_format, quote, coupon, where, column)
    needs = Needs(settings["recovery"], horizon=years, carry_on=refused is not None)
    request = BookRequest(
        *(file, options, needs, settings["rate"], ratings, positions, threads),
        corr=settings["corr"],
        sector_corr=between,
        repair=repair,
        frailty=frailty,
    )
    if (
        out
        and not overwrite
        and began_under_first_reading(out)
        and (first := request.as_first_read())
    ):
        tell_of_first_reading(out)
        request = first
    book = request.load()
    if years > (last := book.portfolio.curves.times.max()):
        log.info(
            "No quote goes beyond %s, so the last hazard rates carry on.",
            plural(round(last, 2), "year"),
        )

    settings |= (
        options.recorded | vars(files) | ({} if between is None else {"sector_corr": between})
    )
    recorded = {name: "file" if isinstance(x, Path) else x for name, x in settings.items()}
    if refused is not None:
        check_outputs([refused], input_paths(book.inputs))
        list_refused(
            refused, book.portfolio.refused, new_record("portfolio", book.inputs, recorded)
        )
    destination = None
    if out is not None:
        destination = Destination(out, events, overwrite, book.inputs, recorded)
    bar = progress_bar("Simulating")
    with (
        warnings_as_messages(),
        saying_how_to_resume(out),
        cluster(scheduler) as client,
        bar as progress,
    ):
        results = simulate(
            *(book.portfolio, count, years, seed, chosen),
            wanted=wanted,
            out=destination,
            threads=threads,
            client=client,
            progress=progress,
        )

    warn_of_thin_tails(results.loss, wanted.levels)
    if as_json:
        log.info(" ".join(book.assumptions))
        print(json.dumps(summary(results, book.portfolio)))
    else:
        print(report(results, book.portfolio, book.assumptions))
    if plot is not None:
        source = "exact" if wanted.method == "exact" else plural(results.loss.scenarios, "scenario")
        size = plural(len(book.portfolio), "name"), source
        save_plot(plot_results(results), plot, f"{file.name}: {', '.join(size)}")


def curves(
    file: opt.File,
    rate: opt.Rate = "0",
    recovery: opt.Recovery = None,
    date: opt.Date = None,
    date_format: opt.DateFormat = None,
    quote: opt.Quote = None,
    coupon: opt.Coupon = None,
    where: opt.Where = None,
    column: opt.Column = None,
    ratings: opt.Ratings = None,
    positions: opt.Positions = None,
    horizon: Annotated[
        str | None, opt.option("YEARS", "Pass over faulty quotes beyond this time.")
    ] = None,
    out: Annotated[
        Path | None,
        opt.output("FILE", "Write a .csv, .tsv or .parquet file. [default: CSV to stdout]"),
    ] = None,
    refused: opt.RefusedNames = None,
    plot: opt.Plot = None,
    threads: opt.Threads = None,
    spread_unit: opt.SpreadUnit = None,
    sheet: opt.Sheet = None,
    encoding: opt.Encoding = None,
    decimal: opt.Decimal = None,
) -> None:
    """Show how a book's file is understood: each name's fitted curve.

    FILE and the options are those of portfolio. There is a row for each quote, with its hazard
    rate, default probability, par spread, upfront and repricing error. portfolio reads this table
    back as the same curves.

    \b
    Example:
      firstpassage curves quotes.csv --date 2026-12-18 --rate 3% --out curves.csv
    """
    from ..io._book import BookRequest
    from ..io._curve_table import curve_table
    from ..io._holdings import Needs
    from ..io._reading import FileOptions
    from ..runs._plots import plot_curves, prepare_plot, save_plot
    from ..runs._record import input_paths, new_record
    from ..runs._table_files import check_outputs, write_table

    if plot is not None:
        prepare_plot(plot)
    files = FileOptions(sheet, encoding, decimal)
    options = opt.reading(files, spread_unit, date, date_format, quote, coupon, where, column)
    discount = opt.number_or_file("--rate", rate)
    needs = Needs.of(
        None if recovery is None else opt.number("--recovery", recovery),
        None,
        None if horizon is None else opt.years("--horizon", horizon),
        "raise" if refused is None else "report",
    )
    table, read, held = curve_table(
        BookRequest(file, options, needs, discount, ratings, positions, threads)
    )
    check_outputs([path for path in (out, refused) if path], input_paths(read.inputs))
    settings = {
        "rate": "file" if isinstance(discount, Path) else discount,
        "recovery": needs.recovery,
    }
    settings |= {"spread_unit": spread_unit, **options.recorded, **vars(files)}
    record = new_record("curves", read.inputs, settings)
    log.info(" ".join(held.notes))
    write_table(out, table, record)
    if refused is not None:
        list_refused(refused, held.refused, record)
    if out is not None:
        log.info("Wrote the curves of %s to %s.", plural(len(held.rows), "name"), out)
    if plot is not None:
        save_plot(plot_curves(held.credit.curves), plot, file.name)


def list_refused(path: Path, reasons: dict[Any, str], record: Record) -> None:
    import pyarrow as pa

    from ..runs._table_files import write_table

    columns = {"name": list(reasons), "reason": list(reasons.values())}
    write_table(path, pa.table({h: pa.array(x, pa.string()) for h, x in columns.items()}), record)
    log.info("Refused %s; the reasons are in %s.", plural(len(reasons), "name"), path)
