"""The one file that says what a warehouse holds."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from regdb.errors import RegdbError

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
RESULT_KINDS = ("scan", "model", "evaluation")

Key = tuple[str, str]
"""The kind of an entry and its name, which is empty for a kind of which there is only one."""


def digest(*parts: Any) -> str:
    """Hash bytes, arrays, and anything that JSON can write."""
    hasher = hashlib.sha256()
    for part in parts:
        data = part.tobytes() if hasattr(part, "tobytes") else part
        data = data if isinstance(data, bytes) else json.dumps(data, sort_keys=True).encode()
        hasher.update(len(data).to_bytes(8, "little"))
        hasher.update(data)
    return hasher.hexdigest()[:32]


def file_checksum(path: Path) -> str:
    with path.open("rb") as handle:
        return hashlib.file_digest(handle, "sha256").hexdigest()


@dataclass(frozen=True)
class DataFile:
    """A Parquet file. `path` is relative to the warehouse. `tiles` names the tile of each row group."""

    table: str
    path: str
    sha256: str
    size: int
    rows: int
    tiles: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Entry:
    """What one command made.

    `inputs` holds the fingerprint of each thing that it was made from, and `caches` the folders of
    reusable work that are worth keeping as long as it exists. `command` would make it again.
    """

    kind: str
    name: str = ""
    files: list[DataFile] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    inputs: dict[str, str] = field(default_factory=dict)
    caches: list[str] = field(default_factory=list)
    command: str = ""

    @property
    def key(self) -> Key:
        return self.kind, self.name

    @property
    def label(self) -> str:
        return f"{self.kind} {self.name}".strip()

    @property
    def fingerprint(self) -> str:
        return digest(self.details) if self.kind == "tree" else _hash_files(self.files)

    def files_of(self, table: str) -> list[DataFile]:
        return [file for file in self.files if file.table == table]


@dataclass(frozen=True)
class Manifest:
    generation: int
    tile_size: int
    entries: dict[Key, Entry]

    @classmethod
    def from_json(cls, root: Path, raw: dict[str, Any]) -> "Manifest":
        if raw["format_version"] < FORMAT_VERSION:
            raise RegdbError(
                f"The warehouse {root} has the older format {raw['format_version']}. "
                f"Run `regdb migrate` to bring it to format {FORMAT_VERSION}."
            )
        try:
            entries = [
                Entry(**{**entry, "files": [DataFile(**file) for file in entry["files"]]})
                for entry in raw["entries"]
            ]
            manifest = cls(
                int(raw["generation"]), int(raw["tile_size"]), {entry.key: entry for entry in entries}
            )
        except (KeyError, TypeError, ValueError):
            raise damaged(root) from None
        if any(Path(file.path).parts[:-1] != ("data",) for file in manifest.files()):
            raise damaged(root)
        return manifest

    def to_json(self) -> dict[str, Any]:
        entries = [asdict(self.entries[key]) for key in sorted(self.entries)]
        return {
            "format_version": FORMAT_VERSION,
            "generation": self.generation,
            "tile_size": self.tile_size,
            "entries": entries,
        }

    def files(self, table: str | None = None) -> list[DataFile]:
        return [
            file for entry in self.entries.values() for file in entry.files if table in (None, file.table)
        ]

    def of_kind(self, kind: str) -> list[Entry]:
        return [entry for entry in self.entries.values() if entry.kind == kind]

    def fingerprint(self, label: str) -> str:
        """Hash the content of an entry, given by its label, or of all `masks`. Empty if there is none."""
        if label == "masks":
            return _hash_files(self.files("masks"))
        kind, _, name = label.partition(" ")
        return entry.fingerprint if (entry := self.entries.get((kind, name))) else ""


def _hash_files(files: Iterable[DataFile]) -> str:
    checksums = sorted(file.sha256 for file in files)
    return digest(checksums) if checksums else ""


def damaged(root: Path) -> RegdbError:
    return RegdbError(
        f"{root / MANIFEST} is damaged. Replace it with the newest file in {root / 'snapshots'}."
    )


def read_manifest(root: Path) -> dict[str, Any]:
    """Read the manifest of this or an older format, as plain data."""
    try:
        raw: dict[str, Any] = json.loads((root / MANIFEST).read_bytes())
        newer = raw["format_version"] > FORMAT_VERSION
    except (FileNotFoundError, NotADirectoryError):
        raise RegdbError(
            f"There is no warehouse in {root}. Make one with `regdb fetch` or `regdb init`, or name another "
            "with --warehouse."
        ) from None
    except (KeyError, TypeError, ValueError):
        raise damaged(root) from None
    if newer:
        raise RegdbError(
            f"The warehouse {root} has format {raw['format_version']}, which is newer than this regdb reads "
            f"(format {FORMAT_VERSION}). Upgrade regdb to open it."
        )
    return raw
