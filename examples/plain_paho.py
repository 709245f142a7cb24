"""Send one shot with only paho-mqtt and the standard library: a pattern for any language.

shockflux serve --rig examples/rig.toml --archive archive
python examples/plain_paho.py 127.0.0.1 1883
"""

import json
import math
import secrets
import struct
import sys
import time
import zlib

import paho.mqtt.client as mqtt

SAMPLE_RATE = 1e6
PRE_TRIGGER = 1e-3
VOLTS_PER_COUNT = 5 / 32768
FRAME_SAMPLES = 2000
INT16, LAST, TRIGGERED = 1, 1, 2


def acquire() -> list[int]:
    """Put your digitiser's read-out here. These counts are those of 500 kW/m² from the trigger on."""
    times = [max(index / SAMPLE_RATE - PRE_TRIGGER, 0) for index in range(6000)]
    kelvins = [2 * 5e5 * math.sqrt(seconds / math.pi) / 1500 for seconds in times]
    return [round(kelvin * 0.002 * 20 / VOLTS_PER_COUNT) for kelvin in kelvins]


def frame(first: int, end: int) -> bytes:
    flags = TRIGGERED | (LAST if end == len(counts) else 0)
    header = struct.pack("<4sBBH", b"SFX1", INT16, flags, 1)  # The record has one channel.
    header += struct.pack("<QQq", stream_id, first, start_ns)
    header += struct.pack("<ddddI", -PRE_TRIGGER, SAMPLE_RATE, VOLTS_PER_COUNT, 0.0, end - first)
    samples = struct.pack(f"<{end - first}h", *counts[first:end])
    return header + struct.pack("<I", zlib.crc32(header + samples)) + samples


def on_stored(client: mqtt.Client, userdata: object, message: mqtt.MQTTMessage) -> None:
    receipt = json.loads(message.payload)
    if (receipt["stream"], receipt["channel"]) == (str(stream_id), "CH1"):
        for low, high in receipt["ranges"]:
            unconfirmed.difference_update(
                [span for span in unconfirmed if low <= span[0] and span[1] <= high]
            )


counts = acquire()
stream_id, start_ns = secrets.randbits(64), time.time_ns()
unconfirmed = {
    (first, min(first + FRAME_SAMPLES, len(counts))) for first in range(0, len(counts), FRAME_SAMPLES)
}

client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
client.on_message = on_stored
client.connect(sys.argv[1], int(sys.argv[2]))
client.subscribe("shockflux/tube1/stored")

# The broker's acknowledgement proves nothing: send until the service says that it has the samples.
for _attempt in range(30):
    for span in sorted(unconfirmed):
        client.publish("shockflux/tube1/data/CH1", frame(*span), qos=1)
    deadline = time.monotonic() + 2
    while unconfirmed and time.monotonic() < deadline:
        if client.loop(timeout=0.1) != mqtt.MQTT_ERR_SUCCESS:
            sys.exit("The broker hung up, and the shot is not stored.")
client.disconnect()
if unconfirmed:
    sys.exit("The service did not store the shot. Is it running?")
print("The shot is on the service's disk.")
