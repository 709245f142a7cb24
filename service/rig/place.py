"""Where in a rig a value stands, so that every error and warning can say so."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Self

from sensor_models.errors import InputError


class PlacedError(InputError):
    """An error whose message already names its place."""


def key_path(*keys: str | int, start: str = "") -> str:
    """Keys joined as in `sensors.bi200.backing[0]`."""
    for key in keys:
        if isinstance(key, int):
            start += f"[{key}]"
        else:
            start += ("." if start else "") + (key if re.fullmatch(r"[\w-]{1,64}", key) else f"{key!r:.70}")
    return start


@dataclass(frozen=True)
class Place:
    source: str
    path: str = ""
    doubts: list[str] = field(default_factory=list)  # shared by all places in one rig

    def __str__(self) -> str:
        return f"{self.source}: {self.path}" if self.path else self.source

    def at(self, *keys: str | int) -> Self:
        return replace(self, path=key_path(*keys, start=self.path))

    def error(self, message: str) -> PlacedError:
        return PlacedError(f"{self}: {message}")

    def doubt(self, message: str) -> None:
        self.doubts.append(f"{self}: {message}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Name this place in the errors of the physics types, which know nothing of files."""
        try:
            yield
        except PlacedError:
            raise
        except InputError as error:
            raise self.error(str(error)) from None
