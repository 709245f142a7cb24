"""A channel's group of raw samples, and the time axis that every channel's group has."""

import functools
import math
from typing import Any

import numpy as np

from service.archive import shards
from service.archive.arrays import CHUNK_LENGTH, ArrayWriter, StoredArray
from service.archive.attributes import TIME
from service.archive.nodes import group_node
from service.archive.overview import LONGEST_WITHOUT_OVERVIEW, OverviewWriter
from service.archive.parts import Part, PartWriter
from service.archive.raw import RawChannel, sample_times, spans_within, uncovered


@functools.lru_cache(maxsize=64)
def _time_chunk(t0: float, sample_rate: float, start: int, length: int) -> bytes:
    """Channels, and a channel's raw and reduced groups, mostly share one axis: compress it once."""
    return shards.compress(sample_times(t0, sample_rate, start, start + length).astype("<f8", copy=False))


def write_time(part: PartWriter, folder: str, t0: float, sample_rate: float, length: int) -> None:
    writer = ArrayWriter(part, f"{folder}/time", {"time": length}, np.float64, TIME)
    for start in range(0, length, writer.chunk_length):
        writer.append_compressed(_time_chunk(t0, sample_rate, start, writer.chunk_length))


def _gap_marker(channel: RawChannel) -> tuple[np.dtype[Any], float | None]:
    """The type to store, and a value of it that no sample has, so that it can only mean "missing"."""
    dtype = channel.samples.dtype
    if dtype.kind == "f":
        return dtype, math.nan
    free = [int(np.iinfo(dtype).min), int(np.iinfo(dtype).max)]
    for first, end in uncovered(channel.gaps, 0, len(channel.samples)):
        for start in range(first, end, CHUNK_LENGTH):
            block = channel.samples[start : min(start + CHUNK_LENGTH, end)]
            free = [rail for rail in free if block.min() != rail != block.max()]
    if free or not channel.gaps:
        return dtype, next(iter(free), None)
    wider = np.dtype(f"i{2 * dtype.itemsize}")
    return wider, int(np.iinfo(wider).min)


def write_raw_channel(part: PartWriter, folder: str, channel: RawChannel) -> None:
    length = len(channel.samples)
    timing = {"sample_rate": float(channel.sample_rate), "t0": float(channel.t0)}
    gaps = [[int(first), int(end)] for first, end in uncovered(uncovered(channel.gaps, 0, length), 0, length)]
    description = {
        "channel": channel.name,
        **timing,
        "gaps": gaps,
        "complete": bool(channel.complete),
        "sample_type": channel.samples.dtype.name,
        "limits": _finite_or_null(channel.limits),
        # As text, because many JSON parsers round 64-bit integers.
        "stream_id": None if channel.stream_id is None else str(channel.stream_id),
        "first_index": int(channel.first_index),
        "start_ns": None if channel.start_ns is None else int(channel.start_ns),
        "remarks": list(channel.notes),
    }
    part.write_node(folder, group_node(description))
    write_time(part, folder, channel.t0, channel.sample_rate, length)
    _write_samples(part, folder, channel, {**timing, "gaps": gaps})


def _finite_or_null(limits: tuple[float, float] | None) -> list[float | None] | None:
    return limits and [float(limit) if math.isfinite(limit) else None for limit in limits]


def _write_samples(part: PartWriter, folder: str, channel: RawChannel, timing: dict[str, Any]) -> None:
    length = len(channel.samples)
    dtype, marker = _gap_marker(channel)
    attributes = {
        "long_name": "signal as received",
        "units": channel.unit,
        "scale_factor": float(channel.scale),
        "add_offset": float(channel.offset),
        **timing,
    }
    if isinstance(marker, int):
        attributes["_FillValue"] = marker
    fill_value = marker if isinstance(marker, int) else 0
    writer = ArrayWriter(
        part, f"{folder}/samples", {"time": length}, dtype, attributes, fill_value=fill_value
    )
    overview = None
    if length > LONGEST_WITHOUT_OVERVIEW:
        overview = OverviewWriter(part, folder, "values", length, np.float64)
    for start in range(0, length, CHUNK_LENGTH):
        stop = min(start + CHUNK_LENGTH, length)
        received = channel.samples[start:stop]
        gaps = spans_within(channel.gaps, start, stop)
        block = received.astype(dtype) if gaps else received
        for gap in gaps:
            block[gap] = marker
        writer.append(block)
        if overview:
            overview.append(channel.scaled(received, start))
    writer.check_finished()


class _AsReceived:
    """Samples in the type they came in, where they are stored wider to make room for a gap marker."""

    def __init__(self, stored: StoredArray, dtype: np.dtype[Any]) -> None:
        self._stored, self.dtype = stored, dtype

    def __len__(self) -> int:
        return len(self._stored)

    def __getitem__(self, window: slice, /) -> np.ndarray[Any, Any]:
        return self._stored[window].astype(self.dtype, copy=False)


def read_raw_channel(part: Part, folder: str) -> RawChannel:
    description = part.node(folder)["attributes"]
    stored = StoredArray(part, f"{folder}/samples")
    limits = description["limits"]
    if limits is not None:
        limits = (-math.inf if limits[0] is None else limits[0], math.inf if limits[1] is None else limits[1])
    return RawChannel(
        name=description["channel"],
        samples=_AsReceived(stored, np.dtype(description["sample_type"])),
        sample_rate=description["sample_rate"],
        t0=description["t0"],
        scale=stored.attributes["scale_factor"],
        offset=stored.attributes["add_offset"],
        unit=stored.attributes["units"],
        gaps=[(first, end) for first, end in description["gaps"]],
        limits=limits,
        complete=description["complete"],
        stream_id=None if description["stream_id"] is None else int(description["stream_id"]),
        first_index=description["first_index"],
        start_ns=description["start_ns"],
        notes=description["remarks"],
    )
