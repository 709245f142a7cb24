import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import erfc, erfcinv

from sensor_models.errors import InputError
from sensor_models.laplace import step_response
from sensor_models.materials import Material
from sensor_models.response import depth_impedance
from sensor_models.sensors import Thermometer
from sensor_models.stack import Layer
from shockflux.physics import (
    half_space_profile,
    thickness_for_test_time,
    warm_through_rule,
    warm_through_time,
)

# The published table, in µs, for a = 6e-6 m²/s: the rule, then surfaces that warm with these time constants.
HEATING_TIMES = (1e-6, 20e-6, 50e-6, 200e-6, 1000e-6)
TABLE = {
    0.2e-3: (533.3, 503.4, 521.7, 547.7, 634.0, 740.2),
    0.3e-3: (1200.0, 1131.4, 1150.1, 1178.3, 1297.2, 1561.4),
    0.4e-3: (2133.3, 2010.6, 2029.4, 2058.4, 2190.7, 2605.6),
}


@pytest.mark.parametrize("thickness", TABLE)
def test_the_published_table_is_reproduced_to_its_last_digit(thickness):
    exact = [warm_through_time(thickness, 6e-6, heating_time) for heating_time in HEATING_TIMES]
    found = 1e6 * np.array([warm_through_rule(thickness, 6e-6), *exact])
    np.testing.assert_allclose(found, TABLE[thickness], atol=0.051)


@pytest.mark.parametrize("threshold", [1e-8, 1e-4, 0.01, 0.5, 0.999])
def test_a_step_in_temperature_follows_the_error_function(threshold):
    expected = (1e-3 / (2 * erfcinv(threshold))) ** 2 / 1e-5
    assert warm_through_time(1e-3, 1e-5, threshold=threshold) == pytest.approx(expected, rel=1e-5)


def test_the_published_fourier_numbers_for_a_step_in_temperature_and_one_in_flux():
    assert warm_through_time(1.0, 1.0) == pytest.approx(0.07536, abs=5e-6)
    solid = Thermometer(backing=(Layer(Material(conductivity=1.0, density=1.0, specific_heat=1.0)),))
    face, deep = (depth_impedance(solid, depth, 295.0) for depth in (0.0, 1.0))
    crossing = brentq(lambda t: step_response(deep, t) - 0.01 * step_response(face, t), 0.01, 1.0)
    assert crossing == pytest.approx(0.097, abs=5e-4)


@pytest.mark.parametrize("time", [50e-6, 200e-6, 500e-6, 1000e-6, 2000e-6])
def test_the_profile_is_duhamels_integral(time):
    def integrand(start):
        return math.exp(-start / 2e-4) / 2e-4 * erfc(1e-4 / (2 * math.sqrt(6e-6 * (time - start))))

    assert half_space_profile(1e-4, time, 6e-6, 2e-4) == pytest.approx(quad(integrand, 0, time)[0], abs=1e-8)


def test_profiles_come_for_many_depths_and_times_at_once():
    depths, times = np.linspace(0, 4e-4, 5), np.array([[1e-4], [1e-3]])
    expected = erfc(depths / (2 * np.sqrt(6e-6 * times)))
    np.testing.assert_allclose(half_space_profile(depths, times, 6e-6), expected, atol=1e-10)
    assert half_space_profile(1e-4, [-1.0, 0.0], 6e-6).tolist() == [0, 0]


def test_the_rule_turned_round_gives_the_tables_thickness():
    assert thickness_for_test_time(2133.3e-6, 6e-6) == pytest.approx(0.4e-3, rel=1e-4)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: warm_through_time(0.0, 6e-6), "thickness"),
        (lambda: warm_through_time(2e-4, math.nan), "diffusivity"),
        (lambda: warm_through_time(2e-4, 6e-6, -1.0), "heating_time"),
        (lambda: warm_through_time(2e-4, 6e-6, threshold=1), "1 % is 0.01"),
        (lambda: half_space_profile(-1e-4, 1e-3, 6e-6), "depth"),
        (lambda: half_space_profile(1e-4, math.nan, 6e-6), "times"),
        (lambda: thickness_for_test_time(-1.0, 6e-6), "test_time"),
    ],
)
def test_values_out_of_range_are_refused_by_name(call, named):
    with pytest.raises(InputError, match=named):
        call()
