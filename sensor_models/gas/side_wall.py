"""Heat transfer from the boundary layer that grows on the side wall behind the incident shock.

Both cases follow Mirels. Seen from the shock the layer is steady: the wall slides back at the shock's
speed, and the gas outside the layer more slowly.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from sensor_models.errors import InputError
from sensor_models.gas.isobar import Isobar, running_integral
from sensor_models.gas.shock import ShockStates
from sensor_models.gas.wall_flux import WallFlux

_MAX_PASSES = 400


class BoundaryLayer(NamedTuple):
    """A steady layer, in the frame of its leading edge."""

    isobar: Isobar
    wall_speed: float
    wall_enthalpy: float
    edge_speed: float
    edge_enthalpy: float


def side_wall_flux(
    states: ShockStates,
    regime: Literal["laminar", "turbulent"] = "laminar",
    wall_temperature: float | None = None,
) -> WallFlux:
    """The flux behind the incident shock: as t^(−1/2) if laminar, as t^(−1/5) if turbulent from the shock.

    The wall stays at `wall_temperature` (K; default: the fill's), below the gas's. It holds while the layer
    is thin beside the tube's radius, and until the reflected shock or the driver gas arrives.

    >>> from sensor_models.gas.shock import shock_states
    >>> side_wall_flux(shock_states("air", 2.0, 1e4, 295.0), "turbulent").exponent
    -0.2
    """
    if regime not in ("laminar", "turbulent"):
        raise InputError(f'unknown regime {regime!r}; choose "laminar" or "turbulent"')
    gas, edge = states.gas, states.incident
    cold = states.fill.temperature if wall_temperature is None else wall_temperature
    if not 0 < cold < edge.temperature:
        raise InputError(f"the wall must be above 0 K and colder than the gas, at {edge.temperature:.0f} K")
    wall, outer = (gas.enthalpy(temperature, edge.pressure) for temperature in (cold, edge.temperature))
    isobar = Isobar.of(gas, edge.pressure, wall, outer + edge.velocity**2 / 4)
    layer = BoundaryLayer(isobar, states.speed, wall, states.speed - edge.velocity, outer)
    exponent, coefficient = (
        (-0.5, laminar_coefficient) if regime == "laminar" else (-0.2, turbulent_coefficient)
    )
    return WallFlux(coefficient(layer) * states.speed**exponent, exponent)


def transition_time(states: ShockStates, reynolds: float) -> float:
    """Seconds after the shock at which the gas passing a gauge has run far enough to reach this ρ·u·x/μ."""
    edge = states.incident
    run_per_second = edge.velocity * states.speed / (states.speed - edge.velocity)
    viscosity = float(states.gas.viscosity(edge.temperature))
    return reynolds * viscosity / (edge.density * edge.velocity * run_per_second)


def laminar_coefficient(layer: BoundaryLayer) -> float:
    """q·√x from the similarity equations (C·f″)′ + f·f″ = 0 and (C·h′/Pr)′ + f·h′ + C·u_e²·f″² = 0."""
    isobar, wall_speed, wall, edge_speed, edge = layer
    reference = float(isobar.density_viscosity(edge))
    widest = float(np.max(isobar.densities * isobar.viscosities / np.minimum(isobar.prandtls, 1))) / reference
    eta = 9 * math.sqrt(widest) * np.linspace(0, 1, 2000) ** 2
    velocity, enthalpy, wall_flux = np.ones_like(eta), np.full_like(eta, edge), math.nan
    for _ in range(_MAX_PASSES):
        # With f, C and Pr frozen at the last profiles, each equation is linear and of first order.
        stream = running_integral(velocity, eta)
        chapman = isobar.density_viscosity(enthalpy) / reference
        conduction = chapman / isobar.prandtl(enthalpy)
        shear = np.exp(-running_integral(stream / chapman, eta)) / chapman
        shear *= (1 - wall_speed / edge_speed) / np.trapezoid(shear, eta)
        decay = np.exp(-np.minimum(running_integral(stream / conduction, eta), 300))
        heating = decay * running_integral(chapman * (edge_speed * shear) ** 2 / decay, eta)
        free, forced = (running_integral(flux / conduction, eta) for flux in (decay, heating))
        previous, wall_flux = wall_flux, float((edge - wall + forced[-1]) / free[-1])
        if abs(wall_flux - previous) <= 1e-9 * abs(wall_flux):
            return wall_flux * math.sqrt(reference * edge_speed / 2)
        velocity += 0.8 * (wall_speed / edge_speed + running_integral(shear, eta) - velocity)
        enthalpy += 0.8 * (wall + wall_flux * free - forced - enthalpy)
    raise InputError("the laminar side-wall solution does not converge; check the gas and the Mach number")


def turbulent_coefficient(layer: BoundaryLayer) -> float:
    """q·x^(1/5) from the momentum integral.

    It takes a one-seventh-power profile, Blasius's friction law at Eckert's reference enthalpy, and the
    Reynolds–Colburn analogy. As with any such correlation, expect errors of 10 to 20 %.
    """
    isobar, wall_speed, wall, edge_speed, edge = layer
    slip = abs(wall_speed - edge_speed)
    recovery = edge + float(isobar.prandtl(edge)) ** (1 / 3) * slip**2 / 2
    share = np.linspace(0, 1, 400)  # of the velocity change; the height is δ·share⁷
    velocity = wall_speed + (edge_speed - wall_speed) * share
    enthalpy = wall + (recovery - wall) * share - (recovery - edge) * share**2
    deficit = np.trapezoid(isobar.density(enthalpy) * velocity * slip * (1 - share) * 7 * share**6, share)
    mean = (wall + edge) / 2 + 0.22 * (recovery - edge)
    density = float(isobar.density(mean))
    kinematic_viscosity = float(isobar.density_viscosity(mean)) / density**2
    friction = 0.0225 * density * slip**1.75 * kinematic_viscosity**0.25  # τ·δ^(1/4)
    stress = friction * (1.25 * friction / float(deficit)) ** -0.2  # τ·x^(1/5)
    return float((recovery - wall) * stress / slip / float(isobar.prandtl(mean)) ** (2 / 3))
