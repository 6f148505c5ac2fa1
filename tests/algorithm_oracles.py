"""Sequential references for the reference algorithms, over a `pine.testing.SmallGraph`."""

import math
from collections import Counter

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph


def sssp(graph, source):
    return nx.single_source_dijkstra_path_length(graph.to_networkx(), source)


def bfs(graph, source):
    return nx.single_source_shortest_path_length(graph.to_networkx(), source)


def positions(graph):
    return {vertex: position for position, vertex in enumerate(graph.vertices)}


def wcc(graph):
    order, labels = positions(graph), {}
    for component in nx.connected_components(nx.Graph(graph.to_networkx())):
        labels |= dict.fromkeys(component, min(component, key=order.get))
    return labels


def pagerank(graph, damping, iterations):
    rows = {vertex: graph.neighbors(vertex) for vertex in graph.vertices}
    ranks = dict.fromkeys(rows, 1 / len(rows))
    for _ in range(iterations):
        dangling = sum(ranks[vertex] for vertex, row in rows.items() if not row)
        updated = dict.fromkeys(rows, (1 - damping + damping * dangling) / len(rows))
        for vertex, row in rows.items():
            for neighbor in row:
                updated[neighbor] += damping * ranks[vertex] / len(row)
        ranks = updated
    return ranks


def both_ways(graph):
    """Each vertex's neighbors, twice where a directed graph links them both ways."""
    rows = {vertex: list(graph.neighbors(vertex)) for vertex in graph.vertices}
    for source, target, _ in graph.edges if graph.directed else ():
        rows[target].append(source)
    return rows


def cdlp(graph, iterations):
    rows, labels, ids = both_ways(graph), positions(graph), list(graph.vertices)
    for _ in range(iterations):
        votes = {vertex: Counter(map(labels.get, row)) for vertex, row in rows.items()}
        labels = {v: max(sorted(count), key=count.get, default=labels[v]) for v, count in votes.items()}
    return {vertex: ids[label] for vertex, label in labels.items()}


def lcc(graph):
    onward = {vertex: set(graph.neighbors(vertex)) - {vertex} for vertex in graph.vertices}
    coefficients = {}
    for vertex, row in both_ways(graph).items():
        around = set(row) - {vertex}
        arcs = sum(len(onward[neighbor] & around) for neighbor in around)
        coefficients[vertex] = arcs / max(len(around) * (len(around) - 1), 1)
    return coefficients


def path(graph, source, target):
    """The one shortest path that `path` promises."""
    distances, order = sssp(graph, source), positions(graph)
    if distances.get(target, math.inf) == math.inf:
        return {"distance": None, "path": None}
    tight = [
        (vertex, neighbor)
        for vertex, distance in distances.items()
        for neighbor, weight in graph.neighbors(vertex).items()
        if distance + weight == distances[neighbor] and neighbor != source
    ]
    # For each vertex: the edges in a row before it that add nothing, and its parent's position and id.
    best, changed = {source: (0, -1, None)}, True
    while changed:
        changed = False
        for vertex, neighbor in tight:
            if vertex in best:
                flat = best[vertex][0] + 1 if distances[vertex] == distances[neighbor] else 0
                if neighbor not in best or (flat, order[vertex], vertex) < best[neighbor]:
                    best[neighbor], changed = (flat, order[vertex], vertex), True
    walk = [target]
    while walk[-1] != source:
        walk.append(best[walk[-1]][2])
    return {"distance": distances[target], "path": walk[::-1]}


def simple(graph):
    """The graph without direction or loops."""
    plain = nx.Graph(graph.to_networkx())
    plain.remove_edges_from(list(nx.selfloop_edges(plain)))
    return plain


def kcore(graph):
    return nx.core_number(simple(graph))


def triangles(graph):
    return nx.triangles(simple(graph))


