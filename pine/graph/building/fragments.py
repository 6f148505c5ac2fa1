"""Makes fragments from shares of a graph and an owner for each vertex."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array, csr
from ..arrays.csr import EdgeList
from ..arrays.memory import give_back
from ..arrays.strings import Strings, offsets_of
from ..fragment import Facts, Fragment
from .peers import Alone, Peers, route
from .share import Share, Vertices, route_vertices


def assemble_together(share: Share, owners: Array, partition: str, peers: Peers) -> Fragment:
    """Send vertices and edges to their owners, and return this rank's fragment. This empties `share`."""
    facts, edges = share.facts, share.edges.release()
    vertices = Vertices.merge(route_vertices(peers, share.vertices, owners[share.vertices.positions]))
    share.vertices = vertices
    give_back()
    outgoing = route_edges(peers, owners, edges.release() if facts.directed else edges)
    incoming = None
    if not facts.directed:
        outgoing = EdgeList.concatenate([outgoing, route_edges(peers, owners, edges.release().flipped())])
    elif peers.size > 1:
        incoming = route_edges(peers, owners, EdgeList(outgoing.targets, outgoing.sources, outgoing.weights))
    arrays = _lay_out(vertices, outgoing, incoming, owners, peers.rank, peers.size, facts.directed)
    give_back()
    everyones = peers.all_gather(_measure(arrays, facts))
    wanted = peers.all_to_all([_mirrored(arrays, worker) for worker in range(peers.size)])
    return _finish(peers.rank, arrays, share, partition, everyones, wanted)


def assemble_all(share: Share, owners: Array, partition: str, workers: int) -> list[Fragment]:
    """Return every worker's fragment of a graph that this process holds whole."""
    if workers == 1:
        return [assemble_together(share, owners, partition, Alone())]
    facts, edges = share.facts, share.edges
    source_owners, target_owners = owners[edges.sources], owners[edges.targets]
    layouts = []
    for worker in range(workers):
        outgoing = edges.where(np.flatnonzero(source_owners == worker))
        incoming = edges.flipped().where(np.flatnonzero(target_owners == worker))
        if not facts.directed:
            outgoing = EdgeList.concatenate([outgoing, incoming])
        incoming.relations = None
        vertices = share.vertices.take(np.flatnonzero(owners == worker))
        layouts.append(
            _lay_out(
                vertices,
                outgoing,
                incoming if facts.directed else None,
                owners,
                worker,
                workers,
                facts.directed,
            )
        )
    everyones = [_measure(arrays, facts) for arrays in layouts]
    return [
        _finish(worker, arrays, share, partition, everyones, [_mirrored(other, worker) for other in layouts])
        for worker, arrays in enumerate(layouts)
    ]


