"""Default probabilities at several horizons, one case a row."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base import _checks, _limits
from .._base._errors import refusal
from .._base._types import FloatArray
from ..io._arguments import Argument, Columns, Number
from ..io._reading import Table, key
from ..io._tenors import UNIT
from ._cases import Calculation
from ._models import BARRIERS, MODELS, passage_law
from ._plots import Sample, plot_probabilities

_CHUNK_VALUES = {"brownian": 2**19, "gbm": 2**19, "ou": 2**15, "jump": 2**15}
_FEWEST_CHUNK_ROWS = 256
_TELLING_COLUMNS = {"ou": "kappa|theta", "jump": "intensity|pup|(up|down)(weights|rates?)"}


class DefaultProbabilities(Calculation):
    command = "pd"

    def __init__(self, model: str, horizons: Any, threads: int) -> None:
        self.model = _checks.choice("model", model, MODELS)
        self.horizons = _checks.vector("horizons", horizons, _checks.TIME)
        _checks.integer("the number of horizons", self.horizons.size, 1, _limits.HORIZONS)
        self.threads, self.inputs = threads, {}
        labels = [f"{t:.12g}" for t in self.horizons]
        self.results = [f"pd_{label}" for label in labels]
        self.chunk_rows = max(_CHUNK_VALUES[model] // len(labels), _FEWEST_CHUNK_ROWS)
        self.parameters = {"model": model, "horizons": ",".join(labels)}
        if len(set(labels)) < len(labels):
            raise refusal("horizons", f"must all differ, but are {', '.join(labels)}")

    @property
    def arguments(self) -> Mapping[str, Argument]:
        return {**MODELS[self.model].arguments, "start": Number(), **BARRIERS}

    def recognises(self, header: str) -> bool:
        # A column such as barrier_date is passed through, and not taken for a mistyped one.
        return super().recognises(header) or key(header).startswith("barrier")

    def locate(self, table: Table) -> dict[str, int]:
        # Brownian motion needs so few columns that another model's file would pass for its own.
        for other, telling in () if self.model in _TELLING_COLUMNS else _TELLING_COLUMNS.items():
            if len(columns := table.matching(telling)) > 1:
                raise table.error(
                    f"the columns {table.listed(columns)} belong to the model {other!r}, but the "
                    f"model is {self.model!r}; change it, or remove them"
                )
        if not table.matching(f"(lower|upper)?barrier{UNIT}"):
            raise table.lacks("headed barrier")
        return super().locate(table)

    def evaluate(self, columns: Columns) -> FloatArray:
        law = passage_law(MODELS[self.model].process(columns), columns)
        return np.asarray(law._by_case("cdf", self.horizons, self.threads))

    def plot(self, sample: Sample) -> Any:
        return plot_probabilities(self.horizons, sample)
