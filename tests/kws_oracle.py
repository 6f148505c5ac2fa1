"""What a keyword query means, by one Dijkstra a keyword in exact arithmetic."""

import heapq
import itertools
import random
from fractions import Fraction

import pytest

import pine

WORDS = ["red", "green", "blue", "cyan", "pink", "gold"]
WEIGHTS = [None, None, None, [1, 2, 3], [0, 0, 1, 2], [0.1, 0.2, 0.3, 0.7], [0, 0.5, 1.25], [1, 40, 100, 333]]


def exact(number):
    return number if isinstance(number, int) or number == float("inf") else Fraction(str(number))


class Oracle:
    """A graph as plain dicts. `words` gives each vertex's set of words, in id order."""

    def __init__(self, words, edges, directed=True, costs=None):
        self.words, self.edges, self.directed, self.costs = words, edges, directed, costs or {}
        self.position = {vertex: place for place, vertex in enumerate(words)}
        self.into = {vertex: {} for vertex in words}
        for source, target, *weight in edges:
            length = exact(weight[0]) if weight else 1
            for start, end in [(source, target)] + [(target, source)] * (not directed):
                self.into[end][start] = min(length, self.into[end].get(start, length))

    @classmethod
    def of(cls, graph):
        """Copy a graph with whole weights that PINE has read."""
        (whole,) = graph.fragments()
        ids = whole.ids(range(whole.size))
        edges = [
            (ids[u], ids[v], int(weight)) for u in range(whole.size) for v, weight in whole.out_edges.of(u)
        ]
        return cls({name: set(whole.words(vertex)) for vertex, name in enumerate(ids)}, edges)

    def graph(self):
        texts = {vertex: " ".join(sorted(words)) for vertex, words in self.words.items()}
        return pine.read_graph(self.edges, vertices=texts, directed=self.directed)

    def asked(self, keywords=(), groups=(), direction="out", unmatched="empty", **rest):
        """Return the graph and the plain query that mean the same as a query with any arguments."""
        words = {
            vertex: own | {name for name in groups if vertex in groups[name]}
            for vertex, own in self.words.items()
        }
        edges = [(b, a, *weight) for a, b, *weight in self.edges] if direction == "in" else self.edges
        costs = {name: groups[name] for name in groups if isinstance(groups[name], dict)}
        plain, keywords = (
            Oracle(words, edges, self.directed and direction != "both", costs),
            [*keywords, *groups],
        )
        if unmatched == "skip":
            keywords = [keyword for keyword in keywords if plain.matches(keyword)]
        return plain, {"keywords": keywords, **rest}

    def matches(self, keyword):
        """Return each match's cost."""
        wanted, costs = set(keyword.lower().split()), self.costs.get(keyword, {})
        return {
            vertex: exact(costs.get(vertex, 0)) for vertex, words in self.words.items() if wanted <= words
        }

    def distances(self, keyword, tau):
        heap = sorted((cost, vertex) for vertex, cost in self.matches(keyword).items() if cost <= tau)
        settled = {}
        while heap:
            distance, vertex = heapq.heappop(heap)
            if vertex not in settled:
                settled[vertex] = distance
                for source, length in self.into[vertex].items():
                    if distance + length <= tau and source not in settled:
                        heapq.heappush(heap, (distance + length, source))
        return settled

    def solve(self, keywords, k=10, tau=3):
        """Return the best (score, root) pairs, and each keyword's distances."""
        distinct = {frozenset(keyword.lower().split()): keyword for keyword in keywords}
        found = {words: self.distances(keyword, exact(tau)) for words, keyword in distinct.items()}
        roots = set.intersection(*map(set, found.values()))
        scored = [(sum(own[root] for own in found.values()), root) for root in roots]
        best = sorted(scored, key=lambda pair: (pair[0], self.position[pair[1]]))[:k]
        return best, {keyword: found[frozenset(keyword.lower().split())] for keyword in keywords}

    def check(self, result, solution):
        """Assert the roots, scores and order, and that each answer is a tree of real shortest paths."""
        best, distances = solution
        assert [answer["root"] for answer in result] == [root for _, root in best]
        for answer, (score, root) in zip(result, best, strict=True):
            assert answer["score"] == pytest.approx(float(score), rel=1e-13)
            assert list(answer["paths"]) == list(distances)
            parents = {root: None}
            for keyword, path in answer["paths"].items():
                assert path[0] == root
                assert set(keyword.lower().split()) <= self.words[path[-1]]
                hops = list(itertools.pairwise(path))
                cost = exact(self.costs.get(keyword, {}).get(path[-1], 0))
                assert sum(self.into[end][start] for start, end in hops) + cost == distances[keyword][root]
                assert all(parents.setdefault(end, start) == start for start, end in hops)


