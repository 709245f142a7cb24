"""Telling the operator what is wrong, without flooding the log."""

import logging
import time
from collections import Counter

log = logging.getLogger(__name__)

_REPEAT_SECONDS = 10.0
_PASSING_SECONDS = 60.0


class Alerts:
    """Any thread may call it. Each `kind` must come from a bounded set, and belongs to one thread."""

    def __init__(self) -> None:
        self._standing: dict[str, tuple[str, float]] = {}  # the message, and when it lapses
        self._logged_at: dict[str, float] = {}
        self._unlogged: Counter[str] = Counter()

    def messages(self) -> list[str]:
        now = time.monotonic()
        return [message for message, until in list(self._standing.values()) if now < until]

    def is_raised(self, kind: str) -> bool:
        return kind in self._standing

    def set(self, kind: str, message: str) -> None:
        """A condition that lasts until `clear`."""
        if kind not in self._standing:
            log.error("%s", message)
        self._standing[kind] = message, float("inf")

    def clear(self, kind: str, news: str) -> None:
        if self._standing.pop(kind, None):
            log.info("%s", news)

    def event(self, kind: str, message: str) -> None:
        """Something that has happened, and may happen thousands of times a second."""
        now = time.monotonic()
        self._standing[kind] = message, now + _PASSING_SECONDS
        if kind in self._logged_at and now - self._logged_at[kind] < _REPEAT_SECONDS:
            self._unlogged[kind] += 1
            return
        skipped, self._logged_at[kind] = self._unlogged.pop(kind, 0), now
        log.warning("%s%s", message, f" ({skipped} more like it were not logged)" if skipped else "")
