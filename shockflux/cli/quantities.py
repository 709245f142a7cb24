"""Options that carry a unit, read as the rig file reads its values."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, overload

import typer

from sensor_models.errors import InputError
from shockflux.cli.output import note, warn

if TYPE_CHECKING:
    from sensor_models.materials import Material
    from service.rig.measures import Measure

PlotOption = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Draw the result: .png, .svg or .pdf.")
]
MaterialsOption = Annotated[
    Path | None, typer.Option("--rig", metavar="RIG", help="A rig file whose [materials.X] may be named.")
]


def option(flag: str, metavar: str, meaning: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=meaning)


def remark(notes: Iterable[str], warnings: Iterable[str]) -> None:
    for line in notes:
        note(f"note: {line}")
    for line in warnings:
        warn(line)


@overload
def measured(text: str, measure: "Measure", flag: str) -> float: ...
@overload
def measured(text: str | None, measure: "Measure", flag: str) -> float | None: ...
def measured(text: str | None, measure: "Measure", flag: str) -> float | None:
    """The value in SI units, with a warning if it looks as if its unit was left out."""
    from service.rig.place import Place

    if text is None:
        return None
    place = Place(flag)
    with place.blamed():
        value = measure.read(text, place)
    for doubt in place.doubts:
        warn(doubt)
    return value


def share(text: str, flag: str, largest: float = 1.0) -> float:
    from service.rig.units import parse_quantity

    value = parse_quantity(text, "", flag)
    if not 0 <= value <= largest:
        raise InputError(f'{flag}: must be from 0 to {largest:g}, not {text}; write 3 % as 0.03 or "3 %"')
    return value


def time_span(text: str | None, flag: str) -> tuple[float, float] | None:
    """START:END in seconds, of which either may be left out."""
    from service.rig.units import parse_quantity

    if text is None:
        return None
    if text.count(":") == 1:
        start, end = (
            parse_quantity(side, "s", flag) if side.strip() else float(open_end)
            for side, open_end in zip(text.split(":"), ("-inf", "inf"), strict=True)
        )
        if start < end:
            return start, end
    raise InputError(f"{flag}: {text!r} is not START:END, earlier first; for example {flag}=-1ms:2ms")


def known_materials(rig: Path | None) -> "dict[str, Material]":
    """The rig's own materials, and then the library's."""
    from sensor_models.library import LIBRARY

    if rig is None:
        return dict(LIBRARY)
    from service.rig.loading import load_rig

    own = load_rig(rig, needs_channels=False).materials
    return own | {name: material for name, material in LIBRARY.items() if name not in own}


def named_material(name: str, rig: Path | None) -> "Material":
    from sensor_models.library import library_material
    from service.rig.names import suggest

    known = known_materials(rig)
    try:
        return known.get(name) or library_material(name)
    except InputError:
        own = "" if rig else " (one of your own needs --rig)"
        raise InputError(f"unknown material {name!r:.70}{own}; {suggest(name, known)}") from None
