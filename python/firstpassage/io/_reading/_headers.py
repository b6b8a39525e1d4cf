"""Headers, however they are spelled and wherever they stand."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

Recogniser = Callable[[str], float]
"""How surely, from 0 to 1, a cell is a header that the caller can use."""

_ROWS_SEARCHED = 100
_LONGEST_HEADER = 500  # the rest cannot tell its meaning, and costs time in its square


@functools.lru_cache(256)
def key(header: str) -> str:
    """A header without its case, spacing and punctuation: `Spread 5Y (%)` is `spread5ypct`."""
    text = unicodedata.normalize("NFKC", header[:_LONGEST_HEADER]).casefold().replace("%", "pct")
    text = re.sub(r"(?<=\d)(?![.,]\d)[\W_]+(?=\d)", "x", text)  # 1/2Y must not become 12Y
    return "".join(re.findall(r"(?:\d+|(?<!\w))[.,]\d+|[^\W_]", text)).replace(",", ".")


def folded(name: str) -> str:
    """A name without what people type carelessly. Unlike in a key, `AA+` and `AA-` stay apart."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).strip("\0.")


class Header(NamedTuple):
    """A candidate for the header row. The greatest is the best."""

    recognised: float
    width: int
    row: int


def find_header(rows: Sequence[Sequence[str]], recognise: Recogniser) -> Header:
    """The first row with the most known headers, or failing any, the widest."""
    best = Header(0, 0, 0)
    for position, row in enumerate(rows[:_ROWS_SEARCHED]):
        cells = header_cells(row)
        score = 0 if _is_tenor_and_figures(cells) else sum(map(recognise, filter(None, cells)))
        found = Header(score, len(cells), position)
        if found.recognised > best.recognised or (not best.recognised and found[:2] > best[:2]):
            best = found
    return best


def _is_tenor_and_figures(cells: Sequence[str]) -> bool:
    """A row such as `5Y,50,110` is data, though it begins with a header."""
    figures = [re.fullmatch(r"[-+\d., %]*", cell) for cell in cells[1:]]
    return bool(figures and all(figures) and re.fullmatch(r"[\d.,]+ ?[a-zA-Z]+", cells[0]))


def header_cells(row: Sequence[str]) -> list[str]:
    """The headers, up to the last one that is not blank."""
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells
