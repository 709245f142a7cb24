import json
import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sensor_models.errors import InputError, ShockfluxWarning
from sensor_models.library import LIBRARY
from sensor_models.sensors import GradientSensor
from sensor_models.stack import Layer
from sensor_models.variation import vary
from service.rig.loading import load_rig, rig_from_document
from service.rig.model import Trigger
from tests.support.rig_texts import ALTP, FILM, GRADIENT, parse_channel, parse_rig, rig_text

CRYSTAL = """
kind = "gradient"
thickness = "0.2 mm"
crystal = { cut_angle = "45 deg", plates = 10, plate_length = "4 mm" }
"""
EVERYTHING = """
name = "all"
ambient_temperature = "20 °C"
[materials.macor]
base = "macor"
conductivity = [["22 degC", 1.5], [600, "1.9 W/(m K)"]]
tolerance = { conductivity = "4 %" }
[materials.brick]
kind = "porous"
solid = "pyrex"
porosity = "30 %"
pore_size = "20 um"
model = "loeb"
tolerance = { conductivity = 0.1 }
[materials.foam]
kind = "semi-transparent"
conductivity = 0.0268
density = 16.5
specific_heat = 2300
penetration_depth = "2.86 mm"
[sensors.plates]
kind = "gradient"
thickness = "0.2 mm"
emissivity = 0.9
backing = [{ resistance = 1e-5 }, { material = "macor", thickness = 1e-3 }, { heat_transfer_coefficient = 9 }]
[sensors.plates.crystal]
cut_angle = "37°"
plates = 12
plate_length = "4 mm"
seebeck = { parallel = [[295, "-103 uV/K"], [400, "-95 uV/K"]], perpendicular = "-51 uV/K" }
[sensors.film]
kind = "thin-film"
resistance = "100 ohm"
temperature_coefficient = 0.0024
current = "10 mA"
cover = [{ material = "polyimide", thickness = "5 um" }]
backing = [{ material = "macor", thickness = "1 mm" }, { material = "foam", thickness = 0.2 }]
[sensors.coax]
kind = "thermocouple"
type = "e"
effusivity = 8613.7
[sensors.pile]
kind = "altp"
responsivity = 8e-9
material = { conductivity = 2, density = 6300, specific_heat = 430 }
thickness = "0.5 um"
backing = ["copper"]
[sensors.fast]
kind = "altp"
sensitivity = "2 mV/W"
area = "4 mm^2"
rise_time = "1 us"
[sensors.camera]
kind = "temperature"
unit = "degC"
material = "macor"
[channels.A]
sensor = "plates"
gain = -20
position = "1200 mm"
baseline = ["-1 ms", 0]
limits = [-5, "5 V"]
bandwidth = "200 kHz"
zero_phase = true
remove_hum = 50
model = "nonlinear"
[channels.B]
sensor = "film"
future_samples = 4
baseline = "30 mV"
source = "Kanal B (µV)"
flow = { distance = "50 mm", length = "2 mm", recovery_temperature = 1200, regime = "turbulent" }
[channels.C]
sensor = "coax"
position = 3
ac_coupling = 10
tolerance = { gain = "1 %", effusivity = "5 %" }
[trigger]
channel = "A"
pre = "2 ms"
[tube]
gas = "argon"
fill_pressure = "100 mbar"
end_wall = 3
"""


@pytest.fixture
def everything(tmp_path):
    (tmp_path / "rig.toml").write_text(EVERYTHING, encoding="utf-8")
    return load_rig(tmp_path / "rig.toml")


def test_a_calibrated_plate_resolves_to_si():
    rig = parse_rig()
    assert rig.channels["CH1"].sensor == GradientSensor(
        name="gauge",
        material=LIBRARY["bismuth"],
        thickness=0.0002,
        area=1.6e-5,
        sensitivity=0.008,
        backing=(Layer(LIBRARY["mica"], 5e-5), Layer(LIBRARY["stainless-steel"])),
    )
    assert (rig.name, rig.trigger, rig.tube, rig.channels["CH1"].gain) == ("tube", Trigger(), None, 20.0)


def test_every_kind_gets_its_volts(everything):
    slopes = {name: sensor.slope(293.15) for name, sensor in everything.sensors.items()}
    assert slopes == pytest.approx(
        {
            "plates": 12 * 52e-6 * math.sin(math.radians(74)) / 2 * 20,
            "film": 0.0024,
            "coax": 60.5e-6,
            "pile": 8e-9 * 2 / 0.5e-6,
            "fast": 8e-9,
            "camera": 1.0,
        },
        rel=2e-3,
    )
    assert parse_channel(ALTP).sensor.responsivity == 8e-9


