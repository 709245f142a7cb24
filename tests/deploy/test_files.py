import re
import subprocess
import sys

import yaml

from tests.support.brokers import require_program
from tests.support.manual import ROOT

PROMETHEUS = ROOT / "deploy/prometheus"
UNIT = ROOT / "deploy/systemd/shockflux@.service"


def succeeds(*command, cwd=None):
    done = subprocess.run(command, capture_output=True, text=True, cwd=cwd)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_the_alerts_pass_their_unit_tests_and_each_has_one():
    succeeds(require_program("promtool"), "test", "rules", "alerts.test.yml", cwd=PROMETHEUS)
    alerts = set(re.findall(r"- alert: (\w+)", (PROMETHEUS / "alerts.yml").read_text()))
    assert alerts == set(re.findall(r"alertname: (\w+)", (PROMETHEUS / "alerts.test.yml").read_text()))


def test_systemd_accepts_the_unit_and_rates_it_hardened(tmp_path):
    analyze, unit = require_program("systemd-analyze"), tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/opt/shockflux/bin/shockflux", sys.executable))
    assert UNIT.name not in succeeds(analyze, "verify", unit)
    succeeds(analyze, "security", "--offline=true", "--threshold=20", unit)


def test_compose_mounts_only_what_prepare_makes_and_passes_real_options(prepared, cli):
    folder = prepared / "docker"
    rig = dict(line.split("=") for line in (folder / ".env").read_text().split())["RIG"]
    services = yaml.safe_load((folder / "compose.yaml").read_text().replace("${RIG}", rig))["services"]
    sources = [volume.partition(":")[0] for service in services.values() for volume in service["volumes"]]
    assert [source for source in sources if not (folder / source).exists()] == []
    assert cli(*services["shockflux"]["command"], "--help").status == 0


def test_a_second_rig_leaves_the_first_one_s_logins_alone(prepared, tmp_path):
    config, secrets = tmp_path / "config", tmp_path / "secrets"
    seen = []
    for rig in ("tube1", "tube2", "tube1"):
        succeeds(prepared / "mosquitto/configure.sh", config, secrets, rig, "localhost")
        seen.append([(secrets / name).read_text() for name in ("tube1-daq", "ca.crt")])
    assert seen[0] == seen[1] == seen[2]
    users = ["tube1-daq", "tube1-service", "tube2-daq", "tube2-service", "viewer"]
    assert sorted(re.findall(r"(?m)^user (.*)", (config / "acl").read_text())) == users
    assert sorted(re.findall(r"(?m)^(.*):\$7\$", (config / "passwords").read_text())) == users
