import pytest

from sensor_models.errors import InputError
from sensor_models.variation import vary
from service.rig.parameters import nominal, parameter_names
from tests.support.rig_texts import ALTP, FILM, GRADIENT, parse_channel

CRYSTAL = """
kind = "gradient"
thickness = "0.2 mm"
crystal = { cut_angle = "37 deg", plates = 10, plate_length = "4 mm" }
cover = [{ material = "epoxy", thickness = "5 um" }]
backing = [{ resistance = 1e-5 }, { heat_transfer_coefficient = 100 }]
"""
JUNCTION = 'kind = "thermocouple"\ntype = "E"\neffusivity = 8600'


def volts_per_signal(channel):
    return channel.gain * channel.sensor.slope(295.0)


@pytest.mark.parametrize("sensor", [GRADIENT, FILM, ALTP, CRYSTAL, JUNCTION])
def test_each_parameter_moves_by_its_factor(sensor):
    channel = parse_channel(sensor)
    for name in parameter_names(channel):
        varied = vary(channel, name, 1.1)
        if name == "sensitivity":
            assert volts_per_signal(varied) == pytest.approx(1.1 * volts_per_signal(channel))
        else:
            assert nominal(varied, name).value == pytest.approx(1.1 * nominal(channel, name).value), name


def test_a_steady_calibration_outlives_a_change_of_thickness_or_conductivity():
    channel = parse_channel(GRADIENT)
    assert volts_per_signal(vary(channel, "thickness", 2)) == pytest.approx(volts_per_signal(channel) / 2)
    assert volts_per_signal(vary(channel, "conductivity", 2)) == pytest.approx(volts_per_signal(channel) * 2)


@pytest.mark.parametrize(
    "name", ["thickness", "conductivity", "backing[1].effusivity", "rise_time", "colour"]
)
def test_a_parameter_that_the_sensor_lacks_is_refused(name):
    with pytest.raises(InputError, match="has no parameter"):
        vary(parse_channel(JUNCTION), name, 1.1)
