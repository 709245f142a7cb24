"""The text exports of each vendor's families of instruments, filled with a made-up shot."""

from itertools import zip_longest

import numpy as np
import pytest

from sensor_models.errors import InputError
from tests.support.recordings import COUNT, START, TIME, A, B, assert_is_the_shot, notes, read, rows

INDEX = np.arange(COUNT)
ONE, TWO = rows("{:.6e},{:.4f}", TIME, A), rows("{:.6e},{:.4f},{:.4f}", TIME, A, B)


def beside(header, data):
    """Older scopes write three columns of header to the left of the first rows."""
    lines = zip_longest(header, data.splitlines(), fillvalue=",,")
    return "".join(f"{left},{right}\n" for left, right in lines)


def tds_header(source="CH1", form="Y", count=COUNT):
    return [
        f"Record Length,{count:e},",
        "Sample Interval,1.000000e-06,",
        "Trigger Point,10,",
        *[",,"] * 3,
        f"Source,{source},",
        "Vertical Units,V,",
        "Horizontal Units,s,",
        f"Pt Fmt,{form},",
        "Model Number,TDS2024C,",
        "Firmware Version,FV:v24.26,",
    ]


QUOTED_TDS = [
    f'"Record Length",{COUNT},"Points"',
    '"Sample Interval",1e-006,s',
    '"Trigger Point",10,"Samples"',
    '"Trigger Time",0.25,s',
    '"",,',
    '"Horizontal Offset",-1e-005,s',
]
MSO5_BLOCKS = (
    "Model,MSO54\nChannel,CH1,,Channel,CH2\nWaveform Type,ANALOG,,Waveform Type,ANALOG\n"
    "Horizontal Units,s,,Horizontal Units,s\nSample Interval,1.0e-06,,Sample Interval,1.0e-06\n"
    f"Record Length,{COUNT},,Record Length,{COUNT}\nZero Index,10.0,,Zero Index,10.0\n"
    "Vertical Units,V,,Vertical Units,A\n,,,,\nLabels,,\n"
)


def infiniium(names, units=None, kind="interpolation"):
    def line(key, value):
        return f"{key}:," + ",".join([str(value)] * len(names)) + "\n"

    stated = {"Revision": 0, "Type": kind, "Start": 0, "Points": COUNT, "Count": 1, "XDispRange": "6.0E-05"}
    stated |= {"XInc": "1.0000000000000E-06", "XOrg": "-1.0000000000000E-05", "Units": "Second"}
    later = (
        line("YInc", "1.2E-05") + line("YOrg", "0.1") + f"Units:,{','.join(units or ['Volt'] * len(names))}\n"
    )
    last = line("Frame", "DSO9254A:MY1") + line("Date", "3 MAR 2021") + line("Time", "10:00:00:00")
    return f",{','.join(names)}\n" + "".join(map(line, stated, stated.values())) + later + last


def yokogawa(names=("CH1", "CH2"), blocks=(1, 1), units=("V", "V")):
    def line(key, *values):
        return f'"{key}"'.ljust(22) + "".join(f",{value}" for value in values) + "\n"

    return (
        line("Header Size", 15)
        + line("Model Name", '"DL850   "')
        + line("Comment", '"      "')
        + line("BlockNumber", *blocks)
        + line("TraceName", *(f'"{name}    "' for name in names))
        + line("BlockSize", COUNT, COUNT)
        + line("VUnit", *(f'"{unit}   "' for unit in units))
        + line("SampleRate", "1000000.0", "1000000.0")
        + line("HResolution", "1.000000E-06", "1.000000E-06")
        + line("HOffset", "-1.000000E-05", "-1.000000E-05")
        + line("HUnit", '"s   "', '"s   "')
        + line("Date", '"2021/03/03"', '"2021/03/03"')
        + line("Time", '"10:00:00.25  "', '"10:00:00.25  "')
        + "\n"
    )


LVM_OPENING = (
    "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nDecimal_Separator\t.\nMulti_Headings\tYes\n"
    "Date\t2021/03/03\nTime\t10:00:00.25\n***End_of_Header***\t\n\t\n"
)


