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
    """Add to a table of cases the probability of a hit by each horizon.

    Parameters
    ----------
    cases : pandas.DataFrame or path
        Each row has `start`, `barrier` and the arguments of the model's process. A column
        `barrier_side` gives the side, and `lower_barrier` and `upper_barrier` may stand in place of
        `barrier`.
    model : {"brownian", "gbm", "ou", "jump"}
        `BrownianMotion`, `GeometricBrownianMotion`, `OrnsteinUhlenbeck` or `JumpDiffusion`.
    horizons : array_like
        The times.
    errors : {"raise", "report"}
        With "report", a bad row gets NaN, and its reason in a column `refused`.
    sheet, encoding, decimal : str, optional
        The sheet of a workbook, the encoding of a text file and its decimal mark. By default they
        are detected.
    threads : int, optional
        By default, `get_threads()`.
    client : distributed.Client, optional
        A Dask cluster to run on, with the same result.

    Returns
    -------
    pandas.DataFrame
        The cases, with columns such as `pd_1` and `pd_5`.

    Raises
    ------
    InputError
        If a column is missing, or a row is bad. The message names the row and the column.

    Examples
    --------
    >>> cases = pd.DataFrame({"start": [1, 2], "barrier": 0, "drift": 0.1, "sigma": 0.5})
    >>> fp.pd_table(cases, horizons=[5])["pd_5"].round(4).tolist()
    [0.2369, 0.0308]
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
    """Add to a table of trades the CVA of each against its counterparty's curve.

    Parameters
    ----------
    trades : pandas.DataFrame or path
        Each row has the arguments of `counterparty_call`, with those of its driver in place of
        `driver`, and under `curve` a name in `curves`.
    curves : SurvivalCurve, dict of them, pandas.DataFrame or path
        The counterparties' curves, or a table as `read_portfolio` takes it.
    rate : float, (times, rates), path or pandas.DataFrame
        The rate at which that table is fitted. It also serves the trades that have none.
    errors : {"raise", "report"}
        With "report", a bad row gets NaN, and its reason in a column `refused`.
    curve_recovery : bool
        Whether a trade recovers what its curve's table says.
    date, date_format, quote, coupon, where, columns, ratings, spread_unit
        How the table of curves is read, as for `read_portfolio`.
    sheet, encoding, decimal : str, optional
        The sheet of a workbook, the encoding of a text file and its decimal mark. By default they
        are detected.
    threads : int, optional
        By default, `get_threads()`.
    client : distributed.Client, optional
        A Dask cluster to run on, with the same result.

    Returns
    -------
    pandas.DataFrame
        The trades, with `cva`, `independent_cva`, `default_free_value` and `default_probability`.

    Raises
    ------
    InputError
        If a column is missing, or a row is bad. The message names the row and the column.

    Examples
    --------
    >>> model = {"drift": -0.5, "z_sigma": 0.2, "loading": -0.1}
    >>> trades = pd.DataFrame({**model, "spot": 100, "strike": [90, 100], "maturity": 2})
    >>> fp.cva_table(trades, fp.SurvivalCurve([5], [0.03]))["cva"].round(3).tolist()
    [1.484, 1.114]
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
