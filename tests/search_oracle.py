"""The formula of docs/text-search.md in plain Python, for lower-case words that do not repeat in a field."""

import itertools
import math

import networkx as nx

_SOURCE = object()


class SearchOracle:
    def __init__(self, edges, fields):
        """`fields` has each vertex's name and then its other columns."""
        self._graph = nx.Graph(edges)
        self._graph.add_nodes_from(fields)
        self._fields = {vertex: [field.split() for field in own] for vertex, own in fields.items()}
        for one, other, edge in self._graph.edges(data=True):
            edge["weight"] = self._half_toll(one) + self._half_toll(other)

    def _degree(self, vertex):
        return len(self._graph[vertex])

    def _half_toll(self, vertex):
        return _rounded((1 + max(0, math.log2(1 + self._degree(vertex)) - 3) ** 2 / 8) / 2)

    def costs(self, phrase):
        words = phrase.split()
        namesakes = [vertex for vertex, fields in self._fields.items() if sorted(fields[0]) == sorted(words)]
        greatest = max(map(self._degree, namesakes), default=0)
        costs = {}
        for vertex, fields in self._fields.items():
            degree, prices = self._degree(vertex), []
            for place, field in enumerate(fields):
                if not set(words) <= set(field):
                    continue
                if len(field) > len(words):
                    price = (16 if place else 8) + 8 * 64 * (len(field) - len(words)) // len(field) / 64
                else:
                    price = 4 if place else _rounded(min(2, math.log2((1 + greatest) / (1 + degree))))
                prices.append(price + (not 0 <= field.index(words[-1]) - field.index(words[0]) < len(words)))
            if sorted(fields[0]) == sorted(["the", *words]):
                prices.append(4)
            if prices:
                costs[vertex] = min(prices) + _rounded(4 / math.sqrt(1 + degree))
        return costs

    def check(self, result, phrases, k):
        """Assert that these are the best distinct trees, whichever of equally short paths they took."""
        costs = {phrase: self.costs(phrase) for phrase in phrases}
        if len(phrases) == 1:
            ranked = sorted((cost, vertex) for vertex, cost in costs[phrases[0]].items())[:k]
            assert result == [{"root": id, "score": cost, "paths": {phrases[0]: [id]}} for cost, id in ranked]
            return
        searches = [self._search(own) for own in costs.values()]
        scores = {
            root: sum(distances[root] for _, distances in searches)
            for root in self._graph
            if all(root in distances for _, distances in searches)
        }
        for answer in result:
            paths = answer["paths"]
            assert list(paths) == phrases and {path[0] for path in paths.values()} == {answer["root"]}
            length = sum(
                nx.path_weight(self._graph, path, "weight") + costs[phrase][path[-1]]
                for phrase, path in paths.items()
            )
            assert answer["score"] == length == scores[answer["root"]]
            assert _needs_its_root(list(paths.values()))
        ranks = [(answer["score"], answer["root"]) for answer in result]
        trees = [_vertices(answer["paths"].values()) for answer in result]
        assert ranks == sorted(ranks) and len(set(trees)) == len(trees) <= k
        for root, score in scores.items():
            if (score, root) not in ranks and (len(result) < k or (score, root) < ranks[-1]):
                earlier = [tree for tree, rank in zip(trees, ranks, strict=True) if rank < (score, root)]
                choices = itertools.product(*(_paths(root, before) for before, _ in searches))
                assert any(not _needs_its_root(paths) or _vertices(paths) in earlier for paths in choices), (
                    root
                )

    def _search(self, costs):
        graph = self._graph.to_directed()
        graph.add_weighted_edges_from((_SOURCE, vertex, cost) for vertex, cost in costs.items())
        return nx.dijkstra_predecessor_and_distance(graph, _SOURCE)


def _rounded(hops):
    return round(hops * 64) / 64


def _paths(vertex, before):
    return (
        [[]]
        if vertex is _SOURCE
        else [[vertex, *rest] for step in before[vertex] for rest in _paths(step, before)]
    )


def _vertices(paths):
    return frozenset(itertools.chain.from_iterable(paths))


def _needs_its_root(paths):
    return any(len(path) == 1 for path in paths) or len({path[1] for path in paths}) > 1
