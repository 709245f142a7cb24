"""The forward solver against closed forms."""

import math

import numpy as np
import pytest
from scipy.special import erfc

from sensor_models.channel import Channel
from sensor_models.gas.wall_flux import WallFlux
from sensor_models.materials import Material, Table
from sensor_models.sensors import Altp, GradientSensor, Thermocouple, Thermometer, ThinFilm
from sensor_models.stack import Contact, Convection, Layer
from sensor_models.surroundings.semi_transparent import SemiTransparentMaterial
from service.rig.loading import load_rig
from simulator import flux
from simulator.gauge import Gauge, channel_volts, respond

K, HEAT_CAPACITY = 2.0, 2e6
DIFFUSIVITY, EFFUSIVITY = K / HEAT_CAPACITY, math.sqrt(K * HEAT_CAPACITY)
SOLID = Material(conductivity=K, density=2000.0, specific_heat=1000.0)
TIMES = np.arange(1, 2001) * 1e-6
Q = 1e6


def film(*backing, cover=(), **electronics):
    sensor = ThinFilm(volts_per_kelvin=1.0, backing=backing or (Layer(SOLID),), cover=cover)
    return Channel(sensor=sensor, **electronics)


def half_space(times, depth=0.0):
    reach = 2 * np.sqrt(DIFFUSIVITY * times)
    return (
        Q / K * (reach / math.sqrt(math.pi) * np.exp(-((depth / reach) ** 2)) - depth * erfc(depth / reach))
    )


def test_a_step_on_a_half_space_between_two_samples():
    volts = channel_volts(film(gain=-3.0), flux.step(Q, 0.4e-6), TIMES)
    assert volts == pytest.approx(-3 * half_space(TIMES - 0.4e-6), rel=1e-4)


def test_a_flux_that_falls_as_one_over_root_t_holds_the_surface_steady():
    volts = channel_volts(film(), flux.power_law(WallFlux(5e3, -0.5), 0.0), TIMES)
    assert volts == pytest.approx(5e3 * math.sqrt(math.pi) / EFFUSIVITY, rel=1e-3)


def test_a_ramp():
    volts = channel_volts(film(), flux.tabulated([0, 1], [0, 1e9]), TIMES)
    assert volts == pytest.approx(4e9 / 3 * TIMES**1.5 / EFFUSIVITY / math.sqrt(math.pi), rel=3e-4)


def test_a_buried_gauge():
    response = respond(film(cover=(Layer(SOLID, 30e-6),)), flux.step(Q), TIMES)
    assert response.volts(TIMES) == pytest.approx(half_space(TIMES, 30e-6), abs=2e-3)
    assert response.surface_temperature(TIMES) - 295 == pytest.approx(half_space(TIMES), rel=1e-4)


def test_an_insulated_slab():
    thickness, n = 20e-6, np.arange(1, 200)[:, None]
    fourier = DIFFUSIVITY * TIMES / thickness**2
    series = np.sum(np.exp(-((n * math.pi) ** 2) * fourier) / n**2, axis=0)
    expected = Q * thickness / K * (fourier + 1 / 3 - 2 / math.pi**2 * series)
    assert channel_volts(film(Layer(SOLID, thickness)), flux.step(Q), TIMES) == pytest.approx(
        expected, rel=2e-4
    )


def test_radiation_runs_ahead_of_conduction_into_a_semi_transparent_half_space():
    """The rises are from the exact admittance, inverted in the Laplace domain."""
    fluff = SemiTransparentMaterial(
        conductivity=0.002, density=5.0, specific_heat=800.0, penetration_depth=0.03, wall_emissivity=0.5
    )
    volts = channel_volts(film(Layer(fluff)), flux.step(1.0), np.arange(1501) / 1000)
    assert volts[[100, 700, 1500]] == pytest.approx([0.10535, 0.21687, 0.27123], rel=1e-3)


def test_layers_contacts_and_cooling_add_up_in_steady_state():
    channel = film(Layer(SOLID, 1e-4), Contact(2e-5), Layer(SOLID, 3e-4), Convection(1e4))
    volts = channel_volts(channel, flux.step(1e4), [0.0, 0.01, 100.0])
    assert volts[-1] == pytest.approx(1e4 * (4e-4 / K + 2e-5 + 1e-4), rel=1e-6)


