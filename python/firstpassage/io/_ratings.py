"""Which row of a table of ratings serves each name."""

from __future__ import annotations

import re

import numpy as np

from .._base._types import IntArray
from ._reading import folded
from ._roster import Roster
from ._words import listing

_NOTCH = re.compile(r"(?<=[a-z]) ?(?:[-+123]|\(?(?:high|low)\)?)$")
_WORST_GRADES = ("ccc", "cc", "c"), ("caa", "ca", "c")


def _spelled(rating: str) -> str:
    return folded(rating).replace("\u2212", "-").replace("\u2013", "-")


def _covered(label: str) -> list[str]:
    """The ratings that a row stands for: CCC/C is CCC, CC and C."""
    first, *others = re.split(r" ?(?:/|-(?=[a-z])| to ) ?", _spelled(label))
    ranges = (grades for grades in _WORST_GRADES if (first, others) == (grades[0], ["c"]))
    return list(next(ranges, (first, *others)))


def rating_rows(book: Roster, column: int, scale: Roster) -> tuple[IntArray, list[str]]:
    """Each name's row of the `scale`, and what a report should say. BBB+ may take that of BBB.

    A name in default gets the row after the last.
    """
    rows = {rating: k for k, label in enumerate(scale.names) for rating in _covered(label)}
    rows |= {_spelled(label): k for k, label in enumerate(scale.names)}
    if rows.keys() & {"bbb", "bb", "baa", "ba"}:  # only on an agency's scale is D surely default
        rows = dict.fromkeys(("d", "sd", "rd", "default"), len(scale)) | rows
    ratings = book.labels(column)
    spelled = {rating: _spelled(rating) for rating in dict.fromkeys(ratings)}
    found = {r: rows.get(s, rows.get(_NOTCH.sub("", s), -1)) for r, s in spelled.items()}
    chosen = np.array([found[rating] for rating in ratings], np.int64)
    with book.reading() as block:
        reason = f"is no rating of {scale.sheet.label}, which has {listing(scale.names)}"
        block.refuse(chosen[book.owners] < 0, column, reason)

    notes = [f"Default probabilities come from the ratings in {scale.sheet.label}."]
    if notched := [r for r, s in spelled.items() if s not in rows and 0 <= found[r] < len(scale)]:
        notes.append(
            f"A notch takes its grade's, as {notched[0]} does {scale.names[found[notched[0]]]}'s."
        )
    return chosen, notes
