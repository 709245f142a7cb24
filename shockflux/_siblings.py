"""The packages installed beside `shockflux` have everyday names, which a user's own file can hide."""

from importlib.util import find_spec
from pathlib import Path


def check_none_is_hidden() -> None:
    home = Path(__file__).parent.parent
    for name in ("dsp", "sensor_models", "service"):
        origin = getattr(find_spec(name), "origin", None)
        ours = home / name / "__init__.py"
        if origin and ours.exists() and not ours.samefile(origin):
            raise ImportError(
                f"{origin} hides the package '{name}' that shockflux is built from. "
                "Give that module another name, or install shockflux in an environment of its own."
            )
