"""The highest shot number a rig has used. It outlasts its shot, so that no number is ever used twice."""

from contextlib import suppress
from pathlib import Path

from service import durable
from service.archive.layout import bookkeeping, shot_numbers


def _mark(rig_folder: Path) -> Path:
    return bookkeeping(rig_folder) / "last-shot"


def last_number(rig_folder: Path) -> int:
    try:
        marked = int(_mark(rig_folder).read_bytes())
    except (FileNotFoundError, ValueError):
        marked = 0
    return max([marked, *shot_numbers(rig_folder)[-1:]])


def mark_used(rig_folder: Path, number: int) -> None:
    """Call it once the shot is in place: a crash then skips no number, and the folder stands for the mark."""
    with suppress(OSError):
        durable.write_atomically(_mark(rig_folder), b"%d\n" % number)
