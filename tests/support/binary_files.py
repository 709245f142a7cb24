"""The made-up shot in each binary format and kind of array file."""

import io
import struct

import h5py
import numpy as np
import openpyxl
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

from tests.support import recordings as made
from tests.support.recordings import (
    CODES_A,
    CODES_B,
    COUNT,
    SCALE,
    START,
    STEP,
    TIME,
    A,
    B,
)


def saved(save, *arguments, **keywords):
    save(stream := io.BytesIO(), *arguments, **keywords)
    return stream.getvalue()


def mat(variables, **options):
    return saved(savemat, variables, **options)


def mat73(variables):
    stream = io.BytesIO()
    with h5py.File(stream, "w", userblock_size=512) as file:
        for name, value in variables.items():
            file[name] = np.atleast_2d(value)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + stream.getvalue()[128:]


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, lines in sheets.items():
        sheet = book.create_sheet(title)
        for line in lines:
            sheet.append(line)
    return saved(book.save)


WAVEFORM = {"wf_increment": STEP, "wf_start_offset": START, "unit_string": "Volts"}
LINEAR = {
    "NI_Scaling_Status": "unscaled",
    "NI_Number_Of_Scales": 1,
    "NI_Scale[0]_Scale_Type": "Linear",
    "NI_Scale[0]_Linear_Slope": SCALE,
    "NI_Scale[0]_Linear_Y_Intercept": -5 * SCALE,
    "NI_Scale[0]_Linear_Input_Source": 0xFFFFFFFF,
}


def tdms(*channels, parts=1):
    stream = io.BytesIO()
    with TdmsWriter(stream) as writer:
        for part in range(parts):
            writer.write_segment(
                [
                    ChannelObject(*path, np.array_split(data, parts)[part], keys)
                    for *path, data, keys in channels
                ]
            )
    return stream.getvalue()


def daqmx():
    """Raw int16 codes as the DAQmx driver logs them, with its polynomial from codes to volts."""

    def text(value):
        return struct.pack("<I", len(value)) + value.encode()

    def typed(value):
        if isinstance(value, str):
            return struct.pack("<I", 0x20) + text(value)
        return struct.pack("<Id", 10, value) if isinstance(value, float) else struct.pack("<II", 7, value)

    keys = WAVEFORM | {
        "NI_Scaling_Status": "unscaled",
        "NI_Number_Of_Scales": 2,
        "NI_Scale[1]_Scale_Type": "Polynomial",
        "NI_Scale[1]_Polynomial_Coefficients_Size": 2,
        "NI_Scale[1]_Polynomial_Coefficients[0]": -5 * SCALE,
        "NI_Scale[1]_Polynomial_Coefficients[1]": SCALE,
        "NI_Scale[1]_Polynomial_Input_Source": 0,
    }
    meta = struct.pack("<I", 2)
    for at in range(2):
        meta += text(f"/'task'/'Dev1/ai{at}'") + struct.pack("<IIIQ", 0x1269, 0xFFFFFFFF, 1, COUNT)
        meta += struct.pack("<8I", 1, 3, 0, 2 * at, 0, 0, 1, 4) + struct.pack("<I", len(keys))
        meta += b"".join(text(key) + typed(value) for key, value in keys.items())
    data = (np.column_stack([CODES_A, CODES_B]) + 5).astype("<i2").tobytes()
    return b"TDSm" + struct.pack("<IIQQ", 0x8E, 4713, len(meta) + len(data), len(meta)) + meta + data


