import math

import numpy as np
import pytest

from sensor_models.errors import InputError
from sensor_models.surroundings.blackbody import band_emission, share_below
from sensor_models.surroundings.plate_radiation import Band, fresnel_reflectance, plate_radiative_flux
from sensor_models.surroundings.stress import plate_stress
from tests.support.surroundings import SIGMA, planck_band, ray_flux

DEPTHS = np.linspace(0, 4e-3, 401)
GLASS = (65.4e9, 0.215, 8.79e-6)


def test_band_emission_matches_plancks_law():
    edges, temperatures = np.array([0, 2.73e-6, 5e-6, 50e-6, np.inf]), np.array([300.0, 773.0, 2000.0])
    emission = band_emission(edges, temperatures)
    for band in range(4):
        assert emission[:, band] == pytest.approx(
            planck_band(*edges[band : band + 2], temperatures), rel=1e-6
        )
    assert share_below(2898e-6, 1.0) == pytest.approx(0.250108, abs=2e-5)


def test_fresnel_reflectance_matches_printed_values():
    assert fresnel_reflectance([1.0, 1.333, 1.5]) == pytest.approx([0, 0.475, 0.596], abs=6e-4)


@pytest.mark.parametrize(("absorption", "reflectance"), [(40.0, 0.6), (400.0, 0.02), (3000.0, 0.85)])
def test_flux_matches_discrete_rays(absorption, reflectance):
    def profile(z):
        return 700 + 2e4 * z + 50 * np.sin(1500 * z)

    emission = SIGMA * profile((DEPTHS[1:] + DEPTHS[:-1]) / 2) ** 4
    rays = ray_flux(np.diff(DEPTHS), emission, SIGMA * 300.0**4, absorption, reflectance, 1.5)
    flux = plate_radiative_flux(DEPTHS, profile(DEPTHS), [Band(math.inf, absorption, reflectance)], 300.0)
    assert flux == pytest.approx(rays, abs=1e-3 * np.abs(rays).max())


@pytest.mark.parametrize("absorption", [1e-6, 1e-3])
def test_a_thin_plate_emits_from_its_whole_volume(absorption):
    flux = plate_radiative_flux(DEPTHS, np.full(401, 800.0), [Band(math.inf, absorption)], 300.0)
    expected = 4 * absorption * 4e-3 * 1.5**2 * SIGMA * (800.0**4 - 300.0**4)
    assert flux[-1] - flux[0] == pytest.approx(expected, rel=1e-3)


def test_a_thick_plate_emits_from_its_faces_and_conducts_as_rosseland_says():
    temperatures = 800 - 1e3 * DEPTHS
    flux = plate_radiative_flux(DEPTHS, temperatures, [Band(math.inf, 1e6, 0.6)], 300.0)
    assert -flux[0] == pytest.approx(1.5**2 * 0.4 * SIGMA * (800.0**4 - 300.0**4), rel=1e-4)
    assert flux[200] == pytest.approx(16 * 1.5**2 * SIGMA * 798.0**3 / 3e6 * 1e3, rel=1e-4)


def test_a_clear_plate_and_one_at_ambient_pass_no_flux():
    assert plate_radiative_flux(DEPTHS, 800 - 1e3 * DEPTHS, [Band(math.inf, 0.0)], 300.0) == pytest.approx(
        0, abs=1e-8
    )
    assert plate_radiative_flux(DEPTHS, np.full(401, 300.0), [Band(5e-6, 400.0)], 300.0) == pytest.approx(
        0, abs=1e-8
    )


def test_a_linear_profile_gives_no_stress():
    depths = np.array([1.0, 1.1, 1.5, 3.0]) * 1e-3
    assert plate_stress(depths, 500 + 3e4 * depths, *GLASS) == pytest.approx(0, abs=1e-6)


def test_stress_matches_the_closed_form_for_a_cubic():
    z = DEPTHS / 4e-3 - 0.5
    expected = 65.4e9 * 8.79e-6 / 0.785 * (80 * (1 / 12 - z**2) + 200 * (3 * z / 20 - z**3))
    assert plate_stress(DEPTHS, 80 * z**2 + 200 * z**3, *GLASS) == pytest.approx(expected, abs=300)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Band(2.73, 40.0), "wavelength in metres"),
        (lambda: Band(5e-6, -1.0), "absorption"),
        (lambda: Band(5e-6, 1.0, 1.0), "reflectance"),
        (lambda: fresnel_reflectance(0.9), "refractive_index"),
        (
            lambda: plate_radiative_flux([0, 1], [300, 300], [Band(5e-6, 1), Band(2e-6, 1)], 300),
            "short wavelengths",
        ),
        (lambda: plate_stress([0, 1, 1], [0, 0, 0], *GLASS), "depths must rise"),
        (lambda: plate_stress([0, 1], [0, 0, 0], *GLASS), "each of the 2 depths"),
        (lambda: plate_stress([0, 1], [0, 0], 65e9, 0.2, 8.79), "expansion"),
    ],
)
def test_ranges_are_checked(call, message):
    with pytest.raises(InputError, match=message):
        call()
