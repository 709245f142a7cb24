"""Numerical inversion of Laplace transforms whose singularities lie on the negative real axis."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from sensor_models.materials import Complexes, Floats

Transfer: TypeAlias = Callable[[Complexes], Complexes]

_NODES = 14  # on the upper half of the contour; good to about 1e-13


def _talbot_contour() -> tuple[Complexes, Complexes]:
    """Nodes and weights of Talbot's contour, with the constants that Weideman optimised."""
    angle = (np.arange(_NODES) + 0.5) * np.pi / _NODES
    bent = 0.6407 * angle
    nodes = 2 * _NODES * (0.5017 * angle / np.tan(bent) - 0.6122 + 0.2645j * angle)
    slope = 2 * _NODES * (0.5017 * (1 / np.tan(bent) - bent / np.sin(bent) ** 2) + 0.2645j)
    return nodes, np.exp(nodes) * slope / (1j * _NODES)


_CONTOUR, _WEIGHTS = _talbot_contour()


def step_response(transfer: Transfer, times: ArrayLike) -> Floats:
    """The output of a linear system at `times` after a unit step; zero at and before the step."""
    t = np.asarray(times, dtype=np.float64)
    after = t > 0
    response = np.zeros(t.shape)
    response[after] = (transfer(_CONTOUR / t[after][:, None]) @ (_WEIGHTS / _CONTOUR)).real
    return response
