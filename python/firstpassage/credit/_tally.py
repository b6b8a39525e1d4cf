"""What is kept of a book's scenarios: whole-number counts, which add up in any order."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from .._base import _checks, _limits
from .._base._errors import InputError, refusal
from .._base._immutable import Immutable, _same
from .._base._types import ArrayLike, FloatArray, IntArray
from .._core import portfolio
from .._core import tally as core

Method = Literal["plain", "importance", "exact"]
Outcomes = tuple[FloatArray, FloatArray, FloatArray, IntArray]
"""The loss, the number of defaults, the weight and the stratum of each scenario."""

STRATA = portfolio.strata

_WHOLE = _checks.Domain("whole and at least 0", lambda x: (x >= 0) & (x % 1 == 0))
_STRATUM = _checks.Domain(f"whole and below {STRATA}", lambda x: _WHOLE.contains(x) & (x < STRATA))
COLUMNS: dict[str, dict[str, _checks.Domain]] = {
    "plain": {"value": _checks.FINITE, "frequency": _WHOLE},
    "importance": {
        "value": _checks.FINITE,
        "weight": _checks.POSITIVE,
        "stratum": _STRATUM,
        "frequency": _WHOLE,
    },
    "exact": {"value": _checks.FINITE, "weight": _checks.PROBABILITY},
}
_UNMERGED_ROWS = 2**18


@dataclass(frozen=True, eq=False)
class Histogram:
    """Rows by ascending `value`, each with the number of scenarios that had it.

    Weighted scenarios have a row for each `weight` and `stratum` that came with the value. An exact
    law has no scenarios, and the value's probability for a `weight`.
    """

    value: FloatArray
    frequency: IntArray
    weight: FloatArray | None = None
    stratum: IntArray | None = None

    @classmethod
    def checked(cls, name: str, columns: Mapping[str, ArrayLike], method: Method) -> Histogram:
        domains = COLUMNS[method]
        if not isinstance(columns, Mapping) or columns.keys() != domains.keys():
            raise refusal(name, f"must be a dict with the columns {', '.join(domains)}")
        read: dict[str, Any] = {
            key: _checks.vector(f"the {key} of {name}", columns[key], domain)
            for key, domain in domains.items()
        }
        steps = np.diff(read["value"])
        ascends = np.all(steps >= 0 if method == "importance" else steps > 0)
        if not ascends or len({column.size for column in read.values()}) > 1:
            raise refusal(name, "must ascend, and have one of frequencies each")
        read.setdefault("frequency", np.zeros_like(read["value"]))
        for key in read.keys() & {"frequency", "stratum"}:
            read[key] = read[key].astype(np.int64)
            read[key].flags.writeable = False
        return cls(**read)

    @classmethod
    def merged(cls, parts: Sequence[Histogram]) -> Histogram:
        """One row for each kind of scenario among the parts, whose rows may be in any order."""
        rows = [part.columns() for part in parts]
        column = {key: np.concatenate([row[key] for row in rows]) for key in rows[0]}
        if "weight" not in column:
            value, position = np.unique(column["value"], return_inverse=True)
            return cls(value, np.bincount(position, column["frequency"]).astype(np.int64))
        order = ("value", "weight", "stratum", "frequency")
        value, weight, stratum, frequency = core.merge_bins(*(column[key] for key in order))
        return cls(value, frequency, weight, stratum)

    def mapped(self, value: FloatArray | IntArray) -> Histogram:
        """With a new value for each row."""
        if self.weight is not None and self.stratum is None:
            distinct, position = np.unique(value.astype(float), return_inverse=True)
            weight = np.bincount(position, self.weight).astype(float)
            return Histogram(distinct, np.zeros(distinct.size, int), weight)
        return Histogram.merged([replace(self, value=value.astype(float))])

    def columns(self) -> dict[str, Any]:
        if self.weight is None:
            return {"value": self.value, "frequency": self.frequency}
        if self.stratum is None:
            return {"value": self.value, "weight": self.weight}
        return {key: getattr(self, key) for key in COLUMNS["importance"]}

    @functools.cached_property
    def distinct(self) -> tuple[FloatArray, IntArray]:
        """Each value once, and the number of scenarios that had it."""
        if self.stratum is None:
            return self.value, self.frequency
        first = np.flatnonzero(np.diff(self.value, prepend=-np.inf))
        value, frequency = self.value[first], np.add.reduceat(self.frequency, first)
        value.flags.writeable = frequency.flags.writeable = False
        return value, frequency

    @functools.cached_property
    def sample(self) -> core.LossSample | core.WeightedSample:
        if self.weight is None:
            return core.LossSample(self.value, self.frequency)
        if self.stratum is None:
            zeros = self.frequency
            return core.WeightedSample(self.value, self.weight, zeros, zeros + 1, 0)
        return core.WeightedSample(self.value, self.weight, self.stratum, self.frequency, STRATA)

    @property
    def calibration(self) -> float:
        return 0.0 if self.weight is None else self.sample.calibration  # type: ignore[union-attr]

    def calibrated(self, weight: FloatArray) -> FloatArray:
        """Weights as the estimates use them, with a mean of 1 over these scenarios."""
        return weight / (1 + self.calibration * weight)

    def probabilities(self) -> FloatArray:
        """Of each distinct value, as a row of estimates and one of their errors."""
        if isinstance(self.sample, core.WeightedSample):
            return self.sample.probabilities().T
        return self._binomial(self.frequency)

    def exceedances(self, amounts: FloatArray) -> FloatArray:
        """The same for the probability of a value above each of a list of amounts."""
        if isinstance(self.sample, core.WeightedSample):
            ascending, position = np.unique(amounts, return_inverse=True)
            return self.sample.exceedances(ascending)[position].T
        above = np.append(np.cumsum(self.frequency[::-1])[::-1], 0)
        return self._binomial(above[np.searchsorted(self.value, amounts, side="right")])

    def _binomial(self, frequency: IntArray) -> FloatArray:
        share = frequency / (scenarios := self.frequency.sum())
        return np.array([share, np.sqrt(share * (1 - share) / scenarios)])


class Tally(Immutable):
    """How often each loss and each number of defaults came up, and in which scenarios.

    Parameters
    ----------
    losses, counts : dict
        Columns of the losses, and of the numbers of defaults. They are `value` and `frequency`, and
        with "importance" also `weight` and `stratum`. With "exact" they are `value` and `weight`,
        its probability.
    names : int
        The number of names in the book.
    method : {"plain", "importance", "exact"}
        How the figures were found.
    ranges : list of range, optional
        The numbers of the scenarios, if they are known. They play no part in equality.

    Attributes
    ----------
    scenarios : int
        The number of scenarios that are counted.

    Raises
    ------
    InputError
        If the values do not ascend, or the parts count different numbers of scenarios.

    Examples
    --------
    >>> fp.Tally.plain(losses=[0, 0.6], frequencies=[90, 10], count_frequencies=[90, 10])
    <Tally of 100 plain scenarios in 2 rows>
    """

    def __init__(
        self,
        losses: Mapping[str, ArrayLike],
        counts: Mapping[str, ArrayLike],
        *,
        names: int,
        method: Method = "plain",
        ranges: Iterable[range] | None = None,
    ) -> None:
        _checks.choice("method", method, COLUMNS)
        self.method = method
        self.names = _checks.integer("names", names, 0, _limits.NAMES)
        self.losses = Histogram.checked("losses", losses, method)
        self.counts = Histogram.checked("counts", counts, method)
        self.scenarios = int(self.losses.frequency.sum())
        self.ranges = None if ranges is None else _joined(ranges)
        defaults = _checks.array("the value of counts", self.counts.value, _WHOLE)
        _checks.integer("the largest of counts", defaults[-1], 0, self.names)
        if method != "exact" and not 0 < self.scenarios == self.counts.frequency.sum():
            raise InputError("frequencies and count_frequencies must count the same scenarios")
        if self.ranges is not None and sum(map(len, self.ranges)) != self.scenarios:
            raise refusal("ranges", f"must hold the {self.scenarios:,} scenarios that are counted")

    @classmethod
    def plain(
        cls,
        losses: ArrayLike,
        frequencies: ArrayLike,
        count_frequencies: ArrayLike,
        ranges: Iterable[range] | None = None,
    ) -> Tally:
        """The tally of scenarios of equal weight.

        Parameters
        ----------
        losses, frequencies : array_like
            Each distinct loss, ascending, and the number of scenarios that had it.
        count_frequencies : array_like
            The number of scenarios that had 0, 1, ... defaults.
        ranges : list of range, optional
            The numbers of the scenarios.
        """
        by_count = _checks.vector("count_frequencies", count_frequencies, _WHOLE)
        seen = np.flatnonzero(by_count) if by_count.any() else np.zeros(1, np.int64)
        return cls(
            {"value": losses, "frequency": frequencies},
            {"value": seen, "frequency": by_count[seen]},
            names=by_count.size - 1,
            ranges=ranges,
        )

    @classmethod
    def exact(
        cls, losses: ArrayLike, probabilities: ArrayLike, count_probabilities: ArrayLike
    ) -> Tally:
        """The tally of a known distribution, which has no scenarios.

        Parameters
        ----------
        losses, probabilities : array_like
            Each distinct loss, ascending, and its probability.
        count_probabilities : array_like
            The probability of 0, 1, ... defaults.
        """
        size = np.size(count_probabilities)
        counts = {"value": np.arange(size), "weight": count_probabilities}
        amounts = {"value": losses, "weight": probabilities}
        return cls(amounts, counts, names=size - 1, method="exact")

    @classmethod
    def _of(cls, outcomes: Outcomes, names: int, method: Method, span: range) -> Tally:
        loss, defaults, weight, stratum = outcomes
        if method == "plain":
            by_count = np.bincount(defaults.astype(np.int64), minlength=names + 1)
            return cls.plain(*np.unique(loss, return_counts=True), by_count, [span])
        ones = np.ones_like(stratum)
        losses, counts = (
            Histogram.merged([Histogram(value, ones, weight, stratum)]).columns()
            for value in (loss, defaults)
        )
        return cls(losses, counts, names=names, method=method, ranges=[span])

    @classmethod
    def _sum(cls, parts: Sequence[Tally]) -> Tally:
        first = parts[0]
        if len(parts) == 1:
            return first
        if first.method == "exact":
            raise InputError("an exact distribution has no scenarios, so it cannot be combined")
        ranges = _joined(span for part in parts for span in part.ranges or ())
        return cls(
            Histogram.merged([part.losses for part in parts]).columns(),
            Histogram.merged([part.counts for part in parts]).columns(),
            names=first.names,
            method=first.method,
            ranges=ranges if all(part.ranges for part in parts) else None,
        )

    def by_count(self, figures: Any) -> Any:
        """Spread `figures`, one for each count of defaults that came up, over 0, 1, ... names."""
        spread = np.zeros(self.names + 1, figures.dtype)
        spread[self.counts.distinct[0].astype(np.int64)] = figures
        return spread

    def _arguments(self) -> dict[str, Any]:
        histograms = {"losses": self.losses.columns(), "counts": self.counts.columns()}
        return super()._arguments() | histograms

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Tally):
            return NotImplemented
        return _same(*(tally._arguments() | {"ranges": None} for tally in (self, other)))

    __hash__ = Immutable.__hash__

    def __repr__(self) -> str:
        rows = self.losses.value.size
        return f"<Tally of {self.scenarios:,} {self.method} scenarios in {rows:,} rows>"


class RunningTally:
    """A sum of tallies, in memory that follows their distinct rows and not their number."""

    def __init__(self) -> None:
        self._held: list[Tally] = []
        self.scenarios = 0
        self.rows = 0
        """At least the rows of the total's losses."""

    def add(self, part: Tally) -> None:
        self._held.append(part)
        self.scenarios += part.scenarios
        self.rows += _rows(part)
        if self.rows > _UNMERGED_ROWS + 3 * _rows(self._held[0]):
            self.total()

    def total(self) -> Tally:
        self._held = [Tally._sum(self._held)]
        self.rows = _rows(self._held[0])
        return self._held[0]


def _rows(tally: Tally) -> int:
    overhead = 100  # what a tally's objects weigh
    return tally.losses.value.size + tally.counts.value.size + overhead


def _joined(ranges: Iterable[range]) -> tuple[range, ...]:
    """In order, with neighbours made one. Ranges that overlap are refused."""
    spans = list(ranges)
    if not all(isinstance(span, range) and span.step == 1 for span in spans):
        raise refusal("ranges", "must be a list such as [range(0, 1000)]")
    spans = sorted(filter(None, spans), key=lambda span: span.start)
    joined = spans[:1]
    for before, span in itertools.pairwise(spans):
        if span.start < before.stop:
            raise InputError(
                f"scenarios {span.start:,} to {min(span.stop, before.stop) - 1:,} are in more than "
                "one part, which would count them twice and understate the errors; give each part "
                "its own range with first="
            )
        if span.start == before.stop:
            joined[-1] = range(joined[-1].start, span.stop)
        else:
            joined.append(span)
    return tuple(joined)
