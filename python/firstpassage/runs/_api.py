"""The functions behind the commands. Each imports what it needs only when it is called."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from .._base._chunks import task_threads
from .._base._errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

    from .._base._types import Seed
    from ..credit._curve import SurvivalCurve
    from ..credit._loss import LossDistribution
    from ..credit._portfolio import Model, Portfolio
    from ..credit._rates import Rate

PathLike: TypeAlias = str | os.PathLike[str]
SpreadUnit = Literal["bp", "percent", "fraction"]
DecimalMark = Literal[".", ","]
Errors = Literal["raise", "report"]


def read_portfolio(
    source: PathLike | pd.DataFrame,
    corr: ArrayLike | PathLike | None = None,
    *,
    loadings: ArrayLike | None = None,
    recovery: ArrayLike | None = None,
    notional: ArrayLike | None = None,
    rate: Rate | PathLike | pd.DataFrame = 0.0,
    repair: bool = False,
    spread_unit: SpreadUnit | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    threads: int | None = None,
) -> Portfolio:
    """The book in a table of CDS quotes: a CSV, TSV, Parquet or Excel file, or a DataFrame.

    The table has a row for each name, with spreads under headers such as `5Y` or `spread_5y_bp`,
    or a row for each quote, with name, tenor and spread. Spreads that state no unit are in
    `spread_unit`, basis points by default. Recovery, notional and loading columns are optional,
    and the arguments replace them. `corr` and `rate` may be paths or DataFrames, of a matrix and of
    a zero curve. The logger "firstpassage" is told what was passed over.
    """
    from ..io._book import load_book
    from ..io._reading import FileOptions

    return load_book(
        source,
        corr,
        loadings=loadings,
        recovery=recovery,
        notional=notional,
        rate=rate,
        repair=repair,
        spread_unit=spread_unit,
        options=FileOptions(sheet, encoding, decimal),
        threads=threads,
    ).portfolio


def run_portfolio(
    book: Portfolio,
    scenarios: int,
    horizon: float | None = None,
    seed: Seed = None,
    model: Model = "first_passage",
    *,
    out: PathLike,
    events: bool = False,
    overwrite: bool = False,
    threads: int | None = None,
    client: Any = None,
) -> LossDistribution:
    """`book.losses`, with the results written to the folder `out`, and with `events` each default.

    Called again after an interruption, it resumes from the finished chunks; with no seed it takes
    the recorded one. A folder that holds another run is refused unless `overwrite` is set.
    """
    from ..credit._portfolio import Portfolio
    from ._portfolio_run import Destination, simulate

    if not isinstance(book, Portfolio):
        raise InputError(
            f"book must be a Portfolio, as from read_portfolio, not a {type(book).__name__}"
        )
    destination = Destination(_folder("out", out), bool(events), overwrite)
    return simulate(
        book, scenarios, horizon, seed, model, out=destination, threads=threads, client=client
    )


def read_losses(folder: PathLike) -> LossDistribution:
    """The loss distribution in the folder of a finished run, of this or an earlier release."""
    from ._results import load_losses

    return load_losses(_folder("folder", folder))


def _folder(name: str, path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{name} must be the path of a folder, not {path!r}")
    return Path(path).expanduser()


def pd_table(
    cases: pd.DataFrame | PathLike,
    model: Literal["brownian", "ou", "jump"] = "brownian",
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
    spread_unit: SpreadUnit | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    threads: int | None = None,
    client: Any = None,
) -> pd.DataFrame:
    """The trades, with `cva`, `independent_cva`, `default_free_value` and `default_probability`.

    Each row has the arguments of `counterparty_call`: those of its driver in place of `driver`, and
    under `curve` a name in `curves`. These are survival curves, or CDS quotes as `read_portfolio`
    takes them, which are fitted at `rate`. That rate also serves the trades that have none.
    `errors` is as in `pd_table`.
    """
    from ..io._reading import FileOptions
    from ._case_run import solve_frame
    from ._cva import Cva

    options = FileOptions(sheet, encoding, decimal)
    calculation = Cva(curves, rate, spread_unit, options, task_threads(threads, client))
    return solve_frame(trades, calculation, options, errors, client)
