"""A part of a shot (`raw`, one late delivery, one reduction): a Zarr group written once, with a manifest."""

import json
import shutil
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from service import durable
from service.archive.damage import DamagedShotError, unreadable_is_damage
from service.archive.layout import NODE_FILE
from service.archive.nodes import Document, encode, encode_signed, group_node, read_signed, sha256

# Syncs that wait side by side share the file system's journal commits.
_SYNC_THREADS = 16


class PartWriter:
    """Builds a part in a folder that no reader looks at. Threads may write different channels at once."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True)
        self.folder = folder
        self.manifest: dict[str, dict[str, Any]] = {}

    def write_node(self, path: str, node: Document) -> None:
        content, file = encode(node), f"{path}/{NODE_FILE}"
        (self.folder / path).mkdir(parents=True, exist_ok=True)
        (self.folder / file).write_bytes(content)
        self.manifest[file] = {"size": len(content), "sha256": sha256(content)}

    def discard(self, path: str) -> None:
        """Take back everything written under `path`."""
        shutil.rmtree(self.folder / path)
        for file in list(self.manifest):
            if file.startswith(f"{path}/"):
                del self.manifest[file]

    def finish(self, attributes: Mapping[str, Any]) -> None:
        """Write the part's own node, with the manifest, and put everything on the disk."""
        node = group_node({**attributes, "manifest": dict(sorted(self.manifest.items()))})
        (self.folder / NODE_FILE).write_bytes(encode_signed(node))
        files = [self.folder / file for file in (*self.manifest, NODE_FILE)]
        folders = {
            self.folder / parent for file in (*self.manifest, NODE_FILE) for parent in Path(file).parents
        }
        with ThreadPoolExecutor(_SYNC_THREADS) as pool:
            list(pool.map(durable.sync_file, files))
            list(pool.map(durable.sync_directory, folders))


class Part:
    """Reads a part. `checksum` is the one that the shot's root lists for it."""

    def __init__(self, shot: Path, name: str, checksum: str | None = None) -> None:
        self.shot, self.name = shot, name
        self.attributes: dict[str, Any] = read_signed(shot, f"{name}/{NODE_FILE}")["attributes"]
        self.checksum: str = self.attributes.pop("checksum")
        self.manifest: dict[str, dict[str, Any]] = self.attributes.pop("manifest", {})
        if checksum not in (None, self.checksum):
            raise self.damage(NODE_FILE, "is not the one that was written for this shot")

    def damage(self, file: str, problem: str) -> DamagedShotError:
        return DamagedShotError(self.shot, f"{self.name}/{file}", problem)

    def check_size(self, file: str) -> None:
        with unreadable_is_damage(self.shot, f"{self.name}/{file}"):
            size = (self.shot / self.name / file).stat().st_size
        if size != self.manifest[file]["size"]:
            raise self.damage(file, f"has {size} bytes in place of {self.manifest[file]['size']}")

    def node(self, path: str) -> Document:
        file = f"{path}/{NODE_FILE}"
        with unreadable_is_damage(self.shot, f"{self.name}/{file}"):
            content = (self.shot / self.name / file).read_bytes()
        if sha256(content) != self.manifest[file]["sha256"]:
            raise self.damage(file, "fails its checksum")
        node: Document = json.loads(content)
        return node

    def holds(self, path: str) -> bool:
        return f"{path}/{NODE_FILE}" in self.manifest

    def nodes(self) -> dict[str, Document]:
        """Every node below the part's own, by path."""
        paths = [file.rpartition("/")[0] for file in self.manifest if file.endswith(NODE_FILE)]
        return {path: self.node(path) for path in paths}

    def check_quickly(self) -> None:
        """Check all metadata, and that each data file is there at its full size."""
        for file in self.manifest:
            self.check_size(file)
        self.nodes()
