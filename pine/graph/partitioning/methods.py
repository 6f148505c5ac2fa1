"""Chooses the worker that owns each vertex."""

import hashlib
import importlib.util
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import progress
from ...errors import InputError, unknown
from ..arrays import Array
from ..building.peers import Peers, joined, on_each
from ..building.share import Share, Vertices, route_vertices
from ..fragment import Fragment
from .topology import skeleton_of

METHODS = ("auto", "hash", "fennel", "metis")
_FEWEST_FOR_REGIONS = 500  # With fewer vertices any partition is quick, and none is worth a kernel.


def partition_name(partition: Any) -> str:
    """Check a partition as far as can be done without the graph, and return its name in a store."""
    if isinstance(partition, str) and partition in METHODS:
        if partition == "metis" and importlib.util.find_spec("pymetis") is None:
            raise InputError(
                "partition: metis needs pymetis. Install it with: pip install 'pine-graph[metis]'"
            )
        return partition
    if isinstance(partition, str | os.PathLike):
        try:
            with open(partition, "rb") as file:
                return f"file-{hashlib.file_digest(file, 'sha256').hexdigest()[:16]}"
        except OSError as error:
            if str(partition).isalpha():
                raise unknown("partition", partition, METHODS) from None
            raise InputError(f"partition: {partition} cannot be read: {error.strerror}.") from None
    if isinstance(partition, Mapping | np.ndarray | list) or callable(partition):
        return "custom"
    raise InputError(
        f"partition: expected one of {', '.join(METHODS)}, a file, a mapping or a function, "
        f"not {partition!r}."
    )


def assign_owners(share: Share, workers: int, partition: Any, peers: Peers) -> tuple[Array, str]:
    """Return every vertex's owner, in id order, and the method that chose them. All ranks get the same."""
    count = share.facts.vertex_count
    dtype = np.min_scalar_type(workers - 1)
    if workers == 1:
        return np.zeros(count, dtype), "whole"
    with progress.stage("Partitioning"):
        if not isinstance(partition, str) or partition not in METHODS:
            return _given(share, workers, partition, peers).astype(dtype), "custom"
        if partition == "hash" or count == 0:
            return hashed(count, workers), "hash"
        if partition == "metis":
            return _metis(share, workers, peers).astype(dtype), "metis"
        if partition == "fennel":
            from .fennel import fennel

            return fennel(share, workers, peers).astype(dtype), "fennel"
        if count < _FEWEST_FOR_REGIONS:
            return hashed(count, workers), "hash"
        from .regions import find_regions

        return find_regions(share, workers, peers) or (hashed(count, workers), "hash")


def describe_partition(fragment: Fragment) -> str:
    quality = fragment.partition
    return (
        f"Partition: {quality['method']}, {fragment.workers} workers; "
        f"{quality['edge_cut']:.1%} of edges cut; "
        f"the largest fragment has {quality['balance']:.2f} times the mean of vertices, "
        f"{quality['edge_balance']:.2f} of edges"
    )


def hashed(count: int, workers: int) -> Array:
    """Deal out each run of `workers` vertices from a scrambled start.

    Fragments differ by one vertex at most, and a pattern in the ids, such as even ones having more
    edges, does not fall on one worker.
    """
    runs = np.arange(-(-count // workers), dtype=np.uint64)
    for multiplier in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9):
        runs *= np.uint64(multiplier)
        runs ^= runs >> np.uint64(32)
    turns = np.arange(2 * workers) % workers
    deals = np.lib.stride_tricks.sliding_window_view(turns.astype(np.min_scalar_type(workers - 1)), workers)
    return np.ravel(deals[runs % np.uint64(workers)])[:count]


def _metis(share: Share, workers: int, peers: Peers) -> Array:
    """Partition on rank 0, which gathers the graph's structure for it."""
    count = share.facts.vertex_count
    offsets, neighbors = skeleton_of(share.edges, np.array([0] + [count] * peers.size), peers)
    owners = np.empty(0, np.int32)
    if peers.rank == 0 and (count <= workers or len(neighbors) == 0):
        owners = hashed(count, workers).astype(np.int32)  # METIS prints complaints about these.
    elif peers.rank == 0:
        import pymetis

        index = pymetis.zero_copy_dtype()
        adjacency = pymetis.CSRAdjacency(offsets.astype(index), neighbors.astype(index))
        # A vertex weighs its edges and as many again as the mean vertex has, which balances both roughly.
        weights = (np.diff(offsets) + max(round(len(neighbors) / count), 1)).astype(index)
        parts = pymetis.part_graph(workers, adjacency, vweights=weights, options=pymetis.Options(seed=1))
        owners = np.asarray(parts.vertex_part, np.int32)
    return joined(peers, owners)


def _given(share: Share, workers: int, assignment: Any, peers: Peers) -> Array:
    """Apply a user's assignment on rank 0, which gathers the ids for it."""
    from .custom import owners_from

    own = Vertices(share.vertices.positions, share.vertices.ids, None)
    ids = Vertices.merge(route_vertices(peers, own, np.zeros(len(own.positions), np.uint8))).ids
    nothing = np.empty(0, np.int32)
    return joined(
        peers, on_each(peers, lambda: owners_from(assignment, ids, workers) if peers.rank == 0 else nothing)
    )