def scc(graph):
    ids, matrix = (
        list(graph.vertices),
        nx.to_scipy_sparse_array(graph.to_networkx(), graph.vertices, weight=None),
    )
    _, components = csgraph.connected_components(matrix, connection="strong")
    firsts = np.unique(components, return_index=True)[1]
    return {vertex: ids[first] for vertex, first in zip(ids, firsts[components], strict=True)}


def betweenness(graph, sources=None, samples=None, seed=0):
    network = graph.to_networkx()
    if sources:
        return nx.betweenness_centrality_subset(network, set(sources), list(network))
    samples = samples and min(samples, len(network))
    values = nx.betweenness_centrality(network, samples, normalized=False, seed=seed)
    return {vertex: 0 if math.isnan(value) else value for vertex, value in values.items()}


def personalized_pagerank(graph, damping, tolerance, seeds=None):
    chosen, each = seeds and dict.fromkeys(seeds, 1), tolerance / len(graph.vertices)
    return nx.pagerank(
        graph.to_networkx(), damping, chosen, max_iter=10_000, tol=each, nstart=chosen, weight=None
    )


def msf(graph):
    """The one forest that `msf` promises: SciPy's, with each edge's rank for its weight."""
    ids, order, lightest = list(graph.vertices), positions(graph), {}
    for *ends, weight in graph.edges:
        pair = tuple(sorted(map(order.get, ends)))
        lightest[pair] = min(weight, lightest.get(pair, weight))
    ranked = sorted(lightest, key=lambda pair: (lightest[pair], pair))
    ends = np.array(ranked, np.int32).reshape(-1, 2).T
    matrix = sparse.csr_array((np.arange(1, len(ranked) + 1), tuple(ends)), (len(ids), len(ids)))
    pairs = sorted(ranked[int(rank) - 1] for rank in csgraph.minimum_spanning_tree(matrix).data)
    return {"weight": sum(map(lightest.get, pairs)), "edges": [[ids[u], ids[v]] for u, v in pairs]}


def matches(graph, keywords=None, groups=None):
    """The vertices of each keyword, which is one word, and of each group."""
    found = [{v for v, text in graph.vertices.items() if word in text.split()} for word in keywords or ()]
    return found + [set(ids) for ids in (groups or {}).values()]


def steiner_weight(graph, keywords=None, groups=None):
    """Dreyfus and Wagner's program over all the subsets, with no pruning."""
    wanted, order = matches(graph, keywords, groups), positions(graph)
    apart = np.full((len(order), len(order)), np.inf)
    for source, target, weight in graph.edges:
        ends = order[source], order[target]
        apart[ends] = apart[ends[::-1]] = min(weight, apart[ends])
    apart = csgraph.shortest_path(csgraph.csgraph_from_dense(apart, null_value=np.inf))
    least = np.full((2 ** len(wanted), len(order)), np.inf)
    for number, vertices in enumerate(wanted):
        least[1 << number, list(map(order.get, vertices))] = 0
    for whole in range(1, len(least)):
        parts = np.flatnonzero(np.arange(whole) & ~whole == 0)[1:]
        merged = np.vstack([least[whole], least[parts] + least[whole - parts]]).min(axis=0)
        least[whole] = (apart + merged).min(axis=1)
    return None if least[-1].min() == np.inf else least[-1].min()


def sim(graph, nodes, edges):
    """Remove a vertex that lacks an edge it needs, until there is none."""
    found = {
        name: [v for v, text in graph.vertices.items() if word in (None, *text.split())]
        for name, word in nodes.items()
    }
    before = None
    while found != before:
        before = dict(found)
        for source, target in edges:
            wanted = set(found[target])
            found[source] = [v for v in found[source] if wanted.intersection(graph.neighbors(v))]
    return found if all(found.values()) else {name: [] for name in nodes}


ORACLES = {
    oracle.__name__: oracle
    for oracle in (sssp, bfs, wcc, pagerank, cdlp, lcc, path, kcore, triangles, scc, betweenness, msf)
}
