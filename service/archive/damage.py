"""The error for stored bytes that are not those that were written."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sensor_models.errors import InputError
from service.archive.layout import NODE_FILE


class DamagedShotError(InputError):
    """A file of a shot is missing or altered. `file` is its name within the shot."""

    def __init__(self, shot: Path, file: str, problem: str) -> None:
        super().__init__(shot, file, problem)
        self.shot, self.file, self.problem = shot, file, problem

    def __str__(self) -> str:
        cure = "Restore it from a backup"
        if self.file.startswith("reductions/r"):
            cure += ", or make a new reduction with `shockflux reprocess --force`"
        elif self.file == NODE_FILE:
            cure += ", or rebuild that file with `shockflux verify --repair`"
        return f"{self.shot} is damaged: {self.file} {self.problem}. {cure}."


@contextmanager
def unreadable_is_damage(shot: Path, file: str) -> Iterator[None]:
    """A file that is gone or on a bad sector is damage; a lack of rights or of memory is not."""
    try:
        yield
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        raise DamagedShotError(shot, file, "is missing") from None
    except OSError as error:
        if error.errno != errno.EIO:
            raise
        raise DamagedShotError(shot, file, "cannot be read from the disk") from error