def lvm_packet(part=slice(None), x0=None, *, timed=False, clock="10:00:00.25", step="1.000000E-6"):
    def line(key, value):
        return f"{key}\t{value}\t{value}\t\n"

    return (
        "Channels\t2\t\t\n"
        + line("Samples", len(TIME[part]))
        + line("Date", "2021/03/03")
        + line("Time", clock)
        + line("Y_Unit_Label", "Volts")
        + line("X_Dimension", "Time")
        + line("X0", f"{TIME[part][0] if x0 is None else x0:.16E}")
        + line("Delta_X", step)
        + "***End_of_Header***\t\t\t\nX_Value\tgauge\tfilm\tComment\n"
        + rows("{0:.6E}" * timed + "\t{1:.6f}\t{2:.6f}", TIME[part], A[part], B[part])
    )


def lecroy(segments=1):
    triggers = "".join(f"#{at + 1},03-Mar-2021 10:00:00,{at / 8}      \n" for at in range(segments))
    return (
        f"LECROYWR625Zi,1234,Waveform\nSegments,{segments},SegmentSize,{COUNT}\n"
        f"Segment,TrigTime,TimeSinceSegment1\n{triggers}Time,Ampl\n"
    )


CH, VOLTS = ["CH1", "CH2"], ["V", "V"]
# format, names, units, content
EXPORTS = {
    "tds2000": (
        "tektronix-csv-tds",
        ["CH1"],
        ["V"],
        beside(tds_header(), rows("{:016.12f},{:9.5f},", TIME, A)),
    ),
    "tds2000 both channels": (
        "tektronix-csv-tds",
        CH,
        VOLTS,
        "".join(
            f"{left},,{right}\n"
            for left, right in zip(
                beside(tds_header(), ONE).splitlines(),
                beside(tds_header("CH2"), rows("{:.6e},{:.4f}", TIME, B)).splitlines(),
                strict=True,
            )
        ),
    ),
    "tds2000 through a German spreadsheet": (
        "tektronix-csv-tds",
        ["CH1"],
        ["V"],
        beside(tds_header(), ONE).replace(",", ";").replace(".", ","),
    ),
    "tds2000 with a title above": (
        "tektronix-csv-tds",
        ["CH1"],
        ["V"],
        "Run 17\n\n" + beside(tds_header(), ONE),
    ),
    "dpo7000": ("tektronix-csv-tds", None, ["V"], beside(QUOTED_TDS, ONE)),
    "dpo7000 txt": ("tektronix-csv-tds", None, ["V"], beside(QUOTED_TDS, ONE).replace(",", "\t")),
    "dpo2000 with peak detect": (
        "tektronix-csv-dpo",
        ["CH1"],
        ["V"],
        "Model,MSO2014\n\nPoint Format,Y,\nHorizontal Units,S,\nSample Interval,1e-06,\n"
        f"Record Length,{COUNT},\nVertical Units,V,\nLabel,,\nTIME,CH1,CH1 Peak Detect\n{TWO}",
    ),
    "mdo3000 with logic": (
        "tektronix-csv-dpo",
        ["CH1"],
        ["V"],
        "Model,MDO3014\nFirmware Version,1.20\n\nWaveform Type,ANALOG,,Waveform Type,DIGITAL,\n"
        "Point Format,Y,,Point Format,Y,\nHorizontal Units,s,,Horizontal Units,s,\n"
        "Sample Interval,1e-06,,Sample Interval,1e-06,\nVertical Units,V,,Vertical Units,V,V\n"
        "Vertical Offset,0,,Threshold Used,1.65,1.65\n,,,,,\nLabel,,,Label,,\nTIME,CH1,,TIME,D1,D0\n"
        + rows("{0:.6e},{1:.4f},,{0:.6e},{2},1", TIME, A, INDEX % 2),
    ),
    "mso5 with a header block for each channel": (
        "tektronix-csv-dpo",
        CH,
        ["V", "A"],
        f"{MSO5_BLOCKS}TIME,CH1,CH2\n{TWO}",
    ),
    "mso5 with a time column for each channel": (
        "tektronix-csv-dpo",
        CH,
        ["V", "A"],
        f"{MSO5_BLOCKS}TIME,CH1,,TIME,CH2\n" + rows("{0:.8e},{1:.8e},,{0:.8e},{2:.8e}", TIME, A, B),
    ),
    "mso4 with stamps that a spreadsheet rounded away": (
        "tektronix-csv-dpo",
        ["CH4"],
        ["V"],
        f"Model,MSO44\nSample Interval,1.0e-06\nRecord Length,{COUNT}\nVertical Units,V\n,\nTIME,CH4\n"
        + rows("{:.0E},{:.4f}", TIME, A),
    ),
    "tbs2000": (
        "tektronix-csv-dpo",
        CH,
        VOLTS,
        "Model,TBS2104B\n\nPoint Format,Y,\nHorizontal Units,S,\nSample Interval,1e-06,\n"
        f"Record Length,{COUNT},\nGating,0.0% to 100.0%,\nVertical Units,V,V\nLabel,,\nTIME,CH1,CH2\n{TWO}",
    ),
    "lecroy": ("lecroy-text", ["Ampl"], ["V"], lecroy() + ONE),
    "lecroy with spaces": ("lecroy-text", ["Ampl"], ["V"], (lecroy() + ONE).replace(",", " ")),
    "lecroy with semicolons": (
        "lecroy-text",
        ["Ampl"],
        ["V"],
        (lecroy() + ONE).replace(",", ";").replace(".", ","),
    ),
    "lecroy with stray bytes in its name": (
        "lecroy-text",
        ["Ampl"],
        ["V"],
        (lecroy() + ONE).encode().replace(b"625Zi", b"104MXi-A\xa9\xcb\x01\x00"),
    ),
    "lecroy, all traces": (
        "lecroy-text",
        ["Ampl1", "Ampl2"],
        VOLTS,
        lecroy().replace("Time,Ampl", "Time, Ampl1, Ampl2") + TWO,
    ),
    "lecroy for Excel": (
        "tektronix-csv-tds",
        None,
        ["V"],
        beside([f"Record Length,{COUNT},Points", "Sample Interval,1e-06,s", "Trigger Point,10,Samples"], ONE),
    ),
    "ds1000z": (
        "rigol-csv",
        CH,
        VOLTS,
        "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1.000000e-05,1.000000e-06\n"
        + rows("{},{:.2e},{:.2e},", INDEX, A, B),
    ),
    "ds1000z, one channel": (
        "rigol-csv",
        ["CH2"],
        ["V"],
        "X,CH2,Start,Increment,\nSequence,VOLT,-1.200000e-05,1.000000e-06\n"
        + rows("{},{:.2e},", INDEX + 2, A),
    ),
    "ds1000z in another language": (
        "rigol-csv",
        CH,
        VOLTS,
        "X,CH1,CH2,Start,Increment,\nFolge,Volt,Volt,-1.0e-05,1.0e-06\n"
        + rows("{},{:.2e},{:.2e},", INDEX, A, B),
    ),
    "ds1000z without its sequence": (
        "rigol-csv",
        CH,
        VOLTS,
        "CH1,CH2,Start,Increment,\nVolt,Volt,-1.000000e-05,1.000000e-06\n" + rows("{:.2e},{:.2e},", A, B),
    ),
    "ds1000z with an empty sequence": (
        "rigol-csv",
        CH,
        VOLTS,
        "X,CH1,CH2,Start,Increment,\n,Volt,Volt,-1.000000e-05,1.000000e-06\n" + rows(",{:.2e},{:.2e},", A, B),
    ),
    "ds1000b": ("rigol-csv", CH, VOLTS, ",CH1,CH2\nSecond,Volt,Volt\n" + TWO.replace("\n", ", \n")),
    "ds1000e": ("rigol-csv", CH, VOLTS, "X,CH1,CH2,\nSecond,Volt,Volt,\n" + TWO.replace("\n", ",\n")),
    "mso5000": ("rigol-csv", CH, VOLTS, f"Time(s),CH1V,CH2V\n{TWO}"),
    "mso5000 with its time base in the titles": (
        "rigol-csv",
        CH,
        VOLTS,
        "CH1V,CH2V,t0 = -1e-05s, tInc = 1e-06s,\n" + rows("{:+.6E},{:+.6E},,,", A, B),
    ),
    "dho800, one channel": (
        "rigol-csv",
        ["CH1"],
        ["V"],
        "CH1(V),t0 =-1.000000e-05, tInc = 1.000000e-06,\n" + rows("{:.6e},,", A),
    ),
    "infiniivision": ("keysight-csv", ["1", "2"], VOLTS, f"x-axis,1,2\nsecond,Volt,Volt\n{TWO}"),
    "infiniivision with logic and empty ends": (
        "keysight-csv",
        ["1"],
        ["V"],
        "x-axis,1,D0-D7\nsecond,Volt,\n-12.0E-06,,\n-11.0E-06,,\n"
        + rows("{:+.6E},{:+.6E},{}", TIME, A, INDEX)
        + "+50.0E-06,,\n",
    ),
    "infiniium pairs": ("keysight-csv", ["Channel 1"], ["V"], infiniium(["Channel 1"]) + "Data:,\n" + ONE),
    "infiniium values": (
        "keysight-csv",
        ["Channel 1", "Channel 2"],
        ["V", "A"],
        infiniium(["Channel 1", "Channel 2"], ["Volt", "Ampere"])
        + "Data:,,\n"
        + rows(",{:.5E},{:.5E}", A, B),
    ),
    "infiniium, a pair for each channel": (
        "keysight-csv",
        ["Channel 1", "Channel 3"],
        ["V", "A"],
        infiniium(["Channel 1", "Channel 3"], ["Volt", "Ampere"])
        + "Time Tags (Channel 1),Channel 1,Time Tags (Channel 3),Channel 3\n"
        + rows("{0:.8E},{1:.5E},{0:.8E},{2:.5E}", TIME, A, B),
    ),
    "infiniium verbose text": (
        "keysight-csv",
        None,
        ["V"],
        f"Revision:0\nType:interpolation\nPoints:{COUNT}\nXInc:1e-06\nXOrg:-1e-05\nXUnits:Second\n"
        "YUnits:Volt\nDate:3 MAR 2021\nTime:10:00:00\nData:\n" + rows("{:.5E}", A),
    ),
    "sds1000x-e": (
        "siglent-csv",
        CH,
        VOLTS,
        f"Record Length,Analog:{COUNT},\nSample Interval,Analog:1.0E-06,\nVertical Units,CH1:V, CH2:V,,\n"
        "Vertical Scale,CH1:+1.0E-01, CH2:+1.0E-01,,\nHorizontal Units,us,\nHorizontal Scale,+5.0E+00,\n"
        f"Model Number,SDS1104X-E,\nSource,CH1,CH2\nSecond,Value,Value\n{TWO}",
    ),
    "sds1000x": (
        "siglent-csv",
        ["CH2"],
        ["V"],
        f"Record Length,Analog:{COUNT}\nSample Rate,1000000.0\nVertical Scale,CH2: 0.05\n"
        f"Vertical Offset,CH2:0.00000\nHorizontal Scale, 0.000010000\nSecond,Volt\n{ONE}",
    ),
    "sds1000cml, whose stated interval is wrong": (
        "siglent-csv",
        CH,
        VOLTS,
        f"Record Length,{COUNT}\nSample Interval,CH1:0.0000000000013 CH2:0.0000000000013\n"
        f"Vertical Units,CH1:V CH2:V,,\nHorizontal Units,s,,\n\nSource,CH1,CH2\nSecond,Volt,Volt\n{TWO}",
    ),
    "sds1000 with its header beside the data": (
        "siglent-csv",
        CH,
        VOLTS,
        beside(
            [
                f"Record Length,{COUNT},",
                "Sample Interval,CH1:0.000001 CH2:0.000001,",
                "Vertical Unit,CH1:V CH2:V,",
            ],
            f"Source,CH1,CH2\nSecond,Volt,Volt\n{TWO}",
        ),
    ),
    "picoscope": (
        "picoscope-csv",
        ["Channel A", "Channel B"],
        VOLTS,
        "Time,Channel A,Channel B\n(us),(mV),(V)\n\n" + rows("{:.8f},{:.8f},{:.8f}", TIME * 1e6, A * 1e3, B),
    ),
    "picoscope in French, as text": (
        "picoscope-csv",
        ["Canal A"],
        ["V"],
        "Temps\tCanal A\n(ms)\t(V)\n\n" + rows("{:.8f}\t{:.8f}", TIME * 1e3, A).replace(".", ","),
    ),
    "picoscope with commas for both": (
        "picoscope-csv",
        ["Kanal A"],
        ["V"],
        "Zeit,Kanal A\n(us),(V)\n\n" + rows("{:.8f},{:.8f}", TIME * 1e6, A).replace(".", ","),
    ),
    "yokogawa": ("yokogawa-csv", CH, VOLTS, yokogawa() + rows("{:14.5E},{:12.3E},{:12.3E},", TIME, A, B)),
    "yokogawa without time": (
        "yokogawa-csv",
        CH,
        ["V", "A"],
        yokogawa(units=("V", "A")) + rows("   ,{:12.3E},{:12.3E}", A, B),
    ),
    "yokogawa without time or indent": (
        "yokogawa-csv",
        CH,
        ["V", "A"],
        yokogawa(units=("V", "A")) + rows("{:12.3E},{:12.3E},", A, B),
    ),
    "lvm": ("labview-lvm", ["gauge", "film"], VOLTS, LVM_OPENING + lvm_packet(timed=True)),
    "lvm without time": ("labview-lvm", ["gauge", "film"], VOLTS, LVM_OPENING + lvm_packet()),
    "lvm with commas": (
        "labview-lvm",
        ["gauge", "film"],
        VOLTS,
        (LVM_OPENING + lvm_packet()).replace("\t", ",").replace("Tab", "Comma"),
    ),
    "lvm in packets": (
        "labview-lvm",
        ["gauge", "film"],
        VOLTS,
        LVM_OPENING + "\t\n".join(lvm_packet(slice(at, at + 20)) for at in (0, 20, 40)),
    ),
    "lvm in packets, with time": (
        "labview-lvm",
        ["gauge", "film"],
        VOLTS,
        LVM_OPENING + "\t\n".join(lvm_packet(slice(at, at + 5), timed=True) for at in range(0, COUNT, 5)),
    ),
}


