"""One line of the benchmark table."""

from typing import NamedTuple


class Row(NamedTuple):
    what: str
    measured: str
    baseline: str
    ratio: str
    target: str
    met: bool | None  # None where the row is shown for comparison only
