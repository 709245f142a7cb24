"""The analysis of given arrival times. The right answers come from the shock's own x(t)."""

import json
import math
import sys
from dataclasses import replace

import numpy as np
import pytest

from sensor_models.channel import Channel
from sensor_models.library import LIBRARY
from sensor_models.sensors import ThinFilm
from sensor_models.stack import Layer
from service.rig.model import Rig, Tube
from service.shock.analysis import analyse_shock
from service.shock.theory import theory_curves
from service.shock.trajectory import POSITION_UNCERTAINTY

FILM = ThinFilm(volts_per_kelvin=2e-3, backing=(Layer(LIBRARY["macor"]),))
SOUND = math.sqrt(5 / 3 * 208.132 * 300)
SPEED, RETURNING = 3 * SOUND, 3 * SOUND * 10 / 18
TUBE = Tube(gas="argon", fill_pressure=1e4, fill_temperature=300.0, end_wall=4.0)
FIVE = (2.0, 2.5, 3.0, 3.6, 4.0)


def rig_of(positions, tube=TUBE):
    channels = {f"G{n}": Channel(name=f"G{n}", sensor=FILM, position=x) for n, x in enumerate(positions)}
    return Rig(channels=channels, tube=tube, ambient_temperature=300.0)


def incident(position, attenuation=0.0, speed=SPEED):
    """It reaches the end wall at 5 ms, and its speed falls exponentially along the tube."""
    distance = 4.0 - position
    return 5e-3 - (-math.expm1(-attenuation * distance) / attenuation if attenuation else distance) / speed


def reflected(position):
    return 5e-3 + (4.0 - position) / RETURNING


def summaries(times):
    common = {"arrival_uncertainty_s": 2e-7, "sample_rate_Hz": 1e6, "t0_s": -1e-3, "flag_spans": {}}
    return {f"G{number}": {"arrival_s": time, **common} for number, time in enumerate(times)}


def analyse(positions=FIVE, times=None, tube=TUBE, conditions=None):
    times = [incident(position) for position in positions] if times is None else times
    shock = analyse_shock(rig_of(positions, tube), summaries(times), conditions or {})
    json.dumps(shock, allow_nan=False)
    return shock


def said(shock, kind="warnings"):
    return " ".join(shock[kind])


def test_speed_mach_number_and_states_of_a_clean_shot():
    shock = analyse()
    assert (shock["warnings"], shock["notes"]) == ([], [])
    assert (shock["speed_m_s"], shock["mach"]) == pytest.approx((SPEED, 3.0), rel=1e-5)
    assert shock["states"]["incident"]["pressure_Pa"] == pytest.approx(11e4, rel=1e-4)
    assert shock["states"]["reflected"]["temperature_K"] == pytest.approx(7.222 * 300, rel=1e-4)
    assert shock["gauges"]["G0"]["reflected_arrival_s"] == pytest.approx(reflected(2.0), rel=1e-5)
    assert [one["speed_m_s"] for one in shock["intervals"]] == pytest.approx([SPEED] * 4)
    # T₅/T₁ = (M² + 1)(3M² − 1)/(4M²) for γ = 5/3
    slope = 300 * (1.5 * 3 + 0.5 / 27)
    assert shock["states"]["reflected"]["temperature_uncertainty_K"] == pytest.approx(
        slope * shock["mach_uncertainty"], rel=2e-3
    )


@pytest.mark.parametrize("positions", [FIVE, (1.0, 2.0, 3.0), (2.0, 2.0, 3.0, 3.0, 3.5)])
def test_an_attenuating_shock_is_extrapolated_to_the_end_wall(positions):
    shock = analyse(positions, [incident(position, 0.02) for position in positions])
    assert (shock["speed_position_m"], shock["warnings"]) == (4.0, [])
    assert shock["speed_m_s"] == pytest.approx(SPEED, rel=1e-3)
    assert shock["attenuation_per_m"] == pytest.approx(0.02, rel=0.01)


def test_two_standard_deviations_cover_the_true_speed():
    random, covered = np.random.default_rng(1), []
    for _ in range(300):
        times = [
            incident(x + random.normal(0, POSITION_UNCERTAINTY), 0.01) + random.normal(0, 2e-7) for x in FIVE
        ]
        shock = analyse(times=times, tube=replace(TUBE, fill_pressure=None))
        covered.append(abs(shock["speed_m_s"] - SPEED) < 2 * shock["speed_uncertainty_m_s"])
    assert 0.93 <= np.mean(covered) <= 0.99


