from dataclasses import replace

import numpy as np
import pytest

from sensor_models.errors import InputError
from sensor_models.laplace import step_response
from sensor_models.materials import Material
from sensor_models.stack import Convection, Layer, admittance
from sensor_models.surroundings.insulation import (
    insulation_profile,
    insulation_resistance,
    radiative_conductivity,
    wall_resistance,
)
from sensor_models.surroundings.semi_transparent import SemiTransparentMaterial
from tests.support.surroundings import cell_widths, crowded_nodes, front_rise, insulation_conductances

D, A, T = 0.0268, 2.86e-3, 304.0
L = 16 * 5.670374419e-8 * T**3 * A / 3
FOAM = SemiTransparentMaterial(conductivity=D, density=16.5, specific_heat=2300.0, penetration_depth=A)


@pytest.mark.parametrize(("emissivity", "printed"), [(0, 0.036751), (0.5, 0.025167), (1, 0.015436)])
def test_wall_resistance_of_polyethylene_foam(emissivity, printed):
    assert wall_resistance(D, A, T, emissivity) == pytest.approx(printed, abs=6e-7)


def test_the_foam_agrees_with_its_measurements():
    assert radiative_conductivity(T, A) == pytest.approx(0.0244, abs=1.5e-4)
    assert 2 * wall_resistance(D, A, T, 1.0) / 72.3e-4 == pytest.approx(4.27, abs=0.005)
    assert wall_resistance(D, A, T, 0.0) == pytest.approx(0.036, abs=0.002)


def test_a_slab_between_mirrors_follows_the_printed_fit():
    d = np.array([1e-3, 4e-3, 2e-2])
    printed = (d + 3.76e-3 * np.tanh(d / 4.14e-3)) / 0.0512
    assert insulation_resistance(d, D, A, T, 0.0) == pytest.approx(printed, rel=2e-3)


@pytest.mark.parametrize("thickness", [1e-3, 3e-2])
@pytest.mark.parametrize("walls", [(0.0, 0.0), (1.0, 1.0), (0.9, 0.05)])
def test_profile_and_resistance_match_a_grid_solution(thickness, walls):
    nodes = np.linspace(0, thickness, 301)
    conductances = insulation_conductances(nodes, D, A, T, walls)
    rise = np.append(np.linalg.solve(conductances[:-1, :-1], np.eye(300)[0]), 0.0)
    profile = insulation_profile(nodes, thickness, D, A, T, walls[0], back_emissivity=walls[1])
    assert profile == pytest.approx(rise[0] - rise, abs=1e-4 * rise[0])
    resistance = insulation_resistance(thickness, D, A, T, walls[0], back_emissivity=walls[1])
    assert resistance == pytest.approx(rise[0], rel=1e-4)


def test_screens_add_two_wall_resistances_each_until_no_radiation_is_left():
    gain = insulation_resistance(0.5, D, A, T, screens=4) - insulation_resistance(0.5, D, A, T)
    assert gain == pytest.approx(8 * 0.036751, rel=1e-4)
    assert insulation_resistance(0.02, D, A, T, screens=5000) == pytest.approx(0.02 / D, rel=1e-5)


@pytest.mark.parametrize("thickness", [2e-3, 2e-2])
@pytest.mark.parametrize("emissivity", [0.0, 0.4, 1.0])
def test_transient_matches_a_grid_solution(thickness, emissivity):
    times = np.geomspace(3e-2, 1e3, 16)
    nodes = crowded_nodes(thickness, 301)
    conductances = insulation_conductances(nodes, D, A, T, (emissivity, emissivity))
    capacities = 16.5 * 2300 * cell_widths(nodes)
    stack = (Layer(replace(FOAM, wall_emissivity=emissivity), thickness),)
    rise = step_response(lambda s: 1 / admittance(stack, s, T), times)
    assert rise == pytest.approx(front_rise(conductances, capacities, times), rel=1e-3)


def test_a_cooled_back_settles_at_the_steady_resistance():
    stack = (Layer(FOAM, 0.01), Convection(10.0))
    settled = step_response(lambda s: 1 / admittance(stack, s, T), 1e5)
    assert settled == pytest.approx(insulation_resistance(0.01, D, A, T) + 0.1, rel=1e-9)


def test_a_half_space_conducts_by_d_at_first_and_by_d_plus_l_at_last():
    s = np.array([1e12, 1e-12], dtype=complex)
    effusivity = admittance((Layer(FOAM),), s, T) / np.sqrt(s)
    assert effusivity == pytest.approx(np.sqrt(16.5 * 2300 * np.array([D, D + L])), rel=1e-5)


def test_admittance_has_no_cut_where_the_two_modes_meet():
    meeting = (D - L + 2j * np.sqrt(D * L)) / (16.5 * 2300 * A**2)
    ring = meeting * (1 + 0.3 * np.exp(2j * np.pi * np.arange(64) / 64))
    for stack in [(Layer(FOAM),), (Layer(FOAM, 5e-3),)]:
        # An analytic function equals its mean over any circle.
        centre = admittance(stack, np.array([meeting * (1 + 1e-9)]), T)[0]
        assert admittance(stack, ring, T).mean() == pytest.approx(centre, rel=1e-7)


@pytest.mark.parametrize(("depth", "temperature"), [(1e-9, 300.0), (1e-3, 1.0)])
def test_without_radiation_it_is_an_ordinary_solid(depth, temperature):
    s = np.geomspace(1e-9, 1e10, 20) * np.exp(2.5j)
    plain = Material(conductivity=D, density=16.5, specific_heat=2300.0)
    dark = replace(FOAM, penetration_depth=depth)
    for thickness in (None, 1e-3):
        expected = admittance((Layer(plain, thickness),), s, temperature)
        assert admittance((Layer(dark, thickness),), s, temperature) == pytest.approx(expected, rel=1e-5)


def test_the_material_can_be_varied_and_cached():
    varied = replace(FOAM, conductivity=2 * D)
    assert len({FOAM, varied, replace(FOAM)}) == 2
    assert not varied.is_fourier


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: radiative_conductivity(-20, A), "temperature must be in kelvin"),
        (lambda: radiative_conductivity(T, [1e-3, np.nan]), "penetration_depth"),
        (lambda: radiative_conductivity(T, "3 mm"), "number in SI units"),
        (lambda: wall_resistance(0, A, T, 1), "conductivity"),
        (lambda: wall_resistance(D, A, T, 90), "emissivity"),
        (lambda: insulation_resistance(0.01, D, A, T, screens=1.5), "screens"),
        (lambda: insulation_profile(0.02, 0.01, D, A, T), "depth"),
        (lambda: replace(FOAM, wall_emissivity=1.1), "wall_emissivity"),
    ],
)
def test_ranges_are_checked(call, message):
    with pytest.raises(InputError, match=message):
        call()
