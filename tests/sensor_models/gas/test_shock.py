import math
import sys

import pytest
from scipy import constants
from scipy.optimize import brentq

from sensor_models.errors import InputError
from sensor_models.gas.shock import shock_states


def ratios(states):
    return [
        getattr(state, quantity) / getattr(states.fill, quantity)
        for state in (states.incident, states.reflected)
        for quantity in ("pressure", "temperature")
    ]


def assert_conserved(states, enthalpy, tolerance):
    """Mass, momentum and energy, in the frame of each shock."""
    for ahead, behind, shock_velocity in (
        (states.fill, states.incident, states.speed),
        (states.incident, states.reflected, -states.reflected_speed),
    ):
        near, far = ahead.velocity - shock_velocity, behind.velocity - shock_velocity
        assert behind.density * far == pytest.approx(ahead.density * near, rel=1e-6)
        assert behind.pressure + behind.density * far**2 == pytest.approx(
            ahead.pressure + ahead.density * near**2, rel=1e-6
        )
        assert enthalpy(behind) - enthalpy(ahead) == pytest.approx((near**2 - far**2) / 2, rel=tolerance)


@pytest.mark.parametrize(
    ("gas", "expected"), [("air", [10.333, 2.679, 51.667, 4.753]), ("argon", [11, 3.667, 47.667, 7.222])]
)
def test_ratios_at_mach_3(gas, expected):
    assert ratios(shock_states(gas, 3.0, 1e4, 300.0)) == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize(("gas", "mach"), [("air", 1.01), ("helium", 2.2), ("CO2", 9.0)])
def test_ideal_shocks_conserve(gas, mach):
    states = shock_states(gas, mach, 5e3, 290.0)
    assert_conserved(states, lambda state: states.gas.specific_heat * state.temperature, 1e-9)


@pytest.mark.parametrize("arguments", [(1.0, 1e4, 295), (math.nan, 1e4, 295), (2, 0, 295), (2, 1e4, -1)])
def test_impossible_shocks_are_refused(arguments):
    with pytest.raises(InputError):
        shock_states("air", *arguments)


def test_real_gas_without_cantera_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "cantera", None)
    with pytest.raises(InputError, match="pip install cantera"):
        shock_states("air", 3.0, 1e4, 295.0, real_gas=True)


class TestRealGas:
    @pytest.fixture(autouse=True)
    def _cantera(self):
        pytest.importorskip("cantera")

    def test_cool_argon_is_ideal(self):
        states = shock_states("argon", 3.0, 1e4, 300.0, real_gas=True)
        assert ratios(states) == pytest.approx([11, 3.667, 47.667, 7.222], rel=5e-4)

    def test_nitrogen_vibrates_as_a_harmonic_oscillator(self):
        def enthalpy(state):
            return 296.8 * (3.5 * state.temperature + 3353 / math.expm1(3353 / state.temperature))

        states = shock_states("nitrogen", 4.5, 1e4, 295.0, real_gas=True)
        assert_conserved(states, enthalpy, 0.01)
        assert (
            states.reflected.temperature
            < 0.9 * shock_states("nitrogen", 4.5, 1e4, 295.0).reflected.temperature
        )

    def test_argon_ionises_as_sahas_equation_says(self):
        ionisation = 15.7596 * constants.e / constants.k

        def enthalpy(state):
            kelvin = state.temperature
            weights = 2 * (4 + 2 * math.exp(-2060 / kelvin))
            volume = (math.tau * constants.m_e * constants.k * kelvin / constants.h**2) ** -1.5
            saha = weights / volume * constants.k * kelvin / state.pressure * math.exp(-ionisation / kelvin)
            share = brentq(lambda x: x**2 - saha * (1 - x**2), 0, 1)
            return 208.13 * (2.5 * (1 + share) * kelvin + share * ionisation)

        states = shock_states("argon", 10.0, 1e3, 295.0, real_gas=True)
        assert_conserved(states, enthalpy, 0.01)
        assert states.reflected.temperature < 14_000

    @pytest.mark.parametrize(
        ("gas", "mach", "cause"), [("H2:2, O2:1", 2, "can react"), ("CO2", 40, "far beyond")]
    )
    def test_what_equilibrium_cannot_describe_is_refused(self, gas, mach, cause):
        with pytest.raises(InputError, match=cause):
            shock_states(gas, mach, 1e3, 295.0, real_gas=True)
