"""Conduction into the end wall from the still gas behind a reflected shock."""

import math

import numpy as np

from sensor_models.errors import InputError
from sensor_models.gas.isobar import Isobar, running_integral
from sensor_models.gas.shock import ShockStates
from sensor_models.gas.wall_flux import WallFlux

_MAX_PASSES = 200


def end_wall_flux(
    states: ShockStates, wall_temperature: float | None = None, wall_effusivity: float = math.inf
) -> WallFlux:
    """The flux A/√t behind the reflected shock, with density and conductivity that vary with temperature.

    In the mass coordinate m = ∫ρ dy, ∂h/∂t = ∂/∂m (ρk/c_p · ∂h/∂m), which is similar in m/√t. The wall
    starts at `wall_temperature` (K; default: the fill's), below the gas's. One of finite effusivity
    (J/(m²K√s)) jumps by A·√π/effusivity and stays there. It holds until another wave reaches the wall.

    >>> from sensor_models.gas.shock import shock_states
    >>> flux = end_wall_flux(shock_states("argon", 3.0, 1e4, 295.0))
    >>> round(float(flux(100e-6)) / 1e6, 2)
    0.76
    """
    gas, hot = states.gas, states.reflected
    cold = states.fill.temperature if wall_temperature is None else wall_temperature
    if not 0 < cold < hot.temperature:
        raise InputError(f"the wall must be above 0 K and colder than the gas, at {hot.temperature:.0f} K")
    if not wall_effusivity > 0:
        raise InputError("the wall's effusivity must be positive")
    ends = (gas.enthalpy(temperature, hot.pressure) for temperature in (cold, hot.temperature))
    return WallFlux(conduction_coefficient(Isobar.of(gas, hot.pressure, *ends), wall_effusivity), -0.5)


def conduction_coefficient(isobar: Isobar, wall_effusivity: float) -> float:
    """A in q = A/√t, between gas at the isobar's hot end and a wall that starts at its cold end."""
    cold, hot = float(isobar.temperatures[0]), float(isobar.enthalpies[-1])
    widest = float(np.max(isobar.densities * isobar.viscosities / isobar.prandtls))
    similarity = 10 * math.sqrt(widest) * np.linspace(0, 1, 2000) ** 1.5
    enthalpy = np.full_like(similarity, hot)
    coefficient, wall = 0.0, cold
    for _ in range(_MAX_PASSES):
        # With the properties frozen at the last profile, the equation integrates twice in closed form.
        diffusivity = isobar.density_viscosity(enthalpy) / isobar.prandtl(enthalpy)
        flux_shape = np.exp(-running_integral(similarity / (2 * diffusivity), similarity))
        resistance = running_integral(flux_shape / diffusivity, similarity)
        previous, coefficient = coefficient, (hot - isobar.enthalpy(wall)) / float(resistance[-1])
        if abs(coefficient - previous) < 1e-9 * coefficient:
            return coefficient
        enthalpy = isobar.enthalpy(wall) + coefficient * resistance
        gas_effusivity = coefficient * math.sqrt(math.pi) / (isobar.temperatures[-1] - wall)
        wall = cold + (isobar.temperatures[-1] - cold) * gas_effusivity / (gas_effusivity + wall_effusivity)
    raise InputError("the end-wall solution does not converge; check the gas and the Mach number")
