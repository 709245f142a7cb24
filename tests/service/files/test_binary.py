"""The scopes' binary formats, and files of arrays."""

import io
import pickle
import struct
import tracemalloc
import zipfile
from datetime import datetime, timedelta

import h5py
import numpy as np
import openpyxl
import pytest
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat
from scipy.sparse import eye

from sensor_models.errors import InputError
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
    assert_is_the_shot,
    notes,
    read,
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


@pytest.mark.parametrize("kind", FILES)
def test_each_format_gives_the_shot_whatever_the_file_is_called(tmp_path, kind):
    format, names, units, content = FILES[kind]
    recording = read(tmp_path, content(), "shot.csv")
    assert_is_the_shot(recording, names, units)
    assert recording.format == format


@pytest.mark.parametrize(
    "content",
    [made.wfm([CODES_B, CODES_A]), made.trc([CODES_B, CODES_A]), made.keysight_bin([("1", B), ("1", A)])],
    ids=["wfm", "trc", "bin"],
)
def test_segments_are_never_joined_and_can_be_chosen(tmp_path, content):
    with pytest.raises(InputError, match=r"2 segments.*--segment"):
        read(tmp_path, content)
    assert_is_the_shot(read(tmp_path, content, segment=2))


@pytest.mark.parametrize(
    "content",
    [
        made.isf(form="ENV"),
        made.wfm(storage=1),
        made.trc(record_type=6),
        made.keysight_bin([("1", A, B)], kind=2),
    ],
    ids=["isf", "wfm", "trc", "bin"],
)
def test_an_envelope_is_named(tmp_path, content):
    assert all("envelope" in trace.unfit for trace in read(tmp_path, content).channels)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: made.trc(record_type=5), "IQ"),
        (lambda: made.isf(form="XY"), "XY record"),
        (lambda: made.isf().replace(b'XUNIT "s"', b'XUNIT "Hz"'), "spectrum"),
        (lambda: made.keysight_bin(x_unit=6), "spectrum"),
        (lambda: mat({"t": TIME, "z": A + 1j * B}), "IQ"),
        (lambda: mat({"name": "run 17"}), "no array of numbers"),
        (lambda: tdms(("g", "z", A + 1j * B, WAVEFORM)), "IQ"),
        (lambda: mat({"t1": TIME, "time2": TIME * 2, "gauge": A}), "not clear which"),
        (lambda: xlsx(data=[["time_s", "CH1"], [0, 1], [1, "x"], [2, 3], [3, 4]]), "sheet 'data': row 3"),
        (lambda: b"\x89PNG\r\n\x1a\n" + bytes(50), "picture"),
        (lambda: b"\xd0\xcf\x11\xe0" + bytes(50), "old Excel"),
        (lambda: bytes(range(256)) * 4, "no format"),
    ],
)
def test_refusals_name_their_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content())


@pytest.mark.parametrize(
    "content",
    [
        made.isf(np.minimum(CODES_A * 2, 127), kind="i1"),
        made.isf(np.minimum(CODES_A * 2, 127) * 256),
        made.trc([np.minimum(CODES_A * 2, 127)]),
        made.wfm([np.minimum(CODES_A * 2, 117)], kind="i1"),
        tdms(("g", "CH1", np.minimum(CODES_A * 500, 32767).astype("i2"), WAVEFORM | LINEAR)),
    ],
    ids=["isf bytes", "isf words", "trc", "wfm", "tdms"],
)
def test_the_converters_range_comes_with_the_samples(tmp_path, content):
    trace = read(tmp_path, content).channels[0]
    assert trace.limits[1] == pytest.approx(trace.values.max())
    assert trace.limits[0] < trace.values.min()


def test_a_tdms_file_with_room_reserved_after_it(tmp_path):
    recording = read(tmp_path, daqmx() + bytes(1000))
    assert_is_the_shot(recording)
    assert not notes(recording)


