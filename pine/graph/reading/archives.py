"""Zip and tar archives and workbooks, which are read as folders: of their files, or of their sheets."""

import csv
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import timedelta
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ...errors import InputError
from .paths import Member, edge_and_vertex_files, holder, in_folder, suffix
from .text.compression import opened

_DOCUMENTS = (".gml", ".gexf", ".graphml", ".net", ".paj", ".mtx", ".graph", ".gr", ".metis")
_GRAPH_SUFFIXES = (*_DOCUMENTS, ".edges", ".edgelist", ".e", ".v", ".nt", ".nq", ".ttl")
_WORKBOOK_PARTS = ("xl/workbook.xml", "xl/workbook.bin", "content.xml")

Place = Callable[[str], Path | None]
"""Takes a member's name, and returns where to write it, if it is wanted."""


def unpack(path: Path, kind: str, key: str, stack: ExitStack) -> tuple[list[Member], list[Member]]:
    """Return the files that `path` stands for, and the vertex files that they bring.

    They lie in a folder that lasts as long as `stack`.
    """
    archive = holder(path)
    wanted, names = path.relative_to(archive), []

    def place(name: str) -> Path | None:
        inner = PurePosixPath(*(part for part in re.split(r"[/\\]", name) if part not in ("", "..")))
        if not inner.parts or any(part.startswith((".", "__MACOSX")) for part in inner.parts):
            return None
        names.append(str(inner))
        if not _lies_in(inner.parts, wanted.parts):
            return None
        (folder / inner).parent.mkdir(parents=True, exist_ok=True)
        return folder / inner

    try:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pine-")))
        {"zip": _unzip, "tar": _untar, "workbook": _write_sheets}[kind](archive, place)
    except (zipfile.BadZipFile, tarfile.TarError, zlib.error, EOFError) as error:
        raise InputError(f"{archive}: the archive is damaged or cut short ({error})") from None
    except (OSError, RuntimeError) as error:  # The second is for a password, or a rare compression.
        raise InputError(f"{archive} cannot be unpacked: {error}") from None
    found = [folder / wanted] if (folder / wanted).is_file() else _graph_files(folder)
    if not found:
        missing = f"nothing named {wanted}" if wanted.parts else "no graph file"
        raise InputError(f"{archive} holds {missing}. It has: {', '.join(names[:12]) or 'nothing'}")
    edges, vertices = edge_and_vertex_files(found, None) if key == "edges" else (found, [])
    shown = [[Member(archive / at.relative_to(folder), at) for at in some] for some in (edges, vertices)]
    if len(edges) > 1 and any(suffix(each) in _DOCUMENTS for each in edges):
        choices = sorted((str(member.path) for member in shown[0]), key=len)
        raise InputError(f"{archive} holds several graphs. Name one: {', '.join(choices[:8])}")
    return shown[0], shown[1]


def _lies_in(parts: tuple[str, ...], wanted: tuple[str, ...]) -> bool:
    """Return whether a glob names a member or a folder above it. Only `**` goes into folders."""
    if not parts or not wanted:
        return not wanted
    if wanted[0] == "**":
        return _lies_in(parts, wanted[1:]) or _lies_in(parts[1:], wanted)
    return (parts[0] == wanted[0] or fnmatchcase(parts[0], wanted[0])) and _lies_in(parts[1:], wanted[1:])


def _graph_files(folder: Path) -> list[Path]:
    """Return an archive's data files. Where some are named as graphs, the rest only describe those."""
    files: list[Path] = []
    for each in [folder, *sorted(filter(Path.is_dir, folder.rglob("*")))]:
        with suppress(InputError):  # The folder has no data files of its own.
            files += in_folder(each)
    files = [path for path in dict.fromkeys(files) if suffix(path) not in (".html", ".htm", ".pdf", ".png")]
    return [f for f in files if suffix(f) in _GRAPH_SUFFIXES or f.name.startswith("out.")] or files


def _copy(source: IO[bytes], size: int, target: Path) -> None:
    if size > shutil.disk_usage(target.parent).free:
        raise OSError(f"{target.name} has {size:,} bytes, which is more than TMPDIR has free")
    with source, open(target, "wb") as file:
        shutil.copyfileobj(source, file, 1 << 20)


def _unzip(path: Path, place: Place) -> None:
    with zipfile.ZipFile(path) as archive:
        if not set(_WORKBOOK_PARTS).isdisjoint(archive.namelist()):
            return _write_sheets(path, place)
        for member in archive.infolist():
            if not member.is_dir() and (target := place(member.filename)):
                _copy(archive.open(member), member.file_size, target)


def _untar(path: Path, place: Place) -> None:
    with opened(path) as (content, _), tarfile.open(fileobj=content, mode="r|") as archive:
        for member in archive:
            if member.isfile() and (target := place(member.name)) and (source := archive.extractfile(member)):
                _copy(source, member.size, target)
        while content.read(1 << 20):  # The compression's checksum comes last.
            pass


def _write_sheets(path: Path, place: Place) -> None:
    try:
        import python_calamine as calamine
    except ImportError:
        mend = "Run `pip install 'pine-graph[excel]'`, or save the sheet as CSV"
        raise InputError(f"{path} is a workbook, which takes an extra package to read. {mend}") from None
    try:
        with open(path, "rb") as source:
            workbook = calamine.CalamineWorkbook.from_filelike(source)
        for sheet in workbook.sheets_metadata:
            rows = workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            if rows and sheet.visible == calamine.SheetVisibleEnum.Visible and (target := place(sheet.name)):
                with open(target, "w", encoding="utf-8", newline="") as file:
                    plain = csv.writer(file, "excel-tab")
                    quoted = csv.writer(file, "excel-tab", quoting=csv.QUOTE_ALL)
                    for row in rows:  # A sheet has no comments, and quotes keep a row from being one.
                        is_marked = any(isinstance(cell, str) and cell.startswith(("#", "%")) for cell in row)
                        (quoted if is_marked else plain).writerow(map(_as_typed, row))
    except calamine.CalamineError as error:
        raise InputError(f"{path}: the workbook is damaged or locked ({error})") from None


def _as_typed(cell: Any) -> Any:
    """A workbook holds every number as a float, the id 7 too."""
    if isinstance(cell, timedelta) and (seconds := round(cell.total_seconds())) >= 0:
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if not isinstance(cell, float):
        return cell
    return int(cell) if cell.is_integer() and abs(cell) < 2**53 else repr(cell).upper()
