import csv
import socket
import tempfile

import psutil
import pytest

from tests.support.archived_steps import FLUX, add_shot, flip_a_byte
from tests.support.brokers import wait_until


def test_an_export_holds_the_chosen_channels_and_time(site):
    reply = site.ask("GET", "/api/shots/1/export", channels="B", start=300e-6, end=399e-6, all="true")
    assert reply.headers["Content-Disposition"] == 'attachment; filename="tube-shot-000001-r001.csv"'
    rows = list(csv.DictReader(reply.body.decode().splitlines()))
    assert [float(row["B_heat_flux_W_m2"]) for row in rows] == pytest.approx([FLUX] * 100, rel=2e-3)
    assert "B_signal_V" in rows[0] and "A_flags" not in rows[0]


def test_a_damaged_shot_gives_a_message_and_no_file(empty_site):
    flip_a_byte(empty_site.archive.path(add_shot(empty_site.archive)) / "reductions/r001/A/heat_flux/c/0")
    reply = empty_site.ask("GET", "/api/shots/1/export")
    assert (reply.status, "fails its checksum" in reply.json["error"]) == (500, True)


def test_an_unreduced_shot_has_nothing_to_export(site):
    reply = site.ask("GET", "/api/shots/3/export")
    assert (reply.status, "reprocess" in reply.json["error"]) == (404, True)


def test_a_viewer_who_leaves_leaves_no_process_and_no_file(site, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    others = set(psutil.Process().children())
    with socket.create_connection(("127.0.0.1", site.port)) as viewer:
        viewer.sendall(b"GET /api/shots/1/report HTTP/1.1\r\nHost: localhost\r\n\r\n")
        wait_until(lambda: set(psutil.Process().children()) - others, "the report to be begun")
    wait_until(lambda: not any(tmp_path.iterdir()), "the temporary folder to go")
    assert set(psutil.Process().children()) <= others