def test_settings_reach_the_channels_and_the_tube(everything):
    a, b, c = everything.channels.values()
    assert (a.position, a.baseline, a.limits, a.bandwidth, a.wall) == (1.2, (-1e-3, 0), (-5, 5), 2e5, "side")
    assert (b.baseline, b.flow.distance, b.ambient_temperature, c.wall) == (0.03, 0.05, 293.15, "end")
    assert (everything.tube.fill_pressure, everything.tube.fill_temperature) == (1e4, 293.15)
    assert everything.materials["macor"].conductivity_at(600) == 1.9
    assert everything.materials["brick"].density == pytest.approx(0.7 * 2230)


def test_a_crystal_has_the_conductivity_of_its_cut_unless_calibrated():
    assert parse_channel(CRYSTAL).sensor.element.material.conductivity == pytest.approx((5.3 + 9.2) / 2)
    calibrated = parse_channel(CRYSTAL + "sensitivity = 0.008\narea = 16e-6")
    assert calibrated.sensor.element.material.conductivity == 7.2


def test_a_thermocouple_with_no_effusivity_takes_its_legs_and_says_so():
    with pytest.warns(ShockfluxWarning, match="shockflux calibrate"):
        sensor = parse_channel('kind = "thermocouple"\ntype = "E"').sensor
    legs = math.sqrt(8730 * 428 * 17.6), math.sqrt(8885 * 390 * 21.2)
    assert min(legs) < sensor.element.material.effusivity_at(295) < max(legs)


def test_tolerances_gather_from_every_level_and_the_nearest_to_the_channel_wins():
    channel = parse_channel(
        """
        kind = "thin-film"
        volts_per_kelvin = 0.0024
        backing = [{ material = "tape", thickness = "50 um", tolerance = { thickness = "± 5 um" } }, "copper"]
        tolerance = { sensitivity = "3 %", density = 0.02 }
        """,
        "tolerance = { gain = 0.01, sensitivity = 0 }",
        '[materials.tape]\nbase = "polyimide"\ntolerance = { conductivity = "8 %", density = "9 %" }',
    )
    assert dict(channel.tolerances) == pytest.approx(
        {"backing[0].conductivity": 0.08, "backing[0].thickness": 0.1, "density": 0.02, "gain": 0.01}
    )


def through_json(rig):
    return rig_from_document(json.loads(json.dumps(rig.document, allow_nan=False, sort_keys=True)), "shot")


def test_the_document_reads_back_equal_and_spells_out_the_library(everything):
    assert through_json(everything) == everything
    assert through_json(everything).document == everything.document
    assert everything.document["sensors"]["pile"]["backing"][0]["material"]["conductivity"] == 401.0


@given(st.floats(100, 50_000))
def test_any_effusivity_reads_back_equal(effusivity):
    rig = parse_rig(f'kind = "temperature"\neffusivity = {effusivity!r}')
    assert through_json(rig) == rig


def test_the_document_records_channels_changed_in_code():
    rig = parse_rig()
    changed = replace(vary(rig.channels["CH1"], "thickness", 1.5), name="CH2", model="steady")
    rig = replace(rig, channels=rig.channels | {"CH2": changed})
    assert through_json(rig).channels == rig.channels


def test_a_newer_document_is_refused_by_name():
    with pytest.raises(InputError, match="shot 3: rig format 2 is newer"):
        rig_from_document({"format_version": 2, "novelty": 1}, "shot 3")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends_do_not_matter(tmp_path, encoding, line_end):
    text = "# Stoßrohr\n" + rig_text(GRADIENT.replace("um", "µm").replace("^2", "²"))
    (tmp_path / "rig.toml").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert load_rig(tmp_path / "rig.toml") == parse_rig()


def test_an_accent_typed_as_a_separate_character_is_joined(tmp_path):
    (tmp_path / "rig.toml").write_text(rig_text(channel='source = "Kanal A\u0308"'), encoding="utf-8")
    assert load_rig(tmp_path / "rig.toml").channels["CH1"].source == "Kanal \xc4"


def test_a_data_file_given_as_the_rig_is_refused_by_its_size(tmp_path):
    (tmp_path / "rig.toml").write_bytes(b"0,1\n" * 1_100_000)
    with pytest.raises(InputError, match="over 4 MiB"):
        load_rig(tmp_path / "rig.toml")


def test_the_reference_rigs_load_without_a_warning(shared):
    rigs = [load_rig(path) for path in shared.glob("*/*/rig.toml")]
    assert len(rigs) >= 9
    assert all(through_json(rig) == rig for rig in rigs)


def test_a_channel_is_found_by_name_or_as_the_only_one(everything):
    assert parse_rig(FILM).channel(None).name == "CH1"
    with pytest.raises(InputError, match="A, B, C"):
        everything.channel(None)
    with pytest.raises(InputError, match="did you mean 'B'"):
        everything.channel("b")
