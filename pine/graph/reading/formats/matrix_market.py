"""Matrix Market files: the entry in row i and column j is an edge from i to j."""

import re
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pyarrow as pa

from ...arrays.arrow import from_numpy
from ..attributes.choosing import as_pieces
from ..columns.conversion import Columns
from ..columns.values import WITHOUT_WEIGHTS, as_integers, as_weights, prefixed
from ..combining import combine, edge_part, reversed_edges, vertex_part
from ..delimited.fields import Fields, Row
from ..settings import Settings
from ..tables import Tables
from ..text.textfile import Block, TextFile
from .size_line import first_row, map_rows, miscount, numbered_vertices, require_range, sizes

BANNER = re.compile(r"\s*%+ ?MatrixMarket\b(.*)", re.IGNORECASE)
_FIELDS = "real|double|(unsigned-)?integer|pattern|complex"
_WORDS = ("matrix", "coordinate|array", _FIELDS, "general|.*symmetric|hermitian")


def read_matrix_market(file: TextFile, settings: Settings) -> Tables:
    head, row = first_row(file, b"%")
    banner = BANNER.match(file.start)
    words = banner[1].lower().split() if banner else []
    if len(words) < 4 or not all(map(re.fullmatch, _WORDS, words)):
        expected = "%%MatrixMarket matrix coordinate real general"
        raise head.error(0, f"expected a banner like `{expected}`. For a plain list, set `format: edgelist`")
    _, storage, field, symmetry = words[:4]
    dense, symmetric = storage == "array", symmetry != "general"
    if (field == "complex" or symmetry == "skew-symmetric") and (dense or not settings.ignores_weights):
        raise head.error(0, f"entries of a {field} {symmetry} matrix cannot be weights. {WITHOUT_WEIGHTS}")
    if not dense:
        row = _commented_sizes(head, row, field) or row
    cells = row.cells if len(row.cells) == 3 - dense else []
    height, width, *claimed = sizes(
        head, row, cells, "`ROWS COLUMNS`" if dense else "`ROWS COLUMNS ENTRIES`", 2
    )
    if symmetric and height != width:
        raise head.error(row.offset, f"a symmetric matrix must be square, not {height} by {width}")
    if dense:
        edges = _read_dense(head, row, height, width, symmetric)
        assert edges.weights is not None
        edges.edge_attributes = as_pieces(settings.edge_attributes, {"value": from_numpy(edges.weights)})
    else:
        edges = _read_entries(file, row.end, field, (height, width), settings)
        if len(edges.sources) != claimed[0]:
            raise miscount(head, row, claimed[0], len(edges.sources), "entries")
    if settings.ignores_weights:
        edges.weights = None
    description = f"Matrix Market, {symmetry}"
    parts = [edges, numbered_vertices(head, row, max(height, width), len(edges.sources))]
    if height != width:
        parts = _bipartite(edges, height, width)
        description += ", bipartite with ids row:N and column:N"
    elif symmetric and settings.directed:
        parts.append(reversed_edges(edges, np.ones(len(edges.sources), bool)))
    return combine(parts, settings.direction(not symmetric), description)


def _commented_sizes(head: Block, first: Row, field: str) -> Row | None:
    """Return the size line where it is the last comment, and the first row can only be an entry."""
    comment = re.search(
        rb"(?m)^%+[ \t]*(\d{1,18})[ \t]+(\d{1,18})[ \t]+(\d{1,18})\s*\Z", head.data[: first.offset]
    )
    if not comment:
        return None
    cells = [number.decode() for number in comment.groups()]
    if len(first.cells) == 3 and all(map(str.isdecimal, first.cells)):
        # An integer entry looks like a size line, but would leave the entries below it outside the matrix.
        below = Fields(head).without_comments(b"%").sample(1000)[1:]
        indices = [cell for row in below for cell in row.cells[:2] if cell.isdecimal()]
        is_inside = all(Decimal(cell) <= max(map(Decimal, first.cells[:2])) for cell in indices)
        is_size_line = is_inside and len(below) <= Decimal(first.cells[2])
        if field == "pattern" or first.cells == cells or is_size_line:
            return None
    return Row(comment.start(), first.offset, cells)


def _read_entries(
    file: TextFile, start: int, field: str, shape: tuple[int, int], settings: Settings
) -> Tables:
    form = {"pattern": "ROW COLUMN", "complex": "ROW COLUMN REAL IMAGINARY"}.get(field, "ROW COLUMN VALUE")

    def read(column: Columns) -> Tables:
        ends = [as_integers(column(end), "index") for end in (0, 1)]
        for ids, size in zip(ends, shape, strict=True):
            require_range(ids, 1, size)
        weights = None if field == "pattern" or settings.ignores_weights else as_weights(column(2))
        part = edge_part(from_numpy(ends[0]), from_numpy(ends[1]), weights)
        if settings.edge_attributes:
            values = {name.lower(): column(at) for at, name in enumerate(form.split()) if at > 1}
            part.edge_attributes = as_pieces(settings.edge_attributes, values, "")
        return part

    return combine(map_rows(file, start, b"%", form, read))


def _read_dense(head: Block, row: Row, height: int, width: int, symmetric: bool) -> Tables:
    """Read the values of a full matrix, column by column. A zero is no edge."""
    blocks = map_rows(head.file, row.end, b"%", "VALUE", lambda column: as_weights(column(0)))
    values = np.concatenate([np.empty(0), *blocks])
    claimed = height * (height + 1) // 2 if symmetric else height * width
    if len(values) != claimed:
        raise miscount(head, row, claimed, len(values), "entries")
    present = np.flatnonzero(values)
    columns, rows = (
        (ends[present] for ends in np.triu_indices(height)) if symmetric else divmod(present, height)
    )
    return edge_part(from_numpy(rows + 1), from_numpy(columns + 1), values[present])


def _bipartite(edges: Tables, height: int, width: int) -> list[Tables]:
    sides = (("row:", edges.sources, height), ("column:", edges.targets, width))
    sources, targets = (pa.chunked_array([prefixed(side, c) for c in ids.chunks]) for side, ids, _ in sides)
    vertices = [vertex_part(prefixed(side, from_numpy(np.arange(1, size + 1)))) for side, _, size in sides]
    return [replace(edges, sources=sources, targets=targets), *vertices]
