"""Adjacency lists: each row is a vertex, then its neighbours. Cytoscape's SIF has a relation between."""

import re

import numpy as np
import pyarrow.compute as pc

from ...arrays.arrow import from_numpy
from ..columns.values import as_ids, as_relations, in_rows, refuse
from ..combining import combine, edge_part, in_parallel, vertex_part
from ..delimited.fields import Fields
from ..settings import Settings
from ..tables import Tables
from ..text.textfile import Block, TextFile
from .size_line import checked


def read_adjacency(file: TextFile, settings: Settings, has_relations: bool = False) -> Tables:
    head = file.head()
    quoted = settings.quotes is not False
    lines = re.sub(rb"(?m)^[#%].*", b"", head.data)
    integer_ids = re.fullmatch(rb"[-\d\s,;:]*", lines) is not None
    delimiter = settings.delimiter or next(
        (mark for mark in ("\t" if has_relations else "\t;,") if mark.encode() in lines), " "
    )
    # Between numbers, as in `1: 2, 3` or `1<tab>2,3`, any of these separates.
    separators = bytes.maketrans(b",;:", b"   ") if integer_ids and not settings.delimiter else None
    delimiter = " " if separators else delimiter
    firsts = [row.cells[0] for row in Fields(head, delimiter, quoted).without_comments(b"#%").sample(1000)]
    has_colons = all(cell.endswith(":") for cell in firsts)

    def read(rows: Fields) -> Tables:
        heads = rows.column(0)
        vertices = as_ids(pc.ascii_rtrim(heads, ":") if has_colons else heads, "vertex")
        refuse((rows.counts == 2) & has_relations, lambda _: "the relation has no target")
        owners, numbers = rows.spread(1 + has_relations, np.maximum(rows.counts - 1 - has_relations, 0))
        filled = rows.ends[numbers] > rows.starts[numbers]
        with in_rows(owners := owners[filled]):
            targets = as_ids(rows.take(numbers[filled]), "neighbour")
        relations = as_relations(rows.column(1).take(from_numpy(owners))) if has_relations else None
        edges = edge_part(vertices.take(from_numpy(owners)), targets, None, relations)
        return combine([edges, vertex_part(vertices)])

    def split(block: Block) -> Tables:
        rows = Fields(block._replace(data=block.data.translate(separators)), delimiter, quoted)
        comments = np.isin(rows.initials(), list(b"#%"))
        if not integer_ids:  # `#tag` is an id, but NetworkX opens its files with the command that wrote them
            is_command = (rows.offsets + block.offset == 0) & (b"\n# GMT " in head.data)
            comments &= np.isin(rows.initials(1), list(b" #%\r\n")) | is_command
        return checked(rows.keep((rows.counts > 0) & ~comments), read)

    start = 0
    if settings.header:
        opening = Fields(head, delimiter, quoted)
        ends = opening.without_comments(b"#%").row_ends if settings.header is True else opening.row_ends
        start = int(ends[: settings.header].max(initial=0))
    blocks = file.blocks(start, None, delimiter if quoted else None)
    return combine(
        in_parallel(split, blocks), settings.direction(), "SIF" if has_relations else "adjacency lists"
    )
