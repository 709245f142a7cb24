"""The arguments that the archive's commands share."""

from pathlib import Path
from typing import Annotated

import typer

ArchiveArgument = Annotated[
    Path, typer.Argument(metavar="ARCHIVE", help="An archive's folder, a rig's folder in it, or one shot.")
]
ShotsOption = Annotated[
    str | None, typer.Option("--shots", metavar="3,5-9", help="Only these shots; 20- is all from 20 on.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
