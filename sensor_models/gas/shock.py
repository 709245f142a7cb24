"""The states on either side of a shock, and behind its reflection from a closed end."""

import math
from dataclasses import dataclass

from sensor_models.errors import InputError
from sensor_models.gas.gases import Gas, find_gas
from sensor_models.gas.states import GasState


@dataclass(frozen=True)
class ShockStates:
    """`fill`, `incident` and `reflected` are the states usually numbered 1, 2 and 5."""

    gas: Gas
    mach: float
    speed: float  # m/s
    reflected_speed: float  # m/s, away from the end wall
    fill: GasState
    incident: GasState
    reflected: GasState


def shock_states(
    gas: Gas | str, mach: float, fill_pressure: float, fill_temperature: float, real_gas: bool = False
) -> ShockStates:
    """Solve the Rankine–Hugoniot relations for a shock that runs into still gas, and for its reflection.

    Needs Mach > 1, and pascals and kelvin above 0. The gas is ideal with constant γ, which holds up to
    `result.gas.max_temperature`. With `real_gas`, Cantera puts it in chemical equilibrium instead.

    >>> round(shock_states("argon", 3.0, 1e4, 300.0).reflected.temperature)
    2167
    """
    if not 1 < mach < 1e3:
        raise InputError(f"the Mach number is {mach:g}; a shock needs one above 1 and below 1000")
    if not (0 < fill_pressure < math.inf and 0 < fill_temperature < math.inf):
        raise InputError("the fill pressure and temperature must be positive, in pascals and kelvin")
    gas = find_gas(gas) if isinstance(gas, str) else gas
    fill = GasState(fill_pressure, fill_temperature, fill_pressure / gas.gas_constant / fill_temperature, 0.0)
    speed = mach * gas.sound_speed(fill_temperature)
    incident, reflected = _ideal_jumps(gas.gamma, mach, fill, speed)
    if real_gas:
        from sensor_models.gas.equilibrium import equilibrium_jumps

        gas, incident, reflected = equilibrium_jumps(gas, fill, speed, (incident, reflected))
    reflected_speed = incident.velocity / (reflected.density / incident.density - 1)
    return ShockStates(gas, mach, speed, reflected_speed, fill, incident, reflected)


def _ideal_jumps(gamma: float, mach: float, fill: GasState, speed: float) -> tuple[GasState, GasState]:
    def behind(ahead: GasState, pressure_ratio: float, piston_speed: float) -> GasState:
        compression = ((gamma + 1) * pressure_ratio + gamma - 1) / ((gamma - 1) * pressure_ratio + gamma + 1)
        return GasState(
            ahead.pressure * pressure_ratio,
            ahead.temperature * pressure_ratio / compression,
            ahead.density * compression,
            piston_speed,
        )

    first = 1 + 2 * gamma / (gamma + 1) * (mach**2 - 1)
    second = ((3 * gamma - 1) * first - (gamma - 1)) / ((gamma - 1) * first + gamma + 1)
    incident = behind(fill, first, 2 * speed / (gamma + 1) * (1 - 1 / mach**2))
    return incident, behind(incident, second, 0.0)
