"""`shockflux annotate`"""

import getpass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sensor_models.errors import InputError
from shockflux.cli.archive_options import ArchiveArgument, JsonOption, ShotsOption
from shockflux.cli.output import print_json, print_table

if TYPE_CHECKING:
    from service.archive.notes import Notes


def command(
    archive: ArchiveArgument,
    shots: ShotsOption = None,
    note: Annotated[
        str | None, typer.Option(help="Replace the note. The old one stays in the history.")
    ] = None,
    append: Annotated[str | None, typer.Option(help="Add a line to the note.")] = None,
    tag: Annotated[list[str] | None, typer.Option(help="Add a tag. May be repeated.")] = None,
    untag: Annotated[list[str] | None, typer.Option(help="Remove a tag. May be repeated.")] = None,
    gas: Annotated[str | None, typer.Option(help="The test gas, in place of the rig's.")] = None,
    fill_pressure: Annotated[
        str | None, typer.Option(help='Such as "5 kPa", in place of the rig\'s.')
    ] = None,
    fill_temperature: Annotated[str | None, typer.Option(help='Such as "22 degC", likewise.')] = None,
    condition: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Any condition; NAME= removes it.")
    ] = None,
    author: Annotated[str | None, typer.Option(help="For the history. Default: your login name.")] = None,
    history: Annotated[bool, typer.Option("--history", help="Show every edit too.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Show or edit shots' notes, tags and conditions. They are kept apart from the data, with history."""
    from service.archive.locating import find_shots
    from service.archive.notes import edit_notes, read_notes

    named = {"gas": gas, "fill_pressure": fill_pressure, "fill_temperature": fill_temperature}
    conditions = dict(map(_pair, condition or ())) | {k: v for k, v in named.items() if v is not None}
    editing = note is not None or bool(append or tag or untag or conditions)
    paths = find_shots(archive, shots)
    if editing:
        _check_meant(archive, paths, shots)
    found = {path: read_notes(path) for path in paths}
    for path in paths if editing else ():
        found[path] = edit_notes(
            path,
            text=note,
            append=append,
            add_tags=tag or (),
            remove_tags=untag or (),
            conditions=conditions,
            author=author or _login_name(),
        )
    if as_json:
        print_json([{"path": str(path), **notes.as_dict()} for path, notes in found.items()])
    else:
        for path, notes in found.items():
            print_table(("shot", str(path)), _rows(notes, history))


def _check_meant(archive: Path, paths: list[Path], selection: str | None) -> None:
    if len({path.parent for path in paths}) > 1:
        raise InputError(f"{archive} holds several rigs: name the folder of one, such as {paths[0].parent}.")
    if len(paths) > 1 and selection is None:
        raise InputError(f"{archive} holds {len(paths)} shots: choose with --shots (1- is all of them).")


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set: write NAME=VALUE, such as diaphragm=0.1mm, not {text!r}.")
    return name, value.strip()


def _login_name() -> str | None:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):  # a container's user may have no name
        return None


def _shown(field: str, value: Any) -> str:
    from service.archive.notes import FILL_UNITS

    if isinstance(value, list):
        return ", ".join(value)
    if value is None:
        return "(removed)"
    return f"{value:.10g} {FILL_UNITS[field]}" if field in FILL_UNITS else str(value)


def _rows(notes: "Notes", history: bool) -> list[tuple[str, str]]:
    rows = [("" if number else "note", line) for number, line in enumerate(notes.text.splitlines())]
    rows += [("tags", _shown("tags", notes.tags))] if notes.tags else []
    rows += [(name, _shown(name, value)) for name, value in notes.conditions.items()]
    for entry in notes.history if history else ():
        for field, value in entry["changes"].items():
            name = field.removeprefix("conditions.")
            rows.append((f"{entry['time'][:19]}Z {entry['author'] or ''}", f"{name}: {_shown(name, value)}"))
    return rows
