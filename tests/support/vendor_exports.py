"""The text exports of each vendor's families of instruments, filled with a made-up shot."""

from tests.support.recordings import COUNT, TIME, A, B, rows
from tests.support.vendor_headers import (
    INDEX,
    LVM_OPENING,
    MSO5_BLOCKS,
    ONE,
    QUOTED_TDS,
    TWO,
    beside,
    infiniium,
    lecroy,
    lvm_packet,
    tds_header,
    yokogawa,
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
    "lvm as a waveform spreadsheet": (
        "text",
        ["Y[0]"],
        None,
        "waveform\t[0]\nt0\t03.03.2021  10:00:00.25\ndelta t\t1.0E-6\n\ntime (s)\tY[0]\n"
        + ONE.replace(",", "\t"),
    ),
    "siglent with all units in one cell": (
        "siglent-csv",
        CH,
        ["V", "A"],
        f"Record Length,Analog:{COUNT}\nVertical Units,CH1:V CH2:A,,\n"
        f"Source,CH1,CH2\nSecond,Value,Value\n{TWO}",
    ),
    "dpo7000 dat, whose header is bare numbers": (
        "text",
        None,
        None,
        f"{COUNT}\n1.0e-006\n10\n0.25\n-1.0e-005\n" + rows("{:.8e}", A),
    ),
    "dpo7000 without time": ("text", None, None, beside(QUOTED_TDS, rows(",{:.4f}", A))),
    "ds1000z with times for its sequence": (
        "rigol-csv",
        CH,
        VOLTS,
        f"X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1.0e-05,1.0e-06\n{TWO}",
    ),
    "mso5000 with logic": (
        "rigol-csv",
        ["CH1"],
        ["V"],
        "Time(s),CH1(V),D7-D0\n" + rows("{:.6E},{:.2e},{}", TIME, A, INDEX % 5),
    ),
}
