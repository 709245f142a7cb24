import math

import pytest

from sensor_models.errors import InputError
from sensor_models.notation import with_prefix
from shockflux.physics import Material, Table, library_material


def test_bismuth_has_the_published_diffusivity_and_limit():
    bismuth = library_material("bismuth")
    assert bismuth.diffusivity_at(295.0) == pytest.approx(6e-6, rel=1e-3)
    assert bismuth.max_temperature == 400


def test_library_names_are_found_however_they_are_typed():
    assert library_material("Stainless Steel") is library_material("stainless_steel")
    assert library_material("Kapton").name == "polyimide"
    with pytest.raises(InputError, match="did you mean 'macor'"):
        library_material("makor")


def test_a_table_is_linear_between_its_points_and_flat_beyond():
    material = Material(conductivity=Table((300.0, 500.0), (1.0, 4.0)), density=1e3, specific_heat=1e3)
    assert [material.conductivity_at(kelvin) for kelvin in (100, 400, 900)] == [1, 2.5, 4]
    assert material.effusivity_at(500) == 2000


@pytest.mark.parametrize(
    "call",
    [
        lambda: Table((300.0,), (1.0,)),
        lambda: Table((400.0, 300.0), (1.0, 2.0)),
        lambda: Table((300.0, math.nan), (1.0, 2.0)),
        lambda: Material(conductivity=Table((300.0, 400.0), (1.0, 0.0)), density=1.0, specific_heat=1.0),
        lambda: Material.from_effusivity(math.nan),
    ],
)
def test_impossible_data_are_refused(call):
    with pytest.raises(InputError):
        call()


def test_a_table_from_lists_is_the_same_table():
    assert {Table([300, 400], [1, 2])} == {Table((300.0, 400.0), (1.0, 2.0))}


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (5.333e-4, "s", "533 µs"),
        (999.96, "V", "1 kV"),
        (-2e6, "W/m²", "-2 MW/m²"),
        (7200, "s", "7200 s"),
        (None, "s", "–"),
    ],
)
def test_numbers_are_written_with_prefixes(value, unit, text):
    assert with_prefix(value, unit) == text
