"""`shockflux init`"""

from pathlib import Path
from typing import Annotated

import typer

from sensor_models.errors import InputError


def command(
    path: Annotated[Path, typer.Argument(help="The file to write, or its folder.")] = Path("rig.toml"),
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a commented rig file to start from."""
    from importlib.resources import files

    from service.durable import make_directories, write_atomically

    target = path / "rig.toml" if path.is_dir() else path
    if target.exists() and not force:
        raise InputError(f"{target} exists already; give another name, or --force to replace it")
    make_directories(target.parent)
    write_atomically(target, files("service.rig").joinpath("example.toml").read_bytes())
    print(f"Wrote {target}. Put your own gauges in it, or try it as it is:")
    print(f"  shockflux simulate --rig {target} -o shot.csv")
    print(f"  shockflux reduce shot.csv --rig {target}")
