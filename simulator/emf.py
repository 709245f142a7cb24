"""The EMF of a gradient plate from its temperature profile."""

import numpy as np

from sensor_models.materials import Floats, value_at, values_at
from sensor_models.sensors import GradientSensor


def plate_signal(sensor: GradientSensor, depths: Floats, rises: Floats, temperature: float) -> Floats:
    """∫(α₁₂/ρ₁₁)dT / ∫dy/ρ₁₁ for each row of `rises`, as the ΔT that would give it in a cold plate."""
    crystal = sensor.crystal
    if crystal is None or not (crystal.seebeck.tables or crystal.resistivity.tables):
        return rises[:, 0] - rises[:, -1]
    between = temperature + (rises[:, :-1] + rises[:, 1:]) / 2
    conductance = 1 / values_at(crystal.lengthwise_resistivity, between)
    seebeck = values_at(crystal.transverse_seebeck, between) / value_at(
        crystal.transverse_seebeck, temperature
    )
    drive = np.sum(seebeck * conductance * -np.diff(rises, axis=1), axis=1)
    return np.asarray(sensor.thickness * drive / (conductance @ np.diff(depths)))
