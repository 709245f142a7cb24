"""Reading a text file: layout, headings, header facts and rows, put together as columns."""

import re
from dataclasses import replace

import numpy as np

from sensor_models.errors import InputError
from service.files.columns import Column, traces_from
from service.files.recording import (
    ENVELOPE,
    IQ_DATA,
    LOGIC,
    MAX_COLUMNS,
    Floats,
    ReadOptions,
    Recording,
    choose_segment,
)
from service.files.text import facts
from service.files.text.cells import is_number
from service.files.text.dialects import (
    LABVIEW,
    Dialect,
    find_dialect,
    labview_restarts,
    rigol_time_base,
    siglent_names,
)
from service.files.text.facts import Facts
from service.files.text.headings import Headings, find_headings, header_rows
from service.files.text.layout import Layout, Row, find_layout, lines_from, split
from service.files.text.rows import Rows, read_rows
from service.files.titles import folded, is_time_title, known_unit, split_title
from service.text import decode_text

_SIDE_HEADER_LINES = 30


def as_utf8(content: bytes) -> bytes:
    """UTF-8 with plain line ends, and none of the padding that a crashed or old writer leaves."""
    if content.isascii() and b"\0" not in content[:4096]:
        text = content
    else:
        text = decode_text(content).encode("utf-8", "replace")
    if re.search(rb"\r[^\r\n]", text[:65536]):
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    text = text.rstrip(b"\0\x1a")
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text


def read_text(content: bytes, options: ReadOptions) -> Recording:
    text = _upright(as_utf8(content))
    layout = find_layout(text)
    dialect = find_dialect(layout, next(lines_from(text, layout.offset))[1])
    header = header_rows(layout)
    headings = find_headings(header, layout)
    width = min(max(layout.width, len(headings.titles)), MAX_COLUMNS)
    rows = read_rows(text, layout, width, allow_asides=dialect is LABVIEW)
    stated = Facts([*header, *rigol_time_base(headings)], layout.numeric)
    beside = _side_facts(text, layout)
    columns = []
    for at, values in rows.columns.items():
        if at in layout.numeric or not np.isnan(values).all():
            block = max((block for block in beside if block < at), default=None)
            columns.append(
                _column(at, values, layout, dialect, headings, stated if block is None else beside[block])
            )
    if dialect.format == "siglent-csv" and not headings.titles:
        names = dict(enumerate(siglent_names(layout.header), 1))
        columns = [
            replace(column, title=column.title or names.get(at, "")) for at, column in enumerate(columns)
        ]
    edges = _segment_edges(columns, rows, header, layout, dialect, beside.get(0, stated))
    first = 0
    if len(edges) > 2:
        first, end = edges[choose_segment(len(edges) - 1, options) :][:2]
        columns = [replace(column, values=column.values[first:end]) for column in columns]
        options = replace(options, segment=None)
    traces = traces_from(columns, options, lambda row: rows.name_row(first + row))
    return Recording(dialect.format, tuple(traces), (*rows.notes, *_layout_notes(layout, headings)))


def _upright(text: bytes) -> bytes:
    """Turn a table that has a long row for each channel into one with a column for each."""
    if text.count(b"\n", 0, 20_000) > 64 or text.count(b"\n") > 32:
        return text
    lines = [line for line in text.decode("utf-8").splitlines() if line.strip()]
    for separator in "\t;, ":
        rows = [split(line, separator) for line in lines]
        if (
            min(map(len, rows)) > 64
            and len(set(map(len, rows))) == 1
            and all(is_number(row[1]) for row in rows)
        ):
            return "".join("\t".join(column) + "\n" for column in zip(*rows, strict=True)).encode("utf-8")
    return text


def _side_facts(text: bytes, layout: Layout) -> dict[int, Facts]:
    lines = zip(lines_from(text, 0), range(_SIDE_HEADER_LINES), strict=False)
    rows = [split(line, layout.separator) for (_, line), _ in lines]
    return {block: Facts(row[block : block + 2] for row in rows) for block in layout.side_blocks}


