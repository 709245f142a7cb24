"""The `zarr.json` documents of Zarr format 3, and those among them that carry their own checksum."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sensor_models.errors import InputError
from service.archive.damage import DamagedShotError, unreadable_is_damage
from service.archive.layout import FORMAT_VERSION

Document = dict[str, Any]

_BLANK = "0" * 64


def group_node(attributes: Mapping[str, Any] | None = None) -> Document:
    return {"zarr_format": 3, "node_type": "group", "attributes": dict(attributes or {})}


def encode(node: Document) -> bytes:
    return json.dumps(node, allow_nan=False).encode("ascii")


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def encode_signed(node: Document) -> bytes:
    """Encode a node whose first attribute is the SHA-256 of the file with that value set to zeros."""
    others = {key: value for key, value in node["attributes"].items() if key != "checksum"}
    content = encode({**node, "attributes": {"checksum": _BLANK, **others}})
    return content.replace(_BLANK.encode(), sha256(content).encode(), 1)


def read_signed(shot: Path, file: str) -> Document:
    with unreadable_is_damage(shot, file):
        content = (shot / file).read_bytes()
    try:
        node: Document = json.loads(content)
        version = node["attributes"].get("format_version")
        stated = node["attributes"].get("checksum", "")
        intact = sha256(content.replace(stated.encode(), _BLANK.encode(), 1)) == stated
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise DamagedShotError(shot, file, "is cut short or garbled") from None
    # A later format may sign its files differently, so its version counts before the checksum.
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{shot} has format_version {version}, and this shockflux reads up to {FORMAT_VERSION}: "
            f"upgrade shockflux.{'' if intact else ' If this is the newest, the shot is damaged.'}"
        )
    if not intact:
        raise DamagedShotError(shot, file, "fails its checksum")
    return node
