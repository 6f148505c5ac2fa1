"""The keys of ``graph:``: what they name, and whether it has changed. Quick to import."""

import hashlib
import json
import os
import secrets
import warnings
from collections.abc import Collection, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from ..errors import InputError, PineWarning, unknown
from . import reading
from .databases.address import Database, SqliteFile, find_database, is_url
from .databases.choices import DATABASE_KEYS, choices_from
from .store.manifest import Manifest, is_store, read_manifest
from .words.rules import WordRules, word_rules

GRAPH_KEYS = (*reading.READ_KEYS, *DATABASE_KEYS, *WordRules._fields, "repeats", "store", "generate")
PATH_KEYS = ("edges", "vertices", "store")
_MOST_BYTES_HASHED = 1 << 25
_READERS = 4  # Goes up when the readers make another graph of the same files, so that stores are built again.
_OBJECTS = "objects"
_REPEATS = ("lightest", "add")
_KEYS_OF_A_DATABASE = (
    "edges",
    "directed",
    "repeats",
    "vertex_attributes",
    *DATABASE_KEYS,
    *WordRules._fields,
)


class Sources:
    """Checked keys.

    Attributes
    ----------
    keys
        The keys that say what to read and how. Empty for a store alone.
    store
        The store's absolute path.
    files
        The files to read.
    database
        The database to read, if that is what `edges` names.
    missing
        What is wrong, if the files are gone but the store was built from them.
    """

    def __init__(self, keys: Mapping[str, Any]) -> None:
        if not isinstance(keys, Mapping):
            raise InputError("graph: expected keys such as `edges: links.tsv`.")
        for key in keys:
            if key not in GRAPH_KEYS:
                raise unknown("key", key, GRAPH_KEYS, "graph")
        self.keys = {key: value for key, value in keys.items() if value is not None}
        if self.keys.get("format") == "auto":
            del self.keys["format"]
        self.database: Database | None = find_database(self.keys.get("edges"))
        self._refuse_stray_urls()
        self.store = self._take_store()
        self.files: list[Path] = []
        self.missing = ""
        self.directed = self.keys.get("directed")
        self.words = word_rules(self.keys)
        self.repeats = self.keys.get("repeats")
        if self.repeats not in (None, *_REPEATS):
            raise unknown("value", self.repeats, _REPEATS, "graph.repeats")
        if self.repeats == "lightest":  # The default, so it must not make a store out of date.
            del self.keys["repeats"]
        if not isinstance(self.directed, bool | None):
            raise InputError(f"graph: directed must be true or false, not {self.directed!r}.")
        if "generate" in self.keys:
            self._refuse_others(
                ("generate", "repeats"), "a generated graph, whose settings go under `generate`"
            )
            if not isinstance(self.keys["generate"], Mapping):
                raise InputError("graph: generate takes the generator's settings, as keys and values.")
        elif "edges" not in self.keys:
            self._check_store_alone()
        elif self.database:
            self._refuse_others(_KEYS_OF_A_DATABASE, "a database")
            choices_from(self.keys)
            self.files = [self.database.path] if isinstance(self.database, SqliteFile) else []
        elif is_paths(self.keys["edges"]):
            self._find_files()
        if not self.database and not self.missing:
            self._refuse_others(set(GRAPH_KEYS) - set(DATABASE_KEYS), "a graph that is not a database")

    def to_message(self) -> dict[str, Any]:
        """Return what other ranks need to know of the file system, as this one sees it."""
        return {
            "keys": list(self.keys),
            "store": self.store and str(self.store),
            "files": [str(path) for path in self.files],
            "missing": self.missing,
        }

    @classmethod
    def from_message(cls, message: Mapping[str, Any], keys: Mapping[str, Any]) -> "Sources":
        sources = cls.__new__(cls)
        sources.keys = {key: keys[key] for key in message["keys"]}
        sources.store = message["store"] and Path(message["store"])
        sources.files = [Path(path) for path in message["files"]]
        sources.missing = message["missing"]
        sources.database = None
        sources.directed = keys.get("directed")
        sources.repeats = keys.get("repeats")
        sources.words = word_rules(keys)
        return sources

    @property
    def readable(self) -> bool:
        """Whether the graph can be built anew."""
        return bool(self.keys) and not self.missing

    @property
    def objects(self) -> bool:
        """Whether some of the graph is in Python objects rather than files."""
        return any(not is_paths(self.keys[key]) for key in ("edges", "vertices") if key in self.keys)

    def settings(self) -> str:
        """Return a digest of the reading options and the names of the sources, wherever they are."""
        if self.objects:
            return _OBJECTS
        names = {key: [Path(path).name for path in _listed(self.keys.get(key, []))] for key in PATH_KEYS}
        if self.database:
            names["edges"] = [self.files[0].name if self.files else str(self.database)]
        return _digest(self.keys | names)

    @cached_property
    def marks(self) -> dict[str, str]:
        """Each file's path and mark. Small sources are hashed, and large ones known by size and times."""
        if self.database:
            return {str(self.database): self.database.mark()}
        is_small = sum(path.stat().st_size for path in self.files if path.is_file()) <= _MOST_BYTES_HASHED
        return {str(_absolute(path)): _mark(path, is_small) for path in self.files}

    def fingerprint(self) -> str:
        """Return a digest that changes when the graph may have: with a source, an option or the readers."""
        if not self.readable:
            return self.manifest().fingerprint
        if self.objects:
            return secrets.token_hex(16)
        return self._fingerprint_by(_READERS)

    def _fingerprint_by(self, readers: int) -> str:
        marks = [(path if " " in mark else Path(path).name, mark) for path, mark in self.marks.items()]
        return _digest([self._options(), marks, *[readers] * bool(marks)])

    def is_current(self, manifest: Manifest, fingerprint: str) -> bool:
        """Return whether a store holds this graph, as far as can be told."""
        if manifest.fingerprint == fingerprint or not self.readable:
            return True
        assert self.store is not None
        if self.objects or (manifest.settings and os.access(self.store, os.W_OK)):
            return False
        # A store of earlier readers serves on where it can't be built again.
        return manifest.fingerprint in self.earlier_fingerprints()

    def earlier_fingerprints(self) -> list[str]:
        """Return what earlier releases made of the same sources and options."""
        if not self.readable or self.objects:
            return []
        marks = [
            (str(Path(path).resolve()), *map(int, mark.split()[:2]))
            if " " in mark
            else (Path(path).name, mark)
            for path, mark in self.marks.items()
        ]
        return [_digest([self._options(), marks]), *map(self._fingerprint_by, range(2, _READERS))]

    def check_replacing(self, manifest: Manifest) -> None:
        """Refuse to replace a graph that nothing could build again, and warn of one from other files."""
        if manifest.settings in ("", _OBJECTS) and manifest.settings != self.settings():
            raise InputError(
                f"{self.store} holds a graph that was saved without its sources, so it is left as it is. "
                "To use it, name the store alone. To build this graph, give `store` a new path, or delete it."
            )
        names = {Path(path).name for path in self.marks}
        others = [
            path
            for path, mark in manifest.sources.items()
            if path not in self.marks and mark not in self.marks.values()
            if os.path.exists(path) or (Path(path).name not in names and manifest.settings != self.settings())
        ]
        if others or (not manifest.sources and manifest.settings != self.settings()):
            origin = ", ".join(others[:3]) or "other files or options"
            message = f"{self.store} was built from {origin}. It is replaced by this graph."
            warnings.warn(message, PineWarning, stacklevel=2)

    def inputs(self) -> list[Path]:
        """Return the files, folders and globs that the graph is read from, and its store."""
        listed = [self.keys[key] for key in ("edges", "vertices") if is_paths(self.keys.get(key))]
        if self.database:
            listed = [self.database.log] if isinstance(self.database, SqliteFile) else []
        names = [*self.files, *(name for each in listed for name in _listed(each)), self.store]
        return list(dict.fromkeys(_absolute(name) for name in names if name))

    def _options(self) -> dict[str, Any]:
        return {key: value if key not in PATH_KEYS else None for key, value in self.keys.items()}

    def manifest(self) -> Manifest:
        """Return the manifest of a store that must exist."""
        assert self.store is not None
        manifest = read_manifest(self.store)
        if manifest is None:
            state = "the store is damaged or was never finished" if is_store(self.store) else "no such store"
            raise InputError(f"{self.store}: {state}. Give `edges` as well, to build it.")
        return manifest

    def _take_store(self) -> Path | None:
        store, edges = self.keys.pop("store", None), self.keys.get("edges")
        if not isinstance(store, str | os.PathLike | None) or store == "":
            raise InputError(f"graph: store must be the path of a folder, not {store!r}.")
        if isinstance(edges, str | os.PathLike) and is_store(_absolute(edges)):
            if store is not None and _absolute(store) != _absolute(edges):
                raise InputError(f"graph: {edges} is a store already, so leave `store` out.")
            store = self.keys.pop("edges")
        return None if store is None else _absolute(store)

    def _refuse_stray_urls(self) -> None:
        """Refuse a URL before any message can quote it as a path, with its password."""
        for key in PATH_KEYS:
            if any(map(is_url, _listed(self.keys.get(key)))) and not (key == "edges" and self.database):
                raise InputError(f"graph.{key}: a database's URL can stand only in `edges`, and alone.")

    def _check_store_alone(self) -> None:
        if self.store is None:
            raise InputError("graph: give `edges`, the file or files to read, or `store`.")
        allowed = ("directed", "repeats", *WordRules._fields)
        self._refuse_others(allowed, "a store without `edges` to build it from")
        self.keys = {}
        self.manifest()

    def _find_files(self) -> None:
        try:
            self.files = reading.source_files(self.keys)
        except InputError as error:
            manifest = read_manifest(self.store) if self.store else None
            if manifest is None or manifest.settings != self.settings():
                raise
            self.missing = "; ".join(self._differences(manifest)) or str(error)

    def _differences(self, manifest: Manifest) -> list[str]:
        """Say which sources are gone, and which of the others have changed since the store was built."""
        marks = {Path(path).name: mark for path, mark in manifest.sources.items()}
        gone, changed = [], []
        for key in ("edges", "vertices"):
            for name in _listed(self.keys.get(key, [])):
                try:
                    for path in reading.source_files({"vertices": name}):
                        if (mark := marks.get(path.name)) and mark != _mark(path, by_content=" " not in mark):
                            changed.append(f"{path} has changed, which the store does not show")
                except InputError as error:
                    gone.append(str(error).replace("graph.vertices", f"graph.{key}"))
        return gone + changed if gone else []

    def _refuse_others(self, allowed: Collection[str], what: str) -> None:
        for key in self.keys:
            if key not in allowed:
                raise InputError(f"graph: `{key}` does not apply to {what}.")


def _mark(path: Path, by_content: bool) -> str:
    """Return what changes when a file does. Unlike its time of modification, its ctime can't be set back."""
    try:
        if by_content:
            return hashlib.sha256(path.read_bytes()).hexdigest()
        status = path.stat()
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}.") from None
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def is_paths(value: Any) -> bool:
    paths = _listed(value)
    return len(paths) > 0 and all(isinstance(path, str | os.PathLike) for path in paths)


def _listed(value: Any) -> list[Any] | tuple[Any, ...]:
    return value if isinstance(value, list | tuple) else [value]


def _absolute(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.abspath(os.path.expanduser(path)))


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(_ordered(value), default=str).encode()).hexdigest()[:32]


def _ordered(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _ordered(value[key]) for key in sorted(value, key=str)}
    return [_ordered(item) for item in value] if isinstance(value, list | tuple) else value