def test_a_gradient_sensor_reads_the_difference_across_its_plate():
    sensor = GradientSensor(material=SOLID, thickness=40e-6, area=1e-5, sensitivity=0.01)
    expected = (half_space(TIMES) - half_space(TIMES, 40e-6)) * 0.01 * 1e-5 * K / 40e-6
    assert channel_volts(Channel(sensor=sensor), flux.step(Q), TIMES) == pytest.approx(expected, rel=2e-4)


def test_varying_properties_follow_kirchhoffs_transform():
    """k and ρc both grow by 0.2 % a kelvin, so ∫k dT/k₀ obeys the linear problem."""
    ends = (295.0, 795.0)
    material = Material(
        conductivity=Table(ends, (K, 2 * K)), density=2000.0, specific_heat=Table(ends, (1000.0, 2000.0))
    )
    expected = (np.sqrt(1 + 0.004 * 10 * half_space(TIMES)) - 1) / 0.002
    assert expected[-1] > 200
    assert channel_volts(film(Layer(material)), flux.step(10 * Q), TIMES) == pytest.approx(expected, rel=2e-4)


def test_an_altp_and_its_electronics_lag_and_droop():
    altp = Altp(responsivity=1e-6, rise_time=20e-6 * math.log(9))
    corner = 1 / (math.tau * 300e-6)
    fast, slow = np.exp(-TIMES / 20e-6), np.exp(-TIMES / 300e-6)
    for electronics, expected in (
        ({}, 1 - fast),
        ({"amplifier_bandwidth": corner}, 1 - (300 * slow - 20 * fast) / 280),
        ({"ac_coupling": corner}, 300 * (slow - fast) / 280),
    ):
        volts = channel_volts(Channel(sensor=altp, **electronics), flux.step(Q), TIMES)
        assert volts == pytest.approx(expected, abs=1e-4)


def test_a_thermocouple_follows_its_curve_and_a_thermometer_its_scale():
    heating = flux.power_law(WallFlux(100 * EFFUSIVITY / math.sqrt(math.pi), -0.5), 0.0)
    couple = Channel(sensor=Thermocouple(type="K", backing=(Layer(SOLID),)), ambient_temperature=273.15)
    thermometer = Channel(
        sensor=Thermometer(unit="degC", backing=(Layer(SOLID),)), ambient_temperature=293.15
    )
    assert channel_volts(couple, heating, TIMES)[-1] == pytest.approx(4.096e-3, abs=1e-6)
    assert channel_volts(thermometer, heating, TIMES)[-1] == pytest.approx(120, abs=0.01)


def test_a_gauge_stays_warm_from_one_run_to_the_next():
    gauge = Gauge(film(), 1e-6, 1.0)
    gauge.respond(flux.step(Q, 0.0, 1e-3), 0.0, 2e-3)
    later = gauge.respond(flux.FluxHistory(), 0.0, 2e-3).volts(TIMES)
    assert later == pytest.approx(half_space(TIMES + 2e-3) - half_space(TIMES + 1e-3), rel=3e-4)


@pytest.mark.parametrize(
    "case", ["gradient-step", "gradient-triangle", "gradient-end-wall", "film-step", "film-two-layer"]
)
def test_the_exact_reference_cases(shared, case):
    folder = shared / "cases" / case
    times, volts = np.loadtxt(folder / "volts.csv", delimiter=",", skiprows=1).T
    means = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1)[:, 1]
    interval = times[1] - times[0]
    if case == "gradient-triangle":
        first, last = times[np.flatnonzero(means > 1)[[0, -1]]]
        peak = (np.sum(means * (times - interval / 2)) / np.sum(means)) * 3 - (first - interval) - last
        heating = flux.tabulated([first - interval, peak, last], [0, 2e6, 0])
    elif case == "gradient-end-wall":
        heating = flux.power_law(WallFlux(np.sum(means) * interval / 2 / math.sqrt(times[-1]), -0.5), 0.0)
    else:
        heating = flux.step(means[-1])
    assert heating.mean(times, interval) == pytest.approx(means, abs=1e-4 * means.max())
    simulated = channel_volts(load_rig(folder / "rig.toml").channel(None), heating, times)
    assert simulated == pytest.approx(volts - 0.03, abs=1e-3 * np.ptp(volts))
