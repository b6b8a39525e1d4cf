"""The work of the `tranches` command: prices, base correlations, a fit and deltas."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pyarrow as pa

from .._base._errors import InputError
from .._base._types import BoolArray, FloatArray, IntArray
from ..credit._book import Model
from ..credit._exact import has_one_factor
from ..credit._portfolio import Portfolio
from ..credit._rates import Rate
from ..credit._swap import SwapPrice
from ..credit._tranche_fit import TrancheFit, quotes_beside
from ..credit._tranche_quotes import NoBaseCorrelation, Quotes, each_base_correlation
from ..inverse._factors import DiscreteFrailty
from ..io._frailty import FITTED_FRAILTY, frailty_table
from ..io._output import make_folder, table_writer, write_json, writing
from ..io._tranches import TrancheTable
from ..io._words import log
from ._record import RECORD, Record, input_paths, read_record, require_same_run

if TYPE_CHECKING:
    import pandas as pd


_PRICES, _DELTAS = "tranches.csv", "deltas.csv"


@dataclass(frozen=True)
class TrancheJob:
    book: Portfolio
    table: TrancheTable
    rate: Rate
    model: Model
    method: str | None
    """By default, the exact one where it applies."""
    scenarios: int
    seed: int
    threads: int | None

    @property
    def quotes(self) -> Quotes:
        """Every tranche, with NaN for what it is not quoted at."""
        attach, detach, maturity, spreads, upfronts, _ = self.table
        years = self.book._contract.live_maturities(maturity, "the maturity of a tranche")
        return Quotes(attach, detach, years, spreads, upfronts)

    def best_single_correlation(self) -> Portfolio:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return self.fit(1, "gaussian_copula").book

    def fit(self, states: int, model: Model) -> TrancheFit[Portfolio]:
        attach, detach, maturity, spreads, upfronts, _ = self.table
        rows = self.table.is_quoted
        return self.book.fit_tranches(
            *(detach[rows], spreads[rows], upfronts[rows], np.array(maturity, object)[rows]),
            rate=self.rate,
            states=states,
            model=model,
            attach=attach[rows],
            scenarios=self.scenarios,
            seed=self.seed,
            threads=self.threads,
        )

    def method_for(self, book: Portfolio) -> str:
        applies = self.model == "gaussian_copula" and has_one_factor(book)
        return self.method or ("exact" if applies else "plain")

    def price(self, book: Portfolio) -> SwapPrice:
        return book.tranche(
            *(self.table.attach, self.table.detach, self.table.maturity, self.rate),
            *(self.scenarios, self.seed, self.model),
            method=cast(Any, self.method_for(book)),
            threads=self.threads,
        )

    def deltas(self, book: Portfolio, price: SwapPrice) -> pd.DataFrame | None:
        """At each tranche's running spread, or else at its par spread."""
        if not has_one_factor(book):
            log.info("There are no deltas, as they need a correlation with one factor.")
            return None
        attach, detach, maturity, spreads, *_ = self.table
        running = np.where(np.isnan(spreads), np.asarray(price.spread), spreads)
        return book.tranche_deltas(
            attach, detach, running, maturity, self.rate, threads=self.threads
        )

    def base_correlations(self, *, are_needed: bool) -> FloatArray:
        """NaN where there is none. Unless they `are_needed`, a quote out of reach only warns."""
        quotes, found = self.quotes, np.full(self.table.attach.size, np.nan)
        for years in np.unique(quotes.years):
            rows = _adjoining(quotes, self.table.is_quoted & (quotes.years == years))
            ladder = Quotes(*(column[rows] for column in quotes))
            implied = each_base_correlation(self.book, ladder, self.rate, self.threads)
            try:
                for row, corr in zip(rows, implied, strict=True):
                    found[row] = corr
            except NoBaseCorrelation as error:
                log.info("Left blank: %s.", error)
            except InputError as error:
                if are_needed:
                    raise
                log.warning("%s.", error)
        if are_needed and np.isnan(found).all():
            raise InputError(
                "base correlations need quotes of adjoining tranches from 0; to price the "
                "tranches, give --corr"
            )
        return found


