"""`shockflux serve` as a process: signals, a kill, and a disk that takes no more."""

import os
import signal
import sys

import numpy as np
import pytest

from service.archive.reading import open_shot
from tests.support.bare_frames import FLUX, heated, record, rig_file
from tests.support.brokers import Mosquitto, Watcher, is_listening, wait_until
from tests.support.service import ServiceProcess
from tests.support.serving import send

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs signals and prlimit")

SIGNALS = {"A": heated(30_000, 100), "B": heated(30_000, 150)}
STATUS, STORED = "shockflux/tube/status", "shockflux/tube/stored"


def assert_holds_the_record(path):
    shot = open_shot(path)
    assert (shot.complete, shot.late, shot.reductions) == (True, (), ("r001",))
    np.testing.assert_array_equal(shot.raw("B").samples, SIGNALS["B"])
    np.testing.assert_allclose(shot["B"].heat_flux[200:], FLUX, rtol=1e-3)


def test_sigterm_drains_the_embedded_broker_and_finishes_the_shots(tmp_path):
    with ServiceProcess(rig_file(tmp_path), tmp_path / "archive") as service:
        with Watcher(service.broker) as daq:
            send(daq, record(SIGNALS, 500, stream=1) + record(SIGNALS, 500, stream=2, channels=0))
        assert service.stop() == 0
    assert service.announced() == [1, 2]
    assert_holds_the_record(service.folder / "shot-000002.zarr")
    assert "Traceback" not in service.log
    assert "unfinished shot" not in service.log
    assert not is_listening(service.broker.port)


def test_a_stall_and_a_kill_in_mid_record_cost_nothing(tmp_path):
    sent = record(SIGNALS, 5000)
    with (
        Mosquitto(tmp_path) as broker,
        ServiceProcess(rig_file(tmp_path), tmp_path / "archive", broker=broker) as service,
        Watcher(broker.access, STATUS, STORED) as daq,
    ):
        send(daq, sent[:4])
        wait_until(lambda: [[0, 10_000]] in [receipt["ranges"] for receipt in daq.documents(STORED)])
        os.kill(service.process.pid, signal.SIGSTOP)
        send(daq, sent[4:8])
        service.kill()
        wait_until(lambda: daq.documents(STATUS)[-1] == {"online": False, "rig": "tube", "state": "lost"})
        send(daq, sent[8:])
        assert_holds_the_record(service.start().wait_for_shot(1))
        assert service.stop() == 0
    assert service.announced() == [1]


def test_a_full_disk_stops_acknowledgements_alerts_and_recovers(tmp_path):
    import resource

    def limit_files_to(size):
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    with (
        Mosquitto(tmp_path) as broker,
        ServiceProcess(rig_file(tmp_path), tmp_path / "archive", broker=broker) as service,
        Watcher(broker.access, STATUS, STORED) as daq,
    ):
        limit_files_to(20_000)
        send(daq, record(SIGNALS, 5000))
        wait_until(lambda: daq.documents(STATUS)[-1]["disk_full"])
        assert "No frame is acknowledged" in daq.documents(STATUS)[-1]["alerts"][0]
        assert (service.metric("disk_full"), daq.documents(STORED)) == (1, [])
        status, text = service.request("/api/disarm", {})
        assert (status, "free some disk space" in text) == (400, True)
        limit_files_to(resource.RLIM_INFINITY)
        assert_holds_the_record(service.wait_for_shot(1))
        assert service.metric("disk_full") == 0

        # Stopped while the disk is full, it leaves the frames with the broker.
        limit_files_to(20_000)
        send(daq, record(SIGNALS, 5000, stream=8))
        wait_until(lambda: service.metric("disk_full"))
        assert service.stop() == 0
        assert_holds_the_record(service.start().wait_for_shot(2))
