"""The rig that the benchmarks measure: gradient gauges on a layered backing."""

import tomllib

from service.rig.loading import rig_from_document
from service.rig.model import Rig

RIG = "bench"

_SENSOR = """
[sensors.gauge]
kind = "gradient"
material = "bismuth"
thickness = "0.2 mm"
area = "16 mm^2"
sensitivity = "8 mV/W"
backing = [{ material = "mica", thickness = "50 um" }, { material = "stainless-steel" }]
"""


def channel_names(count: int) -> list[str]:
    return [f"CH{number}" for number in range(1, count + 1)]


def rig_text(channels: int) -> str:
    tables = (f'[channels.{name}]\nsensor = "gauge"\ngain = 20\n' for name in channel_names(channels))
    return f'name = "{RIG}"\n{_SENSOR}{"".join(tables)}'


def bench_rig(channels: int) -> Rig:
    return rig_from_document(tomllib.loads(rig_text(channels)), "benchmark")