def _adjoining(quotes: Quotes, candidates: BoolArray) -> IntArray:
    """The rows of tranches that follow on each other from 0."""
    rows, top = [], 0.0
    for row in np.argsort(quotes.detach, kind="stable"):
        if candidates[row] and abs(quotes.attach[row] - top) < 1e-12:
            rows.append(row)
            top = quotes.detach[row]
    return np.array(rows, np.int64)


def tranche_table(
    job: TrancheJob, price: SwapPrice | None, base: FloatArray, deltas: pd.DataFrame | None
) -> pd.DataFrame:
    """A row for each tranche, in fractions. It reads back as the same tranches and quotes."""
    import pandas as pd

    quotes, contract = job.quotes, job.book._contract
    maturities: Any = quotes.years
    if contract.date is not None:
        maturities = [str(contract.maturity_date(years)) for years in maturities]
    columns: dict[str, Any] = {
        "tranche": quotes.labels,
        "attach": quotes.attach,
        "detach": quotes.detach,
        "maturity": maturities,
        "spread_bp": 1e4 * np.where(job.table.is_quoted, quotes.spreads, np.nan),
        "coupon_bp": 1e4 * np.where(quotes.upfronts == 0, np.nan, quotes.spreads),
        "upfront_fraction": quotes.upfronts,
        "base_correlation": base,
    }
    if price is not None:
        coupons = np.nan_to_num(quotes.spreads)
        beside = quotes_beside(quotes._replace(spreads=coupons), price)
        upfront, has_coupon = price.upfront(coupons), ~np.isnan(quotes.spreads)
        columns |= {
            "model_par_spread_bp": 1e4 * price.spread.value,
            "model_par_spread_error_bp": 1e4 * price.spread.standard_error,
            "model_upfront": np.where(has_coupon, upfront.value, np.nan),
            "model_upfront_error": np.where(has_coupon, upfront.standard_error, np.nan),
            "miss": beside["miss"].to_numpy(),
            "protection": price.protection.value,
            "annuity": price.annuity.value,
        }
    if deltas is not None:
        columns["delta"] = deltas.sum().to_numpy()
    return pd.DataFrame(columns)


def check_folder(folder: Path, record: Record, *, overwrite: bool) -> None:
    """Refuse, before the work, to replace what is not this run's own result."""
    files = [folder / name for name in (_PRICES, _DELTAS, RECORD)]
    files += [folder / FITTED_FRAILTY] * record["parameters"]["fit"]
    if taken := [path for path in files if path.resolve() in input_paths(record["inputs"])]:
        raise InputError(f"{taken[0]} is an input of this run; choose another --out")
    old = read_record(folder)
    if old is not None and old["command"] != record["command"]:
        raise InputError(f"{folder} holds the results of {old['command']}; choose another --out")
    if old is not None and not overwrite:
        require_same_run(folder, old, record)
    elif not overwrite and (present := [path for path in files if path.exists()]):
        raise InputError(f"{present[0]} exists; choose another --out, or give --overwrite")
    make_folder(folder)


def write_results(
    folder: Path,
    record: Record,
    prices: pd.DataFrame,
    deltas: pd.DataFrame | None,
    fit: TrancheFit[Portfolio] | None,
) -> list[str]:
    """Returns the names of the tables. Those of an earlier run in the folder go."""
    by_name = None
    if deltas is not None:
        columns = [pa.array(list(map(str, deltas.index))), *map(pa.array, deltas.to_numpy().T)]
        by_name = pa.table(columns, names=["name", *deltas.columns])
    tables = {
        _PRICES: pa.Table.from_pandas(prices, preserve_index=False),
        _DELTAS: by_name,
        FITTED_FRAILTY: fit and frailty_table(cast(DiscreteFrailty, fit.frailty), fit.corr),
    }
    was_ours = read_record(folder) is not None
    for name, table in tables.items():
        path = folder / name
        if table is not None:
            with table_writer(path, record) as write:
                write(table)
        elif was_ours and path.resolve() not in input_paths(record["inputs"]):
            with writing(path):
                path.unlink(missing_ok=True)
    write_json(folder / RECORD, record)
    return [name for name, table in tables.items() if table is not None]
