"""METIS graphs: line i lists the neighbours of vertex i, so a blank line is an isolated vertex."""

import re
from functools import partial

import numpy as np

from ...arrays.arrow import from_numpy, to_numpy
from ..attributes.choosing import as_pieces
from ..columns.values import as_integers, as_weights, in_rows, refuse
from ..combining import combine, edge_part
from ..delimited.fields import Fields
from ..settings import Settings
from ..tables import Tables
from ..text.textfile import TextFile
from .size_line import checked, first_row, miscount, numbered_vertices, require_range, sizes

_HEADER = "`VERTICES EDGES [FORMAT [CONSTRAINTS]]`"
_IF_NOT_METIS = "If this is not a METIS file, set `format`"


def read_metis(file: TextFile, settings: Settings) -> Tables:
    head, row = first_row(file, b"%#")
    valid = 2 <= len(row.cells) <= 4 and re.fullmatch("[01]{1,3}", [*row.cells, "0"][2])
    count, claimed, code, constraints = [*sizes(head, row, row.cells if valid else [], _HEADER), 0, 0][:4]
    has_sizes, has_vertex_weights, weighted = (digit == "1" for digit in f"{code:03}")
    skip = has_sizes + has_vertex_weights * min(constraints or 1, 2**31)
    step, reads_weights = 1 + weighted, weighted and not settings.ignores_weights

    def read(seen: int, rows: Fields) -> Tables:
        vertices = np.arange(seen + 1, seen + len(rows) + 1)
        extra = (vertices > count) & (rows.counts > 0)
        refuse(extra, lambda _: f"the header claims {count:,} vertices, but more follow. {_IF_NOT_METIS}")
        listed = np.where(vertices > count, 0, rows.counts - skip)
        refuse(listed < 0, lambda _: "the row lacks the size or weights of its vertex")
        refuse(listed % step > 0, lambda _: "a neighbour has no weight")
        owners, numbers = rows.spread(skip, listed // step, step)
        with in_rows(owners):
            targets = as_integers(rows.take(numbers), "neighbour")
            require_range(targets, 1, count)
            weights = as_weights(rows.take(numbers + 1)) if reads_weights else None
        part = edge_part(from_numpy(vertices[owners]), from_numpy(targets), weights)
        if settings.vertex_attributes and (inside := vertices <= count).any():
            names = ["size"] * has_sizes + [f"weight_{n + 1}" for n in range(skip - has_sizes)]
            names = [name.removesuffix("_1") if constraints <= 1 else name for name in names]
            cells = {name: rows.keep(inside).column(at) for at, name in enumerate(names)}
            part.vertex_attributes = as_pieces(
                settings.vertex_attributes, cells, "", from_numpy(vertices[inside])
            )
        return part

    parts = []
    seen = 0
    for block in file.blocks(row.end):
        rows = Fields(block)
        rows = rows.keep(~np.isin(rows.initials(), list(b"%#")))
        parts.append(checked(rows, partial(read, seen)))
        seen += len(rows)
    arcs = combine(parts)
    sources, targets = to_numpy(arcs.sources), to_numpy(arcs.targets)
    loops = int((sources == targets).sum())
    # Editors strip blank lines from the end, so missing lines are isolated vertices if no edge is missing.
    if 2 * claimed not in (len(sources), len(sources) + loops):
        problem = (
            f"the header claims {claimed:,} edges, but the rows list {len(sources) / 2:,.0f} from both ends"
        )
        raise head.error(row.offset, f"{problem}. Is the file cut short? {_IF_NOT_METIS}")
    if targets.max(initial=0) > seen:
        raise miscount(head, row, count, seen, "vertices")
    vertices = numbered_vertices(head, row, count, max(claimed, seen))
    vertices.vertex_attributes, arcs.vertex_attributes = arcs.vertex_attributes, []
    if not settings.directed and _is_symmetric(arcs):
        once = sources <= targets
        weights = None if arcs.weights is None else arcs.weights[once]
        arcs = edge_part(from_numpy(sources[once]), from_numpy(targets[once]), weights)
    return combine([arcs, vertices], settings.direction(False), "METIS")


def _is_symmetric(arcs: Tables) -> bool:
    """Return whether each edge is listed from both ends with one weight, so that one listing can go."""
    sources, targets = to_numpy(arcs.sources), to_numpy(arcs.targets)
    forward, backward = sources << 31 | targets, targets << 31 | sources
    if arcs.weights is None:
        return np.array_equal(np.sort(forward), np.sort(backward))
    out, back = np.argsort(forward), np.argsort(backward)
    return bool((forward[out] == backward[back]).all() and (arcs.weights[out] == arcs.weights[back]).all())
