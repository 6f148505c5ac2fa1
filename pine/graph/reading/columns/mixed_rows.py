"""Edge tables in which some rows describe a vertex instead."""

from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...arrays.arrow import from_numpy, to_numpy
from ..attributes.choosing import choose
from ..attributes.statements import pieces_by_predicate
from ..combining import combine, vertex_part
from ..settings import Settings, Wanted
from ..tables import Tables
from . import headers
from .choosing import vertex_roles
from .conversion import Columns, Conversion, VertexRows, of_rows
from .evidence import Sample
from .roles import EdgeRoles
from .values import as_ids, as_texts, in_rows, matches

_LITERAL = r"""'.*'@[\w-]+|".*"|\^-?\d.*|@-?\d.*"""  # KGTK's texts, dates and places
_ENGLISH_NAME, _OTHER_NAME, _ID, _OTHER_TEXT = range(1, 5)


def has_literals(sample: Sample) -> bool:
    """Return whether this is KGTK, whose quotes tell a text from an id."""
    return {"node1", "label", "node2"} <= set(map(headers.plain, sample.names or []))


def literal_rows(roles: EdgeRoles, wanted: Wanted) -> VertexRows:
    """Make a statement whose target is a literal into text of its source, as in RDF."""

    def split(column: Columns) -> tuple[NDArray[np.bool_], Tables]:
        is_literal = matches(column(roles.target), _LITERAL)
        rows = np.flatnonzero(is_literal)
        owners, literals = (column(end).take(from_numpy(rows)) for end in (roles.source, roles.target))
        ranks = np.full(len(rows), _OTHER_TEXT, np.int8)
        if roles.relation is not None:
            is_name = matches(column(roles.relation).take(from_numpy(rows)), "label|name")
            ranks[is_name] = np.where(matches(literals, '.*(@en|")'), _ENGLISH_NAME, _OTHER_NAME)[is_name]
        texts = pc.replace_substring_regex(literals, r"""^['"^@]|'@[\w-]+$|"$|\\""", "")
        with in_rows(rows):
            ids = as_ids(owners, "source")
        # The id stands before other texts, so that a vertex without a label is not named by one of those.
        unnamed = ranks == _OTHER_TEXT
        own = owners.filter(from_numpy(unnamed)).unique()
        parts = [
            replace(vertex_part(ids, as_texts([texts])), precedence=ranks),
            replace(vertex_part(own, own), precedence=np.full(len(own), _ID, np.int8)),
        ]
        if wanted and roles.relation is not None:
            predicates = column(roles.relation).take(from_numpy(rows))
            parts[0].vertex_attributes = pieces_by_predicate(wanted, ids, predicates, texts)
        return is_literal, combine(parts)

    return split


def rows_without_ends(sample: Sample, roles: EdgeRoles, settings: Settings) -> VertexRows | None:
    """Recognise an export that lists vertices in its first columns, and then edges in its last."""
    width = min(roles.source, roles.target)
    rows = [row for row in sample.rows if not any(row[width:])]
    if not sample.names or not rows or not any(map(headers.is_id_name, sample.names[:width])):
        return None
    if any(any(row[:width]) and any(row[width:]) for row in sample.rows):
        return None
    own = vertex_roles(Sample(sample.where, sample.names[:width], rows, width), settings.vertex_columns)
    kept = choose(settings.vertex_attributes, sample.names[:width], [own.id])
    attributes = [each._replace(decimal=settings.decimal or "") for each in kept]
    return partial(_split_at_ends, roles, Conversion(own, attributes=attributes))


def _split_at_ends(edge: EdgeRoles, vertex: Conversion, column: Columns) -> tuple[NDArray[np.bool_], Tables]:
    lengths = [to_numpy(pc.binary_length(column(end))) for end in (edge.source, edge.target)]
    is_vertex = lengths[0] + lengths[1] == 0
    return is_vertex, of_rows(is_vertex, column, vertex.columns(), vertex.convert)
