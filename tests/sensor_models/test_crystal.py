import math
from dataclasses import replace

import numpy as np
import pytest

from sensor_models.errors import InputError
from sensor_models.sensors import GradientSensor
from shockflux.physics import Crystal, Table, Tensor, best_cut_angle, library_material, plate_emf

CRYSTAL = Crystal(cut_angle=math.radians(30), plates=10, plate_length=4e-3, conductivity=Tensor(5.3, 9.2))


def rotated(parallel, perpendicular, angle):
    """The tensor in the plate's axes: along it, then through it."""
    axis = np.array([math.sin(angle), math.cos(angle)])
    return perpendicular * np.eye(2) + (parallel - perpendicular) * np.outer(axis, axis)


def plate(crystal, **calibration):
    return GradientSensor(
        material=library_material("bismuth"), thickness=2e-4, crystal=crystal, **calibration
    )


def test_the_plates_properties_are_the_rotated_tensors():
    angle = CRYSTAL.cut_angle
    assert CRYSTAL.transverse_seebeck == pytest.approx(rotated(-103e-6, -51e-6, angle)[0, 1])
    assert CRYSTAL.lengthwise_resistivity == pytest.approx(rotated(1.35e-6, 1.11e-6, angle)[0, 0])
    assert CRYSTAL.through_conductivity == pytest.approx(rotated(5.3, 9.2, angle)[1, 1])


def test_the_best_cut_gives_most_volts_for_a_steady_flux():
    def steady_volts(angle):
        sensor = plate(replace(CRYSTAL, cut_angle=angle))
        return sensor.slope(295.0) / sensor.element.material.conductivity_at(295.0)

    best = max(np.radians(np.arange(20, 60, 0.1)), key=steady_volts)
    assert best_cut_angle(5.3, 9.2) == pytest.approx(best, abs=math.radians(0.06))
    assert round(math.degrees(best)) == 37


def test_with_constant_tensors_only_the_faces_temperatures_count():
    depths = np.linspace(0, 2e-4, 50)
    profiles = 295 + 10 * np.array([1 - depths / 2e-4, (1 - depths / 2e-4) ** 4])
    volts = 10 * 52e-6 * math.sqrt(3) / 4 * 4e-3 / 2e-4 * 10
    np.testing.assert_allclose(plate_emf(CRYSTAL, depths, profiles), volts)
    assert plate(CRYSTAL).slope(295.0) == pytest.approx(volts / 10)


def test_the_emf_is_that_of_thin_sheets_joined_in_parallel():
    def line(cold, hot):
        return Table((300.0, 500.0), (cold, hot))

    crystal = replace(
        CRYSTAL,
        seebeck=Tensor(line(-100e-6, -70e-6), -50e-6),
        resistivity=Tensor(line(1e-6, 3e-6), line(1e-6, 2e-6)),
    )
    depths = np.linspace(0, 2e-4, 2001)
    warmth = np.exp(-depths / 5e-5)
    sources = (50e-6 - 30e-6 * warmth) * math.sqrt(3) / 4 * 200 * warmth / 5e-5 * 4e-3
    conductances = 1 / (1 + 1.25 * warmth)
    expected = 10 * np.trapezoid(sources * conductances) / np.trapezoid(conductances)
    assert plate_emf(crystal, depths, 300 + 200 * warmth) == pytest.approx(expected, rel=1e-5)


def test_a_steady_calibration_overrides_the_crystal():
    calibrated = plate(replace(CRYSTAL, conductivity=None), sensitivity=8e-3, area=16e-6)
    assert calibrated.slope(295.0) == pytest.approx(8e-3 * 16e-6 * 7.2 / 2e-4)


@pytest.mark.parametrize(
    ("call", "cure"),
    [
        (lambda: replace(CRYSTAL, cut_angle=37), "37 deg"),
        (lambda: replace(CRYSTAL, plates=0), "positive"),
        (lambda: replace(CRYSTAL, seebeck=Tensor(-5e-5, -5e-5)), "no voltage"),
        (lambda: replace(CRYSTAL, resistivity=Tensor(1e-6, -1e-6)), "resistivity"),
        (lambda: best_cut_angle(0, 1), "positive"),
        (lambda: plate_emf(CRYSTAL, [2e-4, 0], [300, 310]), "depths"),
        (lambda: plate_emf(CRYSTAL, [0, 2e-4], [300, 310, 320]), "for each depth"),
        (lambda: plate_emf(CRYSTAL, [0, 2e-4], [10, 0]), "temperatures"),
    ],
)
def test_what_makes_no_sense_is_refused(call, cure):
    with pytest.raises(InputError, match=cure):
        call()
