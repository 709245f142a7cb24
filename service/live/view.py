"""How the web layer sees the running service. Viewers pull snapshots, so they can never slow the ingest.

The snapshot classes hold only JSON types, with `None` for NaN: `dataclasses.asdict` gives the API's document.
"""

from dataclasses import dataclass
from typing import Literal, Protocol

from prometheus_client import CollectorRegistry

# starting: replaying the journal or compiling kernels.  capturing: a shot's samples are still arriving.
# saving: sealing or reducing.  holdoff: saved, and the level trigger is waiting to re-arm.
State = Literal["starting", "armed", "disarmed", "capturing", "saving", "holdoff", "stopping"]

# waiting: nothing received yet.  streaming: a continuous stream is arriving.  silent: it stopped without its
# last frame.  idle: a stream ended in good order, or the channel sends triggered records.
Activity = Literal["waiting", "streaming", "silent", "idle"]

TRACE_SECONDS = 10.0


@dataclass(frozen=True, slots=True)
class BrokerStatus:
    connected: bool
    address: str  # never holds a password
    embedded: bool
    error: str | None  # why the last attempt failed, while not connected


@dataclass(frozen=True, slots=True)
class DiskStatus:
    free_bytes: int
    total_bytes: int
    low: bool
    full: bool  # a write failed: nothing is acknowledged until one succeeds
    buffer_bytes: int
    buffer_limit_bytes: int
    buffer_seconds: float  # how far back `capture` can reach


@dataclass(frozen=True, slots=True)
class Trace:
    """Heat flux in W/m² in equal time bins, oldest first. A bin with no samples is `None`.

    Of a continuous stream: the last `TRACE_SECONDS` (longer for a slow one), in Unix time.
    Of a triggered record: the whole record so far, in seconds from its trigger.
    """

    triggered: bool
    start: float  # left edge of the first bin, s
    step: float  # s
    minimum: list[float | None]
    mean: list[float | None]
    maximum: list[float | None]


@dataclass(frozen=True, slots=True)
class ChannelHealth:
    name: str
    in_rig: bool  # if not, its raw samples are kept but it has no flux
    activity: Activity
    silent_seconds: float | None  # since its last frame
    sample_rate: float | None
    offset_volts: float | None  # the quiet level at the DAQ
    noise_volts: float | None  # one standard deviation
    trigger_level_volts: float | None  # above the quiet level; None if this channel cannot trigger
    clipping: bool  # within the last `TRACE_SECONDS`, or in the last record
    missing_samples: int  # since the service started
    heat_flux: float | None  # mean of the newest bin, W/m²
    flags: int  # of the newest live samples
    problem: str | None  # in plain words, why there is no live flux
    trace: Trace | None


@dataclass(frozen=True, slots=True)
class Snapshot:
    rig: str
    time: float  # Unix time, s
    state: State
    armed: bool  # the level trigger; triggered records are always kept
    broker: BrokerStatus
    disk: DiskStatus
    lag_seconds: float  # how long the oldest unprocessed frame has waited
    live_degraded: bool  # overloaded: live flux skips samples, raw data are still kept
    refused_frames: int
    last_shot: int | None  # the newest shot announced since the service started
    last_shot_time: float | None  # when it was announced, Unix time
    alerts: list[str]  # what needs the operator now, in plain words
    channels: list[ChannelHealth]


class LiveView(Protocol):
    """Call these on the service's event loop. The coroutines raise `InputError` when they cannot comply."""

    @property
    def ready(self) -> bool:
        """Subscribed, with the kernels compiled."""

    @property
    def registry(self) -> CollectorRegistry:
        """The service's metrics."""

    def snapshot(self) -> Snapshot:
        """The present state. One object is shared by all callers for 0.1 s, so cache its JSON by identity."""

    async def arm(self) -> None:
        """Let the level trigger fire. The choice survives a restart."""

    async def disarm(self) -> None:
        """Stop the level trigger from firing. The choice survives a restart."""

    async def trigger(self) -> None:
        """Fire now, armed or not. Returns once the trigger is on disk; the shot follows after `post`."""

    async def capture(self, *, last: float | None = None, at: float | None = None) -> int:
        """Cut a shot from the buffer and return its number, once it is sealed and reduced.

        `last` alone takes that many seconds up to the newest sample. `at` (Unix time) alone takes the
        rig's `pre` and `post` around that moment. Both take `last` seconds centred on `at`.
        """
