"""A shot's shock analysis, as the plain values that its summary holds."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from sensor_models.errors import InputError
from sensor_models.gas.shock import ShockStates
from service.rig.model import Rig
from service.shock import theory
from service.shock.arrivals import Arrival, read_arrivals
from service.shock.fill import Fill
from service.shock.layout import end_wall_position, gauge_position, is_on_end_wall
from service.shock.measuring import Measurement, measure
from service.shock.trajectory import stations

Analysis = dict[str, Any]

# Each is None until it is known.
_RESULTS = (
    "speed_m_s", "speed_uncertainty_m_s", "speed_position_m", "attenuation_per_m",
    "attenuation_uncertainty_per_m", "gas", "gas_model", "sound_speed_m_s", "mach", "mach_uncertainty",
    "states", "reflected_speed_m_s", "reflection_s", "incident_path", "reflected_path",
)  # fmt: skip
_PATH_POINTS = 21


def analyse_shock(
    rig: Rig, channel_summaries: Mapping[str, Mapping[str, Any]], conditions: Mapping[str, Any]
) -> Analysis | None:
    """None if the rig lacks two different positions. What cannot be trusted is None, with a warning."""
    places = {name: gauge_position(rig, channel) for name, channel in rig.channels.items()}
    positions = dict(sorted(((n, x) for n, x in places.items() if x is not None), key=lambda item: item[1]))
    if len(set(positions.values())) < 2:
        return None
    found = read_arrivals(rig, positions, channel_summaries)
    arrivals = [one for one in found.values() if isinstance(one, Arrival)]
    shock: Analysis = {
        **dict.fromkeys(_RESULTS),
        "end_wall_m": end_wall_position(rig),
        "gauges": {name: _gauge(rig, name, positions[name], one) for name, one in found.items()},
        "intervals": _intervals(arrivals),
        "notes": [],
        "warnings": [],
    }
    fill = _fill(shock, rig, conditions)
    try:
        measured = measure(arrivals, shock["end_wall_m"], fill)
    except InputError as error:
        shock["warnings"].append(f"There is no shock speed: {error}.")
    else:
        _add_speed(shock, measured)
        if fill:
            fill, states = _add_states(shock, fill, measured)
            _add_reflection(shock, measured, states)
            _add_theory(shock, rig, fill, measured, states)
    shock["warnings"] += [
        f"{name} is left out of the shock speed: {gauge['reason']}."
        for name, gauge in shock["gauges"].items()
        if gauge["reason"]
    ]
    return shock


def _gauge(rig: Rig, name: str, position: float, arrival: Arrival | str) -> dict[str, Any]:
    return {
        "position_m": position,
        "wall": "end" if is_on_end_wall(rig, rig.channels[name]) else "side",
        "arrival_s": None if isinstance(arrival, str) else arrival.time,
        "arrival_uncertainty_s": None if isinstance(arrival, str) else arrival.uncertainty,
        "used": False,
        "reason": arrival if isinstance(arrival, str) else None,
        "residual_s": None,
        "reflected_arrival_s": None,
        "theory": [],
    }


def _intervals(arrivals: list[Arrival]) -> list[dict[str, Any]]:
    """Plain Δx/Δt between neighbours, for the user to judge by where the fit gives nothing."""
    return [
        {
            "from": near.channel,
            "to": far.channel,
            "speed_m_s": (far.position - near.position) / (far.time - near.time),
        }
        for near, far in pairwise(arrivals)
        if stations((near, far)) == 2 and far.time != near.time
    ]


def _fill(shock: Analysis, rig: Rig, conditions: Mapping[str, Any]) -> Fill | None:
    try:
        fill = Fill.of(rig, conditions)
    except InputError as error:
        is_stated = "gas" in conditions or rig.tube is not None
        shock["warnings" if is_stated else "notes"].append(
            f"There is no Mach number: {str(error).rstrip('?')}."
        )
        return None
    shock.update(gas=fill.gas.name, sound_speed_m_s=fill.sound_speed)
    return fill


def _add_speed(shock: Analysis, measured: Measurement) -> None:
    path, end_wall = measured.path, shock["end_wall_m"]
    shock.update(
        speed_m_s=measured.speed,
        speed_uncertainty_m_s=measured.uncertainty,
        speed_position_m=measured.position,
    )
    if measured.attenuation:
        shock["attenuation_per_m"], shock["attenuation_uncertainty_per_m"] = measured.attenuation
    for name, gauge in shock["gauges"].items():
        if gauge["arrival_s"] is not None:
            reason, residual = (
                measured.rejected.get(name),
                gauge["arrival_s"] - path.time(gauge["position_m"]),
            )
            gauge.update(used=reason is None, reason=reason, residual_s=residual)
    ends = [gauge["position_m"] for gauge in shock["gauges"].values()] + [end_wall] * (end_wall is not None)
    places = np.linspace(min(ends), max(ends), _PATH_POINTS if path.is_curved else 2).tolist()
    shock["incident_path"] = {"position_m": places, "time_s": [path.time(place) for place in places]}
    shock["warnings"] += measured.warnings
    if measured.position != end_wall:
        where = "that at the last gauge" if path.is_curved else "the mean between the gauges"
        shock["notes"].append(f"The speed is {where}; the shock may reach the end wall more slowly.")


def _add_states(shock: Analysis, fill: Fill, measured: Measurement) -> tuple[Fill, ShockStates]:
    """Also returns the fill as it could be solved."""
    try:
        states = fill.states(measured.speed)
        shock["states"] = fill.describe(states, measured.uncertainty)
    except InputError as error:
        if not fill.real_gas:
            raise
        shock["warnings"].append(f"The gas is taken as ideal: {error}.")
        return _add_states(shock, fill.as_ideal(), measured)
    shock.update(
        gas_model="equilibrium" if fill.real_gas else "ideal",
        mach=states.mach,
        mach_uncertainty=measured.uncertainty / fill.sound_speed,
        reflected_speed_m_s=states.reflected_speed,
    )
    if states.reflected.temperature > (limit := states.gas.max_temperature):
        which = "both shocks" if states.incident.temperature > limit else "the reflected shock"
        shock["warnings"].append(
            f"Behind {which} {fill.gas.name} is hotter than the {limit:g} K up to which "
            + (
                "Cantera's data hold, so the state and the theory there are extrapolated."
                if fill.real_gas
                else "it is ideal, so the temperature there is too high; set real_gas = true under [tube]."
            )
        )
    return fill, states


def _add_reflection(shock: Analysis, measured: Measurement, states: ShockStates) -> None:
    if (end_wall := shock["end_wall_m"]) is None:
        return
    reflection = shock["reflection_s"] = measured.path.time(end_wall)
    for gauge in shock["gauges"].values():
        gauge["reflected_arrival_s"] = (
            reflection + abs(end_wall - gauge["position_m"]) / states.reflected_speed
        )
    furthest = max(shock["gauges"].values(), key=lambda gauge: gauge["reflected_arrival_s"])
    shock["reflected_path"] = {
        "position_m": [end_wall, furthest["position_m"]],
        "time_s": [reflection, furthest["reflected_arrival_s"]],
    }


def _add_theory(shock: Analysis, rig: Rig, fill: Fill, measured: Measurement, states: ShockStates) -> None:
    if fill.pressure is None:
        shock["notes"].append("Pressures and theoretical fluxes need the fill_pressure.")
        return
    at_end, passages = {}, {}
    for name, gauge in shock["gauges"].items():
        start = gauge["arrival_s"] if gauge["used"] else measured.path.time(gauge["position_m"])
        speed = measured.path.speed(gauge["position_m"])[0]
        if rig.channels[name].flow:  # It sits on a model, not in the tube's wall.
            continue
        if gauge["wall"] == "end":
            at_end[name] = start
        elif speed > fill.sound_speed:
            passages[name] = (speed, start, gauge["reflected_arrival_s"])
    try:
        laws = theory.end_wall_laws(rig, states, at_end) | theory.side_wall_laws(rig, fill, passages)
    except InputError as error:
        shock["notes"].append(f"There is no theoretical flux: {error}.")
        return
    for name, found in laws.items():
        shock["gauges"][name]["theory"] = found
