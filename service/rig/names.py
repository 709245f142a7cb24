"""Names of rigs and channels, which become MQTT topics, folders and metric labels."""

import difflib
import re
from collections.abc import Iterable

from sensor_models.errors import InputError

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")


def is_name(text: object) -> bool:
    return isinstance(text, str) and _NAME.fullmatch(text) is not None


def check_name(text: str, place: str = "name") -> str:
    """Return `text` if it is safe on the wire and on disk. `place` begins the message if it is not."""
    if not is_name(text):
        raise InputError(
            f"{place}: {text!r:.80} cannot be used as a name; use up to 64 of A-Z, a-z, 0-9, _ and -, "
            "beginning with a letter or a digit"
        )
    return text


def closest(word: str, known: Iterable[str]) -> str | None:
    """The known word that `word` is most likely a misspelling of."""
    folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), folded, n=1)
    return folded[close[0]] if close else None


def suggest(word: str, known: Iterable[str]) -> str:
    """The cure for an unknown word: its nearest known one, or else all of them."""
    choices = list(known)
    if close := closest(word, choices):
        return f"did you mean {close!r}?"
    return f"choose from {', '.join(map(repr, choices))}" if choices else "none is defined"
