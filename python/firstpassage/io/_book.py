"""A portfolio from its files."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base._errors import InputError
from .._base._runtime import thread_count
from ..credit._portfolio import Portfolio
from ..credit._rates import Rate
from ..credit._sectors import sector_loadings
from ._files import Files, is_path, is_table
from ._frailty import describe_frailty, read_frailty
from ._holdings import Holdings, Needs, of_rows, read_holdings
from ._reading import Inputs
from ._reading_options import ReadingOptions
from ._sheet import Sheet
from ._words import log, plural


@dataclass(frozen=True)
class Book:
    portfolio: Portfolio
    assumptions: list[str]
    inputs: Inputs
    rate: Rate
    tranches: Sheet | None
    has_correlation: bool
    """Tranches can do without one, and the portfolio's is then 0."""


@dataclass(frozen=True)
class BookRequest:
    """The arguments of `read_portfolio`."""

    source: Any
    options: ReadingOptions
    needs: Needs
    rate: Any
    ratings: Any
    positions: Any
    threads: int | None
    corr: Any = None
    loadings: Any = None
    sector_corr: Any = None
    repair: bool = False
    frailty: Any = None
    tranches: Any = None

    def holdings(self) -> tuple[Files, Holdings]:
        threads = thread_count(self.threads)  # which is no fault of the files
        sides = {"positions": self.positions, "ratings": self.ratings, "tranches": self.tranches}
        files = Files(self.options, book=self.source, **sides, rate=self.rate)
        by_sector = self.sector_corr is not None
        by_column = self.corr is None and self.loadings is None and not by_sector
        needs = replace(self.needs, loadings=by_column, sectors=by_sector)
        return files, read_holdings(files, needs, threads)

    def as_first_read(self) -> BookRequest | None:
        """None if it asks for what the first release could not do."""
        later = self.ratings, self.positions, self.sector_corr, self.frailty
        if self.options.recorded or self.needs.carry_on or any(x is not None for x in later):
            return None
        return replace(self, options=self.options.as_first_read())

    def load(self) -> Book:
        if not is_table(self.frailty):
            return self._load()
        frailty, corr, table = read_frailty(self.frailty, self.options.files.for_side_file())
        request = replace(self, frailty=frailty)
        if corr is not None and self.corr is None and self.loadings is None:
            request = replace(request, corr=corr)
        elif corr is not None and not np.array_equal(self.corr, corr):
            log.warning(f"{table.label} was fitted with the correlation {corr:.10g}, not this one.")
        book = request._load()
        return replace(book, inputs=book.inputs | {"frailty": table.source})

    def _load(self) -> Book:
        import pandas as pd

        files, held = self.holdings()
        assert files.credit is not None
        sheet, curves = files.credit.sheet, held.credit.curves
        names = list(map(str, curves.names or ()))
        corr = of_rows(self.corr, held.rows, held.count, square=True)
        given = of_rows(self.loadings, held.rows, held.count)
        loadings = held.loadings if given is None else given
        described, has_correlation = "", True
        if self.sector_corr is not None:
            corr, (loadings, described) = None, self._by_sector(files, held)
        elif is_path(corr):
            corr = files.matrix("corr", corr, names, "name")
        elif corr is None and loadings is None and self.tranches is not None:
            corr, has_correlation = 0.0, False
        elif corr is None and loadings is None and len(names) > 1:
            raise InputError(
                f"{sheet.label} has no column headed loading, so give a correlation: --corr "
                "with a number or a matrix file (corr= in Python)"
            )

        sizes: dict[str, Any] = {"notional": held.notional}
        if held.positions is not None:
            columns = held.positions._asdict()
            owners = pd.Categorical.from_codes(columns.pop("owner"), pd.Index(names))
            sizes = {"positions": {"name": owners, **columns}}
        portfolio = Portfolio(
            curves,
            corr,
            held.recovery,
            loadings=loadings,
            repair=self.repair,
            sectors=held.sectors,
            valuation_date=sheet.calendar.today,
            refused=held.refused,
            frailty=self.frailty,
            **sizes,
        )
        notes = [described or _describe_correlation(portfolio)]
        notes += [] if portfolio.frailty is None else [describe_frailty(portfolio.frailty)]
        return Book(
            portfolio, notes + held.notes, files.inputs, files.rate, files.tranches, has_correlation
        )

    def _by_sector(self, files: Files, held: Holdings) -> tuple[Any, str]:
        assert files.credit is not None
        if held.sectors is None:
            sheet = files.credit.sheet
            named = sheet.table.matching(".*(?:sector|industry|business|segment|region|country).*")
            raise sheet.lacks("headed sector, which --sector-corr needs", "sector", named)
        is_one_number = not (self.corr is None or is_path(self.corr) or np.ndim(self.corr))
        if not is_one_number or self.loadings is not None:
            raise InputError(
                "with --sector-corr, --corr must be one number, the correlation within a sector "
                "(sector_corr= and corr= in Python)"
            )
        sectors, between = list(dict.fromkeys(held.sectors)), self.sector_corr
        if is_path(between):
            between = files.matrix("sector_corr", between, sectors, "sector")
        loadings, repaired = sector_loadings(held.sectors, self.corr, between, repair=self.repair)
        across = (
            "follows the sectors' matrix" if np.ndim(between) else f"is {self.corr * between:.10g}"
        )
        return loadings, (
            f"The correlation is {self.corr:.10g} within each of {plural(len(sectors), 'sector')}, "
            f"and between them it {across}{_describe_repair(repaired)}."
        )


def _describe_correlation(book: Portfolio) -> str:
    if book.loadings is not None:
        words = f"Correlations come from loadings on {plural(book.loadings.shape[1], 'factor')}"
    elif isinstance(book.corr, float):
        words = f"Every correlation is {book.corr:.10g}"
    else:
        words = "Correlations come from a matrix"
    sectors = ", whatever the sectors (see --sector-corr)" * (len(set(book.sectors or ())) > 1)
    return f"{words}{_describe_repair(book.largest_repair)}{sectors}."


def _describe_repair(largest: float) -> str:
    return f", repaired by changes of up to {largest:.3g}" if largest else ""
