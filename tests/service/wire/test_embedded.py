import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from sensor_models.errors import InputError
from service.wire.embedded import EmbeddedBroker
from service.wire.frames import MAX_FRAME_BYTES
from service.wire.publisher import Publisher
from tests.support.brokers import Watcher, is_listening, wait_until


def child_of(broker):
    return psutil.Process(broker._process.pid)


def test_listens_on_its_one_loopback_port_until_stopped():
    with EmbeddedBroker(port=0) as broker:
        child = child_of(broker)
        listening = [tuple(link.laddr) for link in child.net_connections() if link.status == "LISTEN"]
        assert listening == [("127.0.0.1", broker.port)]
    assert not child.is_running()
    assert not broker.running


def test_carries_the_largest_frame_and_retains_messages():
    with EmbeddedBroker("localhost", 0) as broker, Watcher(broker.access, "big") as first:
        first.publish("kept", b"1", retain=True)
        first.publish("big", bytes(MAX_FRAME_BYTES))
        assert len(wait_until(lambda: first.messages)[0].payload) == MAX_FRAME_BYTES
        with Watcher(broker.access, "kept") as second:
            assert wait_until(lambda: second.documents("kept")) == [1]


def test_a_taken_port_is_named():
    with socket.create_server(("127.0.0.1", 0)) as occupant:
        port = occupant.getsockname()[1]
        with pytest.raises(InputError, match=f"cannot listen on 127.0.0.1:{port}.*--mqtt.*--broker"):
            EmbeddedBroker(port=port).start()


def test_restarts_on_its_port_after_dying():
    with EmbeddedBroker(port=0) as broker:
        port = broker.port
        child_of(broker).kill()
        wait_until(lambda: not broker.running)
        assert broker.start().port == port
        assert is_listening(port)


def test_is_not_opened_to_the_network_by_accident():
    with pytest.raises(InputError, match=r"SHOCKFLUX_MQTT_PASSWORD.*--allow-anonymous"):
        EmbeddedBroker("0.0.0.0", 0)
    with pytest.raises(InputError, match="no password"):
        EmbeddedBroker("0.0.0.0", 0, user="ann")


def test_enforces_its_login_and_leaves_the_password_nowhere():
    password = 'pä"ss\\{x}'
    with EmbeddedBroker(port=0, user="Lab.User", password=password) as broker:
        command = child_of(broker).cmdline()
        assert password not in " ".join(command)
        assert not Path(command[-1]).exists()
        for login in ({}, {"user": "Lab.User", "password": "wrong"}):
            with pytest.raises(InputError, match="mqtt://"):
                Publisher(broker.access.url, "tube", connect_timeout=0.5, **login)
        with Publisher(broker.access, "tube", connect_timeout=60) as publisher:
            assert publisher.connected


def test_dies_with_a_killed_parent():
    script = (
        "from service.wire.embedded import EmbeddedBroker as B;"
        "broker = B(port=0).start(); print(broker.port, flush=True); input()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as parent:
        port = int(parent.stdout.readline())
        assert is_listening(port)
        parent.kill()
    wait_until(lambda: not is_listening(port), "the orphaned broker to exit")