@pytest.mark.parametrize("export", EXPORTS)
@pytest.mark.parametrize("line_end", ["\n", "\r\n"], ids=["lf", "crlf"])
def test_each_export_gives_the_shot(tmp_path, export, line_end):
    format, names, units, content = EXPORTS[export]
    content = content.encode() if isinstance(content, str) else content
    recording = read(tmp_path, content.replace(b"\n", line_end.encode()))
    assert_is_the_shot(recording, names, units)
    assert recording.format == format
    assert "cut off" not in notes(recording)


SECOND = rows("{:.6e},{:.4f}", TIME, B)
SEGMENTED = {
    "lecroy": lecroy(2) + SECOND + ONE,
    "lecroy with running time": lecroy(2) + rows("{:.9e},{:.4f}", TIME - 1e-3, B) + ONE,
    "fastframe": beside([*QUOTED_TDS, '"FastFrame Count",2,"Frames"'], SECOND + ONE),
    "infiniium": infiniium(["Channel 1"] * 2)
    + "Time Tags (Channel 1),Channel 1,Time Tags (Channel 1),Channel 1\n"
    + rows("{0:.8E},{1:.5E},{0:.8E},{2:.5E}", TIME, B, A),
    "yokogawa history in columns": yokogawa(("CH1", "CH1"), (1, 2)) + rows(",{:.3E},{:.3E}", B, A),
    "yokogawa history in rows": yokogawa() + rows(",{:.3E},{:.3E}", B, A) + rows(",{:.3E},{:.3E}", A, B),
    "lvm": LVM_OPENING + lvm_packet(slice(30), 0.0) + "\t\n" + lvm_packet(clock="10:00:09.5"),
    "plain": "time,CH1\n" + SECOND + ONE,
    "plain with its titles again": f"time,CH1\n{SECOND}time,CH1\n{ONE}",
}


