"""Send one shot with shockflux.Publisher.

shockflux serve --rig examples/rig.toml --archive archive
python examples/daq_publisher.py mqtt://127.0.0.1:1883
"""

import sys

import numpy as np

import shockflux

SAMPLE_RATE = 1e6
PRE_TRIGGER = 1e-3
VOLTS_PER_COUNT = 5 / 32768


def acquire() -> dict[str, np.ndarray]:
    """Put your digitiser's read-out here. These counts are those of 500 kW/m² from the trigger on."""
    time = np.arange(6000) / SAMPLE_RATE - PRE_TRIGGER
    kelvin = 2 * 5e5 * np.sqrt(time.clip(0) / np.pi) / 1500
    return {"CH1": np.round(kelvin * 0.002 * 20 / VOLTS_PER_COUNT).astype(np.int16)}


with shockflux.Publisher(sys.argv[1], rig="tube1") as publisher:
    publisher.send_record(acquire(), SAMPLE_RATE, t0=-PRE_TRIGGER, scale=VOLTS_PER_COUNT)
print("The shot is on the service's disk.")
