"""The one reduction of a whole shot, for live data, files and reprocessing alike."""

import logging
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from dsp.reduction import Reduction
from dsp.result import Result
from sensor_models.channel import Baseline
from sensor_models.errors import InputError
from sensor_models.sensors import Model
from service.archive.damage import DamagedShotError
from service.archive.provenance import iso_time
from service.archive.raw import RawShot
from service.archive.record import Record
from service.archive.summaries import with_shock_analysis
from service.cores import usable_cores
from service.plain_json import plain_json
from service.rig.model import Rig
from service.shots.overrides import Overrides

log = logging.getLogger(__name__)

NOT_IN_RIG = "not in the rig"

Summary = dict[str, Any]
# Takes a channel's reduction and uses up its blocks, before the summary is read.
Keep = Callable[[Record, Reduction], None]


@dataclass(frozen=True, kw_only=True)
class ShotData:
    records: Sequence[Record]
    number: int | None
    time: str | None
    origin: str
    complete: bool
    notes: Sequence[str]
    conditions: Mapping[str, Any] = field(default_factory=dict)


def reduce_shot(shot: ShotData, rig: Rig, overrides: Overrides, keep: Keep, threads: int) -> Summary:
    """Reduce each channel, and sum the shot up. A channel that fails costs no other; the summary says why."""

    def attempt(record: Record) -> Summary | str:
        return _reduce_channel(record, rig, overrides, keep)

    with ThreadPoolExecutor(threads) as pool:
        outcomes = dict(zip((r.name for r in shot.records), pool.map(attempt, shot.records), strict=True))
    channels = {name: outcome for name, outcome in outcomes.items() if not isinstance(outcome, str)}
    summary: Summary = {
        "rig": rig.name,
        "shot": shot.number,
        "reduction": None,
        "time": shot.time,
        "origin": shot.origin,
        "complete": shot.complete,
        "notes": [*shot.notes, *(f"{r.name}: {note}" for r in shot.records for note in r.notes)],
        "channels": channels,
        "unreduced": {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, str)},
        "gaps": {record.name: plain_json(record.gaps) for record in shot.records if record.gaps},
    }
    return with_shock_analysis(summary, rig, shot.conditions)


def _reduce_channel(record: Record, rig: Rig, overrides: Overrides, keep: Keep) -> Summary | str:
    if record.name not in rig.channels:
        return NOT_IN_RIG
    try:
        reduction = Reduction(
            record,
            record.sample_rate,
            rig.channels[record.name],
            t0=record.t0,
            baseline=overrides.baseline,
            model=overrides.model,
            limits=record.limits,
        )
        keep(record, reduction)
        summary: Summary = plain_json(reduction.summary.as_dict())
    except (DamagedShotError, OSError, MemoryError):
        # These are no property of the channel: nothing is stored, and a later try may succeed.
        raise
    except InputError as error:
        return str(error)
    except Exception as error:
        log.exception("Reducing channel %s failed", record.name)
        return f"{type(error).__name__}: {error}"
    return summary


def reduce_in_memory(
    raw: RawShot, rig: Rig, *, model: Model | None = None, baseline: Baseline | None = None
) -> tuple[dict[str, Result], Summary]:
    """Reduce a shot that is in no archive."""
    results: dict[str, Result] = {}

    def keep(record: Record, reduction: Reduction) -> None:
        results[record.name] = reduction.result()

    shot = ShotData(
        records=[Record([channel]) for channel in raw.channels],
        number=None,
        time=iso_time(raw.trigger_ns),
        origin=raw.origin,
        complete=raw.whole,
        notes=raw.notes,
    )
    summary = reduce_shot(shot, rig, Overrides(model, baseline), keep, usable_cores())
    return {name: results[name] for name in summary["channels"]}, summary
