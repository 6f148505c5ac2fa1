"""Reads a graph's files, each by the reader of its format."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from ...errors import InputError
from .columns.roles import EdgeRoles
from .columns.suspect_ids import doubt_overlap
from .combining import combine
from .delimited.layout import find_layouts
from .delimited.reader import read_delimited
from .formats.adjacency import read_adjacency
from .formats.detection import LINE_BASED, find_format, rdf_syntax
from .formats.dimacs import read_dimacs
from .formats.gexf import read_gexf
from .formats.gml import read_gml
from .formats.graphml import read_graphml
from .formats.matrix import read_matrix
from .formats.matrix_market import read_matrix_market
from .formats.metis import read_metis
from .formats.node_link import read_node_link
from .formats.npz import read_npz
from .formats.pajek import read_pajek
from .formats.wordnet import read_wordnet
from .paths import Member, holder, is_npz
from .settings import Settings
from .tables import Tables
from .text.compression import opened
from .text.textfile import Span, TextFile, share_spans


def can_share_files(edges: Sequence[Path], vertices: Sequence[Path], settings: Settings) -> bool:
    """Return whether several processes can each read a share of the files."""
    if any(map(_archive_kind, [*edges, *vertices])):
        return False
    edge_files, vertex_files = ([Member(path, path) for path in paths] for paths in (edges, vertices))
    return _GraphFiles(edge_files, vertex_files, settings).can_share()


def read_files(
    edges: Sequence[Path],
    vertices: Sequence[Path],
    settings: Settings,
    share: tuple[int, int] = (0, 1),
    gathered: bool = False,
) -> Tables:
    """Read one share of the files. They are `gathered` if a folder or a glob chose them, not the user."""
    with ExitStack() as stack:
        vertex_files = [member for path in vertices for member in _members(path, "vertices", stack)[0]]
        described = {member.path for member in vertex_files}
        edge_files = []
        for path in edges:
            found, brought = _members(path, "edges", stack)
            edge_files += [member for member in found if len(found) == 1 or member.path not in described]
            vertex_files += [] if vertices else brought
        is_unpacked = len(edge_files) > len(edges)
        try:
            return _GraphFiles(edge_files, vertex_files, settings).read(share, gathered or is_unpacked)
        except InputError as error:
            if not is_unpacked or "name it as" in str(error):
                raise
            choices = ", ".join(str(member.path) for member in edge_files[:8])
            raise InputError(f"{error}. To read only one file, name it as `edges`: {choices}") from None


def _archive_kind(path: Path) -> str | None:
    """Return "zip", "tar" or "workbook", if `path` is such a file or lies in one."""
    with opened(holder(path)) as (content, _):
        magic = content.read(512)
    if magic.startswith(b"PK\x03\x04") and not is_npz(magic):
        return "zip"
    if magic.startswith(b"\xd0\xcf\x11\xe0"):
        return "workbook"
    return "tar" if magic[257:262] == b"ustar" else None


def _members(path: Path, key: str, stack: ExitStack) -> tuple[list[Member], list[Member]]:
    if kind := _archive_kind(path):
        from .archives import unpack

        return unpack(path, kind, key, stack)
    if holder(path) != path:
        raise InputError(f"graph.{key}: no such file: {path}")
    return [Member(path, path)], []


class _GraphFiles:
    """The files of one graph, and their formats."""

    def __init__(self, edges: Sequence[Member], vertices: Sequence[Member], settings: Settings) -> None:
        self._settings = settings
        self._edges = [TextFile(path, settings.encoding, stored) for path, stored in edges]
        self._vertices = [TextFile(path, settings.encoding, stored) for path, stored in vertices]
        self._formats = {file: find_format(file, settings) for file in self._edges}
        self._formats |= {file: _vertex_format(file) for file in self._vertices}

    def can_share(self) -> bool:
        return all(
            format in ("delimited", "parquet") or (format == "rdf" and self._syntax(file) in LINE_BASED)
            for file, format in self._formats.items()
        )

    def read(self, share: tuple[int, int], gathered: bool) -> Tables:
        """Read one share of the edges and of the vertices."""
        if share[1] > 1 and not self.can_share():
            raise ValueError("these files cannot be read in shares")
        alone = share[1] == 1
        edges, vertices = (
            [f for f in files if self._formats[f] == "delimited"] for files in (self._edges, self._vertices)
        )
        layouts = {layout.file: layout for layout in find_layouts(edges, vertices, self._settings, gathered)}
        strays = [f for f in edges if f in layouts and not isinstance(layouts[f].conversion.roles, EdgeRoles)]
        groups = [file for file in self._edges if file not in strays], strays + self._vertices
        edge_parts: dict[TextFile, Tables] = {}
        vertex_parts: dict[TextFile, Tables] = {}
        for files, parts in zip(groups, (edge_parts, vertex_parts), strict=True):
            for file, span in zip(files, share_spans([file.size for file in files], share), strict=True):
                if file in layouts:
                    parts[file] = read_delimited(layouts[file], self._settings, span, alone)
                elif self._formats[file] != "delimited":
                    parts[file] = self._read(file, span, alone)
        if self._edges and not edge_parts and not vertex_parts:
            raise InputError(f"{self._edges[0].path} is empty, or has only comments")
        whole = combine([*edge_parts.values(), *vertex_parts.values()], self._direction(edge_parts))
        first = next((layouts[file].first_edge() for file in edge_parts if file in layouts), "")
        whole.description = "; ".join(filter(None, [_described(edge_parts), first, _described(vertex_parts)]))
        if alone and vertex_parts:
            doubt_overlap(whole, combine(vertex_parts.values()), next(iter(vertex_parts)).path)
        return whole

    def _syntax(self, file: TextFile) -> str:
        return rdf_syntax(file, by_lines=self._settings.skip_bad_lines)

    def _direction(self, parts: dict[TextFile, Tables]) -> bool:
        examples = {part.directed: file.path for file, part in parts.items()}
        if len(examples) > 1:
            problem = f"{examples[False]} is undirected, but {examples[True]} is not"
            raise InputError(f"{problem}. Set `directed: true` or `directed: false`")
        return next(iter(examples), self._settings.direction())

    def _read(self, file: TextFile, span: Span, alone: bool) -> Tables:
        # The libraries behind some formats take a while to import.
        format = self._formats[file]
        if format == "parquet":
            from .formats.parquet import read_parquet

            return read_parquet(file, self._settings, span, file in self._vertices)
        if format == "rdf":
            from .formats.rdf import read_rdf

            documents = [other for other in self._formats if self._formats[other] == "rdf"]
            scope = f"{documents.index(file) + 1}/" if len(documents) > 1 else ""
            return read_rdf(file, self._syntax(file), self._settings, scope, span, alone)
        readers: dict[str, Callable[[TextFile, Settings], Tables]] = {
            "adjacency": read_adjacency,
            "sif": partial(read_adjacency, has_relations=True),
            "matrix": read_matrix,
            "dimacs": read_dimacs,
            "metis": read_metis,
            "mtx": read_matrix_market,
            "wordnet": read_wordnet,
            "graphml": read_graphml,
            "gexf": read_gexf,
            "gml": read_gml,
            "pajek": read_pajek,
            "json": read_node_link,
            "npz": read_npz,
        }
        return readers[format](file, self._settings)


def _described(parts: dict[TextFile, Tables]) -> str:
    kinds = list(dict.fromkeys(part.description for part in parts.values() if part.description))
    description = "; ".join(kinds[:3] + ["..."] * (len(kinds) > 3))
    is_many = len(parts) > 1 and kinds not in ([], ["WordNet"])
    return f"{len(parts)} files, {description}" if is_many else description


def _vertex_format(file: TextFile) -> str:
    format = find_format(file, Settings())
    if format == "rdf":
        raise InputError(f"{file.path} is RDF. List it under `edges`, where its literals become text too")
    return "parquet" if format == "parquet" else "delimited"
