"""The defaults of a range of scenarios, as a table."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import _limits
from .._base._chunks import map_chunks
from ._scenarios import Scenarios

if TYPE_CHECKING:
    import pandas as pd


def event_table(run: Scenarios, client: Any) -> pd.DataFrame:
    import pandas as pd

    weighted = run.method == "importance"
    remedy = "take them in chunks with first="
    _limits.check_output("default events", (run.expected_events(), 3 + weighted), remedy)
    events, outcomes = [], []
    for part in map_chunks(run.chunk_events, run.chunks() if run.span else [run.span], client):
        events.append(part[:3])
        if weighted:
            outcomes.append(part[3])
    scenario, name, time = map(np.concatenate, zip(*events, strict=True))
    names = pd.Categorical.from_codes(name, pd.Index(run.book.names, tupleize_cols=False))
    columns = {"scenario": scenario, "name": names, "time": time}
    if weighted:
        loss, defaults, weight, stratum = map(np.concatenate, zip(*outcomes, strict=True))
        if run.span:
            tally = run.tally((loss, defaults, weight, stratum), run.span)
            weight = tally.losses.calibrated(weight)
        columns["weight"] = weight[scenario - run.span.start]
    return pd.DataFrame(columns, copy=False)
