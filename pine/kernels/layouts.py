"""A fragment's edges with narrow weights, which are kept as its index."""

import numpy as np

from ..graph.edges import Edges
from ..graph.fragment import Fragment


def narrow_edges(fragment: Fragment) -> Edges:
    """Return ``fragment.out_edges`` with weights in a narrow type, which is quicker to read.

    Whole weights become uint8 or uint32 where all the graph's fit. Others stay float64.
    """
    edges = fragment.out_edges
    if not fragment.integer_weights or fragment.max_weight >= 2**32:
        return edges
    dtype = np.uint8 if fragment.max_weight < 2**8 else np.uint32
    index = fragment.index("pine.narrow-weights-v1", lambda _: {"weights": edges.weights.astype(dtype)})
    return edges._replace(weights=index["weights"])
