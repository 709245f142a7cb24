import subprocess
import sys

import numpy as np

import shockflux
from tests.support.manual import ROOT
from tests.support.service import ServiceProcess


def test_each_example_publisher_delivers_its_500_kw_shot(tmp_path):
    rig_file = tmp_path / "rig.toml"
    rig_file.write_bytes((ROOT / "examples/rig.toml").read_bytes())
    with ServiceProcess(rig_file, tmp_path / "archive") as service:
        broker = service.broker
        examples = [["daq_publisher.py", broker.url], ["plain_paho.py", broker.host, str(broker.port)]]
        for number, (script, *arguments) in enumerate(examples, 1):
            subprocess.run([sys.executable, ROOT / "examples" / script, *arguments], check=True)
            result = shockflux.open_shot(service.wait_for_shot(number))["CH1"]
            assert abs(np.mean(result.heat_flux[result.time > 0]) / 5e5 - 1) < 1e-3
            assert not result.flags.any()
