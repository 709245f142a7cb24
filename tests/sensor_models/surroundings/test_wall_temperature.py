import math

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.linalg import solve_banded

from sensor_models.errors import InputError
from sensor_models.surroundings.wall_temperature import (
    exponential_wall_factor,
    gauge_wall_factor,
    heat_exchanger_c3,
    linear_wall_factor,
    step_wall_factor,
    tabulated_wall_factor,
)

C3X = [-1, -0.5, 0.5, 1, 2]
PRINTED = {
    "laminar": [0.21665, 0.65613, 1.27592, 1.50277, 1.85737],
    "turbulent": [0.82435, 0.92382, 1.05966, 1.10742, 1.17909],
}


@pytest.mark.parametrize(
    ("regime", "step", "n", "beta", "z"),
    [("laminar", 1.35116, 1.612, 1.209, 0.75), ("turbulent", 1.08903, 1.134, 1.021, 0.9)],
)
def test_printed_values(regime, step, n, beta, z):
    assert step_wall_factor(0.5, regime) == pytest.approx(step, abs=6e-6)
    assert exponential_wall_factor(C3X, regime) == pytest.approx(PRINTED[regime], abs=6e-6)
    assert linear_wall_factor(math.inf, regime) == pytest.approx(n, abs=5e-4)
    assert linear_wall_factor(math.inf, regime) * z == pytest.approx(beta, abs=5e-4)
    assert linear_wall_factor([0, 3], regime) == pytest.approx([1, (1 + 3 * n) / 4], abs=5e-4)


@pytest.mark.parametrize("regime", PRINTED)
def test_a_table_gives_the_printed_values_too(regime):
    x = np.linspace(0, 0.3, 2001)
    found = [tabulated_wall_factor(0.3, x, 40 * np.exp(c * x / 0.3), regime) for c in C3X]
    assert found == pytest.approx(PRINTED[regime], abs=1e-5)
    ramp = tabulated_wall_factor([0.1, 0.25], [0, 0.3], [10, 40], regime)
    assert ramp == pytest.approx(linear_wall_factor([1.0, 2.5], regime))


@pytest.mark.parametrize("width", [0.0, 1e-13, 1e-7])
def test_a_repeated_position_or_a_sharp_ramp_is_a_step(width):
    found = tabulated_wall_factor([0.25, 0.5, 1.0], [0, 0.5, 0.5 + width, 1], [10, 10, 30, 30], "laminar")
    assert found == pytest.approx([1, 1, (10 + 20 * 1.35116) / 30], abs=1e-5)


@pytest.mark.parametrize("c3x", [-30.0, 100.0])
def test_steep_exponentials_match_adaptive_quadrature(c3x):
    psi = quad(lambda u: (1 - u**0.75) ** (-1 / 3) * math.exp(c3x * (u - 1)), 0, 1, points=[0.1, 0.9])[0]
    assert exponential_wall_factor(c3x, "laminar") == pytest.approx(c3x * psi + math.exp(-c3x), rel=1e-6)


@pytest.mark.parametrize(("regime", "power"), [("laminar", -0.5), ("turbulent", -0.2)])
def test_a_gauge_takes_the_mean_of_the_step_factor(regime, power):
    stepped = quad(lambda x: x**power * step_wall_factor(0.09 / x, regime), 0.09, 0.11)[0]
    level = quad(lambda x: x**power, 0.09, 0.11)[0]
    assert gauge_wall_factor(0.1, 0.02, regime) == pytest.approx(stepped / level, rel=1e-6)
    assert gauge_wall_factor(0.01, 0.02, regime) == 1.0


def blasius_wall_gradient(difference):
    """March the energy equation of a laminar layer (Pr = 0.72) to x = 1, in similarity variables."""
    eta, step = np.linspace(0, 10, 401, retstep=True)
    flow = solve_ivp(
        lambda _, f: [f[1], f[2], -f[0] * f[2] / 2], (0, 10), [0, 0, 0.332057], t_eval=eta, rtol=1e-8
    )
    f, speed = flow.y[:2, 1:-1]
    theta, dx, diffusion = np.zeros(len(f)), 1 / 1000, 1 / (0.72 * step**2)
    below, above = diffusion - f / (4 * step), diffusion + f / (4 * step)
    for x in np.arange(1001) * dx:
        carried = x * speed / dx
        known = carried * theta
        known[0] += below[0] * difference(x)
        theta = solve_banded(
            (1, 1), [-np.roll(above, 1), 2 * diffusion + carried, -np.roll(below, -1)], known
        )
    return (difference(1.0) - theta[0]) / step / difference(1.0)


@pytest.mark.parametrize(
    ("difference", "factor"),
    [
        (lambda x: float(x > 0.5), step_wall_factor(0.5, "laminar")),
        (lambda x: 1 + 2 * x, linear_wall_factor(2.0, "laminar")),
        (math.exp, exponential_wall_factor(1.0, "laminar")),
    ],
)
def test_laminar_factors_match_a_solution_of_the_boundary_layer(difference, factor):
    solved = blasius_wall_gradient(difference) / blasius_wall_gradient(lambda _: 1.0)
    assert factor == pytest.approx(solved, rel=0.025)


@pytest.mark.parametrize(("arrangement", "direction"), [("parallel", 1), ("counterflow", -1)])
def test_c3_is_the_decay_rate_of_an_exchangers_difference(arrangement, direction):
    def streams(_, t):
        heat = 50 * 0.4 * (t[0] - t[1])
        return [-heat / 20, direction * heat / 80]

    hot, cold = solve_ivp(streams, (0, 2), [400, 300], rtol=1e-10, atol=1e-10).y[:, -1]
    assert heat_exchanger_c3(20, 80, 50, 0.4, arrangement) == pytest.approx(math.log((hot - cold) / 100) / 2)
    assert heat_exchanger_c3(20, math.inf, 50, 0.4, arrangement) == -1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: step_wall_factor(1.0, "laminar"), "below 1"),
        (lambda: step_wall_factor(0.5, "transitional"), "choose from laminar, turbulent"),
        (lambda: linear_wall_factor(-1, "laminar"), "vanishes"),
        (lambda: linear_wall_factor(math.nan, "laminar"), "c3x"),
        (lambda: exponential_wall_factor(1e3, "laminar"), "c3x"),
        (lambda: gauge_wall_factor(0.001, 0.004, "laminar"), "half the gauge"),
        (lambda: tabulated_wall_factor(2, [0, 1], [1, 2], "laminar"), "at most 1"),
        (lambda: tabulated_wall_factor(1, [0.5, 1], [1, 2], "laminar"), "leading edge"),
        (lambda: tabulated_wall_factor(0.5, [0, 1], [1, -1], "laminar"), "not zero"),
        (lambda: heat_exchanger_c3(0, 1, 1, 1, "parallel"), "capacity_rate"),
        (lambda: heat_exchanger_c3(1, 1, 1, 1, "cross"), "counterflow"),
    ],
)
def test_ranges_are_checked(call, message):
    with pytest.raises(InputError, match=message):
        call()
