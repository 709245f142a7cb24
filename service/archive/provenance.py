"""When, and by which software, something was written."""

import functools
from datetime import UTC, datetime, timedelta

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def iso_time(unix_ns: int | None) -> str | None:
    """UTC to the microsecond. A clock that is absent or beyond the calendar gives None."""
    try:
        moment = None if unix_ns is None else _EPOCH + timedelta(microseconds=int(unix_ns) // 1000)
    except OverflowError:
        return None
    return moment.isoformat(timespec="microseconds") if moment else None


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


@functools.cache
def software_version() -> str:
    from importlib.metadata import version

    return version("shockflux")
