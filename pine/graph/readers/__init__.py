"""Readers of graph files."""

import glob
import gzip
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...errors import InputError

if TYPE_CHECKING:
    from ..tables import Tables

READ_KEYS = ("edges", "vertices", "format", "directed", "columns", "vertex_columns", "header", "delimiter", "decimal", "encoding", "skip_bad_lines")


def _files(value: Any) -> list[Path]:
    found = []
    for name in [] if value is None else value if isinstance(value, list | tuple) else [value]:
        paths = [Path(name)] if Path(name).exists() else sorted(map(Path, glob.glob(str(name))))
        if not paths:
            raise InputError(f"{name}: no such file")
        found += [inner for path in paths for inner in (sorted(path.glob("data.*")) if path.is_dir() else [path])]
    return found


def source_files(keys: Mapping[str, Any]) -> list[Path]:
    vertices = keys.get("vertices")
    return _files(keys.get("edges")) + ([] if isinstance(vertices, Mapping) else _files(vertices))


def can_share(keys: Mapping[str, Any]) -> bool:
    return False


def _rows(value: Any) -> list[list[str]]:
    rows = []
    for path in _files(value):
        data = path.read_bytes()
        lines = (gzip.decompress(data) if path.suffix == ".gz" else data).decode().splitlines()
        lines = [line for line in lines if line.strip() and line[0] not in "#%"]
        if lines:
            delimiter = "\t" if "\t" in lines[0] else "," if "," in lines[0] else None
            rows += [line.split(delimiter) for line in lines[lines[0].lower().startswith(("source", "id\t", "id,", "head")) :]]
    return rows


def read_tables(keys: Mapping[str, Any], share: tuple[int, int] = (0, 1)) -> "Tables":
    from .objects import tables_from

    rows = _rows(keys["edges"])
    if ".gr" in str(keys["edges"]):
        rows = [row[1:] for row in rows if row[0] == "a"]
    vertices = keys.get("vertices")
    if vertices is not None and not isinstance(vertices, Mapping):
        vertices = {row[0]: "\t".join(row[1:]) for row in _rows(vertices)}
    return tables_from(rows, {**keys, "vertices": vertices})
