from dataclasses import replace

import numpy as np
import pytest

from sensor_models.channel import Channel, SteadyFlow
from sensor_models.errors import InputError
from sensor_models.library import LIBRARY
from sensor_models.sensors import Altp, ThinFilm
from sensor_models.stack import Layer
from sensor_models.surroundings.derived import check_flow, derived_arrays, derived_cautions
from sensor_models.surroundings.porous import Pores
from sensor_models.surroundings.porous_material import porous_material

FILM = ThinFilm(volts_per_kelvin=2e-3, backing=(Layer(LIBRARY["macor"]),))
FLOW = SteadyFlow(distance=0.1, length=0.004, recovery_temperature=400.0)
FLUX = np.full(3, 1e4)


def test_a_plain_channel_adds_nothing():
    assert derived_arrays(Channel(sensor=FILM), FLUX, FLUX, 300.0) == {}
    assert derived_cautions(Channel(sensor=FILM), 350.0, 300.0) == []


def test_a_coefficient_has_no_value_where_nothing_drives_the_heat():
    channel = Channel(sensor=FILM, flow=FLOW)
    arrays = derived_arrays(channel, FLUX, np.array([300.0, 400.0, np.nan]), 300.0)
    assert arrays["heat_transfer_coefficient"] == pytest.approx([100, np.nan, np.nan], nan_ok=True)
    assert "stanton" not in arrays
    no_stanton, cancelled = derived_cautions(channel, 400.0, 300.0)
    assert "no Stanton number" in no_stanton
    assert "the coefficients mean little" in cancelled


def test_a_gauge_with_no_backing_is_taken_to_stay_cold():
    channel = Channel(sensor=Altp(responsivity=1e-8, rise_time=1e-6, emissivity=0.5))
    assert derived_arrays(channel, FLUX, FLUX * np.nan, 300.0)["incident_flux"] == pytest.approx(2e4)
    assert "stay at its starting temperature" in derived_cautions(channel, None, 300.0)[0]


def test_a_layer_of_few_pores_draws_a_warning():
    brick = porous_material(solid=LIBRARY["macor"], porosity=0.3, pores=Pores(pore_size=1e-4))
    sensor = replace(FILM, backing=(Layer(brick, 2e-4), *FILM.backing))
    assert "less than 3 pores thick" in derived_cautions(Channel(sensor=sensor), 310.0, 300.0)[0]


def test_half_a_free_stream_is_refused():
    with pytest.raises(InputError, match="velocity and specific_heat"):
        check_flow(replace(FLOW, density=1.0))
