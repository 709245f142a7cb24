"""Sets of sample indices."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable

from service.archive.raw import Span, uncovered


class Ranges:
    """Half-open spans, kept sorted and merged."""

    def __init__(self, spans: Iterable[Span] = ()) -> None:
        self.spans: list[Span] = []
        for first, end in spans:
            self.add(first, end)

    def add(self, first: int, end: int) -> None:
        if first >= end:
            return
        low = bisect_left(self.spans, first, key=_end)
        high = bisect_right(self.spans, end, key=_first)
        if low < high:
            first, end = min(first, self.spans[low][0]), max(end, self.spans[high - 1][1])
        self.spans[low:high] = [(first, end)]

    def touching(self, first: int, end: int) -> list[Span]:
        """The whole spans that share an index with a window."""
        if first >= end:
            return []
        return self.spans[
            bisect_right(self.spans, first, key=_end) : bisect_left(self.spans, end, key=_first)
        ]

    def within(self, first: int, end: int) -> list[Span]:
        return [(max(low, first), min(high, end)) for low, high in self.touching(first, end)]

    def missing(self, first: int, end: int) -> list[Span]:
        return uncovered(self.touching(first, end), first, end)

    def covers(self, first: int, end: int) -> bool:
        place = bisect_right(self.spans, first, key=_first)
        return first >= end or (place > 0 and self.spans[place - 1][1] >= end)


def count(spans: Iterable[Span]) -> int:
    return sum(end - first for first, end in spans)


def _first(span: Span) -> int:
    return span[0]


def _end(span: Span) -> int:
    return span[1]
