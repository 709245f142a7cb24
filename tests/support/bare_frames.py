"""Frames as a lab's own script makes them, with `struct` alone, and a rig with a known answer."""

import struct
import zlib

import numpy as np

START_NS = 1_700_000_000 * 10**9
RATE = 1e6
FLUX = 1e6
# Volts at the DAQ for each kelvin, and the effusivity of Macor.
_VOLTS_PER_KELVIN, _EFFUSIVITY = 0.002 * 20, (1.46 * 2520 * 790) ** 0.5
_CODES = {"int16": 1, "int32": 2, "float32": 3, "float64": 4}


def rig_file(folder, channels=("A", "B"), trigger="level = 0.02\npre = 1e-3\npost = 2e-3\nholdoff = 0.01"):
    """Thin films on Macor."""
    text = f'name = "tube"\n[trigger]\n{trigger}\n'
    text += (
        '[sensors.film]\nkind = "thin-film"\nvolts_per_kelvin = 0.002\nbacking = [{ material = "macor" }]\n'
    )
    text += "".join(f'[channels.{name}]\nsensor = "film"\ngain = 20\n' for name in channels)
    path = folder / "rig.toml"
    path.write_text(text, encoding="utf-8")
    return path


def heated(length, onset, rate=RATE, flux=FLUX):
    """That rig's volts, on a 30 mV offset, under a constant flux that begins at sample `onset`."""
    seconds = np.arange(-onset, length - onset).clip(0) / rate
    return 0.03 + _VOLTS_PER_KELVIN * 2 * flux * np.sqrt(seconds / np.pi) / _EFFUSIVITY


def frame(
    samples,
    first=0,
    *,
    stream=7,
    last=False,
    triggered=False,
    channels=0,
    start_ns=START_NS,
    t0=0.0,
    rate=RATE,
    scale=1.0,
    offset=0.0,
):
    fields = (_CODES[samples.dtype.name], last | triggered << 1, channels, stream, first, start_ns)
    head = struct.pack("<4sBBHQQqddddI", b"SFX1", *fields, t0, rate, scale, offset, len(samples))
    return head + struct.pack("<I", zlib.crc32(head + samples.tobytes())) + samples.tobytes()


def frames(signals, size, *, first=0, last=True, **header):
    """(channel, frame) pairs for each channel's samples, the channels taking turns."""
    return [
        (name, frame(samples[at : at + size], first + at, last=last and at + size >= len(samples), **header))
        for at in range(0, max(map(len, signals.values())), size)
        for name, samples in signals.items()
        if at < len(samples)
    ]


def record(signals, size, **header):
    return frames(signals, size, **{"triggered": True, "channels": len(signals), "t0": -1e-4, **header})
