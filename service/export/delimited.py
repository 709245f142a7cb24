"""CSV: one header line, then numbers only."""

from collections.abc import Iterator
from pathlib import Path

from service.export.contents import Contents
from service.export.digits import Markup, as_text
from service.export.table import Table

_MARKUP = Markup(b"", b"\n", b",", b"", b"", absent=b"", nan=b"NaN", infinity=b"Inf", minus_infinity=b"-Inf")


def csv_pieces(contents: Contents, everything: bool = False) -> Iterator[bytes]:
    table = Table(contents, everything)
    yield ",".join(table.titles).encode("ascii") + b"\n"
    for rows in table.rows():
        yield from as_text(rows, _MARKUP)


def write_csv(contents: Contents, path: Path, everything: bool) -> None:
    with path.open("wb") as file:
        file.writelines(csv_pieces(contents, everything))
