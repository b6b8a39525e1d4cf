"""Which names a job must do without, and what the user is told of them."""

from __future__ import annotations

from collections.abc import Sequence

from .._base import _checks
from ._roster import Fault
from ._words import listing, log, plural


def remedies(faults: Sequence[Fault]) -> list[str]:
    return [f"{remedy}." for remedy in dict.fromkeys(f.remedy for f in faults) if remedy]


def tell_of_spared(faults: Sequence[Fault], why: str) -> None:
    """Faults that stop nothing, as the job does not use what they spoil."""
    if faults:
        sentences = [f"{faults[0].message}.", why, *remedies(faults)]
        if len(faults) > 1:
            sentences.insert(2, f"The same goes for {plural(len(faults) - 1, 'more fault')}.")
        log.warning(" ".join(sentences))


def refuse(refused: dict[str, Fault], *, any_left: bool, carry_on: bool, reach: float) -> None:
    """Raise, or with `carry_on` warn. Up to `reach`, the names could all be fitted."""
    if not refused:
        return
    faults = list(refused.values())
    advice = remedies(faults)
    if carry_on and any_left:
        names = f"{plural(len(refused), 'name')} that cannot be fitted: {listing(list(refused))}"
        log.warning(" ".join([f"leaving out {names}.", *advice]))
        return
    if not advice and reach > 0:
        advice.append(
            f"With --horizon {reach:.4g} or less (horizon= in Python) this plays no part."
        )
    if not remedies(faults) and any_left:
        advice.append('With --refused FILE (errors="report" in Python) the other names go ahead.')
    _checks.refuse_all(list(dict.fromkeys(fault.message for fault in faults)), advice)
