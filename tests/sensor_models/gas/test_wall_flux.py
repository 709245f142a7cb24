import math

import numpy as np
import pytest
from scipy.integrate import quad, solve_bvp

from sensor_models.errors import InputError
from sensor_models.gas.end_wall import conduction_coefficient, end_wall_flux
from sensor_models.gas.gases import Gas, find_gas
from sensor_models.gas.isobar import Isobar
from sensor_models.gas.shock import shock_states
from sensor_models.gas.side_wall import (
    BoundaryLayer,
    laminar_coefficient,
    side_wall_flux,
    turbulent_coefficient,
)
from sensor_models.gas.wall_flux import WallFlux

DENSITY, VISCOSITY, SPECIFIC_HEAT = 1.2, 2e-5, 1000.0


def constant_properties(prandtl, hottest=2000.0):
    temperatures, ones = np.array([300.0, hottest]), np.ones(2)
    return Isobar(
        SPECIFIC_HEAT * temperatures, temperatures, DENSITY * ones, VISCOSITY * ones, prandtl * ones
    )


class LinearViscosity(Gas):
    """ρμ and ρk are constant at constant pressure, so the closed forms hold although ρ varies."""

    def viscosity(self, temperature):
        return 7e-8 * np.asarray(temperature)

    def prandtl(self, temperature):
        return np.full(np.shape(temperature), 0.7)


def solved(equations, conditions, places, guess):
    solution = solve_bvp(equations, conditions, places, guess, tol=1e-6, max_nodes=50_000)
    assert solution.success
    return solution.y[:, 0]


def test_heat_is_the_integral_of_the_flux():
    flux = WallFlux(3e3, -0.2)
    assert flux.heat(2e-3) == pytest.approx(quad(flux, 0, 2e-3)[0])
    assert flux([-1.0, 0.0]).tolist() == [0, 0]


@pytest.mark.parametrize("wall", [math.inf, 1700.0, 5.0])
def test_end_wall_with_constant_properties_is_two_half_spaces_in_contact(wall):
    gas = math.sqrt(DENSITY * SPECIFIC_HEAT * VISCOSITY * SPECIFIC_HEAT / 0.7)
    expected = (2000 - 300) / (1 / gas + 1 / wall) / math.sqrt(math.pi)
    assert conduction_coefficient(constant_properties(0.7), wall) == pytest.approx(expected, rel=1e-5)


def test_end_wall_with_conductivity_in_proportion_to_temperature_has_the_same_closed_form():
    argon = find_gas("argon")
    states = shock_states(LinearViscosity(argon.name, argon.parts), 3.0, 1e4, 300.0)
    hot = states.reflected
    effusivity = argon.specific_heat * math.sqrt(hot.density * 7e-8 * hot.temperature / 0.7)
    expected = effusivity * (hot.temperature - 300) / math.sqrt(math.pi * 1e-4)
    assert end_wall_flux(states)(1e-4) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("gas", "mach"), [("argon", 3.0), ("air", 2.0), ("helium", 5.0)])
def test_end_wall_agrees_with_a_solution_in_physical_space(gas, mach):
    """With η = y/√t. The cooling gas shrinks, so it drifts to the wall: `mass` is ∫ρ dη."""
    states = shock_states(gas, mach, 1e4, 295.0)
    gas, hot = states.gas, states.reflected

    def conductivity(kelvin):
        return gas.viscosity(kelvin) * gas.specific_heat / gas.prandtl(kelvin)

    def equations(_, values):
        share, flux, mass = values
        share = np.maximum(share, 0.01)
        gradient = flux * conductivity(hot.temperature) / conductivity(share * hot.temperature)
        return [gradient, -mass * gradient / 2, 1 / share]

    cold, eta = 295 / hot.temperature, np.linspace(0, 9, 60)
    guess = [1 + (cold - 1) * np.exp(-eta), np.exp(-eta), eta]
    _, flux, _ = solved(equations, lambda a, b: [a[0] - cold, a[2], b[0] - 1], eta, guess)
    effusivity = math.sqrt(hot.density * gas.specific_heat * conductivity(hot.temperature))
    assert end_wall_flux(states).coefficient == pytest.approx(flux * effusivity * hot.temperature, rel=3e-4)


def stanton(coefficient, wall_speed, edge_speed, prandtl):
    """Over the speed of slip. The speeds are so low that friction heats nothing."""
    layer = BoundaryLayer(constant_properties(prandtl), wall_speed, 300e3, edge_speed, 2000e3)
    return coefficient(layer) / (DENSITY * abs(wall_speed - edge_speed) * 1700e3)


