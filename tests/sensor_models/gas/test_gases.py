import pytest

from sensor_models.errors import InputError
from sensor_models.gas.gases import find_gas


@pytest.mark.parametrize(
    ("gas", "speed"), [("air", 331.3), ("Ar", 307.8), ("He", 972.5), ("N₂", 336.9), ("carbon dioxide", 258.0)]
)
def test_sound_speed_at_0_degC_is_the_handbook_value(gas, speed):
    assert find_gas(gas).sound_speed(273.15) == pytest.approx(speed, rel=2e-3)


@pytest.mark.parametrize(("gas", "conductivity"), [("air", 0.0263), ("argon", 0.0177), ("helium", 0.1557)])
def test_conductivity_at_300_K_is_the_handbook_value(gas, conductivity):
    found = find_gas(gas)
    assert found.viscosity(300) * found.specific_heat / found.prandtl(300) == pytest.approx(
        conductivity, rel=0.01
    )


@pytest.mark.parametrize(
    "text", ["N2:0.79, O2:0.21", "79% nitrogen + 21 % oxygen", "n2=79; o2=21", "3.762 N2 / 1 O2"]
)
def test_a_mixture_of_nitrogen_and_oxygen_is_nearly_air(text):
    mixture, air = find_gas(text), find_gas("air")
    assert mixture.name == "79 % nitrogen + 21 % oxygen"
    assert mixture.sound_speed(300) == pytest.approx(air.sound_speed(300), rel=3e-3)
    assert mixture.viscosity(1500) == pytest.approx(air.viscosity(1500), rel=0.01)


def test_light_and_heavy_atoms_mix_to_a_low_prandtl_number():
    assert 0.18 < find_gas("He:0.7, Xe:0.3").prandtl(300) < 0.26


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("argno", "did you mean 'argon'"),
        ("", "choose from"),
        ("Ar + He", "lacks a share"),
        ("90% Ar", "100 %"),
    ],
)
def test_a_gas_that_is_not_understood_is_refused(text, cure):
    with pytest.raises(InputError, match=cure):
        find_gas(text)
