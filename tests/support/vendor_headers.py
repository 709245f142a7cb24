"""The headers that each vendor's text exports put round the made-up shot."""

from itertools import zip_longest

import numpy as np

from tests.support.recordings import COUNT, TIME, A, B, rows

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
