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


def _parts(name: str) -> set[str]:
    return set(re.split(r"[\s_-]+", name.casefold()))


def did_you_mean(word: str, known: Iterable[str]) -> str | None:
    """A question that offers what `word` may be a misspelling of, or a longer or shorter form of."""
    folded = {name.casefold(): name for name in known}
    related = [
        name for name in folded.values() if _parts(name) <= _parts(word) or _parts(word) < _parts(name)
    ]
    # Any looser, and glass would be taken for brass.
    misspelt = [folded[name] for name in difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=0.66)]
    offers = related[:3] or misspelt
    return f"did you mean {' or '.join(map(repr, offers))}?" if offers else None


def suggest(word: str, known: Iterable[str]) -> str:
    """The cure for an unknown word: its nearest known one, or else all of them."""
    choices = list(known)
    if question := did_you_mean(word, choices):
        return question
    return f"choose from {', '.join(map(repr, choices))}" if choices else "none is defined"
