"""Progress through many shots, on standard error: a bar on a terminal, an occasional line in a log."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from shockflux.cli.output import note

Item = TypeVar("Item")

_LINE_INTERVAL_S = 5.0


def with_progress(items: Iterable[Item], total: int, doing: str) -> Iterator[Item]:
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress

        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            yield from bar.track(items, total, description=doing)
        return
    due = 0.0
    for done, item in enumerate(items, 1):
        if done == total or time.monotonic() >= due:
            note(f"{doing}: {done}/{total} shots")
            due = time.monotonic() + _LINE_INTERVAL_S
        yield item
