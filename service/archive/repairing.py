"""Rebuilding the files of a shot that hold no data: its root, and the nodes of `late` and `reductions`."""

from collections.abc import Iterator
from pathlib import Path

from sensor_models.errors import InputError
from service import durable
from service.archive.damage import DamagedShotError
from service.archive.layout import LATE, NODE_FILE, RAW, REDUCTIONS, bookkeeping, shot_number
from service.archive.parts import Part
from service.archive.provenance import now
from service.archive.root import GROUP_CONTENT, Root, added_parts, replace_file
from service.archive.staging import shot_lock


def repair(shot: Path) -> list[str]:
    """Return what was done. An intact shot is left alone."""
    shot = shot.resolve()
    with shot_lock(shot):
        return [*_repair_root(shot), *_repair_groups(shot), *_forget_deleted_reductions(shot)]


def _repair_root(shot: Path) -> Iterator[str]:
    try:
        Root.read(shot)
    except DamagedShotError:
        root = _rebuilt_root(shot)
    else:
        return
    done = f"rebuilt {NODE_FILE}, without the notes, tags and conditions"
    if (shot / NODE_FILE).is_file():
        kept = bookkeeping(shot.parent) / f"damaged-{shot.stem}-{now()[:19].replace(':', '')}.json"
        durable.write_atomically(kept, (shot / NODE_FILE).read_bytes())
        done += f"; look for them in {kept}"
    replace_file(shot, NODE_FILE, root.encoded())
    yield done


def _rebuilt_root(shot: Path) -> Root:
    if (number := shot_number(shot.name)) is None:
        raise InputError(f"{shot}: give the folder its own name again, such as shot-000001.zarr")
    description = Part(shot, RAW).attributes["description"]
    remark = f"Its index was rebuilt on {now()[:10]}; notes and conditions from before then are lost."
    root = Root.new(shot, {**description, "shot": number, "remarks": [*description["remarks"], remark]})
    for name in [RAW, *added_parts(shot)]:
        try:
            root.list_part(name)
        except DamagedShotError:
            # A reduction can be made again. Samples cannot, so a shot is never rebuilt without them.
            if not name.startswith(REDUCTIONS):
                raise
    return root


def _forget_deleted_reductions(shot: Path) -> Iterator[str]:
    """The latest stays listed, so that its name is never given to other numbers."""
    root = Root.read(shot)
    gone = [name for name in root.names(REDUCTIONS)[:-1] if not (shot / REDUCTIONS / name).exists()]
    for name in gone:
        root.unlist_part(f"{REDUCTIONS}/{name}")
    if gone:
        replace_file(shot, NODE_FILE, root.encoded())
        yield f"took {', '.join(gone)} off the list of reductions"


def _repair_groups(shot: Path) -> Iterator[str]:
    for group in (LATE, REDUCTIONS):
        node = shot / group / NODE_FILE
        if node.parent.is_dir() and not (node.is_file() and node.read_bytes() == GROUP_CONTENT):
            replace_file(shot, f"{group}/{NODE_FILE}", GROUP_CONTENT)
            yield f"rebuilt {group}/{NODE_FILE}"
