"""The main job from end to end: a simulated tube, a real broker, the service and the archive."""

from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest

import shockflux
from dsp.flags import INVALIDATING
from service.rig.model import Trigger
from service.runtime.service import Service
from service.runtime.settings import Settings
from simulator.daq import Daq
from simulator.demo import demo_rig
from simulator.ledger import Ledger
from simulator.publishing import publish
from simulator.simulation import Simulation
from simulator.tube import Conditions
from tests.support.brokers import BROKER_KINDS, Mosquitto, wait_until

ANY_PORT = ("127.0.0.1", 0)
SHOTS = 2


@pytest.fixture
def serve(tmp_path):
    """`serve(rig, broker)` gives a publisher to a running service, and the summaries that it announces."""
    with ExitStack() as stack:

        def start(rig, broker):
            access = stack.enter_context(Mosquitto(tmp_path)).access if broker == "mosquitto" else None
            settings = Settings(archive=tmp_path / "archive", broker=access, mqtt=ANY_PORT, http=ANY_PORT)
            summaries = []
            service = stack.enter_context(Service(rig, settings, summaries.append))
            return stack.enter_context(shockflux.Publisher(service.broker, rig.name)), summaries

        yield start


def assert_holds_what_was_sent(shot, sent, ledger, name):
    raw, result, records = shot.raw(name), shot[name], ledger.records[sent.stream_id, name]
    samples = ledger.samples(sent.stream_id, name)
    clock = records[0].t0 + np.arange(len(samples)) / raw.sample_rate
    if records[0].truth is not sent.shot.truth[name]:  # A stream's times count from its first shot.
        clock -= sent.shot.trigger_time - ledger.shots[0].shot.trigger_time
    began = raw.t0 + (shot.trigger_ns - sent.trigger_ns) / 1e9
    first = round((began - clock[0]) * raw.sample_rate)
    assert raw.samples.dtype == samples.dtype
    assert np.array_equal(raw.samples, samples[first : first + len(raw)])

    truth = sent.shot.truth[name]
    times = clock[first : first + len(raw)]
    true_flux = truth.flux.mean(times, 1 / raw.sample_rate)
    assert times[0] < truth.arrival - 1e-4 and truth.arrival + 1e-3 < times[-1]
    assert not np.any(result.flags & INVALIDATING)
    # Samples cannot tell where between two of them a shock fell, so the truth may be a sample early or late.
    around = [truth.flux.mean(times + shift / raw.sample_rate, 1 / raw.sample_rate) for shift in (-1, 0, 1)]
    since_jumps = (times - np.array(truth.flux.jumps)[:, None]) * raw.sample_rate
    settled = np.all((since_jumps < 0) | (since_jumps > 10), axis=0)
    error = np.abs(result.heat_flux - np.clip(result.heat_flux, np.min(around, 0), np.max(around, 0)))
    noise = np.std(result.heat_flux[times < truth.arrival])
    assert noise < 0.003 * np.mean(true_flux)
    assert np.all(error[settled] <= 0.003 * true_flux[settled] + 6 * noise)
    # An ALTP forgets faster than it is sampled here, so the heat in a shock's first microsecond escapes it.
    counted = settled if name == "altp" else slice(None)
    assert np.sum(result.heat_flux[counted]) == pytest.approx(np.sum(true_flux[counted]), rel=0.003)


@pytest.mark.parametrize("continuous", [False, True], ids=["triggered", "continuous"])
@pytest.mark.parametrize("broker", BROKER_KINDS)
def test_the_archive_holds_the_samples_sent_and_the_true_flux(serve, cli, tmp_path, broker, continuous):
    rig = replace(demo_rig(), trigger=Trigger(pre=5e-4, post=4e-3, holdoff=0.2))
    daqs = {name: Daq(noise=3e-6, offset=0.03, bits=20) for name in rig.channels}
    daqs["gradient"] = Daq(noise=3e-6, offset=-0.01, sample_rate=5e5, bits=24)
    daqs["altp"] = Daq(noise=3e-5, full_scale=2.0)
    daqs["end-wall"] = Daq(noise=3e-6, bits=None)
    simulation = Simulation(rig, Conditions(attenuation=0.01, mach_scatter=0.05), daqs, seed=3, interval=0.6)
    (publisher, summaries), ledger = serve(rig, broker), Ledger()

    publish(simulation, publisher, SHOTS, continuous=continuous, ledger=ledger)
    publisher.flush()
    wait_until(lambda: len(summaries) >= SHOTS, "the shots to be announced")
    assert cli("reprocess", tmp_path / "archive", "--force", "--jobs", 1).status == 0

    paths = sorted((tmp_path / "archive" / "demo").glob("shot-*.zarr"))
    for path, sent, announced in zip(
        paths, ledger.shots, sorted(summaries, key=lambda s: s["shot"]), strict=True
    ):
        shot = shockflux.open_shot(path)
        assert shot.complete and shot.reductions == ("r001", "r002")
        assert announced["shock"]["mach"] == pytest.approx(sent.shot.mach, rel=0.005)
        assert (shot.summary["channels"], shot.summary["shock"]) == (
            announced["channels"],
            announced["shock"],
        )
        for name in rig.channels:
            assert_holds_what_was_sent(shot, sent, ledger, name)
            for array, again in shot[name].arrays.items():
                assert np.array_equal(again[:], shot.result(name, "r001").arrays[array][:], equal_nan=True)


def test_a_real_measurement_over_mqtt_agrees_with_its_reference(serve, shared):
    folder = shared / "measured" / "nstx-132406"
    rig = shockflux.load_rig(folder / "rig.toml")
    rig = replace(rig, channels={name: replace(one, baseline="first") for name, one in rig.channels.items()})
    measured, reference = (
        np.genfromtxt(folder / name, delimiter=",", names=True)
        for name in ("temperature.csv", "reference.csv")
    )
    times = measured["time_s"]
    publisher, summaries = serve(rig, "embedded")

    publisher.send_record(
        {name: measured[name] for name in rig.channels}, (len(times) - 1) / np.ptp(times), t0=times[0]
    )
    shot = shockflux.open_shot(wait_until(lambda: summaries, "the shot")[0]["path"])

    for name in rig.channels:
        found, expected = shot[name].heat_flux, reference[f"{name}_heat_flux_W_m2"]
        assert np.corrcoef(found, expected)[0, 1] >= 0.99
        assert 0.92 <= found.max() / expected.max() <= 0.96
