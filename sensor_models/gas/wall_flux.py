"""Heat flux that falls as a power of the time since a shock passed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sensor_models.materials import Floats


@dataclass(frozen=True)
class WallFlux:
    """q = coefficient · t^exponent in W/m², with t in seconds since the shock; 0 until then."""

    coefficient: float
    exponent: float

    def __call__(self, time: ArrayLike) -> Floats:
        seconds = np.asarray(time, dtype=np.float64)
        begun = ~(seconds <= 0)
        return np.where(begun, self.coefficient * np.where(begun, seconds, 1.0) ** self.exponent, 0.0)

    def heat(self, time: ArrayLike) -> Floats:
        """J/m² taken up since the shock."""
        seconds = np.maximum(np.asarray(time, dtype=np.float64), 0.0)
        return np.asarray(self.coefficient * seconds ** (self.exponent + 1) / (self.exponent + 1))
