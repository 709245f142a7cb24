"""How a sensor answers a surface flux, in the Laplace domain, under each linear model."""

import math

import numpy as np

from sensor_models.errors import InputError
from sensor_models.laplace import Transfer
from sensor_models.materials import Complexes
from sensor_models.sensors import Altp, GradientSensor, Model, Sensor
from sensor_models.stack import Contact, Convection, Layer, Stack, admittance, layers, transmission


def _half_space(sensor: Sensor) -> Stack:
    """What lies behind the cover if the sensing element goes on for ever."""
    if sensor.element is None:
        raise InputError('an ALTP has no half-space to model; use model "layered" or "steady"')
    behind_cover = sensor.solid[len(sensor.cover) :]
    return (*behind_cover[: behind_cover.index(sensor.element)], Layer(sensor.element.material))


def _across_plate(sensor: GradientSensor, s: Complexes, temperature: float) -> Complexes:
    """The temperature difference across the plate, over the flux into it."""
    material = sensor.element.material
    y = material.effusivity_at(temperature) * np.sqrt(s)
    u = np.tanh(0.5 * sensor.thickness * np.sqrt(s / material.diffusivity_at(temperature)))
    b = admittance(sensor.solid[len(sensor.cover) + 1 :], s, temperature) / y
    return np.asarray(2 / (y * (1 / u + (1 + b * u) / (u + b))))


def steady_resistance(sensor: Sensor, temperature: float) -> float:
    """The signal for each W/m² once nothing changes any more."""
    if isinstance(sensor, Altp):
        return 1.0
    if isinstance(sensor, GradientSensor):
        return sensor.thickness / sensor.element.material.conductivity_at(temperature)
    ending = sensor.backing[-1]
    if not isinstance(ending, Convection) or ending.heat_transfer_coefficient == 0:
        raise InputError(
            f"sensor {sensor.name} never reaches a steady state, as its backing does not end in a "
            'heat_transfer_coefficient; use model "layered"'
        )
    return float(1 / admittance(sensor.backing, np.array([1e-30 + 0j]), temperature).real[0])


def signal_impedance(sensor: Sensor, model: Model, temperature: float) -> Transfer:
    """Signal over surface flux as a function of s, with properties taken at `temperature`.

    For `nonlinear` this is the small-signal limit.
    """
    if model == "steady":
        resistance = steady_resistance(sensor, temperature)
        return lambda s: np.full_like(s, resistance)
    if model == "layered" and isinstance(sensor, GradientSensor) and not sensor.backing:
        raise InputError(f'model "layered" needs a backing for sensor {sensor.name}; add one to the rig')
    behind_cover = _half_space(sensor) if model == "semi-infinite" else sensor.solid[len(sensor.cover) :]

    def impedance(s: Complexes) -> Complexes:
        front = admittance(behind_cover, s, temperature)
        if isinstance(sensor, Altp):
            sensed = 1 / (1 + sensor.time_constant * s)
        elif isinstance(sensor, GradientSensor) and model != "semi-infinite":
            sensed = _across_plate(sensor, s, temperature)
        else:
            sensed = 1 / front
        return sensed * transmission(sensor.cover, s, temperature, front)

    return impedance


def check_model(sensor: Sensor, model: Model) -> None:
    """Refuse a model that cannot describe this sensor."""
    signal_impedance(sensor, model, 295.0)
    if model != "nonlinear":
        return
    if isinstance(sensor, Altp):
        raise InputError(
            f'sensor {sensor.name} is an ALTP known by its rise_time, which gives model "nonlinear" '
            'nothing to solve; use model "layered", or give the film\'s material, thickness and backing'
        )
    for layer in layers(sensor.solid):
        if not layer.material.is_fourier:
            raise InputError(
                f'model "nonlinear" cannot follow the radiation in {layer.material.name}, behind sensor '
                f'{sensor.name}; use model "layered"'
            )


def true_impedance(sensor: Sensor, temperature: float) -> Transfer:
    """The best linear account of the sensor, against which the simpler models are judged."""
    return signal_impedance(sensor, "nonlinear", temperature)


def surface_impedance(sensor: Sensor, model: Model, temperature: float) -> Transfer | None:
    """Rise of the exposed face over surface flux; None for an ALTP with no backing stated."""
    solid = (*sensor.cover, *_half_space(sensor)) if model == "semi-infinite" else sensor.solid
    if not layers(solid):
        return None
    return lambda s: 1 / admittance(solid, s, temperature)


def depth_impedance(sensor: Sensor, depth: float, temperature: float) -> Transfer:
    """Temperature rise at `depth` below the exposed face, over surface flux."""
    above: list[Layer | Contact | Convection] = []
    below = list(sensor.solid)
    while below and depth > 0 and not isinstance(below[0], Convection):
        entry = below.pop(0)
        if isinstance(entry, Layer):
            thickness = math.inf if entry.thickness is None else entry.thickness
            if depth < thickness:
                below.insert(0, Layer(entry.material, None if entry.thickness is None else thickness - depth))
                entry = Layer(entry.material, depth)
            depth -= thickness
        above.append(entry)

    def impedance(s: Complexes) -> Complexes:
        # An insulated back passes no flux, so a vanishing admittance stands in to keep the ratio finite.
        behind = admittance(tuple(below), s, temperature) + 1e-100
        return transmission(tuple(above), s, temperature, behind) / behind

    return impedance