def share_of(pieces: list[tuple[Fragment, int, int]]) -> Share:
    """Take fragments apart into a share. ``(fragment, i, n)`` is the i-th of n ranges of its vertices."""
    vertices, edges = [], []
    for fragment, piece, parts in pieces:
        offsets, neighbors, weights = fragment.out_edges
        work = offsets[: fragment.inner + 1] + np.arange(fragment.inner + 1)
        first, end = np.searchsorted(work, [int(work[-1]) * cut // parts for cut in (piece, piece + 1)])
        own = Vertices(fragment.order[: fragment.inner], fragment._ids, fragment._texts)
        vertices.append(own if parts == 1 else own.take(np.arange(first, end)))
        positions = fragment.order.astype(np.int32)
        kept = slice(offsets[first], offsets[end])
        some = EdgeList(
            np.repeat(positions[first:end], np.diff(offsets[first : end + 1])),
            positions[neighbors[kept]],
            weights[kept] if fragment.weighted else None,
            None if fragment._relations is None else fragment._arrays["out_relations"][kept],
        )
        edges.append(some if fragment.directed else some.where(some.sources <= some.targets))
    return Share(fragment._facts, Vertices.merge(vertices), EdgeList.concatenate(edges), fragment._relations)


def route_edges(peers: Peers, owners: Array, edges: EdgeList) -> EdgeList:
    """Send each edge to the owner of its source."""
    columns = edges.columns()
    return EdgeList(**dict(zip(columns, route(peers, owners, list(columns.values())), strict=True)))


def _lay_out(
    vertices: Vertices,
    outgoing: EdgeList,
    incoming: EdgeList | None,
    owners: Array,
    worker: int,
    workers: int,
    directed: bool,
) -> dict[str, Array]:
    """Give local numbers and compress the edges, whose sources are inner. This empties the lists."""
    lists = {"out": outgoing} if incoming is None else {"out": outgoing, "in": incoming}
    inner = len(vertices.positions)
    mirrors = remote = np.empty(0, np.int32)
    if workers > 1:
        mirrors, remote = _number_locally(vertices.positions, list(lists.values()), owners, workers)
    size = inner + len(mirrors)
    give_back()
    rows = {direction: csr.compress(edges, size) for direction, edges in lists.items()}
    arrays: dict[str, Array] = {
        "order": np.concatenate([vertices.positions, mirrors], dtype=np.int64),
        "owners": owners[mirrors].astype(np.int32),
        "remote": remote,
        "mirror_offsets": inner + offsets_of(np.bincount(owners[mirrors], minlength=workers)),
        **_string_arrays("id", vertices.ids),
        **_string_arrays("text", vertices.texts),
    }
    if directed and incoming is None:
        rows["in"] = csr.transpose(rows["out"]._replace(relations=np.empty(0, np.int32)), size)
    for direction, compressed in rows.items():
        arrays |= {f"{direction}_{name}": array for name, array in compressed._asdict().items()}
    arrays.pop("in_relations", None)
    return arrays


def _number_locally(inner: Array, lists: list[EdgeList], owners: Array, workers: int) -> tuple[Array, Array]:
    """Turn the lists' positions into local numbers. Return the mirrors, and their numbers at home."""
    adjacent = np.zeros(len(owners), bool)
    for edges in lists:
        adjacent[edges.targets] = True
    adjacent[inner] = False
    mirrors = np.flatnonzero(adjacent).astype(np.int32)
    mirrors = mirrors[np.argsort(owners[mirrors], kind="stable")]
    numbers = _numbers_at_home(owners, workers)
    remote = numbers[mirrors]
    numbers[mirrors] = np.arange(len(inner), len(inner) + len(mirrors), dtype=np.int32)
    for edges in lists:
        csr.renumber(edges.sources, numbers)
        csr.renumber(edges.targets, numbers)
    return mirrors, remote


def _numbers_at_home(owners: Array, workers: int) -> Array:
    """Return every vertex's local number on its owner."""
    numbers = np.empty(len(owners), np.int32)
    taken = np.zeros(workers, np.int64)
    for block in csr.blocks(len(owners)):
        counts = np.bincount(owners[block], minlength=workers)
        order = np.argsort(owners[block], kind="stable")
        numbers[block][order] = np.arange(len(order)) + np.repeat(taken - offsets_of(counts)[:-1], counts)
        taken += counts
    return numbers


def _string_arrays(name: str, strings: Strings | None) -> dict[str, Array]:
    return {} if strings is None else {f"{name}_offsets": strings.offsets, f"{name}_bytes": strings.data}


def _mirrored(arrays: dict[str, Array], worker: int) -> Array:
    """Return the vertices of `worker` that a fragment mirrors, by their numbers on that worker."""
    offsets = arrays["mirror_offsets"]
    return arrays["remote"][offsets[worker] - offsets[0] : offsets[worker + 1] - offsets[0]]


def _measure(arrays: dict[str, Array], facts: Facts) -> dict[str, Any]:
    """Return what one fragment adds to the facts of the graph and of its partition."""
    neighbors, weights = arrays["out_neighbors"], arrays["out_weights"]
    inner = int(arrays["mirror_offsets"][0])
    loops = 0 if facts.directed else np.count_nonzero(csr.sources_of(arrays["out_offsets"]) == neighbors)
    blocks = (weights[block] for block in csr.blocks(len(weights)))
    return {
        "vertices": inner,
        "arcs": len(neighbors),
        "load": len(neighbors) + len(arrays.get("in_neighbors", ())),
        "loops": int(loops),
        "cut": int(np.count_nonzero(neighbors >= inner)),
        "weights": [float(weights.min()), float(weights.max())] if len(weights) else [],
        "integers": all(np.array_equal(block, np.floor(block)) for block in blocks),
        "mirror_offsets": arrays["mirror_offsets"].tolist(),
    }


def _finish(
    worker: int,
    arrays: dict[str, Array],
    share: Share,
    partition: str,
    everyones: list[dict[str, Any]],
    wanted: list[Array],
) -> Fragment:
    """Complete a fragment with the measures of all, and the vertices that each of the others mirrors."""

    def summed(key: str) -> int:
        return sum(each[key] for each in everyones)

    def balance(key: str) -> float:
        return max(each[key] for each in everyones) * len(everyones) / summed(key) if summed(key) else 1.0

    ways = 1 if share.facts.directed else 2
    weights = [weight for each in everyones for weight in each["weights"]] or [1.0]
    facts = replace(
        share.facts,
        edge_count=(summed("arcs") + summed("loops")) // ways,
        min_weight=min(weights),
        max_weight=max(weights),
        integer_weights=all(each["integers"] for each in everyones),
    )
    quality = {
        "partition": partition,
        "edge_cut": summed("cut") / ways / max(facts.edge_count, 1),
        "balance": balance("vertices"),
        "edge_balance": balance("load"),
    }
    arrays |= _string_arrays("relation", share.relations)
    arrays["shared"] = np.concatenate(wanted)
    arrays["shared_offsets"] = offsets_of(np.array([len(some) for some in wanted]))
    arrays["shared_starts"] = np.array([each["mirror_offsets"][worker] for each in everyones], np.int64)
    return Fragment(worker, facts, quality, arrays)
