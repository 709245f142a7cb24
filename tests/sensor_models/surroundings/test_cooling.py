import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import j0, j1, jn_zeros

from sensor_models.errors import InputError
from sensor_models.materials import Material, Table
from sensor_models.surroundings.cooling import Cylinder, Plate, cooling_curve
from tests.support.surroundings import SIGMA, cylinder_cooling

CERAMIC = Material(conductivity=1.0, density=2000.0, specific_heat=1000.0)
ROD = Cylinder(0.008, 0.068)
TIMES = np.array([20.0, 60.0, 200.0, 600.0])


def slab_series(size, convection, place):
    biot, fourier = convection * size / 2, 5e-7 * TIMES / (size / 2) ** 2
    roots = np.array(
        [brentq(lambda m: m * np.sin(m) - biot * np.cos(m), n * np.pi, (n + 0.5) * np.pi) for n in range(60)]
    )
    shapes = np.sin(roots) / roots if place == "mean" else np.cos(roots * (place == "surface"))
    return np.exp(-np.outer(fourier, roots**2)) @ (
        4 * np.sin(roots) / (2 * roots + np.sin(2 * roots)) * shapes
    )


def rod_series(diameter, convection, place):
    biot, fourier = convection * diameter / 2, 5e-7 * TIMES / (diameter / 2) ** 2
    brackets = zip([0, *jn_zeros(1, 29)], jn_zeros(0, 30), strict=True)
    roots = np.array([brentq(lambda m: m * j1(m) - biot * j0(m), *bracket) for bracket in brackets])
    shapes = 2 * j1(roots) / roots if place == "mean" else j0(roots * (place == "surface"))
    return np.exp(-np.outer(fourier, roots**2)) @ (2 * biot / (roots**2 + biot**2) / j0(roots) * shapes)


@pytest.mark.parametrize("probe", ["centre", "surface", "mean"])
def test_convection_alone_matches_the_series_solutions(probe):
    other = "mean" if probe == "mean" else "centre"
    bodies = {
        Plate(0.02): slab_series(0.02, 150, probe),
        Cylinder(0.02, 0.03): rod_series(0.02, 150, probe) * slab_series(0.03, 150, other),
        Plate(0.01, 0.02, 0.03): slab_series(0.01, 150, probe)
        * slab_series(0.02, 150, other)
        * slab_series(0.03, 150, other),
    }
    for body, exact in bodies.items():
        curve = cooling_curve(TIMES, body, CERAMIC, 400.0, 300.0, 0.0, 150.0, probe=probe)
        assert curve == pytest.approx(300 + 100 * exact, abs=0.02)


def test_a_thin_plate_in_vacuum_follows_the_closed_form():
    def clock(t):
        return (np.log((t + 300) / (t - 300)) + 2 * np.arctan(t / 300)) / (4 * 300.0**3)

    temperatures = np.linspace(900.0, 320.0, 2000)
    times = (clock(temperatures) - clock(temperatures[0])) * 8933 * 385 * 5e-5 / (0.7 * SIGMA)
    assert cooling_curve(times, Plate(1e-4), "copper", 900.0, 300.0, 0.7) == pytest.approx(
        temperatures, abs=5e-3
    )


@pytest.mark.parametrize(("emissivity", "convection"), [(0.3, 0.0), (0.7, 13.0)])
def test_the_steel_cylinder_matches_finite_volumes(emissivity, convection):
    steel = Material(
        conductivity=Table((290.0, 900.0), (52.0, 34.0)),
        density=7850.0,
        specific_heat=Table((290.0, 900.0), (460.0, 760.0)),
    )
    properties = lambda t: 52 - 18 * (t - 290) / 610, lambda t: 7850 * (460 + 300 * (t - 290) / 610)
    expected = cylinder_cooling(TIMES, 0.008, 0.068, *properties, 873.0, 295.0, emissivity, convection)
    assert cooling_curve(TIMES, ROD, steel, 873.0, 295.0, emissivity, convection) == pytest.approx(
        expected, abs=0.01
    )


def test_a_body_settles_where_gas_and_walls_balance():
    assert cooling_curve([0, 1e4], ROD, "mild-steel", 295.0, 295.0, 0.7, 13.0) == pytest.approx(
        295.0, abs=1e-9
    )
    (settled,) = cooling_curve(1e5, ROD, "mild-steel", 295.0, 600.0, 0.7, 13.0, gas_temperature=300.0)
    assert 13 * (settled - 300) == pytest.approx(0.7 * SIGMA * (600.0**4 - settled**4))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Plate(0.0), "thickness"),
        (lambda: cooling_curve([2, 1], ROD, CERAMIC, 700, 300, 0.5), "rising"),
        (lambda: cooling_curve([1], ROD, CERAMIC, 700, 300, 1.5), "emissivity"),
        (lambda: cooling_curve([1], ROD, CERAMIC, 700, -5, 0.5), "ambient_temperature"),
        (lambda: cooling_curve([1], Plate(4.0), CERAMIC, 700, 300, 0.5), "Biot"),
        (lambda: cooling_curve([1], ROD, Material.from_effusivity(1500), 700, 300, 0.5), "plain solid"),
    ],
)
def test_ranges_are_checked(call, message):
    with pytest.raises(InputError, match=message):
        call()
