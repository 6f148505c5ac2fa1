"""Adjacency matrices as text, with or without the vertices' names."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ....errors import InputError
from ...arrays.arrow import from_numpy, from_strings
from ..columns import headers
from ..columns.suspect_ids import warn
from ..columns.values import as_ids, as_weights, decimal_mark, in_rows, is_integer, is_number, matches, refuse
from ..combining import combine, edge_part, vertex_part
from ..delimited.fields import Fields, Row
from ..settings import Settings
from ..tables import Tables
from ..text.textfile import HEAD_BYTES, Block, TextFile
from .size_line import checked

_IF_NOT_MATRIX = "If this is not an adjacency matrix, set `format: edgelist`"
_NO_EDGE = r"|[+-]?0*[.,]?0*(e[+-]?\d+)?|-|na"
_WIDER_THAN_LISTS = 16
_SAMPLED = 200


class Shape(NamedTuple):
    delimiter: str
    start: int  # the offset of the first row of numbers
    size: int
    names: list[str] | None  # of the columns
    has_row_names: bool


def is_matrix(rows: Sequence[Sequence[str]]) -> bool:
    """Return whether the first rows of a square table are an adjacency matrix, and no list of edges."""
    if len(rows[0]) < 3 or not all(is_number(cell) for row in rows for cell in row[:_SAMPLED]):
        return False
    zeros = [[not cell.lower().partition("e")[0].strip("+-0.,") for cell in row[:_SAMPLED]] for row in rows]
    firsts = {row[0] for row in rows}
    if len(firsts) == len(rows) and all(len(set(row)) == len(row) and set(row) <= firsts for row in rows):
        return False  # Each vertex of a complete graph, followed by the others.
    if all(row[place] for place, row in enumerate(zeros)) or {cell for row in rows for cell in row} <= {
        "0",
        "1",
    }:
        return True
    is_symmetric = all(row[u] == rows[u][v] for v, row in enumerate(rows) for u in range(v))
    are_ids = all(is_integer(cell) for row in rows for cell in row[:2])
    is_sparse = 3 * sum(map(sum, zeros)) > sum(map(len, zeros))
    return len(rows[0]) > 3 and (is_symmetric or is_sparse or not are_ids)


def find_shape(file: TextFile, settings: Settings, is_sure: bool = False) -> Shape | None:
    """Return how a file lays out its matrix, if it is one. With `is_sure`, any square table is."""
    head = file.head()
    is_whole = len(head.data) <= HEAD_BYTES // 2
    opening = head._replace(data=head.data[: head.data.find(b"\n", HEAD_BYTES // 2) + 1] or head.data)
    for delimiter in [settings.delimiter] if settings.delimiter else "\t;, ":
        if delimiter != " " and delimiter.encode() not in opening.data:
            continue
        fields = _rows_of(head, delimiter)
        widest = int(fields.widths.max(initial=0))
        # A matrix has about as many rows as columns, which rules out nearly every other file at once.
        may_be_square = len(fields) <= widest + 1 and (is_whole or widest >= _WIDER_THAN_LISTS)
        if widest > 1 and (may_be_square or is_sure or not fields.sample(1)[0].cells[0]):
            height = len(fields) if is_whole else None
            if shape := _shape(fields.sample(_SAMPLED, widest), height, delimiter, is_sure):
                return shape
    return None


def _rows_of(block: Block, delimiter: str) -> Fields:
    rows = Fields(block, delimiter, True).without_comments(b"#%`")
    # A title has one cell, and so has Excel's `sep=;`.
    return rows.keep(slice(int(np.argmax(rows.counts > 1)) if block.offset == 0 and len(rows) else 0, None))


def _shape(rows: list[Row], height: int | None, delimiter: str, is_sure: bool) -> Shape | None:
    top, cells = rows[0].cells, [row.cells for row in rows]
    sides, inner = [row[0] for row in cells[1:]], [row[1:] for row in cells[1:]]
    odd = [not is_number(cell) and cell not in ("", "-", "NA") for row in inner for cell in row[:_SAMPLED]]
    are_numbers = sum(odd) <= (len(inner) > 1) + len(odd) // 1000  # A slip is then refused with its line.
    for names in (top[1:], top):  # R leaves out the corner.
        is_square = height in (None, len(names) + 1) and len(set(names)) == len(names) > 1
        is_named = not is_number(top[0]) or len(names) == len(top) == len(cells[-1]) - 1
        if is_square and is_named and are_numbers and 0 < len(sides) == len(set(sides) & set(names)):
            return Shape(delimiter, rows[0].end, len(names), names, True)
    has_corner = is_sure or not (top[0] or headers.edge_ends(top, letters=True))
    are_names = all(side and not is_number(side) for side in sides) and len(set(top)) == len(top) > 2
    if has_corner and are_names and are_numbers and any(inner) and not all(map(is_number, top)):
        return Shape(delimiter, rows[0].end, len(top) - 1, top[1:], True)  # of two modes
    for has_names, has_row_names in ((False, False), (True, False), (False, True)):
        numbers = [row[has_row_names:] for row in cells[has_names:]]
        size = len(top) - has_row_names
        if height not in (None, size + has_names) or {len(row) for row in numbers} != {size}:
            continue
        labels = top if has_names else [row[0] for row in cells] if has_row_names else []
        is_counted = has_names and top == list(map(str, range(size)))  # pandas, for columns without names
        if len(set(labels)) < len(labels) or (any(map(is_number, labels)) and not is_counted):
            continue
        if has_names and not is_sure and (size < 4 or headers.edge_ends(top)):
            continue
        if is_matrix(numbers) or (is_sure and all(is_number(cell) for row in numbers for cell in row)):
            return Shape(delimiter, rows[has_names].offset, size, top if has_names else None, has_row_names)
    return None


def read_matrix(file: TextFile, settings: Settings) -> Tables:
    """The entry in row i and column j is an edge from i to j, unless it is zero or empty."""
    shape = find_shape(file, settings) or find_shape(file, settings, is_sure=True)
    if shape is None:
        raise InputError(f"{file.path}: the rows are not a square table of numbers. {_IF_NOT_MATRIX}")
    skip, size = int(shape.has_row_names), shape.size
    parts, sides, height = [], [], 0

    def read(first: int, rows: Fields) -> Tables:
        wrong = (rows.widths < size + skip) | (rows.counts > size + skip)
        refuse(wrong, lambda _: f"the row does not have {size:,} entries. {_IF_NOT_MATRIX}")
        sides.append(as_ids(rows.column(0), "name").cast(pa.string()))
        owners, numbers = rows.spread(skip, rows.counts - skip)
        starts = rows.starts[numbers]
        is_zero = (rows.ends[numbers] - starts == 1) & (rows.text[starts] == ord("0"))
        owners, numbers = owners[~is_zero], numbers[~is_zero]
        with in_rows(owners):
            is_edge = ~matches(cells := rows.take(numbers), _NO_EDGE)
        with in_rows(owners := owners[is_edge]):
            decimal = settings.decimal or decimal_mark(cells.slice(0, _SAMPLED).to_pylist())
            weights = (
                None if settings.ignores_weights else as_weights(cells.filter(from_numpy(is_edge)), decimal)
            )
        return edge_part(
            from_numpy(owners + first), from_numpy(numbers[is_edge] - rows.first[owners] - skip), weights
        )

    for block in file.blocks(shape.start, None, shape.delimiter):
        rows = _rows_of(block, shape.delimiter)
        parts.append(checked(rows, partial(read, height)))
        height += len(rows)
    beside = set(pa.concat_arrays(sides).to_pylist()) if shape.names and shape.has_row_names else set()
    above = set(shape.names or ())
    has_two_modes = bool(beside) and set(map(str.casefold, beside)).isdisjoint(map(str.casefold, above))
    if beside and beside != above and not has_two_modes:
        odd = f"{min(beside ^ above)!r:.60} is only above it or only beside it"
        raise InputError(f"{file.path} looks like a matrix, but {odd}. {_IF_NOT_MATRIX}")
    if height != size and not has_two_modes:
        raise InputError(f"{file.path}: the matrix has {height:,} rows of {size:,} entries. {_IF_NOT_MATRIX}")
    edges = combine(parts)
    if edges.weights is not None and (edges.weights == 1).all():
        edges.weights = None
    of_rows = of_columns = from_numpy(np.arange(size)) if shape.names is None else from_strings(shape.names)
    if shape.has_row_names:
        of_rows = pa.concat_arrays(sides)
        of_columns = of_rows if shape.names is None else of_columns
    elif size == 3 and shape.names is None and settings.format == "auto":
        warn(f"{file.path} was read as a matrix, not three edges. Set `format: matrix` or `format: edgelist`")
    edges.sources = pa.chunked_array([of_rows]).take(edges.sources)
    edges.targets = pa.chunked_array([of_columns]).take(edges.targets)
    kind = "two-mode matrix" if has_two_modes else "adjacency matrix"
    return combine([edges, vertex_part(of_rows), vertex_part(of_columns)], settings.direction(), kind)