def test_gauges_too_close_to_show_attenuation_give_their_mean_speed():
    shock = analyse((1.0, 1.1, 1.2), [incident(1.0), incident(1.1) + 3e-7, incident(1.2)])
    assert (shock["speed_m_s"], shock["speed_position_m"]) == pytest.approx((SPEED, 1.1), rel=1e-4)
    assert "the mean between the gauges" in said(shock, "notes")


@pytest.mark.parametrize(
    "positions", [FIVE, (2.0, 3.0, 3.8), (2.5, 3.0, 3.5, 3.95), tuple(np.linspace(1, 3.9, 24))]
)
def test_any_one_gauge_may_time_the_reflected_shock(positions):
    for wrong in [index for index, position in enumerate(positions) if position < 4][-4:]:
        times = [reflected(x) if index == wrong else incident(x) for index, x in enumerate(positions)]
        shock = analyse(positions, times)
        assert shock["speed_m_s"] == pytest.approx(SPEED, rel=1e-5)
        assert f"G{wrong} is left out of the shock speed: it seems to have timed the reflected" in said(shock)


def test_most_gauges_may_time_the_reflected_shock():
    shock = analyse(times=[reflected(2.0), reflected(2.5), incident(3.0), reflected(3.6), incident(4.0)])
    assert shock["speed_m_s"] == pytest.approx(SPEED, rel=1e-5)
    assert [gauge["used"] for gauge in shock["gauges"].values()] == [False, False, True, False, True]


def test_a_spike_and_a_dead_gauge_are_left_out():
    shock = analyse(times=[incident(2.0), incident(2.5) - 3e-4, None, incident(3.6), incident(4.0)])
    assert shock["speed_m_s"] == pytest.approx(SPEED, rel=1e-5)
    assert "G1 is left out of the shock speed: it is 300 µs too early" in said(shock)
    assert "G2 is left out of the shock speed: it shows no heating" in said(shock)


def test_arrivals_that_cannot_be_the_shocks_are_left_out():
    given = summaries([-1e-3, *map(incident, FIVE[1:])])
    given["G1"]["flag_spans"] = {"no_value": [[incident(2.5) - 1e-4, incident(2.5) - 1e-6]]}
    del given["G2"]
    reasons = [gauge["reason"] for gauge in analyse_shock(rig_of(FIVE), given, {})["gauges"].values()]
    assert reasons == [
        "it has too little quiet signal before its heating",
        "samples are missing where its heating begins",
        "it has no result in this shot",
        None,
        None,
    ]


def test_a_covered_gauge_is_too_slow_to_time_the_shock():
    rig = rig_of(FIVE)
    rig.channels["G4"] = replace(
        rig.channels["G4"], sensor=replace(FILM, cover=(Layer(LIBRARY["macor"], 2e-5),))
    )
    shock = analyse_shock(rig, summaries([*map(incident, FIVE[:4]), incident(4.0) + 5e-5]), {})
    assert shock["speed_m_s"] == pytest.approx(SPEED, rel=1e-5)
    assert "G4 is left out of the shock speed: its arrival is known only to 140 µs" in said(shock)


@pytest.mark.parametrize(
    ("positions", "times"),
    [
        (FIVE, [None, None, incident(3.0), None, None]),
        (FIVE, [reflected(position) for position in FIVE]),
        (FIVE, [1e-4, 1e-4, 1.001e-4, 1e-4, 1e-4]),
        ((2.0, 3.0), [incident(2.0), reflected(3.0)]),
        ((2.0, 3.0, 4.0), [incident(2.0), incident(3.0) + 3e-4, incident(4.0)]),
    ],
    ids=["one gauge", "all reflected", "ignition pick-up", "subsonic", "three that disagree"],
)
def test_no_speed_is_better_than_a_wrong_one(positions, times):
    shock = analyse(positions, times)
    assert (shock["speed_m_s"], shock["mach"], shock["states"]) == (None, None, None)
    assert "There is no shock speed" in said(shock)


