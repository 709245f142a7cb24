"""The small ways in which each vendor's text export differs from a plain table."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from service.files.text import facts
from service.files.text.cells import Clock
from service.files.text.facts import Facts
from service.files.text.headings import Headings
from service.files.text.layout import Layout, Row, split


class Dialect(NamedTuple):
    format: str
    signature: str  # searched for in the first lines, with each separator written as a comma
    volts_and_seconds: bool = True  # where the file states no unit


LABVIEW = Dialect("labview-lvm", r"\ALabVIEW Measurement", volts_and_seconds=False)
_PLAIN = Dialect("text", "", volts_and_seconds=False)
_DIALECTS = (
    LABVIEW,
    Dialect("lecroy-text", r"\ALECROY|^Segments,\d+,SegmentSize|\ATime,Ampl$"),
    Dialect(
        "siglent-csv", r"^Record Length,Analog|^Source,CH?\d.*\nSecond,|,Source,CH\d.*\n.*,Second,|\ASecond,V"
    ),
    Dialect("tektronix-csv-tds", r"\ARecord Length,[^,]*,[^,]*,[^,]+,"),
    Dialect("tektronix-csv-dpo", r"^Model,(?:MSO|DPO|MDO|TBS|TDS|LPD)|^Sample Interval,[\s\S]*^TIME,"),
    Dialect("yokogawa-csv", r"^TraceName,|^HResolution,"),
    Dialect("keysight-csv", r"^x-axis,|^XInc:?,"),
    Dialect("rigol-csv", r"\AX(?:\(S\))?,CH|^Channel Data,|\btInc\s*=|\ATime\(s\),CH\dV"),
    Dialect("picoscope-csv", r"\A\w+,\w+ [A-H]\b.*\n\(\w+\),\("),
)


def find_dialect(layout: Layout, first_row: str) -> Dialect:
    lines = [*layout.header[:60], first_row]
    head = "\n".join(
        ",".join(cell.strip() for cell in split(line[:2000], layout.separator)) for line in lines
    )
    return next(
        (dialect for dialect in _DIALECTS if re.search(dialect.signature, head, re.MULTILINE)), _PLAIN
    )


def rigol_time_base(headings: Headings) -> list[Row]:
    """Rigol puts the time base at the right of its titles, with the values in the row of units."""
    stated = dict(zip(headings.titles, headings.units, strict=False))
    if "Start" in stated and "Increment" in stated:
        return [["t0", stated["Start"]], ["dt", stated["Increment"]]]
    return []


def siglent_names(header: Sequence[str]) -> list[str]:
    """Some models name their channels only in lines such as `Vertical Scale,CH1:0.05`."""
    scales = [line for line in header if line.startswith("Vertical Scale")]
    return re.findall(r"(CH?\d)\s*:", scales[0]) if scales else []


def labview_restarts(header: list[Row], asides: list[tuple[int, Row]], column: int) -> list[int]:
    """The rows at which a repeated LabVIEW header starts a packet that does not follow on from the last."""
    packets: dict[int, list[Row]] = {0: header}
    for row, cells in asides:
        packets.setdefault(row, []).append(cells)
    clock = Clock()
    starts = []
    for row, rows in packets.items():
        stated = Facts(rows)
        if "deltax" in stated:
            wall = clock.seconds(stated.text(["time"], column))
            starts.append(
                (row, stated.interval(column) or 0.0, stated.seconds(facts.START, column) or 0.0, wall or 0.0)
            )
    restarts = []
    for (row, interval, start, wall), (next_row, next_interval, next_start, next_wall) in pairwise(starts):
        length = (next_row - row) * interval
        # Delta_X is written with six decimals, so its rounding adds up over a packet.
        allowed = 0.5 * interval + (next_row - row) * min(5e-7, 1e-3 * interval)
        follows = any(abs(step - length) <= allowed for step in (next_start - start, next_wall - wall))
        if next_interval != interval or not follows:
            restarts.append(next_row)
    return restarts
