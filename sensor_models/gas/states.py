"""A uniform state of the gas."""

from typing import NamedTuple


class GasState(NamedTuple):
    pressure: float  # Pa
    temperature: float  # K
    density: float  # kg/m³
    velocity: float  # m/s along the tube, towards the end wall
