"""The figures of a portfolio run, as text."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..credit._grid_loss import GridLossDistribution
from ..credit._loss import MODEL_NAMES, LossDistribution
from ..credit._portfolio import Portfolio
from ..credit._precision import StoppingRule
from ..io._words import log, plural, printable, shortened
from ..runs._summary import Results, labels_of, largest_contributions, measures

if TYPE_CHECKING:
    import pandas as pd


_SINGLE_COUNTS = 6
_FEWEST_IN_TAIL, _FEWEST_AIMED = 10, 1000
_TAIL_DECIMALS = 5
_MOST_LISTED = {"name": 10, "sector": 25}
_LONGEST_LABEL = 22
_WIDTH, _BAR_WIDTH = 80, 24


def report(results: Results, book: Portfolio, notes: list[str]) -> str:
    """The readable report, in plain ASCII so that it survives any log file."""
    loss, levels, rule, contributions = results
    sizes = book.notional if book.positions is None else book.positions["notional"].to_numpy()
    held = "" if book.positions is None else f", {plural(len(sizes), 'position')}"
    short = -float(sizes[sizes < 0].sum())
    shorts = [f"The notional is net: {loss.notional + short:,.12g} long, {short:,.12g} short."]
    left_out = [f"The figures leave out {plural(len(book.refused), 'refused name')}."]
    heading = [
        f"{plural(len(book), 'name')}{held}, total notional {loss.notional:,.12g}, "
        f"horizon {plural(loss.horizon, 'year')}",
        source(loss.model, loss.scenarios, loss.seed),
        *_sampling_notes(loss, rule),
        *(notes + shorts * bool(short) + left_out * bool(book.refused)),
    ]
    # A share of a net notional would mean nothing.
    rows = _loss_rows(loss, levels, 0 if short else loss.notional)
    sections = [wrapped(heading), aligned(rows), _count_lines(loss)]
    if contributions is not None:
        sections += (
            _contribution_lines(kind, table, contributions.level, _decimals(loss))
            for kind, table in reversed(contributions.tables().items())
        )
    return "\n\n".join("\n".join(lines) for lines in sections)


def source(model: str, scenarios: int, seed: int | None) -> str:
    if seed is None:
        return f"The {MODEL_NAMES[model]} model, computed exactly"
    return f"{plural(scenarios, 'scenario')} of the {MODEL_NAMES[model]} model, seed {seed}"


def _sampling_notes(loss: LossDistribution, rule: StoppingRule | None) -> Iterator[str]:
    if loss.method == "importance":
        yield "The scenarios were aimed at the tail, and are weighted (importance sampling)."
    if isinstance(loss, GridLossDistribution):
        yield (
            f"The losses share no unit, so they are put on a grid with a step of {loss.step:.3g}. "
            "The errors are estimates of what that costs."
        )
    if rule is not None:
        precision = f"precision of {100 * rule.precision:.3g}% for the {100 * rule.level:.10g}%"
        yield f"The run {'reached' if rule.is_met else 'fell short of'} the {precision} shortfall."


def _decimals(loss: LossDistribution) -> int:
    """For five digits of the expected loss."""
    return max(0, 4 - math.floor(math.log10(abs(float(loss.expected_loss)) or 1.0)))


def _contribution_lines(kind: str, table: pd.DataFrame, level: float, decimals: int) -> list[str]:
    """The largest parts of the shortfall, of either sign, and the sum of the rest."""
    listed, rest = largest_contributions(table, _MOST_LISTED[kind])
    total = table["expected_shortfall"].sum()

    def row(label: str, mean: float, shortfall: float, error: float | None) -> list[str]:
        figures = ("" if x is None else f"{x:,.{decimals}f}" for x in (mean, shortfall, error))
        text = shortened(printable(label), _LONGEST_LABEL).encode("ascii", "replace").decode()
        return [text, *figures, f"{shortfall / total:.1%}" if total else ""]

    columns = ["expected_loss", "expected_shortfall", "expected_shortfall_error"]
    headers = [f"By {kind}", "Expected loss", f"Shortfall {100 * level:.10g}%", "Std. error"]
    rows = [[*headers, "Share"]]
    rows += (
        row(label or "(none)", *figures)
        for label, figures in zip(labels_of(listed), listed[columns].to_numpy(), strict=True)
    )
    if len(rest):
        mean, shortfall = rest[columns[:2]].sum()
        rows.append(row(f"{len(rest):,} more", mean, shortfall, None))
    return aligned(rows)


def warn_of_thin_tails(loss: LossDistribution, levels: Sequence[float]) -> None:
    """A tail that was hardly sampled can show a standard error of 0."""
    needed = {q: round(_FEWEST_IN_TAIL / (1 - q)) for q in levels}
    if loss.method == "importance":
        needed = dict.fromkeys(levels, _FEWEST_AIMED)
    if (thin := [q for q in levels if loss.scenarios < needed[q]]) and loss.method != "exact":
        few = f"fewer than {_FEWEST_IN_TAIL}" if loss.method == "plain" else "not many"
        log.warning(
            f"{few} scenarios lie beyond the level {100 * min(thin):.10g}%, "
            "too few for its VaR, expected shortfall and their standard errors; these levels need "
            f"{needed[max(thin)]:,} scenarios or more."
        )


def _loss_rows(
    loss: LossDistribution, levels: Sequence[float], notional: float
) -> Iterator[list[str]]:
    decimals = _decimals(loss)
    yield ["Loss (undiscounted)", "Value", "Std. error", "Of notional" * bool(notional)]
    for measure, q, estimate in measures(loss, levels):
        words = "VaR" if measure == "value_at_risk" else measure.replace("_", " ").capitalize()
        yield [
            words + ("" if q is None else f" {100 * q:.10g}%"),
            f"{estimate.value:,.{decimals}f}",
            f"{estimate.standard_error:,.{decimals}f}",
            f"{estimate.value / notional:.3%}" if notional else "",
        ]


def _count_lines(loss: LossDistribution) -> list[str]:
    counts = loss.tally.counts
    decimals = max(2, math.ceil(math.log10(loss.scenarios or 1)) - 2)  # enough to show one scenario
    if loss.method != "plain":
        decimals = _TAIL_DECIMALS
    rows, shares = [["Defaults", "Probability", "Std. error", "This or more"]], []
    bands = list(_bands(int(counts.value[-1]) + 1))
    starts = np.array([band.start for band in bands])
    banded = counts.mapped(starts[np.searchsorted(starts, counts.value, side="right") - 1])
    seen = dict(zip(banded.distinct[0], banded.probabilities().T, strict=True))
    for band, or_more in zip(bands, counts.exceedances(starts - 0.5)[0], strict=True):
        share, error = seen.get(band.start, (0.0, 0.0))
        label = f"{band[0]}" if len(band) == 1 else f"{band[0]}-{band[-1]}"
        rows.append([label, *(f"{figure:.{decimals}%}" for figure in (share, error, or_more))])
        shares.append(share / len(band))
    bars = ["", *("#" * round(_BAR_WIDTH * share / max(shares)) for share in shares)]
    return [f"{line}  {bar}".rstrip() for line, bar in zip(aligned(rows), bars, strict=True)]


def _bands(end: int) -> Iterator[range]:
    """The first few counts one by one, then bands that end at 10, 20, 50, 100, ..."""
    tops = [*range(_SINGLE_COUNTS), *(m * 10**e for e in range(1, 7) for m in (1, 2, 5))]
    begin = 0
    for top in tops:
        if begin < end:
            yield range(begin, min(top + 1, end))
        begin = top + 1


def wrapped(notes: Iterable[str]) -> list[str]:
    return [line for note in notes for line in textwrap.wrap(note, _WIDTH, break_on_hyphens=False)]


def aligned(cells: Iterable[list[str]]) -> list[str]:
    rows = list(cells)
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        "   ".join([label.ljust(first), *map(str.rjust, figures, widths)]).rstrip()
        for label, *figures in rows
    ]