@pytest.mark.parametrize("kind", SEGMENTED)
def test_segments_are_never_joined_and_can_be_chosen(tmp_path, kind):
    with pytest.raises(InputError, match=r"2 segments.*--segment"):
        read(tmp_path, SEGMENTED[kind])
    assert_is_the_shot(read(tmp_path, SEGMENTED[kind], segment=2))
    with pytest.raises(InputError, match="no segment 3"):
        read(tmp_path, SEGMENTED[kind], segment=3)


@pytest.mark.parametrize(
    "content",
    [
        beside(tds_header(form="ENV"), ONE),
        f"Model,MSO4104\nPoint Format,ENV\nSample Interval,1e-06\nTIME,CH1\n{ONE}",
        infiniium(["Channel 1"], kind="peak detect") + "Data:,\n" + ONE,
    ],
)
def test_an_envelope_is_named(tmp_path, content):
    assert "envelope" in read(tmp_path, content).channels[0].unfit


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"Model,MSO54\nWaveform Type,IQ\nSample Interval,1e-06\nTIME,CH1_I,CH1_Q\n{TWO}", "IQ"),
        (f"Model,MSO54\nWaveform Type,RF_IQ\nSample Interval,1e-06\nTIME,I,Q\n{TWO}", "IQ"),
        ("x-axis,FFT\nHertz,dBV\n" + rows("{},{}", INDEX * 1e3, A), "spectrum"),
        ("Frequency,Channel A\n(kHz),(dBu)\n\n" + rows("{},{}", INDEX * 0.5, A), "spectrum"),
        (
            beside([*tds_header("MATH")[:8], "Horizontal Units,Hz,"], rows("{},{}", INDEX * 1e3, A)),
            "spectrum",
        ),
    ],
)
def test_what_is_no_voltage_trace_is_refused_by_name(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


@pytest.mark.parametrize("export", ["tds2000", "lecroy", "sds1000x-e", "yokogawa", "lvm", "infiniium pairs"])
def test_a_record_shorter_than_its_header_states_is_noted(tmp_path, export):
    content = "".join(EXPORTS[export][3].splitlines(keepends=True)[:-7])
    recording = read(tmp_path, content)
    assert f"holds {COUNT - 7} of the {COUNT} samples" in notes(recording)
    np.testing.assert_allclose(recording.channels[0].values, A[:-7])


def test_keysight_marks_for_over_range_and_holes(tmp_path):
    lines = ONE.splitlines()
    for at, mark in ((20, "99.999E+33"), (21, "99.999E+30"), (22, "99.999E+36"), (23, "9.9E+37")):
        lines[at] = f"{TIME[at]:.6e},{mark}"
    values = read(tmp_path, "x-axis,1\nsecond,Volt\n" + "\n".join(lines)).channels[0].values
    np.testing.assert_array_equal(values[20:24], [np.inf, -np.inf, np.nan, np.inf])


def test_labview_stamps_of_six_decimals_at_a_faster_rate(tmp_path):
    count = 4000
    times = np.arange(count) / 2.5e6
    content = (
        LVM_OPENING + lvm_packet(slice(0, 1), step="4.000000E-7").rpartition("Comment\n")[0] + "Comment\n"
    )
    trace = read(tmp_path, content + rows("{0:.6f}\t{1:.6f}\t{1:.6f}", times, np.sin(times * 1e4))).channels[
        0
    ]
    assert (len(trace.values), trace.sample_rate, trace.t_first) == (count, 2.5e6, 0)


def test_a_labview_interval_of_few_digits_is_doubted(tmp_path):
    recording = read(tmp_path, LVM_OPENING + lvm_packet(step="0.000195"))
    assert recording.channels[0].t_first == pytest.approx(START)
    assert "may be 0.3 % off; give the true rate with --sample-rate" in notes(recording)
    assert not notes(read(tmp_path, LVM_OPENING + lvm_packet(step="0.000250")))
