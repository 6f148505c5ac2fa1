"""Makes fragments from shares of a graph and an owner for each vertex."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ..arrays import Array, csr
from ..arrays.csr import EdgeList
from ..arrays.memory import give_back
from ..arrays.strings import Strings, offsets_of
from ..attributes import are_present, column_name
from ..facts import Facts
from ..fragment import Fragment
from ..rows import row_column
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
        reverses = route_edges(peers, owners, _reverses(edges.release(), facts))
        outgoing = EdgeList.concatenate([outgoing, reverses])
    elif peers.size > 1:
        incoming = route_edges(peers, owners, outgoing.flipped())
    arrays = _lay_out(vertices, outgoing, incoming, owners, peers.rank, peers.size, facts)
    give_back()
    everyones = peers.all_gather(_measure(arrays, facts))
    wanted = peers.all_to_all([_mirrored(arrays, worker) for worker in range(peers.size)])
    for name, column in vertices.attributes.items():
        mirrored = peers.all_to_all([column[some] for some in wanted])
        arrays[f"vertex_{name}"] = np.concatenate([column, *mirrored])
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
        incoming = edges.where(np.flatnonzero(target_owners == worker))
        incoming = incoming.flipped() if facts.directed else _reverses(incoming, facts)
        if not facts.directed:
            outgoing = EdgeList.concatenate([outgoing, incoming])
        vertices = share.vertices.take(np.flatnonzero(owners == worker))
        layouts.append(
            _lay_out(vertices, outgoing, incoming if facts.directed else None, owners, worker, workers, facts)
        )
        layouts[-1] |= {
            f"vertex_{name}": column[layouts[-1]["order"]]
            for name, column in share.vertices.attributes.items()
        }
    everyones = [_measure(arrays, facts) for arrays in layouts]
    return [
        _finish(worker, arrays, share, partition, everyones, [_mirrored(other, worker) for other in layouts])
        for worker, arrays in enumerate(layouts)
    ]


def share_of(pieces: list[tuple[Fragment, int, int]]) -> Share:
    """Take fragments apart into a share. ``(fragment, i, n)`` is the i-th of n ranges of its vertices."""
    vertices, edges = [], []
    for fragment, piece, parts in pieces:
        arrays, facts, offsets = fragment._arrays, fragment._facts, fragment.out_edges.offsets
        work = offsets[: fragment.inner + 1] + np.arange(fragment.inner + 1)
        first, end = np.searchsorted(work, [int(work[-1]) * cut // parts for cut in (piece, piece + 1)])
        own = Vertices(fragment.order[: fragment.inner], fragment._ids, fragment._texts)
        for name in map(column_name, range(len(facts.vertex_attributes))):
            own.attributes[name] = arrays[f"vertex_{name}"][: fragment.inner]
        vertices.append(own if parts == 1 else own.take(np.arange(first, end)))
        positions = fragment.order.astype(np.int32)
        names = ["weights"] * facts.weighted + ["relations"] * (fragment._relations is not None)
        names += map(column_name, range(len(facts.edge_attributes)))
        others = arrays.get("out_parallel_sources", positions[:0])
        low, high = others.searchsorted([first, end])
        runs = [(np.repeat(positions[first:end], np.diff(offsets[first : end + 1])), offsets[first])]
        for sources, start in runs + [(positions[others[low:high]], offsets[-1] + low)] * bool(high > low):
            kept = slice(start, start + len(sources))
            ends = {"sources": sources, "targets": positions[arrays["out_neighbors"][kept]]}
            some = EdgeList.of(ends | {name: arrays[row_column(arrays, "out", name)][kept] for name in names})
            edges.append(some if fragment.directed else some.where(some.sources <= some.targets))
    return Share(facts, Vertices.merge(vertices), EdgeList.concatenate(edges), fragment._columns.dictionaries)


def route_edges(peers: Peers, owners: Array, edges: EdgeList) -> EdgeList:
    """Send each edge to the owner of its source."""
    columns = edges.columns()
    return EdgeList.of(dict(zip(columns, route(peers, owners, list(columns.values())), strict=True)))


def _reverses(edges: EdgeList, facts: Facts) -> EdgeList:
    """Return undirected edges from their other ends. Where every row counts, a loop must not come twice."""
    every_row_counts = edges.attributes or facts.adds_repeats
    return (edges.where(edges.sources != edges.targets) if every_row_counts else edges).flipped()


def _lay_out(
    vertices: Vertices,
    outgoing: EdgeList,
    incoming: EdgeList | None,
    owners: Array,
    worker: int,
    workers: int,
    facts: Facts,
) -> dict[str, Array]:
    """Give local numbers and compress the edges, whose sources are inner. This empties the lists."""
    lists = {"out": outgoing} if incoming is None else {"out": outgoing, "in": incoming}
    inner = len(vertices.positions)
    mirrors = remote = np.empty(0, np.int32)
    if workers > 1:
        mirrors, remote = _number_locally(vertices.positions, list(lists.values()), owners, workers)
    size = inner + len(mirrors)
    give_back()
    compress = csr.compress_adding_parallel if facts.adds_repeats else csr.compress_keeping_parallel
    rows = {direction: compress(edges, size) for direction, edges in lists.items()}
    arrays: dict[str, Array] = {
        "order": np.concatenate([vertices.positions, mirrors], dtype=np.int64),
        "owners": owners[mirrors].astype(np.int32),
        "remote": remote,
        "mirror_offsets": inner + offsets_of(np.bincount(owners[mirrors], minlength=workers)),
        **_string_arrays("id", vertices.ids),
        **_string_arrays("text", vertices.texts),
    }
    if facts.directed and incoming is None:
        offsets, neighbors, weights = (rows["out"][part] for part in ("offsets", "neighbors", "weights"))
        counting = csr.Adjacency(offsets, neighbors[: offsets[-1]], weights[: offsets[-1]], neighbors[:0])
        rows["in"] = csr.transpose(counting, size)._asdict()
    for direction, compressed in rows.items():
        arrays |= {f"{direction}_{name}": array for name, array in compressed.items()}
    if not len(arrays.get("in_relations", ())):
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
    count = int(arrays["out_offsets"][-1])
    neighbors, weights = arrays["out_neighbors"][:count], arrays["out_weights"]
    inner = int(arrays["mirror_offsets"][0])
    loops = 0 if facts.directed else np.count_nonzero(csr.sources_of(arrays["out_offsets"]) == neighbors)
    return {
        "vertices": inner,
        "arcs": len(neighbors),
        "load": len(neighbors) + (int(arrays["in_offsets"][-1]) if facts.directed else 0),
        "loops": int(loops),
        "cut": int(np.count_nonzero(neighbors >= inner)),
        "weights": _ranges("number", weights[:count]),
        "parallel_weights": _ranges("number", arrays.get(f"out_{csr.OWN_WEIGHTS}", weights[count:])),
        "overflows": facts.adds_repeats and bool(np.isinf(weights).any()),
        "most_rows": _most_rows(arrays) if facts.adds_repeats and facts.edge_attributes else 1,
        "attributes": [
            _ranges(each["kind"], arrays[f"out_{column_name(place)}"])
            for place, each in enumerate(facts.edge_attributes)
        ],
        "mirror_offsets": arrays["mirror_offsets"].tolist(),
    }


def _most_rows(arrays: dict[str, Array]) -> int:
    """Return the most rows that one edge has."""
    targets = arrays["out_neighbors"][arrays["out_offsets"][-1] :]
    sources = arrays.get("out_parallel_sources", targets)
    starts = np.flatnonzero((np.diff(sources, prepend=-1) != 0) | (np.diff(targets, prepend=-1) != 0))
    return 1 + int(np.diff(starts, append=len(targets)).max(initial=0))


def _ranges(kind: str, column: Array) -> list[dict[str, Any]]:
    """Return what a view must know of a column to take it for weights, for each block of it."""
    ranges = []
    for block in csr.blocks(len(column) * (kind not in ("text", "date"))):
        values = column[block]
        least, most = values.min(), values.max()
        missing = bool(np.isnan(least) or not are_present(kind, least))
        if missing or np.isinf(least) or np.isinf(most):
            values = values[are_present(kind, values) & np.isfinite(values)]
            least, most = (values.min(), values.max()) if len(values) else (np.inf, -np.inf)
        whole = kind != "number" or np.array_equal(values, np.floor(values))
        ranges.append({"least": float(least), "most": float(most), "whole": whole, "missing": missing})
    return [_joined(ranges, (np.inf, -np.inf))] if ranges else []


def _joined(ranges: list[dict[str, Any]], no_values: tuple[float, float] = (1.0, 1.0)) -> dict[str, Any]:
    least = min((each["least"] for each in ranges), default=np.inf)
    most = max((each["most"] for each in ranges), default=-np.inf)
    least, most = (least, most) if least <= most else no_values
    whole, missing = all(each["whole"] for each in ranges), any(each["missing"] for each in ranges)
    return {"least": least, "most": most, "whole": whole, "missing": missing}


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

    if summed("overflows"):
        raise InputError("graph.repeats: the weights of one pair add up to more than a float can hold.")
    most_rows = max(each["most_rows"] for each in everyones)
    ways = 1 if share.facts.directed else 2
    counting, parallel = (
        [r for each in everyones for r in each[key]] for key in ("weights", "parallel_weights")
    )
    weights, schema = _joined(counting), []
    for place, attribute in enumerate(share.facts.edge_attributes):
        schema.append(dict(attribute))
        if attribute["kind"] not in ("text", "date"):
            schema[-1] |= _joined([r for each in everyones for r in each["attributes"][place]])
            if schema[-1]["most"] > 0:
                schema[-1]["most"] = min(schema[-1]["most"] * most_rows, sys.float_info.max)
    facts = replace(
        share.facts,
        edge_count=(summed("arcs") + summed("loops")) // ways,
        min_weight=weights["least"],
        max_weight=weights["most"],
        integer_weights=weights["whole"],
        row_weights=_joined(counting + parallel) if parallel else None,
        edge_attributes=schema,
    )
    quality = {
        "partition": partition,
        "edge_cut": summed("cut") / ways / max(facts.edge_count, 1),
        "balance": balance("vertices"),
        "edge_balance": balance("load"),
    }
    for name, strings in share.dictionaries.items():
        arrays |= _string_arrays(name, strings)
    arrays["shared"] = np.concatenate(wanted)
    arrays["shared_offsets"] = offsets_of(np.array([len(some) for some in wanted]))
    arrays["shared_starts"] = np.array([each["mirror_offsets"][worker] for each in everyones], np.int64)
    return Fragment(worker, facts, quality, arrays)
