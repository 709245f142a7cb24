"""Stacks and sensors in the Laplace domain, against the classical solutions in time."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import erfc, erfcx

from sensor_models.channel import Channel
from sensor_models.errors import InputError
from sensor_models.laplace import step_response
from sensor_models.library import LIBRARY
from sensor_models.materials import Material
from sensor_models.response import check_model, depth_impedance, signal_impedance, surface_impedance
from sensor_models.sensors import Altp, GradientSensor, Thermometer
from sensor_models.stack import Contact, Convection, Layer
from simulator import flux
from simulator.gauge import respond

SOLID = Material(conductivity=2.0, density=1000.0, specific_heat=2000.0)  # a = 1e-6, effusivity 2000
TIMES = np.geomspace(1e-4, 100, 25)
PLATE = GradientSensor(material=SOLID, thickness=1e-3, area=1e-4, sensitivity=1e-2)


def signal(sensor, model="layered"):
    return step_response(signal_impedance(sensor, model, 295.0), TIMES)


def half_space(depth):
    reach = 2e-3 * np.sqrt(TIMES)
    return (reach / np.sqrt(np.pi) * np.exp(-((depth / reach) ** 2)) - depth * erfc(depth / reach)) / 2


def by_images(depth, reflection):
    """In 1 mm of SOLID, before a half-space that reflects this share of each temperature wave."""
    return half_space(depth) + sum(
        reflection**n * (half_space(2e-3 * n - depth) + half_space(2e-3 * n + depth)) for n in range(1, 80)
    )


def test_a_half_space_needs_only_its_effusivity():
    for material in (SOLID, Material.from_effusivity(2000.0)):
        np.testing.assert_allclose(
            signal(Thermometer(backing=(Layer(material),))), half_space(0.0), rtol=1e-10
        )


@pytest.mark.parametrize(
    ("behind", "reflection"),
    [
        ((), 1.0),
        ((Convection(0.0),), 1.0),
        ((Layer(Material.from_effusivity(6000.0)),), -0.5),
        ((Contact(0.0), Layer(SOLID, 5e-4), Layer(SOLID)), 0.0),
    ],
)
def test_a_layer_reflects_as_the_method_of_images_says(behind, reflection):
    film = Thermometer(backing=(Layer(SOLID, 1e-3), *behind))
    np.testing.assert_allclose(signal(film), by_images(0.0, reflection), rtol=1e-8)
    np.testing.assert_allclose(signal(film, "semi-infinite"), half_space(0.0), rtol=1e-8)
    for depth in (4e-4, 1e-3):
        found = step_response(depth_impedance(film, depth, 295.0), TIMES)
        np.testing.assert_allclose(found, by_images(depth, reflection), rtol=1e-7, atol=1e-12)
    if behind:
        difference = by_images(0.0, reflection) - by_images(1e-3, reflection)
        np.testing.assert_allclose(signal(replace(PLATE, backing=behind)), difference, rtol=1e-7)


def test_a_buried_point_and_its_surface():
    buried = Thermometer(cover=(Layer(SOLID, 3e-4), Layer(SOLID, 7e-4)), backing=(Layer(SOLID),))
    np.testing.assert_allclose(signal(buried), half_space(1e-3), rtol=1e-7, atol=1e-12)
    np.testing.assert_allclose(
        step_response(surface_impedance(buried, "layered", 295.0), TIMES), half_space(0.0)
    )


def test_resistances_add_up_in_the_steady_state():
    film = Thermometer(backing=(Layer(SOLID, 1e-4), Contact(2e-4), Convection(5e3)))
    assert signal(film)[-1] == pytest.approx(5e-5 + 2e-4 + 2e-4)
    np.testing.assert_allclose(signal(film, "steady"), 5e-5 + 2e-4 + 2e-4)


def test_a_thin_metal_skin_on_a_half_space_is_a_lumped_capacity():
    skin = Material(conductivity=2000.0, density=1e4, specific_heat=1e3)  # 10 J/(m²K) in 1 µm
    root = 2000 * np.sqrt(TIMES) / 10
    expected = half_space(0.0) - 10 / 2000**2 * (1 - erfcx(root))
    np.testing.assert_allclose(
        signal(Thermometer(backing=(Layer(skin, 1e-6), Layer(SOLID)))), expected, rtol=2e-4
    )


def test_the_simple_models_are_the_plates_early_and_late_limits():
    sensor = replace(PLATE, backing=(Convection(1e4),))
    assert signal(sensor)[0] == pytest.approx(signal(sensor, "semi-infinite")[0])
    assert signal(sensor)[-1] == pytest.approx(signal(sensor, "steady")[-1])
    assert sensor.volts(signal(sensor)[-1], 295.0) == pytest.approx(1e-2 * 1e-4)


def test_an_altp_takes_its_rise_time_from_10_to_90_percent():
    lag = signal_impedance(Altp(responsivity=1e-8, rise_time=1e-6), "layered", 295.0)
    times = np.linspace(0, 2e-6, 2001)
    low, high = np.interp([0.1, 0.9], step_response(lag, times), times)
    assert high - low == pytest.approx(1e-6, rel=1e-5)


def test_a_full_stack_agrees_with_finite_volumes():
    sensor = replace(
        PLATE,
        cover=(Layer(LIBRARY["epoxy"], 2e-5), Contact(1e-4)),
        backing=(Contact(3e-4), Layer(LIBRARY["copper"], 1e-3), Convection(200.0)),
    )
    volumes = respond(Channel(sensor=sensor), flux.step(1.0), TIMES)
    np.testing.assert_allclose(signal(sensor), volumes.delta_T(TIMES), rtol=1e-3, atol=1e-8)
    surface = step_response(surface_impedance(sensor, "layered", 295.0), TIMES)
    np.testing.assert_allclose(surface, volumes.surface_temperature(TIMES) - 295, rtol=1e-3)


@pytest.mark.parametrize(
    ("sensor", "model", "cure"),
    [
        (PLATE, "layered", "needs a backing"),
        (Thermometer(backing=(Layer(SOLID),)), "steady", "never reaches a steady state"),
        (Altp(responsivity=1e-8, rise_time=1e-6), "semi-infinite", "no half-space"),
    ],
)
def test_a_model_that_cannot_apply_is_refused(sensor, model, cure):
    with pytest.raises(InputError, match=cure):
        check_model(sensor, model)


@pytest.mark.parametrize(
    ("backing", "cure"),
    [
        ((Layer(SOLID), Layer(SOLID)), r"backing\[0\]: give a thickness"),
        ((Layer(SOLID, 1e-3), Contact(1e-4)), r"backing\[1\]: .*add the material behind"),
        ((Convection(10.0), Layer(SOLID)), "only be the last entry"),
        ((Layer(Material.from_effusivity(1e3), 1e-3),), "not effusivity alone"),
        ((Convection(10.0),), "what the gauge sits on"),
    ],
)
def test_an_impossible_stack_is_refused(backing, cure):
    with pytest.raises(InputError, match=cure):
        Thermometer(backing=backing)
