"""Gauges whose true values differ from their rig's, and recordings of them by the simulator."""

import tomllib
from dataclasses import replace
from functools import cache

import numpy as np

from sensor_models.variation import vary
from service.rig.loading import rig_from_document
from simulator.daq import Daq, Digitiser
from simulator.gauge import channel_volts

RIG = """
[materials.brick]
kind = "porous"
solid = "macor"
porosity = 0.3
pore_size = "1 um"

[sensors.plate]
kind = "gradient"
material = "bismuth"
thickness = "0.2 mm"
area = "16 mm^2"
sensitivity = "8 mV/W"
backing = [{ material = "mica", thickness = "50 um" }, { material = "stainless-steel" }]

[sensors.film]
kind = "thin-film"
resistance = "100 ohm"
temperature_coefficient = 2.4e-3
current = "10 mA"
material = "macor"

[sensors.foil]
kind = "thin-film"
volts_per_kelvin = "2 mV/K"
backing = [{ material = "polyimide", thickness = "12 um" }, { resistance = 2e-5 }, { material = "aluminium" }]

[sensors.coax]
kind = "thermocouple"
type = "E"
effusivity = 8600

[sensors.crystal]
kind = "gradient"
thickness = "0.2 mm"
crystal = { cut_angle = "37 deg", plates = 10, plate_length = "4 mm" }
backing = [{ material = "mica" }]

[sensors.altp]
kind = "altp"
responsivity = "80 uV/(W/cm^2)"
rise_time = "20 us"

[sensors.porous]
kind = "thin-film"
volts_per_kelvin = "2 mV/K"
material = "brick"

[sensors.buried]
kind = "temperature"
unit = "degC"
cover = [{ material = "stainless-steel", thickness = "50 um" }]
material = "stainless-steel"
"""
RIG += "".join(f'[channels.{name}]\nsensor = "{name}"\n' for name in tomllib.loads(RIG)["sensors"])
RATE, T0 = 1e6, -500e-6
TIMES = T0 + np.arange(3000) / RATE


@cache
def channel(name):
    return rig_from_document(tomllib.loads(RIG), "rig").channels[name]


def with_factors(nominal, factors):
    for name, factor in factors.items():
        nominal = vary(nominal, name, factor)
    return nominal


def digitised(volts, seed=0, times=TIMES, limits=None, **shares):
    """With an offset, and with the `Daq` faults in `shares` of the signal's swing."""
    swing = np.ptp(volts)
    faults = {
        key: share * swing for key, share in ({"noise": 0.01} | shares).items() if key != "noise_corner"
    }
    daq = Daq(bits=None, offset=0.3 * swing, **faults)
    daq = replace(daq, noise_corner=shares.get("noise_corner", daq.noise_corner))
    return Digitiser(daq, 0.0, swing, limits, np.random.SeedSequence(seed)).convert(volts.copy(), times)


def recording(true_channel, flux, seed=0, times=TIMES, **shares):
    return digitised(channel_volts(true_channel, flux, times), seed, times, **shares)