def random_oracle(seed):
    """Return a small graph with cycles, ties, hubs and both rare and frequent words."""
    chance = random.Random(seed)
    count, weights = chance.choice([2, 6, 15, 40, 90, 300]), chance.choice(WEIGHTS)
    frequencies = [chance.choice([0.01, 0.03, 0.1, 0.4]) for _ in WORDS]
    words = {
        str(vertex): {"any"}
        | {word for word, often in zip(WORDS, frequencies, strict=True) if chance.random() < often}
        for vertex in range(count)
    }
    for word in WORDS:
        words[str(chance.randrange(count))].add(word)
    edges, skew = [], chance.choice([1, 1, 3])
    for _ in range(int(count * chance.uniform(0.8, 4)) + 1):
        ends = [str(int(count * chance.random() ** skew) * 7 % count) for _ in range(2)]
        edges.append((*ends, chance.choice(weights)) if weights else tuple(ends))
    return Oracle(words, edges, directed=chance.random() < 0.7)


def random_query(oracle, chance):
    heaviest = max((edge[2] for edge in oracle.edges if len(edge) > 2), default=1)
    tau = chance.choice([0, 1, 2, 3, 3, 4, 5, 7, 30, float("inf")])
    keywords = chance.sample(WORDS, chance.randint(1, 6))
    if chance.random() < 0.1:
        keywords.append(chance.choice([f"any {keywords[0]}", keywords[0].upper()]))
    return {
        "keywords": keywords,
        "k": chance.choice([1, 2, 3, 10, 10, 1000]),
        "tau": round(tau * (heaviest or 1), 6),
    }


def mesh_oracle(side, seed, weights=range(1, 101)):
    """Return a grid that lacks a fifth of its links. Each word is three times as frequent as the last."""
    chance, cells = random.Random(seed), range(side * side)
    links = [(at, at + 1) for at in cells if (at + 1) % side] + [(at, at + side) for at in cells[:-side]]
    edges = [(str(a), str(b), chance.choice(weights)) for a, b in links if chance.random() < 0.8]
    words = {str(at): {"any"} for at in cells}
    for power, word in enumerate(WORDS):
        for at in chance.sample(cells, min(3**power, len(cells) // 3)):
            words[str(at)].add(word)
    return Oracle(words, edges, directed=False)


def random_costs(oracle, chance):
    """Return a few groups, small and large, whose costs are below, among and above the weights."""
    ids, costs = (
        list(oracle.words),
        chance.choice([[0, 1, 2], [0, 0.1, 0.5, 2.5], [1, 3, 50], [0.25, 7, 400]]),
    )
    sizes = [chance.choice([1, 3, len(ids) // 4 + 1, len(ids)]) for _ in range(chance.randint(1, 3))]
    return {
        f"group{at}": {vertex: chance.choice(costs) for vertex in chance.choices(ids, k=size)}
        for at, size in enumerate(sizes)
    }


def with_other_arguments(oracle, query, chance):
    """Return a query that also has a direction, and perhaps groups and a keyword to be skipped."""
    query = query | {"direction": chance.choice(["out", "in", "both"])}
    if chance.random() < 0.6:
        ids = list(oracle.words)
        groups = {
            f"group{at}": chance.choices(ids, k=chance.randint(1, 4)) for at in range(chance.randint(1, 2))
        }
        query |= {"groups": groups, "keywords": query["keywords"][: chance.randint(0, 2)]}
    if chance.random() < 0.4:
        query |= {"keywords": ["absent", *query["keywords"]], "unmatched": "skip"}
    return {name: value for name, value in query.items() if value != []}
