"""The `firstpassage` command."""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import track

from .._errors import InputError
from .._runtime import seed_key
from ..credit._loss import LossDistribution
from ..credit._portfolio import scenario_range
from ._book import read_portfolio
from ._report import report, summary

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
_CHUNK = 2**16


@app.callback()
def overview() -> None:
    """First-passage times and correlated defaults, from files."""


@app.command()
def portfolio(
    file: Path,
    corr: float | None = None,
    horizon: float = 5.0,
    scenarios: int = 100_000,
    seed: int | None = None,
    model: str = "first_passage",
    rate: float = 0.0,
    recovery: float | None = None,
    repair: bool = False,
    threads: int | None = None,
    as_json: Annotated[bool, typer.Option("--json")] = False,
) -> None:
    """Simulate the losses of a book of CDS quotes."""
    book = read_portfolio(file, corr, recovery=recovery, rate=rate, repair=repair)
    span, key, console = scenario_range(scenarios), seed_key(seed), Console(stderr=True)
    options: dict[str, Any] = {"model": model, "threads": threads}
    firsts = track(span[::_CHUNK], "Simulating", console=console, disable=not console.is_terminal)
    loss = LossDistribution.combine(
        book.losses(min(_CHUNK, scenarios - first), horizon, key, first, **options)
        for first in firsts
    )
    print(json.dumps(summary(loss)) if as_json else report(loss, []))


def main() -> None:
    try:
        app(prog_name="firstpassage")
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