def _column(
    at: int, values: Floats, layout: Layout, dialect: Dialect, headings: Headings, stated: Facts
) -> Column:
    title, unit = (row[at] if at < len(row) else "" for row in headings)
    column = Column(title, values, at + 1, unit=unit or None)
    if at in layout.clocks:
        return replace(column, unit="s", role="time")
    if folded(unit) == "sequence":
        return replace(column, unit=None, role="index")
    if _is_stated_time(at, title, layout, dialect, stated):
        label = unit or ("" if split_title(title)[1] else stated.text(facts.TIME_UNIT, at + 1))
        known = dialect.volts_and_seconds or dialect is LABVIEW
        label = "" if folded(label) in ("time", "unknown") else label
        return replace(column, unit=label or None, role="time", default_unit="s" if known else None)
    name = stated.own(facts.NAME, at) if dialect.volts_and_seconds else ""
    if name and not (headings.titles and dialect.format != "rigol-csv"):
        unit = unit or (found.base if (found := split_title(title)[1]) and found.factor == 1 else "")
        title = name
    kind = folded(f"{stated.text(facts.KIND, at)} {title}")
    if re.match(r"(?:rf_)?iq\b", kind):
        raise InputError(IQ_DATA)
    if dialect.volts_and_seconds and re.search(r"^env|peak detect|glitch capture", kind):
        column = replace(column, unfit=ENVELOPE)
    elif dialect.volts_and_seconds and re.search(r"^digital|^\s*d\d+(?:-d\d+)?$", kind):
        column = replace(column, unfit=LOGIC, default_unit="logic")
    elif dialect.volts_and_seconds:
        column = replace(column, default_unit="V", role="signal" if at > layout.numeric[0] else None)
    return replace(
        column,
        title=title,
        unit=(unit if folded(unit) != "value" else "") or stated.own(facts.UNIT, at) or None,
        interval=stated.interval(at),
        start=stated.seconds(facts.START, at),
        stated_count=stated.count(facts.COUNT, at),
        aliases=(title.removeprefix("Sample ").removeprefix("Glitch Capture "),),
    )


def _is_stated_time(at: int, title: str, layout: Layout, dialect: Dialect, stated: Facts) -> bool:
    if layout.side_blocks:
        return at - 3 in layout.side_blocks
    if is_time_title(split_title(title)[0]):
        return True
    if at != 0 or not dialect.volts_and_seconds or len(layout.numeric) < 2:
        return False
    if dialect.format == "rigol-csv":
        return title.upper().startswith("X")
    # A header that gives a unit or a name for the first column shows that it is no time column.
    return not stated.has_one_for_each((*facts.UNIT, *facts.NAME))


def _segment_edges(
    columns: list[Column], rows: Rows, header: list[Row], layout: Layout, dialect: Dialect, stated: Facts
) -> list[int]:
    """Where segments start, as far as the header tells. Those that restart their time are found later."""
    length = len(columns[0].values)
    timed = any(column.role == "time" for column in columns)
    size = int(stated.count(facts.COUNT, columns[-1].number - 1) or 0)
    count = int(stated.count(facts.SEGMENTS) or 1)
    if dialect.volts_and_seconds and 1 < size < length and (count > 1 or (not timed and length % size == 0)):
        return [*range(0, length, size), length]
    if dialect is LABVIEW and not timed:
        asides = [(row, split(line, layout.separator)) for row, line in rows.asides]
        return [0, *labview_restarts(header, asides, columns[0].number - 1), length]
    return [0, length]


def _layout_notes(layout: Layout, headings: Headings) -> list[str]:
    notes = ["its clock times are counted in seconds from the first row"] * bool(layout.clocks)
    for at in layout.textual:
        title = headings.titles[at] if at < len(headings.titles) else ""
        if folded(title) not in ("comment", "comments", "date") and not known_unit(title):
            notes.append(f"column {at + 1}{f' ({title!r})' if title else ''} holds text and is left out")
    return notes
