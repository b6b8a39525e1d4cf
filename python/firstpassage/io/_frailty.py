"""A frailty as a table: states with their probabilities, or the terms of a gamma mixture."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from .._base import _checks, _limits
from .._base._errors import InputError
from .._base._types import FloatArray
from ..credit._frailty import Frailty
from ..inverse._factors import DiscreteFrailty
from ..inverse._gamma import GammaMixture
from ._reading import Block, FileOptions, Table, key, open_table
from ._tenors import UNIT, per_unit
from ._words import log, plural

FITTED_FRAILTY = "frailty.csv"
"""The file that a fit writes into its folder."""

_HEADERS = {
    "value": "(?:frailty|state)?values?|frailty|multipliers?",
    "probability": f"(?:frailty|state)?(?:prob(?:ability|abilities)?|weights?|chances?){UNIT}",
    "shape": "shapes?",
    "rate": "rates?",
    "corr": f"(?:corr(?:elation)?|rho){UNIT}",
}
_ROUNDING = 1e-3  # of a sum of probabilities that were typed with few digits
_MOST_STATES_DESCRIBED = 8


class FrailtyTable(NamedTuple):
    frailty: Frailty
    corr: float | None
    """The correlation that was fitted with it."""
    table: Table


def read_frailty(source: Any, options: FileOptions) -> FrailtyTable:
    """From a file, a DataFrame, or the folder of a fit."""
    if not _checks.is_frame(source) and (folder := Path(source).expanduser()).is_dir():
        source = folder / FITTED_FRAILTY

    def recognise(header: str) -> float:
        return any(re.fullmatch(pattern, key(header)) for pattern in _HEADERS.values())

    with open_table(source, recognise, options) as table:
        block = table.whole(_limits.FRAILTY_VALUES)
    found = {role: table.find(f"the {role}", pattern) for role, pattern in _HEADERS.items()}
    if (found["value"] is None) == (found["shape"] is None):
        raise table.lacks("headed value for states, or else one headed shape for gamma laws")
    if found["probability"] is None and len(block) > 1:
        raise table.lacks("headed probability")
    if found["value"] is not None:
        found["rate"] = None
    if unused := [i for i in table.matching(".+") if i not in found.values()]:
        log.info("%s: not using %s.", table.label, table.listed(unused))

    domains = {"probability": _checks.PROBABILITY, "corr": _checks.CORRELATION}
    columns = {
        role: block.numbers(
            column,
            domains.get(role, _checks.POSITIVE),
            blank=np.nan if role == "corr" else None,
            per=per_unit(table.headers[column]),
        )
        for role, column in found.items()
        if column is not None
    }
    block.raise_faults()
    weights = _summing_to_one(block, columns.get("probability", np.ones(1)))
    corrs = set(columns.get("corr", np.empty(0)).tolist())
    if len(stated := sorted(corr for corr in corrs if not np.isnan(corr))) > 1:
        raise table.error(f"all rows must have one correlation, not {stated[0]} and {stated[1]}")
    try:
        frailty: Frailty = (
            DiscreteFrailty(columns["value"], weights)
            if "value" in columns
            else GammaMixture(weights, columns["shape"], columns.get("rate", columns["shape"]))
        )
    except InputError as error:
        raise table.error(str(error)) from None
    return FrailtyTable(frailty, stated[0] if stated else None, table)


def _summing_to_one(block: Block, weights: FloatArray) -> FloatArray:
    total = float(weights.sum())
    if abs(total - 1) > _ROUNDING * (1 + 1e-9):
        raise block.table.error(f"the probabilities must sum to 1, but sum to {total:.10g}")
    if abs(total - 1) <= 1e-9:
        return weights
    log.warning(f"{block.table.label}: the probabilities sum to {total:.10g}, and are scaled to 1.")
    return weights / total


def frailty_table(frailty: DiscreteFrailty | None, corr: float) -> pa.Table:
    """What `read_frailty` reads back exactly. No frailty is one state."""
    states = frailty or DiscreteFrailty(1.0, 1.0)
    values, probabilities = np.array(states.values), np.array(states.probabilities)
    corrs = np.full(values.size, corr)
    return pa.table({"value": values, "probability": probabilities, "corr": corrs})


def plain_frailty(frailty: Frailty) -> dict[str, list[float]]:
    """Its constructor's arguments, for JSON."""
    return {name: column.tolist() for name, column in frailty._arguments().items()}


def describe_frailty(frailty: Frailty) -> str:
    if isinstance(frailty, GammaMixture):
        variance = frailty.var() / frailty.mean() ** 2
        kind = "gamma" if frailty.weights.size == 1 else "a mixture of gamma laws"
        return f"The frailty is {kind}, with a variance of {variance:.4g} at a mean of 1."
    if (count := frailty.values.size) > _MOST_STATES_DESCRIBED:
        return f"The frailty has {plural(count, 'state')}."
    pairs = zip(frailty.values, frailty.probabilities, strict=True)
    states = ", ".join(f"{value:.4g} ({100 * p:.4g}%)" for value, p in pairs)
    return f"The frailty has {plural(count, 'state')}, which scale the hazards by {states}."
