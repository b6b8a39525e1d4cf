"""The functions that read and run a book. Each imports what it needs only when it is called."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._base import _checks
from .._base._errors import refusal
from .._base._types import (
    ArrayLike,
    DateLike,
    DecimalMark,
    Errors,
    PathLike,
    Quote,
    Seed,
    SpreadUnit,
)

if TYPE_CHECKING:
    import pandas as pd

    from ..credit._book import Model
    from ..credit._frailty import Frailty
    from ..credit._loss import LossDistribution
    from ..credit._portfolio import Portfolio
    from ..credit._rates import Rate
    from ..credit._tally import Method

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
    """Read a book from a table, and fit a curve to each name.

    The table gives each name's credit: CDS spreads or upfronts, default probabilities, or a rating
    to look up. It may also give sizes, recoveries, LGDs, sectors and loadings. The logger
    "firstpassage" is told how it was understood, and what was passed over.

    Parameters
    ----------
    source : path or pandas.DataFrame
        A CSV, TSV, Parquet or Excel file, or a table in memory.
    corr : array_like or path, optional
        As for `Portfolio`, or the file of a matrix.
    loadings, recovery, notional : array_like, optional
        As for `Portfolio`. They replace the table's columns.
    rate : float, (times, rates), path or pandas.DataFrame
        The flat rate or the zero curve at which quotes are fitted, or a table of that curve.
    repair : bool
        As for `Portfolio`.
    date : date or str, optional
        The valuation date. It makes quotes those of the ISDA standard contract, and picks that day
        from a history. By default it is the table's date, if that has just one; "none" keeps year
        fractions.
    date_format : str, optional
        Such as "%d/%m/%Y", for dates in which either the day or the month could come first.
    quote : {"par", "conventional", "upfront"}, optional
        Which quotes to fit, where the headers leave it open.
    coupon : float, optional
        The coupon of the quotes, if no column has it.
    where : dict, optional
        The rows to keep, such as `{"Tier": "SNRFOR"}`, in each table that has the column.
    columns : dict, optional
        Roles for headers, such as `{"notional": "Face amount"}`.
    ratings : path or pandas.DataFrame, optional
        Cumulative default probabilities by rating and horizon.
    positions : path or pandas.DataFrame, optional
        What is held, with any number of rows for a name. Only held names are fitted.
    horizon : float, optional
        The longest time that the book will be used for. A faulty quote beyond it stops nothing.
    errors : {"raise", "report"}
        With "report", names that cannot be fitted are left out and listed in `book.refused`.
    sector_corr : array_like or path, optional
        The correlation of the sectors' factors. `corr` then holds within a sector.
    frailty : DiscreteFrailty, GammaMixture, path or pandas.DataFrame, optional
        As for `Portfolio`, or a table of it. A fit's table brings its correlation, as the default.
    spread_unit : {"bp", "percent", "fraction"}, optional
        That of the spreads which state none. By default they are basis points.
    sheet, encoding, decimal : str, optional
        The sheet of a workbook, the encoding of a text file and its decimal mark. By default they
        are detected.
    threads : int, optional
        By default, `get_threads()`.

    Returns
    -------
    Portfolio
        Its names are the table's.

    Raises
    ------
    InputError
        If the table cannot be read or is ambiguous, or a name cannot be fitted. The message gives
        the place, and what would settle it.

    Examples
    --------
    >>> quotes = pd.DataFrame({"name": ["a", "b"], "1Y": [60, 150], "5Y": [110, 240]})
    >>> fp.read_portfolio(quotes, corr=0.3, rate=0.03).curves.cdf(5).round(4).to_dict()
    {'a': 0.0894, 'b': 0.1853}
    """
    from ..io._book import BookRequest
    from ..io._holdings import Needs
    from ..io._reading import FileOptions
    from ..io._reading_options import ReadingOptions

    files = FileOptions(sheet, encoding, decimal)
    options = ReadingOptions(files, spread_unit, date, date_format, quote, coupon, where, columns)
    needs = Needs.of(recovery, notional, horizon, errors)
    dependence = corr, loadings, sector_corr, repair, frailty
    request = BookRequest(source, options, needs, rate, ratings, positions, threads, *dependence)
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

    Parameters
    ----------
    source, recovery, rate, ratings, positions, horizon, errors, threads
        As for `read_portfolio`.
    date, date_format, quote, coupon, where, columns, spread_unit, sheet, encoding, decimal
        How the table is read, likewise.

    Returns
    -------
    pandas.DataFrame
        A row for each quote, with the fitted `hazard_rate`, the `default_probability`, the
        `upfront` and the `repricing_error`.

    Raises
    ------
    InputError
        As for `read_portfolio`.

    Examples
    --------
    >>> quotes = pd.DataFrame({"name": ["a"], "1Y": [60], "5Y": [110]})
    >>> fp.curve_table(quotes)["hazard_rate"].round(4).tolist()
    [0.0101, 0.0208]
    """
    from ..io import _curve_table
    from ..io._book import BookRequest
    from ..io._holdings import Needs
    from ..io._reading import FileOptions
    from ..io._reading_options import ReadingOptions

    files = FileOptions(sheet, encoding, decimal)
    options = ReadingOptions(files, spread_unit, date, date_format, quote, coupon, where, columns)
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
    """Find a book's losses, and write the results to a folder.

    Called again after an interruption, it resumes from the finished chunks. With no seed it then
    takes the recorded one.

    Parameters
    ----------
    book : Portfolio
        The book to simulate.
    scenarios, horizon, seed, model, method, levels, precision, threads, client
        As for `Portfolio.losses`.
    out : path
        The folder, which is made if need be.
    contributions : bool
        Whether to write those of each name and sector too, at the highest level.
    events : bool
        Whether to write every default too.
    overwrite : bool
        Whether to replace another run in the folder.

    Returns
    -------
    LossDistribution
        The same as `book.losses` gives.

    Raises
    ------
    InputError
        If the folder holds another run, or one is writing to it.

    Examples
    --------
    >>> book = fp.Portfolio(fp.SurvivalCurve([5], [[0.02]] * 3), corr=0.3)
    >>> fp.run_portfolio(book, 1000, seed=1, out="results") == fp.read_losses("results")
    True
    """
    from ..credit._portfolio import Portfolio
    from ._portfolio_run import Destination, Job, as_begun, simulate

    if not isinstance(book, Portfolio):
        raise refusal(
            "book", f"must be a Portfolio, as from read_portfolio, not a {type(book).__name__}"
        )
    destination = Destination(_folder("out", out), bool(events), overwrite)
    book = as_begun(book, vars(book).get(_REQUEST), destination)
    qs = _checks.vector("levels", levels, _checks.BELOW_ONE).tolist()
    job = Job(method, qs, precision, bool(contributions), threads, destination, client)
    return simulate(book, scenarios, horizon, seed, model, job).loss


def read_losses(folder: PathLike) -> LossDistribution:
    """Read the loss distribution of a finished run, of this or an earlier release.

    Parameters
    ----------
    folder : path
        Where `run_portfolio` or the `portfolio` command wrote it.

    Returns
    -------
    LossDistribution
        It answers for any level, and not only those of the run.

    Raises
    ------
    InputError
        If the run is not finished, or its files are missing or damaged.
    """
    from ._results import load_losses

    return load_losses(_folder("folder", folder))


def _folder(name: str, path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise refusal(name, f"must be the path of a folder, not {path!r}")
    return Path(path).expanduser()
