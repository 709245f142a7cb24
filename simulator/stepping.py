"""Implicit time steps: backward differences of third order, on steps that grow after each change of flux."""

import numpy as np
from numpy.typing import NDArray

from sensor_models.materials import Floats
from simulator.jit import compiled, inlined
from simulator.mesh import Tables, Terms

ORDER = 3
STENCIL = 4
_MAX_NEWTON_PASSES = 50


@compiled
def derivative_weights(times: Floats) -> Floats:
    """Row n weighs the values at steps n, n−1, … into the slope at step n. The first rows use fewer."""
    weights = np.zeros((len(times), ORDER + 1))
    for now in range(1, len(times)):
        order = min(now, ORDER)
        for back in range(1, order + 1):
            weight = 1 / (times[now - back] - times[now])
            for other in range(1, order + 1):
                if other != back:
                    weight *= (times[now] - times[now - other]) / (times[now - back] - times[now - other])
            weights[now, back] = weight
            weights[now, 0] -= weight
    return weights


def slope(values: Floats, weights: Floats) -> Floats:
    """The time derivative at each step but the first."""
    padded = np.concatenate((np.zeros(ORDER), values - values[0]))
    recent = np.lib.stride_tricks.sliding_window_view(padded, ORDER + 1)[:, ::-1]
    return np.asarray(np.sum(recent * weights, axis=1))


@compiled
def lag(values: Floats, weights: Floats, time_constant: float, start: float) -> Floats:
    """y in τ·y′ + y = values, from y = `start`."""
    result = np.empty(len(values))
    result[0] = start
    for now in range(1, len(values)):
        history = 0.0
        for back in range(1, min(now, ORDER) + 1):
            history += weights[now, back] * result[now - back]
        result[now] = (values[now] - time_constant * history) / (1 + time_constant * weights[now, 0])
    return result


@compiled
def interpolate(steps: Floats, piece_starts: NDArray[np.intp], values: Floats, times: Floats) -> Floats:
    """Cubics through the nearest steps of one smooth piece. A time on a jump belongs to the piece before."""
    result, divided = np.empty(len(times)), np.empty(STENCIL)
    after = first = 0
    for index, time in enumerate(times):
        if after == 0 or not steps[after - 1] < time <= steps[after]:
            after = max(1, int(np.searchsorted(steps, time)))
            piece = np.searchsorted(piece_starts, after + 1) - 1
            first = min(max(after - 2, piece_starts[piece]), piece_starts[piece + 1] - STENCIL)
            for k in range(STENCIL):
                divided[k] = values[first + k]
            for order in range(1, STENCIL):
                for k in range(STENCIL - 1, order - 1, -1):
                    divided[k] = (divided[k] - divided[k - 1]) / (steps[first + k] - steps[first + k - order])
        value = 0.0
        for k in range(STENCIL - 1, -1, -1):
            value = divided[k] + (time - steps[first + k]) * value
        result[index] = value
    return result


@inlined
def _look_up(tables: Tables, row: int, rise: float) -> tuple[float, float]:
    """A property and its integral. Beyond the table's ends the property is constant."""
    last = tables.values.shape[1] - 1
    place = min(max((rise - tables.lowest) / tables.spacing, 0.0), last)
    index = min(int(place), last - 1)
    share = place - index
    left = tables.values[row, index]
    value = left + share * (tables.values[row, index + 1] - left)
    beyond = rise - tables.lowest - place * tables.spacing
    return value, tables.integrals[row, index] + (left + value) / 2 * share * tables.spacing + value * beyond


@compiled
def _solve_banded(band: Floats, right: Floats) -> None:
    """Gaussian elimination in place. The matrix is diagonally dominant, so it needs no pivoting."""
    size, reach = band.shape[0], band.shape[1] // 2
    for pivot in range(size):
        for below in range(1, min(reach, size - 1 - pivot) + 1):
            factor = band[pivot + below, reach - below] / band[pivot, reach]
            right[pivot + below] -= factor * right[pivot]
            for column in range(1, reach + 1):
                band[pivot + below, reach - below + column] -= factor * band[pivot, reach + column]
    for pivot in range(size - 1, -1, -1):
        for column in range(1, min(reach, size - 1 - pivot) + 1):
            right[pivot] -= band[pivot, reach + column] * right[pivot + column]
        right[pivot] /= band[pivot, reach]


@compiled
def _add_links(links: Terms, tables: Tables, rise: Floats, band: Floats, surplus: Floats) -> None:
    """Heat flows down the gradient of ∫k dT, which is exact across a cell in steady state."""
    middle = band.shape[1] // 2
    for link in range(len(links.node)):
        near, far, weight = links.node[link], links.other[link], links.weight[link]
        near_slope, near_potential = _look_up(tables, links.row[link], rise[near])
        far_slope, far_potential = _look_up(tables, links.row[link], rise[far])
        flow = weight * (near_potential - far_potential)
        surplus[near] -= flow
        surplus[far] += flow
        band[near, middle] += weight * near_slope
        band[near, middle + far - near] -= weight * far_slope
        band[far, middle] += weight * far_slope
        band[far, middle + near - far] -= weight * near_slope


@compiled
def conduct(
    links: Terms,
    stores: Terms,
    tables: Tables,
    back_node: int,
    back_coefficient: float,
    is_linear: bool,
    front_stores: int,
    flux: Floats,
    weights: Floats,
    rises: Floats,
    front_heat: Floats,
) -> bool:
    """Fill `rises` (a row of node temperatures for each step) from its first row; False if Newton fails.

    `front_heat` receives the heat held in the first `front_stores` stores.
    """
    size, reach = rises.shape[1], 1
    for link in range(len(links.node)):
        reach = max(reach, abs(links.other[link] - links.node[link]))
    band, surplus = np.zeros((size, 2 * reach + 1)), np.zeros(size)
    held = np.zeros((ORDER + 1, size))
    for now in range(len(flux)):
        rise, settled = rises[now], now == 0
        for node in range(size):
            rise[node] = rises[max(now - 1, 0), node]
        for _ in range(_MAX_NEWTON_PASSES):
            heat = held[now % (ORDER + 1)]
            band[:], heat[:], front_heat[now] = 0.0, 0.0, 0.0
            for store in range(len(stores.node)):
                node = stores.node[store]
                capacity, content = _look_up(tables, stores.row[store], rise[node])
                heat[node] += stores.weight[store] * content
                band[node, reach] += weights[now, 0] * stores.weight[store] * capacity
                if store < front_stores:
                    front_heat[now] += stores.weight[store] * content
            if settled:
                break
            surplus[:] = 0.0
            for back in range(1, min(now, ORDER) + 1):
                earlier = held[(now - back) % (ORDER + 1)]
                for node in range(size):
                    surplus[node] += weights[now, back] * (heat[node] - earlier[node])
            surplus[0] += flux[now]
            surplus[back_node] -= back_coefficient * rise[back_node]
            band[back_node, reach] += back_coefficient
            _add_links(links, tables, rise, band, surplus)
            _solve_banded(band, surplus)
            change, hottest = 0.0, 0.0
            for node in range(size):
                # Far ahead of the heat, values would otherwise sink into slow denormal numbers.
                rise[node] += surplus[node] if abs(surplus[node]) > 1e-100 else 0.0
                change, hottest = max(change, abs(surplus[node])), max(hottest, abs(rise[node]))
            settled = is_linear or change <= 1e-6 * hottest + 1e-12
        if not settled:
            return False
    return True
