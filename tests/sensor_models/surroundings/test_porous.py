import math
from dataclasses import replace

import numpy as np
import pytest

from sensor_models.errors import InputError
from sensor_models.materials import Material, Table
from sensor_models.surroundings.porous import MODELS, Pores, porous_conductivity
from sensor_models.surroundings.porous_material import porous_material
from sensor_models.surroundings.unit_cell import bending_correction, perforated_conductivity

SIGMA = 5.670374419e-8
SOLID = Material(name="clay", conductivity=1.0, density=2000.0, specific_heat=800.0)


@pytest.mark.parametrize(
    ("model", "printed"),
    [("russell", [0.77393, 0.44242]), ("eucken", [0.73685, 0.41862]), ("ribaud", [0.66690, 0.38642])],
)
def test_printed_values(model, printed):
    assert porous_conductivity(model, 1.0, 0.026, [0.2, 0.5]) == pytest.approx(printed, abs=6e-6)


@pytest.mark.parametrize("model", MODELS)
def test_no_pores_leave_the_solid_and_more_pores_conduct_less(model):
    values = porous_conductivity(model, 2.0, 0.026, [0.0, 0.1, 0.3, 0.5])
    assert values[0] == pytest.approx(2.0)
    assert np.all(np.diff(values) < 0)


@pytest.mark.parametrize("model", ["russell", "eucken", "ribaud"])
def test_a_gas_like_the_solid_changes_nothing_and_all_gas_is_gas(model):
    assert porous_conductivity(model, 0.7, 0.7, 0.4) == pytest.approx(0.7)
    assert porous_conductivity(model, 0.7, 0.03, 1.0) == pytest.approx(0.03)


def test_russell_and_loeb_are_the_two_resistor_networks_of_a_cubic_pore():
    side, pore = 0.3 ** (1 / 3), 4 * 0.8 * SIGMA * 2e-3 * 900.0**3
    slices_in_series = 1 / (1 - side + side / (1 - side**2 + side**2 * pore))
    columns_side_by_side = 1 - side**2 + side**2 / (1 - side + side / pore)
    assert porous_conductivity("russell", 1.0, pore, 0.3) == pytest.approx(slices_in_series)
    options = {"pore_size": 2e-3, "temperature": 900.0, "emissivity": 0.8, "shape": "cube"}
    assert porous_conductivity("loeb", 1.0, 0.0, 0.3, **options) == pytest.approx(columns_side_by_side)


@pytest.mark.parametrize(
    ("shape", "factor"),
    [("slit", 1), ("cylinder-along", 1), ("cylinder-across", math.pi / 4), ("sphere", 2 / 3)],
)
def test_loeb_radiates_by_the_shape_of_the_pores(shape, factor):
    options = {"pore_size": 1e-3, "temperature": 1000.0, "emissivity": 1.0, "shape": shape}
    through = porous_conductivity("loeb", 1.0, 0.026, 0.4, length_share=1.0, **options)
    assert through == pytest.approx(0.6 + 0.4 * 4 * factor * SIGMA * 1e6)


def test_pore_sizes_can_be_swept_against_temperatures():
    sizes, kelvin = np.array([1e-3, 2e-3]), np.array([[500.0], [1000.0]])
    found = porous_conductivity("loeb", 1.0, 0.0, 0.4, pore_size=sizes, temperature=kelvin, shape="slit")
    assert found == pytest.approx(0.6 + 0.4 * 4 * 0.9 * SIGMA * sizes * kelvin**3)


def test_square_array_of_round_holes():
    printed = np.array([0.81818, 0.53758, 0.32466])
    assert perforated_conductivity([0.1, 0.3, 0.5]) == pytest.approx(printed, abs=1e-5)
    assert bending_correction([0.1, 0.3, 0.5]) == pytest.approx([0.9, 0.7, 0.5] - printed, abs=1e-5)


def test_the_cell_meets_exact_results():
    f = 0.2
    rayleigh = 1 - 2 * f / (1 + f - 0.305827 * f**4 / (1 - 1.402958 * f**8) - 0.013362 * f**8)
    assert perforated_conductivity(f) == pytest.approx(rayleigh, abs=1e-6)
    assert perforated_conductivity(0.25, "square") == pytest.approx(1 / math.sqrt(3), abs=1e-5)
    # Between large square holes only thin straight walls conduct.
    assert perforated_conductivity(0.998, "square") == pytest.approx(1 - math.sqrt(0.998), rel=2e-3)


