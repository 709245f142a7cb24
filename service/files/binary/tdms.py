"""NI .tdms, with DAQmx and other scaling, through npTDMS."""

import io
import logging
import re
from typing import Any, Literal

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager
from nptdms.scaling import get_scaling

from sensor_models.errors import InputError
from service.files.binary.codes import cut_off
from service.files.columns import Column, traces_from
from service.files.recording import IQ_DATA, LOGIC, Floats, ReadOptions, Recording, Trace, check_size
from service.files.titles import is_time_title, split_title
from service.files.variables import qualified

_LEAD_IN, _BIG_ENDIAN = 28, 0x40
_SCALE_COUNT = re.compile(r"NI_Number_Of_Scales|NI_Scale\[\d+\]\w+_Size")
_UNSCALED = "its NI scale is of a kind that cannot be applied, so it holds raw codes; export it scaled"


def read_tdms(content: bytes, options: ReadOptions) -> Recording:
    # npTDMS logs what is reported here in notes.
    log_manager.set_level(logging.ERROR)
    end, whole = _end_of_segments(content)
    _check_sizes(TdmsFile.read_metadata(io.BytesIO(content[:end])), end)
    file = TdmsFile.read(io.BytesIO(content[:end]))
    notes = ["the file is cut off: its last block is incomplete"] * (not whole)
    groups: dict[str, list[Trace]] = {}
    for group in file.groups():
        usable = [
            channel for channel in group.channels() if len(channel) > 1 and channel.dtype.kind in "biufcM"
        ]
        notes += [
            f"{other.name!r} holds no signal and is left out"
            for other in group.channels()
            if other not in usable
        ]
        columns = [_column(file, group, channel, number) for number, channel in enumerate(usable, 1)]
        groups[group.name] = _traces(columns, options)
    if not any(groups.values()):
        raise InputError("it holds no channel of numbers; it may be cut off, or be only a .tdms_index")
    return Recording("ni-tdms", qualified(groups), tuple(notes))


def _end_of_segments(content: bytes) -> tuple[int, bool]:
    """Where the data end, and whether they end with a whole segment. A logger may reserve zeros after it."""
    at = 0
    while content.startswith(b"TDSm", at) and at + _LEAD_IN <= len(content):
        order: Literal["big", "little"] = "big" if content[at + 4] & _BIG_ENDIAN else "little"
        at += _LEAD_IN + int.from_bytes(content[at + 12 : at + 20], order)
    if at <= len(content) and content.count(0, at) == len(content) - at:
        return at, True
    return len(content), False


def _check_sizes(outline: Any, size: int) -> None:
    channels = [channel for group in outline.groups() for channel in group.channels()]
    check_size(sum(map(len, channels)))
    for owner in (outline, *outline.groups(), *channels):
        for key, value in owner.properties.items():
            if _SCALE_COUNT.fullmatch(key) and int(value) > size:
                raise InputError(f"the file is damaged: {key} is {value}; copy or save it again")
    # npTDMS makes room for a block as the header describes it, and has no public way to ask for its size.
    block = max((segment._get_chunk_size() for segment in outline._reader._segments), default=0)
    if block > max(4 * size, 1 << 25):
        raise cut_off(block, size)


def _traces(columns: list[Column], options: ReadOptions) -> list[Trace]:
    """A waveform carries its own timing. Other channels share a time channel of their length."""
    bundles: dict[tuple[int, float | None, float | None], list[Column]] = {}
    for column in columns:
        bundles.setdefault((len(column.values), column.interval, column.start), []).append(column)
    timed = (bundle for bundle in bundles.values() if any(column.role != "time" for column in bundle))
    traces = [trace for bundle in timed for trace in traces_from(bundle, options)]
    order = [column.name for column in columns]
    return sorted(traces, key=lambda trace: order.index(trace.name) if trace.name in order else len(order))


def _column(file: Any, group: Any, channel: Any, number: int) -> Column:
    data, properties = channel[:], channel.properties
    if data.dtype.kind == "c":
        raise InputError(IQ_DATA)
    if data.dtype.kind == "M":
        return Column(channel.name, (data - data[0]) / np.timedelta64(1, "s"), number, unit="s", role="time")
    values = data.astype(np.float64)
    unit = properties.get("unit_string") or properties.get("NI_UnitDescription") or None
    if is_time_title(split_title(channel.name)[0]):
        return Column(channel.name, values, number, unit=unit, role="time")
    if str(properties.get("wf_xunit_string", "s")).lower() == "hz":
        raise InputError(f"{channel.name!r} is a spectrum; save the waveform")
    wants_scaling = properties.get("NI_Scaling_Status") != "scaled" and any(
        "NI_Scale[" in key for key in properties
    )
    unscaled = wants_scaling and get_scaling(properties, group.properties, file.properties) is None
    interval = float(properties.get("wf_increment", 0))
    # LabVIEW gives a plain array an increment of 1 and no start time, which says nothing of its rate.
    undated = properties.get("wf_start_time", np.datetime64("1904")) <= np.datetime64("1904-01-02")
    timed = interval > 0 and not (interval == 1 and undated)
    return Column(
        channel.name,
        values,
        number,
        unit=unit,
        role="signal" if timed else None,
        interval=interval if timed else None,
        start=float(properties.get("wf_start_offset", 0)) if timed else None,
        limits=_limits(channel, values),
        unfit=_UNSCALED if unscaled else LOGIC if data.dtype.kind == "b" else None,
    )


def _limits(channel: Any, values: Floats) -> tuple[float, float] | None:
    """The scaled ends of the raw integer range, exact where a sample lies there."""
    raw = channel.read_data(scaled=False)
    raw = next(iter(raw.values())) if isinstance(raw, dict) else raw
    low, high = raw.argmin(), raw.argmax()
    if raw.dtype.kind != "i" or low == high:
        return None
    slope = (values[high] - values[low]) / (float(raw[high]) - float(raw[low]))
    rails = np.iinfo(raw.dtype)
    ends = sorted(
        float(values[at] + slope * (rail - float(raw[at])))
        for at, rail in ((low, rails.min), (high, rails.max))
    )
    return (ends[0], ends[1]) if ends[0] < ends[1] else None
