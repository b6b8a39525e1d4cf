"""The figures of a portfolio run, as text."""

from __future__ import annotations

import logging
import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..credit._loss import LossDistribution
from ..credit._portfolio import Portfolio
from ..io._words import plural
from ..runs._summary import measures

log = logging.getLogger("firstpassage")

_MODEL_NAMES = {"first_passage": "first passage", "gaussian_copula": "Gaussian copula"}
_SINGLE_COUNTS = 6
_FEWEST_IN_TAIL = 10
_WIDTH, _BAR_WIDTH = 80, 24


def report(
    loss: LossDistribution, book: Portfolio, notes: list[str], levels: Sequence[float]
) -> str:
    """The readable report, in plain ASCII so that it survives any log file."""
    sizes = book.notional if book.positions is None else book.positions["notional"].to_numpy()
    held = "" if book.positions is None else f", {plural(len(sizes), 'position')}"
    short = -float(sizes[sizes < 0].sum())
    shorts = [f"The notional is net: {loss.notional + short:,.12g} long, {short:,.12g} short."]
    left_out = [f"The figures leave out {plural(len(book.refused), 'refused name')}."]
    heading = [
        f"{plural(len(book), 'name')}{held}, total notional {loss.notional:,.12g}, "
        f"horizon {plural(loss.horizon, 'year')}",
        f"{plural(loss.scenarios, 'scenario')} of the {_MODEL_NAMES[loss.model]} model, "
        f"seed {loss.seed}",
        *(notes + shorts * bool(short) + left_out * bool(book.refused)),
    ]
    wrapped = [
        line for note in heading for line in textwrap.wrap(note, _WIDTH, break_on_hyphens=False)
    ]
    # A share of a net notional would mean nothing.
    rows = _loss_rows(loss, levels, 0 if short else loss.notional)
    sections = [wrapped, _aligned(rows), _count_lines(loss)]
    return "\n\n".join("\n".join(lines) for lines in sections)


def warn_of_thin_tails(loss: LossDistribution, levels: Sequence[float]) -> None:
    """A tail that was hardly sampled can show a standard error of 0."""
    needed = {q: round(_FEWEST_IN_TAIL / (1 - q)) for q in levels}
    if thin := [q for q in levels if loss.scenarios < needed[q]]:
        log.warning(
            f"fewer than {_FEWEST_IN_TAIL} scenarios lie beyond the level {100 * min(thin):.10g}%, "
            "too few for its VaR, expected shortfall and their standard errors; these levels need "
            f"{needed[max(thin)]:,} scenarios or more."
        )


def _loss_rows(
    loss: LossDistribution, levels: Sequence[float], notional: float
) -> Iterator[list[str]]:
    words = {
        "expected_loss": "Expected loss",
        "value_at_risk": "VaR",
        "expected_shortfall": "Expected shortfall",
    }
    scale = abs(float(loss.expected_loss)) or 1.0
    decimals = max(0, 4 - math.floor(math.log10(scale)))  # five digits of the expected loss
    yield ["Loss (undiscounted)", "Value", "Std. error", "Of notional" * bool(notional)]
    for measure, q, estimate in measures(loss, levels):
        yield [
            words[measure] + ("" if q is None else f" {100 * q:.10g}%"),
            f"{estimate.value:,.{decimals}f}",
            f"{estimate.standard_error:,.{decimals}f}",
            f"{estimate.value / notional:.3%}" if notional else "",
        ]


def _count_lines(loss: LossDistribution) -> list[str]:
    n, frequencies = loss.scenarios, np.trim_zeros(loss.count_frequencies, "b")
    decimals = max(2, math.ceil(math.log10(n)) - 2)  # enough to show one scenario
    rows, shares = [["Defaults", "Probability", "Std. error", "This or more"]], []
    for band in _bands(frequencies.size):
        share = frequencies[band.start : band.stop].sum() / n
        figures = share, math.sqrt(share * (1 - share) / n), frequencies[band.start :].sum() / n
        label = f"{band[0]}" if len(band) == 1 else f"{band[0]}-{band[-1]}"
        rows.append([label, *(f"{figure:.{decimals}%}" for figure in figures)])
        shares.append(share / len(band))
    bars = ["", *("#" * round(_BAR_WIDTH * share / max(shares)) for share in shares)]
    return [f"{line}  {bar}".rstrip() for line, bar in zip(_aligned(rows), bars, strict=True)]


def _bands(end: int) -> Iterator[range]:
    """The first few counts one by one, then bands that end at 10, 20, 50, 100, ..."""
    tops = [*range(_SINGLE_COUNTS), *(m * 10**e for e in range(1, 7) for m in (1, 2, 5))]
    begin = 0
    for top in tops:
        if begin < end:
            yield range(begin, min(top + 1, end))
        begin = top + 1


def _aligned(cells: Iterable[list[str]]) -> list[str]:
    rows = list(cells)
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        "   ".join([label.ljust(first), *map(str.rjust, figures, widths)]).rstrip()
        for label, *figures in rows
    ]
