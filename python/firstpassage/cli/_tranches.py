"""The `tranches` command. It imports what it needs when it runs, so that --help is quick."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from .._base import _checks, _limits
from .._base._chunks import scenario_range
from .._base._errors import InputError
from .._base._runtime import seed_key
from ..io._words import log, plural
from . import _options as opt
from ._terminal import warnings_as_messages


def tranches(
    file: opt.File,
    contracts: Annotated[
        Path, typer.Argument(metavar="TRANCHES", help="The tranches, with any quotes.")
    ],
    corr: Annotated[
        str | None, opt.option("RHO|FILE", "Price at this correlation, or with this matrix.")
    ] = None,
    frailty: opt.Frailty = None,
    fit: Annotated[
        bool, opt.flag("--fit", "Find the correlation and the frailty that match the quotes.")
    ] = False,
    states: Annotated[int, opt.option("N", "How many states of frailty --fit has.")] = 3,
    maturity: Annotated[
        str, opt.option("TENOR|DATE", "Of the tranches that state none: 5, 5Y or 2030-12-20.")
    ] = "5Y",
    model: Annotated[
        str, opt.option("NAME", "gaussian_copula or first_passage.")
    ] = "gaussian_copula",
    method: Annotated[
        str | None,
        opt.option("NAME", "exact, plain or importance. [default: exact where it applies]"),
    ] = None,
    scenarios: Annotated[str, opt.option("N", "How many, where they are needed.")] = "200000",
    seed: opt.Seed = None,
    *,
    book: opt.Book,
    sector_corr: opt.SectorCorr = None,
    refused: opt.RefusedNames = None,
    repair: opt.Repair = False,
    as_json: opt.Json = False,
    out: Annotated[
        Path | None, opt.output("DIR", "Write the prices, the deltas and a fitted frailty here.")
    ] = None,
    overwrite: opt.Overwrite = False,
    plot: opt.Plot = None,
    threads: opt.Threads = None,
    notation: opt.Notation,
) -> None:
    """Price the tranches of a book, or fit the model to their quotes.

    FILE is a book, as for portfolio. TRANCHES has the columns attach and detach, or tranche with
    cells such as 3-7%, and may add spread, upfront, coupon and maturity. Quotes give base
    correlations; --corr or --fit adds prices and deltas. If the book is dated, the tranches are
    standard contracts.

    \b
    Examples:
      firstpassage tranches index.csv quotes.csv --rate 3% --corr 0.3
      firstpassage tranches index.csv quotes.csv --rate 3% --fit --out fit --plot fit.png
      firstpassage portfolio index.csv --rate 3% --frailty fit/frailty.csv
    """
    from ..credit._book import MODELS
    from ..credit._scenarios import METHODS
    from ..credit._tranche_plot import plot_quotes
    from ..io._tranches import read_tranches
    from ..runs import _tranches as run
    from ..runs._plots import prepare_plot, save_plot
    from ..runs._record import new_record, read_record
    from ..runs._table_files import list_refused
    from ._tranche_report import tranche_report, tranche_summary

    count = len(scenario_range(opt.count("--scenarios", scenarios)))
    chosen = opt.choice("--model", model, MODELS)
    how = method and opt.choice("--method", method, METHODS)
    _checks.integer("--states", states, 1, _limits.FITTED_STATES)
    _checks.integer("--seed", seed or 0, 0, 2**64 - 1)
    if fit and (corr or frailty or sector_corr):
        raise InputError("--fit finds the correlation and the frailty, so give neither with it")
    prepare_plot(plot)

    dependence = {"corr": opt.number_or_file("--corr", corr), "repair": repair}
    dependence["sector_corr"] = opt.number_or_file("--sector-corr", sector_corr)
    request = book.request(file, notation, None, refused, threads=threads, **dependence)
    start = 0.0 if fit else request.corr
    read = replace(request, corr=start, frailty=frailty, tranches=contracts).load()
    assert read.tranches is not None
    table = read_tranches(read.tranches, maturity)
    has_model = read.has_correlation
    if (fit or not has_model) and not table.is_quoted.any():
        raise read.tranches.table.error(
            "no tranche has a spread or an upfront; add quotes, or price them with --corr"
        )
    if (plot or frailty) and not has_model:
        raise InputError(f"--{'plot' if plot else 'frailty'} needs a correlation; give --corr")

    earlier = read_record(out) if out and seed is None and not overwrite else None
    key = seed_key(earlier["parameters"].get("seed") if earlier else seed)
    job = run.TrancheJob(read.portfolio, table, read.rate, chosen, how, count, key, threads)
    simulates = has_model and job.method_for(job.book) != "exact"
    pricing = {"model": chosen, "method": job.method_for(job.book)} if has_model else {}
    pricing |= {"scenarios": count, "seed": key} if simulates else {}
    fitting = {"fit": fit, "states": states if fit else None, "maturity": maturity}
    recorded = opt.recorded(request, **dependence, **pricing, **fitting)
    recorded |= {"date": "none"} if request.options.undated else {}
    record = new_record("tranches", read.inputs, recorded)
    if out is not None:
        run.check_folder(out, record, overwrite=overwrite)
    if refused is not None:
        list_refused(refused, job.book.refused, record)

    with warnings_as_messages():
        fitted = job.fit(states, chosen) if fit else None
    priced = fitted.book if fitted else job.book
    base = job.base_correlations(are_needed=not has_model)
    price = job.price(priced) if has_model else None
    deltas = None if price is None else job.deltas(priced, price)
    prices = run.tranche_table(job, price, base, deltas)

    notes = [*read.assumptions[fit or not has_model :], *table.notes]
    if as_json:
        log.info(" ".join(notes))
        print(json.dumps(tranche_summary(priced, pricing, prices, deltas)))
    else:
        print(tranche_report(priced, pricing, notes, prices, is_fit=fit))
    if out is not None:
        written = run.write_results(out, record, prices, deltas, fitted)
        log.info("Wrote %s to %s.", ", ".join(written), out)
    if plot is not None and price is not None:
        lines = {"fit" if fit else "model": price}
        if fit and states > 1:
            single = job.best_single_correlation()
            lines[f"best single correlation, {single.corr:.2f}"] = job.price(single)
        title = f"{contracts.name}: tranches of {plural(len(priced), 'name')}"
        save_plot(plot_quotes(job.quotes, lines, None), plot, title)
