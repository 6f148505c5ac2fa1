"""Attributes that come as statements: a vertex, a predicate and a literal."""

import pyarrow as pa
import pyarrow.compute as pc

from ...arrays.arrow import scalar
from ..columns import headers
from ..settings import ALL, Wanted
from ..tables import Piece
from .choosing import offered


def pieces_by_predicate(
    wanted: Wanted, owners: pa.Array, predicates: pa.Array, literals: pa.Array
) -> list[Piece]:
    """Return an attribute for each predicate that is asked for."""
    names = pc.unique(predicates).to_pylist()
    pieces = offered(wanted, names)
    for name in names:
        for asked in [name] if wanted == ALL else wanted:
            if asked == name or headers.plain(asked) == headers.plain(name) != "":
                rows = pc.equal(predicates, scalar(name))
                pieces.append(Piece(asked, literals.filter(rows), "", owners.filter(rows)))
    return pieces
