"""What a reader gives: columns of ids, before the ids are numbered."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray


class Piece(NamedTuple):
    """One attribute's values for a run of edges, or for some vertices, as the source has them."""

    name: str
    values: pa.Array
    decimal: str | None = None
    """Set where text may spell numbers, dates or booleans: the decimal mark, or "" if it is not known."""
    owners: pa.Array | None = None
    """The vertices' ids."""
    start: int = 0
    """The first edge's row."""


@dataclass
class Tables:
    """The edges and the declared vertices of a graph, or of one share of it.

    Attributes
    ----------
    sources, targets
        Strings, or int64 where every id in the column is a canonical decimal integer.
    weights
        Finite and not negative, or None for an unweighted graph.
    relations
        Strings or a dictionary of strings, one for each edge. Null stands for none.
    vertices
        Declared ids, isolated ones too. An id may repeat; its texts then join in order.
    texts
        Strings aligned with `vertices`: fields joined by tabs, of which the first is the display name.
    directed
        What the settings or the file say, else True.
    description
        The format and layout that were found, for the user.
    precedence
        Aligned with `texts`, and ascending. Across shares, a vertex's texts join in this order first.
    edge_attributes, vertex_attributes
        Pieces of those that were asked for. A row that no piece covers has no value.
    """

    sources: pa.ChunkedArray
    targets: pa.ChunkedArray
    weights: NDArray[np.float64] | None = None
    relations: pa.ChunkedArray | None = None
    vertices: pa.ChunkedArray | None = None
    texts: pa.ChunkedArray | None = None
    directed: bool = True
    description: str = ""
    precedence: NDArray[np.int8] | None = None
    edge_attributes: list[Piece] = field(default_factory=list)
    vertex_attributes: list[Piece] = field(default_factory=list)
