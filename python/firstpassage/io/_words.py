"""Pieces of messages."""

from __future__ import annotations

_LONGEST_QUOTE = 60


def plural(count: float, noun: str) -> str:
    return f"{count:,.15g} {noun}{'' if count == 1 else 's'}"


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[:length] + "..."


def quoted(text: str) -> str:
    return repr(shortened(text, _LONGEST_QUOTE))


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that no terminal acts on them."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
