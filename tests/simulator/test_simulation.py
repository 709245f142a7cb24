import math
from dataclasses import replace

import numpy as np
import pytest

from sensor_models.errors import InputError
from service.rig.loading import load_rig
from service.rig.model import Trigger
from simulator import tube
from simulator.daq import Daq
from simulator.demo import demo_rig
from simulator.simulation import Simulation
from simulator.tube import Conditions

ARGON_AT_MACH_3 = 3 * math.sqrt(5 / 3 * 208.13 * 295)


@pytest.fixture(scope="module")
def rig():
    whole = demo_rig()
    channels = {name: whole.channels[name] for name in ("coax", "end-wall")}
    return replace(whole, channels=channels, trigger=Trigger(pre=2e-4, post=3e-3, holdoff=0.0))


def exponent(history, start, near, far):
    early, late = history.mean([start + near, start + far], 1e-9)
    return math.log(late / early) / math.log(far / near)


def test_gauges_meet_both_shocks_at_the_right_times(rig):
    side, end = tube.fire(rig, Conditions()).values()
    assert end.arrival - side.arrival == pytest.approx(0.6 / ARGON_AT_MACH_3, rel=1e-4)
    # For γ = 5/3 the shock returns at (M² + 1)/(2M²) of its speed.
    assert side.reflected_arrival - end.arrival == pytest.approx(0.6 / (ARGON_AT_MACH_3 * 10 / 18), rel=1e-4)
    assert side.flux.heat(side.arrival) == end.flux.heat(end.arrival) == 0


def test_an_attenuating_shock_was_faster_upstream(rig):
    side, end = tube.fire(rig, Conditions(attenuation=0.02)).values()
    assert 0.6 / (end.arrival - side.arrival) == pytest.approx(ARGON_AT_MACH_3 * 1.006, rel=1e-4)


def test_the_flux_falls_as_each_regime_requires(rig):
    side, end = tube.fire(rig, Conditions()).values()
    assert exponent(side.flux, side.arrival, 2e-6, 2e-5) == pytest.approx(-0.5, abs=1e-3)
    assert exponent(side.flux, side.arrival, 5e-4, 1e-3) == pytest.approx(-0.2, abs=1e-3)
    assert exponent(end.flux, end.arrival, 1e-5, 1e-3) == pytest.approx(-0.5, abs=1e-3)
    assert end.flux.mean(0.05, 1e-6) < 1e-6


def test_the_seed_decides_the_samples(rig):
    first, again, other = (Simulation(rig, seed=seed).record().records["coax"].samples for seed in (1, 1, 2))
    assert first.dtype == np.int16
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_stream_is_unbroken_at_each_channels_rate_and_holds_the_same_shot_as_a_record(rig):
    daqs = {"coax": Daq(sample_rate=1e6, bits=None), "end-wall": Daq(sample_rate=2.5e5, bits=None)}
    simulation = Simulation(rig, daq=daqs, interval=0.05)
    captures, whole = list(simulation.stream(2)), simulation.record()
    assert [capture.shot.number for capture in captures] == [1, 1, 1, 2, 2, 2]
    for name, daq in daqs.items():
        times = np.concatenate([one.shot.trigger_time + one.records[name].time for one in captures])
        assert times == pytest.approx(np.arange(round(0.1 * daq.sample_rate)) / daq.sample_rate, abs=1e-12)
        volts, record = np.concatenate([one.records[name].volts for one in captures]), whole.records[name]
        first = round((0.025 + record.t0) * daq.sample_rate)
        assert volts[first : first + len(record.volts)] == pytest.approx(record.volts, abs=1e-4)


def test_a_record_is_lengthened_to_reach_the_last_gauge(rig):
    record = Simulation(replace(rig, trigger=Trigger(post=1e-4))).record().records["end-wall"]
    assert record.time[-1] > record.truth.arrival > 6e-4


def test_a_record_begins_early_enough_for_a_baseline_window():
    rig = demo_rig()
    rig = replace(rig, channels={"film": replace(rig.channels["film"], baseline=(-5e-3, -3e-3))})
    assert Simulation(rig).record_times("film")[0] == pytest.approx(-5e-3)


def test_rigs_without_a_tube_or_positions_can_be_simulated(shared):
    rigs = [load_rig(path) for path in sorted(shared.glob("*/*/rig.toml"))]
    assert len(rigs) >= 9
    for one in rigs:
        for record in Simulation(one, daq=Daq(sample_rate=1e5)).record().records.values():
            assert record.true_flux.max() > 1e5
            assert np.abs(record.samples).max() < 2**15 - 1


def test_what_cannot_be_simulated_is_refused(rig):
    with pytest.raises(InputError, match="overlap"):
        Simulation(rig, interval=1e-3)
    with pytest.raises(InputError, match="lower the sample rate"):
        Simulation(rig, daq=Daq(sample_rate=1e12)).record()
    with pytest.raises(InputError, match="Mach number"):
        Simulation(rig, Conditions(mach=0.9))
