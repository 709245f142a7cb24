"""The tube: when each gauge sees the two shocks, and the heat flux behind them."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from sensor_models.channel import Channel
from sensor_models.errors import InputError
from sensor_models.gas.end_wall import end_wall_flux
from sensor_models.gas.shock import ShockStates, shock_states
from sensor_models.gas.side_wall import side_wall_flux, transition_time
from sensor_models.gas.wall_flux import WallFlux
from service.rig.model import Rig
from service.shock.layout import end_wall_position, face_effusivity, gauge_position, is_on_end_wall
from simulator.flux import FluxHistory, decay, power_law

# Metres from the trigger to the first gauge, and from the last gauge to an end wall that the rig omits.
_TRIGGER_AHEAD = 0.05
_END_WALL_BEYOND = 0.5


@dataclass(frozen=True, kw_only=True)
class Conditions:
    gas: str = "argon"
    fill_pressure: float = 10e3  # Pa
    fill_temperature: float = 295.0  # K
    real_gas: bool = False
    mach: float = 3.0  # as the shock reaches the end wall
    mach_scatter: float = 0.0  # relative standard deviation of (Mach − 1) from shot to shot
    attenuation: float = 0.0  # share of its final speed that the shock loses in each metre
    transition_reynolds: float = 2e6  # 0: turbulent from the shock on; infinite: always laminar
    test_time: float = 2e-3  # s from the reflection until the gas begins to cool
    cooling_time: float = 1e-3  # s, the time constant with which the flux then dies away

    def __post_init__(self) -> None:
        if not 0 <= self.attenuation < 1:
            raise InputError("the attenuation is a share for each metre, from 0 to below 1; 1 % is 0.01")
        if not (self.test_time > 0 and self.cooling_time > 0 and self.transition_reynolds >= 0):
            raise InputError("test_time and cooling_time must be positive, transition_reynolds not negative")

    @classmethod
    def of(cls, rig: Rig) -> Self:
        """The rig's `[tube]`, with defaults for whatever it leaves out."""
        usual = cls(fill_temperature=rig.ambient_temperature)
        if (tube := rig.tube) is None:
            return usual
        return replace(
            usual,
            gas=tube.gas,
            fill_pressure=tube.fill_pressure or usual.fill_pressure,
            fill_temperature=tube.fill_temperature,
            real_gas=tube.real_gas,
            mach=tube.mach or usual.mach,
        )

    def states(self, mach: float) -> ShockStates:
        return shock_states(self.gas, mach, self.fill_pressure, self.fill_temperature, self.real_gas)


class Exposure(NamedTuple):
    """What one gauge meets. Times are seconds from the trigger."""

    flux: FluxHistory
    arrival: float
    reflected_arrival: float | None  # None if the test time is over before the reflected shock comes


def distances_from_end_wall(rig: Rig) -> dict[str, float]:
    """A side-wall gauge with no position stands beside the first one that has."""
    positions = {
        name: gauge_position(rig, channel)
        for name, channel in rig.channels.items()
        if not is_on_end_wall(rig, channel)
    }
    known = [position for position in positions.values() if position is not None]
    end = end_wall_position(rig)
    if end is None:
        end = max(known, default=0.0) + _END_WALL_BEYOND
    if known and min(known) < end < max(known):
        raise InputError(f"rig {rig.name} has gauges on both sides of its end wall at {end:g} m; move them")
    furthest = max((abs(end - position) for position in known), default=_END_WALL_BEYOND)
    sides = {name: furthest if place is None else abs(end - place) for name, place in positions.items()}
    return {name: sides.get(name, 0.0) for name in rig.channels}


def fire(rig: Rig, conditions: Conditions, delay: float = 0.0) -> dict[str, Exposure]:
    """One shot. The trigger comes just before the first gauge, and `delay` seconds earlier still."""
    at_end = conditions.states(conditions.mach)

    def time_to_end_wall(distance: float) -> float:
        loss = conditions.attenuation
        return (math.log1p(loss * distance) / loss if loss else distance) / at_end.speed

    distances = distances_from_end_wall(rig)
    reflection = delay + time_to_end_wall(max(distances.values()) + _TRIGGER_AHEAD)
    over = reflection + conditions.test_time
    exposures = {}
    for name, channel in rig.channels.items():
        arrival = reflection - time_to_end_wall(distances[name])
        returned = reflection + distances[name] / at_end.reflected_speed
        spells = [] if distances[name] == 0 else _side_wall(channel, conditions, distances[name], arrival)
        still_gas = end_wall_flux(at_end, channel.ambient_temperature, face_effusivity(channel))
        spells = [
            *(spell for spell in spells if spell.start < returned),
            _Spell(returned, returned, still_gas),
        ]
        flux = _join([spell for spell in spells if spell.start < over], over, conditions.cooling_time)
        exposures[name] = Exposure(flux, arrival, returned if returned < over else None)
    return exposures


class _Spell(NamedTuple):
    start: float
    origin: float
    law: WallFlux


def _side_wall(channel: Channel, conditions: Conditions, distance: float, arrival: float) -> list[_Spell]:
    states = conditions.states(conditions.mach * (1 + conditions.attenuation * distance))
    transition = arrival + transition_time(states, conditions.transition_reynolds)
    return [
        _Spell(arrival, arrival, side_wall_flux(states, "laminar", channel.ambient_temperature)),
        _Spell(transition, arrival, side_wall_flux(states, "turbulent", channel.ambient_temperature)),
    ]


def _join(spells: list[_Spell], over: float, cooling_time: float) -> FluxHistory:
    """Each spell lasts until the next, and the last dies away from `over`."""
    last = spells[-1]
    history = decay(float(last.law(over - last.origin)), over, cooling_time)
    for spell, end in zip(spells, [*(spell.start for spell in spells[1:]), over], strict=True):
        history += power_law(spell.law, spell.start, end, spell.origin)
    return history
