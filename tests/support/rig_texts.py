"""Small rig files, as text."""

import tomllib

from service.rig.loading import rig_from_document

GRADIENT = """
kind = "gradient"
material = "bismuth"
thickness = "0.2 mm"
area = "16 mm^2"
sensitivity = "8 mV/W"
backing = [{ material = "mica", thickness = "50 um" }, { material = "stainless-steel" }]
"""
FILM = """
kind = "thin-film"
volts_per_kelvin = 0.0024
backing = [{ material = "macor" }]
"""
ALTP = """
kind = "altp"
sensitivity = "80 uV/(W/cm^2)"
rise_time = "1 us"
"""


def rig_text(sensor=GRADIENT, channel="gain = 20", top=""):
    return f'name = "tube"\n{top}\n[sensors.gauge]\n{sensor}\n[channels.CH1]\nsensor = "gauge"\n{channel}\n'


def parse_rig(*parts, **named):
    return rig_from_document(tomllib.loads(rig_text(*parts, **named)), "rig.toml")


def parse_channel(*parts, **named):
    return parse_rig(*parts, **named).channels["CH1"]
