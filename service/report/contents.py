"""What a report holds, whatever its format."""

from dataclasses import dataclass

from service.archive.reading import Shot
from service.digest.digest import digest_of
from service.digest.facts import gather
from service.digest.wording import Answer, Remark, Table
from service.report.charts import Chart, Window, charts

# Tables in one row stand side by side where the width allows.
_ROWS = (
    ("results",),
    ("conditions", "shock", "provenance"),
    ("arrivals", "states"),
    ("channels",),
    ("budget",),
)

LEVEL_COLOURS = {"good": "#00735a", "warn": "#b36b00", "bad": "#b3261e", "none": "#6b7280"}
# Colour alone would be lost on a colour-blind reader or a grey printer.
LEVEL_MARKS = {"good": "✓", "warn": "▲", "bad": "✗", "none": "•"}


@dataclass(frozen=True)
class Contents:
    title: str
    subtitle: str
    verdict: list[Answer]
    note: str
    remarks: list[Remark]
    charts: list[Chart]
    table_rows: list[list[Table]]


def contents_of(shot: Shot, reduction: str | None, window: Window | None) -> Contents:
    facts = gather(shot, reduction)
    digest = digest_of(facts)
    rows = ([digest.tables[name] for name in row if name in digest.tables] for row in _ROWS)
    return Contents(
        title=f"{shot.rig_name}, shot {shot.number}",
        subtitle=f"{shot.time[:10]} {shot.time[11:19]} UTC",
        verdict=digest.verdict,
        note=shot.notes.text,
        remarks=digest.remarks,
        charts=list(charts(facts, window)),
        table_rows=[row for row in rows if row],
    )
