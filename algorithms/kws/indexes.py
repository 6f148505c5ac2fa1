"""The small indexes that the default search keeps. Each takes about one pass over the fragment to build."""

from typing import NamedTuple

import numpy as np

import pine

from .labels import kernel, set_bit, unsigned
from .state import Array

_HUBS = 256
_FREQUENT = 128
"""A word on more than one vertex in this many has a bitmap, at most four times the size of its list."""


class Portals(NamedTuple):
    """For each in-portal, its mirrors in the fragments that have an edge to it."""

    offsets: Array
    workers: Array
    vertices: Array


class Slots(NamedTuple):
    """The frequent words' bitmaps as the other workers number their mirrors, in stretches of 64."""

    workers: Array
    words: Array
    bitmaps: Array


@kernel
def _set_bits(bitmap: Array, vertices: Array) -> None:
    for vertex in vertices:
        set_bit(bitmap, unsigned(vertex))


def build_bitmaps(fragment: pine.Fragment) -> dict[str, Array]:
    offsets, vertices = fragment.postings
    words = np.flatnonzero(np.diff(offsets) > max(fragment.inner // _FREQUENT, 8))
    bitmaps = np.zeros((len(words), (fragment.inner + 63) // 64), np.int64)
    for bitmap, word in zip(bitmaps, words, strict=True):
        _set_bits(bitmap, vertices[offsets[word] : offsets[word + 1]])
    return {"words": words, "bitmaps": bitmaps}


def build_shape(fragment: pine.Fragment) -> dict[str, Array]:
    """Measure what `pacing` guesses costs by."""
    in_degrees = np.diff(fragment.in_edges.offsets[: fragment.inner + 1])
    hubs = (
        np.argpartition(-in_degrees, _HUBS)[:_HUBS] if fragment.inner > _HUBS else np.arange(fragment.inner)
    )
    hub_degree = int(in_degrees[hubs].min(initial=np.iinfo(np.int32).max)) + 1
    hubs = np.sort(hubs[in_degrees[hubs] >= hub_degree]).astype(np.int32)
    edges, vertices = max(int(in_degrees.sum()), 1), max(fragment.inner, 1)
    out_degrees = np.diff(fragment.out_edges.offsets[: fragment.inner + 1])
    weights = fragment.out_edges.weights
    sample = np.sort(weights[:: max(len(weights) // 4096, 1)])
    figures = {
        "hub_degree": hub_degree,
        "usual_degree": (edges - in_degrees[hubs].sum()) / vertices,
        "growth": (in_degrees * out_degrees.astype(np.float64)).sum() / edges,  # Edges out of an edge's end.
        "usual_weight": sample[len(sample) // 2] if len(sample) else np.inf,
    }
    return {"hubs": hubs, **{name: np.array([value], np.float64) for name, value in figures.items()}}


@kernel
def _keep_in_portals(
    copies: Portals, offsets: Array, sources: Array, mirror_offsets: Array, kept: Portals
) -> int:
    count = 0
    for vertex in range(len(copies.offsets) - 1):
        edge, end = offsets[vertex], offsets[vertex + 1]
        for copy in range(copies.offsets[vertex], copies.offsets[vertex + 1]):  # Both ascend by worker.
            worker = copies.workers[copy]
            while edge < end and sources[edge] < mirror_offsets[worker]:
                edge += 1
            if edge < end and sources[edge] < mirror_offsets[worker + 1]:
                kept.workers[count], kept.vertices[count] = worker, copies.vertices[copy]
                count += 1
        kept.offsets[vertex + 1] = count
    return count


def build_portals(fragment: pine.Fragment) -> dict[str, Array]:
    copies, edges = Portals(*fragment.copies), fragment.in_edges
    kept = Portals(*map(np.zeros_like, copies))
    count = _keep_in_portals(copies, edges.offsets, edges.neighbors, fragment.mirror_offsets, kept)
    return {"offsets": kept.offsets, "workers": kept.workers[:count], "vertices": kept.vertices[:count]}


@kernel
def _set_mirror_bits(bitmap: Array, portals: Portals, shifts: Array, vertices: Array) -> None:
    for vertex in vertices:
        for copy in range(portals.offsets[vertex], portals.offsets[vertex + 1]):
            set_bit(bitmap, portals.vertices[copy] + shifts[portals.workers[copy]])


def build_slots(fragment: pine.Fragment, portals: Portals, frequent: Array) -> dict[str, Array]:
    # Another worker's mirrors of this one's vertices have consecutive numbers.
    first, end = (
        np.full(fragment.workers, np.iinfo(np.int32).max, np.int32),
        np.zeros(fragment.workers, np.int32),
    )
    np.minimum.at(first, portals.workers, portals.vertices >> 6)
    np.maximum.at(end, portals.workers, (portals.vertices >> 6) + 1)
    counts = np.maximum(end.astype(np.int64) - first, 0)
    shifts = np.cumsum(counts) - counts - first
    workers = np.repeat(np.arange(fragment.workers, dtype=np.int32), counts)
    bitmaps, (offsets, vertices) = np.zeros((len(frequent), len(workers)), np.int64), fragment.postings
    for bitmap, word in zip(bitmaps, frequent, strict=True):
        _set_mirror_bits(bitmap, portals, shifts * 64, vertices[offsets[word] : offsets[word + 1]])
    words = (np.arange(len(workers)) - shifts[workers]).astype(np.int32)
    return {"workers": workers, "words": words, "bitmaps": bitmaps}
