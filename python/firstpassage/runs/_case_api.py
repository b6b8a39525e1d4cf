"""The functions behind `pd` and `cva`. Each imports what it needs only when it is called."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

from .._base._chunks import task_threads
from .._base._types import (
    ArrayLike,
    DateLike,
    DecimalMark,
    Errors,
    PathLike,
    Quote,
    SpreadUnit,
)

if TYPE_CHECKING:
    import pandas as pd

    from ..credit._curve import SurvivalCurve
    from ..credit._rates import Rate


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
    options = ReadingOptions(files, spread_unit, date, date_format, quote, coupon, where, columns)
    count = task_threads(threads, client)
    calculation = Cva(curves, rate, ratings, options, count, curve_recovery=curve_recovery)
    return solve_frame(trades, calculation, files, errors, client)