@pytest.mark.parametrize("key", [b"NI_Number_Of_Scales", b"Polynomial_Coefficients_Size"])
def test_a_wild_count_of_ni_scales_allocates_nothing(tmp_path, key):
    content = daqmx().replace(key + struct.pack("<II", 7, 2), key + struct.pack("<II", 7, 10**8))
    with pytest.raises(InputError, match=r"damaged: NI_\S+ is 100000000"):
        read(tmp_path, content)


def test_a_mat_file_with_other_things_beside_the_shot(tmp_path):
    others = {
        "cell": np.array(["a", 2.0], object),
        "sparse": eye(3).tocsc(),
        "empty": [],
        "nested": {"a": {"b": 1}},
    }
    assert_is_the_shot(
        read(
            tmp_path, mat({"time": TIME, "CH1": A, "flag": True, "fft": np.fft.fft(A), "text": "é", **others})
        ),
        ["CH1"],
    )


def test_a_mat_element_of_unknown_type_never_reaches_scipy(tmp_path):
    content = mat({"data": TABLE}).replace(
        struct.pack("<II", 9, TABLE.nbytes), struct.pack("<II", 0, TABLE.nbytes)
    )
    with pytest.raises(InputError, match="not laid out as its header says"):
        read(tmp_path, content)


def test_dates_in_a_workbook(tmp_path):
    stamps = [datetime(2021, 3, 3, 23, 59, 50) + timedelta(seconds=at / 2) for at in range(COUNT)]
    trace = read(tmp_path, xlsx(log=[["Time", "TC"], *zip(stamps, A.tolist(), strict=True)])).channels[0]
    assert trace.sample_rate == 2


class Tripwire:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_ever_unpickled(tmp_path):
    tripwire = np.array([Tripwire(tmp_path / "tripped")] * 2)
    for content in (saved(np.save, tripwire), saved(np.savez, x=tripwire), pickle.dumps(tripwire)):
        with pytest.raises(InputError, match="never loaded"):
            read(tmp_path, content)
    recording = read(tmp_path, saved(np.savez, time=TIME, CH1=A, settings=tripwire))
    assert_is_the_shot(recording, ["CH1"])
    assert "never loaded" in notes(recording)
    assert not (tmp_path / "tripped").exists()


def test_a_zip_that_unpacks_beyond_the_limit_is_not_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr("service.files.formats.MAX_FILE_BYTES", 1 << 20)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("x.npy", bytes(2 << 20))
    with pytest.raises(InputError, match="unpacks to more than"):
        read(tmp_path, stream.getvalue())


FUZZED = [
    "isf",
    "wfm",
    "trc",
    "bin",
    "tdms",
    "mat",
    "mat, matrix",
    "mat, PicoScope",
    "npy",
    "npz",
]


@pytest.mark.parametrize("kind", [*FUZZED, "tdms, DAQmx", "mat 7.3", "xlsx"])
def test_a_file_that_is_cut_off_says_so(tmp_path, kind):
    content = FILES[kind][3]()
    for size in np.linspace(140, len(content) - 9, 25).astype(int):
        try:
            said = notes(read(tmp_path, content[:size]))
        except InputError as error:
            said = str(error)
        assert "cut off" in said, size


@pytest.mark.parametrize("kind", FUZZED)
def test_a_damaged_header_gives_a_message_and_allocates_nothing(tmp_path, kind):
    content, random = FILES[kind][3](), np.random.default_rng(5)
    read(tmp_path, content)
    refused = 0
    tracemalloc.start()
    try:
        for at in random.integers(0, min(len(content), 900) // 4, 60) * 4:
            word = struct.pack("<I", random.choice([0, 10**8, 2**31 - 1, 2**32 - 1]))
            try:
                read(tmp_path, content[:at] + word + content[at + 4 :])
            except InputError:
                refused += 1
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert refused and peak < 50e6
