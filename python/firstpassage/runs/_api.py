"""The functions behind the commands. Each imports what it needs only when it is called."""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from .._base import _checks
from .._base._chunks import task_threads
from .._base._errors import refusal

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

    from .._base._types import Seed
    from ..credit._book import Model
    from ..credit._curve import SurvivalCurve
    from ..credit._frailty import Frailty
    from ..credit._loss import LossDistribution
    from ..credit._portfolio import Portfolio
    from ..credit._rates import Rate
    from ..credit._tally import Method

PathLike: TypeAlias = str | os.PathLike[str]
SpreadUnit = Literal["bp", "percent", "fraction"]
DecimalMark = Literal[".", ","]
Quote = Literal["par", "conventional", "upfront"]
DateLike: TypeAlias = str | datetime.date
Errors = Literal["raise", "report"]

_REQUEST = "_request"
"""Under this name a book remembers how it was read, should a stored run need it read again."""


def read_portfolio(
    source: PathLike | pd.DataFrame,
    corr: ArrayLike | PathLike | None = None,
    *,
    loadings: ArrayLike | None = None,
    recovery: ArrayLike | None = None,
    notional: ArrayLike | None = None,
    rate: Rate | PathLike | pd.DataFrame = 0.0,
    repair: bool = False,
    date: DateLike | None = None,
    date_format: str | None = None,
    quote: Quote | None = None,
    coupon: float | None = None,
    where: Mapping[str, Any] | None = None,
    columns: Mapping[str, Any] | None = None,
    ratings: PathLike | pd.DataFrame | None = None,
    positions: PathLike | pd.DataFrame | None = None,
    horizon: float | None = None,
    errors: Errors = "raise",
    sector_corr: ArrayLike | PathLike | None = None,
    frailty: Frailty | PathLike | pd.DataFrame | None = None,
    spread_unit: SpreadUnit | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    threads: int | None = None,
) -> Portfolio:
    """The book in a CSV, TSV, Parquet or Excel file, or a DataFrame. See docs/books.md.

    The table gives each name's credit: CDS spreads or upfronts, default probabilities, or a rating
    to look up in `ratings`. It may also give sizes, recoveries, LGDs, sectors and loadings, and the
    arguments replace those columns. The logger "firstpassage" is told what was passed over.

    Parameters
    ----------
    corr, loadings, repair
        As for `Portfolio`. `corr` may also be the path of a matrix.
    rate
        The flat rate or zero curve at which quotes are fitted, or a table of the zero curve.
    date, date_format
        The valuation date, which makes quotes those of the ISDA standard contract and picks that
        day from a history. By default it is the table's date if that has just one; "none" keeps
        year fractions. `date_format`, such as "%d/%m/%Y", says whether days come first.
    quote, coupon
        Which quotes to fit, where the headers leave it open, and their coupon if no column has it.
    where
        The rows to keep, such as `{"Tier": "SNRFOR"}`, in each table that has the column.
    columns
        Roles for headers, such as `{"notional": "Face amount"}`.
    positions
        A table of what is held, with any number of rows a name.
    sector_corr
        The correlation of the sectors' factors. `corr` then holds within a sector.
    frailty
        As for `Portfolio`, or a table of it. A fit's table brings its correlation, as the default.
    horizon
        The longest time that the book will be used for. A faulty quote beyond it stops nothing.
    errors
        With "report", names that cannot be fitted are left out and listed in `book.refused`.
    spread_unit
        That of the spreads which state none; basis points by default.
    """
    from ..io._book import BookRequest
    from ..io._holdings import Needs
    from ..io._reading import FileOptions
    from ..io._reading_options import ReadingOptions

    files = FileOptions(sheet, encoding, decimal)
    options = ReadingOptions.of(
        files, spread_unit, date, date_format, quote, coupon, where, columns
    )
    needs = Needs.of(recovery, notional, horizon, errors)
    request = BookRequest(
        source,
        options,
        needs,
        rate,
        ratings,
        positions,
        threads,
        corr,
        loadings,
        sector_corr,
        repair,
        frailty,
    )
    book = request.load().portfolio
    vars(book)[_REQUEST] = request
    return book


def curve_table(
    source: PathLike | pd.DataFrame,
    *,
    recovery: ArrayLike | None = None,
    rate: Rate | PathLike | pd.DataFrame = 0.0,
    date: DateLike | None = None,
    date_format: str | None = None,
    quote: Quote | None = None,
    coupon: float | None = None,
    where: Mapping[str, Any] | None = None,
    columns: Mapping[str, Any] | None = None,
    ratings: PathLike | pd.DataFrame | None = None,
    positions: PathLike | pd.DataFrame | None = None,
    horizon: float | None = None,
    errors: Errors = "raise",
    spread_unit: SpreadUnit | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    threads: int | None = None,
) -> pd.DataFrame:
    """How `read_portfolio` understands a table, as a table that it reads back.

    There is a row for each quote, with the fitted `hazard_rate`, the `default_probability`, the
    `upfront` and the `repricing_error`. The arguments are those of `read_portfolio`.
    """
    from ..io import _curve_table
    from ..io._book import BookRequest
    from ..io._holdings import Needs
    from ..io._reading import FileOptions
    from ..io._reading_options import ReadingOptions

    files = FileOptions(sheet, encoding, decimal)
    options = ReadingOptions.of(
        files, spread_unit, date, date_format, quote, coupon, where, columns
    )
    needs = Needs.of(recovery, None, horizon, errors)
    request = BookRequest(source, options, needs, rate, ratings, positions, threads)
    table: pd.DataFrame = _curve_table.curve_table(request)[0].to_pandas()
    return table


