"""What a store of format version 1 lacks, and can be found in it all the same."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array, csr
from ..fragment import Fragment


def find_in_relations(fragment: Fragment, fragment_of: Callable[[int], Fragment]) -> Array:
    """Look up the relation of each in-edge in the fragment where it is an out-edge."""
    offsets, neighbors, _ = fragment.in_edges
    heads, tails = fragment.order[csr.sources_of(offsets)], fragment.order[neighbors]
    relations = np.empty(len(neighbors), fragment._arrays["out_relations"].dtype)
    owners = np.concatenate([np.full(fragment.inner, fragment.worker), fragment.owners])[neighbors]
    for worker in np.unique(owners).tolist():
        other, edges = fragment_of(worker), np.flatnonzero(owners == worker)
        pairs = other.order[csr.sources_of(other.out_edges.offsets)] * fragment.vertex_count
        pairs += other.order[other.out_edges.neighbors]
        by_pair = pairs.argsort()
        found = pairs.searchsorted(tails[edges] * fragment.vertex_count + heads[edges], sorter=by_pair)
        relations[edges] = other._arrays["out_relations"][by_pair[found]]
    return relations