def test_a_wrong_arrival_never_bends_the_speed_silently():
    random = np.random.default_rng(2)
    for _ in range(300):
        positions = np.sort(random.choice(np.arange(1.0, 4.01, 0.25), random.integers(2, 8), replace=False))
        times = np.array([incident(position, 0.01) for position in positions])
        times[random.integers(len(times))] += random.choice([-1, 1]) * 10 ** random.uniform(-4, -2.5)
        shock = analyse(positions.tolist(), times.tolist(), replace(TUBE, fill_pressure=None))
        assert shock["warnings"], (positions, times)


def test_two_gauges_give_a_speed_that_nothing_checks():
    shock = analyse((2.0, 3.0))
    assert shock["speed_m_s"] == pytest.approx(SPEED)
    assert shock["attenuation_per_m"] is None
    assert "only two positions" in said(shock)


def test_positions_may_count_from_the_end_wall():
    rig = rig_of([4 - position for position in FIVE], replace(TUBE, end_wall=None))
    given = summaries([incident(position, 0.02) for position in FIVE])
    assert "may be the reflected one" in said(analyse_shock(rig, given, {}))
    rig.channels["G4"] = replace(rig.channels["G4"], wall="end")
    shock = analyse_shock(rig, given, {})
    assert shock["warnings"] == []
    assert (shock["speed_m_s"], shock["attenuation_per_m"]) == pytest.approx((SPEED, 0.02), rel=0.01)


def test_one_position_gives_no_analysis():
    assert analyse_shock(rig_of((3.0, 3.0, None)), summaries([1e-3] * 3), {}) is None


def test_without_a_gas_there_is_only_a_speed_until_the_shot_states_one():
    shock = analyse(tube=None)
    assert (shock["speed_m_s"], shock["mach"], shock["warnings"]) == (pytest.approx(SPEED), None, [])
    assert "the gas is not known" in said(shock, "notes")
    shock = analyse(tube=None, conditions={"gas": "Ar"})
    assert shock["mach"] == pytest.approx(3.0, rel=1e-5)
    assert shock["states"]["incident"]["pressure_ratio"] == pytest.approx(11, rel=1e-4)
    assert (shock["states"]["incident"]["pressure_Pa"], shock["gauges"]["G0"]["theory"]) == (None, [])


def test_a_shots_conditions_take_precedence():
    shock = analyse(conditions={"gas": "air", "fill_pressure": 2e3, "fill_temperature": 293.15})
    assert shock["mach"] == pytest.approx(SPEED / 343.2, rel=1e-3)
    assert shock["states"]["fill"]["pressure_Pa"] == 2e3
    assert "Behind the reflected shock air is hotter than the 800 K up to which it is ideal" in said(shock)


def test_a_misspelt_gas_costs_only_the_mach_number():
    shock = analyse(conditions={"gas": "argno"})
    assert (shock["speed_m_s"], shock["mach"]) == (pytest.approx(SPEED), None)
    assert "did you mean 'argon'" in said(shock)


def test_real_air_is_cooler_and_draws_no_warning():
    pytest.importorskip("cantera")
    ideal, real = (analyse(tube=replace(TUBE, gas="air", real_gas=real_gas)) for real_gas in (False, True))
    assert (real["gas_model"], real["warnings"]) == ("equilibrium", [])
    assert (
        0.9
        < real["states"]["reflected"]["temperature_K"] / ideal["states"]["reflected"]["temperature_K"]
        < 0.96
    )


def test_without_cantera_the_gas_is_ideal_with_a_warning(monkeypatch):
    monkeypatch.setitem(sys.modules, "cantera", None)
    shock = analyse(tube=replace(TUBE, real_gas=True))
    assert (shock["gas_model"], shock["mach"]) == ("ideal", pytest.approx(3.0, rel=1e-5))
    assert "needs Cantera" in said(shock)


def test_theory_is_drawn_only_where_it_applies():
    summary = {"shock": analyse(), "channels": summaries([0.0] * 5)}
    side = theory_curves(summary, "G0", incident(2.0) + np.array([-1e-6, 1e-4, 32e-4, 1.0]))
    for curve, fall in ((side["Laminar theory"], 32**0.5), (side["Turbulent theory"], 2)):
        assert np.isnan(curve).tolist() == [True, False, False, True]
        assert curve[1] / curve[2] == pytest.approx(fall, rel=3e-3)
    assert list(theory_curves(summary, "G4", [6e-3])) == ["End-wall theory"]
    assert theory_curves({**summary, "shock": None}, "G4", [6e-3]) == {}
