import doctest
import inspect

import pytest

from shockflux import physics

PROMISED = {
    "warm_through_time": ["thickness", "diffusivity", "heating_time", "threshold"],
    "radiative_conductivity": ["temperature", "penetration_depth"],
    "wall_resistance": ["conductivity", "penetration_depth", "temperature", "emissivity"],
    "porous_conductivity": ["model", "solid", "gas", "porosity"],
    "step_wall_factor": ["unheated_fraction", "regime"],
    "linear_wall_factor": ["c3x", "regime"],
    "exponential_wall_factor": ["c3x", "regime"],
}


@pytest.mark.parametrize("name", PROMISED)
def test_the_promised_arguments_keep_their_names_and_order(name):
    assert list(inspect.signature(getattr(physics, name)).parameters)[: len(PROMISED[name])] == PROMISED[name]


def test_nothing_is_public_by_accident():
    assert sorted(name for name in vars(physics) if not name.startswith("_")) == sorted(physics.__all__)


@pytest.mark.parametrize("name", physics.__all__)
def test_each_name_is_documented_and_its_example_is_right(name):
    thing = getattr(physics, name)
    assert not thing.__doc__.startswith(f"{name}(")
    for example in doctest.DocTestFinder(recurse=False).find(thing):
        assert not doctest.DocTestRunner(verbose=False).run(example).failed
