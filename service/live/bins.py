"""Minimum, mean and maximum in equal bins, so that a drawn trace hides no spike."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sensor_models.materials import Floats

BINS = 500

_EMPTY = (math.inf, -math.inf, 0.0, 0.0)
_FOLDS = (np.minimum, np.maximum, np.add, np.add)


class Extent(NamedTuple):
    """Of the finite values among some samples."""

    low: float = math.inf
    high: float = -math.inf
    total: float = 0.0
    number: float = 0.0

    @classmethod
    def of(cls, values: Floats) -> "Extent":
        total = float(values.sum())
        if not math.isfinite(total):
            values = values[np.isfinite(values)]
            total = float(values.sum())
        return cls(float(values.min()), float(values.max()), total, len(values)) if len(values) else cls()

    def joined(self, other: "Extent") -> "Extent":
        low, high = min(self.low, other.low), max(self.high, other.high)
        return Extent(low, high, self.total + other.total, self.number + other.number)

    @property
    def mean(self) -> float:
        return self.total / self.number if self.number else math.nan


class Bins:
    """With `rolling`, the oldest bins make way for new ones. Otherwise the bins widen to hold everything."""

    def __init__(self, width: int, *, rolling: bool) -> None:
        self.width, self._rolling = width, rolling  # samples in a bin
        self.first = self._end = 0  # in bins, from sample 0
        self._rows = np.tile(_EMPTY, (BINS, 1))

    def rows(self) -> Floats:
        """A copy, with a row like an `Extent` for each bin from `first` to the newest."""
        return self._rows[: self._end - self.first].copy()

    def add(self, index: int, values: Floats) -> Extent:
        """Take the samples from `index` on, which follow all earlier ones. Returns their extent."""
        self._make_room(index + len(values) - 1)
        edges = [0, *range(-index % self.width or self.width, len(values), self.width)]
        stop = self._end - self.first
        if len(edges) == 1:
            extent = Extent.of(values)
            self._rows[stop - 1] = Extent(*self._rows[stop - 1].tolist()).joined(extent)
            return extent
        new = _binned(values, edges)
        kept = new[-min(len(new), stop) :]
        shared = Extent(*self._rows[stop - len(kept)].tolist()).joined(Extent(*kept[0].tolist()))
        self._rows[stop - len(kept) : stop] = kept
        self._rows[stop - len(kept)] = shared
        lows, highs, totals, numbers = new.T.tolist()
        return Extent(min(lows), max(highs), sum(totals), sum(numbers))

    def _make_room(self, index: int) -> None:
        while not self._rolling and index // self.width >= BINS:
            self._rows = np.vstack([_folded(self._rows, range(0, BINS, 2)), np.tile(_EMPTY, (BINS // 2, 1))])
            self.width *= 2
        self._end = index // self.width + 1
        if (surplus := self._end - self.first - BINS) > 0:
            self.first += surplus
            surplus = min(surplus, BINS)
            self._rows[: BINS - surplus] = self._rows[surplus:]
            self._rows[BINS - surplus :] = _EMPTY


def _binned(values: Floats, edges: list[int]) -> Floats:
    rows = np.empty((len(edges), 4))
    for column in range(3):
        _FOLDS[column].reduceat(values, edges, out=rows[:, column])
    if math.isfinite(rows[:, 2].sum()):
        rows[:, 3] = [end - first for first, end in pairwise([*edges, len(values)])]
        return rows
    finite = np.isfinite(values)
    return _folded(np.array([*(np.where(finite, values, blank) for blank in _EMPTY[:3]), finite]).T, edges)


def _folded(rows: Floats, edges: Sequence[int]) -> Floats:
    return np.array([fold.reduceat(column, edges) for fold, column in zip(_FOLDS, rows.T, strict=True)]).T
