"""Writing an export, whole or not at all, in the format that its name asks for."""

import json
import warnings
from collections.abc import Iterable
from pathlib import Path

from sensor_models.errors import InputError, ShockfluxWarning
from service.archive.layout import is_shot
from service.durable import replacing
from service.export.contents import Contents

MEDIA_TYPES = {
    ".csv": "text/csv",
    ".mat": "application/x-matlab-data",
    ".nc": "application/x-netcdf",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
EXPORT_SUFFIXES = tuple(MEDIA_TYPES)


def provenance_path(csv: Path) -> Path:
    return csv.with_name(f"{csv.name}.json")


def check_export_path(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a target before the work is done."""
    if path.suffix.lower() not in EXPORT_SUFFIXES:
        raise InputError(f"{path}: an export's name must end in {', '.join(EXPORT_SUFFIXES)}")
    if path.is_dir():
        raise InputError(f"{path} is a folder; give the export another name")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}; create it first")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path} is one of the inputs; give the export another name")
    check_outside_shots(path)


def check_outside_shots(path: Path) -> None:
    if shot := next(filter(is_shot, (path.resolve(), *path.resolve().parents)), None):
        raise InputError(
            f"{path} lies in the shot {shot}, which must stay as it is; export to another folder"
        )


def write_export(contents: Contents, path: Path, *, everything: bool = False, sidecar: bool = True) -> None:
    """`everything` adds the temperatures and the signal to a table; .mat and .nc always have them.

    A CSV file has no room for its provenance, so with `sidecar` that goes to `provenance_path(path)`.
    """
    check_export_path(path)
    if not contents.channels:
        raise InputError(f"{path}: no channel has a result, so there is nothing to export")
    suffix = path.suffix.lower()
    if suffix in (".csv", ".xlsx") and not contents.shared_axis:
        warnings.warn(
            f"{path.name}: the channels' sample times differ, so a channel's cells are empty in rows where "
            "it has no sample; .mat and .nc give each channel its own time axis",
            ShockfluxWarning,
            stacklevel=2,
        )
    with replacing(path) as partial:
        _write(contents, partial, everything)
        if suffix == ".csv" and sidecar:
            with replacing(provenance_path(path)) as beside:
                beside.write_text(json.dumps(contents.provenance, indent=2) + "\n", encoding="ascii")


def _write(contents: Contents, path: Path, everything: bool) -> None:
    # Each format's library takes a noticeable time to load.
    match path.suffix.lower():
        case ".csv":
            from service.export.delimited import write_csv

            write_csv(contents, path, everything)
        case ".xlsx":
            from service.export.workbook import write_workbook

            write_workbook(contents, path, everything)
        case ".mat":
            from service.export.matlab import write_matlab

            write_matlab(contents, path)
        case _:
            from service.export.netcdf import write_netcdf

            write_netcdf(contents, path)
