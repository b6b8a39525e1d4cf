"""A chunk of a portfolio run as a list of arrays: its tally, and then any events.

Format 1 has a plain tally alone: the distinct losses, their frequencies, and the frequency of each
number of defaults. Format 2 has the chunk's range of scenarios, the columns of the tally's losses,
and those of its counts. The events are the scenario, name and time of each default, and for
weighted scenarios the weight of each scenario.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..credit._scenarios import Scenarios
from ..credit._tally import COLUMNS, Tally
from ._checkpoint import Arrays


@dataclass(frozen=True)
class ChunkFormat:
    run: Scenarios
    version: int
    events: bool

    def simulate(self, chunk: range) -> Arrays:
        events: Arrays = []
        if self.events:
            scenario, name, time, outcomes = self.run.chunk_events(chunk)
            tally = self.run.tally(outcomes, chunk)
            events = [scenario, name, time, *[outcomes[2]] * (tally.method == "importance")]
        else:
            tally = self.run.chunk_tally(chunk)
        if self.version == 1:
            counts = tally.by_count(tally.counts.frequency)
            return [tally.losses.value, tally.losses.frequency, counts, *events]
        columns = *tally.losses.columns().values(), *tally.counts.columns().values()
        return [np.array([chunk.start, chunk.stop]), *columns, *events]

    def tally_of(self, arrays: Arrays, chunk: range) -> Tally:
        if self.version == 1:
            return Tally.plain(arrays[0], arrays[1], arrays[2], [chunk])
        rest, method = iter(arrays[1:]), self.run.method
        losses, counts = ({key: next(rest) for key in COLUMNS[method]} for _ in range(2))
        ranges = [range(*arrays[0])]
        return Tally(losses, counts, names=len(self.run.book), method=method, ranges=ranges)

    def events_of(self, arrays: Arrays, chunk: range, total: Tally) -> Arrays:
        """With a weight for each event, if there are weights, as it counts in the `total`."""
        if total.method == "plain":
            return arrays[-3:]
        scenario, name, time, weight = arrays[-4:]
        return scenario, name, time, total.losses.calibrated(weight)[scenario - chunk.start]
