"""The points of a shot's x–t diagram."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from sensor_models.channel import Channel
from sensor_models.stack import crossing_time

# Of a sample: an arrival that is known only to within one has this standard deviation.
_UNIFORM = 1 / math.sqrt(12)
_SAMPLES_NEAR = 3


class Arrival(NamedTuple):
    channel: str
    position: float  # m
    time: float  # s from the trigger
    uncertainty: float  # s


def read_arrival(channel: Channel, position: float, summary: Mapping[str, Any] | None) -> Arrival | str:
    """When the shock reached a gauge, or why that is not known."""
    if summary is None:
        return "it has no result in this shot"
    time, interval = summary["arrival_s"], 1 / summary["sample_rate_Hz"]
    if "no_baseline" in summary["flag_spans"] or (time is not None and time <= summary["t0_s"] + interval):
        return "it has too little quiet signal before its heating"
    if time is None:
        return "it shows no heating"
    near = _SAMPLES_NEAR * interval
    if any(first - near <= time <= last + near for first, last in summary["flag_spans"].get("no_value", ())):
        return "samples are missing where its heating begins"
    stated = summary["arrival_uncertainty_s"]
    # Heat takes a good part of h²/a to show behind a cover.
    lag = crossing_time(channel.sensor.cover, channel.ambient_temperature) / 4
    return Arrival(channel.name, position, time, math.hypot(stated or _UNIFORM * interval, lag))
