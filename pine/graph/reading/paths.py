"""From the paths that a user gives to the files that are read."""

import difflib
import glob
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError

COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz", ".zst")
WORDNET_FILES = ("data.noun", "data.verb", "data.adj", "data.adv")
_NOT_DATA = re.compile(
    r"[._]|(readme|license|licence)\b|meta\.|.*\.(md|properties|ya?ml|crc)$", re.IGNORECASE
)


class Member(NamedTuple):
    """A file to read. Its two paths differ if it was taken out of an archive."""

    path: Path  # as the user knows it
    stored: Path


def plain_name(path: Path) -> Path:
    """Return the path without the suffix of its compression."""
    return path.with_suffix("") if path.suffix.lower() in COMPRESSED_SUFFIXES else path


def suffix(path: Path) -> str:
    return plain_name(path).suffix.lower()


def names_files(value: object) -> bool:
    """Return whether `value` is a path or a list of paths, rather than a graph held in Python."""
    listed = value if isinstance(value, list | tuple) else [value]
    return len(listed) > 0 and all(isinstance(name, str | os.PathLike) for name in listed)


def expand(value: object, key: str) -> list[Path]:
    """Return the files that a path, folder, glob or list of them stands for, each once."""
    if not names_files(value):
        raise InputError(f"graph.{key} must be a file, a list of files or a glob, not {value!r:.80}")
    listed: Any = value if isinstance(value, list | tuple) else [value]
    try:
        return list(dict.fromkeys(path for name in listed for path in _expand_one(os.fspath(name), key)))
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None


def edge_and_vertex_files(edges: object, vertices: object) -> tuple[list[Path], list[Path]]:
    """Expand both keys. Unless vertices are given, a Graphalytics .e file brings the .v beside it."""
    vertex_files = expand(vertices, "vertices") if names_files(vertices) else []
    found = expand(edges, "edges")
    edge_files = []
    for path in found:
        if suffix(path) == ".v" and (beside := companion(path, ".e")):
            path = beside
        if suffix(path) == ".e" and vertices is None and (beside := companion(path, ".v")):
            vertex_files.append(beside)
        if len(found) == 1 or path not in vertex_files:
            edge_files.append(path)
    return list(dict.fromkeys(edge_files)), list(dict.fromkeys(vertex_files))


def holder(path: Path) -> Path:
    """Return the file on disk that `path` is, or lies in, as ``data.zip/edges.csv`` does."""
    return path if os.path.exists(path) else next(filter(os.path.isfile, path.parents), path)


def _is_packed(path: Path) -> bool:
    """Return whether a file may hold others. What it is exactly shows when it is read."""
    with open(path, "rb") as file:
        return b"\0" in file.read(512) or path.suffix.lower() in (*COMPRESSED_SUFFIXES, ".tgz")


def is_npz(magic: bytes) -> bool:
    """Return whether these are the first bytes of a zip archive whose first file is a NumPy array."""
    name = magic[30 : 30 + int.from_bytes(magic[26:28], "little")]
    return magic.startswith(b"PK\x03\x04") and name.endswith(b".npy")


def gathers(value: object) -> bool:
    """Return whether `value` leaves it to a folder or a glob which files are meant."""
    listed: Any = value if isinstance(value, list | tuple) else [value]
    return not all(os.path.isfile(holder(Path(name).expanduser())) for name in listed)


def companion(path: Path, wanted: str) -> Path | None:
    """Return the file that differs from `path` in having the suffix `wanted`, compressed or not."""
    return _existing(f"{plain_name(path).with_suffix('')}{wanted}")


def _existing(name: str) -> Path | None:
    return next((Path(name + end) for end in ("", *COMPRESSED_SUFFIXES) if os.path.isfile(name + end)), None)


def _expand_one(name: str, key: str) -> list[Path]:
    if not name:
        raise InputError(f"graph.{key} is empty: name a file")
    name = os.path.expanduser(name)
    matches = (
        [name] if os.path.exists(name) else sorted(glob.glob(name, recursive=True), key=_in_number_order)
    )
    if not matches and (edges := _existing(f"{name}.e")):
        return [edges]
    if not matches and holder(Path(name)) != Path(name) and _is_packed(holder(Path(name))):
        return [Path(name)]
    if not matches:
        raise _missing(name, key)
    files = []
    for path in map(Path, matches):
        if path.is_dir():
            files += in_folder(path)
        elif path.is_file():
            files.append(path)
        else:
            raise InputError(f"{path} is a pipe or a device. Save the graph as a file first")
    return files


def in_folder(folder: Path) -> list[Path]:
    """Return the files that a folder stands for."""
    for home in (folder, folder / "dict"):
        if wordnet := [path for name in WORDNET_FILES if (path := _existing(str(home / name)))]:
            return wordnet
    files = []
    for path in sorted(folder.iterdir(), key=_in_number_order):
        if path.is_dir() and "=" in path.name:  # a partition, as Spark and Hive write them
            files += in_folder(path)
        elif path.is_file() and not _NOT_DATA.match(path.name):
            files.append(path)
    if not files:
        raise InputError(f"{folder} is a folder with no graph files in it")
    # KONECT puts the edges in out.NAME, and lists of their ends' and their own properties beside it.
    is_konect = any(path.name.startswith("out.") for path in files)
    return [path for path in files if not (is_konect and path.name.startswith(("ent.", "rel.")))]


def _in_number_order(path: object) -> list[str]:
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", str(path))]


def _missing(name: str, key: str) -> InputError:
    if re.search(r"(https?|ftp|s3|gs|hdfs):/", name):
        return InputError(f"graph.{key}: {name} is not a local file. Download it first")
    if glob.has_magic(name):
        return InputError(f"graph.{key}: no file matches {name}")
    folder, base = os.path.split(name)
    siblings = os.listdir(folder or ".") if os.path.isdir(folder or ".") else []
    nearest = difflib.get_close_matches(base, siblings[:10_000], n=1, cutoff=0.8)
    hint = f". Did you mean {nearest[0]}?" if nearest else ""
    return InputError(f"graph.{key}: no such file: {name}{hint}")