@pytest.mark.parametrize(
    ("shape", "factor", "g"), [("sphere", 0.8, 2 / 3), ("cube", 1, 1), ("cylinder-along", 0.92, 1)]
)
def test_serykh_adds_the_pores_to_the_perforated_solid(shape, factor, g):
    share, solid = (0.3, 0.53758) if shape == "sphere" else (0.25, 1 / math.sqrt(3))
    radiation = 4 * g * 0.9 * SIGMA * 1e-3 * 600.0**3
    found = porous_conductivity(
        "serykh", 2.0, 0.04, (share / factor) ** 1.5, shape=shape, pore_size=1e-3, temperature=600.0
    )
    assert found == pytest.approx((0.04 + radiation) * share + 2 * solid, abs=2e-5)


@pytest.mark.parametrize(("rayleigh", "factor"), [(990, 1.0), (1e4, 1.8)])
def test_convection_sets_in_at_a_thousand(rayleigh, factor):
    # Air at 300 K has a kinematic viscosity of 1.57e-5 m²/s.
    drop = rayleigh * 300 * 1.57e-5**2 / (9.81 * 0.02**3 * 0.71)
    options = {"shape": "cube", "pore_size": 0.02, "temperature": 300.0, "emissivity": 0.0}
    found = porous_conductivity("serykh", 1.0, 0.026, 1.0, temperature_drop=drop, **options)
    assert found == pytest.approx(0.026 * factor, rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("maxwell", 1, 0.026, 0.2), {}, "choose from russell"),
        (("russell", 1, 0.026, 20), {}, "porosity"),
        (("russell", -1, 0.026, 0.2), {}, "solid"),
        (("eucken", 1, math.nan, 0.2), {}, "gas"),
        (("loeb", 1, 0.026, 0.2), {"pore_size": 4e-3}, "up to 3 mm"),
        (("loeb", 1, 0.026, 0.5), {"area_share": 0.2}, "area_share"),
        (("serykh", 1, 0.026, 0.6), {}, "at most 0.524"),
        (("serykh", 1, 0.026, 0.2), {"shape": "slit"}, "no pore shape"),
        (("serykh", 1, 0.026, 0.2), {"temperature_drop": 3.0}, "pore_size"),
    ],
)
def test_ranges_are_checked(arguments, options, message):
    with pytest.raises(InputError, match=message):
        porous_conductivity(*arguments, **options)


def test_the_material_has_effective_properties_and_can_be_varied():
    brick = porous_material(solid=SOLID, porosity=0.2, pores=Pores(pore_size=1e-5))
    assert brick.effusivity_at(295.0) == pytest.approx(math.sqrt(0.77393 * 0.8 * 2000 * 800), rel=1e-5)
    varied = replace(brick, conductivity=0.5)
    assert varied.conductivity_at(295.0) == 0.5
    assert len({brick, varied}) == 2
    assert brick.is_fourier


def test_the_material_follows_temperature_by_radiation_and_by_its_solid():
    pores = Pores(pore_size=1e-3, shape="slit", emissivity=1.0)
    glowing = porous_material(solid=SOLID, porosity=0.4, pores=pores, model="loeb")
    assert glowing.conductivity_at(1002.0) == pytest.approx(0.6 + 0.4 * 4e-3 * SIGMA * 1002.0**3, rel=1e-5)
    tabulated = replace(SOLID, conductivity=Table((300.0, 600.0), (0.5, 1.0)))
    assert porous_material(solid=tabulated, porosity=0.2, pores=pores).conductivity_at(
        600.0
    ) == pytest.approx(0.77393, abs=1e-5)


def test_it_warns_until_heat_has_passed_a_few_pores():
    brick = porous_material(name="brick", solid=SOLID, porosity=0.2, pores=Pores(pore_size=1e-4))
    enough = 3e-4**2 * 0.8 * 2000 * 800 / 0.77393
    (caution,) = brick.cautions(0.99 * enough, 295.0)
    assert "brick, less than 3 pores of 100 µm" in caution
    assert brick.cautions(1.01 * enough, 295.0) == brick.cautions(0.0, 295.0) == []


def test_it_warns_where_its_model_leaves_out_radiation_that_matters():
    options = {"solid": SOLID, "porosity": 0.5, "pores": Pores(pore_size=2e-3)}
    assert "radiation" in porous_material(**options).cautions(1e6, 1000.0)[0]
    assert porous_material(model="loeb", **options).cautions(1e6, 1000.0) == []
