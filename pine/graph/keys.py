"""The keys of ``graph:``: what they name, and whether it has changed. Quick to import."""

import hashlib
import json
import os
import secrets
import stat
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, unknown
from . import reading
from .store.manifest import Manifest, is_store, read_manifest
from .words.rules import WordRules, word_rules

GRAPH_KEYS = (*reading.READ_KEYS, *WordRules._fields, "store", "generate")
PATH_KEYS = ("edges", "vertices", "store")
_MOST_BYTES_HASHED = 1 << 25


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
        self.store = self._take_store()
        self.files: list[Path] = []
        self.missing = ""
        self.directed = self.keys.get("directed")
        self.words = word_rules(self.keys)
        if not isinstance(self.directed, bool | None):
            raise InputError(f"graph: directed must be true or false, not {self.directed!r}.")
        if "generate" in self.keys:
            self._refuse_others(("generate",), "a generated graph, whose settings go under `generate`")
            if not isinstance(self.keys["generate"], Mapping):
                raise InputError("graph: generate takes the generator's settings, as keys and values.")
        elif "edges" not in self.keys:
            self._check_store_alone()
        elif is_paths(self.keys["edges"]):
            self._find_files()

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
        sources.directed = keys.get("directed")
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
            return ""
        names = {key: [Path(path).name for path in _listed(self.keys.get(key, []))] for key in PATH_KEYS}
        return _digest(self.keys | names)

    def fingerprint(self) -> str:
        """Return a digest that changes when the graph may have.

        Small sources are hashed whole. Large ones are known by their path, size and time of change.
        """
        if not self.readable:
            return self.manifest().fingerprint
        try:
            statuses = [path.stat() for path in self.files]
            if self.objects or not all(stat.S_ISREG(status.st_mode) for status in statuses):
                return secrets.token_hex(16)
            marks: list[Any]
            if sum(status.st_size for status in statuses) <= _MOST_BYTES_HASHED:
                marks = [(path.name, hashlib.sha256(path.read_bytes()).hexdigest()) for path in self.files]
            else:
                marks = [
                    (str(path.resolve()), status.st_size, status.st_mtime_ns)
                    for path, status in zip(self.files, statuses, strict=True)
                ]
        except OSError as error:
            raise InputError(f"{error.filename}: cannot be read: {error.strerror}.") from None
        options = {key: value if key not in PATH_KEYS else None for key, value in self.keys.items()}
        return _digest([options, marks])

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

    def _check_store_alone(self) -> None:
        if self.store is None:
            raise InputError("graph: give `edges`, the file or files to read, or `store`.")
        self._refuse_others(("directed", *WordRules._fields), "a store without `edges` to build it from")
        self.keys = {}
        self.manifest()

    def _find_files(self) -> None:
        try:
            self.files = reading.source_files(self.keys)
        except InputError as error:
            manifest = read_manifest(self.store) if self.store else None
            if manifest is None or manifest.settings != self.settings():
                raise
            self.missing = str(error)

    def _refuse_others(self, allowed: tuple[str, ...], what: str) -> None:
        for key in self.keys:
            if key not in allowed:
                raise InputError(f"graph: `{key}` does not apply to {what}.")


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
