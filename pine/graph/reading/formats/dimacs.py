"""DIMACS graphs: ``a u v w`` arcs or ``e u v`` edges, with or without a ``p`` line."""

import numpy as np
import pyarrow.compute as pc

from ...arrays.arrow import from_numpy, scalar, to_numpy
from ..columns.conversion import Columns
from ..columns.values import as_integers, as_strings, as_weights, refuse, shown
from ..combining import combine, edge_part, reversed_edges
from ..delimited.fields import Fields
from ..settings import Settings
from ..tables import Tables
from ..text.textfile import TextFile
from .size_line import first_row, map_rows, miscount, numbered_vertices, require_range, sizes

_NOT_EDGES = b"c#%nv"  # comments, and the values or coordinates of vertices


def read_dimacs(file: TextFile, settings: Settings) -> Tables:
    head, row = first_row(file, b"c#%")
    count = claimed = None
    start = 0
    if row.cells[0] == "p":
        count, claimed = sizes(head, row, row.cells[2:] * (len(row.cells) == 4), "`p sp VERTICES ARCS`")
        start = row.end
    following = (Fields(block).without_comments(_NOT_EDGES).sample(1) for block in file.blocks(start))
    first = next((rows[0].cells for rows in following if rows), ["a", "u", "v"])
    # The PACE challenges write their edges without a letter.
    letter = "" if start and first[0].isdecimal() else "e" if first[0] == "e" else "a"
    skip = len(letter)
    weighted = len(first) > skip + 2
    form = f"{letter} SOURCE TARGET{' WEIGHT' * weighted}".strip()

    def read(column: Columns) -> Tables:
        if letter:
            bad = to_numpy(pc.not_equal(letters := as_strings(column(0)), scalar(letter)))
            refuse(bad, lambda row: f"the row starts with {shown(letters, row)}, but should be `{form}`")
        ends = [as_integers(column(skip + end), "vertex") for end in (0, 1)]
        for ids in ends if count is not None else ():
            require_range(ids, 0, count or 0)
        weights = as_weights(column(skip + 2)) if weighted and not settings.ignores_weights else None
        return edge_part(from_numpy(ends[0]), from_numpy(ends[1]), weights)

    parts = map_rows(file, start, _NOT_EDGES, form, read)
    found = sum(len(part.sources) for part in parts)
    if settings.directed and letter != "a":
        parts += [reversed_edges(part, np.ones(len(part.sources), bool)) for part in parts]
    if count is not None and claimed is not None:
        # Files of undirected edges disagree on whether each counts once or twice.
        if found != claimed and (letter == "a" or claimed not in (2 * found, found / 2)):
            raise miscount(head, row, claimed, found, "edges")
        ends = [to_numpy(ids) for part in parts for ids in (part.sources, part.targets) if len(ids)]
        low, high = min(map(np.min, ends), default=1), max(map(np.max, ends), default=0)
        if low == 0 and high == count:
            raise head.error(
                row.offset, f"the header claims {count:,} vertices, but ids run from 0 to {high}"
            )
        parts.append(numbered_vertices(head, row, count, found, min(int(low), 1)))
    return combine(parts, settings.direction(letter == "a"), "DIMACS")
