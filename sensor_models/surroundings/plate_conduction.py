"""Conduction alone through an insulated plate, exact in time for a sampled flux into its front face."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sensor_models.materials import Floats

_GROWTH = 1.1  # from each cell to the next
_CELLS_IF_EVEN = 50
_STRETCHES = 500  # of a long record; each gives its end and its hottest moment


class PlateGrid(NamedTuple):
    depths: Floats  # m; nodes, the first and last on the faces
    capacities: Floats  # J/(m²K) of each node's cell
    conduction: Floats  # W/m² into each cell for a kelvin at each node

    @property
    def cell_faces(self) -> Floats:
        return np.concatenate([self.depths[:1], (self.depths[:-1] + self.depths[1:]) / 2, self.depths[-1:]])


def _half_widths(thickness: float, finest: float) -> Floats:
    widest = thickness / _CELLS_IF_EVEN
    growing = finest * _GROWTH ** np.arange(math.ceil(math.log(widest / finest, _GROWTH)))
    widths = np.concatenate([growing, np.full(math.ceil((thickness / 2 - growing.sum()) / widest), widest)])
    return np.asarray(widths * thickness / 2 / widths.sum())


def plate_grid(
    thickness: float, conductivity: float, heat_capacity: float, front: float, back: float
) -> PlateGrid:
    """Cells that grow inwards from widths of about `front` and `back` (m), with a node on the mid-plane."""
    first, last = (
        _half_widths(thickness, min(max(w, 1e-8 * thickness), thickness / 400)) for w in (front, back)
    )
    widths = np.concatenate([first, last[::-1]])
    difference = np.diff(np.eye(len(widths) + 1), axis=0)
    return PlateGrid(
        np.concatenate([[0.0], np.cumsum(widths)]),
        heat_capacity * np.abs(difference).T @ widths / 2,
        -difference.T @ (conductivity / widths[:, None] * difference),
    )


def _samples_to_report(heat_flux: Floats) -> NDArray[np.intp]:
    """Counts of samples after which to give a profile, chosen so that no peak falls between two."""
    count = len(heat_flux)
    if count <= 2 * _STRETCHES:
        return np.arange(count + 1)
    size = 1 << (2 * count - 1).bit_length()
    half_space = np.fft.rfft(np.diff(np.sqrt(np.arange(count + 1.0))), size)
    rise = np.abs(np.fft.irfft(half_space * np.fft.rfft(heat_flux, size), size)[:count])
    ends = np.linspace(0, count, _STRETCHES + 1).astype(np.intp)
    return np.union1d(ends, [first + 1 + np.argmax(rise[first:end]) for first, end in pairwise(ends)])


def conducted_rise(grid: PlateGrid, heat_flux: Floats, interval: float) -> tuple[Floats, Floats]:
    """Times from the start, and each node's rise then, for a flux that is constant over each interval."""
    root = np.sqrt(grid.capacities)
    rates, modes = np.linalg.eigh(-grid.conduction / np.outer(root, root))
    rates[0] = 0.0  # the mode that holds the heat: rounding must not let it leak
    shapes = modes / root[:, None]
    gains = shapes[0] * np.concatenate([[interval], -np.expm1(-rates[1:] * interval) / rates[1:]])
    counts = _samples_to_report(heat_flux)
    decay = np.exp(-np.minimum(np.outer(np.arange(np.diff(counts).max() + 1) * interval, rates), 200.0))
    amplitudes = np.zeros((len(counts), len(rates)))
    for row, (first, end) in enumerate(pairwise(counts)):
        added = np.ascontiguousarray(heat_flux[first:end][::-1]) @ decay[: end - first]
        amplitudes[row + 1] = amplitudes[row] * decay[end - first] + gains * added
    return np.asarray(counts * interval), amplitudes @ shapes.T
