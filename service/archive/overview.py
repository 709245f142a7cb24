"""Exact minima and maxima of any window of a record, from a stored coarse copy where it is long."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from service.archive.arrays import CHUNK_LENGTH, ArrayWriter, StoredArray
from service.archive.nodes import group_node
from service.archive.parts import Part, PartWriter
from service.archive.raw import Series, bounds

BUCKET = 256
# Up to this length, reading the whole record takes only milliseconds.
LONGEST_WITHOUT_OVERVIEW = 1 << 20

Overview = tuple[StoredArray, StoredArray]


class Extremes(NamedTuple):
    """Bin `i` covers samples `edges[i]:edges[i + 1]`. NaN counts only where a bin has nothing else.

    For flags, `low` has the bits set throughout the bin and `high` those set anywhere in it.
    """

    edges: NDArray[np.int64]
    low: NDArray[Any]
    high: NDArray[Any]


def _fold(low: NDArray[Any], high: NDArray[Any], starts: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    if low.dtype.kind == "f":
        return np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)
    return np.bitwise_and.reduceat(low, starts), np.bitwise_or.reduceat(high, starts)


def _scan(series: Series, edges: NDArray[np.int64]) -> Extremes:
    start, stop = int(edges[0]), int(edges[-1])
    reads = np.arange(start - start % CHUNK_LENGTH, stop, CHUNK_LENGTH).clip(start)
    cuts = np.union1d(edges[:-1], reads)
    folded = []
    for first, end in zip(reads.tolist(), [*reads[1:].tolist(), stop], strict=True):
        values = series[first:end]
        folded.append(_fold(values, values, cuts[(cuts >= first) & (cuts < end)] - first))
    low, high = (np.concatenate(side) for side in zip(*folded, strict=True))
    return Extremes(edges, *_fold(low, high, np.searchsorted(cuts, edges[:-1])))


def extremes(series: Series, overview: Overview | None, start: int, stop: int, bins: int) -> Extremes:
    """Cut `series[start:stop]` into `bins` nearly equal bins, or one a sample if there are fewer."""
    start, stop = bounds(slice(max(start, 0), max(stop, 0)), len(series))
    if start == stop:
        return Extremes(np.array([start]), series[0:0], series[0:0])
    bins = min(max(bins, 1), stop - start)
    edges = start + np.arange(bins + 1, dtype=np.int64) * (stop - start) // bins
    if overview is None or stop - start < 2 * BUCKET * bins:
        return _scan(series, edges)
    first, end = -(-start // BUCKET), stop // BUCKET
    starts = np.maximum(edges[:-1] // BUCKET, first)
    low, high = _fold(overview[0][first:end], overview[1][first:end], starts - first)
    # The window's ends cut through buckets, so those samples are read one by one.
    for place, ragged in ((0, series[start : first * BUCKET]), (-1, series[end * BUCKET : stop])):
        joined = _fold(np.append(ragged, low[place]), np.append(ragged, high[place]), np.array([0]))
        low[place], high[place] = joined[0][0], joined[1][0]
    edges[1:-1] = starts[1:] * BUCKET
    return Extremes(edges, low, high)


class OverviewWriter:
    """Writes `<channel>/overview/<name>_low` and `_high`. Every block but the last is whole buckets."""

    def __init__(self, part: PartWriter, channel: str, name: str, length: int, dtype: DTypeLike) -> None:
        part.write_node(f"{channel}/overview", group_node({"samples_per_bucket": BUCKET}))
        buckets = -(-length // BUCKET)
        self._sides = [
            ArrayWriter(part, f"{channel}/overview/{name}_{side}", {"bucket": buckets}, dtype, {})
            for side in ("low", "high")
        ]

    def append(self, values: NDArray[Any]) -> None:
        folded = _fold(values, values, np.arange(0, len(values), BUCKET))
        for writer, side in zip(self._sides, folded, strict=True):
            writer.append(side)


def read_overview(part: Part, channel: str, name: str) -> Overview | None:
    path = f"{channel}/overview/{name}"
    if not part.holds(f"{path}_low"):
        return None
    return StoredArray(part, f"{path}_low"), StoredArray(part, f"{path}_high")
