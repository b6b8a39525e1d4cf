"""The generated parts of the manual, and how their figures are written."""

from __future__ import annotations

import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"
END = "<!-- end -->"


def _split(page: str, marker: str) -> tuple[str, str, str]:
    before, opening, rest = (DOCS / page).read_text().partition(f"<!-- {marker} -->\n")
    if not opening:
        raise LookupError(f"{page} needs the lines <!-- {marker} --> and {END}")
    section, after = rest.split(END, 1)
    return before + opening, section, END + after


def read_section(page: str, marker: str) -> list[str]:
    return _split(page, marker)[1].splitlines()


def write_section(page: str, marker: str, lines: Iterable[str]) -> None:
    before, _, after = _split(page, marker)
    (DOCS / page).write_text(before + "".join(f"{line}\n" for line in lines) + after)


def table_line(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def table_head(columns: Sequence[str], words: Iterable[str]) -> list[str]:
    """The columns in `words` are aligned to the left, and the figures to the right."""
    rules = ("---" if column in words else "--:" for column in columns)
    return [table_line(columns), f"|{'|'.join(rules)}|"]


def read_table(lines: Iterable[str]) -> list[dict[str, str]]:
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines if line[:1] == "|"]
    return [dict(zip(rows[0], row, strict=True)) for row in rows[2:]]


def duration(seconds: float) -> str:
    for scale, unit in (1e9, "ns"), (1e6, "µs"), (1e3, "ms"):
        if seconds * scale < 999.5:
            return f"{seconds * scale:.3g} {unit}"
    return f"{float(f'{seconds:.3g}'):,g} s"


def ratio(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}x"


def machine() -> str:
    import numpy as np
    import scipy

    import firstpassage as fp

    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"{fp.instruction_set()}; Python {platform.python_version()}, NumPy {np.__version__}, "
        f"SciPy {scipy.__version__}."
    )