@pytest.mark.parametrize(("prandtl", "nusselt"), [(1.0, 0.33206), (0.7, 0.29268)])
def test_a_wall_at_rest_gives_blasius_and_pohlhausens_flat_plate(prandtl, nusselt):
    expected = nusselt / prandtl / math.sqrt(DENSITY / VISCOSITY)
    assert stanton(laminar_coefficient, 0.0, 1.0, prandtl) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("speed_ratio", "shear"), [(2.0, 1.019), (4.0, 4.062), (6.0, 8.101)])
def test_a_sliding_wall_gives_mirels_wall_shear_by_reynolds_analogy(speed_ratio, shear):
    expected = shear / (speed_ratio - 1) ** 2 / math.sqrt(2 * DENSITY / VISCOSITY)
    assert stanton(laminar_coefficient, speed_ratio, 1.0, 1.0) == pytest.approx(expected, rel=3e-4)


@pytest.mark.parametrize(("gas", "mach"), [("argon", 3.0), ("air", 1.3), ("air", 6.0)])
def test_laminar_side_wall_agrees_with_collocation(gas, mach):
    states = shock_states(gas, mach, 1e4, 295.0)
    gas, edge = states.gas, states.incident
    outer, heat = states.speed - edge.velocity, gas.specific_heat * edge.temperature

    def equations(_, values):
        stream, velocity, stress, share, flux = values
        kelvin = np.maximum(share, 0.01) * edge.temperature
        chapman = gas.viscosity(kelvin) / gas.viscosity(edge.temperature) * edge.temperature / kelvin
        shear, gradient = stress / chapman, flux * gas.prandtl(kelvin) / chapman
        return [
            velocity,
            shear,
            -stream * shear,
            gradient,
            -stream * gradient - stress * shear * outer**2 / heat,
        ]

    def conditions(wall, far):
        return [wall[0], wall[1] - ratio, wall[3] - cold, far[1] - 1, far[3] - 1]

    ratio, cold, eta = states.speed / outer, 295 / edge.temperature, np.linspace(0, 7, 80)
    fading = np.exp(-eta)
    guess = [eta + 1 - fading, 1 + (ratio - 1) * fading, -fading, 1 + (cold - 1) * fading, fading]
    flux = solved(equations, conditions, eta, guess)[4]
    behind_shock = states.speed * 1e-4
    expected = (
        flux * heat * math.sqrt(edge.density * gas.viscosity(edge.temperature) * outer / 2 / behind_shock)
    )
    assert side_wall_flux(states)(1e-4) == pytest.approx(expected, rel=5e-4)


def test_turbulent_layer_on_a_wall_at_rest_is_the_textbook_flat_plate():
    expected = 0.0288 * (DENSITY / VISCOSITY) ** -0.2 / 0.7 ** (2 / 3)
    assert stanton(turbulent_coefficient, 0.0, 1.0, 0.7) == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize("speed_ratio", [1.5, 6.0])
def test_turbulent_layer_on_a_sliding_wall_has_the_closed_form_of_a_seventh_power_profile(speed_ratio):
    slip = speed_ratio - 1
    # dδ/dx · slip · (7 + 2·ratio)/72 = 0.0225 · slip² · (ν/(slip·δ))^(1/4), at x = 1 m
    thickness = (1.25 * 0.0225 * 72 * slip / (7 + 2 * speed_ratio)) ** 0.8 * (
        VISCOSITY / DENSITY / slip
    ) ** 0.2
    expected = 0.0225 * (VISCOSITY / DENSITY / slip / thickness) ** 0.25
    assert stanton(turbulent_coefficient, speed_ratio, 1.0, 1.0) == pytest.approx(expected, rel=1e-3)


def test_fluxes_scale_with_pressure_as_their_reynolds_numbers_do():
    thin, dense = (shock_states("air", 2.5, pressure, 295.0) for pressure in (1e3, 32e3))
    assert end_wall_flux(dense)(1e-3) / end_wall_flux(thin)(1e-3) == pytest.approx(32**0.5)
    assert side_wall_flux(dense, "turbulent")(1e-3) / side_wall_flux(thin, "turbulent")(
        1e-3
    ) == pytest.approx(16)


def test_real_argon_gives_the_ideal_fluxes_while_it_is_cool():
    pytest.importorskip("cantera")
    ideal, real = (shock_states("argon", 3.0, 1e4, 295.0, real_gas) for real_gas in (False, True))
    for flux in (end_wall_flux, side_wall_flux):
        assert flux(real).coefficient == pytest.approx(flux(ideal).coefficient, rel=5e-4)


def test_a_wall_hotter_than_the_gas_is_refused():
    states = shock_states("air", 1.1, 1e4, 295.0)
    with pytest.raises(InputError, match="colder than the gas"):
        end_wall_flux(states, 600.0)
    with pytest.raises(InputError, match="colder than the gas"):
        side_wall_flux(states, "laminar", 600.0)