TABLE = np.column_stack([TIME, A, B])
CH, VOLTS = ["CH1", "CH2"], ["V", "V"]
# format, names, units, a function that gives the content
FILES = {
    "isf": ("tektronix-isf", ["Ch1"], ["V"], made.isf),
    "isf, short keys": ("tektronix-isf", ["Ch1"], ["V"], lambda: made.isf(kind="<i2", short=True)),
    "isf, unsigned bytes": ("tektronix-isf", ["Ch1"], ["V"], lambda: made.isf(kind="u1")),
    "isf, floats": ("tektronix-isf", ["Ch1"], ["V"], lambda: made.isf(kind=">f4")),
    "isf, two curves": (
        "tektronix-isf",
        ["Ch1", "Ch2"],
        VOLTS,
        lambda: made.isf() + made.isf(CODES_B, name="Ch2"),
    ),
    "wfm": ("tektronix-wfm", None, ["V"], made.wfm),
    "wfm 1, big-endian": ("tektronix-wfm", None, ["V"], lambda: made.wfm(version=1, order=">")),
    "wfm 2, bytes": ("tektronix-wfm", None, ["V"], lambda: made.wfm(version=2, kind="i1")),
    "wfm, floats": ("tektronix-wfm", None, ["V"], lambda: made.wfm(kind="f4")),
    "trc": ("lecroy-trc", ["C3"], ["V"], lambda: made.trc(source=2)),
    "trc, big-endian bytes": (
        "lecroy-trc",
        ["C1"],
        ["V"],
        lambda: made.trc(order=">", width=1, prefix=False),
    ),
    "bin": ("keysight-bin", ["1", "2"], VOLTS, made.keysight_bin),
    "tdms": (
        "ni-tdms",
        CH,
        VOLTS,
        lambda: tdms(("g", "CH1", A, WAVEFORM), ("g", "CH2", B, WAVEFORM), parts=4),
    ),
    "tdms, scaled": (
        "ni-tdms",
        ["CH1"],
        ["V"],
        lambda: tdms(("g", "CH1", (CODES_A + 5).astype("i2"), WAVEFORM | LINEAR)),
    ),
    "tdms, DAQmx": ("ni-tdms", ["Dev1/ai0", "Dev1/ai1"], VOLTS, daqmx),
    "tdms, time channel": (
        "ni-tdms",
        ["CH1"],
        ["V"],
        lambda: tdms(
            ("g", "Time", TIME * 1e3, {"unit_string": "ms"}), ("g", "CH1", A * 1e3, {"unit_string": "mV"})
        ),
    ),
    "tdms, two groups": (
        "ni-tdms",
        ["a/CH1", "b/CH1"],
        VOLTS,
        lambda: tdms(("a", "CH1", A, WAVEFORM), ("b", "CH1", B, WAVEFORM)),
    ),
    "mat": (
        "matlab",
        CH,
        None,
        lambda: mat({"CH1": A, "t": TIME, "CH2": B, "gain": 20}, do_compression=True),
    ),
    "mat, rate": (
        "matlab",
        CH,
        None,
        lambda: mat({"CH1": A, "CH2": B, "Fs": 1e6, "t0": START}, oned_as="column"),
    ),
    "mat, matrix": ("matlab", None, None, lambda: mat({"data": TABLE})),
    "mat, time and matrix": ("matlab", None, None, lambda: mat({"time": TIME, "data": TABLE[:, 1:]})),
    "mat, struct": (
        "matlab",
        CH,
        ["V", None],
        lambda: mat({"shot": {"time_ms": TIME * 1e3, "CH1_V": A, "CH2": B}}),
    ),
    "mat 7.3": ("matlab", CH, None, lambda: mat73({"time": TIME, "CH1": A, "CH2": B})),
    "mat, Tektronix's library, which swaps the units": (
        "tektronix-mat",
        ["CH2"],
        ["V"],
        lambda: mat(
            {"waveformSource": "CH2", "horizontalUnits": "V", "verticalUnits": "s", "time": TIME, "data": A}
        ),
    ),
    "mat, PicoScope": (
        "picoscope-mat",
        ["A", "B"],
        VOLTS,
        lambda: mat({"Tstart": START, "Tinterval": STEP, "Length": COUNT, "A": A, "B": B}, format="4"),
    ),
    "mat, Keysight": (
        "keysight-mat",
        ["Channel_1"],
        ["V"],
        lambda: mat(
            {
                "Channel_1": {
                    "XInc": STEP,
                    "XOrg": START,
                    "YInc": SCALE,
                    "YOrg": 0.0,
                    "Data": CODES_A.astype("i2"),
                }
            }
        ),
    ),
    "npy": ("numpy", None, None, lambda: saved(np.save, TABLE)),
    "npy, rows": ("numpy", None, None, lambda: saved(np.save, TABLE.T.astype(">f8"))),
    "npy, fields": (
        "numpy",
        CH,
        None,
        lambda: saved(np.save, np.rec.fromarrays(TABLE.T, names="time,CH1,CH2")),
    ),
    "npz": ("numpy", CH, None, lambda: saved(np.savez_compressed, time=TIME, CH1=A, CH2=B, note="run 17")),
    "npz, nameless": ("numpy", None, None, lambda: saved(np.savez, TIME, A, B)),
    "npz, rate": ("numpy", CH, None, lambda: saved(np.savez, CH1=A, CH2=B, sample_rate=10**6, t0=START)),
    "xlsx": (
        "excel",
        CH,
        VOLTS,
        lambda: xlsx(
            about=[["Run 17"], ["argon"]],
            data=[["Run 17"], [], [None, "time", "CH1", "CH2"], [None, "ms", "mV", "mV"]]
            + [[None, *row] for row in (TABLE * 1e3).tolist()],
        ),
    ),
    "xlsx, text in one column": (
        "excel",
        CH,
        None,
        lambda: xlsx(data=[["time_s;CH1;CH2"]] + [[";".join(map(str, row))] for row in TABLE.tolist()]),
    ),
}
