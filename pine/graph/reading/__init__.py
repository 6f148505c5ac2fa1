"""Readers of graph files. Importing this package is quick: NumPy and Arrow load when a file is read."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .paths import companion, edge_and_vertex_files, expand, gathers, holder, names_files, suffix
from .settings import SETTING_KEYS, settings_from

if TYPE_CHECKING:
    from .tables import Tables

READ_KEYS = ("edges", "vertices", *SETTING_KEYS)


def source_files(keys: Mapping[str, Any]) -> list[Path]:
    """Check the reading keys, and return every file that the graph is read from."""
    settings_from(keys)
    if keys.get("edges") is None:
        named = expand(keys["vertices"], "vertices") if names_files(keys.get("vertices")) else []
        return list(map(holder, named))
    edges, vertices = edge_and_vertex_files(keys["edges"], keys.get("vertices"))
    properties = [companion(path, ".properties") for path in edges if suffix(path) == ".e"]
    return [*map(holder, edges + vertices), *filter(None, properties)]


def can_share(keys: Mapping[str, Any]) -> bool:
    """Return whether several processes can each read a share of the files."""
    from .files import can_share_files

    return not _has_vertex_object(keys) and can_share_files(*_files(keys), settings_from(keys))


def read_tables(keys: Mapping[str, Any], share: tuple[int, int] = (0, 1)) -> "Tables":
    """Read a graph's files, or the i-th of n shares of them.

    Shares need no communication. In order, they hold the edges and the vertices in the files' order.
    """
    from .files import read_files

    tables = read_files(*_files(keys), settings_from(keys), share, gathers(keys["edges"]))
    if not _has_vertex_object(keys):
        return tables
    from .objects import with_vertices

    return with_vertices(tables, keys["vertices"], settings_from(keys))


def _has_vertex_object(keys: Mapping[str, Any]) -> bool:
    return keys.get("vertices") is not None and not names_files(keys["vertices"])


def _files(keys: Mapping[str, Any]) -> tuple[list[Path], list[Path]]:
    return edge_and_vertex_files(keys.get("edges"), keys.get("vertices"))
