"""Pieces of messages, and the log that they go to."""

from __future__ import annotations

import logging
import re
import shlex
from collections.abc import Sequence

log = logging.getLogger("firstpassage")

_LONGEST_QUOTE = 60
_MOST_LISTED = 8


def plural(count: float, noun: str) -> str:
    return f"{count:,.15g} {noun}{'' if count == 1 else 's'}"


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[:length] + "..."


def quoted(text: str) -> str:
    return repr(shortened(text, _LONGEST_QUOTE))


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that no terminal acts on them."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def listing(items: Sequence[str], most: int = _MOST_LISTED) -> str:
    """The first few items, quoted."""
    more = len(items) - most
    return ", ".join(map(quoted, items[:most])) + f" and {more:,} more" * (more > 0)


def option(flag: str, *values: str) -> str:
    """An option as it is typed at a shell, once for each value."""
    return " ".join(f"{flag} {_for_shell(value)}" for value in values)


def _for_shell(word: str) -> str:
    safe = shlex.quote(word)
    return safe if safe == word or re.search(r'["$`\\!]', word) else f'"{word}"'
