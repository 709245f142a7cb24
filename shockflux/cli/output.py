"""How commands print: results to standard output, everything else to standard error."""

import json
import sys
from collections.abc import Iterable, Sequence

from service.plain_json import plain_json


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    note(f"warning: {message}")


def print_json(document: object) -> None:
    """Print one JSON document. NaN and infinity, which JSON lacks, become null."""
    print(json.dumps(plain_json(document), indent=2, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print aligned columns. Control characters in users' text cannot reach the terminal."""
    lines = [
        ["".join(character if character.isprintable() else " " for character in cell) for cell in row]
        for row in (header, *rows)
    ]
    widths = [max(len(line[column]) for line in lines) for column in range(len(header))]
    for line in lines:
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())
