"""Emission of a black surface."""

import numpy as np
from numpy.typing import ArrayLike

from sensor_models.materials import Floats

STEFAN_BOLTZMANN = 5.670374419e-8  # W/(m²K⁴)
SECOND_RADIATION_CONSTANT = 1.438776877e-2  # m·K

_TERMS = np.arange(1.0, 25.0)


def share_below(wavelength: ArrayLike, temperature: ArrayLike) -> Floats:
    """The share of σT⁴ that is emitted at vacuum wavelengths shorter than `wavelength` (m), to 1e-9."""
    with np.errstate(divide="ignore"):
        x = np.minimum(SECOND_RADIATION_CONSTANT / np.multiply(wavelength, temperature), 200.0)
    nx = x[..., None] * _TERMS
    short_waves = (np.exp(-nx) * (((nx + 3) * nx + 6) * nx + 6)) @ _TERMS**-4
    # That series is slow for long waves, where the power series of what lies beyond is quick.
    beyond = x**3 * (1 / 3 - x / 8 + x**2 / 60 - x**4 / 5040 + x**6 / 272160 - x**8 / 13305600)
    return np.asarray(np.where(x > 1, 15 / np.pi**4 * short_waves, 1 - 15 / np.pi**4 * beyond))


def band_emission(edges: Floats, temperature: Floats) -> Floats:
    """W/m² emitted between each wavelength of `edges` and the next, along a new last axis."""
    absolute = temperature[..., None]
    return np.asarray(STEFAN_BOLTZMANN * absolute**4 * np.diff(share_below(edges, absolute), axis=-1))
