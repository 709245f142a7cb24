"""Publishing the files that are named on a command line."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from sensor_models.errors import InputError
from service.bridge.grouping import Grouping
from service.bridge.outcomes import Outcome, problem_of, remarks_of
from service.bridge.sending import Sender, fingerprint, stream_id_for
from service.files.recording import ReadOptions
from service.files.shots import shot_from_files
from service.rig.model import Rig


def publish_files(
    files: Sequence[Path], rig: Rig, options: ReadOptions, grouping: Grouping, sender: Sender
) -> Iterator[Outcome]:
    """One outcome for each shot. A bad file stops no other; a service that does not answer stops all."""
    sent = set()
    for group in _shots(list(dict.fromkeys(files)), rig, options, grouping):
        names = [str(file) for file in group]
        try:
            raw = shot_from_files(group, rig, options)
        except (InputError, OSError) as error:
            yield Outcome("refused", names, problem=problem_of(error))
            continue
        stream_id = stream_id_for(map(fingerprint, raw.channels))
        if stream_id in sent:
            yield Outcome("repeat", names, stream=str(stream_id))
            continue
        try:
            sender.send(raw.channels, stream_id, raw.trigger_ns)
        except InputError as error:
            yield Outcome("refused", names, problem=f"{', '.join(names)}: {error}")
            continue
        sent.add(stream_id)
        yield Outcome("stored", names, [c.name for c in raw.channels], str(stream_id), remarks_of(raw))


def _shots(files: list[Path], rig: Rig, options: ReadOptions, grouping: Grouping) -> list[list[Path]]:
    """Where the names tell nothing, files that each hold other channels of the rig are one shot."""
    undecided = grouping == Grouping() and not any(map(grouping.is_partial, files))
    if undecided and 1 < len(files) <= len(rig.channels) and _complement(files, rig, options):
        return [files]
    return list(grouping.groups(files).values())


def _complement(files: list[Path], rig: Rig, options: ReadOptions) -> bool:
    try:
        together = shot_from_files(files, rig, options)
    except (InputError, OSError):
        return False
    if len(together.channels) < len(files):
        return False
    # Each file must add something: none may be another shot that the rig's names pass over.
    return all(_channels_without(file, files, rig, options) < len(together.channels) for file in files)


def _channels_without(left_out: Path, files: list[Path], rig: Rig, options: ReadOptions) -> int:
    try:
        return len(shot_from_files([file for file in files if file != left_out], rig, options).channels)
    except InputError:
        return 0
