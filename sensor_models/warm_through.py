"""When heat reaches the back of a plate, which ends the life of the semi-infinite kernel."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from sensor_models.errors import InputError
from sensor_models.laplace import step_response
from sensor_models.materials import Floats
from sensor_models.sensors import Sensor

RULE_FOURIER_NUMBER = 0.08


def _check(heating_time: float = 0.0, **positive: float) -> None:
    for key, value in positive.items():
        if not 0 < value < math.inf:
            raise InputError(f"{key} must be a positive number, not {value!r}")
    if not 0 <= heating_time < math.inf:
        raise InputError(f"heating_time must be zero or positive, not {heating_time!r}")


def warm_through_rule(thickness: float, diffusivity: float) -> float:
    """t_h = 0.08 h²/a in seconds, for h in m and a in m²/s: the rule that the flags use.

    >>> round(warm_through_rule(0.2e-3, 6e-6) * 1e6, 1)
    533.3
    """
    _check(thickness=thickness, diffusivity=diffusivity)
    return RULE_FOURIER_NUMBER * thickness**2 / diffusivity


def sensor_warm_through(sensor: Sensor, temperature: float) -> float:
    """t_h by the rule for a sensor's element; infinite where that has no back."""
    element = sensor.element
    if element is None or element.thickness is None:
        return math.inf
    return warm_through_rule(element.thickness, element.material.diffusivity_at(temperature))


def half_space_profile(
    depth: float, times: ArrayLike, diffusivity: float, heating_time: float = 0.0
) -> Floats:
    """The rise at `depth` (m) in a half-space whose surface rises as 1 − exp(−t/heating_time).

    A `heating_time` of 0 is a unit step, for which this is erfc(y / 2√(at)).

    >>> round(float(half_space_profile(0.2e-3, 502.4e-6, 6e-6)), 4)
    0.01
    """
    _check(heating_time, diffusivity=diffusivity)
    if not 0 <= depth < math.inf:
        raise InputError(f"depth must be zero or positive, not {depth!r}")
    return step_response(lambda s: np.exp(-depth * np.sqrt(s / diffusivity)) / (1 + heating_time * s), times)


def _crossing(rising: Callable[[float], float], level: float, low: float, high: float) -> float:
    for _ in range(60):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if rising(middle) < level else (low, middle)
    return math.sqrt(low * high)


def warm_through_time(
    thickness: float, diffusivity: float, heating_time: float = 0.0, threshold: float = 0.01
) -> float:
    """The time in seconds at which a half-space's rise at depth h is `threshold` of that at its surface.

    The surface warms as 1 − exp(−t/heating_time), or in a step if that is 0. `threshold` may be from
    1e-8 to 0.999.

    >>> round(warm_through_time(0.2e-3, 6e-6, heating_time=200e-6) * 1e6, 1)
    634.0
    """
    _check(heating_time, thickness=thickness, diffusivity=diffusivity)
    if not 1e-8 <= threshold <= 0.999:
        raise InputError(f"threshold must be from 1e-8 to 0.999, not {threshold!r}; 1 % is 0.01")

    def ratio(time: float) -> float:
        surface = -math.expm1(-time / heating_time) if heating_time else 1.0
        return float(half_space_profile(thickness, time, diffusivity, heating_time)) / surface

    scale = thickness**2 / diffusivity
    return _crossing(ratio, threshold, 1e-2 * scale, 1e8 * scale)


def thickness_for_test_time(test_time: float, diffusivity: float) -> float:
    """The thinnest plate, in m, that stays a half-space for `test_time` seconds: h = √(a·t/0.08).

    >>> round(thickness_for_test_time(1.2e-3, 6e-6) * 1e3, 3)
    0.3
    """
    _check(test_time=test_time, diffusivity=diffusivity)
    return math.sqrt(diffusivity * test_time / RULE_FOURIER_NUMBER)
