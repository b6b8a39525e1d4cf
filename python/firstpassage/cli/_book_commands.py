"""The commands that take a book. Each imports what it needs, so that --help is quick."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated

from .._base import _checks
from .._base._chunks import scenario_range
from .._base._errors import InputError
from ..io._words import log, plural
from . import _options as opt
from ._terminal import running, warnings_as_messages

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
    seed: opt.Seed = None,
    model: Annotated[
        str, opt.option("NAME", "first_passage or gaussian_copula.")
    ] = "first_passage",
    *,
    book: opt.Book,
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
    notation: opt.Notation,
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
    from ..credit._book import MODELS
    from ..credit._precision import PRECISION
    from ..credit._scenarios import METHODS
    from ..runs._plots import plot_results, prepare_plot, save_plot
    from ..runs._portfolio_run import Destination, Job, simulate
    from ..runs._record import began_under_first_reading, new_record, tell_of_first_reading
    from ..runs._summary import summary
    from ..runs._table_files import list_refused
    from ._report import report, warn_of_thin_tails

    count = _SCENARIOS if precision is None else _CAP
    if scenarios is not None:
        count = len(scenario_range(opt.count("--scenarios", scenarios)))
    years, chosen = opt.horizon(horizon), opt.choice("--model", model, MODELS)
    how, qs = opt.choice("--method", method, METHODS), opt.levels(levels)
    if (error := opt.number("--precision", precision)) is not None:
        _checks.scalar("--precision", error, PRECISION)
    if seed is not None and seed < 0:
        raise InputError(f"--seed must be at least 0, but is {seed}")
    if events and out is None:
        raise InputError("--events needs --out, the folder to write them to")
    prepare_plot(plot)

    dependence = {"corr": opt.number_or_file("--corr", corr), "repair": repair}
    if sector_corr is not None:
        dependence["sector_corr"] = opt.number_or_file("--sector-corr", sector_corr)
    request = book.request(
        file, notation, years, refused, threads=threads, frailty=frailty, **dependence
    )
    recorded, first = opt.recorded(request, **dependence), request.as_first_read()
    if out and not overwrite and began_under_first_reading(out) and first:
        tell_of_first_reading(out)
        request = first
    read = request.load()
    if years > (last := read.portfolio.curves.times.max()):
        reach = plural(round(last, 2), "year")
        log.info("No quote goes beyond %s, so the last hazard rates carry on.", reach)
    if refused is not None:
        list_refused(
            refused, read.portfolio.refused, new_record("portfolio", read.inputs, recorded)
        )

    destination = Destination(out, events, overwrite, read.inputs, recorded) if out else None
    with warnings_as_messages(), running("Simulating", out, scheduler) as (client, progress):
        job = Job(how, qs, error, contributions, threads, destination, client, progress)
        results = simulate(read.portfolio, count, years, seed, chosen, job)

    warn_of_thin_tails(results.loss, qs)
    if as_json:
        log.info(" ".join(read.assumptions))
        print(json.dumps(summary(results, read.portfolio)))
    else:
        print(report(results, read.portfolio, read.assumptions))
    if plot is not None:
        source = "exact" if how == "exact" else plural(results.loss.scenarios, "scenario")
        size = plural(len(read.portfolio), "name"), source
        save_plot(plot_results(results), plot, f"{file.name}: {', '.join(size)}")


def curves(
    file: opt.File,
    *,
    book: opt.Book,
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
    notation: opt.Notation,
) -> None:
    """Show how a book's file is understood: each name's fitted curve.

    FILE and the options are those of portfolio. There is a row for each quote, with its hazard
    rate, default probability, par spread, upfront and repricing error. portfolio reads this table
    back as the same curves.

    \b
    Example:
      firstpassage curves quotes.csv --date 2026-12-18 --rate 3% --out curves.csv
    """
    from ..io._curve_table import curve_table
    from ..runs._plots import plot_curves, prepare_plot, save_plot
    from ..runs._record import new_record
    from ..runs._table_files import check_outputs, list_refused, write_table

    prepare_plot(plot)
    years = None if horizon is None else opt.horizon(horizon)
    request = book.request(file, notation, years, refused, threads=threads)
    table, read, held = curve_table(request)
    check_outputs([out, refused], read.inputs)
    record = new_record("curves", read.inputs, opt.recorded(request))
    log.info(" ".join(held.notes))
    write_table(out, table, record)
    if refused is not None:
        list_refused(refused, held.refused, record)
    if out is not None:
        log.info("Wrote the curves of %s to %s.", plural(len(held.rows), "name"), out)
    if plot is not None:
        save_plot(plot_curves(held.credit.curves), plot, file.name)
