import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import simpson, solve_ivp

from sensor_models.errors import InputError, ShockfluxWarning
from sensor_models.materials import Material, Table
from sensor_models.surroundings.cooling import Plate, cooling_curve
from sensor_models.surroundings.plate_radiation import Band
from sensor_models.surroundings.window import WINDOW_MODELS, Window, window_cooling, window_under_flux
from tests.support.surroundings import chain, planck_band, ray_flux

GLASS = Window()
CAPACITY, EFFUSIVITY = 2500 * 670, math.sqrt(0.74 * 2500 * 670)
STIFFNESS = 65.4e9 * 8.79e-6 / 0.785
TIMES = np.array([3.0, 20.0, 120.0])


def mean_temperature(history):
    return np.trapezoid(history.temperature, history.depth) / history.depth[-1]


def test_cooling_glass_matches_rays_on_a_uniform_grid():
    cells, width = 81, 4e-3 / 81
    bands = [(0, 2.73e-6, 40.0), (2.73e-6, 5e-6, 400.0), (5e-6, 50e-6, 800.0)]
    gains = [-np.diff(ray_flux([width] * cells, np.eye(cells), 0, k, 0.5963, 1.5), axis=0) for *_, k in bands]
    losses = chain([0.74 / width] * (cells - 1))
    losses[[0, -1], [0, -1]] += 1 / (1 / 6 + width / 2 / 0.74)

    def rate(_, t):
        emitted = [planck_band(low, high, t) - planck_band(low, high, 293.15) for low, high, _ in bands]
        return (sum(map(np.matmul, gains, emitted)) - losses @ (t - 293.15)) / (CAPACITY * width)

    jacobian = -losses / (CAPACITY * width)
    rays = solve_ivp(rate, (0, 120), np.full(cells, 773.15), "BDF", TIMES, jac=jacobian, rtol=1e-7).y.T
    history = window_cooling(TIMES, GLASS, 773.15, 293.15, 6.0)
    assert mean_temperature(history) == pytest.approx(rays.mean(axis=1), abs=0.02)
    face = rays[:, :3] @ [15 / 8, -10 / 8, 3 / 8]
    assert history.stress[:, 0] == pytest.approx(STIFFNESS * (rays.mean(axis=1) - face), rel=3e-3)


@pytest.mark.parametrize("model", WINDOW_MODELS)
def test_the_heat_lost_is_what_the_faces_pass(model):
    history = window_cooling(np.linspace(0, 8, 81) ** 2, GLASS, 773.15, 293.15, 6.0, model)
    leaving = history.radiated + 6 * (history.temperature[:, [0, -1]] - 293.15).sum(axis=1)
    stored = CAPACITY * 4e-3 * (773.15 - mean_temperature(history)[-1])
    assert simpson(leaving, x=history.time) == pytest.approx(stored, rel=1e-5)


@pytest.mark.parametrize("model", WINDOW_MODELS)
def test_a_plate_at_ambient_temperature_stays_there(model):
    history = window_cooling([0, 1e4], GLASS, 600.0, 600.0, 6.0, model)
    assert history.temperature == pytest.approx(600.0, abs=1e-9)
    assert history.stress == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("model", "emissivity"), [("volume", 0.9), ("opaque-band", 0.9), ("no-radiation", 0.0)]
)
def test_a_very_dark_window_cools_as_an_opaque_plate(model, emissivity):
    dark = Window(bands=(Band(math.inf, 1e7, 0.6),))
    opaque = cooling_curve(
        TIMES, Plate(4e-3), "window-glass", 773.15, 293.15, emissivity, 6.0, probe="surface"
    )
    assert window_cooling(TIMES, dark, 773.15, 293.15, 6.0, model).temperature[:, 0] == pytest.approx(
        opaque, abs=0.03
    )


@pytest.mark.parametrize("rate", [1e3, 1e6, 1e9])
def test_a_step_of_flux_heats_the_face_as_a_half_space(rate):
    history = window_under_flux(
        np.full(200, 1e6 if rate > 1e3 else 1e5), rate, GLASS, 295.0, model="no-radiation"
    )
    load = (1e6 if rate > 1e3 else 1e5) * history.time
    rise = 2 * load[1:] / np.sqrt(np.pi * history.time[1:]) / EFFUSIVITY
    assert history.temperature[1:, 0] - 295 == pytest.approx(rise, rel=2e-3)
    assert mean_temperature(history) - 295 == pytest.approx(load / (CAPACITY * 4e-3), rel=1e-4)
    # The hot skin is held by the cold plate, which yields a little by growing and bending.
    yielded = (4 * load[1:] - 6 * 0.74 / CAPACITY * 2 / 3 * rise * history.time[1:] * CAPACITY / 4e-3) / (
        CAPACITY * 4e-3
    )
    assert history.stress[1:, 0] == pytest.approx(-STIFFNESS * (rise - yielded), rel=3e-3)


def test_a_short_pulse_in_a_long_record_keeps_its_peak():
    flux = np.zeros(300_000)
    flux[123_457:123_467] = 5e7
    history = window_under_flux(flux, 1e6, GLASS, 295.0)
    hottest = history.temperature[:, 0].argmax()
    assert history.time[hottest] == pytest.approx(0.123467, abs=1e-9)
    assert history.temperature[hottest, 0] - 295 == pytest.approx(
        1e8 * math.sqrt(1e-5 / math.pi) / EFFUSIVITY, rel=2e-3
    )
    assert len(history.time) <= 1001


def test_a_long_heating_ends_where_radiation_and_the_back_face_carry_it_all():
    history = window_under_flux(np.full(3000, 8e3), 1.0, GLASS, 295.0, heat_transfer_coefficient=6.0)
    assert history.radiated[-1] + 6 * (history.temperature[-1, -1] - 295) == pytest.approx(8e3, rel=1e-4)


def test_doubtful_cases_warn():
    with pytest.warns(ShockfluxWarning, match="= 2.21|= 2.20"):
        window_cooling([1], Window(bands=(Band(5e-6, 400.0, 0.02),)), 700.0, 300.0)
    with pytest.warns(ShockfluxWarning, match="passes 800 K"):
        window_cooling([1], GLASS, 900.0, 300.0)
    varying = Material(conductivity=Table((300.0, 800.0), (0.7, 1.5)), density=2500.0, specific_heat=700.0)
    with pytest.warns(ShockfluxWarning, match="held at those of 700 K"):
        window_cooling([0, 300], Window(material=varying), 700.0, 300.0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: replace(GLASS, thickness=-1), "thickness"),
        (lambda: replace(GLASS, bands=()), "at least one band"),
        (lambda: replace(GLASS, opaque_emissivity=2), "opaque_emissivity"),
        (lambda: window_cooling([1], GLASS, 700, 300, model="grey"), "choose from volume"),
        (lambda: window_under_flux([1, np.nan], 1e6, GLASS, 295), "heat_flux"),
        (lambda: window_cooling([1], GLASS, [600, 700], 300), "starting_temperature must be one number"),
        (lambda: window_under_flux([], 1e6, GLASS, 295), "heat_flux"),
        (lambda: window_under_flux([1e9] * 10, 1.0, GLASS, 295), "check its unit"),
        (lambda: window_under_flux([-1e6] * 10, 1.0, GLASS, 295), "check its unit"),
    ],
)
def test_ranges_are_checked(call, message):
    with pytest.raises(InputError, match=message):
        call()
