"""The two threads that finish shots. Sealing has its own, so that no reduction can hold up raw data."""

import logging
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple, TypeVar

from sensor_models.errors import InputError
from service.archive.store import Archive
from service.ingest.plan import ShotPlan
from service.ingest.sealing import Sealed, seal_plan
from service.journal.reader import Reader, journal_folder
from service.rig.model import Rig
from service.runtime.alerts import Alerts
from service.shots.reducing import Summary
from service.shots.stored import reduce_stored

log = logging.getLogger(__name__)

SEALING_FULL, REDUCING_FULL = "sealing", "reducing"

_T = TypeVar("_T")
_RETRY_SECONDS = 1.0


class Job(NamedTuple):
    """A sealed shot that is still to be reduced and announced."""

    number: int
    ticket: str  # names this duty in the journal
    is_new: bool = False  # sealed just now, and so with the present rig
    received_ns: int = 0
    reply: Future[int] | None = None


class Sealer:
    """`on_sealed` gets None for a shot that no further try would seal."""

    def __init__(
        self, archive: Archive, rig: Rig, alerts: Alerts, on_sealed: Callable[[ShotPlan, Sealed | None], None]
    ) -> None:
        self._archive, self._rig, self._alerts, self._on_sealed = archive, rig, alerts, on_sealed
        self._plans: queue.Queue[ShotPlan | None] = queue.Queue()
        self._stopping = threading.Event()

    @property
    def is_busy(self) -> bool:
        return self._plans.unfinished_tasks > 0

    def submit(self, plan: ShotPlan) -> None:
        self._plans.put(plan)

    def stop(self) -> None:
        """`run` ends once all is sealed that the disk will take. The rest stays in the journal."""
        self._stopping.set()
        self._plans.put(None)

    def run(self) -> None:
        while (plan := self._plans.get()) is not None:
            try:
                sealed = _persevere(SEALING_FULL, lambda: self._seal(plan), self._alerts, self._stopping)
            except Exception as error:
                log.exception("Sealing %s failed", plan.key)
                self._alerts.set(
                    "unsealed",
                    f"A shot could not be sealed ({error}). "
                    "It stays in the journal, and is tried at the next start.",
                )
                self._on_sealed(plan, None)
            else:
                if sealed is None:
                    return
                self._on_sealed(plan, sealed)
            self._plans.task_done()
        self._plans.task_done()  # The order to stop is no shot.

    def _seal(self, plan: ShotPlan) -> Sealed:
        with Reader(journal_folder(self._archive.folder)) as reader:
            return seal_plan(self._archive, self._rig, plan, reader.read)


class Reducer:
    """`on_done` gets None for a shot whose reduction failed as a whole."""

    def __init__(
        self, archive: Archive, rig: Rig, alerts: Alerts, on_done: Callable[[Job, Summary | None], None]
    ) -> None:
        self._archive, self._rig, self._alerts, self._on_done = archive, rig, alerts, on_done
        self._jobs: queue.Queue[Job | None] = queue.Queue()
        self._stopping = threading.Event()

    @property
    def is_busy(self) -> bool:
        return self._jobs.unfinished_tasks > 0

    def submit(self, job: Job) -> None:
        self._jobs.put(job)

    def stop(self) -> None:
        self._stopping.set()
        self._jobs.put(None)

    def run(self) -> None:
        while (job := self._jobs.get()) is not None:
            try:
                summary = _persevere(REDUCING_FULL, lambda: self._reduce(job), self._alerts, self._stopping)
                if summary is None:
                    return
            except Exception as error:
                if not isinstance(error, InputError):
                    log.exception("Reducing shot %d failed", job.number)
                self._alerts.event("unreduced", f"Shot {job.number} could not be reduced: {error}")
                summary = None
            self._on_done(job, summary)
            self._jobs.task_done()

    def _reduce(self, job: Job) -> Summary:
        # An older shot keeps its own rig: the gauges may have been changed since.
        return reduce_stored(self._archive.path(job.number), self._rig if job.is_new else None).summary


def _persevere(kind: str, write: Callable[[], _T], alerts: Alerts, stopping: threading.Event) -> _T | None:
    """Try until the disk takes it. None if the service stops first."""
    while True:
        try:
            written = write()
        except OSError as error:
            alerts.set(
                kind,
                f"The archive cannot be written ({error.strerror or error}), so {kind} waits. "
                "Free some disk space; nothing that was acknowledged is lost.",
            )
            if stopping.is_set():
                return None
            stopping.wait(_RETRY_SECONDS)
        else:
            alerts.clear(kind, f"The archive can be written again, and {kind} goes on.")
            return written
