"""A fragment's edges as a query may ask to follow them. These take and give its arrays by name."""

from collections.abc import Mapping

from .arrays import Array, csr

DIRECTIONS = ("out", "in", "both")
_PARTS = ("offsets", "neighbors", "weights")


def turned(arrays: Mapping[str, Array]) -> dict[str, Array]:
    ways = (("out", "in"), ("in", "out"))
    return {f"{new}_{part}": arrays[f"{old}_{part}"] for new, old in ways for part in _PARTS}


def both_ways(arrays: Mapping[str, Array]) -> dict[str, Array]:
    lists = []
    for way in ("out", "in"):
        offsets, neighbors, weights = (arrays[f"{way}_{part}"] for part in _PARTS)
        is_weighted = len(arrays["out_weights"]) + len(arrays["in_weights"]) > 0
        lists.append(csr.EdgeList(csr.sources_of(offsets), neighbors, weights if is_weighted else None))
    rows = csr.compress(csr.EdgeList.concatenate(lists), len(offsets) - 1)
    return {f"out_{part}": getattr(rows, part) for part in _PARTS}