def run_portfolio(
    book: Portfolio,
    scenarios: int | None = None,
    horizon: float | None = None,
    seed: Seed = None,
    model: Model = "first_passage",
    *,
    out: PathLike,
    method: Method = "plain",
    levels: ArrayLike = (0.99, 0.999),
    precision: float | None = None,
    contributions: bool = False,
    events: bool = False,
    overwrite: bool = False,
    threads: int | None = None,
    client: Any = None,
) -> LossDistribution:
    """`book.losses`, with the results written to the folder `out`, and with `events` each default.

    With `contributions`, the folder also gets those of each name and sector at the highest level.
    Called again after an interruption, it resumes from the finished chunks; with no seed it takes
    the recorded one. A folder that holds another run is refused unless `overwrite` is set.
    """
    from ..credit._portfolio import Portfolio
    from ._portfolio_run import Destination, Wanted, as_begun, simulate

    if not isinstance(book, Portfolio):
        raise refusal(
            "book", f"must be a Portfolio, as from read_portfolio, not a {type(book).__name__}"
        )
    destination = Destination(_folder("out", out), bool(events), overwrite)
    book = as_begun(book, vars(book).get(_REQUEST), destination)
    qs = _checks.vector("levels", levels, _checks.BELOW_ONE).tolist()
    return simulate(
        *(book, scenarios, horizon, seed, model),
        wanted=Wanted(method, qs, precision, bool(contributions)),
        out=destination,
        threads=threads,
        client=client,
    ).loss


def read_losses(folder: PathLike) -> LossDistribution:
    """The loss distribution in the folder of a finished run, of this or an earlier release."""
    from ._results import load_losses

    return load_losses(_folder("folder", folder))


def _folder(name: str, path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise refusal(name, f"must be the path of a folder, not {path!r}")
    return Path(path).expanduser()


def pd_table(
    cases: pd.DataFrame | PathLike,
    model: Literal["brownian", "gbm", "ou", "jump"] = "brownian",
    horizons: ArrayLike = (1, 3, 5),
    *,
    errors: Errors = "raise",
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    threads: int | None = None,
    client: Any = None,
) -> pd.DataFrame:
    """The cases, with the probability of a hit by each horizon in columns `pd_1`, `pd_3`, ...

    Each row has `start`, `barrier` and the arguments of the model's process. A bad row raises;
    with `errors="report"` it gets NaN, and its reason in a column `refused`.
    """
    from ..io._reading import FileOptions
    from ._case_run import solve_frame
    from ._pd import DefaultProbabilities

    calculation = DefaultProbabilities(model, horizons, task_threads(threads, client))
    return solve_frame(cases, calculation, FileOptions(sheet, encoding, decimal), errors, client)


def cva_table(
    trades: pd.DataFrame | PathLike,
    curves: SurvivalCurve | Mapping[Any, SurvivalCurve] | pd.DataFrame | PathLike,
    *,
    rate: Rate | PathLike | pd.DataFrame = 0.0,
    errors: Errors = "raise",
    curve_recovery: bool = False,
    date: DateLike | None = None,
    date_format: str | None = None,
    quote: Quote | None = None,
    coupon: float | None = None,
    where: Mapping[str, Any] | None = None,
    columns: Mapping[str, Any] | None = None,
    ratings: PathLike | pd.DataFrame | None = None,
    spread_unit: SpreadUnit | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    threads: int | None = None,
    client: Any = None,
) -> pd.DataFrame:
    """The trades, with `cva`, `independent_cva`, `default_free_value` and `default_probability`.

    Each row has the arguments of `counterparty_call`: those of its driver in place of `driver`, and
    under `curve` a name in `curves`. These are survival curves, or a table as `read_portfolio`
    takes it, with the same arguments. `rate` also serves the trades that have none. With
    `curve_recovery`, a trade recovers what its curve's table says. `errors` is as in `pd_table`.
    """
    from ..io._reading import FileOptions
    from ..io._reading_options import ReadingOptions
    from ._case_run import solve_frame
    from ._cva import Cva

    files = FileOptions(sheet, encoding, decimal)
    options = ReadingOptions.of(
        files, spread_unit, date, date_format, quote, coupon, where, columns
    )
    count = task_threads(threads, client)
    calculation = Cva(curves, rate, ratings, options, count, curve_recovery=curve_recovery)
    return solve_frame(trades, calculation, files, errors, client)
