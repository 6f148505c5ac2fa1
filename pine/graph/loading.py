"""Loads a graph."""

import os
from typing import Any

from .graph import Graph


def read_graph(edges: Any = None, **keys: Any) -> Graph:
    import numpy as np

    from . import readers
    from .assembly import assemble_together
    from .numbering import number_vertices
    from .peers import Alone

    if "generate" in keys:
        from .generate import generate_tables

        tables = generate_tables(**keys["generate"])
    elif isinstance(edges, str | os.PathLike) or (
        isinstance(edges, list) and edges and isinstance(edges[0], str | os.PathLike)
    ):
        tables = readers.read_tables({**keys, "edges": edges})
    else:
        from .readers.objects import tables_from

        tables = tables_from(edges, keys)
    share = number_vertices(tables, Alone(), "")
    return Graph(assemble_together(share, np.zeros(share.facts.vertex_count, np.uint8), "whole", Alone()))
