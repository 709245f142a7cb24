"""Plain grid solutions that share no method with the models they test."""

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.linalg import eigh

SIGMA = 5.670374419e-8


def chain(conductances):
    """The conductance matrix of nodes in a row."""
    difference = np.diff(np.eye(len(conductances) + 1), axis=0)
    return difference.T @ (np.asarray(conductances)[:, None] * difference)


def cell_widths(nodes):
    return np.convolve(np.diff(nodes), [0.5, 0.5])


def crowded_nodes(thickness, count):
    """Nodes that crowd towards both faces."""
    return thickness * (1 - np.cos(np.linspace(0, np.pi, count))) / 2


def insulation_conductances(nodes, conductivity, depth, temperature, emissivities):
    """Two chains of nodes, for the medium and its radiation; the radiation's are then eliminated."""
    radiative = 16 * SIGMA * temperature**3 * depth / 3
    exchange = radiative / depth**2 * cell_widths(nodes)
    exchange[[0, -1]] += [radiative / depth * e / (2 - e) for e in emissivities]
    between = np.diag(exchange)
    radiation = chain(radiative / np.diff(nodes)) + between
    return chain(conductivity / np.diff(nodes)) + between - between @ np.linalg.solve(radiation, between)


def front_rise(conductances, capacities, times):
    """The first node's rise under a unit step of flux, in a network that is insulated all round."""
    rates, modes = eigh(conductances, np.diag(capacities))
    rates[0] = 1e-30
    return -np.expm1(-np.outer(times, rates)) / rates @ modes[0] ** 2


def cylinder_cooling(times, diameter, length, conductivity, capacity, start, ambient, emissivity, convection):
    """Centre temperatures by finite volumes in r and z. Both properties are functions of temperature."""
    r, z = np.linspace(0, diameter / 2, 17), np.linspace(0, length / 2, 33)
    faces = (r[1:] + r[:-1]) / 2
    rings, slices = np.diff(np.concatenate([[0], faces, r[-1:]]) ** 2) / 2, cell_widths(z)

    def rate(_, flat):
        t = flat.reshape(len(r), len(z))
        loss = convection * (t - ambient) + emissivity * SIGMA * (t**4 - ambient**4)
        outwards = -conductivity((t[1:] + t[:-1]) / 2) * np.diff(t, axis=0) / r[1] * faces[:, None]
        along = -conductivity((t[:, 1:] + t[:, :-1]) / 2) * np.diff(t, axis=1) / z[1]
        radial = np.diff(outwards, axis=0, prepend=0, append=r[-1] * loss[-1:]) / rings[:, None]
        axial = np.diff(along, axis=1, prepend=0, append=loss[:, -1:]) / slices
        return (-(radial + axial) / capacity(t)).ravel()

    size = len(r) * len(z)
    pattern = sparse.diags([1.0] * 5, [-len(z), -1, 0, 1, len(z)], shape=(size, size))
    solved = solve_ivp(
        rate, (0, times[-1]), np.full(size, start), "BDF", times, jac_sparsity=pattern, rtol=1e-6, atol=1e-5
    )
    return solved.y[0]


def planck_band(low, high, temperature):
    """W/m² between two wavelengths, by quadrature of Planck's law."""
    nodes, weights = np.polynomial.legendre.leggauss(60)
    first, last = np.log(max(low, 2e-7)), np.log(min(high, 1e-2))
    wavelength = np.exp(first + (last - first) * (nodes + 1) / 2)
    spectrum = (
        3.741771852e-16
        / wavelength**4
        / np.expm1(1.438776877e-2 / np.multiply.outer(temperature, wavelength))
    )
    return spectrum @ weights * (last - first) / 2


def ray_flux(widths, emission, ambient, absorption, reflectance, index):
    """Flux at the faces of uniform cells, by following rays to and fro. `emission` may have more axes."""
    cosines, weights = np.polynomial.legendre.leggauss(24)
    cosines = (cosines + 1) / 2
    weights = weights * cosines

    def sweep(entering, cells):
        rays = np.multiply.outer(entering, np.ones(len(cosines)))
        passing = [rays @ weights]
        for cell in cells:
            source = index**2 * emission[cell][..., None]
            rays = source + (rays - source) * np.exp(-absorption * widths[cell] / cosines)
            passing.append(rays @ weights)
        return np.array(passing)

    admitted = index**2 * (1 - reflectance) * ambient + 0 * emission[0]
    backwards = np.zeros((1, *np.shape(admitted)))
    for _ in range(60):
        previous = backwards[0]
        forwards = sweep(admitted + reflectance * previous, range(len(widths)))
        backwards = sweep(admitted + reflectance * forwards[-1], reversed(range(len(widths))))[::-1]
        if np.allclose(backwards[0], previous, rtol=1e-9, atol=0):
            break
    return forwards - backwards
