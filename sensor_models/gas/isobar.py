"""Gas properties across a wall layer, where the pressure is uniform and only the enthalpy varies."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from sensor_models.gas.gases import Gas
from sensor_models.materials import Floats

_POINTS = 100


@dataclass(frozen=True)
class Isobar:
    """Tables against rising enthalpy. Heat flows as (μ/Pr)·∂h/∂y, which takes the Lewis number as 1."""

    enthalpies: Floats  # J/kg
    temperatures: Floats
    densities: Floats
    viscosities: Floats
    prandtls: Floats

    @classmethod
    def of(cls, gas: Gas, pressure: float, lowest: float, highest: float) -> Self:
        """Between two enthalpies, with the points closer together at the cold end."""
        cold, hot = (gas.temperature(enthalpy, pressure) for enthalpy in (lowest, highest))
        temperatures = cold + (hot - cold) * np.linspace(0, 1, _POINTS) ** 2
        enthalpies, densities = np.array([gas.enthalpy_and_density(one, pressure) for one in temperatures]).T
        return cls(
            enthalpies, temperatures, densities, gas.viscosity(temperatures), gas.prandtl(temperatures)
        )

    def enthalpy(self, temperature: float) -> float:
        return float(np.interp(temperature, self.temperatures, self.enthalpies))

    def density(self, enthalpy: ArrayLike) -> Floats:
        # Volume is what is linear in enthalpy.
        return 1 / self._at(enthalpy, 1 / self.densities)

    def density_viscosity(self, enthalpy: ArrayLike) -> Floats:
        return self._at(enthalpy, self.densities * self.viscosities)

    def prandtl(self, enthalpy: ArrayLike) -> Floats:
        return self._at(enthalpy, self.prandtls)

    def _at(self, enthalpy: ArrayLike, values: Floats) -> Floats:
        return np.asarray(np.interp(np.asarray(enthalpy, dtype=np.float64), self.enthalpies, values))


def running_integral(values: Floats, places: Floats) -> Floats:
    """The trapezoidal integral from the first place to each."""
    return np.concatenate(([0.0], np.cumsum((values[1:] + values[:-1]) / 2 * np.diff(places))))
