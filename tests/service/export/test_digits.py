import numpy as np
import pytest

from service.export.digits import Markup, as_text
from service.export.table import Rows

MARKUP = Markup(b"[", b"]\n", b",", b"", b"", b"-", b"NaN", b"Inf", b"-Inf")


def written(numbers):
    values = np.array([numbers], float)
    text = b"".join(as_text(Rows(values, np.ones(values.shape, bool)), MARKUP))
    return [line.strip("[]") for line in text.decode().splitlines()]


def test_ordinary_numbers_look_as_printf_writes_them():
    numbers = [
        0,
        1,
        -1,
        127,
        0.1,
        0.1 + 0.2,
        -2.5e-6,
        1e-4,
        9.99e-5,
        1234567.875,
        4294967295,
        1e15,
        999999999999999,
    ]
    numbers += [
        0.9999999999999999,
        99999.99999999999,
        5e-324,
        1e-310,
        *(10.0**power for power in range(-307, 309)),
    ]
    assert written(numbers) == [f"{number:.15g}" for number in numbers]


def test_any_number_is_right_to_its_last_digit_but_one():
    numbers = np.random.default_rng(0).integers(0, 2**64, 100_000, np.uint64).view(np.float64)
    numbers = numbers[np.abs(numbers) < 1e308]
    np.testing.assert_allclose(np.array(written(numbers), float), numbers, rtol=1e-14)


@pytest.mark.parametrize("power", [-9, -5, -4, -1, 0, 1, 6, 14, 15])
def test_numbers_next_to_a_power_of_ten(power):
    numbers = 10.0**power * (1 + np.arange(-300, 300) * 1.1e-16)
    np.testing.assert_allclose(np.array(written(numbers), float), numbers, rtol=1e-14)


def test_cells_without_a_number():
    values = np.array([[np.nan, 1.0], [np.inf, 2.0], [-np.inf, 3.0]])
    present = np.array([[True, True], [True, False], [True, True]])
    assert b"".join(as_text(Rows(values, present), MARKUP)) == b"[NaN,Inf,-Inf]\n[1,-,3]\n"
